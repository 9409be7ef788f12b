"""The constants that an algorithm or rule declares, beside its step, so that studies can vary them."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from qnumdist.errors import InputError

Parameter: TypeAlias = float | bool | str
PARAMETER_PREFIX = "param."
"""Makes a parameter's name into its key in experiments, tables and saved options."""


def declared(owner: str, defaults: object, takers: Iterable[Callable[..., Any]]) -> dict[str, Parameter]:
    """A checked copy of the `defaults`. One that none of the `takers` names would be tuned to no effect."""
    if not isinstance(defaults, Mapping):
        raise InputError(
            f"{owner}: parameters is {defaults!r}; give their defaults, as in {{'inertia': 0.5}}"
        )
    taken = {name for taker in takers for name in _named_by(taker, defaults)} if defaults else set()
    for name in defaults:
        if not isinstance(name, str) or not name.isidentifier() or name == "step":
            raise InputError(f"{owner}: a parameter cannot be named {name!r}; give a Python name, not step")
        if name not in taken:
            raise InputError(
                f"{owner} declares {name!r}, but never takes it; add it as an argument after step"
            )
    return {name: like(value, f"{owner}: parameter {name}", value) for name, value in defaults.items()}


def like(default: object, name: str, value: object) -> Parameter:
    """`value` as the same kind of thing as `default`: true or false, text, or a finite number."""
    if isinstance(default, bool | np.bool_):
        if str(value).lower() not in ("true", "false"):
            raise InputError(f"{name} is {value!r}; give true or false")
        return str(value).lower() == "true"
    if isinstance(default, str) and isinstance(value, str | Real):
        return str(value)
    if isinstance(value, str):  # The command line has only text.
        with suppress(ValueError):
            value = float(value)
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < math.inf:
        raise InputError(
            f"{name} is {value!r}; give {'text' if isinstance(default, str) else 'one finite number'}"
        )
    # A default of 1 may be a count or a gain, so whole numbers stay whole and the rest are allowed.
    whole = isinstance(default, int | np.integer) and float(value).is_integer()
    return int(float(value)) if whole else float(value)


def given(function: Callable[..., Any], values: Mapping[str, Any]) -> Callable[..., Any]:
    """`function`, with those of the `values` that it names filled in."""
    names = _named_by(function, values) if values else []
    return partial(function, **{name: values[name] for name in names}) if names else function


def parameters_in(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The values under the keys `param.NAME`, by name."""
    keys = (key for key in settings if key.startswith(PARAMETER_PREFIX))
    return {key.removeprefix(PARAMETER_PREFIX): settings[key] for key in keys}


def without_parameters(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if not key.startswith(PARAMETER_PREFIX)}


def _named_by(function: Callable[..., Any], names: Iterable[str]) -> list[str]:
    try:
        # The first two arguments are the agent's own constant, or the rule's link, and the step.
        arguments = inspect.signature(partial(function, None, None)).parameters
    except (TypeError, ValueError):
        return []
    takes_all = any(each.kind is each.VAR_KEYWORD for each in arguments.values())
    return [name for name in names if takes_all or name in arguments]
