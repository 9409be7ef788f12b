"""Keys made from content, so that a saved run is reused exactly when nothing that shaped it has changed."""

import hashlib
import json
from collections.abc import Mapping, Set
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType

import numpy as np

from qnumdist.algorithms.builtin_rules import RULES
from qnumdist.engines.options import Options
from qnumdist.measures.builtin import MEASURES
from qnumdist.network.route import measure_of
from qnumdist.network.scenario import Scenario
from qnumdist.version import __version__


def scenario_key(scenario: Scenario, text: str) -> str:
    own = {
        measure.name: measure for measure in map(measure_of, scenario.routes) if measure.name not in MEASURES
    }
    return _digest([text, {name: _describe(own[name].definition, set()) for name in sorted(own)}])


def run_key(scenario: str, options: Options) -> str:
    rule = options.method.rule
    code = None if rule is None or rule.name in RULES else _describe(rule.update, set())
    return _digest([__version__, scenario, options.as_dict(), code])


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def _describe(value: object, seen: Set[int], home: str | None = None) -> object:
    """A user's function as data: its code, and the values and helpers from its own module that it uses.

    Pickles would not do: they name an importable function without its body, and vary with the hash seed.
    """
    if value is None or isinstance(value, int | float | complex | str | bytes | np.generic):
        return repr(value)
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if id(value) in seen:
        return "itself"
    if isinstance(value, FunctionType) and home in (None, value.__module__):
        home = value.__module__
        names = sorted(_names(value.__code__) & value.__globals__.keys())
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        used = [value.__globals__[name] for name in names]
        # What is passed in, as to a wrapper, counts wherever it was written.
        passed = _describe([cells, value.__defaults__, value.__kwdefaults__], {*seen, id(value)})
        return [passed, _describe([value.__code__, used], {*seen, id(value)}, home)]
    inner = partial(_describe, seen={*seen, id(value)}, home=home)
    match value:
        case CodeType():
            return [value.co_code.hex(), value.co_names, inner(value.co_consts)]
        case list() | tuple():
            return list(map(inner, value))
        case Set():
            return sorted(map(json.dumps, map(inner, value)))
        case Mapping():
            return sorted(json.dumps(inner(pair)) for pair in value.items())
        case partial():
            return inner([value.func, value.args, value.keywords])
        case MethodType():
            return inner([value.__func__, value.__self__])
        case ModuleType() | FunctionType() | type():
            return value.__name__
    methods = [member for member in vars(type(value)).values() if isinstance(member, FunctionType)]
    slots = [getattr(value, slot, None) for slot in getattr(value, "__slots__", ())]
    return [
        getattr(value, "__name__", type(value).__name__),
        inner([getattr(value, "__dict__", {}), slots, methods]),
    ]


def _names(code: CodeType) -> set[str]:
    nested = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*nested)
