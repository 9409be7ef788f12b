"""From the entries of a square matrix, which are lengths or ones, to edges."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from qnumdist.errors import InputError
from qnumdist.importing.headings import SUM, as_quantity
from qnumdist.importing.network import Edge, Network, some, tidy, warn

Entries = Mapping[tuple[int, int], Any]
"""A matrix's entries by row and column, without those that mean no link."""


def from_entries(
    entries: Entries, names: Sequence[object], title: str = "", lines: Sequence[int] = ()
) -> Network:
    """Make one edge of an entry and its mirror image. The matrix's `title` may end in a unit."""
    diagonal = {row: value for (row, column), value in entries.items() if row == column}
    for row in (row for row in diagonal if SUM.fullmatch(str(names[row]))):
        raise InputError(
            f"line {lines[row]}: {names[row]!r} is a sum and not a node; delete its row and column"
        )
    entries = {place: value for place, value in entries.items() if place[0] != place[1]}
    entries = _without_stand_ins(entries)
    unweighted = all(magnitude(value) == 1 for value in set(entries.values()))
    heading = heading_in(title)
    edges, one_way = [], set()
    for (row, column), value in entries.items():
        mirror = entries.get((column, row))
        differs = mirror is not None and mirror != value
        if mirror is None:
            one_way.add(row < column)
        if row < column or mirror is None or differs:
            ends = tidy(names[row]), tidy(names[column])
            attributes = {} if unweighted else {heading: value}
            edges.append(Edge(ends, attributes, directed=differs, line=lines[row] if lines else None))
    kind = "adjacency" if unweighted else "lengths"
    notes = [f"it is read as a matrix of {kind}, with nodes {some(names[:4], 3)}"]
    if diagonal:
        # A node that alone lies at a distance from itself is likely to be a row and column of sums.
        tell = notes.append if unweighted or len(diagonal) == len(names) else warn
        tell(f"the diagonal is not used, though it has entries for {some(names[row] for row in diagonal)}")
    if len(one_way) == 2 or (one_way and len(edges) < len(entries)):
        notes.append("the matrix is not symmetric; an entry in either direction makes a link")
    if len(names) > 3 and len(edges) >= len(names) * (len(names) - 1) / 2:
        notes.append("every pair of nodes has an entry, and so a link; write 0 where no fibre runs")
    return Network(edges, {tidy(name): {} for name in names} if lines else {}, notes=notes)


def heading_in(title: str) -> str:
    """A heading for the lengths, with the unit that a corner or a variable's name ends in."""
    stated = as_quantity(title)
    unit = stated.unit.name if stated.unit else stated.rest if stated.has_unknown_unit else ""
    return f"length ({unit})" if unit else "length"


def magnitude(value: Any) -> float:
    try:
        return 1 if str(value).lower() == "true" else float(str(value).replace(",", "."))
    except ValueError:
        return 0


def _without_stand_ins(entries: Entries) -> Entries:
    """Drop entries such as 9999 or 1e9, which programs that lack infinity write for no link."""
    *_, second, largest = [1, 1, *sorted({magnitude(value) for value in set(entries.values())})]
    digits = f"{largest:.0f}"
    nines = re.fullmatch("9{3,}", digits) and largest > 3 * second
    if len(set(entries.values())) < 2 or not (
        nines or largest >= 1e9 or (re.fullmatch("10{5,}", digits) and largest > 100 * second)
    ):
        return entries
    warn(f"entries of {largest:g} are taken to mean no link")
    return {place: value for place, value in entries.items() if magnitude(value) != largest}
