"""Where a network's nodes go in a drawing."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import csr_array

from qnumdist.elementwise import Array
from qnumdist.formats.results.run_folder import Record
from qnumdist.network.link import Link

Places = dict[str, tuple[float, float]]
_SPRUNG_NODES = 1000  # Springs take time as the square of the nodes, so larger networks do without.
_LANDMARKS = 50


def places_of(record: Record) -> Places:
    """Place every node: on a map if there are coordinates, and otherwise by the lengths of the fibres."""
    if places := on_map(record):
        return places
    typical = float(np.median([link.length_km for link in record.links if link.length_km] or [1.0]))
    # The added half keeps nodes apart that are joined by very short fibre.
    lengths = {_ends(link): (link.length_km or 0.0) / typical + 0.5 for link in record.links}
    return by_distances(node_names(record.links), lengths)


def has_nodes(record: Record) -> bool:
    """Whether every link says which nodes it joins."""
    return bool(record.links) and all(link.nodes for link in record.links)


def _ends(link: Link) -> tuple[str, str]:
    one, other = map(str, link.nodes or ())
    return one, other


def node_names(links: Sequence[Link]) -> list[str]:
    return list(dict.fromkeys(str(node) for link in links for node in link.nodes or ()))


def on_map(record: Record) -> Places:
    """Project latitude and longitude, and put nodes without them amid their neighbours.

    The result is empty unless most nodes have coordinates.
    """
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
    """Add the nodes that have no place. The result is empty if some are not connected to any that has."""
    neighbours: dict[str, list[str]] = {name: [] for name in node_names(links) if name not in places}
    for link in links:
        one, other = _ends(link)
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


def by_distances(names: Sequence[str], lengths: Mapping[tuple[str, str], float]) -> Places:
    """Place points so that straight lines between them are about as long as paths along these edges.

    Classical scaling of the distances to a few landmarks unfolds the network. Kamada and Kawai's springs then
    even it out.
    """
    import networkx
    from scipy.sparse.csgraph import dijkstra

    count, rows = len(names), {name: row for row, name in enumerate(names)}
    ends = np.array([(rows[one], rows[other]) for one, other in lengths], dtype=np.int32).reshape(-1, 2)
    graph = csr_array(
        (np.array(list(lengths.values()), dtype=float), (ends[:, 0], ends[:, 1])), shape=(count, count)
    )
    sprung = count <= _SPRUNG_NODES
    landmarks = np.linspace(0, count - 1, count if sprung else _LANDMARKS).round().astype(int)
    distances = dijkstra(graph, directed=False, indices=landmarks)
    distances[np.isinf(distances)] = 1.2 * max(distances[np.isfinite(distances)].max(), 1)
    # The noise parts points that are alike to every landmark, such as the leaves of a star.
    spots = _scaled(distances) + np.random.default_rng(0).normal(0, 0.05 if sprung else 0.3, (count, 2))
    places = dict(zip(names, spots, strict=True))
    if sprung and count > 1:
        table = {name: dict(zip(names, row, strict=True)) for name, row in zip(names, distances, strict=True)}
        places = networkx.kamada_kawai_layout(networkx.empty_graph(names), dist=table, pos=places)
    return {name: (float(across), float(up)) for name, (across, up) in places.items()}


def _scaled(distances: Array) -> Array:
    """Classical scaling: two coordinates for each column, from its distances to the landmarks in the rows."""
    squares = distances**2 - (distances**2).mean(axis=0)
    products = -(squares - squares.mean(axis=1, keepdims=True)) / 2
    _, values, vectors = np.linalg.svd(products, full_matrices=False)
    spots: Array = vectors[:2].T * np.sqrt(values[:2] * np.sqrt(products.shape[1] / products.shape[0]))
    return spots
