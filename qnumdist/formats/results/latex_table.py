"""A table as LaTeX that fits the width which it is put in, with no package but booktabs.

A table that is too wide for a column is laid out again, with wrapped names and its columns in blocks. The
layouts are planned from estimated widths. LaTeX measures them, and prints the first that fits.
"""

import math
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product, zip_longest
from typing import NamedTuple

from qnumdist.formats.results.latex_text import OTHER_SCRIPTS, escaped, width
from qnumdist.formats.results.table_layout import blocks, narrowed, spans
from qnumdist.formats.results.table_markup import Rows, as_text, as_words, padded

# Lengths are in points. In the class article on A4, two columns together are 452 wide, a page of one column
# is 345, and one of two columns is 221. On letter paper a page is 550 tall, of which a caption takes some.
_ROOMS, _HEIGHT = (450, 343, 219), 505
_DIGIT_BY_FONT_SIZE = {8: 4.25, 7: 3.99, 6: 3.67, 5: 3.41}
_GAP = 6  # Between columns.
_RULES = 17  # The height of a block's rules and of the space below it.
_TEXT_SHARES = (0.6, 0.45, 0.35, 0.25, 0.17, 0.1)  # Of the room, that a column of text may insist on.
_COMPROMISE = 1.2  # A layout that is harder to read by one degree must be shorter by this factor.
_WORD = re.compile(r"(?:\de-\d|[^-_ ])*[-_ ]?")  # With the space, hyphen or underscore that ends it.
_PLAIN_RANGE = re.compile(r"([\d.,]+) to ([\d.,]+|failed)")


class _Table(NamedTuple):
    cells: list[list[str]]
    """The header, then the rows."""
    figures: list[bool]
    groups: list[str]


class _Layout(NamedTuple):
    lines: float
    """Its height, in lines of its own type."""
    font_size: int
    tabulars: list[str]


def to_latex(header: Sequence[str], rows: Rows, groups: Sequence[str] = (), note: str = "") -> str:
    """One box with the table and its note, to `\\input` into a float that has the paper's own caption."""
    cells, figures = as_text(header, rows)
    cells = [
        [_dashed(cell) if right else cell for cell, right in zip(row, figures, strict=True)] for row in cells
    ]
    table = _Table(cells, figures, list(map(as_words, groups or [""] * len(header))))
    note = as_words(note)
    widest, *others = dict.fromkeys(_box(_layout(table, note, room)) for room in _ROOMS)
    lines = [r"\begingroup\tabcolsep=3pt \aboverulesep=1pt \belowrulesep=2pt \medmuskip=0mu", widest]
    for box in others:
        lines += [r"\ifdim\wd0>\linewidth % The same table, for a narrower space.", box, r"\fi"]
    lines += [
        r"\ifdim\wd0>\linewidth\ifdefined\resizebox\sbox0{\resizebox{\linewidth}{!}{\box0}}\fi\fi",
        r"\noindent\parbox{\wd0}{\raggedright\usebox0\par\smallskip",
        # A name with no space in it must still be able to break.
        escaped(" ".join(part for word in note.split() for part in _wrapped(word, 30)), figures=True),
        r"\par}\endgroup",
    ]
    text = "\n".join(lines) + "\n"
    return "% Needs \\usepackage{booktabs}.\n" + OTHER_SCRIPTS * (r"\unicodeor" in text) + text


def _dashed(cell: str) -> str:
    return "–".join(found.groups()) if (found := _PLAIN_RANGE.fullmatch(cell)) else cell


def _box(layout: _Layout) -> str:
    font = rf"\fontsize{{{layout.font_size}}}{{{layout.font_size + 1}}}\selectfont"
    body = "\\medskip\n".join(f"\\hbox{{{tabular}}}" for tabular in layout.tabulars)
    return f"{font}\\setbox0\\vbox{{%\n{body}}}%"


def _layout(table: _Table, note: str, room: int) -> _Layout:
    """Of the layouts that are no taller than a page, the one that is easiest to read."""
    scored = []  # Small type, numbers in place of names, and parted groups each make it harder to read.
    for size, numbered, parted in product(_DIGIT_BY_FONT_SIZE, (False, True), (False, True)):
        shown = _numbered(table) if numbered else table
        layouts = (_in_blocks(shown, parted, room, size, round(share * room)) for share in _TEXT_SHARES)
        layout = min(layouts, key=lambda each: each.lines)
        note_lines = 1 + width(note) * _DIGIT_BY_FONT_SIZE[size] / (0.8 * room)
        excess = max((layout.lines + note_lines) * (size + 1) - _HEIGHT, 0)
        degrees = (8 - size) ** 2 + 2 * numbered + parted
        if not degrees and len(layout.tabulars) == 1:
            return layout
        scored.append((excess, layout.lines * _COMPROMISE**degrees, layout))
    return min(scored)[2]


def _numbered(table: _Table) -> _Table:
    """Number the rows, so that later blocks repeat the numbers and not the names."""
    cells = [[f"({place})" if place else "", *row] for place, row in enumerate(table.cells)]
    return _Table(cells, [True, *table.figures], ["", *table.groups])


def _in_blocks(table: _Table, parted: bool, room: int, size: int, text_width: int) -> _Layout:
    """With `parted`, the columns of a group may go to different blocks."""
    digit, room = _DIGIT_BY_FONT_SIZE[size], room - _GAP  # Half a gap lies outside each outer column.

    def points(*texts: str) -> int:
        return math.ceil(digit * max(map(width, texts), default=0))

    def unbroken(*texts: str) -> int:
        """The width that keeps every word whole, unless one is too long for that."""
        return min(points(*(word.rstrip() for text in texts for word in _WORD.findall(text))), room // 3)

    least, full = [], []
    for (title, *column), right in zip(zip(*table.cells, strict=True), table.figures, strict=True):
        least.append(max(unbroken(title, *column), min(points(*column), room if right else text_width)))
        full.append(max(least[-1], points(*column)))
    for name, (first, *others) in spans(table.groups):
        least[first] = max(least[first], unbroken(name) - sum(least[place] + _GAP for place in others))
        full[first] = max(full[first], least[first])
    tabulars = []
    for places in blocks(least, [""] * len(least) if parted else table.groups, room, _GAP):
        widths = narrowed([least[place] for place in places], [full[place] for place in places], room, _GAP)
        block = _Table(
            [[row[place] for place in places] for row in table.cells],
            [table.figures[place] for place in places],
            [table.groups[place] for place in places],
        )
        tabulars.append(_tabular(block, [each / digit for each in widths], _GAP / digit))
    return _Layout(sum(each.count("\\\\\n") + _RULES / (size + 1) for each in tabulars), size, tabulars)


def _tabular(table: _Table, widths: Sequence[float], gap: float) -> str:
    """A cell that is wider than its column, in digits, goes on in further rows."""
    top, *rows = ([*map(_wrapped, row, widths)] for row in table.cells)
    heading = [list(map(escaped, line)) for line in _from_below(top)]
    body = [[*map(escaped, line, table.figures)] for row in rows for line in zip_longest(*row, fillvalue="")]
    lines = [" & ".join(line) + r" \\" for line in padded(heading + body, table.figures)]
    lines.insert(len(heading), r"\midrule")
    columns = "".join("lr"[right] for right in table.figures)
    start = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", *_group_headings(table.groups, widths, gap)]
    return "\n".join([*start, *lines, r"\bottomrule", r"\end{tabular}"])


def _group_headings(groups: Sequence[str], widths: Sequence[float], gap: float) -> Iterator[str]:
    found = spans(groups)
    texts = [_wrapped(name, sum(widths[place] + gap for place in places) - gap) for name, places in found]
    for line in _from_below(texts):
        cells = zip(found, map(escaped, line), strict=True)
        yield (
            " & ".join(rf"\multicolumn{{{len(places)}}}{{c}}{{{text}}}" for (_, places), text in cells)
            + r" \\"
        )
    if any(groups):
        yield "".join(rf"\cmidrule(lr){{{places[0] + 1}-{places[-1] + 1}}}" for name, places in found if name)


def _from_below(cells: Sequence[Sequence[str]]) -> list[tuple[str, ...]]:
    """The lines of a row of headings, in which a short heading stands on the last line."""
    return list(zip_longest(*(cell[::-1] for cell in cells), fillvalue=""))[::-1]


@lru_cache(4096)
def _wrapped(text: str, room: float) -> list[str]:
    """Break after a space, a hyphen or an underscore, and inside a word only if it is wider than the room."""
    lines = [""]
    for word in _WORD.findall(text):
        for piece in [word] if width(word.rstrip()) <= room + 1e-9 else word:
            if lines[-1] and width((lines[-1] + piece).rstrip()) > room + 1e-9:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines if line.strip()]
