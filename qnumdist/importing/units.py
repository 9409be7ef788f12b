"""The units that files use, and how they are spelt."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache


@dataclass(frozen=True)
class Unit:
    name: str
    spellings: str
    """A pattern for its spellings, in the form that `squashed` gives."""
    factor: float = 1.0
    """Multiplying by this gives the unit that a scenario uses."""

    def convert(self, amount: float) -> float:
        return amount if self.factor == 1 else rounded(amount * self.factor)


_METRE, _SECOND = "met(?:er|re)s?", "sec(?:ond)?s?"
KM, METRES = Unit("km", f"kms?|kilo{_METRE}"), Unit("metres", f"m|mtrs?|{_METRE}", 1e-3)
LENGTH_UNITS = (
    KM,
    METRES,
    Unit("miles", "mi|(?:statute)?miles?", 1.609344),
    Unit("feet", "ft|feet|foot", 0.0003048),
    Unit("thousands of feet", "kft|kilofeet", 0.3048),
    Unit("yards", "yds?|yards?", 0.0009144),
    Unit("nautical miles", "nmi|nauticalmiles?", 1.852),
    Unit("cm", f"cm|centi{_METRE}", 1e-5),
    Unit("mm", f"mm|milli{_METRE}", 1e-6),
)
DECIBELS = Unit("dB", "db|decibels?")
ATTENUATION_UNITS = tuple(
    Unit(
        f"dB/{unit.spellings.partition('|')[0].removesuffix('s?')}",
        f"(?:(?:{DECIBELS.spellings})(?:per|p)?|per)(?:{unit.spellings})1?",  # The 1 is that of km⁻¹.
        1 / unit.factor,
    )
    for unit in LENGTH_UNITS[:5]
)
TIME_UNITS = (
    Unit("s", f"s|{_SECOND}"),
    *(
        Unit(f"{letter}s", f"{letter}s|(?:{letter}|{prefix}){_SECOND}", 1000.0**-power)
        for power, (letter, prefix) in enumerate(
            zip("munp", ("milli", "micro", "nano", "pico"), strict=True), 1
        )
    ),
)
RATE_UNITS = (
    *(
        Unit(f"1/{unit.name}", f"(?:1|pairs?|ebits?)?per(?:{unit.spellings})|{unit.name}1", 1 / unit.factor)
        for unit in TIME_UNITS
    ),
    Unit("1/min", "(?:1|pairs?|ebits?)?permin(?:ute)?", 1 / 60),
    Unit("Hz", "hz|hertz|pairss1?"),
    Unit("kHz", "khz|kilohertz", 1e3),
    Unit("MHz", "mhz|megahertz", 1e6),
    Unit("mHz", "millihertz", 1e-3),
    Unit("GHz", "ghz|gigahertz", 1e9),
)
SHARE_UNITS = (Unit("fractions", "fraction|ratio|01"), Unit("per cent", "percent(?:age)?|pct", 0.01))
DEGREES = (Unit("degrees", "deg(?:rees?)?|dd"), Unit("radians", "rad(?:ians?)?", 180 / math.pi))


def rounded(value: float) -> float:
    """Drop the noise in the last digits, so that 120 m is exactly 0.12 km."""
    return float(f"{value:.14g}")


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Both "fibreLength (dB/km)" and "FIBRE_LENGTH_DB_PER_KM" are fibre, length, db, per, km."""
    text = unicodedata.normalize("NFKC", text).replace("mHz", "millihertz")  # Lower case would make it MHz.
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()
    text = text.replace("/", " per ").replace("%", " percent ").replace("μ", "u")
    return tuple(re.findall(r"[^\W_]+", text))


def squashed(text: object) -> str:
    """A name as lower-case letters and digits only. Names are compared so, since some programs strip them."""
    return "".join(words(str(text)))


def find_unit(text: object, units: Sequence[Unit]) -> Unit | None:
    spelt = squashed(text).removeprefix("in")
    return next((unit for unit in units if re.fullmatch(unit.spellings, spelt)), None)
