"""Excel workbooks. One sheet holds the links, and another may hold the nodes."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

from qnumdist.errors import InputError
from qnumdist.formats.text import naming
from qnumdist.importing.account import Cell, Row, as_name, is_filled, read_all_rows, take, take_row, unused
from qnumdist.importing.headings import COORDINATES, LENGTH, NODE_QUANTITIES, understand
from qnumdist.importing.named_columns import NamedColumns
from qnumdist.importing.network import Attributes, Network, tidy, warn
from qnumdist.importing.numerals import is_numeric
from qnumdist.importing.readers.cells import cell_content
from qnumdist.importing.readers.delimited import read_rows
from qnumdist.importing.readers.header import HEADER_WITHIN, find_header
from qnumdist.importing.readers.matrix_layout import find_matrix
from qnumdist.importing.readers.table import distinct, record_of

MAX_UNPACKED_BYTES = 64 * 1024**2
MAX_CELLS = 5_000_000
_MERGED = re.compile(r"<(?:\w+:)?mergeCell\s+ref=.([A-Z]+\d+:[A-Z]+\d+)")
_TYPED = "\t"
_TITLES = {
    False: "link|edge|fib(re|er)|span|cable|topolog|dist",
    True: "route|demand|pair|service|traffic|request",
}


class Sheet(list[Row]):
    hidden = False


def read_workbook(data: bytes, columns: NamedColumns, *, routes: bool = False) -> Network:
    if not (sheets := _parse(data)):
        raise InputError("its sheets are empty; give one a row per link")
    title = max(sheets, key=lambda title: _promise(title, sheets[title], columns, routes))
    with naming(f"sheet {title!r}"):
        network = read_rows(_take(sheets, title), _TYPED, columns, routes=routes)
    network = network.noting(f"sheet {title!r} is read")
    ends = {end for edge in network.edges for end in edge.ends}
    for other in [] if routes else list(sheets):
        if found := _node_header(sheets[other], ends, columns):
            with naming(f"sheet {other!r}"):
                rows = _take(sheets, other)
                read = read_all_rows(partial(_with_nodes, network, other, rows, *found), rows, _TYPED)
            network = read.noting(f"the nodes are from sheet {other!r}")
            break
    return network.noting(*unused("sheets", [sheets]))


def _take(sheets: dict[str, Sheet], title: str) -> Sheet:
    if sheets[title].hidden:
        warn(f"sheet {title!r} is read, though it is hidden; delete it if it is out of date")
    return sheets.pop(title)


def _promise(title: str, rows: Sheet, columns: NamedColumns, routes: bool) -> tuple[bool, ...]:
    """A sort key for how likely a sheet is to hold the links, or the routes. Of equals, the first is read."""
    header = find_header(rows, _TYPED, columns, routes)
    tops = rows[:10] if header is None else [rows[header]]
    lengths = any(understand(str(cell), [LENGTH]) for _, cells in tops for cell in cells[:50])
    usable = header is not None or (not routes and find_matrix(rows, _TYPED) is not None)
    wanted, unwanted = (bool(re.search(_TITLES[kind], title, re.IGNORECASE)) for kind in (routes, not routes))
    fitting = wanted or not unwanted
    # A visible table wins even if its headings are unfamiliar, so that the user is asked about them.
    tabular = usable or sum(len(cells) - cells.count("") > 2 for _, cells in tops) > 1
    return fitting and tabular and not rows.hidden, fitting and usable, lengths != routes, wanted, usable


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
                at: len(ends & {tidy(as_name(row[at])) for _, row in rows[place + 1 :]})
                for at, name in enumerate(names)
                if name not in known
            }
            named = columns.find("id", names)
            column = max(shared, key=lambda at: (shared[at], names[at] == named), default=None)
            return (place, column) if column is not None and shared[column] else None
    return None


def _with_nodes(network: Network, sheet: str, rows: list[Row], place: int, column: int) -> Network:
    header = take_row(rows[place][1], by_heading=True)
    names = distinct([str(cell) for cell in header], ())
    nodes: dict[str, Attributes] = {}
    for line, cells in rows[place + 1 :]:
        if is_filled(cells[column]) and cells != header:
            record = record_of(names, cells)
            name = tidy(take(record, names[column], name=True))
            if nodes.setdefault(name, record) != record:
                raise InputError(f"line {line}: node {name!r} is listed twice, with different data; keep one")
            network.node_lines[name] = f"sheet {sheet!r}, line {line}"
        elif not is_filled(cells[column]) and any(map(is_numeric, cells)):
            warn(f"sheet {sheet!r}, line {line} has values but names no node, so they are not used")
    for name, record in nodes.items():
        network.nodes[name] = record | network.nodes.get(name, {})
    return network


def _parse(data: bytes) -> dict[str, Sheet]:
    """The sheets that are not empty, by title. Hidden ones come last."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions, which are not used.
            has_formulas, stale = _vet(archive)
            books = [
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
                for values in (True, False)[: 1 + has_formulas]
            ]
            sheets, budget = {}, [MAX_CELLS]
            for sheet in sorted(books[0].worksheets, key=lambda sheet: sheet.sheet_state != "visible"):
                if rows := list(_rows([book[sheet.title] for book in books], stale, budget)):
                    # In its fast mode, openpyxl does not tell which cells are merged.
                    merged = _MERGED.findall(
                        archive.read(vars(sheet)["_worksheet_path"]).decode(errors="ignore")
                    )
                    sheets[sheet.title] = Sheet(_rectangle(rows, merged, budget))
                    sheets[sheet.title].hidden = sheet.sheet_state != "visible"
            return sheets
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl meets a damaged file with whichever error its code runs into first.
        raise InputError(
            f"it is not a valid workbook ({str(error)[:100]}); save it again, or as CSV"
        ) from None


def _vet(archive: zipfile.ZipFile) -> tuple[bool, bool]:
    """Refuse what is too large or declares entities. Tell if it has formulas, and if they are stale."""
    parts = [part for part in archive.infolist() if not part.filename.startswith("xl/media/")]
    if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES or any(
        part.file_size > MAX_UNPACKED_BYTES for part in archive.infolist()
    ):
        limit = f"{MAX_UNPACKED_BYTES // 1024**2} MiB"
        raise InputError(f"unpacked, the workbook is over the limit of {limit}; save its sheet as CSV")
    has_formulas = stale = False
    for part in parts:
        with archive.open(part) as file:
            content = file.read(part.file_size).replace(b"\0", b"")
        if b"<!ENTITY" in content:
            raise InputError("it declares XML entities, which are never expanded; save it again")
        has_formulas |= bool(re.search(rb"<(\w++:)?f[ >]", content))
        stale |= bool(re.search(rb"fullCalcOnLoad=.(1|true)", content))
    return has_formulas, stale


def _rows(views: list[Any], stale: bool, budget: list[int]) -> Iterator[Row]:
    """The rows that are not empty. `views` are the sheet with its values, and perhaps with its formulas."""
    for view in views:
        view.reset_dimensions()  # The size that a sheet declares is often wrong.
    for line, rows in enumerate(zip(*(view.iter_rows() for view in views), strict=True), start=1):
        _spend(budget, max(len(rows[0]), 4))
        cells = [
            cell_content(cell, source, stale) if source.value is not None else ""
            for cell, source in zip(rows[0], rows[-1], strict=True)
        ]
        if cells.count("") < len(cells):
            yield line, cells


def _spend(budget: list[int], cells: int) -> None:
    budget[0] -= cells
    if budget[0] < 0:
        raise InputError(f"its sheets span over {MAX_CELLS:,} cells, the limit; delete what lies far out")


def _rectangle(rows: list[Row], merged: list[str], budget: list[int]) -> list[Row]:
    """Drop the empty columns on either side, and mark each cell that a merged range covers as unclear."""
    from openpyxl.utils import range_boundaries

    filled = {at for _, cells in rows for at, cell in enumerate(cells) if cell != ""}
    first, end = min(filled), max(filled) + 1
    _spend([MAX_CELLS], len(rows) * (end - first))
    grid = {line: cells[first:end] + [""] * (end - max(len(cells), first)) for line, cells in rows}
    for span in merged:
        left, top, right, bottom = (bound or 0 for bound in range_boundaries(span))
        covered = Cell("", f"cells {span} are merged; unmerge them, and fill in each")
        lines, places = range(top, min(bottom, rows[-1][0]) + 1), range(max(left - 1, first), min(right, end))
        _spend(budget, len(lines) * len(places))
        for line, at in product(lines, places):
            if line in grid and (line, at) != (top, left - 1):
                grid[line][at - first] = covered
    return [(line, cells) for line, cells in grid.items() if cells.count("") < len(cells)]
