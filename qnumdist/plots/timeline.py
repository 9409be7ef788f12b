"""The horizontal axis of a run: its label, its scale and the events along it."""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, NullLocator

from qnumdist.formats.results.run_folder import Record
from qnumdist.plots.legends import room_of
from qnumdist.plots.lettering import literal, small, with_fonts
from qnumdist.plots.style import GUIDE, Look, SpacedTicks, scaled
from qnumdist.plots.traces import AXES, column_for

_RULED_EVENTS = 8


def label_time(ax: Axes, x: str, last: float) -> None:
    """Make the horizontal axis a linear one of the cost `x`, from 0 to `last`."""
    ax.set(xlabel=AXES[x][1], xlim=(0, 1.04 * last or 1))
    ax.xaxis.set_major_locator(SpacedTicks(whole=x != "time"))
    if x in ("messages", "numbers"):
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))


def log_time(ax: Axes, x: str, first: float, last: float) -> None:
    """Make it logarithmic from `first`, the cost of one round, and linear before, so that round 0 shows."""
    last = max(first, last)
    powers = 10 ** np.arange(np.ceil(np.log10(first) - 1e-9), np.log10(last) + 1e-9)
    ax.set_xscale("symlog", linthresh=first, linscale=0.5)
    stride = ceil(len(powers) / max(2, 2.2 * room_of(ax))) or 1
    ax.set_xticks([0, *(powers[::stride] if powers.size else [first])])
    ax.xaxis.set(major_formatter=EngFormatter(sep=""), minor_locator=NullLocator())
    ax.set(xlabel=AXES[x][1], xlim=(0, 1.2 * last))


def shared_events(runs: Sequence[Record], x: str) -> list[tuple[float, str]]:
    """The place and description of each event, if they are the same in every run that reached them."""
    every = [
        [
            (float(run.trace[column_for(x)][event["round"]]), event["description"])
            for event in run.summary["events"]
        ]
        for run in runs
    ]
    events = max(every, key=len)
    # A run that went past an event's place without meeting it has other events.
    agree = all(
        own == events[: len(own)]
        and (len(own) == len(events) or run.trace[column_for(x)][-1] <= events[len(own)][0])
        for run, own in zip(runs, every, strict=True)
    )
    return events if agree else []


def mark_events(ax: Axes, runs: Sequence[Record], x: str, *, labelled: bool = False) -> Line2D | None:
    """Rule a few events, or tick many along the top. Return an entry for the legend, unless each is named.

    They are named if `labelled` asks for it and there is room between them.
    """
    if not (events := shared_events(runs, x)):
        return None
    moments = [moment for moment, _ in events]
    if len(events) > _RULED_EVENTS:
        look: Look = {"color": "0.3", "markersize": scaled(5), "markeredgewidth": 0.6, "clip_on": False}
        return ax.plot(
            moments, [1] * len(moments), "|", transform=ax.get_xaxis_transform(), label="event", **look
        )[0]
    for moment in moments:
        ax.axvline(moment, **GUIDE)
    per_inch = ax.get_xlim()[1] / (0.6 * room_of(ax))  # The plot has at least this share of its panel.
    apart = all(later - earlier > 1.2 * small() / 72 * per_inch for earlier, later in pairwise([0, *moments]))
    if not (labelled and apart):
        return Line2D(
            [], [], color=GUIDE["color"], marker="|", markersize=scaled(8), linestyle="", label="event"
        )
    for moment, description in events:
        note = ax.annotate(
            literal(description, 36 if room_of(ax) > 4 else 22),
            (moment, 0.99),
            (-1.5, 0),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            rotation=90,
            ha="right",
            va="top",
            fontsize=small(),
            color="0.3",
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0},
        )
        with_fonts(note).set_in_layout(False)
    return None
