"""Writes the Python call that made a study as a script that repeats it, with the user's own code."""

import enum
import math
import os
import pickle
import re
import sys
import textwrap
from collections.abc import Iterable, Mapping, MappingView
from contextlib import suppress
from dataclasses import MISSING, fields
from functools import partial
from itertools import count
from pathlib import Path
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from qnumdist.algorithms.agent import Algorithm
from qnumdist.algorithms.builtin import ALGORITHMS
from qnumdist.algorithms.builtin_rules import RULES
from qnumdist.algorithms.step_rule import Rule
from qnumdist.engines.run_result import Run
from qnumdist.errors import InputError
from qnumdist.formats.results.study_index import scenario_file
from qnumdist.formats.scenarios.reader import load
from qnumdist.measures.builtin import MEASURES
from qnumdist.measures.measure import Measure
from qnumdist.network.events import Event
from qnumdist.network.link import Link
from qnumdist.network.node import Node
from qnumdist.network.route import Route
from qnumdist.network.scenario import Scenario
from qnumdist.reference.solver import Solution
from qnumdist.studies.code.libraries import is_own
from qnumdist.studies.code.parcel import files_of
from qnumdist.studies.code.sources import definition_of, source_files
from qnumdist.studies.plans import Subject

_MOST_ITEMS = 2000  # A longer list would swamp the report.
_MOST_BYTES = 5000
_WIDTH = 100
_DESCRIPTIONS = Algorithm | Rule | Link | Route | Node | Event


def python_call(function: str, first: object, **keywords: object) -> tuple[str, dict[str, str]]:
    """The script, and the text of the user's modules that it imports, by file name."""
    script, given = _Script(), {key: value for key, value in keywords.items() if value is not None}
    try:
        text = script.ending_with(script.call(f"qnumdist.{function}", [first], given))
    except Exception as error:  # No object of a user's, however odd, may keep the study from running.
        return f"# This call of qnumdist.{function} could not be written out: {type(error).__name__}.", {}
    if not any(map(is_own, re.findall(r"^ *(?:import|from) (\w+)", text, re.MULTILINE))):
        return text, {}
    main = getattr(sys.modules.get("__main__"), "__file__", None)
    return text, source_files(path for path in files_of(script.own_code) if path != main)


class _Script:
    """Spells values as expressions, and collects the statements that must come before them."""

    def __init__(self) -> None:
        self.own_code: list[object] = []
        self._imports = {"import qnumdist"}
        self._statements: list[str] = []
        self._spelt: dict[int, tuple[str, object]] = {}
        """The expression for each value so far, by id. Holding the value keeps its id from being reused."""
        self._globals: dict[str, object] = {}
        """What each of the script's global names stands for, or will."""
        self._assigned: set[str] = set()
        self._open_classes: list[type] = []
        self._waiting: list[str] = []

    def ending_with(self, call: str) -> str:
        while self._waiting:
            self._assign(self._waiting.pop())
        return "\n\n".join(["\n".join(sorted(self._imports)), *self._statements, f"results = {call}"])

    def call(self, function: str, values: Iterable[object], keywords: Mapping[str, object]) -> str:
        named = [f"{key}={self.spell(value)}" for key, value in keywords.items() if key.isidentifier()]
        others = {key: value for key, value in keywords.items() if not key.isidentifier()}
        parts = [*map(self.spell, values), *named, *([f"**{self.spell(others)}"] if others else [])]
        return _listed(f"{function}(", parts, ")")

    def spell(self, value: Any) -> str:
        value = value.item() if isinstance(value, np.generic) else value
        if type(value) is float and not math.isfinite(value):
            return f"float('{value}')"
        if value is None or type(value) in (bool, int, float, complex, str, bytes, range):
            return repr(value)
        if id(value) not in self._spelt:
            self._spelt[id(value)] = "...", value  # This stands in for a list within itself.
            self._spelt[id(value)] = self._data(value) or self._code(value) or self._missing(value), value
        return self._spelt[id(value)][0]

    def _data(self, value: Any) -> str | None:
        if isinstance(value, Scenario):
            return self._scenario(value)
        if isinstance(value, Solution):
            return self.call("qnumdist.solve", [value.scenario], {})
        if isinstance(value, Run):
            return self.call("qnumdist.simulate", [value.scenario], _arguments(value.options)[1])
        if value is os.environ:  # Its content is no business of a report.
            return f"{self._imported('os')}.environ"
        if isinstance(value, Path):
            return self.call(f"{self._imported('pathlib')}.Path", [os.fspath(value)], {})
        if isinstance(value, np.ndarray) and value.size <= _MOST_ITEMS:
            return self.call(f"{self._imported('numpy')}.array", [value.tolist(), str(value.dtype)], {})
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            return self.call(self.spell(type(value)), value, {})
        if not (type(value) in (dict, list, tuple, set, frozenset) or isinstance(value, MappingView)):
            return None
        if len(value) > _MOST_ITEMS:
            return None
        if isinstance(value, dict):
            return _listed("{", [f"{self.spell(key)}: {self.spell(value[key])}" for key in value], "}")
        if isinstance(value, set | frozenset):
            return _listed(f"{type(value).__name__}([", sorted(map(self.spell, value)), "])")
        parts = list(map(self.spell, value))
        if isinstance(value, tuple):
            return f"({parts[0]},)" if len(parts) == 1 else _listed("(", parts, ")")
        return _listed("[", parts, "]")

    def _scenario(self, scenario: Scenario) -> str:
        """Its name if that makes it; else its parts; or, if it is large, its file in the study's folder."""
        subject = Subject(scenario.name, scenario)
        if max(map(len, (scenario.links, scenario.routes, scenario.nodes, scenario.events))) > _MOST_ITEMS:
            path = scenario_file(Path(), subject.key).as_posix()
            self._statements.append(f"# Run this in the study's folder, which holds {path}.")
            return self.call("qnumdist.load", [path], {"measures": subject.code.objects})
        with suppress(InputError):
            if not os.path.exists(scenario.name) and load(scenario.name) == scenario:
                return self.call("qnumdist.load", [scenario.name], {})
        return self._named("scenario", self.call("qnumdist.Scenario", *_arguments(scenario)))

    def _code(self, value: Any) -> str | None:
        for built_in in (MEASURES, RULES, ALGORITHMS):
            if any(value is each for each in built_in.values()):
                return repr(value.name)
        if isinstance(value, ModuleType):
            return self._imported(value.__name__)
        if isinstance(value, Measure):
            *functions, floor = value.definition
            call = self.call("qnumdist.Measure", [value.name, *functions], {"min_fidelity": floor})
            return self._named("measure", call)
        if isinstance(value, partial):
            return self.call(self.spell(partial), [value.func, *value.args], value.keywords)
        if name := self._in_library(value):
            return name
        if isinstance(value, FunctionType | type):
            return self._defined(value)
        if isinstance(value, MethodType):
            return f"{self.spell(value.__self__)}.{value.__name__}"
        if isinstance(value, enum.Enum):
            return f"{self.spell(type(value))}.{value.name}"
        if "__wrapped__" in getattr(value, "__dict__", ()):  # A cache or a compiler changes only the speed.
            return self.spell(value.__wrapped__)
        if isinstance(value, _DESCRIPTIONS):
            return self.call(self.spell(type(value)), *_arguments(value))
        if not self._in_library(type(value)) and hasattr(value, "__dict__"):
            name = self._named("instance", f"object.__new__({self.spell(type(value))})")
            if vars(value):
                self._statements.append(f"vars({name}).update({self.spell(vars(value))})")
            return name
        with suppress(Exception):  # A library's object, such as a random generator, may refuse in any way.
            if len(data := pickle.dumps(value)) <= _MOST_BYTES:
                call = f"{self._imported('pickle')}.loads({data!r})"
                return self._named("saved", f"{call}  # A {type(value).__name__}, as it was.")
        return None

    def _in_library(self, value: Any) -> str | None:
        """The name by which an installed function or class can be imported."""
        if not isinstance(name := getattr(value, "__qualname__", getattr(value, "__name__", None)), str):
            return None
        for module in ("qnumdist", "numpy", "scipy.special", str(getattr(value, "__module__", None))):
            if module in sys.modules and vars(sys.modules[module]).get(name) is value and not is_own(module):
                return name if module == "builtins" else f"{self._imported(module)}.{name}"
        return None

    def _defined(self, value: FunctionType | type) -> str | None:
        """Define a user's function or class, after all that it uses."""
        if (definition := definition_of(value)) is None:
            return None
        self.own_code.append(value)
        if not (name := definition.name) or self._globals.setdefault(name, value) is not value:
            name = self._new_name(name or "function")
        self._spelt[id(value)] = name, value
        self._open_classes += [value] if isinstance(value, type) else []
        # A name that means something else in the rest of the script is given its value inside a function.
        local = {key: each for key, each in definition.closure.items() if key != definition.name}
        for key, each in definition.globals_used().items():
            if self._globals.setdefault(key, each) is not each:
                local[key] = each
            elif isinstance(each, type) and issubclass(each, tuple(self._open_classes)):
                self._waiting.append(key)  # A subclass has to come after its base.
            else:
                self._assign(key)
        text = definition.spelt(self.spell)
        parts = re.findall(r"\b(\w+\.\w+)\.", text)  # Importing a package may not import its parts.
        self._imports |= {f"import {part}" for part in parts if part in sys.modules}
        if "annotations" in definition.module:
            self._imports.add("from __future__ import annotations")
        lines = [f"{key} = {self.spell(each)}" for key, each in local.items()]
        self._open_classes = [each for each in self._open_classes if each is not value]
        if lines or definition.name not in ("", name):
            lines += [text, f"return {definition.name}"] if definition.name else [f"return {text}"]
            text = f"def make_{name}():\n{_indented(lines)}\n\n{name} = make_{name}()"
        elif not definition.name:
            text = f"{name} = {text}"
        self._statements.append(text)
        return name

    def _assign(self, name: str) -> None:
        """Give one of the script's global names its value, once."""
        if name in self._assigned:
            return
        self._assigned.add(name)
        if isinstance(value := self._globals[name], ModuleType) and name != value.__name__:
            self._imports.add(f"import {value.__name__} as {name}")
        elif (expression := self.spell(value)) != name:
            self._statements.append(f"{name} = {expression}")

    def _missing(self, value: object) -> str:
        label = getattr(value, "__name__", type(value).__name__)
        return self._named("missing", f"...  # Put {label!a} here; it has no source to show.")

    def _named(self, stem: str, expression: str) -> str:
        self._statements.append(f"{(name := self._new_name(stem))} = {expression}")
        return name

    def _new_name(self, stem: str) -> str:
        name = next(f"{stem}_{number}" for number in count(1) if f"{stem}_{number}" not in self._globals)
        self._globals[name] = MISSING
        return name

    def _imported(self, module: str) -> str:
        self._imports.add(f"import {module}")
        return module


def _arguments(value: Any) -> tuple[list[object], dict[str, object]]:
    """A dataclass's fields that have no default, and by name those that differ from their default."""
    needed, changed = [], {}
    for each in (each for each in fields(value) if each.init):
        default = each.default_factory() if callable(each.default_factory) else each.default
        if default is MISSING:
            needed.append(getattr(value, each.name))
        elif getattr(value, each.name) != default:
            changed[each.name] = getattr(value, each.name)
    return needed, changed


def _listed(opening: str, parts: list[str], closing: str) -> str:
    """The parts on one line or, if that is too long, on a line each."""
    if len(line := ", ".join(parts)) <= _WIDTH and "\n" not in line:
        return f"{opening}{line}{closing}"
    return f"{opening}\n{_indented(f'{part},' for part in parts)}\n{closing}"


def _indented(lines: Iterable[str]) -> str:
    return textwrap.indent("\n".join(lines), "    ")
