"""The headings that the user names with --column. They win over those that would be recognised."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

from qnumdist.errors import InputError, unknown
from qnumdist.importing.headings import (
    LENGTH,
    QUANTITIES,
    Heading,
    Quantity,
    as_quantity,
    find_ends,
    understand,
)
from qnumdist.importing.network import heading_for, listed, quoted
from qnumdist.importing.units import squashed

_TEXT_KEYS = ("source", "target", "id", "measure", "path", "links")


class NamedColumns:
    """A key may have several headings, such as one for the fibres and one for the routes."""

    def __init__(
        self, columns: Mapping[str, str | Sequence[str]], length_attribute: str | None = None
    ) -> None:
        if not isinstance(columns, Mapping):
            raise InputError(f"columns is {columns!r}; give headings by key, as in {{'source': 'Site A'}}")
        self.seen: dict[str, None] = {}
        """The headings that the files have shown so far."""
        self._named: dict[str, dict[str, Heading | None]] = {}
        self._missing: dict[tuple[str, str], str] = {}
        lengths = {} if length_attribute is None else {"length": length_attribute}
        for name, texts in (*columns.items(), *lengths.items()):
            meaning = None if name in _TEXT_KEYS else understand(str(name), QUANTITIES)
            if name not in _TEXT_KEYS and (meaning is None or meaning.rest):
                keys = dict.fromkeys((*_TEXT_KEYS[:3], *(each.key for each in QUANTITIES), *_TEXT_KEYS))
                raise InputError(unknown("column key", name, keys))
            key = meaning.quantity.key if meaning else name
            for text in map(str, texts if isinstance(texts, list | tuple) else [texts]):
                self._named.setdefault(key, {})[text] = meaning
                self._missing |= {(key, text): name} if text else {}

    def __contains__(self, key: str) -> bool:
        return key in self._named

    def find(self, key: str, headings: Collection[str], *usual: str) -> str:
        """The file's spelling of the heading that was named for this key, or of a `usual` one, or else ""."""
        return next((spelt for spelt, _ in self._matches(key, headings)), heading_for(headings, *usual))

    def forget(self, key: str) -> None:
        """Drop a key that has served a reader, so that the usual headings count from here on."""
        self._named.pop(key, None)

    def _matches(self, key: str, headings: Iterable[str]) -> list[tuple[str, Heading | None]]:
        found, headings = [], list(headings)
        for text, meaning in self._named.get(key, {}).items():
            alike = [each for each in headings if each == text or squashed(each) == squashed(text) != ""]
            if text and alike:
                self._missing.pop((key, text), None)
                found.append((text if text in alike else alike[0], meaning))
        return found

    def ends(self, headings: Sequence[str]) -> tuple[int, int] | None:
        """The places of an edge's two ends. One that is not named is recognised as usual."""
        named = {text: key for key in ("source", "target") if (text := self.find(key, headings))}
        if not (usual := find_ends([named.get(text, text) for text in headings]) or find_ends(headings)):
            return None
        places = {key: headings.index(text) for text, key in named.items()}
        one, other = places.get("source", usual[0]), places.get("target", usual[1])
        return None if one == other else (one, other)

    def quantities(self, headings: Sequence[str], quantities: Sequence[Quantity]) -> list[Heading]:
        """The headings named for these quantities. A heading's own unit wins over one in its key."""
        self.seen |= dict.fromkeys(headings)
        found = []
        for key in (keys := dict.fromkeys(quantity.key for quantity in quantities)):
            for text, meaning in self._matches(key, headings):
                assert meaning is not None
                heading = as_quantity(text, meaning.quantity)
                # The key length_km only names the quantity, so a title may still say that it is in metres.
                unit = heading.unit or (
                    None if squashed(meaning.text) == squashed(LENGTH.key) else meaning.unit
                )
                rest = heading.rest if heading.has_unknown_unit or key == LENGTH.key else ""
                found.append(
                    replace(heading, unit=unit, vague=meaning.vague and key != LENGTH.key, rest=rest)
                )
        self.require_found(headings, keys)
        return found

    def require_found(self, headings: Iterable[str], keys: Iterable[str] | None = None) -> None:
        """Refuse a named heading that was not found, if it is for one of these keys, or for any."""
        for (key, text), name in self._missing.items():
            if keys is None or key in keys:
                close = get_close_matches(text, choices := list(headings), 1)
                mend = f"name one of {listed(choices)}, as in {flag(name, *close)}" if choices else "drop it"
                raise InputError(f"unknown {name} attribute {text!r}; {mend}")


def flag(key: str, heading: str = "HEADING") -> str:
    return f"--column {key}={quoted(heading)}"
