"""The network, with its links coloured by price."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from qnumdist.errors import InputError
from qnumdist.formats.results.run_folder import Record
from qnumdist.plots.grouping import ColourBar
from qnumdist.plots.labels import conditions_of
from qnumdist.plots.legends import colour_bar, room_of
from qnumdist.plots.node_names import NodeNames
from qnumdist.plots.positions import has_nodes, on_map, places_of
from qnumdist.plots.selection import most_accurate
from qnumdist.plots.sheet import NARROW, Sheet
from qnumdist.plots.style import SHADES, Look, colour_scale, prepared, scaled
from qnumdist.plots.traits import Group, Runs, one_of, runs_of

_NAMED_NODES = 60


def network_figure(groups: Sequence[Group], width_in: float | None) -> Figure | None:
    """Draw the prices of the most accurate run, if all the runs are on one network that can be drawn."""
    group, best = most_accurate(groups)
    if len({run.scenario_key for run in runs_of(groups)}) > 1 or not has_nodes(best):
        return None
    sheet = Sheet(1, width_in, shape=_shape_of(best))
    network(best, sheet.axes[0])
    accuracy = np.inf if best.summary["mean_gap"] is None else best.summary["mean_gap"]
    words = f"prices at a mean gap of {accuracy:.1g}" if best.trace else "optimal prices"
    return sheet.finished(f"{group.traits['scenario']}: {words}", conditions=conditions_of([group]))


def _shape_of(record: Record) -> float:
    """A height that suits the drawing, as a share of its width."""
    if not (places := on_map(record)):
        return 0.85
    across, up = np.ptp(list(places.values()), axis=0)
    return float(np.clip(0.1 + 0.85 * up / max(across, 1e-9), 0.5, 1.15))


def network(run: Runs, ax: Axes | None = None) -> Axes:
    """Draw the network with its links coloured by price, in utility per pair/s, and return the axes.

    It is a map if the nodes have coordinates, and otherwise distances follow the fibre lengths. Unused links
    are dotted, and nodes with a capacity are squares.

    Args:
        run: One run, or saved results that hold just one. Every link must name its nodes.
        ax: The Matplotlib axes to draw on. New ones are made if none are given.
    """
    record = one_of(run)
    if not has_nodes(record):
        raise InputError("to draw the network, give every link its nodes")
    ax, places = prepared(ax), places_of(record)
    segments = np.array([[places[str(node)] for node in link.nodes or ()] for link in record.links])
    prices = np.array([link["price"] for link in record.summary["links"]], dtype=float)
    used, few = (prices > 0) & np.isfinite(prices), len(places) <= _NAMED_NODES
    ax.add_collection(LineCollection(list(segments[~used]), colors="0.6", linewidths=0.8, linestyles=":"))
    if used.any():
        scale = colour_scale(prices[used].min() / 1.05, prices[used].max() * 1.05)
        width = scaled(3 if few else 1.5 if len(places) < 500 else 0.8)
        priced = LineCollection(
            list(segments[used]), array=prices[used], norm=scale, cmap=SHADES, linewidths=width
        )
        ax.add_collection(priced)
        colour_bar(
            [ax], ColourBar("link price (utility per pair/s)", scale, SHADES), beneath=room_of(ax) < NARROW
        )
    limited = {str(node.id) for node in record.nodes if node.capacity is not None}
    for marker, names in (("o", places.keys() - limited), ("s", places.keys() & limited)):
        if points := [place for name, place in places.items() if name in names]:
            size = scaled(4.5 if few or marker == "s" else 1.5) ** 2
            look: Look = {"color": "white", "edgecolors": "0.2", "linewidths": scaled(0.9 if few else 0.4)}
            across, up = np.transpose(points)
            ax.scatter(across, up, s=size, marker=marker, zorder=3, **look)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.12)
    ax.set_axis_off()
    if few:
        ax.add_artist(NodeNames(ax, places, segments))
    return ax
