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
_Shape = tuple[bool | None, ...]
"""Whether each of a row's first cells is a number. An empty one gives None."""
Source = TypeVar("Source")
ERROR_VALUE = re.compile(r"#(N/A|[A-Z][A-Z/0]+[!?])")
"""What a spreadsheet shows where a formula failed. It stays in a sheet that is saved as CSV."""
_DEEPEST, _MOST_NAMES, _SAMPLE = 12, 40, 200


class Cell(str):
    """A workbook's cell that has more to it than its text."""

    cause: str
    """Why it is refused if it comes to be used, and the mend. It is empty if the text is plain."""
    name: object
    """What it gives as a name or an id. A number format changes neither."""

    def __new__(cls, text: str, cause: str, name: object = None) -> "Cell":
        cell = super().__new__(cls, text)
        cell.cause, cell.name = cause, name
        return cell


def as_name(cell: Any) -> Any:
    return cell.name if isinstance(cell, Cell) and cell.name is not None else cell


def take(record: Attributes, heading: str, *, name: bool = False) -> Any:
    """Remove a value in order to use it, perhaps as a `name`. It is None if the record has none."""
    value = record.pop(heading, None)
    if isinstance(value := as_name(value) if name else value, Cell) and value.cause:
        raise InputError(f"{heading} is {value!r}: {value.cause}" if value else value.cause)
    return value


def take_row(cells: list[Any], *, by_heading: bool = False) -> list[Any]:
    """Empty a row in order to use its cells. With `by_heading`, each has yet to be taken from a record."""
    for cell in () if by_heading else cells:
        if isinstance(cell, Cell) and cell.cause:
            raise InputError(cell.cause)
    taken, cells[:] = cells[:], []
    return taken


def is_filled(cell: object) -> bool:
    return cell != "" or isinstance(cell, Cell)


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
    """Run a reader of these rows. Refuse any data that it leaves, and warn of what may be data."""
    shapes = [_shape(cells) for _, cells in rows[:_SAMPLE]]
    network = reader()
    if not (left := [(line, cells) for line, cells in rows if cells]):
        return network
    used = [shape for shape, (_, cells) in zip(shapes, rows, strict=False) if not cells and network.edges]
    usual = set(used[-max(len(used) // 2, 1) :]) or {()}  # The first ones may be a header and its units.
    nodes = {end for edge in network.edges for end in edge.ends}
    remarks = {line: cells for line, cells in left if not is_comment(cells)}
    if data := [line for line, cells in remarks.items() if _is_data(cells, usual, nodes, delimiter)]:
        cause = f"{_lines(remarks)} were not used, yet line" if len(remarks) > 1 else "line"
        raise InputError(
            f"{cause} {data[0]} looks like data; move any data below the header, and start the rest with #"
        )
    if doubtful := [line for line, cells in remarks.items() if _may_be_data(cells, usual, nodes, delimiter)]:
        warn(f"data may be lost in {_lines(doubtful)}, taken for a title; if it is one, start it with #")
    return network.noting(f"these titles or comments are not used: {_lines([line for line, _ in left])}")


def _shape(cells: Sequence[Any]) -> _Shape:
    return tuple(None if cell == "" else is_numeric(cell) for cell in cells[:20])


def _fits(cells: Sequence[Any], shapes: Collection[_Shape], least: int) -> bool:
    """Whether the cells have numbers where some used row has, judging by at `least` so many of them."""
    for shape in shapes:
        same = [one == two for one, two in zip(_shape(cells), shape, strict=False) if None not in (one, two)]
        if all(same) and len(same) >= min(least, len(shape) - shape.count(None)):
            return True
    return False


def _is_data(
    cells: Sequence[Any], shapes: Collection[_Shape], nodes: Collection[str], delimiter: str
) -> bool:
    """Whether a line is a whole row, or is mostly nodes and numbers."""
    filled = [cell for cell in cells if cell != ""]
    figures = [str(cell) for cell in filled if is_numeric(cell)]
    if len(filled) < 2 or re.fullmatch(r"(19|20)\d\d", "".join(figures)):  # Many a title has its year.
        return False
    names = sum(cell in nodes and not is_numeric(cell) for cell in filled)
    # Split at its spaces, any title has several cells.
    prose = " " in delimiter and (not figures or len(cells) > max(map(len, shapes)) + 1)
    return (names > 0 and names + len(figures) > len(filled) / 2) or (not prose and _fits(cells, shapes, 3))


def _may_be_data(
    cells: Sequence[Any], shapes: Collection[_Shape], nodes: Collection[str], delimiter: str
) -> bool:
    """Whether a line names a node anywhere, or could be a row if it were split at some other delimiter."""
    text = (" " if delimiter == " " else "\t").join(str(cell) for cell in cells if cell != "")
    parts = [part.strip() for part in re.split(r"[,;|>\t]", text.strip(",;| "))]
    spaced = text.split() if " " in delimiter or any(map(is_numeric, text.split())) else []
    # A route that has only a path gives the node "". Every line names that, and any could be a path.
    named = any(re.search(rf"(?<!\w){re.escape(node)}(?!\w)", f"{text} ") for node in nodes if node in text)
    return named or len(parts) > 2 or any(_fits(split, shapes, 2) for split in (cells, parts, spaced))


def _lines(numbers: Collection[int]) -> str:
    """Word ascending line numbers, as in "lines 1 to 4, 7"."""
    known = set(numbers)
    starts, ends = ([line for line in numbers if line + step not in known] for step in (-1, 1))
    runs = (f"{start} to {end}" if end > start else str(end) for start, end in zip(starts, ends, strict=True))
    return f"line{'s' * (len(numbers) > 1)} {', '.join(runs)}"
