"""Shortest paths between pairs of nodes."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from qnumdist.errors import InputError
from qnumdist.network.link import Link
from qnumdist.network.names import Name

MAX_CROSSINGS = 200_000_000
# Added to every length, so that of two equally long paths the one with fewer links wins.
_HOP_KM = 1e-7
_Wanted = dict[int, list[tuple[int, int]]]
"""By source: each pair's position, and its target."""


def shortest_paths(links: Collection[Link], pairs: Sequence[tuple[str, str]]) -> list[tuple[Name, ...]]:
    """Link ids from each source to its target, or () where there is no way.

    Paths are shortest in km if every link has a length, else in hops. Ties go to fewer hops and
    then by node name, so the order of the links does not matter.
    """
    paths: list[tuple[Name, ...]] = [()] * len(pairs)
    if not pairs or not (links := [link for link in links if link.nodes]):
        return paths
    names = sorted({str(node) for link in links for node in link.nodes or ()})
    nodes: dict[Name, int] = {name: index for index, name in enumerate(names)}
    wanted: _Wanted = defaultdict(list)
    for position, (source, target) in enumerate(pairs):
        if source in nodes and target in nodes:
            wanted[nodes[source]].append((position, nodes[target]))
    costs, best = _cheapest_edges(links, nodes)
    crossings = 0
    for position, way in _ways(costs, wanted):
        paths[position] = tuple([best[one][other] for one, other in pairwise(way)])
        require_room(crossings := crossings + len(paths[position]))
    return paths


def require_room(crossings: int) -> None:
    if crossings > MAX_CROSSINGS:
        raise InputError(f"the routes cross over {MAX_CROSSINGS:,} links in all, the limit; use fewer routes")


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

    search: Any = csgraph.dijkstra
    count, parts = csgraph.connected_components(costs)
    if costs.nnz // 2 > len(parts) - count:
        for source, targets in wanted.items():
            before = search(costs, indices=source, return_predecessors=True)[1].tolist()
            for position, node in targets:
                way = [node]
                while (node := before[node]) >= 0:
                    way.append(node)
                yield position, way[::-1]
        return
    roots = np.unique(parts, return_index=True)[1]
    found = search(costs, indices=roots, return_predecessors=True, unweighted=True, min_only=True)
    levels, parents = found[0].tolist(), found[1].tolist()
    for source, targets in wanted.items():
        for position, target in targets:
            if parts[source] == parts[target]:
                up, down = [source], [target]
                while up[-1] != down[-1]:
                    deeper = up if levels[up[-1]] >= levels[down[-1]] else down
                    deeper.append(parents[deeper[-1]])
                yield position, up + down[-2::-1]
