"""Exit codes, messages, tables and progress bars."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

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


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """The first `text_columns` are set left and the rest right.

    Cells wrap only between words. Columns that still do not fit go on below, again after the first.
    """
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(width=None if sys.stdout.isatty() else 400, highlight=False)
    columns = list(zip(header, *([_printable(cell) for cell in row] for row in rows), strict=True))
    least = [
        max((cell_len(word) for cell in column for word in cell.split()), default=1) for column in columns
    ]
    full = [max(cell_len(line) for cell in column for line in cell.split("\n")) for column in columns]
    for places in _parts(least, console.width):
        widths = _widths([least[place] for place in places], [full[place] for place in places], console.width)
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
        for place, width in zip(places, widths, strict=True):
            side: Any = "left" if place < text_columns else "right"
            table.add_column(Text(header[place]), justify=side, width=width, overflow="fold")
        for row in zip(*(columns[place][1:] for place in places), strict=True):
            table.add_row(*map(Text, row))
        console.print(table)
        tell()


def _parts(widths: Sequence[int], room: int) -> list[list[int]]:
    parts = [[0]]
    for place in range(1, len(widths)):
        if len(parts[-1]) > 1 and sum(widths[each] + _GAP for each in parts[-1]) + widths[place] > room:
            parts.append([0])
        parts[-1].append(place)
    return parts


def _widths(least: Sequence[int], full: Sequence[int], room: int) -> list[int]:
    """The column with the most to spare gives way first."""
    widths = list(full)
    for _ in range(sum(full) + _GAP * (len(full) - 1) - room):
        place = max(range(len(widths)), key=lambda each: widths[each] - least[each])
        widths[place] = max(widths[place] - 1, least[place])
    return widths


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
