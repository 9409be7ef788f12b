"""Excel workbooks. One sheet holds the links, and another may hold the nodes."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from qnumdist.errors import InputError
from qnumdist.formats.text import naming
from qnumdist.importing.account import Row, is_comment, read_all_rows, take, take_row
from qnumdist.importing.headings import COORDINATES, LENGTH, NODE_QUANTITIES, understand
from qnumdist.importing.named_columns import NamedColumns
from qnumdist.importing.network import Attributes, Network, tidy
from qnumdist.importing.readers.delimited import read_rows
from qnumdist.importing.readers.header import HEADER_WITHIN, find_header
from qnumdist.importing.readers.matrix_layout import find_matrix
from qnumdist.importing.readers.table import distinct

MAX_UNPACKED_BYTES = 64 * 1024**2
MAX_CELLS = 5_000_000
_TYPED = "\t"
_TITLES = {
    False: "link|edge|fib(re|er)|span|cable|topolog|dist",
    True: "route|demand|pair|service|traffic|request",
}


def read_workbook(sheets: dict[str, list[Row]], columns: NamedColumns, *, routes: bool = False) -> Network:
    if not sheets:
        raise InputError("its sheets are empty; give one a row per link")
    title = max(sheets, key=lambda title: _promise(title, sheets[title], columns, routes))
    with naming(f"sheet {title!r}"):
        network = read_rows(sheets.pop(title), _TYPED, columns, routes=routes).noting(
            f"sheet {title!r} is read"
        )
    ends = {end for edge in network.edges for end in edge.ends}
    for other in [] if routes else list(sheets):
        if found := _node_header(sheets[other], ends, columns):
            with naming(f"sheet {other!r}"):
                rows = sheets.pop(other)
                read = read_all_rows(partial(_with_nodes, network, other, rows, *found), rows, _TYPED)
            return read.noting(f"the nodes are from sheet {other!r}")
    return network


def _promise(title: str, rows: list[Row], columns: NamedColumns, routes: bool) -> tuple[bool, ...]:
    """How likely a sheet is to be the one. Of equals, the first is read."""
    header = find_header(rows, _TYPED, columns, routes)
    tops = [
        str(cell) for _, cells in (rows[:10] if header is None else [rows[header]]) for cell in cells[:50]
    ]
    lengths = any(understand(text, [LENGTH]) for text in tops)
    usable = header is not None or (not routes and find_matrix(rows, _TYPED) is not None)
    wanted, unwanted = (bool(re.search(_TITLES[kind], title, re.IGNORECASE)) for kind in (routes, not routes))
    return usable and (wanted or not unwanted), lengths != routes, wanted, usable


def _node_header(rows: list[Row], ends: set[str], columns: NamedColumns) -> tuple[int, int] | None:
    """In a sheet of nodes, the place of its header, and the column that has most of the links' ends."""
    if find_header(rows, _TYPED, columns, False) is not None:
        return None
    for place, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
        names = [str(cell) for cell in cells]
        known = [columns.find(quantity.key, names) for quantity in COORDINATES + NODE_QUANTITIES]
        known += [name for name in names if understand(name, COORDINATES + NODE_QUANTITIES)]
        if any(known) and len(names) - names.count("") > 1:
            shared = {
                at: len(ends & {tidy(row[at]) for _, row in rows[place + 1 :]})
                for at, name in enumerate(names)
                if name not in known
            }
            named = columns.find("id", names)
            column = max(shared, key=lambda at: (shared[at], names[at] == named), default=None)
            return (place, column) if column is not None and shared[column] else None
    return None


def _with_nodes(network: Network, sheet: str, rows: list[Row], place: int, column: int) -> Network:
    header = take_row(rows[place][1])
    names = distinct([str(cell) for cell in header], ())
    nodes: dict[str, Attributes] = {}
    for line, cells in rows[place + 1 :]:
        if cells[column] != "" and not is_comment(cells) and (taken := take_row(cells)) != header:
            record = {name: cell for name, cell in zip(names, taken, strict=True) if cell != ""}
            name = tidy(take(record, names[column]))
            if nodes.setdefault(name, record) != record:
                raise InputError(f"line {line}: node {name!r} is listed twice, with different data; keep one")
            network.node_lines[name] = f"sheet {sheet!r}, line {line}"
    return replace(
        network,
        nodes=network.nodes | {name: data | network.nodes.get(name, {}) for name, data in nodes.items()},
    )


def parse_workbook(data: bytes) -> dict[str, list[Row]]:
    """Hidden sheets come last."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of styles and extensions, which do not matter here.
            has_formulas = _vet(archive)
            books = [
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
                for values in (True, False)[: 1 + has_formulas]
            ]
            sheets, budget = {}, [MAX_CELLS]
            for sheet in sorted(books[0].worksheets, key=lambda sheet: sheet.sheet_state != "visible"):
                if rows := list(_rows([book[sheet.title] for book in books], budget)):
                    sheets[sheet.title] = _without_margin(rows)
            return sheets
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl meets a damaged file with whichever error its code runs into first.
        raise InputError(
            f"it is not a valid workbook ({str(error)[:100]}); save it again, or as CSV"
        ) from None


def _vet(archive: zipfile.ZipFile) -> bool:
    """Refuse what is too large or declares entities, and tell whether there are formulas."""
    parts = [part for part in archive.infolist() if not part.filename.startswith("xl/media/")]
    if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES or any(
        part.file_size > MAX_UNPACKED_BYTES for part in archive.infolist()
    ):
        limit = f"{MAX_UNPACKED_BYTES // 1024**2} MiB"
        raise InputError(f"unpacked, the workbook is over the limit of {limit}; save its sheet as CSV")
    has_formulas = False
    for part in parts:
        with archive.open(part) as file:
            content = file.read(part.file_size).replace(b"\0", b"")
        if b"<!ENTITY" in content:
            raise InputError("it declares XML entities, which are never expanded; save it again")
        has_formulas |= bool(re.search(rb"<(\w++:)?f[ >]", content))
    return has_formulas


def _rows(views: list[Any], budget: list[int]) -> Iterator[Row]:
    """`views` are a sheet's values, and perhaps its formulas. A declared size is often wrong."""
    for view in views:
        view.reset_dimensions()
    for line, rows in enumerate(zip(*(view.iter_rows() for view in views), strict=True), start=1):
        budget[0] -= max(len(rows[0]), 4)
        if budget[0] < 0:
            raise InputError(f"its sheets span over {MAX_CELLS:,} cells, the limit; delete what lies far out")
        if not rows[0]:
            continue
        cells = ["" if cell.value is None else _content(cell) for cell in rows[0]]
        for at, formula in enumerate(rows[1] if rows[1:] else ()):
            if formula.value is not None and rows[0][at].value is None and rows[0][at].data_type == "n":
                cells[at] = "=(a formula that no spreadsheet has worked out)"
        if cells.count("") < len(cells):
            yield line, cells


def _content(cell: Any) -> object:
    """As the sheet shows it, where its format adds a unit."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    shown = cell.number_format or ""
    if shown.endswith("%"):
        return f"{value * 100:.12e} %"
    if (unit := re.fullmatch(r'[#0,. \\]+" ?([a-zA-Z/]+)"', shown)) and understand(
        f"length {unit[1]}", [LENGTH]
    ):
        return f"{value:.14e} {unit[1]}"
    return int(value) if value % 1 == 0 and abs(value) < 1e15 else value


def _without_margin(rows: list[Row]) -> list[Row]:
    """As a rectangle, without the empty columns on either side."""
    filled = {at for _, cells in rows for at, cell in enumerate(cells) if cell != ""}
    first, end = min(filled), max(filled) + 1
    if len(rows) * (end - first) > MAX_CELLS:
        raise InputError(f"a sheet spans over {MAX_CELLS:,} cells, the limit; delete what lies far out")
    return [(line, cells[first:end] + [""] * (end - len(cells))) for line, cells in rows]
