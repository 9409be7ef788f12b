"""The lists in a simulator's JSON file."""

from typing import Any

from msgspec.structs import asdict

from qnumdist.errors import InputError
from qnumdist.formats.documents import Schema, checked
from qnumdist.formats.text import naming


def entries(document: dict[str, Any], key: str, schema: type[Schema]) -> list[Schema]:
    """Take each entry's keys that the schema has. A table among them stays, to be taken from in its turn."""
    if not isinstance(tables := document.get(key, []), list):
        raise InputError(f"{key} is not a list; give a list")
    found = []
    for position, table in enumerate(tables, start=1):
        with naming(f"{key} number {position}"):
            try:
                found.append(checked(table, schema, strict=False))
            except UnicodeError:
                raise InputError("it holds half of a character; retype it") from None
        for name, value in asdict(found[-1]).items():
            table[name] = value if isinstance(value, dict) else None
    return found
