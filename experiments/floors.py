"""Binding fidelity floors: with no momentum, with `dual`'s and with `accelerated`'s; and a near tie."""

from typing import Any

from common import QUICK, panels, print_table, rounds_of, setup, shown, variants

import qnumdist
from qnumdist import Link, Route, plots

study = setup(__doc__)
methods: dict[str, dict[str, Any]] = {
    "dual, no floor momentum": {"floor_momentum": False},
    "dual": {},
    "accelerated": {"algorithm": "accelerated"},
}
kinds = variants(study.network())
figure, axes = panels(2)
for kind, ax in zip(("floors", "teleportation"), axes, strict=True):
    shared = {**QUICK, "tol": 1e-9, "max_rounds": 50 if study.small else 600}
    runs = [qnumdist.simulate(kinds[kind], **shared, **options) for options in methods.values()]
    plots.gap(runs, ax, log_x=False).set_title(kind)
study.save(figure, "floors")


def near_tie(margin: float) -> qnumdist.Scenario:
    """Two routes with one floor share a link. A second link adds about `margin` to the depth of one."""
    routes = [
        Route("short", ["shared"], min_fidelity=0.97),
        Route("long", ["shared", "idle"], min_fidelity=0.97),
    ]
    return qnumdist.Scenario([Link("shared", 100.0), Link("idle", 50 / margin)], routes)


margins = [1e-1] if study.small else [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-7]
methods["admm"] = {"algorithm": "admm"}
print_table(
    ["margin", *(f"{margin:.0e}" for margin in margins)],
    (
        [name, *(shown(rounds_of(near_tie(margin), max_rounds=2000, **options)) for margin in margins)]
        for name, options in methods.items()
    ),
)
