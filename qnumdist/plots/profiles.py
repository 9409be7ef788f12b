"""Dolan and Moré's performance profiles."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from qnumdist.errors import InputError, unknown
from qnumdist.formats.results.study_folder import Results
from qnumdist.plots.legends import Key, explain, room_of
from qnumdist.plots.lettering import literal
from qnumdist.plots.saved import Saved
from qnumdist.plots.sheet import Sheet
from qnumdist.plots.style import look, prepared, scaled
from qnumdist.plots.traits import Runs, method_of

TUNINGS = {"best": "tuned for each scenario", "common": "one setting for all"}
Corners = dict[str, list[tuple[float, float]]]
"""By method, each ratio of costs at which its share of cases rises, with that share."""


def profile(results: Runs, ax: Axes | None = None, *, x: str | None = None, tuning: str = "best") -> Axes:
    """Draw a performance profile, and return the axes.

    It shows the share of cases that each method solves within a factor of the least cost of any method. A
    case is a scenario with a seed, and one that a method fails is never within any factor.

    Args:
        results: What `compare` returned, or saved, for several scenarios.
        ax: The Matplotlib axes to draw on. New ones are made if none are given.
        x: The cost: "rounds", "messages" or "numbers" sent. By default, the one that `compare` ranked by.
        tuning: "best" for each scenario's own best setting, or "common" for one setting on all of them.
    """
    if not (isinstance(results, Results) and results.profile):
        raise InputError("a profile needs the results of compare over several scenarios")
    x = (results.by or "rounds") if x is None else x
    for kind, value, known in (
        ("axis", x, results.profile["cost"]),
        ("tuning", tuning, results.profile["tuning"]),
    ):
        if value not in known:
            raise InputError(unknown(kind, value, dict.fromkeys(known)))
    ax = prepared(ax)
    explain(ax, _draw(ax, profile_steps(results, x, tuning, {}), x))
    return ax


def draw_profiles(saved: Saved, cost: str, width_in: float | None) -> tuple[Sheet, Key]:
    sheet = Sheet(len(TUNINGS), width_in, alike=True)
    for ax, (tuning, words) in zip(sheet.axes, TUNINGS.items(), strict=True):
        key = _draw(ax, profile_steps(saved.results, cost, tuning, saved.names), cost)
        sheet.name(ax, words)
    return sheet, key


def profile_steps(results: Results, x: str, tuning: str, names: Mapping[str, str]) -> Corners:
    """The methods keep the order of the runs, so that each looks as it does in the other figures."""
    table = results.profile
    steps: Corners = defaultdict(list)
    greatest = 2.0
    columns = (table[name] for name in ("cost", "tuning", "method", "ratio", "share"))
    for cost, tuned, method, ratio, share in zip(*columns, strict=True):
        if cost == x:
            greatest = max(greatest, ratio)
            if tuned == tuning:
                steps[method].append((ratio, share))
    edge = greatest**1.08  # Every curve goes on to one edge, a little past the last corner of any.
    order = dict.fromkeys([*(method_of(run.settings) for run in results.runs.values()), *steps])
    return {
        names.get(name, name): [*steps[name], (edge, steps[name][-1][1])] for name in order if name in steps
    }


def _draw(ax: Axes, steps: Corners, x: str) -> Key:
    key = Key()
    for place, (method, corners) in enumerate(steps.items()):
        ratios, shares = np.transpose(corners)
        # Each method has its markers at other places, so that curves which coincide can all be seen.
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
