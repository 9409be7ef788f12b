"""A table with a header and a row per edge or route, as people and spreadsheets save it."""

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

from qnumdist.errors import InputError
from qnumdist.importing.account import ERROR_VALUE, Row, is_comment, is_filled, take, take_row
from qnumdist.importing.headings import COORDINATES, find_ends
from qnumdist.importing.named_columns import NamedColumns
from qnumdist.importing.network import Attributes, Edge, Network, heading_for, some, tidy, warn
from qnumdist.importing.numerals import is_numeric
from qnumdist.importing.readers.header import headings_in
from qnumdist.importing.units import squashed, words


def read_table(rows: Sequence[Row], delimiter: str, columns: NamedColumns, routes: bool) -> Network:
    """Read a table whose first row is its header."""
    header = take_row(rows[0][1], by_heading=True)
    names = headings_in(header, delimiter)
    # Each page of a long table may repeat the header.
    body = [row for row in rows[1:] if row[1] != header or not take_row(row[1], by_heading=True)]
    ends = columns.ends(names) or ()
    if body and ends and _holds_units(body[0][1], ends):
        units = [*take_row(body.pop(0)[1], by_heading=True), *[""] * len(names)]
        names = [_with_unit(name, unit.strip("()[]")) for name, unit in zip(names, units, strict=False)]
    counts = list(takewhile(lambda row: not routes and len(row[1]) == 1 and str(row[1][0]).isdecimal(), body))
    body = body[len(counts) :]
    while not names[-1]:
        names.pop()
    names = distinct(names, ends)
    body = _without_comments(body, ends)
    doubt_short_rows(body, len(names), delimiter)
    columns.seen |= dict.fromkeys(names)
    identity = columns.find("id", names, "id")
    usual = heading_for(names, *(("routeid",) if routes else ("linkid", "edgeid", "fibreid", "fiberid")))
    if not identity and usual and _are_distinct(body, names.index(usual)):
        identity = usual
    ways = [columns.find(key, names, key) for key in ("path", "links") if routes]
    edges = []
    for line, cells in body:
        if any(cell != "" for cell in cells[len(names) :]):
            raise InputError(
                f"line {line} has more cells than the header; quote values that hold the delimiter"
            )
        if any(_holds_rows(cell, delimiter, len(names)) for cell in cells if "\n" in str(cell)):
            raise InputError(
                f"line {line} ends a cell that holds other rows; look for a quote that is not closed"
            )
        row = record_of(names, cells)
        one, other = (node_name(take(row, names[at], name=True), line) for at in ends) if ends else ("", "")
        if not (one and other) and (one or other or not any(way in row for way in ways)):
            raise InputError(
                f"line {line} has no {'target' if one else 'source'}; fill it in or delete the line"
            )
        if (one.lower(), other.lower()) in (("source", "target"), ("from", "to")):
            raise InputError(f"line {line} is a second header; keep one table in a file")
        way = squashed(row.get("Type", ""))  # As in Gephi's tables.
        directed = way in ("directed", "undirected") and squashed(take(row, "Type")) == "directed"
        name = take(row, identity, name=True)
        edges.append(Edge((one, other), row, None if name is None else tidy(name), directed, line))
    check_counts(counts, edges)
    network = Network(edges, delimiter=delimiter)
    return network if routes else _with_places_of_ends(network, names)


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    lines = (text.split(delimiter) for text in cell.split("\n")[1:])
    return any(len(parts) >= max(3, width - 1) and any(map(is_numeric, parts)) for parts in lines)


def record_of(names: Sequence[str], cells: list[Any]) -> Attributes:
    """Take a row, as its filled cells by heading."""
    taken = take_row(cells, by_heading=True)
    return {name: cell for name, cell in zip(names, taken, strict=False) if is_filled(cell)}


def node_name(cell: Any, line: int) -> str:
    """The name in a cell that should hold a node. It is empty if the cell is."""
    name = "" if cell is None else tidy(cell)
    if "\n" in name:
        raise InputError(f"line {line}: a node's name runs over lines; look for a quote that is not closed")
    if ERROR_VALUE.fullmatch(name):
        raise InputError(f"line {line}: {name} is a spreadsheet's error value, and not a node; correct it")
    return name


def doubt_short_rows(rows: Sequence[Row], width: int, delimiter: str) -> None:
    """Warn of short rows: spaces cannot mark an empty cell, so their values may be in the wrong columns."""
    if " " in delimiter and (short := [line for line, cells in rows if len(cells) < width]):
        warn(f"these lines have fewer than {width} cells, and the last are taken as empty: {some(short)}")


def _with_places_of_ends(network: Network, names: Sequence[str]) -> Network:
    """Move columns such as source_lat and target_lat from the edges to their nodes."""
    columns = {}
    for axis in COORDINATES:
        found = [name for name in names if re.search(axis.names, squashed(name))]
        if not (sides := find_ends([re.sub(axis.names, "node", squashed(name)) for name in found])):
            return network
        columns[f"node {axis.key}"] = [found[side] for side in sides]
    for edge in network.edges:
        for side, end in enumerate(edge.ends):
            if not all(pair[side] in edge.attributes for pair in columns.values()):
                continue
            place = {axis: edge.attributes.pop(pair[side]) for axis, pair in columns.items()}
            if network.nodes.setdefault(end, place) == place:
                network.node_lines.setdefault(end, f"line {edge.line}")
            else:
                warn(f"line {edge.line} puts {end!r} elsewhere than {network.node_lines[end]}, which counts")
    return network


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


def distinct(names: list[str], ends: Sequence[int]) -> list[str]:
    """Give each column its own name. Only GNPy's sheets may repeat theirs, for the way back from Node Z."""
    found: dict[str, str] = {}
    for place, name in enumerate(names, start=1):
        if not squashed(name):
            name = f"column {place}"
        elif squashed(name) in found and ends and squashed(names[ends[1]]) == "nodez":
            name = f"west {name}"
        if squashed(name) in found:
            raise InputError(f"column {name!r} is repeated; rename or delete one")
        found[squashed(name)] = name
    return list(found.values())


def _without_comments(body: Sequence[Row], ends: Sequence[int]) -> list[Row]:
    """A row that starts with # is a comment, unless that is part of a name or an id, as in #12."""
    named = {cells[at] for _, cells in body for at in ends if 0 < at < len(cells)}
    marked = all(is_comment(cells) for _, cells in body)
    kept = []
    for line, cells in body:
        filled = any(cell != "" for cell in cells[1:])
        numbered = is_comment(cells) and 0 not in ends and re.fullmatch(r"#\d*", cells[0])
        if not is_comment(cells) or (filled and (marked or numbered or cells[0] in named)):
            kept.append((line, cells))
    return kept


def check_counts(rows: Sequence[Row], edges: Sequence[Edge]) -> None:
    """Lines of whole numbers above the edges should count the nodes and the edges, and not be an edge."""
    counts = [int(str(cell)[:18]) for _, cells in rows for cell in cells]
    nodes = {end for edge in edges for end in edge.ends}
    # A file that lists each fibre both ways may count either fibres or lines.
    fitting = any({*counts} <= {len(nodes), len(edges) * times} for times in (1, 2, 0.5))
    # Two counts could be an edge, if one is a node and neither is past the next node's number.
    pairs = [{*map(str, cells)} for _, cells in rows if len({*cells}) == len(cells) == 2]
    if not fitting or any(pair & nodes and max(counts) <= len(nodes) + 1 for pair in pairs):
        warn(
            f"the counts at the top ({some(counts)}) may not fit its {len(nodes)} nodes and {len(edges)} "
            "edges; is the file cut short, or is that line an edge that lacks a cell?"
        )
