"""The command `import`."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from qnumdist.cli.arguments import each_of
from qnumdist.cli.scenario_output import Floor, Measures, OutFile, Seed, route_count, write_scenario
from qnumdist.cli.settings import Settings, parse_settings
from qnumdist.cli.terminal import say
from qnumdist.errors import InputError
from qnumdist.importing.importer import import_topology


def import_(
    topology: Annotated[
        str,
        typer.Argument(metavar="TOPOLOGY", help="A graph file, a table or a matrix, or topohub:GROUP/NAME."),
    ],
    out: OutFile,
    routes: Annotated[
        str | None,
        typer.Option(
            metavar="N|all|demands|FILE", help="Random pairs (up to 50), all, the file's demands, or a table."
        ),
    ] = None,
    seed: Seed = 0,
    measures: Measures = None,
    min_fidelity: Floor = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column", metavar="KEY=HEADING", help="The heading that holds source, target, id or a quantity."
        ),
    ] = None,
    length_attribute: Annotated[
        str | None, typer.Option(help="The attribute or column that holds lengths.")
    ] = None,
    length_unit: Annotated[
        str | None, typer.Option(metavar="km|m|mi|ft", help="The unit of lengths that name none.")
    ] = None,
    length_scale: Annotated[float, typer.Option(help="Multiply the file's lengths by this.")] = 1.0,
    default_length_km: Annotated[float | None, typer.Option(help="For edges that have no length.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Of text that is not Unicode, such as cp1251.")] = None,
    settings: Settings = None,
) -> None:
    """Turn a topology file into a scenario that you can read, edit and run."""
    for source in (topology, routes):
        if source is not None and os.path.exists(source) and os.path.exists(out) and out.samefile(source):
            raise InputError(f"{out}: it is the input; give --out another name")
    changes = parse_settings(settings)
    notes = [f"Imported from {Path(topology).name}, with seed {seed}"]

    def note(text: str) -> None:
        notes.append(text)
        say(f"note: {text}")

    def warning(message: object, *where: object, **more: object) -> None:
        notes.append(f"warning: {message}")
        say(notes[-1])

    with warnings.catch_warnings():
        warnings.showwarning = warning
        scenario = import_topology(
            topology,
            routes=route_count(routes),
            seed=seed,
            measure=each_of(measures) or "secret-key",
            min_fidelity=min_fidelity,
            columns=_by_key(columns or ()),
            length_attribute=length_attribute,
            length_unit=length_unit,
            length_scale=length_scale,
            default_length_km=default_length_km,
            encoding=encoding,
            settings=changes,
            note=note,
        )
    if changes:
        notes.append(f"Then set: {', '.join(settings or ())}")
    write_scenario(scenario, out, notes)


def _by_key(columns: Iterable[str]) -> dict[str, list[str]]:
    headings: dict[str, list[str]] = {}
    for column in columns:
        key, equals, heading = column.partition("=")
        if not equals:
            raise InputError(f'--column is {column!r}; give KEY=HEADING, as in --column source="Site A"')
        headings.setdefault(key.strip(), []).append(heading.strip())
    return headings
