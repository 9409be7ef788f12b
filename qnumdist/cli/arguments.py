"""Arguments that several commands share."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from qnumdist.engines.options import Options

Command = TypeVar("Command", bound=Callable[..., None])

ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="A TOML or JSON file, surfnet, switch, or a generator such as grid:5."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the table.")]
Everything = Annotated[bool, typer.Option("--all", help="Show every route, and the links.")]
OutFolder = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Save results and figures here.")
]
Jobs = Annotated[int | None, typer.Option(help="Local processes; one per core if not given.")]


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
