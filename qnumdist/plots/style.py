"""The look that all figures share."""

import io
from collections.abc import Sequence
from math import ceil
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qnumdist.errors import InputError, unknown

FORMATS = ("png", "pdf", "svg")
# Okabe and Ito's colour-blind-safe palette, with grey in place of the yellow that vanishes on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
MARKERS = ("o", "s", "^", "D", "v", "P", "*", "h")
GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 0.8, "linestyle": (0, (2, 2)), "zorder": 1}


def literal(text: object, room: int = 70) -> str:
    """A user's words, kept from being read as mathematics or, after an underscore, as a hidden label."""
    words = " ".join(str(text).split())
    words = words if len(words) <= room else f"{words[: room // 2]}…{words[-room // 2 :]}"
    return (" " if words.startswith("_") else "") + words.replace("$", r"\$")


def prepared(axes: Axes | None) -> Axes:
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(layout="constrained")[1]
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92", linewidth=0.6)
    axes.set_axisbelow(True)
    return axes


def shades(count: int) -> list[Any]:
    """From dark to light, for values that have an order."""
    return [matplotlib.colormaps["viridis"](0.88 * place / max(count - 1, 1)) for place in range(count)]


def legend(axes: Axes, handles: Sequence[Artist], title: str | None = None) -> None:
    """Beside the axes, where it cannot hide a curve."""
    axes.legend(
        handles=handles,
        title=title,
        loc="upper left",
        bbox_to_anchor=(1.0, 1.0),
        ncols=ceil(len(handles) / 20),
        frameon=False,
        fontsize="small" if len(handles) <= 10 else "x-small",
        title_fontsize="small",
        labelspacing=0.3,
        columnspacing=1.0,
        alignment="left",
    )


def require_format(format: str) -> str:
    if format not in FORMATS:
        raise InputError(unknown("figure format", format, FORMATS))
    return format


def render(figure: Figure, format: str) -> bytes:
    """No dates or random ids, so the same results give the same file; fonts that journals take."""
    content = io.BytesIO()
    metadata: Any = {"png": None, "pdf": {"CreationDate": None}, "svg": {"Date": None}}[
        require_format(format)
    ]
    with matplotlib.rc_context({"svg.hashsalt": "qnumdist", "pdf.fonttype": 42}):
        figure.savefig(content, format=format, dpi=160, metadata=metadata)
    return content.getvalue()
