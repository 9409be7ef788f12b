"""Networks of a standard shape, at any size."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from math import comb, sqrt

import numpy as np
from scipy.sparse import csr_array

from qnumdist.errors import InputError, number, unknown, whole_number
from qnumdist.network.link import Link
from qnumdist.network.random_routes import Measures, NodePair, choose_pairs, lay_routes, route_count
from qnumdist.network.scenario import Scenario
from qnumdist.network.shortest import require_room


@dataclass(frozen=True)
class _Layout:
    edges: list[NodePair]
    users: list[str]
    """The nodes that random routes may join."""
    node_pairs: list[NodePair] | None = None
    """The shape's own routes, if it has them."""
    lengths: list[float] | None = None
    """The edges' lengths relative to their mean, if they differ."""


def _names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{index}" for index in range(1, count + 1)]


def _line(size: int, seed: int) -> _Layout:
    nodes = _names("n", size + 1)
    return _Layout(list(pairwise(nodes)), nodes)


def _parking_lot(size: int, seed: int) -> _Layout:
    line = _line(size, seed)
    return _Layout(line.edges, line.users, [(line.users[0], line.users[-1]), *line.edges])


def _star(size: int, seed: int) -> _Layout:
    leaves = _names("n", size)
    return _Layout([("hub", leaf) for leaf in leaves], leaves)


def _dumbbell(size: int, seed: int) -> _Layout:
    left, right = _names("a", size), _names("b", size)
    edges = [("a", "b"), *((leaf, "a") for leaf in left), *(("b", leaf) for leaf in right)]
    return _Layout(edges, left + right, list(zip(left, right, strict=True)))


def _grid(size: int, seed: int) -> _Layout:
    rows = [_names(f"r{row}c", size) for row in range(1, size + 1)]
    lines = [*rows, *zip(*rows, strict=True)]
    return _Layout(
        [edge for line in lines for edge in pairwise(line)], [node for row in rows for node in row]
    )


def _waxman(size: int, seed: int) -> _Layout:
    """Points at unit density, each pair linked with chance 0.9 exp(−distance/0.8): about 3.5 links a node.

    The square grows with the size, so the degree does not. The shortest missing links then connect it.
    """
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import KDTree

    random = np.random.default_rng(seed)
    points = random.random((size, 2)) * sqrt(size)
    near = KDTree(points).query_pairs(5.0, output_type="ndarray").astype(np.int32)
    one, other = near[np.lexsort(near.T[::-1])].T
    distances = np.hypot(*(points[one] - points[other]).T)
    drawn = random.random(len(one)) < 0.9 * np.exp(-distances / 0.8)
    costs = csr_array((np.where(drawn, 1.0, 2 + distances), (one, other)), shape=(size, size))
    chosen = drawn | (np.asarray(minimum_spanning_tree(costs)[one, other]).ravel() > 0)
    nodes = _names("n", size)
    edges = [(nodes[start], nodes[end]) for start, end in zip(one[chosen], other[chosen], strict=True)]
    return _Layout(edges, nodes, lengths=(distances[chosen] / distances[chosen].mean()).tolist())


@dataclass(frozen=True)
class _Shape:
    """A shape, with enough about its size to refuse a network that is too large before building it."""

    build: Callable[[int, int], _Layout]
    least: int
    most: int
    """The size at which it has about a million links."""
    users: Callable[[int], int]
    hops: Callable[[int], float]
    """The mean length of a random route, or somewhat less."""
    has_routes: bool = False


SHAPES = {
    "line": _Shape(_line, 1, 1_000_000, lambda size: size + 1, lambda size: (size + 2) / 3),
    "parking-lot": _Shape(
        _parking_lot, 1, 1_000_000, lambda size: size + 1, lambda size: (size + 2) / 3, True
    ),
    "star": _Shape(_star, 2, 1_000_000, lambda size: size, lambda size: 2),
    "dumbbell": _Shape(_dumbbell, 1, 500_000, lambda size: 2 * size, lambda size: 2, True),
    "grid": _Shape(_grid, 2, 700, lambda size: size**2, lambda size: 2 * size / 3),
    "waxman": _Shape(_waxman, 2, 500_000, lambda size: size, lambda size: 0.33 * sqrt(size)),
}


def generate(
    shape: str,
    size: int,
    *,
    routes: int | str | None = None,
    seed: int = 0,
    length_km: float = 30.0,
    measure: Measures = "secret-key",
    min_fidelity: float | None = None,
    name: str | None = None,
) -> Scenario:
    """Make a network of a standard shape, with shortest routes on it.

    Args:
        shape: "line", "parking-lot", "star", "dumbbell", "grid" or "waxman".
        size: The links of a line or parking lot, the leaves of a star, the leaves on each side of a dumbbell,
            the nodes along a side of a grid, or the nodes of a Waxman network.
        routes: How many routes to lay between random nodes, or "all" for one between every two. If not given,
            the parking lot and the dumbbell have their classic routes, and the others two routes a node.
        seed: The seed of every random choice.
        length_km: The mean length of a link.
        measure: The routes' measure, or a list from which each route draws one.
        min_fidelity: A fidelity floor for every route.
        name: The scenario's name, which is otherwise like "grid:5".
    """
    if not isinstance(shape, str) or shape not in SHAPES:
        raise InputError(unknown("shape", shape, SHAPES))
    known = SHAPES[shape]
    size = whole_number("size", size, known.least, known.most)
    seed, length_km = whole_number("seed", seed, 0, 2**63 - 1), number("length_km", length_km, 0, 1e12)
    if routes is not None or not known.has_routes:
        users = known.users(size)
        require_room(round(route_count(routes, 2 * users, comb(users, 2)) * known.hops(size)), "about ")
    layout = known.build(size, seed)
    lengths = [round(length_km * share, 6) for share in layout.lengths or [1.0] * len(layout.edges)]
    links = [
        Link(str(index), length_km=length, nodes=ends)
        for index, (ends, length) in enumerate(zip(layout.edges, lengths, strict=True), start=1)
    ]
    node_pairs = layout.node_pairs
    if routes is not None or node_pairs is None:
        node_pairs = choose_pairs([layout.users], routes, 2 * len(layout.users), seed)
    return Scenario(
        links, lay_routes(links, node_pairs, measure, min_fidelity, seed), name=name or f"{shape}:{size}"
    )
