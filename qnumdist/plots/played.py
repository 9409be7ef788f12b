"""A play of pairs: what was played against what the model predicts, and the spread of latency."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from qnumdist.elementwise import Array
from qnumdist.errors import InputError
from qnumdist.pairs.result import Play, title_of
from qnumdist.plots.legends import Key, sample
from qnumdist.plots.lettering import literal, with_fonts
from qnumdist.plots.sheet import Sheet
from qnumdist.plots.style import COLOURS, GUIDE, Look, log_ticks, prepared, scaled

_NAMED_ROUTES = 24
_MOST_BOXES = 100
_SETTLED: Look = {"color": COLOURS[0], "marker": "o", "linestyle": "none"}
_UNSETTLED: Look = {"color": COLOURS[1], "marker": "o", "linestyle": "none", "fillstyle": "none"}
_PREDICTED: Look = {"color": "black", "marker": "x", "linestyle": "none"}


def pairs(play: Play, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """Draw a `play`, which `play_pairs` returned, on four `axes` or on new ones, and return them.

    The first three have each route's rate, fidelity and mean latency against the model's prediction, with
    95% intervals. The last has the spread of each route's latency.
    """
    if not isinstance(play, Play):
        raise InputError(f"{type(play).__name__} is not a play; give what play_pairs returns")
    if axes is None:
        from matplotlib import pyplot

        axes = list(pyplot.subplots(2, 2, figsize=(11, 7), layout="constrained")[1].flat)
    rate, fidelity, latency, spread = map(prepared, axes)
    _against(rate, play, "rate (pairs/s)", play.predicted_rates, play.rates, play.rate_errors)
    _against(fidelity, play, "fidelity", play.predicted_fidelities, play.fidelities, play.fidelity_errors)
    _against(latency, play, "mean latency (s)", play.predicted_latencies, play.latencies, play.latency_errors)
    _spread(spread, play)
    return axes


def play_figure(play: Play) -> Figure:
    sheet = Sheet(4, None)
    pairs(play, sheet.axes)
    present = play.settled[play.predicted_rates > 0]
    handles: list[Artist] = [
        *[sample("a route, with its 95% interval", **_SETTLED)] * bool(present.any()),
        *[sample("a route that has not settled", **_UNSETTLED)] * (not present.all()),
        sample("played = predicted", **GUIDE),
        *[sample("predicted mean latency", **_PREDICTED)] * bool(np.isfinite(play.predicted_latencies).any()),
    ]
    return sheet.finished(title_of(play), Key(handles))


def _against(ax: Axes, play: Play, label: str, predicted: Array, played: Array, errors: Array) -> None:
    ax.set(xlabel=f"predicted {label}", ylabel=f"played {label}")
    shown = (play.predicted_rates > 0) & np.isfinite(predicted) & np.isfinite(played)
    if not shown.any():
        why = (
            "Without headroom, the predicted\nlatency is infinite."
            if play.deliveries.any()
            else "No pair arrived."
        )
        ax.text(0.5, 0.5, why, ha="center", va="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
        return
    size, opacity = (scaled(5), 1.0) if shown.sum() <= _MOST_BOXES else (scaled(2), 0.15)
    for chosen, look in ((shown & play.settled, _SETTLED), (shown & ~play.settled, _UNSETTLED)):
        bars = 1.96 * np.nan_to_num(errors[chosen])
        thin: Look = {"ecolor": to_rgba(look["color"], opacity), "elinewidth": size / 5}
        ax.errorbar(predicted[chosen], played[chosen], bars, markersize=size, **thin, **look)
    values = np.append(predicted[shown], played[shown])
    ends = [values.min(), values.max()]
    ax.plot(ends, ends, **GUIDE)
    if ends[1] > 20 * ends[0] > 0:
        ax.set(xscale="log", yscale="log", ylim=(ends[0] / 1.5, ends[1] * 1.5))
        log_ticks(ax.xaxis)
        log_ticks(ax.yaxis)
    else:
        ax.ticklabel_format(useOffset=False)
        ax.locator_params(nbins=6)


def _spread(ax: Axes, play: Play) -> None:
    """A box for each route, the quickest first. Very many routes are sampled evenly."""
    delivering = np.flatnonzero(play.deliveries)
    routes = delivering[np.argsort(play.latency_percentiles[50][delivering], kind="stable")]
    if len(routes) > _MOST_BOXES:
        routes = routes[np.linspace(0, len(routes) - 1, _MOST_BOXES).astype(int)]
    across, at = np.arange(len(routes)), {key: each[routes] for key, each in play.latency_percentiles.items()}
    colours = np.where(play.settled[routes], COLOURS[0], COLOURS[1]).tolist()
    size = scaled(min(6, 150 / max(len(routes), 1)))
    ax.vlines(across, at[5], at[95], colours, linewidth=size / 5)
    ax.bar(across, at[75] - at[25], 0.6, at[25], color=colours, alpha=0.4)
    ax.hlines(at[50], across - 0.3, across + 0.3, colours)
    ax.scatter(across, at[99], (size / 2) ** 2, colours)
    ax.plot(across, play.predicted_latencies[routes], markersize=size, **_PREDICTED)
    ax.set_title("percentiles: 25 to 75 (box), 5 to 95 (line), 99 (dot)", fontsize="medium")
    sampled = f" ({len(routes)} of {len(delivering):,})" * (len(routes) < len(delivering))
    ax.set(xlabel=f"route, by median latency{sampled}", ylabel="latency (s)", xticks=[])
    if len(routes):
        ax.set(yscale="log", ylim=(at[5].min() / 1.3, None))
        log_ticks(ax.yaxis)
    if len(routes) <= _NAMED_ROUTES:
        names = [literal(play.scenario.routes[place].id, 14) for place in routes]
        ax.set_xticks(across, names, rotation=90 if sum(len(name) + 1 for name in names) > 55 else 0)
        for text in ax.get_xticklabels():
            with_fonts(text)
