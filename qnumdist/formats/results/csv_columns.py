"""Tables of results as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from qnumdist.engines.observer.observer import COUNTS
from qnumdist.engines.run_result import Table
from qnumdist.errors import InputError
from qnumdist.formats.text import naming, read_text

# A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. One that splits rows
# at another separator than the comma also starts a cell after each of those, even within quotes.
_SIGN = "[-=+@＝＋－＠]"
_HARD_BREAK, _AFTER_HARD = "(?<=[,;:|\t\n])", rf"(?=[\s\"']*{_SIGN})"
_SPACE, _AFTER_SPACE = "(?<= )", rf"(?=[\"']*{_SIGN}(?! ))"  # The dash in "A - B" would be a harmless cell.
_NEEDS_GUARD = re.compile(rf"^(?=\t|\s*')|(?:^|{_HARD_BREAK}){_AFTER_HARD}|{_SPACE}{_AFTER_SPACE}")
_GUARD = re.compile(f"^'|{_HARD_BREAK}'{_AFTER_HARD}|{_SPACE}'{_AFTER_SPACE}")


def to_csv(header: Iterable[str], columns: Iterable[Any]) -> str:
    lists = [column.tolist() if isinstance(column, np.ndarray) else column for column in columns]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_guarded, row) for row in (header, *zip(*lists, strict=True)))
    return text.getvalue()


def _guarded(cell: object) -> object:
    return _guarded_text(cell) if isinstance(cell, str) else cell


@lru_cache(maxsize=4096)  # A table repeats a few names over many rows.
def _guarded_text(text: str) -> str:
    return _NEEDS_GUARD.sub("'", text.replace("\r", "\n"))  # A bare carriage return would end the row.


def read_trace(path: Path, rows: int) -> Table:
    header, columns = _read(path, rows)
    return {
        name: each.astype(np.int64) if name in COUNTS and np.isfinite(each).all() else each
        for name, each in zip(header, columns, strict=True)
    }


def read_history(path: Path, rows: int) -> Table:
    """The first column, the round, is left out by place: a route may be called "round" too."""
    header, columns = _read(path, rows)
    return {_GUARD.sub("", name): each for name, each in zip(header[1:], columns[1:], strict=True)}


def _read(path: Path, rows: int) -> tuple[Sequence[str], Any]:
    with naming(path):
        file = io.StringIO(read_text(path))
        try:
            header = next(filter(any, csv.reader(file)), [])
            lines = [line for line in file if line.strip(", \n")] or ["none"]
            table = (
                np.loadtxt(lines, delimiter=",", quotechar='"', comments=None).reshape(rows, len(header)).T
            )
            if not np.array_equal(table[header.index("round")], np.arange(rows)):
                raise ValueError
            return header, table
        except (ValueError, csv.Error):
            raise InputError(
                f"it is not the table of {rows} rows that was saved; make the run again"
            ) from None
