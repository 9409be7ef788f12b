"""Finds the edges that are the two directions of one fibre."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Mapping, Sequence

from qnumdist.importing.account import take
from qnumdist.importing.headings import LENGTH
from qnumdist.importing.network import Edge, Network, some, warn

_ALIKE = 0.1  # The two directions of a fibre differ in length by less than this share.


def opposites(network: Network, stated: Sequence[Mapping[str, float | str]]) -> dict[int, int]:
    """Map an edge's place in the file to that of the later edge which is its way back.

    A file may list each fibre both ways without saying that it is directed. That shows where most
    fibres have a way back of about their length, or where a table repeats a row with its ends swapped.
    An id alone does not show two fibres, since such files often give each direction its own.
    `stated` has each edge's length and hardware, by key.
    """
    edges = network.edges
    multigraph = str(take(network.attributes, "multigraph")).lower() in ("1", "true")
    directed = [at for at, edge in enumerate(edges) if edge.directed]
    listed = {edge.ends for edge in edges}
    if (multigraph and not directed) or not any(ends[::-1] in listed for ends in listed):
        return {}

    def values(at: int) -> Hashable:
        return frozenset(stated[at].items())

    def length(at: int) -> float:
        return float(stated[at].get(LENGTH.key, 0))

    def differ(at: int, back: int) -> bool:
        hardware = (stated[at].keys() & stated[back].keys()) - {LENGTH.key}
        return any(stated[at][key] != stated[back][key] for key in hardware)

    pairs = _match(edges, directed or range(len(edges)), values, length, lambda at: None)
    if directed:
        return pairs
    alike = {at: back for at, back in pairs.items() if math.isclose(length(at), length(back), rel_tol=_ALIKE)}
    both_ways = len(alike) > max(len(edges) - len(alike) - len(pairs), 1)
    found = {at: back for at, back in alike.items() if both_ways and not differ(at, back)}
    if not both_ways and network.delimiter is not None:
        found = _match(
            edges, range(len(edges)), lambda at: (values(at), edges[at].id, str(edges[at].attributes))
        )
    if (both_ways or found) and (apart := [edges[at] for at in pairs if at not in found]):
        warn(f"these are listed both ways, but differ, and so are taken for two fibres each: {some(apart)}")
    return found


def _match(
    edges: Sequence[Edge], places: Sequence[int], *likenesses: Callable[[int], Hashable]
) -> dict[int, int]:
    """Match each edge with the first later one that runs the other way, by each likeness in turn."""
    found: dict[int, int] = {}
    for likeness in likenesses:
        matched = {*found, *found.values()}
        waiting: dict[Hashable, deque[int]] = defaultdict(deque)
        for at in (at for at in places if at not in matched):
            if earlier := waiting.get((edges[at].ends[::-1], likeness(at))):
                found[earlier.popleft()] = at
            else:
                waiting[edges[at].ends, likeness(at)].append(at)
    return found
