"""Any text as LaTeX that prints it, and the room that it takes there."""

import re
import unicodedata
from functools import lru_cache
from itertools import groupby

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
OTHER_SCRIPTS = r"""% pdfLaTeX cannot set some of these names, and shows a stand-in. LuaLaTeX can.
\providecommand{\unicodeor}[2]{\ifdefined\Umathcode#1\else#2\fi}%
"""
_WIDTHS = {
    letter: digits
    for letters, digits in (
        ("ijl.,:;'!", 0.58),
        (" -ftrs()[]", 0.78),
        ("/–", 1),
        ("bdhknpquvxy", 1.12),
        ("wm_", 1.67),
        ("MW", 2),
    )
    for letter in letters
}


@lru_cache(4096)
def escaped(text: str, figures: bool = False) -> str:
    """LaTeX that prints the text. With `figures`, minus signs and powers of ten are set as mathematics."""
    text = "".join(
        "".join(_LATEX.get(letter, letter) for letter in letters) if plain else _foreign("".join(letters))
        for plain, letters in groupby(text, _sets_in_pdflatex)
    )
    if figures:
        text = re.sub(r"(?<![\w-])-(?=\d)", "$-$", text)
        text = _SCIENTIFIC.sub(lambda found: _power_of_ten(*found.groups()), text)
    return re.sub(r"([-,'])(?=\1)", r"\1{}", text)  # TeX would join two of these into another sign.


@lru_cache(4096)
def width(text: str) -> float:
    """Roughly how wide the text is set, in widths of a digit. It errs on the wide side of Computer Modern."""
    printed = "".join(letter if _sets_in_pdflatex(letter) else _stand_in(letter) for letter in text)
    letters = sum(_WIDTHS.get(each, 1 if each.islower() or each.isdigit() else 1.6) for each in printed)
    return letters + 2.4 * len(_SCIENTIFIC.findall(text))  # A power of ten is wider than its e.


def _power_of_ten(digits: str, exponent: str) -> str:
    """It is smashed, so that its row is no taller than the others."""
    return r"\smash{$" + rf"{digits} \times " * (digits != "1") + f"10^{{{int(exponent)}}}$}}"


def _sets_in_pdflatex(letter: str) -> bool:
    base = unicodedata.normalize("NFD", letter).rstrip(_ACCENTS)
    accented = letter < "\u0180" and base.isascii()
    return accented or letter in _LATEX or letter in _LATIN


def _foreign(text: str) -> str:
    return rf"\unicodeor{{{text}}}{{{''.join(map(_stand_in, text))}}}"


def _stand_in(letter: str) -> str:
    base = unicodedata.normalize("NFKD", letter)[0]
    return base if base.isascii() and base.isalnum() else f"(U+{ord(letter):04X})"
