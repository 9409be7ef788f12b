"""Writes a scenario as TOML or JSON that a person can read and edit."""

import math
import os
from collections.abc import Sequence
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import msgspec

from qnumdist.errors import InputError
from qnumdist.formats.text import write_atomically
from qnumdist.measures.measure import Measure
from qnumdist.network.events import Event
from qnumdist.network.keys import HARDWARE
from qnumdist.network.link import Link
from qnumdist.network.node import Node
from qnumdist.network.route import Route
from qnumdist.network.scenario import Scenario, hardware_keys, periods_of, require_scenario

_SHARED = {
    "links": ("efficiency", "attempt_period_s", "attenuation_db_per_km", "loss_span"),
    "routes": ("measure", "weight", "min_fidelity"),
}
SECTIONS = ("links", "nodes", "routes", "events")
_HARDWARE = {"links": HARDWARE["link"], "routes": HARDWARE["route"]}


def save(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write a scenario to a file, which `load` reads back as an equal scenario.

    Args:
        scenario: A measure of your own is saved by its name only; give it to `load` again.
        path: A name that ends in .toml or .json. A file that is there is replaced.
    """
    save_with_notes(require_scenario(scenario), Path(path), ())


def save_with_notes(scenario: Scenario, path: Path, notes: Sequence[str]) -> None:
    """The notes become comments at the top of a TOML file. JSON has no place for them."""
    if path.suffix.lower() == ".json":
        write_atomically(path, scenario_json(scenario))
    elif path.suffix.lower() == ".toml":
        lines = ("".join(letter if letter.isprintable() else " " for letter in note) for note in notes)
        write_atomically(path, "".join(f"# {line}\n" for line in lines) + _scenario_toml(scenario))
    else:
        raise InputError(f"{path}: a scenario's file name must end in .toml or .json")


def scenario_json(scenario: Scenario) -> str:
    """One line per link, node, route and event."""
    parts = []
    for key, value in _document(scenario).items():
        text = "[\n" + ",\n".join(map(_json, value)) + "\n]" if key in SECTIONS else _json(value)
        parts.append(f'"{key}": {text}')
    return "{\n" + ",\n".join(parts) + "\n}\n"


def _scenario_toml(scenario: Scenario) -> str:
    """One table per link, node, route and event, with each list on one line."""

    def assignments(table: dict[str, Any]) -> str:
        # JSON's strings, numbers and lists are TOML's too, once DEL is escaped.
        return "".join(f"{key} = {_json(value)}\n" for key, value in table.items()).replace("\x7f", "\\u007f")

    document = _document(scenario)
    parts = [assignments({key: document[key] for key in ("format", "name")})]
    parts.append("[defaults]\n" + assignments(document["defaults"]))
    parts += [f"[[{key}]]\n{assignments(table)}" for key in SECTIONS for table in document.get(key, ())]
    return "\n".join(parts)


def _json(value: object) -> str:
    return msgspec.json.format(msgspec.json.encode(value), indent=0).decode()


def _document(scenario: Scenario) -> dict[str, Any]:
    """The file's content. Values that all entries share go into `defaults`; usual ones are left out."""
    defaults: dict[str, Any] = {}
    document = {"format": _least_format(scenario), "name": scenario.name, "defaults": defaults}
    for section, kind in zip(SECTIONS, (Link, Node, Route, Event), strict=True):
        if not (entries := getattr(scenario, section)):
            continue
        usual = {field.name: None if field.default is MISSING else field.default for field in fields(kind)}
        idle = _HARDWARE.get(section, {})
        for key in (*_SHARED.get(section, ()), *idle):
            values = {_plain(getattr(entry, key)) for entry in entries}
            if len(values) == 1 and values != {idle.get(key)}:
                defaults[key] = usual[key] = values.pop()
        document[section] = [
            {key: value for key, plain in usual.items() if (value := _plain(getattr(entry, key))) != plain}
            for entry in entries
        ]
    return document


def _least_format(scenario: Scenario) -> int:
    """The oldest format that can hold the scenario, so that as many releases as possible can read it."""
    if "headroom" in hardware_keys(scenario):
        return 3
    if scenario.nodes or hardware_keys(scenario):
        return 2
    deserted = (len(period.absent) == len(scenario.routes) for period in periods_of(scenario))
    return 2 if any(event.kind == "fail" for event in scenario.events) or any(deserted) else 1


def _plain(value: object) -> object:
    if value == math.inf:  # An event lifts a limit with infinity, for which JSON has no word.
        return msgspec.Raw(b"1e999")
    return value.name if isinstance(value, Measure) else value
