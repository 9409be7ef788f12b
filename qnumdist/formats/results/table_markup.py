"""A table as plain cells or as Markdown, in which users' names stay text."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

Rows = Iterable[Sequence[object]]

# A number, a range of numbers, or a word that stands where there is no number.
_FIGURE = re.compile(r"(?:[-+–−\d.,e%/×∞>≥\[\]() ]|to|of|inf|none|failed|refused|crashed)*")


class Display(NamedTuple):
    """A table as it is shown, in any medium."""

    title: str
    header: list[str]
    rows: list[list[str]]
    groups: list[str]
    """For each column, the heading that it shares with its neighbours, or ""."""
    note: str
    """What a reader needs in order to interpret it."""


def as_text(header: Sequence[str], rows: Rows) -> tuple[list[list[str]], list[bool]]:
    """The cells as words on one line, header first, and for each column whether it holds figures.

    The first column names the rows, so it is text whatever it holds.
    """
    body = [list(map(as_words, row)) for row in rows]
    figures = [
        place > 0 and all(_FIGURE.fullmatch(row[place]) for row in body) for place in range(len(header))
    ]
    return [list(map(as_words, header)), *body], figures


def as_words(cell: object) -> str:
    """One line of printable text. What is missing, as None or NaN, is a dash."""
    if cell is None or cell != cell:
        return "–"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    text = f"{cell:,}" if isinstance(cell, int) else f"{cell:g}" if isinstance(cell, float) else str(cell)
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(unicodedata.normalize("NFC", printable).split())


def to_markdown(header: Sequence[str], rows: Rows, groups: Sequence[str] = (), note: str = "") -> str:
    """A pipe table, padded so that it reads well as plain text too.

    Markdown has no cell that spans columns, so each column's heading starts with that of its group.
    """
    if groups:
        header = [
            f"{group}: {title}" if group else title for group, title in zip(groups, header, strict=True)
        ]
    cells, figures = as_text(header, rows)
    top, *body = padded([list(map(_markdown, row)) for row in cells], figures)
    rule = ["-" * (len(title) - 1) + "-:"[right] for title, right in zip(top, figures, strict=True)]
    table = "".join(f"| {' | '.join(row)} |\n" for row in (top, rule, *body))
    return table + f"\n{_markdown(as_words(note))}\n" * bool(note)


def padded(rows: Sequence[Sequence[str]], figures: Sequence[bool]) -> list[list[str]]:
    """Fill the cells with spaces, so that the columns line up in the source text."""
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    sides = [str.rjust if right else str.ljust for right in figures]
    return [[side(text, width) for text, side, width in zip(row, sides, widths, strict=True)] for row in rows]


def _markdown(text: str) -> str:
    """An underscore inside a word is no emphasis, and brackets are no link unless they are followed."""
    return re.sub(r"[\\`*|<>&$~]|(?<![^\W_])_|_(?![^\W_])|(?<=\])[(\[]|\[(?=[@^])", r"\\\g<0>", text)
