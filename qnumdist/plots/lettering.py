"""Users' words in figures: kept literal, broken to fit, and set in a font that has their letters."""

import textwrap
import warnings
from functools import cache
from unicodedata import east_asian_width

import matplotlib
from matplotlib import font_manager
from matplotlib.patheffects import Normal
from matplotlib.text import Text

_LETTER_WIDTH = 0.56  # Of the font's size, on average.
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def literal(text: object, room: int = 240) -> str:
    """A user's words, kept from being read as mathematics or, after an underscore, as a hidden label."""
    words = " ".join("".join(letter if letter.isprintable() else " " for letter in str(text)).split())
    words = words if len(words) <= room else f"{words[: room // 2]}…{words[-room // 2 :]}"
    return (" " if words.startswith("_") else "") + words.replace("$", r"\$")


def small() -> float:
    """The size of legends and notes: 7 points beside type of 8."""
    return 0.875 * float(matplotlib.rcParams["font.size"])


def width_of(text: str, size: float) -> float:
    """About how many inches the longest line takes."""
    lines = text.split("\n")
    widest = max(
        sum(1 if east_asian_width(each) in "WF" else _LETTER_WIDTH for each in line) for line in lines
    )
    return widest * size / 72


def wrapped(text: str, inches: float, size: float) -> str:
    if (width := width_of(text, size)) <= inches:
        return text
    lines = textwrap.wrap(text, max(8, int(len(text) * inches / width)), break_on_hyphens=False)
    return "\n".join(lines).replace("\\\n$", "\n\\$")


def power_of_ten(value: float) -> str:
    """In the font's own raised digits if it has them, since setting mathematics is slow."""
    digits, exponent = f"{value:.5e}".split("e")
    factor, power = "" if float(digits) == 1 else f"{float(digits):g}×", str(int(exponent))
    settings = matplotlib.rcParams
    fonts = (*settings["font.family"], *settings["font.sans-serif"][:1], *settings["font.serif"][:1])
    if _has_raised_digits(fonts) and not settings["text.usetex"]:
        return f"{factor}10{power.translate(_RAISED)}"
    return rf"$\mathdefault{{{factor}10^{{{power}}}}}$".replace("×", r"{\times}")


@cache
def _has_raised_digits(fonts: tuple[str, ...]) -> bool:
    """Of the default font. `fonts` only tells the cache when that has changed."""
    return _letters(font_manager.findfont(font_manager.FontProperties())).issuperset(_RAISED.values())


def with_fonts(text: Text) -> Text:
    """Add installed fonts for the letters that the text's own lacks."""
    if text.get_text().isascii():
        return text
    own = _letters(font_manager.findfont(text.get_fontproperties()))
    if missing := frozenset(map(ord, text.get_text())) - own - {ord("\n")}:
        text.set_fontfamily([*text.get_fontfamily(), *_families_with(missing)])
        # As outlines, since Matplotlib embeds OpenType fonts in a way that some PDF readers refuse.
        text.set_path_effects(text.get_path_effects() or [Normal()])
    return text


@cache
def _letters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # Removed since it was listed, or not a font that can be scaled.
        return frozenset()


def _families_with(missing: frozenset[int]) -> list[str]:
    families = []
    for name, path in _installed():
        if found := missing & _letters(path):
            families.append(name)
            if not (missing := missing - found):
                return families
    warnings.warn(
        "no installed font has all the letters of the names; install one, such as Noto", stacklevel=1
    )
    return families


@cache
def _installed() -> list[tuple[str, str]]:
    """Upright fonts, the likeliest first. Matplotlib's list lacks those installed since its first use."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        try:
            manager.addfont(path)
        except (OSError, RuntimeError, ValueError):
            continue
    fonts = [
        (font.name, font.fname)
        for font in manager.ttflist
        if font.style == "normal" and font.weight in (400, "normal") and "Last Resort" not in font.name
    ]
    return sorted(
        fonts, key=lambda font: ("Sans" not in font[0], "Mono" in font[0], "CJK" not in font[0], font)
    )
