"""Users' words in figures: kept literal, broken to fit, and set in a font that has their letters."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import matplotlib
from matplotlib import font_manager
from matplotlib.patheffects import Normal
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

# Where a line may end, best first: between phrases, between words, and then at the joints of a name such as
# `grid:3,routes=12` or `SurfnetCore`. Chinese and Japanese may be broken after any letter.
_BREAKS = (
    r"(?<=[,;:] )",
    r"(?<= )",
    r"(?<=[,;/+])",
    r"(?<=[:_=-])",
    r"(?<=[a-z])(?=[A-Z\d])|(?<=[\u2e80-\u9fff])",
)
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def literal(text: object, room: int = 240) -> str:
    """A user's words on one line, cut in the middle to `room` letters, for Matplotlib to show as they are.

    It would read dollar signs as mathematics, and would hide a label that starts with an underscore.
    """
    words = " ".join("".join(letter if letter.isprintable() else " " for letter in str(text)).split())
    words = words if len(words) <= room else f"{words[: room // 2]}…{words[-room // 2 :]}"
    return (" " if words.startswith("_") else "") + words.replace("$", r"\$")


def small() -> float:
    """The size in points of legends and notes: 7 where the rest is 8."""
    return 0.875 * float(matplotlib.rcParams["font.size"])


def width_of(text: str, size: float) -> float:
    """The inches that the longest line of `text` takes in type of `size` points."""
    font = _default_font()
    return max(sum(_advance(letter, font) for letter in line) for line in text.split("\n")) * size / 72


def wrapped(text: str, inches: float, size: float) -> str:
    """Break `literal` text into lines of at most `inches`, but never within a word.

    A single word that is wider than a line loses its middle to an ellipsis.
    """

    def fits(line: str) -> bool:
        return width_of(line.rstrip(), size) <= inches

    if fits(text):
        return text
    lines = [""]
    for piece in _pieces(text.replace(r"\$", "$"), fits, _BREAKS):
        if fits(lines[-1] + piece):
            lines[-1] += piece
        else:
            lines.append(piece)
    return "\n".join(map(str.rstrip, lines)).replace("$", r"\$")


def _pieces(text: str, fits: Callable[[str], bool], breaks: Sequence[str]) -> Iterator[str]:
    """Split `text` until each piece fits a line, using a worse kind of break only where it has to."""
    if fits(text):
        yield text
    elif breaks:
        for part in re.split(breaks[0], text):
            yield from _pieces(part, fits, breaks[1:])
    else:
        shorter = (f"{text[:kept]}…{text[-kept:]}" for kept in range(len(text) // 2, 0, -1))
        yield next(filter(fits, shorter), "…")


def _default_font() -> str:
    return font_manager.findfont(font_manager.FontProperties())


@cache
def _advance(letter: str, font: str) -> float:
    """A letter's width as a share of the type's size. One that the font lacks is taken to be square."""
    if ord(letter) not in _letters(font):
        return 1.0
    properties = font_manager.FontProperties(fname=font, size=1)
    between, without = (
        text_to_path.get_text_width_height_descent(text, properties, ismath=False)[0]
        for text in (f"|{letter}|", "||")
    )
    return between - without


def power_of_ten(value: float) -> str:
    """Write a number as 2×10⁻⁶. Raised digits are used if the font has them, since mathematics is slow."""
    digits, exponent = f"{value:.5e}".split("e")
    factor, power = "" if float(digits) == 1 else f"{float(digits):g}×", str(int(exponent))
    if _letters(_default_font()).issuperset(_RAISED.values()) and not matplotlib.rcParams["text.usetex"]:
        return f"{factor}10{power.translate(_RAISED)}"
    return rf"$\mathdefault{{{factor}10^{{{power}}}}}$".replace("×", r"{\times}")


def with_fonts(text: Text) -> Text:
    """Give `text` further installed fonts for any letters that its own font lacks."""
    if text.get_text().isascii():
        return text
    own = _letters(font_manager.findfont(text.get_fontproperties()))
    if missing := frozenset(map(ord, text.get_text())) - own - {ord("\n")}:
        text.set_fontfamily([*text.get_fontfamily(), *_families_with(missing)])
        # An effect turns letters into outlines. Some PDF readers refuse Matplotlib's embedded OpenType fonts.
        text.set_path_effects(text.get_path_effects() or [Normal()])
    return text


@cache
def _letters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # The font has been removed, or cannot be scaled.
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
    """The names and paths of upright fonts, with those that best match a sans-serif figure first."""
    manager = font_manager.fontManager
    # Matplotlib's own list lacks the fonts that were installed after its first use.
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
