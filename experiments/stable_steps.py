"""Which steps still converge as messages get slower."""

from common import panels, print_table, setup

import qnumdist
from qnumdist import plots

study = setup(__doc__)
delays = [0, 20] if study.small else [0, 10, 30, 100]
steps = [1.0, 2.2] if study.small else [0.05, 0.1, 0.2, 0.5, 1.0, 1.3, 1.6, 1.8, 1.9, 2.1, 2.5, 2.8, 3.2]
shared = {"scenario": "surfnet", "tol": 1e-9, "max_rounds": 100 if study.small else 3000}
figure, axes = panels(2)
rows = []
for rule, ax in zip(("scaled", "momentum"), axes, strict=True):
    results = qnumdist.sweep({**shared, "rule": rule, "delay_ms": delays, "step": steps}, jobs=study.jobs)
    plots.rounds_to_tolerance(results, ax).set(title=rule, xscale="linear")
    good = [run.settings for run in results.runs.values() if run.summary["status"] == "converged"]
    greatest = [
        max((run["step"] for run in good if run["delay_ms"] == delay), default=None) for delay in delays
    ]
    rows.append([rule, *greatest])
print_table(["greatest step that converges", *(f"{delay} ms" for delay in delays)], rows)
study.save(figure, "stable_steps")
