"""A figure of a set width, which grows downwards to hold its panels and legends."""

from contextlib import AbstractContextManager
from math import ceil
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from qnumdist.plots.legends import Key, colour_bar, fitted
from qnumdist.plots.lettering import literal, small, with_fonts, wrapped
from qnumdist.plots.style import prepared

WIDTH_RANGE = (2.0, 40.0)
_PAGE_WIDTH = 7.5


def type_for(width_in: float | None) -> AbstractContextManager[None]:
    """Figures are made and rendered inside this. One that fits a page gets a paper's sizes of type."""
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
    """Panels that are `alike` share their scales and labels, and so can be smaller."""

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
        self._columns = columns = min(columns, max(1, int(self.width / (1.6 if alike and count > 3 else 3))))
        self._rows, self._alike = ceil(count / columns), alike
        self._room = self.width / columns
        # A column of panels has to fit a page.
        height = max(
            self._room * shape * (0.8 if columns == 1 and count > 2 else 1.25 if columns > 2 else 1), 1.2
        )
        self.figure = Figure(
            figsize=(self.width, self._rows * height + 0.25 * alike),
            dpi=300 if self.width < 5 else 160,
            layout="constrained",
        )
        FigureCanvasAgg(self.figure)  # One renderer then measures everything, and remembers it.
        grid = self.figure.add_gridspec(self._rows, columns)
        self.axes: list[Axes] = []
        for place in range(count):
            first = self.axes[0] if alike and self.axes else None
            self.axes.append(prepared(self.figure.add_subplot(grid[place], sharex=first, sharey=first)))

    def name(self, ax: Axes, title: str) -> None:
        size = matplotlib.rcParams["font.size"]
        if title:
            with_fonts(ax.set_title(wrapped(literal(title), self._room - 0.4, size), y=1))

    def finished(self, title: str, key: Key | None = None) -> Figure:
        figure, size = self.figure, matplotlib.rcParams["font.size"]
        for ax in self.axes:
            ax.spines[:].set_in_layout(False)  # They add no room, and are slow to measure.
        if self._alike:
            self._label_once()
        titles = max(ax.get_title().count("\n") for ax in self.axes)
        extra = self._rows * titles * 1.2 * size / 72
        if title:
            text = wrapped(literal(title), self.width - 0.3, size + 1)
            with_fonts(figure.suptitle(text))
            extra += (text.count("\n") + 1) * 1.4 * size / 72
        if key is not None and key.bar is not None:
            colour_bar(self.axes, key.bar, beneath=self.width < 5)
            extra += 0.5 * (self.width < 5)
        if key is not None and key.handles:
            legend = fitted(figure, key, self.width - 0.1, loc="outside lower center")
            extra += legend.get_window_extent().height / figure.dpi + small() / 72
        for start in range(0, len(self.axes), self._columns):
            extra += max(map(_height_beneath, self.axes[start : start + self._columns]))
        figure.set_figheight(figure.get_figheight() + extra)
        return figure

    def _label_once(self) -> None:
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


def _height_beneath(ax: Axes) -> float:
    legend = ax.get_legend()
    if legend is None or (extent := legend.get_window_extent()).y1 > ax.bbox.y0:
        return 0.0
    return float(extent.height / ax.figure.dpi) + 0.05
