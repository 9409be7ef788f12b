"""The methods of published_methods.py beside the built-in ones, ranked by the messages that they send."""

from common import panels, print_table, setup
from published_methods import METHODS

import qnumdist
from qnumdist import plots

study = setup(__doc__)
grid = {"threshold": [0.03, 0.1, 0.3], "decay": [0.6, 0.7, 0.85], "chance": [0.5, 0.7, 0.9]}
figure, axes = panels(2)
for loss, ax in zip((0, 0.1), axes, strict=True):
    found = qnumdist.compare(
        study.network(),
        algorithms=["dual", "accelerated", *METHODS],
        rules=["scaled"],
        steps=[1] if study.small else [0.7, 1, 1.3],
        parameters={} if study.small else grid,
        seeds=1 if study.small else 5,
        by="messages",
        loss=loss,
        jobs=study.jobs,
    )
    print_table(
        [f"loss {loss}", "messages", "rounds", "step", "parameters"],
        (
            [rank.algorithm, rank.messages, rank.rounds, rank.best_step, rank.parameters]
            for rank in found.ranking
        ),
    )
    best = [
        run
        for run in found.runs.values()
        for rank in found.ranking
        if (run.settings["algorithm"], run.settings["step"]) == (rank.algorithm, rank.best_step)
        and all(run.settings[f"param.{name}"] == value for name, value in rank.parameters.items())
    ]
    plots.gap(best, ax, x="messages").set_title(f"loss {loss}" if loss else "no faults")
study.save(figure, "messages")
