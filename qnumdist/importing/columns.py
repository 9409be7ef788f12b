"""Reads the quantities that edges, nodes or routes state, whatever format they came in."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from qnumdist.errors import InputError, number
from qnumdist.importing.headings import LENGTH, Heading, Quantity, understand
from qnumdist.importing.network import Attributes, warn
from qnumdist.importing.numerals import (
    as_float,
    decimal_marks,
    is_missing,
    is_numeric,
    read_number,
    split_number,
)
from qnumdist.importing.units import Unit, find_unit, rounded, squashed


class Reading(NamedTuple):
    amount: float
    unit: Unit | None
    heading: Heading
    word: str | None = None
    """The quantity's word, if the file has that in place of a number."""

    @property
    def value(self) -> float:
        """In the unit of a scenario."""
        value = self.unit.convert(self.amount) if self.unit else self.amount
        over = self.heading.quantity.reciprocal
        return value if over is None else rounded(over / number(self.heading.text, value, 1e-200, 1e200))


def headings_of(records: Iterable[Attributes]) -> list[str]:
    """Those that have a value somewhere, in the file's order."""
    filled = (text for record in records for text, value in record.items() if not is_missing(value))
    return list(dict.fromkeys(filled))


def recognised(records: Sequence[Attributes], quantities: Sequence[Quantity]) -> list[Heading]:
    """Most headings count only if they hold numbers: `modes` of transport do not."""
    found = []
    for text in headings_of(records):
        if not (heading := understand(text, quantities)):
            continue
        values = [record[text] for record in records if text in record]
        if heading.vague:
            carried = (parts[1] for value in values if (parts := split_number(str(value))))
            if (unit := next(filter(None, carried), None)) and (
                full := understand(f"{text} {unit}", quantities)
            ):
                found += [replace(full, text=text, unit=None, vague=True)] if full.unit else []
        elif (
            heading.unit
            or squashed(text) in _ALWAYS_NUMBERS
            or any(map(is_numeric, values))
            or any(_is_word(heading, value) for value in values)
        ):
            found.append(heading)
    return found


def _is_word(heading: Heading, value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() == heading.quantity.word


_ALWAYS_NUMBERS = (
    *("length", "dist", "distance", "rateconstant", "efficiency"),
    *("basefidelity", "swapfidelity", "swapsuccess"),
    *("weight", "minfidelity", "floor", "fidelityfloor", "minrate", "maxrate"),
)


def read_columns(
    records: Sequence[Attributes],
    headings: Sequence[Heading],
    place: Callable[[int], str],
    delimiter: str | None,
) -> list[dict[str, Reading]]:
    """Each record's readings by key. Of two headings for one key, the first that has a value counts.

    `delimiter` is that of a table which someone may have typed, and None for what a program wrote.
    """
    split = [
        {
            at: split_number(value)
            for at, record in enumerate(records)
            if isinstance(value := record.get(heading.text), str)
        }
        for heading in headings
    ]
    marks = decimal_marks({parts[0] for column in split for parts in column.values() if parts})
    readings: list[dict[str, Reading]] = [{} for _ in records]
    for heading, column in zip(headings, split, strict=True):
        doubt = _may_group_by_points(heading, [parts[0] for parts in column.values() if parts], delimiter)
        for at, (record, found) in enumerate(zip(records, readings, strict=True)):
            if heading.quantity.key in found or is_missing(value := record.get(heading.text)):
                continue
            try:
                found[heading.quantity.key] = _reading(heading, value, column.get(at), marks, doubt)
            except InputError as error:
                raise InputError(f"{place(at)}: {heading.text} {str(error).strip()}") from None
    return readings


def _may_group_by_points(heading: Heading, column: Sequence[str], delimiter: str | None) -> bool:
    """Beside 850, 12.500 is likely to be 12500: in metres, or where semicolons hint at a decimal comma."""
    if delimiter is None:
        return False
    wholes = [digits for digits in column if digits.isdecimal()]
    if heading.quantity.key == "length_km" and heading.unit and heading.unit.factor < 0.01:
        return delimiter != "," or bool(wholes) or all(digits.endswith("0") for digits in column)
    return delimiter == ";" and any(len(digits) == 3 for digits in wholes)


def _reading(
    heading: Heading, value: object, parts: tuple[str, str] | None, marks: set[str], doubt: bool
) -> Reading:
    if _is_word(heading, value):
        return Reading(0.0, None, heading, heading.quantity.word)
    if (
        parts is None
        and (amount := as_float(value)) is not None
        and not (isinstance(value, str) and "_" in value)
    ):
        return Reading(amount, heading.unit, heading)
    if parts is None:
        raise InputError(f"is {value!r}; give a number, or leave it empty")
    unit = find_unit(parts[1], heading.quantity.units) if parts[1] else heading.unit
    if unit is None and (parts[1] or heading.vague):
        known = ", ".join(unit.name for unit in heading.quantity.units[:4])
        raise InputError(
            f"is {value!r}; give a number" + (f" in a known unit, such as {known}" if known else "")
        )
    return Reading(read_number(parts[0], marks, doubt), unit, heading)


def unused(
    kind: str, records: Sequence[Attributes], used: Collection[str], quantities: Sequence[Quantity]
) -> list[str]:
    """A note that names every other heading. Those that only just miss also draw a warning."""
    others = [text for text in headings_of(records) if text not in used]
    for text in others:
        heading = understand(text, quantities)
        if (
            heading
            and heading.vague
            and heading.quantity is not LENGTH
            and any(is_numeric(each.get(text)) for each in records)
        ):
            warn(f"{text!r} is ambiguous, and not used; to use it, name it {heading.quantity.key}")
    return [f"these {kind} are not used: {', '.join(others)}"] if others else []
