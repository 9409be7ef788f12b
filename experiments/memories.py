"""How good must memories be? Utility against coherence time and against the buffer, predicted and played."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from common import panels, print_table, setup
from matplotlib.axes import Axes

import qnumdist
from qnumdist import play_pairs
from qnumdist.plots.played import play_figure

BLUE, ORANGE, GREEN = "#0072B2", "#D55E00", "#009E73"
GUIDE: dict[str, Any] = {"color": "0.45", "linestyle": "--", "linewidth": 0.8}

study = setup(__doc__)
shrink = 300 if study.small else 1
times = (1, 10) if study.small else (0.1, 0.2, 0.3, 0.5, 1, 3, 10, 30, 100)
buffers = (2, 20) if study.small else (1, 2, 3, 5, 10, 20, 50, 100)
surfnet = qnumdist.load("surfnet")


def optimum(coherence_time_s: float, headroom: str | None) -> qnumdist.Solution:
    """Without headroom it is the paper's allocation, whatever the memories."""
    settings = {"modes": 1000, "coherence_time_s": coherence_time_s, "headroom": headroom}
    return qnumdist.solve(qnumdist.with_settings(surfnet, settings))


def shown(utility: float) -> str:
    return f"{utility:.2f}" if np.isfinite(utility) else "no key"


def mark_no_key(
    axes: Axes, across: Sequence[float], utilities: Sequence[float], colour: str, height: float
) -> None:
    spots = np.compress(np.isinf(utilities), across)
    axes.plot(spots, [height] * len(spots), "v", color=colour, transform=axes.get_xaxis_transform())


figure, (by_time, by_buffer) = panels(2)
promised = optimum(1, None).utility
predicted = [optimum(time, "auto").utility for time in times]
played = [play_pairs(optimum(time, "auto"), 200 / shrink).utility for time in times]
papers = {
    seconds: [play_pairs(optimum(time, None), seconds / shrink).utility for time in times]
    for seconds in (10, 100)
}
smooth = np.geomspace(times[0], times[-1], 60 // shrink + 2)
by_time.axhline(promised, label="the paper's optimum, as promised", **GUIDE)
by_time.plot(
    smooth, [optimum(time, "auto").utility for time in smooth], color=BLUE, label="headroom, predicted"
)
by_time.plot(times, played, "o", color=BLUE, label="headroom, played")
for (seconds, utilities), colour in zip(papers.items(), (GREEN, ORANGE), strict=True):
    by_time.plot(times, utilities, "s:", color=colour, label=f"the paper's, played for {seconds} s")
    mark_no_key(by_time, times, utilities, colour, 0.06 if colour == GREEN else 0.02)
by_time.set(title="unlimited queues", xlabel="coherence time (s)", xscale="log", ylabel="utility")
print(f"the paper's optimum: {promised:.2f}\n")
print_table(
    ["coherence time (s)", *map(str, times)],
    [
        ["headroom, predicted", *map(shown, predicted)],
        ["headroom, played", *map(shown, played)],
        *([f"the paper's, played for {seconds} s", *map(shown, each)] for seconds, each in papers.items()),
    ],
)

rows = []
by_buffer.axhline(optimum(1, "auto").utility, label="headroom and no buffer, predicted", **GUIDE)
for name, headroom, look in (("headroom", "auto", (BLUE, "o-")), ("the paper's", None, (ORANGE, "s-"))):
    plays = [play_pairs(optimum(1, headroom), 100 / shrink, buffer=buffer) for buffer in buffers]
    by_buffer.plot(buffers, [play.utility for play in plays], look[1], color=look[0], label=f"{name}, played")
    mark_no_key(by_buffer, buffers, [play.utility for play in plays], look[0], 0.02)
    rows.append([f"{name}: utility", *(shown(play.utility) for play in plays)])
    dropped = (play.buffer_drops.sum() / play.requests.sum() for play in plays)
    rows.append([f"{name}: requests dropped", *(f"{share:.1%}" for share in dropped)])
by_buffer.set(title="a coherence time of 1 s", xlabel="buffer (requests)", xscale="log", ylabel="utility")
print()
print_table(["buffer", *map(str, buffers)], rows)

for axes in figure.axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.margins(y=0.12)
    axes.plot([], "v", color="0.45", label="some route makes no key")
    axes.legend(frameon=False, loc=(0.45, 0.12))
study.save(figure, "memories")

study.save(play_figure(play_pairs(optimum(1, "auto"), 30 / shrink)), "pairs")
