"""Tables and folded sections as HTML, in which users' names stay text."""

from collections.abc import Iterable, Sequence
from html import escape

from qnumdist.formats.results.table_layout import spans
from qnumdist.formats.results.table_markup import Display, Rows, as_text


def folded(title: str, content: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{content}</details>"


def shown(display: Display) -> str:
    """A table under its title and over its note."""
    cells = table(display.header, display.rows, display.groups)
    return f'<h3>{escape(display.title)}</h3>{cells}<p class="note">{escape(display.note)}</p>'


def table(header: Sequence[str], rows: Rows, groups: Sequence[str] = ()) -> str:
    (top, *body), figures = as_text(header, rows)

    def line(cells: Iterable[str], tag: str) -> str:
        starts = [f'<{tag} class="figure">' if right else f"<{tag}>" for right in figures]
        return (
            "<tr>"
            + "".join(f"{start}{escape(cell)}</{tag}>" for start, cell in zip(starts, cells, strict=True))
            + "</tr>"
        )

    lines = "\n".join(line(row, "td") for row in body)
    over = "".join(f'<th colspan="{len(places)}">{escape(name)}</th>' for name, places in spans(groups))
    head = f'<tr class="groups">{over}</tr>' * any(groups) + line(top, "th")
    return f'<div class="table"><table><thead>{head}</thead><tbody>{lines}</tbody></table></div>'
