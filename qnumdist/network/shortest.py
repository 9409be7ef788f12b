"""Shortest paths between pairs of nodes."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from qnumdist.elementwise import Array, Indices
from qnumdist.errors import InputError
from qnumdist.network.link import Link
from qnumdist.network.names import Name

MAX_CROSSINGS = 200_000_000
# Added to every length, so that of two equally long paths the one with fewer links wins.
_HOP_KM = 1e-7
_SAMPLE_WORK = 50_000_000  # At most this many edges are searched to estimate the crossings.
_Wanted = dict[int, list[tuple[int, int]]]
"""By source: each pair's position, and its target."""


def shortest_paths(links: Collection[Link], node_pairs: Sequence[tuple[str, str]]) -> list[tuple[Name, ...]]:
    """Link ids from each source to its target, or () where there is no way.

    Paths are shortest in km if every link has a length, else in hops. Ties go to fewer hops and
    then by node name, so the order of the links does not matter.
    """
    paths: list[tuple[Name, ...]] = [()] * len(node_pairs)
    if not node_pairs or not (links := [link for link in links if link.nodes]):
        return paths
    names = sorted({str(node) for link in links for node in link.nodes or ()})
    nodes: dict[Name, int] = {name: index for index, name in enumerate(names)}
    wanted: _Wanted = defaultdict(list)
    for position, (source, target) in enumerate(node_pairs):
        if source in nodes and target in nodes:
            wanted[nodes[source]].append((position, nodes[target]))
    costs, best = _cheapest_edges(links, nodes)
    crossings = 0
    for position, way in _ways(costs, wanted):
        paths[position] = tuple([best[one][other] for one, other in pairwise(way)])
        require_room(crossings := crossings + len(paths[position]), "at least ")
    return paths


def require_room(crossings: int, how_near: str = "") -> None:
    if crossings > MAX_CROSSINGS:
        shown = round(crossings, 3 - len(str(crossings))) if how_near == "about " else crossings
        raise InputError(
            f"the routes cross {how_near}{shown:,} links in all, over the limit of {MAX_CROSSINGS:,}; "
            "use fewer routes"
        )


def _cheapest_edges(
    links: Collection[Link], nodes: dict[Name, int]
) -> tuple["csr_array", list[dict[int, Name]]]:
    """The cost between neighbouring nodes, and which of their parallel links has it."""
    by_length = all(link.length_km is not None for link in links)

    def cost(link: Link) -> float:
        return (link.length_km or 0.0) + _HOP_KM if by_length else 1.0

    best: list[dict[int, Name]] = [{} for _ in nodes]
    costs, places = [], []
    for link in sorted(links, key=lambda link: (cost(link), -link.effective_rate_constant, str(link.id))):
        one, other = (nodes[node] for node in link.nodes or ())
        if other not in best[one]:
            best[one][other] = best[other][one] = str(link.id)
            costs += [cost(link)] * 2
            places += [(one, other), (other, one)]
    rows, columns = np.array(places, dtype=np.int32).T
    return csr_array((costs, (rows, columns)), shape=(len(nodes), len(nodes))), best


def _ways(costs: "csr_array", wanted: _Wanted) -> Iterator[tuple[int, list[int]]]:
    """The nodes along each path. This takes a search per source; without loops, one in all."""
    from scipy.sparse import csgraph

    count, parts = csgraph.connected_components(costs)
    node_pairs = np.arange(0)
    if sum(map(len, wanted.values())) * len(parts) > MAX_CROSSINGS:  # Otherwise no paths can pass the limit.
        node_pairs = np.array(
            [(source, target) for source, targets in wanted.items() for _, target in targets]
        )
    if costs.nnz // 2 > len(parts) - count:
        if node_pairs.size:
            _require_room_by_sample(costs, node_pairs)
        yield from _searched_ways(costs, wanted)
        return
    search: Any = csgraph.dijkstra
    roots = np.unique(parts, return_index=True)[1]
    found = search(costs, indices=roots, return_predecessors=True, unweighted=True, min_only=True)
    if node_pairs.size:
        require_room(
            _hops_in_forest(found[0].astype(np.intp), found[1], node_pairs[np.equal(*parts[node_pairs.T])])
        )
    levels, parents = found[0].tolist(), found[1].tolist()
    for source, targets in wanted.items():
        for position, target in targets:
            if parts[source] == parts[target]:
                up, down = [source], [target]
                while up[-1] != down[-1]:
                    deeper = up if levels[up[-1]] >= levels[down[-1]] else down
                    deeper.append(parents[deeper[-1]])
                yield position, up + down[-2::-1]


def _searched_ways(costs: "csr_array", wanted: _Wanted) -> Iterator[tuple[int, list[int]]]:
    from scipy.sparse import csgraph

    search: Any = csgraph.dijkstra
    ends = np.repeat(np.arange(costs.shape[0]), np.diff(costs.indptr))
    for source, targets in wanted.items():
        distances, found = search(costs, indices=source, return_predecessors=True)
        before = _without_ties(costs, ends, distances, found).tolist()
        for position, node in targets:
            way = [node]
            while (node := before[node]) >= 0:
                way.append(node)
            yield position, way[::-1]


def _without_ties(costs: "csr_array", ends: Indices, distances: Array, before: Indices) -> Indices:
    """Break ties between equally short ways into a node, since SciPy's own choice depends on its version.

    The neighbour nearest to the source wins, and then the last by name. `ends` has each cost's row.
    """
    starts, arrivals = distances[costs.indices], distances[ends]
    tight = np.flatnonzero((starts + costs.data == arrivals) & (starts < arrivals))
    if len(tight) > np.count_nonzero(before >= 0):
        nodes, neighbours = ends[tight], costs.indices[tight]
        firsts = np.flatnonzero(np.diff(nodes, prepend=-1))
        nearest = np.repeat(np.minimum.reduceat(starts[tight], firsts), np.diff(firsts, append=len(tight)))
        before[nodes[firsts]] = np.maximum.reduceat(
            np.where(starts[tight] == nearest, neighbours, -1), firsts
        )
    return before


def _require_room_by_sample(costs: "csr_array", node_pairs: Indices) -> None:
    """Finding every path could take hours. Refuse as soon as a sample is over the limit beyond doubt."""
    sample = np.random.default_rng(0).choice(node_pairs, max(_SAMPLE_WORK // (costs.nnz + 5000), 12))
    hops: list[int] = []
    for source, target in sample.tolist():
        hops += [len(way) - 1 for _, way in _searched_ways(costs, {source: [(0, target)]})]
        if len(hops) % 12 == 0:
            estimate, doubt = (
                len(node_pairs) * np.mean(hops),
                4 * len(node_pairs) * np.std(hops) / len(hops) ** 0.5,
            )
            if estimate - doubt > MAX_CROSSINGS:
                require_room(round(estimate), "about ")
            if estimate + doubt < MAX_CROSSINGS:
                return


def _hops_in_forest(levels: Indices, parents: Indices, node_pairs: Indices) -> int:
    """The total length of the paths, by finding where each pair's ancestors meet in jumps of 2^k."""
    jumps = [np.where(parents < 0, np.arange(len(parents)), parents).astype(np.int32)]
    while 2 ** len(jumps) <= levels.max():
        jumps.append(jumps[-1][jumps[-1]])
    one, other = np.where(np.greater(*levels[node_pairs.T]), node_pairs.T, node_pairs.T[::-1])
    lead = levels[one] - levels[other]
    for power, jump in enumerate(jumps):
        one = np.where(lead >> power & 1, jump[one], one)
    for jump in reversed(jumps):
        apart = jump[one] != jump[other]
        one, other = np.where(apart, jump[one], one), np.where(apart, jump[other], other)
    return int(levels[node_pairs].sum() - 2 * (levels[one] - (one != other)).sum())
