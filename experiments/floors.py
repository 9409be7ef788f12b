"""Binding fidelity floors, with and without floor momentum, and how it fares over many networks."""

from typing import Any

import numpy as np
from common import panels, print_table, setup

import qnumdist
from qnumdist import plots

study = setup(__doc__)
kinds: dict[str, dict[str, Any]] = {
    "fidelity of 0.925": {"min_fidelity": 0.925},
    "teleportation": {"measure": "teleportation"},
}
shared = {"engine": "lockstep", "max_rounds": 50 if study.small else 1500}
figure, axes = panels(2)
rows = []
for (title, keys), ax in zip(kinds.items(), axes, strict=True):
    both = qnumdist.sweep(
        {**shared, "scenario": study.network(**keys), "floor_momentum": [True, False]}, jobs=1
    )
    plots.gap(both, ax, log_x=False).set_title(title)
    networks = [study.network(seed=seed, **keys) for seed in range(2 if study.small else 50)]
    runs = qnumdist.sweep({**shared, "scenario": networks}, jobs=study.jobs).runs.values()
    row: list[object] = [title]
    for gap, allowed in ((1e-6, 300), (1e-9, 1500)):
        rounds = np.array(
            [min(run.trace["round"][run.trace["mean_gap"] <= gap], default=np.inf) for run in runs]
        )
        row += [f"{np.median(rounds):.0f}", f"{np.sum(rounds <= allowed)} of {len(rounds)}"]
    rows.append(row)
print_table(["routes", "median rounds to 1e-6", "within 300", "median rounds to 1e-9", "within 1,500"], rows)
study.save(figure, "floors")
