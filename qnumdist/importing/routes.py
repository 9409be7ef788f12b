"""Routes at random, from a file's demands, or from a table."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import pairwise
from statistics import mean, stdev
from typing import Any

from qnumdist.errors import InputError, unknown
from qnumdist.formats.text import naming
from qnumdist.importing.account import take
from qnumdist.importing.columns import headings_of, in_known_units, read_columns, recognised
from qnumdist.importing.headings import ROUTE_QUANTITIES
from qnumdist.importing.named_columns import NamedColumns, flag
from qnumdist.importing.network import Demand, Network, Note, some, tidy
from qnumdist.importing.numerals import as_float
from qnumdist.importing.units import squashed, words
from qnumdist.measures.builtin import find_measure
from qnumdist.network.link import Link
from qnumdist.network.names import first_repeat
from qnumdist.network.random_routes import Measures, choose_pairs, draw_measures, lay_routes
from qnumdist.network.route import Route
from qnumdist.network.scenario import require_route_count
from qnumdist.network.shortest import MAX_CROSSINGS, require_room, shortest_paths

_SAMPLE = 40
_TEXT_COLUMNS = ("measure", "path", "links")
_COLUMNS = (*_TEXT_COLUMNS, *(quantity.key for quantity in ROUTE_QUANTITIES), "floor", "fidelity_floor")
_SEPARATORS = (r"->|=>|→|>", ";", r"\|", ",", r"\s[-–—]+\s", r"\s+", "[-–—]+", "/")


@dataclass(frozen=True)
class RouteOptions:
    """The values for routes that state none of their own."""

    measure: Measures
    min_fidelity: float | None
    seed: int


def random_routes(
    count: int, links: Sequence[Link], parts: Sequence[set[str]], options: RouteOptions, note: Note
) -> list[Route]:
    if count * max(map(len, parts)) > MAX_CROSSINGS:
        # Drawing millions of pairs takes long, and a few can show that they would be over the limit.
        hops = list(map(len, shortest_paths(links, choose_pairs(parts, _SAMPLE, _SAMPLE, 0))))
        if count * (mean(hops) - 4 * stdev(hops) / _SAMPLE**0.5) > MAX_CROSSINGS:
            require_room(round(count * mean(hops)), "about ")
    pairs = choose_pairs(parts, count, count, options.seed)
    if repeats := len(pairs) - len(set(pairs)):
        note(f"there are only {len(pairs) - repeats} connected pairs, so {repeats} routes repeat one")
    return lay_routes(links, pairs, options.measure, options.min_fidelity, options.seed)


def demanded_routes(
    demands: Sequence[Demand],
    links: Sequence[Link],
    parts: Sequence[set[str]],
    options: RouteOptions,
    note: Note,
) -> list[Route]:
    """A shortest route for each demand, whose weight is its volume."""
    if not demands:
        raise InputError("it has no demands; give --routes a number, all, or a table")
    require_route_count(len(demands))
    part_of = {node: place for place, part in enumerate(parts) for node in part}
    kept, empty, cut = [], 0, []
    for demand in demands:
        one, other = demand.ends
        volume = as_float(demand.volume)
        if volume is None or not volume >= 0:
            raise InputError(
                f"the demand from {one!r} to {other!r} is {demand.volume!r}; give a number from 0"
            )
        if volume == 0 or one == other:
            empty += 1
        elif part_of.get(one, -1) != part_of.get(other):
            cut.append(f"{one} – {other}")
        else:
            kept.append(replace(demand, volume=volume))
    if empty:
        note(f"{empty} demands have no volume or join a node to itself, and were dropped")
    if cut:
        note(f"{len(cut)} demands join nodes that are not connected, and were dropped: {some(cut)}")
    if not kept:
        raise InputError("no demand has a volume and joins two connected nodes; give other --routes")
    note(f"{len(kept)} routes are from the demands, each with its volume as its weight")
    pairs = [demand.ends for demand in kept]
    routes = lay_routes(links, pairs, options.measure, options.min_fidelity, options.seed)
    named = all(demand.id for demand in kept) and first_repeat(str(demand.id) for demand in kept) is None
    return [
        replace(route, id=str(demand.id) if named else route.id, weight=demand.volume)
        for route, demand in zip(routes, kept, strict=True)
    ]


def listed_routes(
    table: Network, links: Sequence[Link], options: RouteOptions, columns: NamedColumns
) -> list[Route]:
    """A route for each row. The options fill the empty cells."""
    if not table.edges:
        raise InputError("it has a header but no routes; add a row")
    records = [row.attributes for row in table.edges]
    present = headings_of(records)
    headings = in_known_units(recognised(records, ROUTE_QUANTITIES, columns))
    measure, path, crossed = (columns.find(name, present, name) for name in _TEXT_COLUMNS)
    used = {measure, path, crossed, *(heading.text for heading in headings)}
    spellings = {squashed(name): name for name in _COLUMNS if name not in columns}
    for text in present:
        close = [spellings[each] for each in get_close_matches(squashed(text), spellings, 1, cutoff=0.8)]
        if close and text not in used:
            mend = f"If so, give {flag(close[0], text)}; else rename it"
            raise InputError(f"unknown column {text!r}; did you mean {close[0]!r}? {mend}")
    readings = read_columns(records, headings, lambda at: f"line {table.edges[at].line}", table.delimiter)
    drawn = draw_measures(options.measure, len(records), options.seed)
    own, ways = {each.name: each for each in drawn}, _Ways(links)
    routes: list[Route] = []
    for row, found, usual in zip(table.edges, readings, drawn, strict=True):
        with naming(f"line {row.line}"):
            keys: dict[str, Any] = {"measure": usual, "min_fidelity": options.min_fidelity}
            keys |= {key: reading.value for key, reading in found.items()}
            if all(row.ends):
                keys["source"], keys["target"] = row.ends
            if name := str(take(row.attributes, measure) or ""):
                keys["measure"] = own.get(name) or find_measure("-".join(words(name)))
            if crossed in row.attributes:
                keys["links"] = _split(str(take(row.attributes, crossed, name=True)), ways.ids, "link")
            if path in row.attributes:
                keys = ways.along(str(take(row.attributes, path)), keys)
            routes.append(Route(row.id or str(len(routes) + 1), **keys))
    return routes


class _Ways:
    def __init__(self, links: Sequence[Link]) -> None:
        self.ids = {str(link.id) for link in links}
        self.nodes = {str(node) for link in links for node in link.nodes or ()}
        ranked = sorted(links, key=lambda link: (link.length_km or 0, -link.effective_rate_constant))
        self.shortest = {frozenset(link.nodes or ()): link.id for link in reversed(ranked)}

    def along(self, text: str, keys: dict[str, Any]) -> dict[str, Any]:
        """Add a path's links to these keys, the shortest of parallel ones. `Route` refuses a wrong path."""
        path = _split(text, self.nodes, "node")
        hops = [self.shortest.get(frozenset(pair)) for pair in pairwise(path)]
        ends = {"source": path[0], "target": path[-1]}
        sound = hops and None not in hops and "links" not in keys and ends | keys == keys | ends
        return keys | ends | {"links": hops} if sound else keys | {"path": path}


def _split(text: str, known: Collection[str], kind: str) -> list[str]:
    """Split a list at the first separator that leaves only known names. Names may hold spaces."""
    text = tidy(text)
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1]
    tries = [[name.strip(" '\"") for name in re.split(separator, text)] for separator in _SEPARATORS]
    joined, pieces = [], text.split()
    while pieces:
        count = next((n for n in range(min(len(pieces), 8), 0, -1) if " ".join(pieces[:n]) in known), 1)
        joined.append(" ".join(pieces[:count]))
        del pieces[:count]
    tries.append(joined)
    for names in tries:
        if names and all(name in known for name in names):
            return names
    best = max(tries, key=lambda names: sum(name in known for name in names))
    raise InputError(unknown(kind, next(name for name in best if name not in known), sorted(known)))
