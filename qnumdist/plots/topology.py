"""The network, with its links coloured by price."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize

from qnumdist.errors import InputError
from qnumdist.formats.results.run_folder import Record
from qnumdist.plots.legends import room_of
from qnumdist.plots.node_names import NodeNames
from qnumdist.plots.positions import MAX_NODES, by_springs, node_names, on_map
from qnumdist.plots.style import SHADES, Look, log_ticks, prepared, scaled
from qnumdist.plots.traits import Runs, one_of

_NAMED_NODES = 60


def can_draw(record: Record) -> bool:
    links = record.links
    return (
        bool(links)
        and all(link.nodes for link in links)
        and (len(node_names(links)) <= MAX_NODES or bool(on_map(record)))
    )


def shape_of(record: Record) -> float:
    """A height that suits the drawing, as a share of its width."""
    if not (places := on_map(record)):
        return 0.85
    across, up = np.ptp(list(places.values()), axis=0)
    return float(np.clip(0.1 + 0.85 * up / max(across, 1e-9), 0.5, 1.15))


def network(run: Runs, ax: Axes | None = None) -> Axes:
    """A map if the nodes have coordinates; otherwise distances follow the fibre lengths.

    Unused links are dotted, and nodes with a capacity are squares.
    """
    record = one_of(run)
    if not can_draw(record):
        raise InputError(
            f"to draw the network, give every link its nodes, and coordinates if over {MAX_NODES} nodes"
        )
    ax, places = prepared(ax), on_map(record) or by_springs(record.links)
    segments = np.array([[places[str(node)] for node in link.nodes or ()] for link in record.links])
    prices = np.array([link["price"] for link in record.summary["links"]], dtype=float)
    used, few = (prices > 0) & np.isfinite(prices), len(places) <= _NAMED_NODES
    ax.add_collection(LineCollection(list(segments[~used]), colors="0.6", linewidths=0.8, linestyles=":"))
    if used.any():
        least, most = prices[used].min() / 1.05, prices[used].max() * 1.05
        scale = (LogNorm if most > 20 * least else Normalize)(least, most)
        width = scaled(3 if few else 1.5 if len(places) < 500 else 0.8)
        priced = LineCollection(
            list(segments[used]), array=prices[used], norm=scale, cmap=SHADES, linewidths=width
        )
        ax.add_collection(priced)
        beneath = room_of(ax) < 5
        side = "bottom" if beneath else "right"
        bar = ax.figure.colorbar(
            priced, ax=ax, label="link price (utility per pair/s)", shrink=0.8, aspect=35, location=side
        )
        if isinstance(scale, LogNorm):
            log_ticks(bar.ax.xaxis if beneath else bar.ax.yaxis)
    limited = {str(node.id) for node in record.nodes if node.capacity is not None}
    for marker, names in (("o", places.keys() - limited), ("s", places.keys() & limited)):
        if points := [place for name, place in places.items() if name in names]:
            size = scaled(4.5 if few or marker == "s" else 1.5) ** 2
            look: Look = {"color": "white", "edgecolors": "0.2", "linewidths": scaled(0.9 if few else 0.4)}
            across, up = np.transpose(points)
            ax.scatter(across, up, s=size, marker=marker, zorder=3, **look)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.08)
    ax.set_axis_off()
    if few:
        ax.add_artist(NodeNames(ax, places, segments))
    return ax
