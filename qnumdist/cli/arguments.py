"""Arguments that several commands share."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from qnumdist.engines.options import Options
from qnumdist.errors import InputError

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
Parameters = Annotated[
    list[str] | None,
    typer.Option(
        "--param",
        metavar="NAME=VALUE",
        help="Set a method's parameter, as in inertia=0.8. Repeatable; studies take a list with commas.",
        rich_help_panel="Method",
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
            if option.name not in (*without, "parameters"):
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


def parse_parameters(given: Sequence[str] | None) -> dict[str, list[str]]:
    """The values of each name in `--param`, as typed. Only a method knows which of its own are numbers."""
    parameters: dict[str, list[str]] = {}
    for text in given or ():
        name, _, values = (part.strip() for part in text.partition("="))
        if not name or not each_of([values]) or "=" in values:
            raise InputError(f"--param is {text!r}; give NAME=VALUE, as in inertia=0.8, once for each name")
        parameters.setdefault(name, []).extend(each_of([values]))
    return parameters


def one_value_each(given: Sequence[str] | None) -> dict[str, str]:
    """`--param` for a command that takes no lists."""
    parameters = parse_parameters(given)
    for name, values in parameters.items():
        if len(values) > 1:
            raise InputError(f"--param {name} has {len(values)} values; give one, or use compare or sweep")
    return {name: values[0] for name, values in parameters.items()}
