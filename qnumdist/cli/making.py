"""The commands that make scenarios: `import` and `generate`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from qnumdist.cli.arguments import each_of
from qnumdist.cli.terminal import say, tell
from qnumdist.errors import InputError
from qnumdist.formats.scenarios.writer import save_with_notes
from qnumdist.formats.topology.importer import import_topology
from qnumdist.network import generators
from qnumdist.network.scenario import Scenario

OutFile = Annotated[Path, typer.Option("--out", metavar="SCENARIO", help="The .toml or .json file to write.")]
Seed = Annotated[int, typer.Option(help="Seed of every random choice.")]
Measures = Annotated[
    list[str] | None, typer.Option("--measure", help="The measure, or several to draw from.")
]
Floor = Annotated[float | None, typer.Option(help="A fidelity floor for the routes.")]


def import_(
    topology: Annotated[
        str,
        typer.Argument(metavar="TOPOLOGY", help="A GML, GraphML, JSON or CSV file, or topohub:GROUP/NAME."),
    ],
    out: OutFile,
    routes: Annotated[
        str | None, typer.Option(metavar="N|all|FILE", help="Random pairs (up to 50), all pairs, or a CSV.")
    ] = None,
    seed: Seed = 0,
    measures: Measures = None,
    min_fidelity: Floor = None,
    length_attribute: Annotated[
        str | None, typer.Option(help="The attribute or column that holds km.")
    ] = None,
    length_scale: Annotated[float, typer.Option(help="Multiply the file's lengths by this.")] = 1.0,
    default_length_km: Annotated[float | None, typer.Option(help="For edges that have no length.")] = None,
) -> None:
    """Turn a topology file into a scenario that you can read, edit and run."""
    for source in (topology, routes):
        if source is not None and os.path.exists(source) and os.path.exists(out) and out.samefile(source):
            raise InputError(f"{out}: it is the input; give --out another name")
    notes = [f"Imported from {Path(topology).name}, with seed {seed}"]

    def note(text: str) -> None:
        notes.append(text)
        say(f"note: {text}")

    scenario = import_topology(
        topology,
        routes=_count(routes),
        seed=seed,
        measure=each_of(measures) or "secret-key",
        min_fidelity=min_fidelity,
        length_attribute=length_attribute,
        length_scale=length_scale,
        default_length_km=default_length_km,
        note=note,
    )
    _write(scenario, out, notes)


def generate(
    shape: Annotated[str, typer.Argument(metavar="SHAPE", help=f"One of {', '.join(generators.SHAPES)}.")],
    size: Annotated[
        int, typer.Argument(metavar="SIZE", help="Links, leaves, side of the grid, or Waxman nodes.")
    ],
    out: OutFile,
    routes: Annotated[str | None, typer.Option(metavar="N|all", help="Random pairs, or all pairs.")] = None,
    seed: Seed = 0,
    measures: Measures = None,
    min_fidelity: Floor = None,
    length_km: Annotated[float, typer.Option(help="The mean length of a link.")] = 30.0,
) -> None:
    """Write a scenario of a standard shape."""
    scenario = generators.generate(
        shape,
        size,
        routes=_count(routes),
        seed=seed,
        length_km=length_km,
        measure=each_of(measures) or "secret-key",
        min_fidelity=min_fidelity,
    )
    _write(scenario, out, [f"Generated with seed {seed}"])


def _count(routes: str | None) -> int | str | None:
    try:
        return None if routes is None else int(routes)
    except ValueError:
        return routes


def _write(scenario: Scenario, out: Path, notes: Sequence[str]) -> None:
    save_with_notes(scenario, out, notes)
    tell(f"wrote {out}: {len(scenario.links):,} links, {len(scenario.routes):,} routes")
