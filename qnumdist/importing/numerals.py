"""Numbers as people write them: with decimal commas, grouped digits and a unit."""

import re
from collections.abc import Iterable
from numbers import Real

from qnumdist.errors import InputError

_THOUSANDS = r"[-+]?[1-9]\d{0,2}(?:%s\d{3})+"
_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = re.compile(r"([-+]?[.,]?\d[\d.,]*+(?:[eE][-+]?\d+)?)\s*+([^\W\d_].*|[%/].*|1/.*|)")
_MISSING = frozenset(("", "nan", "na", "n/a", "null", "none", "-", "–", "—"))


def is_missing(value: object) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in _MISSING
    return value is None or (isinstance(value, Real) and value != value)


def split_number(text: str) -> tuple[str, str] | None:
    """A number without the spaces that group its digits, and the unit after it. None if it is no number."""
    if text.replace(".", "", 1).isdecimal():
        return text, ""
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))", "", text.strip().replace("−", "-").replace("．", "."))
    found = _NUMBER.fullmatch(text)
    return (found[1], found[2]) if found else None


def is_numeric(value: object) -> bool:
    if isinstance(value, str):
        return split_number(value) is not None
    return isinstance(value, Real) and not isinstance(value, bool)


def decimal_marks(numbers: Iterable[str]) -> set[str]:
    """The marks that a table's clear numbers show to be decimal. They say what the rest mean."""
    return {mark for digits in numbers if (mark := _decimal_mark(digits))}


def _decimal_mark(digits: str) -> str | None:
    """A number's decimal mark. It is None if there is none, or if the number is ambiguous, as 1,234 is."""
    marks = re.findall("[.,]", digits)
    if not marks:
        return None
    if re.fullmatch(_THOUSANDS % re.escape(marks[0]), digits):
        return None if len(marks) == 1 else _OTHER_MARK[marks[0]]
    return str(marks[-1])


def as_float(value: object) -> float | None:
    """A number, or one that a program wrote as text; else None."""
    try:
        return float(value) if isinstance(value, str | Real) and not isinstance(value, bool) else None
    except (ValueError, OverflowError):
        return None


def read_number(digits: str, table_marks: set[str], doubt_point: bool = False) -> float:
    """Read digits by the table's decimal marks. With `doubt_point`, 1.234 is as ambiguous as 1,234 is."""
    doubted = "," in table_marks or (doubt_point and not table_marks)
    if not doubted and digits.replace(".", "", 1).isdecimal():
        return float(digits)
    mark = _decimal_mark(digits)
    if mark is None and ("," in digits or ("." in digits and doubted)):
        if table_marks != {","} or "." in digits:
            whole = re.sub("[.,]", "", digits)
            raise InputError(f"{digits!r} is ambiguous; write {whole} or {digits}0, whichever is meant")
        mark = ","
    whole, point, fraction = digits.partition(mark or ".")
    grouping = _OTHER_MARK[mark or "."]
    if re.fullmatch(_THOUSANDS % re.escape(grouping), whole):
        whole = whole.replace(grouping, "")
    try:
        return float(f"{whole}{'.' if point else ''}{fraction}")
    except ValueError:
        raise InputError(f"is {digits!r}; give a number, or leave it empty") from None
