"""Finds a matrix, with or without its nodes' names, in the rows of a text file or a sheet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qnumdist.errors import InputError
from qnumdist.importing.account import Row, as_name, take_row
from qnumdist.importing.network import Network, require_edge_count, tidy
from qnumdist.importing.numerals import as_float, is_missing, is_numeric, split_number
from qnumdist.importing.readers.matrix import from_entries, magnitude
from qnumdist.importing.readers.table import node_name
from qnumdist.network.names import first_repeat

_NO_LINK = re.compile(
    r"[-+]?(0*[.,]?0*(e[-+]?\d+)?|inf(inity)?|∞)|-1([.,]0*(e\+0+)?)?|x|false", re.IGNORECASE
)


def find_matrix(rows: Sequence[Row], delimiter: str) -> "Square | None":
    """The matrix that the rows make below any title or count, if they are a square or a triangle."""
    for start in range(min(len(rows) - 1, 4)):
        for top, left in ((True, True), (False, False), (False, True), (True, False)):
            if (square := _square(rows[start:], top, left)) and square.is_matrix(delimiter):
                counts = [cell for _, cells in rows[:start] for cell in cells if is_numeric(cell)]
                titles = not any(is_numeric(cells[0]) for _, cells in rows[:start])
                if titles or str(len(square.grid)) == str(counts[0]):
                    return square
        if len(filled := [cell for cell in rows[start][1] if cell != ""]) > 2 and _is_entry(filled[-1]):
            break
    return None


def refuse_broken_matrix(rows: Sequence[Row], delimiter: str) -> None:
    """If the rows are all but a matrix, as one with a row of sums is, name the line that spoils it."""
    for start, (top, cells) in enumerate(rows[:4]):
        across = [tidy(cell) for cell in cells if cell != ""]
        below = [row for _, row in rows[start + 1 : start + 2 * len(across)]]
        if (
            len({tidy(row[0]) for row in below} & {*across}) < max(2, len(across) // 2)
            or (cells[0] != "" and (len(across) < 3 or any(map(is_numeric, across))))
            or sum(len(row) > 2 and all(map(_is_entry, row[1:3])) for row in below) <= len(below) / 2
        ):
            continue
        down = {tidy(row[0]): line for line, row in reversed(rows[start + 1 :])}
        across = across[across[0] not in down and cells[0] != "" :]  # The corner may hold a title.
        width = len(across) + 1
        for line, row in rows[start + 1 :]:
            if (name := tidy(row[0])) not in across or down[name] != line:
                raise InputError(
                    f"line {line}: the matrix has no column for {name!r}; delete the line, or correct it"
                )
            if any(cell != "" for cell in row[width:]) or not all(map(_is_entry, row[1:])):
                raise InputError(f"line {line} is not a name and {width - 1} numbers; correct it")
        for name in (name for name in across if name not in down):
            raise InputError(f"line {top}: the matrix has no row for {name!r}; delete its column, or add one")
    if (square := find_matrix(rows[:-1], delimiter)) and len(square.grid) > 3:
        raise InputError(f"line {rows[-1][0]} is one more than a square matrix has; delete it")


def _is_absent(cell: Any) -> bool:
    digits, _ = split_number(str(cell)) or (str(cell), "")  # 0 km is no link either.
    return is_missing(cell) or as_float(digits) == 0 or bool(_NO_LINK.fullmatch(digits))


def _is_entry(cell: Any) -> bool:
    return _is_absent(cell) or is_numeric(cell) or str(cell).lower() == "true"


def _count_up(names: Sequence[str]) -> bool:
    return any(names == [str(first + place) for place in range(len(names))] for first in (0, 1))


@dataclass(frozen=True)
class Square:
    """One way to see the rows. `across` and `down` are the names that it finds, if any."""

    corner: Any
    across: list[str]
    down: list[str]
    grid: list[list[Any]]
    rows: Sequence[Row]

    def is_matrix(self, delimiter: str) -> bool:
        """Three edges with their lengths also make a square of numbers, but its diagonal is uneven."""
        size, framed = len(self.grid), bool(self.across and self.down)
        triangle = all(len(cells) == row + 1 for row, cells in enumerate(self.grid))
        may_be_ragged = triangle or (framed and self.corner is not None and " " not in delimiter)
        if not may_be_ragged and any(len(cells) < size for cells in self.grid):
            return False
        if framed and set(self.across) != set(self.down):
            return False
        diagonal = {
            cell for column, row in enumerate(self.columns) for cell in self.grid[row][column : column + 1]
        }
        names = self.down or self.across
        if names and all(map(is_numeric, names)) and not self._numbers_are_names(diagonal):
            return False
        if framed:
            return all(map(_is_entry, diagonal))
        values = set().union(*self.grid)
        if not all(map(_is_entry, values)):
            return False
        binary = all(_is_absent(cell) or magnitude(cell) == 1 for cell in values)
        return binary or all(map(_is_absent, diagonal)) or (len(diagonal) == 1 and size > 3)

    def _numbers_are_names(self, diagonal: set[Any]) -> bool:
        """Whether numbers along the frame name nodes. Those of a symmetric matrix match as names would."""
        if not (self.across and self.down):
            return len(self.across) > 2 and _count_up(self.across)
        if len(set(self.across)) < len(self.across) or not all(map(str.isdecimal, self.across)):
            return False
        if self.corner is None or not _is_entry(self.corner):
            return True
        if not is_numeric(self.corner):
            return self.corner not in diagonal or _count_up(self.across)
        if len(self.grid) > 2 and _count_up(self.across) and all(map(_is_absent, diagonal)):
            raise InputError(
                "its first row may be lengths or the nodes' numbers; name the rows and columns, "
                "and leave the corner empty"
            )
        return False

    @cached_property
    def columns(self) -> list[int]:
        """The row that each column stands for."""
        places = {name: place for place, name in enumerate(self.down or self.across)}
        return [places[name] for name in self.across] or list(range(len(self.grid)))

    def read(self) -> Network:
        lines = [line for line, _ in self.rows[-len(self.grid) :]]
        for place, (_, cells) in enumerate(self.rows):
            frame = len(cells) if self.across and not place else bool(self.down)
            cells[:frame] = map(as_name, cells[:frame])
            take_row(cells)
        names = self.down or self.across or [str(row + 1) for row in range(len(self.grid))]
        names = [node_name(name, line) for name, line in zip(names, lines, strict=True)]
        if (name := first_repeat(names)) is not None:
            raise InputError(f"the matrix names {name!r} twice; give each row its own name")
        absent = set(filter(_is_absent, set().union(*self.grid)))
        require_edge_count(sum(len(cells) - sum(map(absent.__contains__, cells)) for cells in self.grid) // 2)
        entries = {
            (row, column): cell
            for row, cells in enumerate(self.grid)
            for column, cell in zip(self.columns, cells, strict=False)
            if cell not in absent
        }
        return from_entries(entries, names, str(self.corner or ""), lines)


def _square(rows: Sequence[Row], top: bool, left: bool) -> Square | None:
    """See the rows with names along the `top`, down the `left`, both or neither, if the sizes fit."""
    body = rows[top:]
    size = len(body)
    if size < 2 or max(len(cells) for _, cells in rows) < size:
        return None
    corner, across = None, list(map(as_name, rows[0][1])) if top else []
    while across and across[-1] == "":
        across.pop()
    if top and left and len(across) == size + 1:
        corner, *across = across
    down = [as_name(cells[0]) for _, cells in body] if left else []
    beyond = (cell for _, cells in body for cell in cells[left + size :])
    if len(across) != size * top or "" in across + down or any(cell != "" for cell in beyond):
        return None
    grid = [cells[left : left + size] for _, cells in body]
    return Square(corner, list(map(tidy, across)), list(map(tidy, down)), grid, rows)
