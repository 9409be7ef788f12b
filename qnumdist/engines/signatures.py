"""Shows the options of a run in `help()`, and to a notebook's completion."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, fields
from typing import Any, TypeVar

from qnumdist.engines.options import Options

Function = TypeVar("Function", bound=Callable[..., Any])


def showing_options(
    without: Sequence[str] = (), defaults: Mapping[str, Any] | None = None
) -> Callable[[Function], Function]:
    """Spells out a function's `**options` in its signature, and explains each at the end of its docstring."""

    def decorate(function: Function) -> Function:
        signature, lines = inspect.signature(function), ["", "Options:"]
        parameters = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        for option in (each for each in fields(Options) if each.name not in without):
            default = (defaults or {}).get(option.name, None if option.default is MISSING else option.default)
            parameters.append(inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=default))
            lines.append(f"    {option.name}: {option.metadata['help']}")
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        function.__doc__ = "\n".join([inspect.getdoc(function) or "", *lines])
        return function

    return decorate
