"""A table with a header and a row per edge or route, as people and spreadsheets save it."""

import re
from collections.abc import Sequence
from typing import Any

from qnumdist.errors import InputError
from qnumdist.importing.headings import find_ends
from qnumdist.importing.network import Attributes, Edge, Network, heading_for, some, tidy
from qnumdist.importing.numerals import is_numeric
from qnumdist.importing.units import squashed, words

HEADER_WITHIN = 100
Row = tuple[int, list[Any]]
"""A line's number and its cells: text, or numbers from a workbook. An empty cell is ""."""
_WIDEST = 300
_COMMENT = re.compile(r"#|%|//")


def is_comment(cells: Sequence[Any]) -> bool:
    return isinstance(cells[0], str) and bool(_COMMENT.match(cells[0]))


def find_header(rows: Sequence[Row], delimiter: str, routes: bool) -> int | None:
    """Its place among the rows, below any title. It may be written as a comment."""
    for place, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
        names = _headings(cells[:_WIDEST], delimiter)
        below = [row for _, row in rows[place + 1 : place + HEADER_WITHIN] if row != cells]
        below = [row for row in below if not is_comment(row)] or below
        widest = max(map(len, below), default=len(names))
        # Split at its spaces, a remark such as "from Delft to Leiden" has the words of a header.
        remark = " " in delimiter and (widest != len(names) if is_comment(cells) else widest < len(names))
        if remark or widest < 2 <= len(names):
            continue
        if routes and heading_for(names, "path", "links"):
            return place
        if (ends := find_ends(names)) and not _is_data(names, ends, below):
            return place
    return None


def _is_data(names: Sequence[str], ends: tuple[int, int], below: Sequence[Sequence[Any]]) -> bool:
    """Nodes may well be called A and B, or node1 and node2."""
    if squashed(names[ends[0]]) in ("source", "from", "src"):
        return len(names) == 3 and is_numeric(names[2])
    if len(names) > 2:
        return any(re.match(r"[-+.]?\d|\{|n/?an?$", name, re.IGNORECASE) for name in names[:4])
    if any(cell in names for row in below for cell in row):
        return True
    return len(names[0]) == 1 and not (below and is_numeric(below[0][0]))


def _headings(cells: Sequence[Any], delimiter: str) -> list[str]:
    names = [" ".join(str(cell).split()) for cell in cells]
    if is_comment(cells) and (delimiter == " " or names[0].strip("#%/")):
        names[0] = names[0].lstrip("#%/ ").rpartition(": ")[2]
        while delimiter == " " and names and (not names[0] or names[0].endswith(":")):
            del names[0]
    return [name.rstrip(",") for name in names]


def read_table(rows: Sequence[Row], delimiter: str, routes: bool) -> Network:
    """The first row is the header."""
    names = _headings(rows[0][1], delimiter)
    body = [row for row in rows[1:] if row[1] != rows[0][1]]
    ends = find_ends(names) or ()
    if body and ends and _holds_units(body[0][1], ends):
        units = [*body.pop(0)[1], *[""] * len(names)]
        names = [_with_unit(name, unit.strip("()[]")) for name, unit in zip(names, units, strict=False)]
    while body and not routes and len(body[0][1]) == 1 and is_numeric(body[0][1][0]):
        del body[0]  # A count of nodes or of edges.
    names = _distinct(names, ends)
    body, notes = _without_comments(body, ends)
    identity = heading_for(
        names, "id", *(("routeid",) if routes else ("linkid", "edgeid", "fibreid", "fiberid"))
    )
    if identity and squashed(identity) != "id" and not _are_distinct(body, names.index(identity)):
        identity = None
    edges = []
    for line, cells in body:
        if any(cell != "" for cell in cells[len(names) :]):
            raise InputError(
                f"line {line} has more cells than the header; quote values that hold the delimiter"
            )
        row = {name: cell for name, cell in zip(names, cells, strict=False) if cell != ""}
        one, other = (tidy(row.pop(names[at], "")) for at in ends) if ends else ("", "")
        if "\n" in one + other:
            raise InputError(
                f"line {line}: a node's name runs over lines; look for a quote that is not closed"
            )
        if not (one and other) and (one or other or not routes or not heading_for(row, "path", "links")):
            raise InputError(
                f"line {line} has no {'target' if one else 'source'}; fill it in or delete the line"
            )
        directed = squashed(row.get("Type", "")) == "directed"  # As in Gephi's tables.
        edges.append(Edge((one, other), row, tidy(row.pop(identity or "", "")) or None, directed, line))
    return Network(edges, {} if routes else _places_of_ends(edges, names), notes=notes, delimiter=delimiter)


def _places_of_ends(edges: Sequence[Edge], names: Sequence[str]) -> dict[str, Attributes]:
    """Move columns such as source_lat and target_lat from the edges to their nodes."""
    columns = {}
    for axis, pattern in (("latitude", "latitude|lat"), ("longitude", "longitude|long?|lng")):
        found = [name for name in names if re.search(pattern, squashed(name))]
        if not (sides := find_ends([re.sub(pattern, "node", squashed(name)) for name in found])):
            return {}
        columns[axis] = [found[side] for side in sides]
    nodes: dict[str, Attributes] = {}
    for edge in edges:
        for side, end in enumerate(edge.ends):
            place = {axis: edge.attributes.pop(pair[side], None) for axis, pair in columns.items()}
            if None not in place.values():
                nodes.setdefault(end, place)
    return nodes


def _holds_units(cells: Sequence[Any], ends: Sequence[int]) -> bool:
    blank = all(at >= len(cells) or cells[at] in ("", "-") for at in ends)
    return (
        blank
        and not is_comment(cells)
        and all(isinstance(cell, str) and len(cell) < 12 and not re.search("[02-9]", cell) for cell in cells)
    )


def _with_unit(name: str, unit: str) -> str:
    return name if not words(unit) or words(name)[-len(words(unit)) :] == words(unit) else f"{name} ({unit})"


def _are_distinct(body: Sequence[Row], column: int) -> bool:
    return len({cells[column] for _, cells in body if column < len(cells)}) == len(body)


def _distinct(names: list[str], ends: Sequence[int]) -> list[str]:
    """GNPy's sheets, whose ends are Node A and Node Z, repeat their columns for the way back."""
    while not names[-1]:
        names.pop()
    distinct: dict[str, str] = {}
    for place, name in enumerate(names, start=1):
        if not squashed(name):
            name = f"column {place}"
        elif squashed(name) in distinct and ends and squashed(names[ends[1]]) == "nodez":
            name = f"west {name}"
        if squashed(name) in distinct:
            raise InputError(f"column {name!r} is repeated; keep one")
        distinct[squashed(name)] = name
    return list(distinct.values())


def _without_comments(body: Sequence[Row], ends: Sequence[int]) -> tuple[list[Row], list[str]]:
    """A row that starts with # is a comment, unless that is part of a name or an id, as in #12."""
    named = {cells[at] for _, cells in body for at in ends if 0 < at < len(cells)}
    marked = all(is_comment(cells) for _, cells in body)
    kept, skipped = [], []
    for line, cells in body:
        filled = any(cell != "" for cell in cells[1:])
        numbered = is_comment(cells) and 0 not in ends and re.fullmatch(r"#\d*", cells[0])
        if not is_comment(cells) or (filled and (marked or numbered or cells[0] in named)):
            kept.append((line, cells))
        elif any(map(is_numeric, cells[1:])):
            skipped.append(line)
    return kept, [f"these lines are taken for comments: {some(skipped)}"] if skipped else []
