"""A table of source and target nodes, as people and spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from qnumdist.errors import InputError
from qnumdist.network.names import first_repeat

_ENDS = (
    ("source", "target"),
    ("source", "destination"),
    ("from", "to"),
    ("src", "dst"),
    ("node1", "node2"),
    ("node_1", "node_2"),
    ("node_a", "node_b"),
)
_HEADER_WITHIN = 100
_THOUSANDS = r"[-+]?[1-9]\d{0,2}(?:%s\d{3})+"


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]
    """By plain column name, without the empty ones. The ends are under `source` and `target`."""


def plain_name(heading: object) -> str:
    """Both "Length (km)" and "length_km" become the latter."""
    return re.sub(r"[\W_]+", "_", str(heading).lower()).strip("_")


def read_rows(text: str) -> list[Row]:
    """Find the delimiter and the header, below any title, and read what follows."""
    for delimiter in ",;\t|":
        records = _records(text, delimiter)
        for _, cells in islice(records, _HEADER_WITHIN):
            if header := _header(cells):
                return list(_rows(header, (record for record in records if record[1] != cells)))
    raise InputError("no header found; name the two ends' columns source and target, or from and to")


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                yield reader.line_num, stripped
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; look for a quote that is not closed") from None


def _header(cells: Sequence[str]) -> list[str] | None:
    names = [plain_name(cell) for cell in cells]
    for one, other in _ENDS:
        if one in names and other in names:
            names = [{one: "source", other: "target"}.get(name, name) for name in names]
            if repeated := first_repeat(filter(None, names)):
                raise InputError(f"column {repeated!r} is repeated; keep one")
            return names
    return None


def _rows(header: Sequence[str], records: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    width = max(place for place, name in enumerate(header) if name) + 1
    for line, cells in records:
        if any(cells[width:]):
            raise InputError(f"line {line} has more cells than the header; quote values that hold a comma")
        if any("\n" in cell for name, cell in zip(header, cells, strict=False) if name in _ENDS[0]):
            raise InputError(
                f"line {line}: a node's name runs over lines; look for a quote that is not closed"
            )
        row = {name: cell for name, cell in zip(header, cells, strict=False) if name and cell}
        if cells[0].startswith("#") and not any(cells[1:]):
            continue
        if missing := [end for end in _ENDS[0] if end not in row]:
            raise InputError(f"line {line} has no {missing[0]}; fill it in or delete the line")
        yield Row(line, row)


def read_numbers(rows: Sequence[Row], columns: Iterable[str]) -> list[dict[str, float]]:
    """Each row's numbers in these columns. The table's clear numbers say what a comma means in the rest."""
    columns = list(columns)
    texts = [{name: _bare(name, row.cells[name]) for name in columns if name in row.cells} for row in rows]
    marks = {_decimal_mark(text) for row in texts for text in row.values()} - {None}
    return [
        {name: _number(text, marks, f"line {row.line}: {name}") for name, text in cells.items()}
        for row, cells in zip(rows, texts, strict=True)
    ]


def _bare(column: str, text: str) -> str:
    """Without its unit, or the spaces and apostrophes that group its digits."""
    if not column.endswith("_m"):
        text = text.removesuffix("km").rstrip()
    return re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))", "", text)


def _decimal_mark(text: str) -> str | None:
    """The mark that this number shows to be decimal; None if it has none, or looks like 1,234."""
    marks = re.findall("[.,]", text)
    if not marks:
        return None
    if re.fullmatch(_THOUSANDS % re.escape(marks[0]), text):
        return None if len(marks) == 1 else _OTHER_MARK[marks[0]]
    return str(marks[-1])


def _number(text: str, table_marks: set[str | None], place: str) -> float:
    mark = _decimal_mark(text)
    if mark is None and ("," in text or ("." in text and "," in table_marks)):
        if table_marks != {","} or "." in text:
            whole = re.sub("[.,]", "", text)
            raise InputError(f"{place} {text!r} is ambiguous; write {whole} or {text}0, whichever is meant")
        mark = ","
    whole, point, fraction = text.partition(mark or ".")
    grouping = _OTHER_MARK[mark or "."]
    if re.fullmatch(_THOUSANDS % re.escape(grouping), whole):
        whole = whole.replace(grouping, "")
    try:
        return float(f"{whole}{'.' if point else ''}{fraction}".replace("_", "!"))
    except ValueError:
        raise InputError(f"{place} is {text!r}; give a number, or leave the cell empty") from None


_OTHER_MARK: Mapping[str, str] = {".": ",", ",": "."}
