"""Where a network's nodes go in a drawing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qnumdist.formats.results.run_folder import Record
from qnumdist.network.link import Link

MAX_NODES = 1000
"""Without coordinates: springs take time as the square of it."""
Places = dict[str, tuple[float, float]]


def node_names(links: Sequence[Link]) -> list[str]:
    return list(dict.fromkeys(str(node) for link in links for node in link.nodes or ()))


def on_map(record: Record) -> Places:
    """From latitude and longitude, if most nodes have them. The others go amid their neighbours."""
    names = node_names(record.links)
    given = {str(node.id): (node.longitude, node.latitude) for node in record.nodes}
    known = [name for name in names if None not in given.get(name, (None,))]
    if 2 * len(known) <= len(names) or len({given[name] for name in known}) < 2:
        return {}
    east, north = np.array([given[name] for name in known], dtype=float).T
    # The map's edge goes in the widest stretch of longitude with no node, so the Pacific can be crossed.
    ordered = np.sort(east % 360)
    edge = ordered[(np.argmax(np.diff(ordered, append=ordered[0] + 360)) + 1) % len(ordered)]
    across = ((east % 360 - edge) % 360) * np.cos(np.radians((north.min() + north.max()) / 2))
    places = dict(zip(known, zip(across.tolist(), north.tolist(), strict=True), strict=True))
    return _amid_neighbours(places, record.links, 0.02 * max(np.ptp(across), np.ptp(north)))


def _amid_neighbours(places: Places, links: Sequence[Link], nudge: float) -> Places:
    """Empty if some part of the network has no coordinates at all."""
    neighbours: dict[str, list[str]] = {name: [] for name in node_names(links) if name not in places}
    for link in links:
        one, other = map(str, link.nodes or ())
        neighbours.get(one, []).append(other)
        neighbours.get(other, []).append(one)
    while neighbours:
        near = {
            name: [places[each] for each in others if each in places] for name, others in neighbours.items()
        }
        if not any(near.values()):
            return {}
        for name in filter(near.get, near):
            across, up = np.mean(near[name], axis=0)
            places[name] = across + nudge * np.cos(len(places)), up + nudge * np.sin(len(places))
            del neighbours[name]
    return places


def by_springs(links: Sequence[Link]) -> Places:
    """Kamada and Kawai's springs, started from classical scaling, which unfolds large networks."""
    import networkx

    typical = float(np.median([link.length_km for link in links if link.length_km] or [1.0]))
    graph: networkx.Graph[Any] = networkx.Graph()
    for link in links:
        # The added part keeps nodes apart that are joined by very short fibre.
        graph.add_edge(*map(str, link.nodes or ()), weight=(link.length_km or 0.0) / typical + 0.5)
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
