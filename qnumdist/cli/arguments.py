"""Arguments that several commands share."""

import inspect
import runpy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from qnumdist.algorithms.step_rule import Rule
from qnumdist.engines.options import Options
from qnumdist.errors import InputError
from qnumdist.measures.measure import Measure

Command = TypeVar("Command", bound=Callable[..., None])

ScenarioName = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A TOML or JSON file, surfnet, or a generator such as grid:5."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the table.")]
Everything = Annotated[bool, typer.Option("--all", help="Show every route, and the links.")]
OutFolder = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Save results and figures here.")
]
Jobs = Annotated[int | None, typer.Option(help="Local processes; one per core if not given.")]
PluginFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin", metavar="FILE.py", help="Run this file and use the rules and measures it defines."
    ),
]


def with_run_options(
    without: Sequence[str] = (), defaults: Mapping[str, Any] | None = None
) -> Callable[[Command], Command]:
    """Show Typer a command's `**options` as one flag for each field of `Options`."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        parameters = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        for option in fields(Options):
            if option.name not in without:
                flag = typer.Option(help=option.metadata["help"], rich_help_panel=option.metadata["group"])
                kind = option.metadata["kind"] | None
                parameters.append(
                    inspect.Parameter(
                        option.name,
                        inspect.Parameter.KEYWORD_ONLY,
                        default=(defaults or {}).get(option.name, option.default),
                        annotation=Annotated[kind, flag],
                    )
                )
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return command

    return decorate


def each_of(values: Sequence[str] | None) -> list[str]:
    """An option may be repeated, or hold several values with commas between them."""
    return [part.strip() for value in values or () for part in value.split(",") if part.strip()]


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
