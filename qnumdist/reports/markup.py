"""Tables and folded sections as HTML, in which users' names stay text."""

from collections.abc import Iterable, Sequence
from html import escape

from qnumdist.formats.results.table_markup import Rows, as_text


def folded(title: str, content: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{content}</details>"


def table(header: Sequence[str], rows: Rows) -> str:
    (top, *body), figures = as_text(header, rows)

    def line(cells: Iterable[str], tag: str) -> str:
        starts = [f'<{tag} class="figure">' if right else f"<{tag}>" for right in figures]
        return (
            "<tr>"
            + "".join(f"{start}{escape(cell)}</{tag}>" for start, cell in zip(starts, cells, strict=True))
            + "</tr>"
        )

    lines = "\n".join(line(row, "td") for row in body)
    return f'<div class="table"><table><thead>{line(top, "th")}</thead><tbody>{lines}</tbody></table></div>'
