"""Legends and colour bars, placed where they neither hide a curve nor squeeze the plot."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from qnumdist.plots.grouping import Chart, ColourBar
from qnumdist.plots.lettering import literal, small, width_of, with_fonts, wrapped
from qnumdist.plots.style import SpacedTicks, log_ticks, scaled

_MAX_ENTRIES = 40
_HANDLE = 3.3  # The room of a line's sample and the space around it, in font sizes.


@dataclass
class Key:
    """The entries and title of a legend, and perhaps a colour bar, for one panel or several."""

    handles: list[Artist] = field(default_factory=list)
    title: str = ""
    bar: ColourBar | None = None


def sample(label: str, **look: Any) -> Line2D:
    """An entry for a legend."""
    return Line2D([], [], **{"linewidth": scaled(1.5), "markersize": scaled(4), **look}, label=literal(label))


def key_of(chart: Chart) -> Key:
    looks = {each.entry: each.look for each in chart.series if each.entry}
    neutral = {"color": "0.25"} if chart.bar else {}
    handles: list[Artist] = [sample(entry, **look | neutral) for entry, look in looks.items()]
    if len(looks) > _MAX_ENTRIES:
        handles = [sample(f"{len(looks)} kinds of run, too many to name", linestyle="")]
    seeds = [len(group.statuses) for group in chart.groups]
    title = f"median and range of {'up to ' * (min(seeds) < max(seeds))}{max(seeds)} seeds"
    return Key(handles, title if max(seeds) > 1 else "", chart.bar)


def room_of(ax: Axes) -> float:
    """The inches across that the axes have, with their labels."""
    figure, place = ax.figure, ax.get_subplotspec()
    share = len(place.colspan) / place.get_gridspec().ncols if place else ax.get_position().width
    return float(share * figure.bbox.width / figure.dpi)


def explain(ax: Axes, key: Key) -> None:
    """Put the key beside the axes, or beneath them if it would take much of their width."""
    if key.bar is not None:
        colour_bar([ax], key.bar, beneath=False)
    if not key.handles:
        return
    room, size = room_of(ax), small()
    columns = ceil(len(key.handles) / 20)
    if key.bar is None and room > 4 and columns * _entry_width(key.handles) < 0.42 * room:
        title = wrapped(key.title, max(_entry_width(key.handles), 1.2), size)
        _legend(
            ax, key.handles, title, ncols=columns, loc="upper left", bbox_to_anchor=(1, 1), alignment="left"
        )
    else:
        below_label = ax.transAxes + ScaledTranslation(0, -3.3 * size / 72, ax.figure.dpi_scale_trans)
        fitted(ax, key, room - 0.7, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below_label)


def fitted(parent: Axes | Figure, key: Key, inches: float, **place: Any) -> Legend:
    """Make a legend with as many columns as fit in `inches`."""
    size = small()
    for handle in key.handles:
        handle.set_label(wrapped(str(handle.get_label()), inches - _HANDLE * size / 72, size))
    for rows in range(1, len(key.handles) + 1):
        columns = [key.handles[start : start + rows] for start in range(0, len(key.handles), rows)]
        if sum(map(_entry_width, columns)) <= inches:
            break
    count = len(columns)
    while True:
        legend = _legend(parent, key.handles, wrapped(key.title, inches, size), ncols=count, **place)
        if count == 1 or legend.get_window_extent().width <= inches * parent.figure.dpi:
            return legend
        legend.remove()
        count -= 1


def colour_bar(axes: Sequence[Axes], bar: ColourBar, *, beneath: bool) -> None:
    colours, side = ScalarMappable(bar.scale, bar.colours), "bottom" if beneath else "right"
    drawn = axes[0].figure.colorbar(colours, ax=list(axes), location=side, aspect=35, pad=0.02)
    axis = drawn.ax.xaxis if beneath else drawn.ax.yaxis
    drawn.set_label(literal(bar.label))
    with_fonts(axis.label)
    if isinstance(bar.scale, LogNorm):
        log_ticks(axis)
    elif beneath:
        axis.set_major_locator(SpacedTicks())


def _entry_width(handles: Sequence[Artist]) -> float:
    return max(width_of(str(handle.get_label()), small()) for handle in handles) + _HANDLE * small() / 72


def _legend(parent: Axes | Figure, handles: Sequence[Artist], title: str, **place: Any) -> Legend:
    legend = parent.legend(
        handles=handles,
        title=title or None,
        frameon=False,
        fontsize=small(),
        title_fontsize=small(),
        labelspacing=0.3,
        columnspacing=0.9,
        handletextpad=0.4,
        borderpad=0.1,
        **place,
    )
    for text in (*legend.get_texts(), legend.get_title()):
        with_fonts(text)
    return legend
