"""A list of edges with no header: two nodes a line, and perhaps a length or NetworkX's attributes."""

import ast
import re
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

from qnumdist.errors import InputError
from qnumdist.importing.account import Row, as_name, take_row
from qnumdist.importing.headings import LENGTH, understand
from qnumdist.importing.network import Attributes, Edge, Network, warn
from qnumdist.importing.numerals import is_missing, is_numeric
from qnumdist.importing.readers.header import NODE_LIST, is_no_end, is_node_header, no_ends
from qnumdist.importing.readers.table import check_counts, doubt_short_rows, node_name

_MEND = "add a header, such as source,target,length_km (a matrix must be square)"


def read_edge_list(rows: Sequence[Row], delimiter: str, heading: str = "length") -> Network:
    for _, cells in rows:
        cells[:2] = map(as_name, cells[:2])
    whole, rows = rows, [(line, _trimmed(cells)) for line, cells in rows]
    width = 3 if any(len(cells) == 3 and _is_value(cells[2]) for _, cells in rows) else 2
    start = next((place for place in range(len(rows)) if _opens(rows, place, width)), None)
    if start is None:
        raise no_ends(rows, f"no header found, and no line is two nodes and perhaps a length; {_MEND}")
    body = rows[start:]
    counts = [row for row in rows[:start] if all(str(cell).isdecimal() for cell in row[1])]
    header = _header([row for row in rows[:start] if row not in counts], width)
    names = [str(cell) for cell in header[1]] if header else []
    if header and (is_node_header(names) or any(map(is_no_end, names[:2]))):
        raise no_ends(rows, f"line {header[0]} does not name two ends; {_MEND}")
    for place, (_, cells) in enumerate(whole):
        if place >= start or rows[place] in (*counts, header):
            take_row(cells, by_heading=place < start)
    edges: list[Edge] = []
    for line, cells in body:
        # Among numbered nodes, lines of several widths are more likely each a node and its neighbours.
        fits = len(cells) == width or (len(cells) == 2 and not all(map(is_numeric, cells)))
        ends = [_node(cell, line) for cell in cells[:2]]
        if not fits or not all(ends) or not all(map(_is_value, cells[2:])):
            cause = f"line {line} is not two nodes and perhaps a length"
            if edges and names:
                raise InputError(f"{cause}; correct it")
            raise no_ends(rows, f"no header found, and {cause}; {_MEND}")
        attributes = _attributes(cells[2], names[2] if names else heading, line) if cells[2:] else {}
        edges.append(Edge((ends[0], ends[1]), attributes, line=line))
    if width == 2 and all(is_numeric(cells[1]) and not is_numeric(cells[0]) for _, cells in body[1:] or body):
        raise no_ends(rows, f"no header found, and its lines are a name and a number, not two nodes; {_MEND}")
    of_lengths = bool(names and understand(names[2], [LENGTH]))
    if width == 3 and not of_lengths:
        _doubt_listed_nodes(edges, bool(names))
    notes = [f"line {line} is taken for a count of nodes or edges" for line, _ in counts]
    if header:
        notes.append(f"columns {names[0]!r} and {names[1]!r} are taken for the two ends")
        if not of_lengths:
            warn(f"line {header[0]} is taken for a header; if it is a title, start it with #")
    elif any(is_numeric(cells[-1]) for _, cells in body if cells[2:]):
        notes.append("there is no header, so each line is read as two nodes and a length")
    doubt_short_rows(body, width, delimiter)
    check_counts(counts, edges)
    return Network(edges, notes=notes, delimiter=delimiter)


def _doubt_listed_nodes(edges: Sequence[Edge], has_header: bool) -> None:
    """The first lines may list nodes with their positions, or else spurs, if later lines join them up."""
    starts = {edge.ends[0] for edge in edges}
    block = list(takewhile(lambda edge: edge.ends[1] not in starts and is_numeric(edge.ends[1]), edges))
    names, numbers = ({edge.ends[side] for edge in block} for side in (0, 1))
    worded, rest = not any(map(is_numeric, names)), edges[len(block) :]
    distinct = len(names) == len(block) and len(numbers) > max(1, len(block) / 2)
    if distinct and (len(block) > 2 or has_header or worded) and all({*edge.ends} <= names for edge in rest):
        cause = f"lines {block[0].line} to {block[-1].line} each have a new name and two numbers"
        if not rest or (worded and rest[0].line != (block[-1].line or 0) + 1):
            raise InputError(f"{cause}, so {NODE_LIST}")
        warn(f"{cause}, and are read as edges; if they list nodes, delete them, and else add a header")


def _node(cell: Any, line: int) -> str:
    """A node's name, or "" for a cell such as a coordinate or "A:". NumPy writes node 1 as 1.000e+00."""
    name = node_name(cell, line)
    if re.fullmatch(r"[-+]?\d+\.\d+(e[-+]?\d\d?)?", name):
        return str(int(float(name))) if float(name).is_integer() else ""
    return "" if re.search(r"^[(\[]|:$", name) else name


def _trimmed(cells: list[Any]) -> list[Any]:
    return cells[: max(at for at, cell in enumerate(cells, start=1) if cell != "")]


def _is_value(cell: Any) -> bool:
    return is_numeric(cell) or is_missing(cell) or str(cell).startswith("{")


def _opens(rows: Sequence[Row], place: int, width: int) -> bool:
    """Whether the edges start here, and this is not a title or a line of counts."""
    cells = rows[place][1]
    if len(cells) == 1 or place > 20:
        return len(cells) > 1
    rest = [row for _, row in rows[place + 1 :]]
    nodes = {str(node) for row in rest for node in row[:2]}
    if all(str(cell).isdecimal() for cell in cells):
        # A line of counts is "nodes edges", or Matrix Market's "rows columns entries".
        counts = str(cells[-1]) == str(len(rest)) and len(nodes) <= int(str(cells[0])[:18])
        if counts and len({*cells[:-1]}) == 1 and len(cells) <= 3:
            return False
        return len(cells) >= width
    if len(cells) == 2:
        counted = re.search("node|vert|edge|link|arc", str(cells).lower()) and any(map(is_numeric, cells))
        return not counted and (width == 2 or any(str(cell) in nodes for cell in cells))
    return _is_value(cells[-1]) or any(str(cell) in nodes for cell in cells[:2])


def _header(titles: Sequence[Row], width: int) -> Row | None:
    """The last title, if it is a header whose first two words are unfamiliar. It must have three cells."""
    cells = titles[-1][1] if titles else []
    fits = len(cells) == width == 3 and (len(titles) == 1 or understand(str(cells[2]), [LENGTH]))
    return titles[-1] if fits else None


def _attributes(cell: Any, heading: str, line: int) -> Attributes:
    if not str(cell).startswith("{"):
        return {heading: cell}
    try:
        # NumPy 2 writes a number as np.float64(2.5). Only literals are read; nothing is run.
        found = ast.literal_eval(re.sub(r"np\.\w++\(([^()]*+)\)", r"\1", cell[:10_000]))
        return {str(key): value for key, value in found.items()}
    except (ValueError, SyntaxError, TypeError, AttributeError, MemoryError, RecursionError):
        raise InputError(
            f"line {line}: its attributes are not plain values, as in {{'length': 20}}"
        ) from None
