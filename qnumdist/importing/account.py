"""The account of a file: all that it holds is used, named in a note, or the cause of a refusal.

Code that uses a value takes it out of the parsed file, or out of its edge or node. Whatever is left
afterwards is reported here. So a reader never lists what it skips, and cannot forget to.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, TypeVar
from xml.etree.ElementTree import Element

from qnumdist.errors import InputError
from qnumdist.importing.network import Attributes, Network, warn
from qnumdist.importing.numerals import is_numeric

Row = tuple[int, list[Any]]
"""A line's number and its cells: text, or numbers from a workbook. An empty cell is ""."""
Source = TypeVar("Source")
ERROR_VALUE = re.compile(r"#(N/A|[A-Z][A-Z/0]+[!?])")
"""What a spreadsheet shows where a formula failed. It stays in a sheet that is saved as CSV."""
_DEEPEST, _MOST_NAMES, _SAMPLE = 12, 40, 200


class Unclear(str):
    """A workbook's cell that may not mean what it stores. It is refused only if it comes to be used."""

    cause: str
    """Names the cell, what is unclear about it, and the mend."""

    def __new__(cls, text: str, cause: str) -> "Unclear":
        unclear = super().__new__(cls, text)
        unclear.cause = cause
        return unclear


def take(record: Attributes, heading: str) -> Any:
    """Remove a value in order to use it. It is None if the record has none."""
    if isinstance(value := record.pop(heading, None), Unclear):
        raise InputError(f"{heading} is {value!r}: {value.cause}" if value else value.cause)
    return value


def take_row(cells: list[Any], *, by_heading: bool = False) -> list[Any]:
    """Empty a row in order to use its cells. With `by_heading`, each has yet to be taken from a record."""
    for cell in () if by_heading else cells:
        if isinstance(cell, Unclear):
            raise InputError(cell.cause)
    taken, cells[:] = cells[:], []
    return taken


def is_filled(cell: object) -> bool:
    return cell != "" or isinstance(cell, Unclear)


def read_whole(reader: Callable[[Source], Network], source: Source, kind: str = "keys") -> Network:
    """Read a parsed file, and name what the reader left in it."""
    return reader(source).noting(*unused(kind, [source]))


def unused(kind: str, records: Sequence[object]) -> list[str]:
    """A note that names what is left in the records. If that is too much, it names only the outer keys."""
    left = Counter(path for record in records if record is not None for path in dict(_leaves(record)))
    for depth in range(_DEEPEST, 0, -1):
        if len(counts := {path[:depth]: count for path, count in left.items()}) <= _MOST_NAMES:
            break
    names = (".".join(path) + f" (in {count})" * (count < len(records)) for path, count in counts.items())
    return [f"these {kind} are not used: {', '.join(names)}"] if left else []


def flattened(record: Attributes) -> Attributes:
    """Nested attributes get dotted headings, such as fibre.length_km. A repeated one holds a list."""
    if not any(isinstance(value, dict | list | Element) for value in record.values()):
        return record
    values: dict[str, list[Any]] = {}
    for path, value in _leaves(record):
        values.setdefault(".".join(path), []).append(value)
    return {text: each[0] if len(each) == 1 else each for text, each in values.items()}


def _leaves(value: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each value that is not empty, with the keys that lead to it."""
    if len(path) < _DEEPEST and isinstance(value, Mapping | Element):
        for key, inner in value.items():
            yield from _leaves(inner, (*path, str(key)))
        if isinstance(value, Element):
            yield from _leaves((value.text or "").strip(), path or (value.tag,))
            for child in value:
                yield from _leaves(child, (*path, child.tag))
    elif isinstance(value, list) and all(isinstance(each, Mapping | Element) for each in value):
        for each in value:
            yield from _leaves(each, path)
    elif value is not None and not (isinstance(value, str) and not value):
        yield path, value


def is_comment(cells: Sequence[Any]) -> bool:
    return str(cells[0]).startswith(("#", "%", "//")) and not ERROR_VALUE.fullmatch(cells[0])


def read_all_rows(reader: Callable[[], Network], rows: Sequence[Row], delimiter: str) -> Network:
    """Run a reader of these rows. Of those that it leaves, refuse any that looks like data."""
    shapes = [_shape(cells) for _, cells in rows[:_SAMPLE]]
    network = reader()
    if not (left := [(line, cells) for line, cells in rows if cells]):
        return network
    used = [shape for shape, (_, cells) in zip(shapes, rows, strict=False) if not cells and network.edges]
    usual = set(used[-max(len(used) // 2, 1) :])  # The first ones may be a header and its units.
    nodes = {end for edge in network.edges for end in edge.ends}
    remarks = [(line, cells) for line, cells in left if not is_comment(cells)]
    likeness = {line: _likeness(cells, usual, nodes, delimiter) for line, cells in remarks}
    if data := [line for line, like in likeness.items() if like == "data"]:
        cause = f"{_lines(likeness)} were not used, yet line {data[0]}" if remarks[1:] else f"line {data[0]}"
        raise InputError(
            f"{cause} looks like data; move any data below the header, and start the rest with #"
        )
    if doubtful := [line for line, like in likeness.items() if like == "doubtful"]:
        warn(f"data may be lost in {_lines(doubtful)}, taken for a title; if it is one, start it with #")
    return network.noting(f"these titles or comments are not used: {_lines([line for line, _ in left])}")


def _shape(cells: Sequence[Any]) -> tuple[bool | None, ...]:
    """Whether each of a row's first cells is a number. An empty one gives None."""
    return tuple(None if cell == "" else is_numeric(cell) for cell in cells[:20])


def _likeness(cells: Sequence[Any], shapes: Collection[Any], nodes: Collection[str], delimiter: str) -> str:
    """A line is "data" if it names nodes or has a used row's shape, and else "doubtful" or a "title"."""
    filled, shape = [cell for cell in cells if cell != ""], _shape(cells)
    if len(filled) < 2:
        return "title"
    figures = sum(map(is_numeric, filled))
    names = sum(cell in nodes and not is_numeric(cell) for cell in filled)
    fits = not shapes
    for other in shapes:
        agreeing = [one == two for one, two in zip(shape, other, strict=False) if None not in (one, two)]
        fits |= all(agreeing) and len(agreeing) >= min(3, len(other) - other.count(None))
    if fits and figures == 1 and not names and re.fullmatch(r"(19|20)\d\d", str(filled[-1])):
        return "doubtful"  # Many a title ends in its year.
    if " " in delimiter:  # Split at its spaces, any title has several cells, and it may name a town.
        fits &= len(shape) <= max(map(len, shapes), default=len(shape)) + 1
        data = (fits and figures) or (names and names + figures > len(filled) / 2)
        return "data" if data else "doubtful" if fits or figures == len(filled) else "title"
    return "data" if fits or names else "doubtful" if figures > 1 or (figures and filled[2:]) else "title"


def _lines(numbers: Collection[int]) -> str:
    """Word ascending line numbers, as in "lines 1 to 4, 7"."""
    known = set(numbers)
    starts, ends = ([line for line in numbers if line + step not in known] for step in (-1, 1))
    runs = (f"{start} to {end}" if end > start else str(end) for start, end in zip(starts, ends, strict=True))
    return f"line{'s' * (len(numbers) > 1)} {', '.join(runs)}"
