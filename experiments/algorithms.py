"""All the algorithms on the large network: untuned on each kind of demand, and over their steps."""

from common import QUICK, panels, print_table, rounds_of, setup, shown, variants

import qnumdist
from qnumdist import plots

study = setup(__doc__)
algorithms = ["dual", "accelerated", "admm", "admm-constant", "primal", "primal-dual"]
limit = 15 if study.small else 500
kinds = variants(study.network())


def cell(scenario: qnumdist.Scenario, algorithm: str) -> str:
    if scenario.nodes and algorithm.startswith("primal"):
        return "refuses"
    return shown(rounds_of(scenario, algorithm=algorithm, max_rounds=limit))


print_table(
    ["at the default step", *kinds],
    ([name, *(cell(scenario, name) for scenario in kinds.values())] for name in algorithms),
)

found = qnumdist.compare(
    kinds["plain"],
    algorithms=algorithms,
    rules=["scaled"],
    steps=[0.3, 1] if study.small else [0.03, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.3, 1.6, 2, 3],
    max_rounds=limit,
    jobs=study.jobs,
    **QUICK,
)
print()
print_table(
    ["algorithm", "best step", "rounds", "numbers sent", "least step", "greatest step"],
    (
        [rank.algorithm, rank.best_step, rank.rounds, rank.numbers, rank.least_step, rank.greatest_step]
        if rank.converged
        else [rank.algorithm, "", "fails", "", "", ""]
        for rank in found.ranking
    ),
)
winners = {(rank.algorithm, rank.best_step) for rank in found.ranking}
best = [run for run in found.runs.values() if (run.settings["algorithm"], run.settings["step"]) in winners]
figure, (left, right) = panels(2)
plots.gap(best, left, x="numbers").set_title("each at its best step")
plots.rounds_to_tolerance(found, right).set_title("sensitivity to the step")
study.save(figure, "algorithms")
