"""Speed and memory beside the peers, as ratios within one run. Needs the extras `bench` and `topohub`.

Each side of a comparison runs in a fresh process, so that its peak memory is its own (on Linux or macOS).
"""

import argparse
import resource
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any, TypeVar

import loky
import numpy as np
import peers
from rich.console import Console
from rich.table import Table

import qnumdist

NETWORK = "topohub:gabriel/500/0"
FLOOR = 0.925
FAULTS: dict[str, Any] = {"loss": 0.3, "delay_ms": 20, "jitter_ms": 20}
MIX = ["secret-key", "distillable", "negativity", "teleportation"]
Result = TypeVar("Result")


@dataclass(frozen=True)
class Case:
    routes: int
    file: str | None = None
    min_fidelity: float | None = None
    repeats: int = 7

    def scenario(self) -> qnumdist.Scenario:
        if self.file is None:
            return qnumdist.import_topology(NETWORK, routes=self.routes, min_fidelity=self.min_fidelity)
        loaded = qnumdist.load(self.file)
        return replace(
            loaded, routes=[replace(each, min_fidelity=self.min_fidelity) for each in loaded.routes]
        )

    def best_of(self, work: Callable[[], Result]) -> tuple[float, Result]:
        times = []
        for _ in range(self.repeats):
            start = perf_counter()
            result = work()
            times.append(perf_counter() - start)
        return min(times), result


@dataclass(frozen=True)
class Measurement:
    seconds: float
    utility: float | None
    megabytes: float


Timing = tuple[float, float | None]


def by_solve(case: Case, tol: float = 1e-9) -> Timing:
    scenario = case.scenario()
    seconds, solution = case.best_of(lambda: qnumdist.solve(scenario, tol=tol))
    return seconds, converged_utility(solution)


def by_lockstep(case: Case, tol: float) -> Timing:
    scenario = case.scenario()
    seconds, run = case.best_of(lambda: qnumdist.simulate(scenario, engine="lockstep", tol=tol))
    return seconds, converged_utility(run)


def converged_utility(result: qnumdist.Solution | qnumdist.Run) -> float:
    if result.status != "converged":
        raise RuntimeError(result.reason)
    return result.utility


def by_lbfgs(case: Case, good_enough: float) -> Timing:
    return case.best_of(peers.lbfgs(peers.matrices(case.scenario()), good_enough))


def by_ipopt(case: Case) -> Timing:
    return case.best_of(peers.ipopt(peers.matrices(case.scenario()), case.min_fidelity))


def message_in_event_engine(case: Case) -> Timing:
    scenario = case.scenario()
    seconds, run = case.best_of(lambda: qnumdist.simulate(scenario, delay_ms=20, jitter_ms=20, max_rounds=40))
    return seconds / run.messages, None


def message_under_faults(case: Case, engine: str, algorithm: str) -> Timing:
    """From the first round to the last, so with the observer but without the reference solve."""
    scenario, options = case.scenario(), {"engine": engine, "algorithm": algorithm, "tol": 0, **FAULTS}
    moments: list[float] = []
    run = qnumdist.simulate(
        scenario, max_rounds=60, progress=lambda *_: moments.append(perf_counter()), **options
    )
    return (moments[-1] - moments[0]) / run.messages, None


def solve_with_floors(case: Case, recipe: str) -> Timing:
    scenario = qnumdist.load(f"{recipe},min_fidelity=0.95")
    seconds, solution = case.best_of(lambda: qnumdist.solve(scenario))
    return seconds, converged_utility(solution)


def compare_command(case: Case, source: str, *flags: str) -> Timing:
    """The processor time of `qnumdist compare`, run from the code in the folder `source`."""
    with TemporaryDirectory() as folder:
        file = Path(folder, "mixed.json")
        keys: dict[str, Any] = {"routes": case.routes, "measure": MIX}
        scenario = qnumdist.import_topology("topohub:topozoo/Surfnet", **keys)
        qnumdist.save(replace(scenario, nodes=()), file)
        words = [sys.executable, "-m", "qnumdist", "compare", str(file), "--jobs", "1", *flags]
        subprocess.run(words, check=True, capture_output=True, cwd=source)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime, None


def message_in_bare_simpy(case: Case) -> Timing:
    problem = peers.matrices(case.scenario())
    seconds, messages = case.best_of(lambda: peers.bare_simpy(problem, rounds=12, delay=2, jitter=2))
    return seconds / messages, None


def lockstep_round(case: Case) -> Timing:
    scenario = case.scenario()

    def mean_round() -> float:
        moments: list[float] = []
        qnumdist.simulate(scenario, engine="lockstep", progress=lambda *_: moments.append(perf_counter()))
        return float(np.diff(moments).mean())

    return min(mean_round() for _ in range(case.repeats)), None


def two_products(case: Case) -> Timing:
    paths = peers.matrices(case.scenario()).paths
    links, prices = paths.T, np.ones(paths.shape[1])
    return replace(case, repeats=200).best_of(lambda: links @ (paths @ prices))[0], None


def command(case: Case, *words: str) -> Timing:
    return case.best_of(lambda: subprocess.run(words, check=True, capture_output=True))[0], None


def measure(job: Callable[..., Timing], *arguments: Any) -> Measurement:
    def measured() -> Measurement:
        timing = job(*arguments)
        if job in (
            command,
            compare_command,
        ):  # A child's peak counts the memory of the process that started it.
            return Measurement(*timing, float("nan"))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return Measurement(*timing, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))

    if arguments[0].repeats == 1:  # A check of the script, for which memory does not matter.
        return measured()
    with loky.ProcessPoolExecutor(1, env={"PYTHONPATH": str(Path(__file__).parent)}) as pool:
        measurement: Measurement = pool.submit(measured).result()
    return measurement


class Report:
    def __init__(self) -> None:
        self.table = Table(
            "what", "beside", "time (s)", "its time (s)", "ratio", "target", "", "MB", "its MB", box=None
        )

    def add(self, what: str, beside: str, ours: Measurement, theirs: Measurement, most: float) -> None:
        ratio = ours.seconds / theirs.seconds
        met = ratio <= most and not ours.megabytes >= 4000
        times = (f"{each:.3g}" for each in (ours.seconds, theirs.seconds, ratio))
        memory = (f"{each.megabytes:.0f}".replace("nan", "-") for each in (ours, theirs))
        self.table.add_row(what, beside, *times, f"<= {most:.3g}", "met" if met else "MISSED", *memory)
        print(f"measured {what}", file=sys.stderr)


def require_same(one: Measurement, other: Measurement, allowed: float) -> None:
    if one.utility is None or other.utility is None or not abs(one.utility - other.utility) <= allowed:
        raise RuntimeError(f"the utilities differ: {one.utility} and {other.utility}")


def main(small: bool, file: str | None, release: str | None) -> None:
    shrink, report = (100 if small else 1), Report()
    middle = Case(2000 // shrink, file, repeats=1 if small else 7)
    large = replace(middle, routes=20_000 // shrink, file=None, repeats=1 if small else 25)
    slow = replace(middle, repeats=1 if small else 2)

    ours = measure(by_solve, large)
    # The peer may stop at the accuracy that solve aims for by default.
    theirs = measure(by_lbfgs, large, (ours.utility or 0) - 1e-11 * large.routes)
    require_same(ours, theirs, 1e-9 * large.routes)
    report.add(f"solve, {large.routes:,} routes", "L-BFGS-B", ours, theirs, 1)

    for floor, most in ((None, 0.01), (FLOOR, 1 / 30)):
        ours = measure(by_solve, replace(middle, min_fidelity=floor))
        theirs = measure(by_ipopt, replace(slow, min_fidelity=floor))
        require_same(ours, theirs, 1e-8 * middle.routes)
        report.add(
            f"solve, {middle.routes:,} routes{', floors' if floor else ''}", "Ipopt", ours, theirs, most
        )

    for shape, spans in (("grid", (63, 20)), ("waxman", (5000, 500))):
        recipes = [
            f"{shape}:{max(size // shrink, 4)},routes={case.routes}"
            for size, case in zip(spans, (large, middle), strict=True)
        ]
        larger, smaller = (measure(solve_with_floors, slow, recipe) for recipe in recipes)
        report.add(f"solve, floors, {recipes[0]}", recipes[1], larger, smaller, 25)

    for algorithm in ["dual"] if small else ["dual", "accelerated", "admm", "primal", "primal-dual"]:
        arrays, events = (
            measure(message_under_faults, middle, each, algorithm) for each in ("lockstep", "event")
        )
        report.add(f"lockstep with faults, {algorithm}", "event engine", arrays, events, 0.05)

    if release is not None:
        mixed, flags = Case(300 // shrink), ["--max-rounds", "5"] * small
        sources = str(Path(qnumdist.__file__).parent.parent), release
        ours, theirs = (measure(compare_command, mixed, source, *flags) for source in sources)
        report.add(f"compare, {mixed.routes} mixed routes", "that release", ours, theirs, 1 / 3)

    messages = measure(message_in_event_engine, slow), measure(message_in_bare_simpy, slow)
    report.add("event engine, a message", "bare SimPy", *messages, 0.2)
    for case in (middle, large):
        rounds = measure(lockstep_round, replace(case, repeats=middle.repeats)), measure(two_products, case)
        report.add(f"lockstep round, {case.routes:,} routes", "two products", *rounds, 45)

    sizes = [Case(routes // shrink**2 * 10**small, repeats=slow.repeats) for routes in (1_000_000, 100_000)]
    solved, simulated = ([measure(job, case, 1e-6) for case in sizes] for job in (by_solve, by_lockstep))
    for case, one, other in zip(sizes, solved, simulated, strict=True):
        require_same(one, other, 1e-6 * case.routes)
    for name, (larger, smaller) in (("solve", solved), ("lockstep", simulated)):
        report.add(f"{name}, {sizes[0].routes:,} routes", f"{sizes[1].routes:,} routes", larger, smaller, 13)

    ours = measure(command, middle, sys.executable, "-m", "qnumdist", "solve", "surfnet")
    theirs = measure(command, middle, sys.executable, "-c", "import numpy, scipy.sparse")
    report.add("qnumdist solve surfnet", "importing SciPy", ours, theirs, 2.5)
    Console(width=140).print(report.table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--small", action="store_true", help="tiny sizes: checks the script, measures nothing useful"
    )
    parser.add_argument("--scenario", help="a secret-key scenario to use in place of the 2,000 routes")
    parser.add_argument("--release", help="a checkout of an earlier release, to time compare against")
    options = parser.parse_args()
    main(options.small, options.scenario, options.release)
