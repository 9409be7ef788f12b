"""A figure of a set width, which grows downwards to hold its panels and legends."""

from contextlib import AbstractContextManager
from math import ceil
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from qnumdist.plots.legends import Key, colour_bar, fitted
from qnumdist.plots.lettering import literal, small, with_fonts, wrapped
from qnumdist.plots.style import prepared

WIDTH_RANGE = (2.0, 40.0)
# All lengths here are in inches.
_PAGE_WIDTH = 7.5
_PAGE_HEIGHT = 7.0  # LaTeX's `article` has 7.6, which leaves room for a caption.
_LEAST_PLOT_HEIGHT = 0.5
_Y_LABELS = 0.65  # The most that the label and ticks of a vertical axis take.
_COLOUR_BAR = 0.8
NARROW = 5.0  # In a narrower figure, a colour bar goes beneath the panels.


def overflows_page(figure: Figure) -> bool:
    """Whether a figure has the width of a page or less, but too many panels or lines for its height."""
    return figure.get_figwidth() <= _PAGE_WIDTH and figure.get_figheight() > _PAGE_HEIGHT + 0.01


def type_for(width_in: float | None) -> AbstractContextManager[None]:
    """Set the sizes of type, for making and rendering figures: 8 points if they fit a page, and else 10."""
    size = 8 if width_in is not None and width_in <= _PAGE_WIDTH else 10
    settings: Any = {
        "font.size": size,
        "axes.titlesize": size,
        "axes.titlepad": 0.5 * size,
        "axes.labelpad": 0.3 * size,
        "axes.linewidth": 0.08 * size,
        "figure.titlesize": size + 1,
        "figure.labelsize": size,
        "text.usetex": False,
        "figure.constrained_layout.use": False,
        "figure.autolayout": False,
    }
    for axis in "xy":
        ticks = {"labelsize": 0.875 * size, "major.size": 0.3 * size, "major.pad": 0.25 * size}
        settings |= {f"{axis}tick.{key}": value for key, value in ticks.items()}
    return matplotlib.rc_context(settings)


class Sheet:
    """`count` panels, to be drawn on through `axes`. The width is `width_in` inches, or one for a screen.

    Panels that are `alike` share their scales and labels, and so can be smaller. `columns` is the most that
    may stand side by side, and `shape` is a panel's height as a share of its width.
    """

    def __init__(
        self,
        count: int,
        width_in: float | None,
        *,
        alike: bool = False,
        columns: int = 0,
        shape: float = 0.64,
    ) -> None:
        columns = columns or (count if count <= 3 else 2 if count == 4 else 3 if count in (5, 6, 9) else 4)
        self.width = width_in or (7.0 if columns == 1 else 11.0 if columns == 2 else 12.0)
        self._on_page = width_in is not None and width_in <= _PAGE_WIDTH
        narrowest = 1.1 if alike and count > 14 else 1.6 if count > (3 if alike else 4) else 3.0
        self._columns = columns = min(columns, max(1, int(self.width / narrowest)))
        self._rows, self._alike = ceil(count / columns), alike
        self._row_height = max(self.width / columns * shape * (1.25 if columns > 2 else 1), 1.2)
        self.figure = Figure(
            figsize=(self.width, self._rows * self._row_height),
            dpi=300 if self.width < NARROW else 160,
            layout="constrained",
        )
        FigureCanvasAgg(self.figure)  # With a canvas, text is measured once and then remembered.
        grid = self.figure.add_gridspec(self._rows, columns)
        self.axes: list[Axes] = []
        for place in range(count):
            first = self.axes[0] if alike and self.axes else None
            self.axes.append(prepared(self.figure.add_subplot(grid[place], sharex=first, sharey=first)))

    def name(self, ax: Axes, title: str) -> None:
        """Give a panel a title, which may hold a user's words."""
        size = small() if self._columns > 1 and self.width < NARROW else None
        ax.set_title(literal(title), y=1, fontsize=size)

    def finished(self, title: str, key: Key | None = None, conditions: str = "") -> Figure:
        """Add the title with its line of `conditions`, and the legend, and make the figure tall enough."""
        figure, key = self.figure, key or Key()
        for ax in self.axes:
            ax.spines[:].set_in_layout(False)  # They add no room, and are slow to measure.
        if self._alike:
            self._label_once()
        heading = figure.suptitle(literal(title), y=1)
        note = figure.text(0.5, 1, literal(conditions), ha="center", va="top", size=small(), color="0.3")
        above_note = 0.04 + _fit(heading, self.width - 0.15)
        top = above_note + _fit(note, self.width - 0.15)
        around_rows, within_rows = top + self._add(key), self._fit_across(key)
        ticks = 0.33 if self._alike else 0.4 * self._rows  # Ticks and labels under the panels.
        plots = self._rows * self._row_height - 0.3 * (1 if self._alike else self._rows)
        if self._on_page:
            spare = _PAGE_HEIGHT - around_rows - within_rows - ticks
            plots = min(plots, max(spare, (_LEAST_PLOT_HEIGHT + 0.15) * self._rows))
        for ax in self.axes:
            _fit(ax.yaxis.label, plots / self._rows + 0.1)
        figure.set_figheight(height := around_rows + within_rows + ticks + plots)
        heading.set_y(1 - 0.04 / height)
        note.set_y(1 - above_note / height)
        figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - top / height))
        return figure

    def _add(self, key: Key) -> float:
        """Add the colour bar and the legend, and return the height that they take."""
        height = 0.0
        if key.bar is not None:
            colour_bar(self.axes, key.bar, beneath=self.width < NARROW)
            height += 0.5 * (self.width < NARROW)
        if key.handles:
            legend = fitted(self.figure, key, self.width - 0.1, loc="outside lower center")
            height += legend.get_window_extent().height / self.figure.dpi + small() / 72
        return height

    def _fit_across(self, key: Key) -> float:
        """Wrap the panels' titles and labels. Return the height that they and the panels' legends add."""
        labelled = 1 if self._alike else self._columns
        beside = _Y_LABELS * labelled + _COLOUR_BAR * (key.bar is not None and self.width >= NARROW)
        room, height = (self.width - beside) / self._columns - 0.05, 0.0
        for start in range(0, len(self.axes), self._columns):
            row = self.axes[start : start + self._columns]
            height += max(_fit(ax.title, room) for ax in row) + max(map(_legend_beneath, row))
            height += max(0, max(_fit(ax.xaxis.label, room) for ax in row) - 0.15)
        return height

    def _label_once(self) -> None:
        """Keep ticks and labels only along the left and the bottom."""
        label = self.axes[0].get_ylabel()
        for place, ax in enumerate(self.axes):
            if place % self._columns:
                ax.tick_params(labelleft=False)
            if place + self._columns < len(self.axes):
                ax.tick_params(labelbottom=False)
            if place // self._columns < self._rows - 1:
                ax.set_xlabel("")
            if place % self._columns or self._rows > 1:
                ax.set_ylabel("")
        if self._rows > 1:
            self.figure.supylabel(label)


def _fit(text: Text, inches: float) -> float:
    """Wrap `text` to that length, and return the inches that its lines take."""
    size = float(text.get_fontsize())
    text.set_text(words := wrapped(text.get_text(), inches, size))
    with_fonts(text)
    return (1.25 * len(words.splitlines()) + 0.25) * size / 72 if words else 0.0


def _legend_beneath(ax: Axes) -> float:
    """The height of the panel's own legend, if that hangs beneath it."""
    legend = ax.get_legend()
    if legend is None or (extent := legend.get_window_extent()).y1 > ax.bbox.y0:
        return 0.0
    return float(extent.height / ax.figure.dpi) + 0.05
