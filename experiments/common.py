"""What the studies share: their arguments, their networks and how they save."""

import argparse
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import qnumdist

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FAULTS: dict[str, Any] = {"loss": 0.3, "delay_ms": 20, "jitter_ms": 20}
QUICK: dict[str, Any] = {"engine": "lockstep", "tol": 1e-6, "reference": False}
MEASURES = ("secret-key", "distillable", "negativity", "teleportation")


@dataclass(frozen=True)
class Setup:
    out: Path
    small: bool
    jobs: int | None

    def network(self, **keys: Any) -> qnumdist.Scenario:
        """The "large network" of the manual: 300 random routes on 50 nodes, with links of about 30 km."""
        size, routes = (8, 12) if self.small else (50, 300)
        return qnumdist.generate("waxman", size, routes=routes, name=f"{routes} routes, {size} nodes", **keys)

    def save(self, figure: "Figure", name: str) -> None:
        self.out.mkdir(parents=True, exist_ok=True)
        figure.savefig(self.out / f"{name}.png", dpi=110)
        print(f"saved {self.out / name}.png")


def setup(description: str | None) -> Setup:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, default=Path("results"), help="the folder for figures")
    parser.add_argument("--small", action="store_true", help="a quick run on a tiny network")
    parser.add_argument("--jobs", type=int, help="processes; one per core unless given")
    given = parser.parse_args()
    return Setup(given.out, given.small, 1 if given.small else given.jobs)


def variants(network: qnumdist.Scenario, seed: int = 0) -> dict[str, qnumdist.Scenario]:
    """The network with each kind of demand that the manual compares."""
    random, count = np.random.default_rng(seed), len(network.routes)

    def with_routes(**columns: Sequence[Any]) -> qnumdist.Scenario:
        rows = (dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True))
        routes = [replace(route, **row) for route, row in zip(network.routes, rows, strict=True)]
        return replace(network, routes=routes)

    return {
        "plain": network,
        "mixed": with_routes(measure=random.choice(MEASURES, count).tolist()),
        "weights": with_routes(
            measure=random.choice(MEASURES[:3], count).tolist(),
            weight=(30 ** random.uniform(-1, 1, count)).tolist(),
        ),
        "floors": qnumdist.with_settings(network, {"min_fidelity": 0.925}),
        "teleportation": qnumdist.with_settings(network, {"measure": "teleportation"}),
        "capacities": _with_capacities(network, random),
    }


def _with_capacities(network: qnumdist.Scenario, random: np.random.Generator) -> qnumdist.Scenario:
    """Half the nodes in use can take only 0.4 to 1.2 of what they would carry without limits."""
    names = sorted({str(name) for link in network.links for name in link.nodes or ()})
    loads = qnumdist.solve(replace(network, nodes=[qnumdist.Node(name) for name in names])).node_loads
    nodes = [
        qnumdist.Node(name, capacity=float(load) * random.uniform(0.4, 1.2))
        for name, load in zip(names, loads, strict=True)
        if load > 0 and random.random() < 0.5
    ]
    return replace(network, nodes=nodes)


def rounds_of(scenario: qnumdist.Scenario, **options: Any) -> float:
    """Rounds to a confirmed mean gap of 1e-6, or infinity."""
    run = qnumdist.simulate(scenario, **{**QUICK, **options})
    return run.rounds if run.status == "converged" else np.inf


def shown(rounds: float) -> str:
    return f"{rounds:,.0f}" if np.isfinite(rounds) else "fails"


def panels(columns: int, rows: int = 1) -> tuple["Figure", list["Axes"]]:
    from matplotlib.figure import Figure  # The benchmark shares this file, and measures memory.

    figure = Figure(figsize=(11.5 if columns > 1 else 8.5, 3.9 * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
