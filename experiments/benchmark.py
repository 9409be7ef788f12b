"""Speed and memory beside the peers, as ratios within one run. Needs the extras `bench` and `topohub`.

The two sides of a row take turns, so that a drift in the machine's speed touches both. Each has a process of
its own, so that its peak memory is its own (on Linux or macOS).
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

import loky
import timings
from rich.console import Console
from rich.table import Table
from timings import Case, Measurement, Side

import qnumdist

ALGORITHMS = ["dual", "accelerated", "admm", "admm-constant", "primal", "primal-dual"]
FLOOR = 0.925
TURN_SECONDS = 1.0
MOST_MEGABYTES = 4000


class Row(NamedTuple):
    what: str
    beside: str
    ours: Side
    theirs: Side
    target: float
    turns: int
    agreement: float | None = None
    """How far apart the two utilities may be."""


def solver_rows(middle: Case, large: Case, shrink: int) -> Iterator[Row]:
    sides = (timings.by_solve, large), (timings.by_lbfgs, large)
    yield Row(f"solve, {large.routes:,} routes", "L-BFGS-B", *sides, 1, 15, 1e-9 * large.routes)
    for floor, target in ((None, 1 / 100), (FLOOR, 1 / 30)):
        case, what = replace(middle, min_fidelity=floor), f"solve, {middle.routes:,} routes"
        sides = (timings.by_solve, case), (timings.by_ipopt, case)
        yield Row(what + ", floors" * bool(floor), "Ipopt", *sides, target, 3, 1e-8 * middle.routes)
    for shape, sizes in (("grid", (63, 20)), ("waxman", (5000, 500))):
        recipes = [
            f"{shape}:{max(size // shrink, 4)},routes={case.routes}"
            for size, case in zip(sizes, (large, middle), strict=True)
        ]
        larger, smaller = ((timings.solve_per_crossing, f"{recipe},min_fidelity=0.95") for recipe in recipes)
        yield Row(f"solve, floors, a crossing of {recipes[0]}", recipes[1], larger, smaller, 1.3, 7)


def engine_rows(middle: Case, large: Case, small: bool) -> Iterator[Row]:
    sides = (timings.message_in_event_engine, middle), (timings.message_in_bare_simpy, middle)
    yield Row("event engine, a message", "bare SimPy", *sides, 1 / 5, 1)
    for algorithm in ["dual"] if small else ALGORITHMS:
        arrays, events = (
            (timings.message_under_faults, middle, each, algorithm) for each in ("lockstep", "event")
        )
        turns = 1 if "admm" in algorithm else 3  # It takes minutes in the event engine.
        yield Row(f"lockstep with faults, {algorithm}", "event engine", arrays, events, 1 / 20, turns)
    for case in (middle, large):
        sides = (timings.lockstep_round, case), (timings.two_products, case)
        yield Row(f"lockstep round, {case.routes:,} routes", "two products", *sides, 45, 9)


def rows(small: bool, file: str | None, release: str | None) -> Iterator[Row]:
    shrink = 100 if small else 1
    middle, large = Case(2000 // shrink, file), Case(20_000 // shrink)
    yield from solver_rows(middle, large, shrink)
    yield from engine_rows(middle, large, small)
    played, plain = ((timings.delivered_pair, in_simpy, 4 / shrink) for in_simpy in (False, True))
    yield Row("pairs, a delivered pair", "plain SimPy", played, plain, 1 / 4, 5)
    most, tenth = (Case(routes // 1000**small) for routes in (1_000_000, 100_000))
    for name, job in (("solve", timings.by_solve), ("lockstep", timings.by_lockstep)):
        sides = (job, most, 1e-6), (job, tenth, 1e-6)
        yield Row(f"{name}, {most.routes:,} routes", f"{tenth.routes:,} routes", *sides, 13, 3)
    if not small:  # Its search takes seconds however small the network is.
        larger, smaller = ((timings.by_stability, case) for case in (large, Case(2000)))
        yield Row(f"stability, {large.routes:,} routes", "2,000 routes", larger, smaller, 30, 1)
    if release is not None:
        mixed, flags = Case(300 // shrink), ["--max-rounds", "5"] * small
        sources = str(Path(qnumdist.__file__).parent.parent), release
        ours, theirs = ((timings.compare_command, mixed, source, *flags) for source in sources)
        yield Row(f"compare, {mixed.routes} mixed routes", "that release", ours, theirs, 1 / 3, 1)
    ours = timings.command, sys.executable, "-m", "qnumdist", "solve", "surfnet"
    theirs = timings.command, sys.executable, "-c", "import numpy, scipy.sparse"
    yield Row("qnumdist solve surfnet", "importing SciPy", ours, theirs, 2.5, 9)


def measure(row: Row) -> tuple[list[Measurement], list[Measurement]]:
    """Theirs stands between two turns of ours."""
    environment = {"PYTHONPATH": str(Path(__file__).parent)}
    with (
        loky.ProcessPoolExecutor(1, env=environment) as one,
        loky.ProcessPoolExecutor(1, env=environment) as other,
    ):
        ours, theirs = [one.submit(timings.turn, row.ours, TURN_SECONDS).result()], []
        for _ in range(row.turns):
            theirs.append(other.submit(timings.turn, row.theirs, TURN_SECONDS).result())
            ours.append(one.submit(timings.turn, row.ours, TURN_SECONDS).result())
    return ours, theirs


def cells(row: Row, ours: list[Measurement], theirs: list[Measurement]) -> list[str]:
    one, other = ours[0].utility, theirs[0].utility
    if row.agreement is not None and (one is None or other is None or not abs(one - other) <= row.agreement):
        raise RuntimeError(f"{row.what}: the utilities differ: {one} and {other}")
    ratio = median(
        (before.seconds + after.seconds) / 2 / between.seconds
        for before, between, after in zip(ours, theirs, ours[1:], strict=False)
    )
    met = ratio <= row.target and not ours[-1].megabytes >= MOST_MEGABYTES
    times = (f"{median(each.seconds for each in side):.3g}" for side in (ours, theirs))
    memory = (f"{side[-1].megabytes:.0f}".replace("nan", "-") for side in (ours, theirs))
    return [
        row.what,
        row.beside,
        *times,
        f"{ratio:.3g}",
        f"<= {row.target:.3g}",
        "met" if met else "MISSED",
        *memory,
    ]


def main(small: bool, file: str | None, release: str | None, only: str) -> None:
    table = Table(
        "what", "beside", "time (s)", "its time (s)", "ratio", "target", "", "MB", "its MB", box=None
    )
    for row in (row for row in rows(small, file, release) if only in row.what):
        if small:
            ours, theirs = ([timings.turn(side, 0)] for side in (row.ours, row.theirs))
            table.add_row(*cells(row, ours * 2, theirs))
        else:
            table.add_row(*(line := cells(row, *measure(row))))
            print(f"{row.what}: {line[4]}", file=sys.stderr)
    Console(width=140).print(table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--small", action="store_true", help="tiny sizes: checks the script, measures nothing useful"
    )
    parser.add_argument("--scenario", help="a secret-key scenario to use in place of the 2,000 routes")
    parser.add_argument("--release", help="a checkout of an earlier release, to time compare against")
    parser.add_argument("--only", default="", metavar="TEXT", help="only the rows whose name has this text")
    options = parser.parse_args()
    main(options.small, options.scenario, options.release, options.only)
