"""Text in rows and columns: finds the delimiter, and whether it is a table, a matrix or a list of edges."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

from qnumdist.errors import InputError
from qnumdist.importing.account import Row, is_comment, read_all_rows
from qnumdist.importing.headings import LENGTH, OTHER_LENGTH_UNITS
from qnumdist.importing.named_columns import NamedColumns
from qnumdist.importing.network import Network, require_edge_count, warn
from qnumdist.importing.numerals import is_numeric
from qnumdist.importing.readers.edge_list import read_edge_list
from qnumdist.importing.readers.header import HEADER_WITHIN, find_header, no_ends
from qnumdist.importing.readers.matrix_layout import find_matrix, refuse_broken_matrix
from qnumdist.importing.readers.table import read_table
from qnumdist.importing.units import find_unit, words

MAX_DELIMITERS = 100_000_000
_ALIGNED, _SPACES = "  ", " "
_WORD = re.compile(r'"([^"]*+)"|(\{.*\}|\{.*)|(\S++)')
_TOPIC = "(?:length|distance|dist|unit|weight)s?"
_OTHER_TOPIC = r"\b(capacity|bandwidth|delay|latency|cost|demand|traffic)\b"
_MATRIX_MARKET = "%%MatrixMarket"


def read_delimited(text: str, columns: NamedColumns, *, routes: bool = False) -> Network:
    """Read text with the first delimiter that shows a header, or else with the one that fits best."""
    require_edge_count(text.count("\n") - 1, "lines")
    if sum(map(text.count, ",;\t| ")) > MAX_DELIMITERS:
        raise InputError(f"it has over {MAX_DELIMITERS:,} delimiters, the limit; list only its edges")
    samples = {}
    for delimiter in (*",;\t|", _ALIGNED, _SPACES):
        samples[delimiter] = list(islice(_rows(text, delimiter), 2 * HEADER_WITHIN))
        if find_header(samples[delimiter], delimiter, columns, routes) is not None:
            return read_rows(list(_rows(text, delimiter)), delimiter, columns, routes=routes)
    delimiter = max(("\t", *";|,", _SPACES, _ALIGNED), key=lambda each: _fit(samples[each]))
    network = read_rows(list(_rows(text, delimiter)), delimiter, columns, routes=routes)
    if text.startswith(_MATRIX_MARKET) and "general" in text.partition("\n")[0]:
        return replace(network, edges=[replace(edge, directed=True) for edge in network.edges])
    return network


def read_rows(rows: list[Row], delimiter: str, columns: NamedColumns, *, routes: bool = False) -> Network:
    header = find_header(rows, delimiter, columns, routes)
    if routes and header is None:
        raise no_ends(rows, "no header found; add one that has source and target, or path")
    remarks = [(line, " ".join(map(str, cells))) for line, cells in rows[:HEADER_WITHIN]]

    def read() -> Network:
        if not routes:
            # A matrix goes first, since the names above its columns, such as A and B, can look like a header.
            data = [row for row in rows if not is_comment(row[1])]
            matrix = find_matrix(data, delimiter)
            if not matrix or (matrix.down and not matrix.across):
                refuse_broken_matrix(data, delimiter)
            if matrix:
                return replace(matrix.read(), delimiter=delimiter)
            if header is None:
                return read_edge_list(data, delimiter)
        return read_table(rows[header:], delimiter, columns, routes)

    network = read_all_rows(read, rows, delimiter)
    start = min((edge.line or 0 for edge in network.edges), default=0) if header is None else rows[header][0]
    return network if routes else _with_remarks(network, (text for line, text in remarks if line < start))


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    if delimiter in (_ALIGNED, _SPACES):
        split = _words if delimiter == _SPACES else re.compile(r"\s{2,}+|\t").split
        for number, line in enumerate(io.StringIO(text), start=1):
            if any(cells := split(line.strip())):
                yield number, cells
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                yield reader.line_num, stripped
    except csv.Error as error:
        if '"' in text or delimiter in text:  # Else it is a long row with some other delimiter.
            raise InputError(
                f"line {reader.line_num}: {error}; look for a quote that is not closed"
            ) from None


def _words(line: str) -> list[str]:
    """Split a line at its spaces. A unit stays with its heading or number, and an end comment is dropped."""
    if line.replace(" ", "").replace(".", "").isdecimal():
        return line.split()
    cells: list[str] = []
    line = re.sub(r"(?<=\d)\s+%(?=\s*$|\s+[-+.]?\d)", "%", line)  # Here % is a unit, and starts no comment.
    for quoted, attributes, word in _WORD.findall(line):
        if (cells and word in ("#", "%", "//")) or (len(cells) > 2 and re.match(r"#\D", word)):
            break
        if len(cells) == 1 and word in ("--", "->", "<->"):
            continue
        bracketed = word[:1] + word[-1:] in ("()", "[]")
        if cells and (
            bracketed or (len(cells) > 2 and is_numeric(cells[-1]) and find_unit(word, LENGTH.units))
        ):
            cells[-1] += f" {word}"
        else:
            cells.append(quoted or attributes or word)
    return cells


def _fit(sample: list[Row]) -> tuple[int, int]:
    """How many rows end in a figure after two other cells, and how many are split at all."""
    rows = [[cell for cell in cells if cell] for _, cells in sample if not is_comment(cells)]
    full = sum(len(row) > 2 and (is_numeric(row[-1]) or row[-1].startswith("{")) for row in rows)
    clean = [row for row in rows if not any(cell.endswith((",", ";")) for cell in row)]
    return (full if len(clean) == len(rows) else 0), sum(len(row) > 1 for row in clean)


def _with_remarks(network: Network, remarks: Iterable[str]) -> Network:
    """A title or a comment may give the unit: "# lengths in metres", "Distances (mi)"."""
    units, headerless = {}, any("no header" in note for note in network.notes)
    for remark in remarks:
        text = " ".join(words(re.sub(r"[(\[]", " in ", remark[:300])))
        topical = re.search(rf"\b{_TOPIC}\b", text)
        for found in re.finditer(
            rf"(?<!\d )(?<!per )\b(in |{_TOPIC} )?((?:nautical )?(?!in\b)[a-z]+)\b", text
        ):
            introduced, word = found[1], found[2]
            unit = find_unit(word, LENGTH.units)
            if unit and (
                (topical and (introduced or len(word) > 1))
                or (len(word) > 3 and (introduced or text.endswith(word)))
            ):
                units[unit.name] = word
            elif topical and introduced == "in " and OTHER_LENGTH_UNITS.fullmatch(word):
                units[word] = word
        if headerless and not topical and re.search(_OTHER_TOPIC, text):
            warn(f"the third column is read as a length, though a comment says {remark[:80]!r}")
    if len(units) > 1:
        warn(f"its titles or comments name several units ({', '.join(units)}), and none is followed")
    if len(units) != 1:
        return network
    ((name, word),) = units.items()
    network = network.noting(f"a title or comment says that lengths are in {name}")
    return replace(network, attributes={"length unit": word})
