"""How much the opening fidelity prices matter. The usual opening happens to suit secret key."""

from typing import Any

import numpy as np
from common import QUICK, panels, print_table, rounds_of, setup, shown

import qnumdist
from qnumdist import plots

study = setup(__doc__)
algorithms = ["dual", "accelerated", "admm", "primal", "primal-dual"]
shared: dict[str, Any] = {**QUICK, "max_rounds": 10 if study.small else 500}
factors, seeds = ([1, 100], range(1)) if study.small else ([0.01, 0.1, 1, 10, 100], range(5))
figure, axes = panels(2)
rows = []
for scenario, ax in zip((qnumdist.load("surfnet"), study.network()), axes, strict=True):
    grid = {**shared, "scenario": scenario, "algorithm": algorithms, "start_factor": factors}
    results = qnumdist.sweep(grid, jobs=study.jobs)
    plots.rounds_to_tolerance(results, ax, x="start_factor").set_title(scenario.name)
    for name in algorithms:
        scaled = [
            run.summary["rounds"] if run.summary["status"] == "converged" else np.inf
            for run in results.runs.values()
            if run.settings["algorithm"] == name
        ]
        spread = [rounds_of(scenario, algorithm=name, start_spread=2, seed=seed, **shared) for seed in seeds]
        rows.append([scenario.name, name, *map(shown, [*scaled, np.median(spread)])])
print_table(["network", "algorithm", *(f"× {factor:g}" for factor in factors), "random"], rows)
study.save(figure, "starts")
