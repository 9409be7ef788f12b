"""The option `--set`, which several commands share."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

from qnumdist.errors import InputError

Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change the scenario, as in min_fidelity=0.95 or routes.qkd.weight=2. Repeatable.",
    ),
]


def parse_settings(given: Sequence[str] | None) -> dict[str, Any]:
    """What `with_settings` takes. A value is a number if it reads as one, and else text."""
    settings: dict[str, Any] = {}
    for text in given or ():
        key, _, value = (part.strip() for part in text.rpartition("="))  # An id may hold "=" too.
        if not key or not value:
            raise InputError(f"--set is {text!r}; give KEY=VALUE, as in min_fidelity=0.95")
        if key in settings:
            raise InputError(f"--set {key} is repeated; keep one")
        settings[key] = parse_value(value)
    return settings


def parse_value(text: str) -> float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text.strip("\"'")
