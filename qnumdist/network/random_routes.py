"""Chooses who talks to whom on a network, and lays the routes."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate
from math import comb, isqrt
from random import Random

from qnumdist.errors import InputError, whole_number
from qnumdist.measures.builtin import find_measure
from qnumdist.measures.measure import Measure
from qnumdist.network.link import Link
from qnumdist.network.route import Route
from qnumdist.network.scenario import require_route_count
from qnumdist.network.shortest import shortest_paths

NodePair = tuple[str, str]
Measures = str | Measure | Iterable[str | Measure]


def choose_pairs(
    groups: Iterable[Iterable[str]], count: int | str | None, usual: int, seed: int
) -> list[NodePair]:
    """`count` random pairs, each within one group, or "all"; None asks for up to `usual`.

    No pair comes twice until every pair has come once. The order of the groups and nodes does not matter.
    """
    ordered = sorted(members for group in groups if len(members := sorted(group)) > 1)
    ends = list(accumulate(comb(len(group), 2) for group in ordered))
    if not ends:
        raise InputError("no two nodes are connected, so there can be no routes; add links")
    total = ends[-1]
    wanted = route_count(count, usual, total)
    random = Random(f"{whole_number('seed', seed, 0, 2**63 - 1)}/pairs")
    numbers = [*range(total)] * (wanted // total) if wanted >= total else []
    node_pairs = []
    for number in numbers + random.sample(range(total), wanted % total):
        group = bisect_right(ends, number)
        number -= ends[group - 1] if group else 0
        later = (1 + isqrt(1 + 8 * number)) // 2
        node_pairs.append((ordered[group][number - comb(later, 2)], ordered[group][later]))
    return node_pairs


def route_count(count: int | str | None, usual: int, node_pairs: int) -> int:
    """How many routes `count` asks for among so many pairs, unless that is over the limit."""
    if isinstance(count, str) and count != "all":
        raise InputError(f"routes is {count!r}; give a whole number or 'all'")
    wanted = node_pairs if count == "all" else min(usual, node_pairs) if count is None else count
    require_route_count(wanted := whole_number("routes", wanted, 1, 10**18))
    return wanted


def draw_measures(measure: Measures, count: int, seed: int) -> list[Measure]:
    """One measure per route, drawn evenly from a mix. Name a measure twice to double its share."""
    mix = [find_measure(each) for each in ([measure] if isinstance(measure, str | Measure) else measure)]
    if not mix:
        raise InputError("the list of measures is empty; name at least one")
    return Random(f"{seed}/measures").choices(mix, k=count)


def lay_routes(
    links: Sequence[Link],
    node_pairs: Sequence[NodePair],
    measure: Measures,
    min_fidelity: float | None,
    seed: int,
) -> list[Route]:
    """A shortest route for each pair, with ids from "1"."""
    rows = zip(
        node_pairs,
        shortest_paths(links, node_pairs),
        draw_measures(measure, len(node_pairs), seed),
        strict=True,
    )
    return [
        Route(str(number), path, source=source, target=target, measure=own_measure, min_fidelity=min_fidelity)
        for number, ((source, target), path, own_measure) in enumerate(rows, start=1)
    ]
