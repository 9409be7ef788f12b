"""What the studies share: their arguments, their networks and how they save."""

import argparse
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

import qnumdist

FAULTS: dict[str, Any] = {"loss": 0.3, "delay_ms": 20, "jitter_ms": 20, "clock_jitter": 0.2}


@dataclass(frozen=True)
class Setup:
    out: Path
    small: bool

    @property
    def jobs(self) -> int | None:
        return 1 if self.small else None

    def network(self, **keys: Any) -> qnumdist.Scenario:
        """The "large network" of the manual: 300 random routes on 50 nodes, with links of about 30 km."""
        size, routes = (8, 12) if self.small else (50, 300)
        return qnumdist.generate("waxman", size, routes=routes, name=f"{routes} routes, {size} nodes", **keys)

    def save(self, figure: Figure, name: str) -> None:
        self.out.mkdir(parents=True, exist_ok=True)
        figure.savefig(self.out / f"{name}.png", dpi=110)
        print(f"saved {self.out / name}.png")


def setup(description: str | None) -> Setup:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, default=Path("results"), help="the folder for figures")
    parser.add_argument("--small", action="store_true", help="a quick run on a tiny network")
    return Setup(**vars(parser.parse_args()))


def panels(columns: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(11.5 if columns > 1 else 8.5, 3.9 * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
