"""Ids and node names. 7 and "7" name the same thing."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence, Set
from numbers import Integral
from typing import TypeAlias

from qnumdist.errors import InputError

Name: TypeAlias = str | int


def checked_name(kind: str, name: object) -> Name:
    """An id as the user gave it, which is how results repeat it."""
    if isinstance(name, str) and name.strip():
        if not name.isascii() and any("\ud800" <= letter <= "\udfff" for letter in name):
            raise InputError(f"{kind} {name!r} holds half of a character; retype it")
        return unicodedata.normalize("NFC", str(name))  # An accent can be stored as one character or as two.
    if isinstance(name, Integral) and not isinstance(name, bool):
        return int(name)
    raise InputError(f"{kind} is {name!r}; give a non-empty string or an integer")


def checked_names(key: str, names: object) -> tuple[str, ...]:
    """A list of link ids or node names, each checked and made text."""
    if type(names) not in (list, tuple) and (
        isinstance(names, str | bytes | Mapping | Set) or not isinstance(names, Iterable)
    ):
        raise InputError(f"{key} is {names!r}; give a list")
    listed = tuple(names)  # type: ignore[arg-type, var-annotated]
    if set(map(type, listed)) <= {str} and "".join(listed).isascii():
        return listed
    return tuple(str(checked_name(f"an entry of {key}", name)) for name in listed)


def first_repeat(names: Iterable[Name]) -> Name | None:
    seen = set()
    for name in names:
        if name in seen:
            return name
        seen.add(name)
    return None


def listed(words: Sequence[str], most: int = 4, joint: str = "and") -> str:
    """As in "a, b and c", or "a, b, c and 7 more" if there are more than `most`."""
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return f" {joint} ".join(filter(None, (", ".join(words[:-1]), words[-1])))
