"""Words for the tolerance and the faults of some runs, so that a table or figure can be read on its own."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

from qnumdist.engines.options import Options
from qnumdist.network.names import listed

Settings = Mapping[str, Any]
"""The options of one run. It may lack those that its release did not have."""
_GROUPS = {option.name: option.metadata["group"] for option in fields(Options)}
_FAULT_DEFAULTS = {name: getattr(Options, name) for name in _GROUPS if _GROUPS[name] == _GROUPS["loss"]}
_LISTED = 3  # More values than this are given as a range.


def conditions(runs: Sequence[Settings]) -> str:
    """As in "to a mean gap of 1e-06 within 500 rounds, with loss 0.2". Empty for central optima alone."""
    if not (runs := [run for run in runs if run.get("tol") is not None]):
        return ""
    goals = sorted({"an error" if run.get("stop_on") == "error" else "a mean gap" for run in runs})
    tol, limit = (_values(run[key] for run in runs) for key in ("tol", "max_rounds"))
    return f"to {' or '.join(goals)} of {tol} within {limit} rounds, with {faults(runs)}"


def faults(runs: Sequence[Settings]) -> str:
    """As in "delay 50 ms and loss 0.1 or 0.2", or "no faults"."""
    named = []
    for key, default in _FAULT_DEFAULTS.items():
        if (values := {run.get(key, default) for run in runs}) != {default}:
            name = key.removesuffix("_ms").replace("_", " ")
            if isinstance(default, bool):
                named.append(name + " in some runs" * (len(values) > 1))
            else:
                named.append(f"{name} {_values(values)}{' ms' * key.endswith('_ms')}")
    return listed(named, len(named)) if named else "no faults"


def value_in_words(value: object) -> str:
    """The value of one option or parameter, as a table shows it."""
    if isinstance(value, bool):
        return str(value).lower()
    return "not set" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def _values(values: Iterable[float]) -> str:
    texts = [f"{value:.12g}" for value in sorted(set(values))]
    return listed(texts, joint="or") if len(texts) <= _LISTED else f"{texts[0]} to {texts[-1]}"
