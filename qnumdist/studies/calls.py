"""Words the Python call that made a study, for its record."""

import os
from collections.abc import Mapping

import numpy as np


def python_call(function: str, first: object, **keywords: object) -> tuple[str, dict[str, str]]:
    given = (f"{key}={_text(value)}" for key, value in keywords.items() if value is not None)
    return f"qnumdist.{function}({', '.join([_text(first), *given])})", {}


def _text(value: object) -> str:
    """Python's own spelling for plain values, and a name for the rest."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_text(key)}: {_text(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if value is None or isinstance(value, str | int | float | range):
        return repr(value)
    name = getattr(value, "name", None)
    return f"<{type(value).__name__}{f' {name!r}' * isinstance(name, str)}>"
