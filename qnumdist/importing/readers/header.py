"""Finds a table's header, or says which headings it saw and how to name the two ends."""

import re
from collections.abc import Sequence
from itertools import combinations
from statistics import median_low
from typing import Any

from qnumdist.errors import InputError
from qnumdist.importing.account import Row, is_comment
from qnumdist.importing.headings import (
    LENGTH,
    LINK_QUANTITIES,
    NODE_QUANTITIES,
    QUANTITIES,
    ROUTE_QUANTITIES,
    understand,
)
from qnumdist.importing.named_columns import NamedColumns, flag
from qnumdist.importing.network import listed
from qnumdist.importing.numerals import is_numeric
from qnumdist.importing.units import squashed, words

HEADER_WITHIN = 100
NODE_LIST = "that is a list of nodes; give a table of fibres instead, with the headings source and target"
_WIDEST = 300
_FIGURE = re.compile(r"[-+.]?\d[\d.,e+-]*\W*\w{0,2}")  # As in 20 or 20 km, but not "1st site".
_AXES = ("x|long?|lng|longitude|easting", "y|lat|latitude|northing")


def find_header(rows: Sequence[Row], delimiter: str, columns: NamedColumns, routes: bool) -> int | None:
    """The header's place among the rows, below any title. It may be written as a comment."""
    for place, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
        names = headings_in(cells[:_WIDEST], delimiter)
        below = [row for _, row in rows[place + 1 : place + HEADER_WITHIN] if row != cells]
        below = [row for row in below if not is_comment(row)] or below
        widest = max(map(len, below), default=len(names))
        # Split at its spaces, a remark such as "from Delft to Leiden" has the words of a header.
        remark = " " in delimiter and (widest != len(names) if is_comment(cells) else widest < len(names))
        if remark or widest < 2 <= len(names):
            continue
        if routes and any(columns.find(key, names, key) for key in ("path", "links")):
            return place
        if (ends := columns.ends(names)) and (
            columns.find("source", names) or not _is_data(names, ends, below)
        ):
            return place
    return None


def _is_data(names: Sequence[str], ends: tuple[int, int], below: Sequence[Sequence[Any]]) -> bool:
    """Whether a seeming header is really an edge, since nodes may be called A and B, or node1 and node2."""
    if squashed(names[ends[0]]) in ("source", "from", "src"):
        return len(names) == 3 and is_numeric(names[2])
    if len(names) > 2:
        return any(re.match(r"[-+.]?\d|\{|n/?an?$", name, re.IGNORECASE) for name in names[:4])
    if any(cell in names for row in below for cell in row):
        return True
    return len(names[0]) == 1 and not (below and is_numeric(below[0][0]))


def headings_in(cells: Sequence[Any], delimiter: str) -> list[str]:
    names = [" ".join(str(cell).split()) for cell in cells]
    if is_comment(cells) and (delimiter == " " or names[0].strip("#%/")):
        names[0] = names[0].lstrip("#%/ ").rpartition(": ")[2]
        while delimiter == " " and names and (not names[0] or names[0].endswith(":")):
            del names[0]
    return [name.rstrip(",") for name in names]


def no_ends(rows: Sequence[Row], otherwise: str) -> InputError:
    """The refusal of rows whose ends were not found. It lists the headings, if a row can be the header."""
    sample = [(line, [str(cell) for cell in cells[:_WIDEST]]) for line, cells in rows[:HEADER_WITHIN]]
    widths = [len(cells) - cells.count("") for _, cells in sample]
    for place, (line, cells) in enumerate(sample[:-1]):
        names, below = (
            [cell for cell in cells if cell],
            [row for _, row in sample[place + 1 :] if row != cells],
        )
        if len(names) < max(2, median_low(widths[place + 1 :]) - 1) or any(map(_FIGURE.fullmatch, names)):
            continue
        values = {
            name: {row[at] for row in below if row[at:]} - {""} for at, name in enumerate(cells) if name
        }
        if any(name in column for name in names for column in values.values()):
            break  # Its words come again below, so they are nodes.
        if below[1:] and widths[place + 1] > len(names) and not any(map(is_numeric, below[0])):
            continue  # It is a title, or names groups of columns.
        others = [name for name in names if not is_no_end(name)]
        pairs = [pair for pair in combinations(others, 2) if values[pair[0]] & values[pair[1]]]
        if len(others) == 2 and any(understand(name, LINK_QUANTITIES + ROUTE_QUANTITIES) for name in names):
            pairs = [(others[0], others[1])]
        found = f"line {line} has the headings {listed(names)}"
        if is_node_header(names):
            return InputError(f"{found}, so {NODE_LIST}")
        # Headings are suggested only where no others could be meant.
        ends = pairs[0] if len(pairs) == 1 else ("HEADING", "HEADING")
        return InputError(
            f"{found}, and it is not clear which hold the two ends; "
            f"name them, as in {flag('source', ends[0])} {flag('target', ends[1])}"
        )
    return InputError(otherwise)


def is_no_end(heading: str) -> bool:
    """Whether a heading is that of a quantity or of a row's number, and so not that of a node."""
    known = understand(heading, QUANTITIES)
    return bool(known and not known.vague) or bool(re.fullmatch(r"id|no|nr|index|.+km", squashed(heading)))


def is_node_header(names: Sequence[str]) -> bool:
    """Whether the headings have one pair of coordinates and no length, or a name and a node's hardware."""
    axes = [axis for name in names for axis in _AXES if re.search(rf"\b({axis})\b", " ".join(words(name)))]
    if sorted(axes) == sorted(_AXES):
        return not any(understand(name, [LENGTH]) for name in names)
    return bool(understand(names[-1], NODE_QUANTITIES)) and (len(names) == 2 or squashed(names[0]) == "name")
