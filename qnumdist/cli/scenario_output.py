"""What `import` and `generate` share: their options, and writing the scenario."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from qnumdist.cli.terminal import tell
from qnumdist.formats.scenarios.writer import save_with_notes
from qnumdist.network.scenario import Scenario

OutFile = Annotated[Path, typer.Option("--out", metavar="SCENARIO", help="The .toml or .json file to write.")]

Seed = Annotated[int, typer.Option(help="Seed of every random choice.")]

Measures = Annotated[
    list[str] | None, typer.Option("--measure", help="The measure, or several to draw from.")
]

Floor = Annotated[float | None, typer.Option(help="A fidelity floor for the routes.")]


def route_count(routes: str | None) -> int | str | None:
    try:
        return None if routes is None else int(routes)
    except ValueError:
        return routes


def write_scenario(scenario: Scenario, out: Path, notes: Sequence[str]) -> None:
    replaced = ", which replaced the file that was there" if os.path.lexists(out) else ""
    save_with_notes(scenario, out, notes)
    tell(f"wrote {out}: {len(scenario.links):,} links, {len(scenario.routes):,} routes{replaced}")
