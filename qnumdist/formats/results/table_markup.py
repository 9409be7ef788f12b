"""A table as Markdown or LaTeX, in which users' names stay text."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby

Rows = Iterable[Sequence[object]]

_FIGURES = re.compile(r"(?:[-+–−\d.,e%/×∞>≥\[\]() ]|to|of|inf)*")
_SCIENTIFIC = re.compile(r"(?<![\w.])(\d(?:\.\d+)?)e([-+]\d+)\b")
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi".split()  # noqa: SIM905
_GREEK_AFTER_OMICRON = "pi rho varsigma sigma tau upsilon phi chi psi omega".split()  # noqa: SIM905
_MATHS = {
    **dict(zip("αβγδεζηθικλμνξπρςστυφχψω", _GREEK + _GREEK_AFTER_OMICRON, strict=True)),
    **{"×": "times", "∞": "infty", "≥": "geq", "≤": "leq", "±": "pm", "→": "rightarrow"},
}
_LATEX = {
    **{letter: rf"\{letter}" for letter in "#$%&_{}"},
    **{letter: rf"\ensuremath{{\{name}}}" for letter, name in _MATHS.items()},
    # After the \\ that ends a row, a bracket or a star would be read as its argument.
    **{letter: f"{{{letter}}}" for letter in "[]*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "−": "$-$",
}
_LATIN = "ßæÆøØœŒłŁı–—…‘’“”°"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_OTHER_SCRIPTS = r"""% pdfLaTeX cannot set some of these names, and shows a stand-in. LuaLaTeX can.
\providecommand{\unicodeor}[2]{\ifdefined\Umathcode#1\else#2\fi}%
"""


def as_text(header: Sequence[str], rows: Rows) -> tuple[list[list[str]], list[bool]]:
    """The cells as words on one line, header first, and for each column whether it holds figures."""
    body = [list(map(_words, row)) for row in rows]
    columns = [[row[place] for row in body] for place in range(len(header))]
    return [list(map(_words, header)), *body], [all(map(_FIGURES.fullmatch, each)) for each in columns]


def to_markdown(header: Sequence[str], rows: Rows) -> str:
    """A pipe table, padded so that it reads well as plain text too."""
    cells, figures = as_text(header, rows)
    top, *body = _aligned(cells, figures, lambda text, _: _markdown(text))
    rule = ["-" * (len(title) - 1) + "-:"[right] for title, right in zip(top, figures, strict=True)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (top, rule, *body))


def to_latex(header: Sequence[str], rows: Rows) -> str:
    """A bare `tabular` with booktabs' rules, to `\\input` into a table that has the paper's own caption."""
    cells, figures = as_text(header, rows)
    top, *body = (" & ".join(row) + r" \\" for row in _aligned(cells, figures, _latex))
    columns = "".join("lr"[right] for right in figures)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", top, r"\midrule", *body, r"\bottomrule"]
    table = "\n".join([*lines, r"\end{tabular}", ""])
    return "% Needs \\usepackage{booktabs}.\n" + _OTHER_SCRIPTS * (r"\unicodeor" in table) + table


def _words(cell: object) -> str:
    if cell is None or cell != cell:
        return "–"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    text = f"{cell:,}" if isinstance(cell, int) else f"{cell:g}" if isinstance(cell, float) else str(cell)
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(unicodedata.normalize("NFC", printable).split())


def _aligned(
    cells: list[list[str]], figures: list[bool], escape: Callable[[str, bool], str]
) -> list[list[str]]:
    columns = []
    for (title, *column), right in zip(zip(*cells, strict=True), figures, strict=True):
        texts = [escape(title, False), *(escape(text, right) for text in column)]
        width = max(3, *map(len, texts))
        columns.append([text.rjust(width) if right else text.ljust(width) for text in texts])
    return list(map(list, zip(*columns, strict=True)))


def _markdown(text: str) -> str:
    """An underscore inside a word is no emphasis, and brackets are no link unless they are followed."""
    return re.sub(r"[\\`*|<>&$~]|(?<![^\W_])_|_(?![^\W_])|(?<=\])[(\[]|\[(?=[@^])", r"\\\g<0>", text)


def _latex(text: str, figures: bool) -> str:
    text = "".join(
        "".join(_LATEX.get(letter, letter) for letter in letters) if plain else _foreign("".join(letters))
        for plain, letters in groupby(text, _sets_in_pdflatex)
    )
    if figures:
        text = re.sub(r"(?<![\de])-(?=\d)", "$-$", text)
        return _SCIENTIFIC.sub(lambda found: _power_of_ten(*found.groups()), text)
    return re.sub(r"([-,'])(?=\1)", r"\1{}", text)  # Pairs of these would be joined into other signs.


def _power_of_ten(digits: str, exponent: str) -> str:
    return "$" + rf"{digits} \times " * (digits != "1") + f"10^{{{int(exponent)}}}$"


def _sets_in_pdflatex(letter: str) -> bool:
    base = unicodedata.normalize("NFD", letter).rstrip(_ACCENTS)
    accented = letter < "\u0180" and base.isascii()
    return accented or letter in _LATEX or letter in _LATIN


def _foreign(text: str) -> str:
    bases = (unicodedata.normalize("NFKD", letter)[0] for letter in text)
    stand_in = "".join(
        base if base.isascii() and base.isalnum() else f"(U+{ord(letter):04X})"
        for letter, base in zip(text, bases, strict=True)
    )
    return rf"\unicodeor{{{text}}}{{{stand_in}}}"
