"""The lists in a simulator's JSON file."""

from typing import Any

from qnumdist.errors import InputError
from qnumdist.formats.documents import Schema, checked
from qnumdist.formats.text import naming


def entries(document: dict[str, Any], key: str, schema: type[Schema]) -> list[Schema]:
    if not isinstance(tables := document.get(key, []), list):
        raise InputError(f"{key} is not a list; give a list")
    found = []
    for position, table in enumerate(tables, start=1):
        with naming(f"{key} number {position}"):
            try:
                found.append(checked(table, schema, strict=False))
            except UnicodeError:
                raise InputError("it holds half of a character; retype it") from None
    return found
