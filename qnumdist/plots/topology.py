"""The network, with its links coloured by price."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patheffects import withStroke

from qnumdist.errors import InputError
from qnumdist.formats.results.run_folder import record_of
from qnumdist.network.link import Link
from qnumdist.plots.grouping import Runs
from qnumdist.plots.style import literal, prepared

MAX_NODES = 1000
_NAMED_NODES = 60


def can_draw(links: Sequence[Link]) -> bool:
    return (
        all(link.nodes for link in links)
        and 0 < len({node for link in links for node in link.nodes or ()}) <= MAX_NODES
    )


def network(run: Runs, ax: Axes | None = None) -> Axes:
    """Distances follow the fibre lengths, but this is not a map. Unused links are dotted."""
    record = record_of(run)
    if not can_draw(record.links):
        raise InputError(f"to draw the network, give every link its nodes and keep to {MAX_NODES} nodes")
    ax, places = prepared(ax), _layout(record.links)
    segments = np.array([[places[node] for node in link.nodes or ()] for link in record.links])
    prices = np.array([link["price"] for link in record.summary["links"]], dtype=float)
    used, small = prices > 0, len(places) <= _NAMED_NODES
    ax.add_collection(LineCollection(list(segments[~used]), colors="0.7", linewidths=0.8, linestyles=":"))
    least, most = prices[used].min() / 1.05, prices[used].max() * 1.05
    scale = (LogNorm if most > 20 * least else Normalize)(least, most)
    priced = LineCollection(
        list(segments[used]), array=prices[used], norm=scale, linewidths=3.5 if small else 1.6
    )
    ax.add_collection(priced)
    across, up = np.array(list(places.values())).T
    ax.scatter(across, up, s=22 if small else 2, color="white", edgecolors="0.2", zorder=3)
    for node, place in places.items() if small else ():
        label = ax.annotate(literal(node, 24), place, (4, 4), textcoords="offset points", fontsize="x-small")
        label.set_path_effects([withStroke(linewidth=2.5, foreground="white")])
    ax.figure.colorbar(priced, ax=ax, label="link price (utility per pair/s)", shrink=0.8)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.08)
    ax.set_axis_off()
    return ax


def _layout(links: Sequence[Link]) -> dict[Any, tuple[float, float]]:
    """Kamada and Kawai's springs, started from classical scaling, which unfolds large networks."""
    import networkx

    typical = float(np.median([link.length_km for link in links if link.length_km] or [1.0]))
    graph: networkx.Graph[Any] = networkx.Graph()
    for link in links:
        # The added part keeps nodes apart that are joined by very short fibre.
        graph.add_edge(*link.nodes or (), weight=(link.length_km or 0.0) / typical + 0.5)
    distances = networkx.floyd_warshall_numpy(graph)
    distances[np.isinf(distances)] = 1.2 * distances[np.isfinite(distances)].max()
    squares = distances**2 - (distances**2).mean(axis=0)
    values, vectors = np.linalg.eigh(-(squares - squares.mean(axis=1, keepdims=True)) / 2)
    start = vectors[:, :-3:-1] * np.sqrt(abs(values[:-3:-1])) + np.random.default_rng(0).normal(
        0, 0.05, (len(graph), 2)
    )
    table = {node: dict(zip(graph, row, strict=True)) for node, row in zip(graph, distances, strict=True)}
    places = networkx.kamada_kawai_layout(graph, dist=table, pos=dict(zip(graph, start, strict=True)))
    return {node: (float(across), float(up)) for node, (across, up) in places.items()}
