"""The look that all figures share."""

import io
import math
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, Locator, MaxNLocator, NullLocator

from qnumdist.errors import InputError, unknown
from qnumdist.plots.lettering import power_of_ten, small, width_of

Look = dict[str, Any]
"""Keywords for Matplotlib."""
FORMATS = ("png", "pdf", "svg")
# Okabe and Ito's colour-blind-safe palette, with grey in place of the yellow that vanishes on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
MARKERS = ("o", "s", "^", "D", "v", "P", "*", "h")
GUIDE: Look = {"color": "0.45", "linewidth": 0.8, "linestyle": (0, (2, 2)), "zorder": 1}
# From dark to light, for values that have an order; without viridis's yellow.
SHADES = matplotlib.colors.ListedColormap(matplotlib.colormaps["viridis"](np.linspace(0, 0.85, 256)))
# For a colour bar: near values must be told apart over many decades. Darkened for thin lines.
SPECTRUM = matplotlib.colors.ListedColormap(
    matplotlib.colormaps["turbo"](np.linspace(0.02, 0.98, 256))[:, :3] * 0.85
)


def look(place: int) -> Look:
    """The colour, dashes and marker of the thing at `place` among several that have no order."""
    turn, colour = divmod(place, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": DASHES[turn % len(DASHES)], "marker": MARKERS[colour]}


def scaled(size: float) -> float:
    """Scale the points of a line or marker, as given for type of 10 points, to the current type."""
    return size * float(matplotlib.rcParams["font.size"]) / 10


def prepared(axes: Axes | None) -> Axes:
    """Give these axes, or new ones, the shared look."""
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(layout="constrained")[1]
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92", linewidth=0.6)
    axes.set_axisbelow(True)
    return axes


def colour_scale(least: float, most: float, wide: float = 20) -> Normalize:
    """A scale for colours, which is logarithmic if the values differ by more than the factor `wide`."""
    return (LogNorm if most > wide * least > 0 else Normalize)(least, most)


def log_ticks(axis: Axis) -> None:
    """Give a logarithmic axis a few labelled ticks. Minor ones would take most of the time to draw."""
    axis.set(major_locator=_LogTicks(), minor_locator=NullLocator(), major_formatter=_LogLabels())


def scale_across(ax: Axes, values: Sequence[float]) -> None:
    """Scale the horizontal axis for these values of a setting: logarithmic if they range widely."""
    if max(values) >= 20 * min(values) > 0:
        ax.set_xscale("log")
        log_ticks(ax.xaxis)
    else:
        ax.xaxis.set_major_locator(SpacedTicks(whole=all(value % 1 == 0 for value in values)))


class SpacedTicks(MaxNLocator):
    """Round ticks for a linear horizontal axis: up to six, as far as their labels fit side by side."""

    def __init__(self, *, whole: bool = False) -> None:
        super().__init__(6, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1)

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        ax, (low, high) = self.axis.axes, self.axis.get_view_interval()
        per_unit = ax.bbox.width / ax.figure.dpi / abs(high - low)
        for bins in (6, 4, 3, 2, 1):
            self.set_params(nbins=bins)
            ticks = super().__call__()
            widest = max(width_of(f"{tick:g}.", small()) for tick in ticks)
            if len(ticks) < 2 or (ticks[1] - ticks[0]) * per_unit > 1.3 * widest:
                break
        return ticks


class _LogTicks(Locator):
    """Powers of ten, with 2 and 5 or with 3 between them if there is room, and fewer if there is not."""

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*sorted(self.axis.get_view_interval()))

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        assert self.axis is not None
        room = min(max(self.axis.get_tick_space(), 3), 9)
        low, high = math.log10(max(vmin, 1e-300)), math.log10(max(vmax, 1e-300))
        if high - low < 0.9:
            return list(MaxNLocator(min(room, 5), steps=[1, 2, 5, 10]).tick_values(vmin, vmax))
        stride = math.ceil((high - low) / room)
        factors = (1, 2, 5) if 3 * (high - low) <= room else (1, 3) if high - low < min(2, room / 2) else (1,)
        powers = [power for power in range(math.floor(low), math.floor(high) + 1) if power % stride == 0]
        return [tick for power in powers for each in factors if vmin <= (tick := each * 10.0**power) <= vmax]

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return matplotlib.ticker.LogLocator.nonsingular(self, v0, v1)


class _LogLabels(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        return f"{x:g}" if x <= 0 or (low > 2e-3 and high < 5e4) else power_of_ten(x)


def require_format(format: str) -> str:
    if format not in FORMATS:
        raise InputError(unknown("figure format", format, FORMATS))
    return format


def render(figure: Figure, format: str) -> bytes:
    """Make the file. It has no dates or random ids, so it can be repeated, and fonts that journals take."""
    content = io.BytesIO()
    metadata: Any = {"png": None, "pdf": {"CreationDate": None}, "svg": {"Date": None}}[
        require_format(format)
    ]
    settings: Any = {"svg.hashsalt": "qnumdist", "pdf.fonttype": 42, "savefig.bbox": "standard"}
    settings["agg.path.chunksize"] = 500  # A long curve that rings is far quicker to draw in pieces.
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `with_fonts` has said so, once.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)  # With an engine, saving would draw everything twice.
        figure.savefig(content, format=format, dpi=max(figure.dpi, 160), metadata=metadata)
    return content.getvalue()
