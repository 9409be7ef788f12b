"""Finds the edges that are the two directions of one fibre."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Sequence

from qnumdist.importing.network import Edge, Network, some, warn

_ALIKE = 0.1  # The two directions of a fibre differ in length by less than this share.


def opposites(
    network: Network, lengths: Sequence[float | None], rows: Callable[[int], Hashable]
) -> dict[int, int]:
    """Map an edge's place in the file to that of the later edge which is its way back.

    A file may list each fibre both ways without saying that it is directed. That shows where most
    fibres have a way back of about their length, or where a table repeats a row with its ends swapped.
    `rows` gives all that an edge states, but for its ends.
    """
    edges = network.edges
    directed = [at for at, edge in enumerate(edges) if edge.directed]
    listed = {edge.ends for edge in edges}
    if not any(ends[::-1] in listed for ends in listed):
        return {}
    places = directed or range(len(edges))
    equal = _match(edges, places, lengths.__getitem__)
    matched = {*equal, *equal.values()}
    unequal = _match(edges, (at for at in places if at not in matched), lambda at: None)
    if directed:
        return equal | unequal
    apart = {
        at: back
        for at, back in unequal.items()
        if not math.isclose(lengths[at] or 0, lengths[back] or 0, rel_tol=_ALIKE)
    }
    alike = {at: back for at, back in (equal | unequal).items() if at not in apart}
    if len(alike) > max(len(edges) - 2 * len(alike) - len(apart), 1):
        found = alike
    elif equal and network.delimiter is not None:
        found = _match(edges, places, rows)
    else:
        return {}
    if found and apart:
        fibres = some(edges[at] for at in apart)
        warn(f"these are listed both ways with unlike lengths, and are taken for two fibres each: {fibres}")
    return found


def _match(
    edges: Sequence[Edge], places: Iterable[int], likeness: Callable[[int], Hashable]
) -> dict[int, int]:
    """Each edge is matched with the first later one that runs the other way and has the same likeness."""
    found = {}
    waiting: dict[Hashable, deque[int]] = defaultdict(deque)
    for at in places:
        if earlier := waiting.get((edges[at].ends[::-1], likeness(at))):
            found[earlier.popleft()] = at
        else:
            waiting[edges[at].ends, likeness(at)].append(at)
    return found
