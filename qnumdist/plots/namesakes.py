"""Says how scenarios that share a name differ."""

import json
from collections.abc import Sequence
from typing import Any

from qnumdist.formats.scenarios.writer import SECTIONS

_NAMED_DIFFERENCES = 3


def differences(texts: Sequence[str]) -> list[str]:
    """Give each scenario, from its JSON, a few words that set it apart, or none if some JSON is missing.

    They name the counts of links, nodes, routes and events that differ, or else the keys that differ.
    """
    if not all(texts):
        return [""] * len(texts)
    documents = list(map(json.loads, texts))
    phrases: list[list[str]] = []
    for section in SECTIONS:
        tables = [document.get(section, []) for document in documents]
        if len(set(map(len, tables))) > 1:
            phrases.append([f"{len(table)} {section[: -1 if len(table) == 1 else None]}" for table in tables])
    stated = list(map(_values, documents))
    for section, key in () if phrases else dict.fromkeys(place for each in stated for place in each):
        columns = [each.get((section, key), []) for each in stated]
        if any(column != columns[0] for column in columns):
            phrases.append([_phrase(key, column, column == columns[0]) for column in columns])
    more = ["…"] * (len(phrases) > _NAMED_DIFFERENCES)
    return [
        ", ".join([*filter(None, (each[place] for each in phrases[:_NAMED_DIFFERENCES])), *more])
        for place in range(len(texts))
    ]


def _values(document: dict[str, Any]) -> dict[tuple[str, str], list[Any]]:
    values = {("defaults", key): [value] for key, value in document.get("defaults", {}).items()}
    for section in SECTIONS:
        table = document.get(section, [])
        for key in dict.fromkeys(key for entry in table for key in entry):
            values[section, key] = [entry.get(key) for entry in table]
    return values


def _phrase(key: str, column: Sequence[Any], like_first: bool) -> str:
    name = key.replace("_", " ")
    if not column:
        return ""
    if any(value != column[0] for value in column) or isinstance(column[0], list):
        return "" if like_first else f"other {name}"
    return f"{name} {column[0]:.12g}" if isinstance(column[0], float) else f"{name} {column[0]}"
