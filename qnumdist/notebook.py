"""Tables for Jupyter, which shows whatever an object's `_repr_html_` returns."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import islice
from typing import Any

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_CELL, _LONGEST_TEXT = 20, 16, 40, 600


def html_table(caption: str, columns: Mapping[str, Iterable[Any]], length: int) -> str:
    """The first of `length` rows. A column may be lazy, so that a million routes cost no more than twenty."""
    shown = {name: list(islice(cells, _MOST_ROWS)) for name, cells in columns.items()}
    filled = [name for name, cells in shown.items() if any(cell not in (None, "") for cell in cells)]
    names = filled[:_MOST_COLUMNS]
    rows = [_row(names, "th"), *(_row(row, "td") for row in zip(*map(shown.__getitem__, names), strict=True))]
    left_out = {"rows": length - _MOST_ROWS, "columns": len(filled) - _MOST_COLUMNS}
    more = " and ".join(f"{count:,} more {kind}" for kind, count in left_out.items() if count > 0)
    body = f"<table><thead>{rows[0]}</thead><tbody>{''.join(rows[1:])}</tbody></table>"
    return html_paragraph(caption) + _as_text(body) + html_paragraph(more and f"There are {more}.")


def html_paragraph(text: str) -> str:
    return text and _as_text(f"<p>{_cell(text, _LONGEST_TEXT)}</p>")


def _as_text(markup: str) -> str:
    """These classes keep Jupyter from setting a name with dollar signs as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'


def _row(cells: Sequence[Any], tag: str) -> str:
    return f"<tr>{''.join(f'<{tag}>{_cell(cell)}</{tag}>' for cell in cells)}</tr>"


def _cell(value: Any, room: int = _LONGEST_CELL) -> str:
    if isinstance(value, tuple | list):
        value = ", ".join(map(str, value[:room]))
    text = "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
    text = "".join(letter if letter.isprintable() else " " for letter in text[: room + 1])
    # JupyterLab looks for mathematics within each piece of text, so each dollar sign stands alone.
    return escape(text if len(text) <= room else text[: room - 1] + "…").replace("$", "<span>$</span>")
