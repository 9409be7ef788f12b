"""Reads the quantities that edges, nodes or routes state, whatever format they came in."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from qnumdist.errors import InputError, about, number
from qnumdist.importing.account import take
from qnumdist.importing.headings import HEADROOM, LENGTH, LOSS, Heading, Quantity, understand
from qnumdist.importing.named_columns import NamedColumns, flag
from qnumdist.importing.network import Attributes, Note, some, warn
from qnumdist.importing.numerals import (
    as_float,
    decimal_marks,
    is_missing,
    is_numeric,
    read_number,
    split_number,
)
from qnumdist.importing.units import Unit, find_unit, rounded


class Reading(NamedTuple):
    amount: float
    unit: Unit | None
    heading: Heading
    word: str | None = None
    """The quantity's word, if the file has that in place of a number."""

    @property
    def value(self) -> float:
        """The amount in the unit that a scenario uses."""
        value = self.unit.convert(self.amount) if self.unit else self.amount
        over = self.heading.quantity.reciprocal
        return value if over is None else rounded(over / value)

    @property
    def stated(self) -> float | str:
        return self.word or self.value


def headings_of(records: Iterable[Attributes]) -> list[str]:
    """The headings that have a value in some record, in the file's order."""
    filled = (text for record in records for text, value in record.items() if not is_missing(value))
    return list(dict.fromkeys(filled))


def recognised(
    records: Sequence[Attributes], quantities: Sequence[Quantity], columns: NamedColumns
) -> list[Heading]:
    """The headings that name one of these quantities. Those that only just miss draw a warning."""
    found = columns.quantities(present := headings_of(records), quantities)
    named = {heading.text for heading in found}
    for text in present:
        if text in named or not (heading := understand(text, quantities)) or heading.quantity.key in columns:
            continue
        values = [record[text] for record in records if text in record]
        if heading.vague:
            carried = dict.fromkeys(parts[1] for value in values if (parts := split_number(str(value))))
            meanings = (understand(f"{text} {unit}", quantities) for unit in carried if unit)
            if full := next((each for each in meanings if each and each.unit), None):
                found.append(replace(full, text=text, unit=None, vague=True))
            elif carried and heading.quantity is not LENGTH:
                mend = "add its unit to its name" if heading.quantity.reciprocal else _name_it(heading)
                warn(f"{text!r} is ambiguous, and not used; {mend}")
        # There are also `modes` of transport, and a `length_class` may hold words.
        elif not (heading.rest or heading.quantity.key == "modes") or any(map(is_numeric, values)):
            found.append(heading)
    return found


def in_known_units(headings: Sequence[Heading]) -> list[Heading]:
    """A heading with an unknown word or unit is refused or warned of, unless another gives its quantity."""
    chosen = [heading for heading in headings if not heading.rest]
    for heading in headings:
        if all(heading.quantity.key != other.quantity.key for other in chosen):
            mend = f"convert it, and name it {heading.quantity.key}"
            # In the tables of classical networks, a headroom in dB or Gb/s is something else.
            if heading.has_unknown_unit and heading.quantity is not HEADROOM:
                raise InputError(f"{heading.text!r} is in no known unit; {mend}")
            warn(f"{heading.text!r} is not used; {mend if heading.has_unknown_unit else _name_it(heading)}")
    return chosen


def _name_it(heading: Heading) -> str:
    return f"if it holds {heading.quantity.key}, give {flag(heading.quantity.key, heading.text)}"


def read_columns(
    records: Sequence[Attributes],
    headings: Sequence[Heading],
    place: Callable[[int], str],
    delimiter: str | None,
) -> list[dict[str, Reading]]:
    """Take each record's readings, by key. Of two headings for one key, the first that has a value counts.

    `delimiter` is that of a table which someone may have typed, and None for what a program wrote.
    """
    cells = ((record.get(heading.text) for record in records) for heading in headings)
    texts = ((split_number(cell) for cell in column if isinstance(cell, str)) for column in cells)
    numerals = [[parts[0] for parts in column if parts] for column in texts]
    marks = decimal_marks({digits for column in numerals for digits in column})
    readings: list[dict[str, Reading]] = [{} for _ in records]
    for heading, column in zip(headings, numerals, strict=True):
        doubt = _may_group_by_points(heading, column, delimiter)
        blanks = []
        for at, (record, found) in enumerate(zip(records, readings, strict=True)):
            if heading.quantity.key in found:
                continue
            try:
                if not is_missing(value := take(record, heading.text)):
                    found[heading.quantity.key] = new = _reading(heading, value, marks, doubt)
                    if heading.quantity.reciprocal:
                        number(heading.text, new.amount, 1e-100, 1e100)
                elif value and delimiter is not None:
                    blanks.append(f"{place(at)} has {value!r}")
            except InputError as error:
                raise about(place(at), error) from None
        if blanks:
            warn(f"cells of {heading.text!r} are taken as empty: {some(blanks)}")
    return readings


def say_what_was_read(kind: str, readings: Iterable[dict[str, Reading]], note: Note) -> None:
    """Note the heading and the unit of each quantity of the links or nodes. Lengths have their own notes."""
    read = Counter((key, each.heading.text, each.unit) for found in readings for key, each in found.items())
    for (key, text, unit), count in read.items():
        if key == LOSS.key:
            note(f"{count} {kind} have their attenuation from {text!r}, the whole link's loss in dB")
        elif key != LENGTH.key:
            note(f"{count} {kind} have their {key} from {text!r}" + (f", in {unit.name}" if unit else ""))


def _may_group_by_points(heading: Heading, column: Sequence[str], delimiter: str | None) -> bool:
    """Whether 12.500 may mean 12500, as it may in metres, or where semicolons hint at a decimal comma."""
    if delimiter is None:
        return False
    wholes = [digits for digits in column if digits.isdecimal()]
    if heading.quantity.key == "length_km" and heading.unit and heading.unit.factor < 0.01:
        return delimiter != "," or bool(wholes) or all(digits.endswith("0") for digits in column)
    return delimiter == ";" and any(len(digits) == 3 for digits in wholes)


def _reading(heading: Heading, value: object, marks: set[str], doubt: bool) -> Reading:
    if re.fullmatch(heading.quantity.words, word := str(value).strip().lower()):
        return Reading(0.0, None, heading, word)
    if not (parts := split_number(value) if isinstance(value, str) else None):
        if (amount := as_float(value)) is None or "_" in str(value):  # Python would read 1_0 as 10.
            raise InputError(f"{heading.text} is {value!r}; give a number, or leave it empty")
        return Reading(amount, heading.unit, heading)
    unit = find_unit(parts[1], heading.quantity.units) if parts[1] else heading.unit
    if unit is None and (parts[1] or heading.vague):
        known = ", ".join(unit.name for unit in heading.quantity.units[:4])
        raise InputError(
            f"{heading.text} is {value!r}; give a number"
            + (f" in a known unit, such as {known}" if known else "")
        )
    try:
        return Reading(read_number(parts[0], marks, doubt), unit, heading)
    except InputError as error:
        raise InputError(f"{heading.text} {error}") from None
