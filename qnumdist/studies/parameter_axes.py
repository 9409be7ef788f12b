"""Lists of values for parameters, in a study of methods that do not all declare the same ones."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any

from qnumdist.algorithms.parameters import PARAMETER_PREFIX
from qnumdist.engines.options import Options
from qnumdist.errors import InputError, unknown
from qnumdist.studies.plans import require_run_count, values_of

Axes = Mapping[str, Sequence[Any]]
"""The values to try, by the name of the parameter."""


def parameter_keys(parameters: object) -> dict[str, Any]:
    """Spell `parameters={"inertia": ...}` as an experiment does: `{"param.inertia": ...}`."""
    if not isinstance(parameters, Mapping):
        raise InputError(f"parameters is {parameters!r}; give a dict, as in {{'inertia': [0.3, 0.6]}}")
    return {f"{PARAMETER_PREFIX}{name}": values for name, values in parameters.items()}


def parameter_axis(name: str, given: object) -> Sequence[Any]:
    if not (values := values_of(given)):
        raise InputError(f"parameter {name} is an empty list; give it a value")
    return values


def with_each_choice(options: Options, axes: Axes) -> list[Options]:
    """The options once for each combination of values, of those parameters that their method declares."""
    own = {name: axes[name] for name in options.parameters if name in axes}
    require_run_count(prod(map(len, own.values())))
    return [
        replace(options, parameters={**options.parameters, **dict(zip(own, values, strict=True))})
        for values in product(*own.values())
    ]


def require_declared(names: Iterable[str], methods: Iterable[Options]) -> None:
    """Refuse a parameter that would have no effect, because none of the methods declares it."""
    declared = dict.fromkeys(name for options in methods for name in options.parameters)
    for name in names:
        if name not in declared:
            hint = unknown("parameter", name, declared).rpartition("; ")[2] if declared else "they have none"
            raise InputError(f"none of the chosen methods has a parameter {name!r}; {hint}")
