"""`--plugin`: a user's own code."""

import runpy
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from qnumdist.algorithms.step_rule import Rule
from qnumdist.errors import InputError
from qnumdist.measures.measure import Measure

PluginFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin", metavar="FILE.py", help="Run this file and use the rules and measures it defines."
    ),
]


@dataclass(frozen=True)
class Plugins:
    measures: list[Measure]
    rules: list[Rule]


def load_plugins(paths: Sequence[Path] | None) -> Plugins:
    """The only way in for code: no scenario or experiment file can ask for it."""
    defined: list[object] = []
    for path in paths or ():
        try:
            names = runpy.run_path(str(path))
        except Exception as error:
            raise InputError(f"{path}: {type(error).__name__}: {error}") from None
        if not (found := [value for value in names.values() if isinstance(value, Measure | Rule)]):
            raise InputError(f"{path}: it defines nothing to use; assign a Rule or a Measure to a name")
        defined += found
    return Plugins(
        [each for each in defined if isinstance(each, Measure)],
        [each for each in defined if isinstance(each, Rule)],
    )
