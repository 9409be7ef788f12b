"""The cost of converging against two parameters of a method, or against one and the step."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.patches import Patch, Rectangle
from matplotlib.text import Text
from matplotlib.ticker import EngFormatter, FuncFormatter, Locator

from qnumdist.algorithms.parameters import PARAMETER_PREFIX
from qnumdist.errors import InputError, unknown
from qnumdist.plots.grouping import ColourBar
from qnumdist.plots.labels import at_best, axis_label, cost_label, values_in_words
from qnumdist.plots.legends import Key, explain, sample
from qnumdist.plots.lettering import literal, small, width_of, with_fonts
from qnumdist.plots.sheet import Sheet
from qnumdist.plots.style import COLOURS, SHADES, Look, colour_scale, prepared, scaled
from qnumdist.plots.traces import require
from qnumdist.plots.traits import Runs, grouped, runs_of, traced
from qnumdist.plots.tuning import Grid, grid, grids

_FAILED: Look = {"marker": "x", "color": "0.2", "linestyle": ""}
_LEAST: Look = {"facecolor": "none", "edgecolor": COLOURS[4]}
_CORNER = np.array([(0.5, 0.5), (0.25, 0.5), (0.5, 0.1)])


def heat_map(
    runs: Runs, ax: Axes | None = None, *, x: str | None = None, y: str | None = None, cost: str = "rounds"
) -> Axes:
    """Draw the cost of converging against two parameters, or one and the step, and return the axes.

    A cell is the median over seeds, at the best values of any other parameters and of the step. A cross marks
    where half the seeds or more failed, and a corner where fewer did.

    Args:
        runs: A list of runs, or the results of a study, in which one method is tuned on one scenario.
        ax: The Matplotlib axes to draw on. New ones are made if none are given.
        x: What goes across: "param.NAME" or "step". By default, one that varies.
        y: What goes upwards. By default, another that varies. Parameters come before the step.
        cost: "rounds", "messages", "numbers" sent, or simulated "time" in ms.
    """
    require(runs_of(traced(runs)), cost)
    found = grids(grouped(runs), cost)
    if not found:
        raise InputError("a heat map needs runs that vary two parameters of a method, or one and the step")
    if len(found) > 1:
        names = "; ".join(each[0].name for each in found[:4])
        raise InputError(f"these runs would need {len(found)} heat maps ({names}); give the runs of one")
    first = found[0][0]
    tuned = [first.x, first.y, *first.hidden]
    x, y = (PARAMETER_PREFIX + key if key and PARAMETER_PREFIX + key in tuned else key for key in (x, y))
    x = x or next(key for key in tuned if key != y)
    y = y or next(key for key in tuned if key != x)
    for key, known in ((x, tuned), (y, [key for key in tuned if key != x])):
        if key not in known:
            raise InputError(unknown("axis", key, known))
    ax = prepared(ax)
    explain(ax, _draw_all([ax], [grid(first.groups, x, y, cost)], cost))
    return ax


def draw_heat_maps(shown: Sequence[Grid], cost: str, width_in: float | None) -> tuple[Sheet, Key]:
    sheet = Sheet(len(shown), width_in, shape=0.7)
    for ax, each in zip(sheet.axes, shown, strict=True):
        sheet.name(ax, ", ".join(filter(None, [each.name, at_best(each.hidden)])))
    return sheet, _draw_all(sheet.axes, shown, cost)


def _draw_all(axes: Sequence[Axes], shown: Sequence[Grid], cost: str) -> Key:
    """All the panels have one scale of colours."""
    groups = [group for each in shown for group in each.cells.values()]
    reached = [median for group in groups if np.isfinite(median := group.median(cost))]
    scale = colour_scale(min(reached, default=1) / 1.02, max([1, *reached]) * 1.02, wide=3)
    marks: dict[str, Artist] = {}
    for ax, each in zip(axes, shown, strict=True):
        marks |= _draw(ax, each, cost, scale)
    seeds = max(len(group.statuses) for group in groups)
    bar = ColourBar(cost_label(runs_of(groups), cost), scale, SHADES) if reached else None
    return Key(list(marks.values()), f"median of {seeds} seeds" * (seeds > 1), bar)


def _draw(ax: Axes, shown: Grid, cost: str, scale: Normalize) -> dict[str, Artist]:
    """Draw the cells at whole numbers, and return the legend's entries for the marks on them."""
    medians = shown.medians(cost)
    edges = [np.arange(count + 1) - 0.5 for count in medians.shape[::-1]]
    ax.pcolormesh(*edges, np.ma.masked_invalid(medians), norm=scale, cmap=SHADES)
    marks: dict[str, Artist] = {}
    if np.isfinite(medians).any():
        for row, column in np.argwhere(medians == np.nanmin(medians)):
            ax.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, **_LEAST, clip_on=False, zorder=2.8))
        marks["least"] = Patch(**_LEAST, label="least")
    if (failed := np.isinf(medians)).any():
        ax.pcolormesh(*edges, np.ma.masked_where(~failed, failed), cmap="Greys", vmin=0, vmax=5)
        ax.plot(*np.nonzero(failed)[::-1], **_FAILED, markersize=scaled(4), markeredgewidth=scaled(0.9))
        marks["failed"] = sample("failed", **_FAILED)
    shaky = [
        cell for cell, group in shown.cells.items() if group.median(cost) < max(group.costs(cost)) == np.inf
    ]
    if shaky:
        ax.add_collection(PolyCollection([_CORNER + cell for cell in shaky], color=COLOURS[1], linewidths=0))
        marks["shaky"] = sample(
            "some seeds failed", marker=_CORNER - (0.4, 0.3), color=COLOURS[1], linestyle=""
        )
    if np.isnan(medians).any():
        marks["untried"] = Patch(facecolor="white", edgecolor="0.6", linewidth=0.5, label="not tried")
    numbers = [
        ax.text(column, row, _short(value), color="white" if scale(value) < 0.65 else "black")
        for (row, column), value in np.ndenumerate(medians)
        if np.isfinite(value)
    ]
    ax.add_artist(_NumbersIfRoom(ax, numbers))
    ax.grid(visible=False)
    for axis, key, values in ((ax.xaxis, shown.x, shown.across), (ax.yaxis, shown.y, shown.upwards)):
        _name_cells(axis, [literal(words, 12) for words in values_in_words(values)])
        with_fonts(axis.set_label_text(literal(axis_label(key))))
    return marks


def _short(cost: float) -> str:
    """A cost in at most five letters, such as 15.5 or 12.3k."""
    return f"{cost:.4g}" if cost < 10_000 else EngFormatter(sep="")(float(f"{cost:.3g}"))


def _name_cells(axis: Axis, names: Sequence[str]) -> None:
    axis.set_major_locator(_CellTicks(names))
    axis.set_major_formatter(FuncFormatter(lambda place, _: names[round(place) % len(names)]))
    if not all(map(str.isascii, names)):
        for label in axis.get_majorticklabels():
            with_fonts(label)


class _CellTicks(Locator):
    """A tick at every cell, or at every few if the names would run into each other."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        ax, count = self.axis.axes, len(self._names)
        width, height = np.array(ax.bbox.size) / ax.figure.dpi / count
        widest = max(width_of(f"{name}  ", small()) for name in self._names)
        return list(
            range(0, count, ceil(widest / width if self.axis is ax.xaxis else 1.2 * small() / 72 / height))
        )


class _NumbersIfRoom(Artist):
    """Shows the numbers in the cells if all of them fit, which is known only once the axes are laid out."""

    def __init__(self, ax: Axes, numbers: Sequence[Text]) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._ax, self._numbers = ax, numbers
        for number in numbers:
            number.set(ha="center", va="center_baseline", fontsize=small(), in_layout=False)
        widest = max((width_of(f"{each.get_text()} ", small()) for each in numbers), default=0)
        self._needed = np.array([widest, 1.2 * small() / 72])

    def draw(self, renderer: RendererBase) -> None:
        corner, opposite = self._ax.transData.transform([(0, 0), (1, 1)]) / self._ax.figure.dpi
        for number in self._numbers:
            number.set_visible(bool((abs(opposite - corner) >= self._needed).all()))
