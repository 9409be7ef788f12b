"""The one rule for what a column or attribute means: a known name, and then perhaps a unit."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from qnumdist.importing import units
from qnumdist.importing.units import Unit, find_unit, squashed, words
from qnumdist.network.keys import AUTO


@dataclass(frozen=True)
class Quantity:
    key: str
    """The key that holds this quantity in a scenario."""
    names: str
    """A pattern for squashed names. With no unit stated, these are in the scenario's unit."""
    units: Sequence[Unit] = ()
    vague: str = "(?!)"
    """Names that could mean something else, and count only with a unit."""
    reciprocal: float | None = None
    """The key's value is this divided by what the file states."""
    words: str = "(?!)"
    """A pattern for the words that may stand in place of a number."""


LENGTH = Quantity("length_km", "lengths?|distances?|dist|len", units.LENGTH_UNITS, "spans?|weight")
ATTENUATION = Quantity(
    "attenuation_db_per_km",
    "(?:attenuation|atten|lineicatt)(?:coef+(?:icient)?|constant)?|losscoef+(?:icient)?",
    units.ATTENUATION_UNITS,
    "att|loss(?:es|rate)?|alpha(?=db)",
)
LOSS = Quantity("loss_db", "(?!)", [units.DECIBELS], "loss(?:es)?|attenuation|atten|att")
HEADROOM = Quantity("headroom", "headroom", units.RATE_UNITS, words=AUTO)
LINK_QUANTITIES = (
    LENGTH,
    ATTENUATION,
    LOSS,
    Quantity(ATTENUATION.key, "(?!)", units.LENGTH_UNITS, "attenuationlength|latt", 10 / math.log(10)),
    Quantity(
        "rate_constant", "rateconst(?:ant)?", units.RATE_UNITS, "(?:entanglement|pair)?(?:generation)?rate"
    ),
    Quantity("efficiency", "efficiency", units.SHARE_UNITS),
    Quantity("attempt_period_s", "(?!)", units.TIME_UNITS, "attempt(?:period|time|duration)"),
    Quantity("attempt_period_s", "(?!)", units.RATE_UNITS, "(?:attempt|rep|repetition)(?:rate|frequency)", 1),
    Quantity("base_fidelity", "basefidelity", units.SHARE_UNITS, "fidelity(?!.)"),
    Quantity("modes", "(?:n|num|numberof)?modes"),
    HEADROOM,
    Quantity("loss_span", "lossspan", words=".+"),
)
NODE_QUANTITIES = (
    Quantity("swap_fidelity", "swap(?:ping)?fidelity", units.SHARE_UNITS),
    Quantity("swap_success", "swap(?:ping)?(?:success|(?:success)?prob(?:ability)?)", units.SHARE_UNITS),
    Quantity("coherence_time_s", "(?!)", units.TIME_UNITS, "coherencetime"),
    Quantity("storage_time_s", "(?!)", units.TIME_UNITS, "storagetime"),
    Quantity("capacity", "capacity", units.RATE_UNITS),
)
COORDINATES = (
    Quantity("latitude", "latitude|lat", units.DEGREES),
    Quantity("longitude", "longitude|long?|lng", units.DEGREES),
)
ROUTE_QUANTITIES = (
    Quantity("weight", "weight"),
    Quantity("min_fidelity", "min(?:imum)?fidelity|(?:fidelity)?floor", units.SHARE_UNITS),
    Quantity("min_rate", "min(?:imum)?rate", units.RATE_UNITS),
    Quantity("max_rate", "max(?:imum)?rate", units.RATE_UNITS),
)
QUANTITIES = LINK_QUANTITIES + NODE_QUANTITIES + COORDINATES + ROUTE_QUANTITIES
# Words that may stand before or after a name without changing what it means.
_FILLER = (
    "(?:fib(?:er|re)|link|edge|cable|span|segment|route|channel|line|optical|physical|total|actual|real"
    r"|measured|estimated|approx|geo(?:graphic(?:al)?)?|greatcircle|node|(?:at)?1[35]\d0(?:nm)?){0,3}"
)
_STEMS = {
    "length": LENGTH,
    "distance": LENGTH,
    "attenuation": ATTENUATION,
    "rateconstant": LINK_QUANTITIES[4],
    "attemptperiod": LINK_QUANTITIES[6],
}
OTHER_LENGTH_UNITS = re.compile(
    r"\d+k?m|[nudh]m|in|inch(?:es)?|.+met(?:er|re)s?|px"
    r"|(?:furlong|league|chain|rod|fathom|parsec|lightyear|hop|pixel|deg(?:ree)?|rad(?:ian)?)s?"
)
_OTHER_UNITS = re.compile(
    f"(?:in)?(?:{OTHER_LENGTH_UNITS.pattern}|.*per.+|[mun]?s|np|[kmg]?bps|(?:minute|hour|neper)s?)"
)
_CHANGES_A_UNIT = re.compile(r"per|x?\d*00|thousands?|of|np|nepers?|[kmgt]?b(?:it|yte)?s?")


@dataclass(frozen=True)
class Heading:
    text: str
    """The heading as the file spells it."""
    quantity: Quantity
    unit: Unit | None = None
    vague: bool = False
    """Whether the name is ambiguous, so that it counts only if its values carry a unit."""
    rest: str = ""
    """What follows the name and is no known unit."""

    @property
    def has_unknown_unit(self) -> bool:
        """Whether the rest looks like a unit, and not like some other word, as in length_rank."""
        return bool(self.rest and (re.search(r"[(\[{/]", self.text) or _OTHER_UNITS.fullmatch(self.rest)))


def understand(text: str, quantities: Sequence[Quantity]) -> Heading | None:
    """What a heading means, or None if it names none of these quantities."""
    name = squashed(text)
    if len(name) > 100:
        return None
    matching = [heading for quantity in quantities if (heading := _match(text, name, quantity))]
    if matching:
        return min(matching, key=lambda heading: heading.vague)
    if "/" in text and (known := understand(text.replace("/", " ", 1), quantities)) and known.unit:
        return replace(known, text=text)  # Physicists write a unit as in "length / m".
    if words(text)[:1] in (("dist",), ("len",)):
        name = "length" + "".join(words(text)[1:])
    found = re.fullmatch(f"{_FILLER}({'|'.join(_STEMS)}){_FILLER}(.+)", name)
    if found and _STEMS[found[1]] in quantities:
        return Heading(text, _STEMS[found[1]], rest=found[2])
    bare, bracket, rest = re.sub(r"[\[{]", "(", text).partition("(")
    known = understand(bare, quantities) if bracket and squashed(rest) else None
    if known and (not known.vague or "db" in squashed(rest)):
        return Heading(text, known.quantity, known.unit, rest="" if known.unit else squashed(rest))
    return None


def _match(text: str, name: str, quantity: Quantity) -> Heading | None:
    # A unit alone can name a length or an attenuation: km, fibre_miles, dB/km.
    alone = "" if quantity is LENGTH else "(?=db)" if quantity is ATTENUATION else "(?!)"
    named = f"(?:(?P<sure>{quantity.names})|(?P<vague>{quantity.vague})|{alone})"
    if not re.search(named, name):  # This quick test spares most headings the long pattern below.
        return None
    spellings = "|".join(unit.spellings for unit in quantity.units) or "(?!)"
    found = re.fullmatch(f"{_FILLER}{named}{_FILLER}(?:(?P<unit>(?:in)?(?:{spellings})){_FILLER})?", name)
    if not found or not any(found.groups()):
        return None
    if not (found["sure"] or found["vague"]) and found["unit"] in ("m", "mi", "ft", "cm", "mm", "yd"):
        # A short unit must be a word of its own, so that fibre_m is a length and geom is not.
        apart = len(words(text)) > 1 and words(text)[-1] == found["unit"]
        return Heading(text, quantity, find_unit(found["unit"], quantity.units)) if apart else None
    unit = find_unit(found["unit"], quantity.units) if found["unit"] else None
    return Heading(text, quantity, unit, vague=not (unit or found["sure"]))


def as_quantity(text: str, quantity: Quantity = LENGTH) -> Heading:
    """A heading that is known to hold this quantity, whatever its name. It may still end in a unit."""
    if (known := understand(text, [quantity])) and not known.rest:
        return Heading(text, quantity, known.unit)
    parts = words(text)
    for count in range(min(len(parts), 4), 0, -1):
        if unit := find_unit("".join(parts[-count:]), quantity.units):
            if len(parts) > count and _CHANGES_A_UNIT.fullmatch(parts[-count - 1]):
                return Heading(text, quantity, rest="".join(parts[-count - 1 :]))
            return Heading(text, quantity, unit)
    if known:
        return known
    ending = len(parts) > 1 and (text.endswith((")", "]")) or _OTHER_UNITS.fullmatch(parts[-1]))
    return Heading(text, quantity, rest=parts[-1] if ending else "")


SUM = re.compile(r"(grand ?|sub-?)?totals?:?|sum|average|mean", re.IGNORECASE)
_PLACE = "(?:node|site|city|end|endpoint|station|router|pop|location|vertex)"
_NAMED = "(?:id|name|label)?"
_ENDS = (
    ("source", "target"),
    ("source", "destination"),
    ("from", "to"),
    ("src", "dst"),
    *(
        (f"{_PLACE}?(?:{one}){_PLACE}?{_NAMED}", f"{_PLACE}?(?:{other}){_PLACE}?{_NAMED}")
        for one, other in (
            ("source|src|from|origin|start", "target|tgt|destination|dest|dst|to|end|sink"),
            ("a", "b|z"),
            ("u", "v"),
            ("i", "j"),
        )
    ),
    (f"{_PLACE}{_NAMED}1", f"{_PLACE}{_NAMED}2"),
)


def find_ends(headings: Sequence[object]) -> tuple[int, int] | None:
    """The places of the headings that name an edge's two ends."""
    names = [squashed(heading)[:40] for heading in headings]
    for pair in _ENDS:
        one, other = ([at for at, name in enumerate(names) if re.fullmatch(end, name)] for end in pair)
        if one and other and one[0] != other[0]:
            return one[0], other[0]
    return None
