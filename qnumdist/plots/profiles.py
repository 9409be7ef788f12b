"""Dolan and Moré's performance profiles."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from qnumdist.errors import InputError, unknown
from qnumdist.formats.results.study_folder import Results
from qnumdist.plots.legends import Key, explain, room_of
from qnumdist.plots.lettering import literal
from qnumdist.plots.sheet import Sheet
from qnumdist.plots.style import look, prepared, scaled
from qnumdist.plots.traits import Runs, method_of

TUNINGS = {"best": "best step for each scenario", "common": "one step for all"}


def profile(results: Runs, ax: Axes | None = None, *, x: str = "rounds", tuning: str = "best") -> Axes:
    """The share of cases that each method solves within a factor of the least cost. A failure never counts.

    `x` is `rounds`, `messages` or `numbers`. `tuning` is `best`, per scenario, or `common`, one step for all.
    """
    if not (isinstance(results, Results) and results.profile):
        raise InputError("a profile needs the results of compare over several scenarios")
    for kind, value, known in (
        ("axis", x, results.profile["cost"]),
        ("tuning", tuning, results.profile["tuning"]),
    ):
        if value not in known:
            raise InputError(unknown(kind, value, dict.fromkeys(known)))
    ax = prepared(ax)
    explain(ax, _draw(ax, results, x, tuning))
    return ax


def profile_figure(results: Results, x: str, title: str, width_in: float | None) -> Figure:
    sheet = Sheet(len(TUNINGS), width_in, alike=True)
    for ax, (tuning, words) in zip(sheet.axes, TUNINGS.items(), strict=True):
        key = _draw(ax, results, x if x in results.profile["cost"] else "rounds", tuning)
        sheet.name(ax, words)
    return sheet.finished(title, key)


def profile_steps(results: Results, x: str, tuning: str) -> dict[str, list[tuple[float, float]]]:
    """By method, in the order of the runs so that each looks as in other figures; drawn out to one edge."""
    table = results.profile
    steps: dict[str, list[tuple[float, float]]] = defaultdict(list)
    edge = 2.0
    for row in zip(*(table[name] for name in ("cost", "tuning", "method", "ratio", "share")), strict=True):
        if row[0] == x:
            edge = max(edge, row[3])
            if row[1] == tuning:
                steps[row[2]].append(row[3:])
    order = dict.fromkeys([*(method_of(run) for run in results.runs.values()), *steps])
    return {name: [*steps[name], (edge**1.08, steps[name][-1][1])] for name in order if name in steps}


def _draw(ax: Axes, results: Results, x: str, tuning: str) -> Key:
    key, steps = Key(), profile_steps(results, x, tuning)
    for place, (method, corners) in enumerate(steps.items()):
        ratios, shares = np.transpose(corners)
        # Markers stand at places of the method's own, so that curves which coincide can all be seen.
        spots = ratios[-1] ** ((np.arange(4) + (place + 0.5) / len(steps)) / 4)
        across = np.union1d(ratios, spots)
        key.handles += ax.plot(
            across,
            shares[np.searchsorted(ratios, across, side="right") - 1],
            **look(place),
            drawstyle="steps-post",
            markevery=np.searchsorted(across, spots),
            linewidth=scaled(1.5),
            markersize=scaled(4.5),
            label=literal(method),
        )
    ax.set_xscale("log", base=2)
    ax.set(xlim=(1, ratios[-1]), ylim=(-0.02, 1.02), ylabel="share of cases solved")
    ax.set_xlabel(f"within this factor of the fewest {x}")
    ticks = LogLocator(base=2, numticks=int(2.5 * room_of(ax)))
    ax.xaxis.set(
        major_locator=ticks, minor_locator=NullLocator(), major_formatter=StrMethodFormatter("{x:g}")
    )
    return key
