"""Exit codes, messages, tables and progress bars."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from qnumdist.formats.results.table_layout import blocks, narrowed, spans

FAILED, BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 1, 2, 3, 130
SHOWN_ROWS = 25
_GAP = 2  # Between columns.


def say(text: str) -> None:
    """One line on standard error."""
    print(_printable(text), file=sys.stderr)


def tell(text: str = "") -> None:
    """One line of the result."""
    print(_printable(text))


def _printable(text: str) -> str:
    """Names from files must not move the cursor or break the line."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def show_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1, groups: Sequence[str] = ()
) -> None:
    """The first `text_columns` are set left and the rest right.

    Cells wrap only between words, and not inside a range such as "1 to 2". Columns that still do not fit go
    on below, again after the first.
    `groups` has, for each column, the heading that it shares with its neighbours.
    """
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(width=None if sys.stdout.isatty() else 400, highlight=False)
    columns = list(zip(header, *([_printable(cell) for cell in row] for row in rows), strict=True))
    words = [
        [word for cell in column for word in re.split(r"(?<! to)\s+(?!to )", cell)] for column in columns
    ]
    least = [max(1, *map(cell_len, column)) for column in words]
    full = [max(cell_len(line) for cell in column for line in cell.split("\n")) for column in columns]
    groups = list(map(_printable, groups or [""] * len(header)))
    for name, (first, *others) in spans(groups):  # The columns of a group must be as wide as its heading.
        for widths in (least, full):
            beside = sum(widths[place] + _GAP for place in others)
            widths[first] = max(widths[first], min(cell_len(name), console.width // 2) - beside)
    for places in blocks(least, groups, console.width, _GAP):
        widths = narrowed(
            [least[each] for each in places], [full[each] for each in places], console.width, _GAP
        )
        if any(headings := [groups[place] for place in places]):
            top = Table.grid(padding=(0, _GAP, 0, 0))
            over = [
                (name, sum(widths[each] + _GAP for each in under) - _GAP) for name, under in spans(headings)
            ]
            for _, width in over:
                top.add_column(width=width, justify="center", overflow="fold")
            top.add_row(*(Text(name) for name, _ in over))
            top.add_row(
                *(
                    box.SIMPLE_HEAD.substitute(console.options).head_row_horizontal * width if name else ""
                    for name, width in over
                )
            )
            console.print(top)
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
        for place, width in zip(places, widths, strict=True):
            side: Any = "left" if place < text_columns else "right"
            table.add_column(Text(header[place]), justify=side, width=width, overflow="fold")
        for row in zip(*(columns[place][1:] for place in places), strict=True):
            table.add_row(*map(Text, row))
        console.print(table)
        tell()


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """Gives a function of the share that is done and a few words. It draws only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda share, words: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    columns = BarColumn(), TimeElapsedColumn(), "{task.description}"
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("preparing", total=1)
        yield lambda share, words: bar.update(task, completed=min(share, 0.999), description=words)
