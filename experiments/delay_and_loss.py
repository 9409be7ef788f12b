"""What delay and loss cost in rounds."""

from typing import Any

from common import panels, setup

import qnumdist
from qnumdist import plots

study = setup(__doc__)
shared = {
    "scenario": study.network(),
    "tol": 1e-6,
    "clock_jitter": 0.2,
    "seed": range(2 if study.small else 5),
}
grids: dict[str, dict[str, Any]] = {
    "delay_ms": {"delay_ms": [0, 20] if study.small else [0, 10, 20, 40, 60, 80], "jitter_ms": [0, 40]},
    "loss": {"loss": [0, 0.3] if study.small else [0, 0.1, 0.3, 0.5, 0.7, 0.8], "delay_ms": [0, 20]},
}
figure, axes = panels(2)
for (across, grid), ax in zip(grids.items(), axes, strict=True):
    results = qnumdist.sweep({**shared, **grid}, jobs=study.jobs)
    plots.rounds_to_tolerance(results, ax, x=across).set_title(f"against {across.removesuffix('_ms')}")
study.save(figure, "delay_and_loss")
