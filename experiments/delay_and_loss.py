"""What delay and loss cost each algorithm in rounds."""

from typing import Any

import numpy as np
from common import FAULTS, QUICK, panels, print_table, setup, shown

import qnumdist
from qnumdist import plots

study = setup(__doc__)
algorithms = ["dual", "admm"] if study.small else ["dual", "accelerated", "admm", "primal"]
shared = {
    **QUICK,
    "scenario": study.network(),
    "algorithm": algorithms,
    "max_rounds": 20 if study.small else 600,
}
seeds = range(2 if study.small else 3)
grids: dict[str, dict[str, Any]] = {
    "delay_ms": {"delay_ms": [0, 20] if study.small else [0, 10, 20, 40, 80]},
    "loss": {"loss": [0.3] if study.small else [0.1, 0.3, 0.5, 0.7], "seed": seeds},
    "faults": {**FAULTS, "seed": seeds},
}
results = {name: qnumdist.sweep({**shared, **grid}, jobs=study.jobs) for name, grid in grids.items()}
figure, axes = panels(2)
for across, ax in zip(("delay_ms", "loss"), axes, strict=True):
    title = f"against {across.removesuffix('_ms')}"
    plots.rounds_to_tolerance(results[across], ax, x=across).set_title(title)
study.save(figure, "delay_and_loss")

columns: dict[str, dict[str, list[float]]] = {}
for name, found in results.items():
    for run in found.runs.values():
        column = columns.setdefault(f"{name} {run.settings[name]:g}" if name in run.settings else name, {})
        rounds = run.summary["rounds"] if run.summary["status"] == "converged" else np.inf
        column.setdefault(run.settings["algorithm"], []).append(rounds)
print_table(
    ["median rounds", *columns],
    ([name, *(shown(float(np.median(each[name]))) for each in columns.values())] for name in algorithms),
)
