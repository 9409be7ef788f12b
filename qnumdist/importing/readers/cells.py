"""What a workbook's cell holds: its stored value, unless something could make that mean another thing."""

import re
from typing import Any

from qnumdist.importing.account import Cell
from qnumdist.importing.headings import QUANTITIES
from qnumdist.importing.numerals import split_number
from qnumdist.importing.units import find_unit

_UNITS = [unit for quantity in QUANTITIES for unit in quantity.units]
# In a number format, these only colour, pad or fill.
_DECORATION = re.compile(r"\[(?:[a-z]+|color ?\d+|\$-[\w-]+)\]|[_*].", re.IGNORECASE)
# A comma after the last digit would divide by 1000, so it does not match.
_NUMBER_FORMAT = re.compile(
    r"[ \\+(]*(?:general|@|[#0?,. \\]*[#0?]\.?(?:e[-+]0+|/[#?\d]+)?|)[ \\)]*?"
    r'(?:(?P<percent>%)|(?P<text>(?:"[^"]*"|\\.|[ )])*))',
    re.IGNORECASE,
)


def cell_content(cell: Any, source: Any, stale: bool) -> object:
    """Text or a number, with the unit that its format shows. `source` is the same cell with its formula.

    In a `stale` workbook, 0 is what programs store for a formula that they cannot calculate.
    """
    value = cell.value

    def unclear(text: object, cause: str, name: object = None) -> Cell:
        return Cell(str(text), f"cell {source.coordinate} {cause}", name)

    if source.data_type == "f" and ((value is None and cell.data_type == "n") or (stale and value == 0)):
        mend = "type its value, or recalculate and save the workbook"
        formula = source.value if isinstance(source.value, str) else "="
        return unclear(formula, f"has a formula that was never calculated; {mend}")
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value)
    if cell.data_type == "e":
        return unclear(value, "holds an error value; correct it")
    if not isinstance(value, str | int | float):
        return unclear(value, "holds a date or a time; type what it should hold, in the format General")
    if not isinstance(value, str):
        value = int(value) if value % 1 == 0 and abs(value) < 1e15 else value
    elif not (parts := split_number(value := value.strip())) or parts[1]:
        return value
    # A format has sections: for positive numbers, and perhaps for negative ones, for 0 and for text.
    found = _NUMBER_FORMAT.fullmatch(_DECORATION.sub("", cell.number_format or "").partition(";")[0])
    text = re.sub(r'["\\)]', "", found["text"] or found["percent"] or "").strip() if found else "?"
    if not text or (value == 0 and text != "%"):
        return value
    # An exponent is written, since 12.345 could be taken for digits in groups. A capital M is millions.
    if found and not isinstance(value, str) and find_unit(text, _UNITS) and text not in ("M", "MM"):
        return Cell(f"{value * 100:.12e} %" if found["percent"] else f"{value:.14e} {text}", "", value)
    mend = "give it the format General, and put its unit in the heading"
    return unclear(value, f"has the format {cell.number_format}, which may change its meaning; {mend}", value)
