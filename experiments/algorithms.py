"""The dual protocol beside the two gradient baselines, each at its best step."""

from common import panels, print_table, setup

import qnumdist
from qnumdist import plots

study = setup(__doc__)
scenario = study.network()
found = qnumdist.compare(
    scenario,
    algorithms=["dual", "primal", "primal-dual"],
    rules=["scaled"],
    steps=[0.3, 1] if study.small else [0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.3, 1.6, 2, 2.5],
    max_rounds=50 if study.small else 3000,
    jobs=study.jobs,
)
print_table(
    ["algorithm", "best step", "rounds", "messages", "least step", "greatest step"],
    (
        [rank.algorithm, rank.best_step, rank.rounds, rank.messages, rank.least_step, rank.greatest_step]
        for rank in found.ranking
    ),
)
winners = {(rank.algorithm, rank.best_step) for rank in found.ranking}
best = [run for run in found.runs.values() if (run.settings["algorithm"], run.settings["step"]) in winners]
figure, (left, right) = panels(2)
plots.gap(best, left, x="messages").set_title("each at its best step")
plots.rounds_to_tolerance(found, right).set_title("sensitivity to the step")
study.save(figure, "algorithms")
