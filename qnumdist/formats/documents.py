"""TOML and JSON documents, and their checking against a msgspec schema."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from qnumdist.errors import InputError, unknown
from qnumdist.formats.text import read_text
from qnumdist.network.names import first_repeat

MAX_NESTING = 100
TOO_DEEP = f"it is nested too deeply; keep to {MAX_NESTING} levels"
Schema = TypeVar("Schema", bound=msgspec.Struct)


def read_document(path: Path) -> dict[str, Any]:
    """Parse TOML or JSON, told apart by content. Call it inside `naming(path)`."""
    text = read_text(path)
    if not text or text.isspace():
        raise InputError("the file is empty; check the path")
    return parse_document(text, is_json=_looks_like_json(path, text))


def read_versioned(path: Path, newest: int) -> dict[str, Any]:
    """Read one of this package's files, or refuse a later release's. Call it inside `naming(path)`."""
    document = read_document(path)
    require_format(document, newest)
    return document


def count_entries(path: Path, key: str) -> int:
    """Count a top-level list's entries without parsing them, which is far faster. Give 0 if that fails."""
    text = read_text(path)
    if not _looks_like_json(path, text):
        inline = re.search(rf"^{key} *= *\[((?:\s*+\{{[^{{}}\n]*+\}} *+,?)++)", text, re.MULTILINE)
        return inline[1].count("{") if inline else text.count(f"\n[[{key}]]")
    try:
        listed = msgspec.json.decode(text, type=msgspec.defstruct("Listed", [(key, list[msgspec.Raw])]))
    except (msgspec.DecodeError, RecursionError):
        return 0
    return len(getattr(listed, key))


def _looks_like_json(path: Path, text: str) -> bool:
    return path.suffix.lower() == ".json" or bool(re.match(r"\s*\{", text))


def parse_document(text: str, *, is_json: bool) -> dict[str, Any]:
    # tomllib takes quadratic time over a key of very many dotted parts.
    if not is_json and re.search(rf"""(?:\.[ \t]*+[\w"'-]++[ \t]*+){{{MAX_NESTING}}}""", text):
        raise InputError(TOO_DEEP)
    try:
        document = json.loads(text, object_pairs_hook=_unique_keys) if is_json else tomllib.loads(text)
    except InputError:
        raise
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError as error:
        mend = "look for a no-break space" if "\xa0" in text else "correct it"
        raise InputError(f"it is not valid {'JSON' if is_json else 'TOML'}: {error}; {mend}") from None
    if not isinstance(document, dict):
        raise InputError("it holds a list or a single value; put the keys in an object, {...}")
    return document


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        place = f" in the entry with id {table['id']!r}" if "id" in table else ""
        raise InputError(f"key {first_repeat(key for key, _ in pairs)!r} is repeated{place}; keep one")
    return table


def checked(table: object, schema: type[Schema], *, strict: bool = True) -> Schema:
    """Check a table's keys and types, and word what is wrong for someone who edits the file."""
    try:
        return msgspec.convert(table, schema, strict=strict)
    except msgspec.ValidationError as error:
        complaint = str(error)
    if found := re.fullmatch(r"Object contains unknown field `(.*)`", complaint, re.DOTALL):
        raise InputError(unknown("key", found[1], schema.__struct_fields__))
    if found := re.fullmatch(r"Object missing required field `(.*)`", complaint):
        raise InputError(f"key {found[1]!r} is missing; add it")
    if found := re.fullmatch(r"Expected `(.*?)`, got `(.*?)`(?: - at `\$\.(.*)`)?", complaint):
        wanted = " or ".join(_TYPES.get(name, name) for name in found[1].split(" | ") if name != "null")
        raise InputError(f"{found[3] or 'it'} is {_TYPES.get(found[2], found[2])}; give {wanted}")
    raise InputError(complaint)


def require_format(document: dict[str, Any], newest: int) -> None:
    """Refuse a file from a later release before its new keys are reported as mistakes."""
    version = document.get("format", newest)
    if type(version) not in (int, float) or not version >= 1 or version % 1:
        raise InputError(f"format is {version!r}; give {newest} or leave it out")
    if version > newest:
        raise InputError(f"format is {version}, but this version reads up to {newest}; upgrade qnumdist")


_TYPES = {
    "str": "text",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
    "null": "empty",
}
