"""What the benchmark times. Each function prepares one side, and returns a trial that can be repeated."""

import resource
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import peers
import simpy_pairs
from common import FAULTS, MEASURES

import qnumdist

NETWORK = "topohub:gabriel/500/0"

Trial = Callable[[], tuple[float, float | None]]
"""Gives the seconds, and the utility if there is one to check."""
Side = tuple[Any, ...]
"""A function of this module, followed by its arguments."""


class Measurement(NamedTuple):
    seconds: float
    utility: float | None
    megabytes: float


@dataclass(frozen=True)
class Case:
    routes: int
    file: str | None = None
    min_fidelity: float | None = None

    def scenario(self) -> qnumdist.Scenario:
        if self.file is None:
            return qnumdist.import_topology(NETWORK, routes=self.routes, min_fidelity=self.min_fidelity)
        loaded = qnumdist.load(self.file)
        return replace(
            loaded, routes=[replace(each, min_fidelity=self.min_fidelity) for each in loaded.routes]
        )


def turn(side: Side, least_seconds: float) -> Measurement:
    """The median of as many trials as fill that time, and the peak memory of this process."""
    trial, end = _prepared(side), perf_counter() + least_seconds
    timings = [trial()]
    while perf_counter() < end:
        timings.append(trial())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )
    in_a_child = side[0] in (command, compare_command)
    return Measurement(median(each[0] for each in timings), timings[0][1], np.nan if in_a_child else peak)


@cache
def _prepared(side: Side) -> Trial:
    trial: Trial = side[0](*side[1:])
    return trial


def _timed(work: Callable[[], float | None]) -> Trial:
    def trial() -> tuple[float, float | None]:
        start, utility = perf_counter(), work()
        return perf_counter() - start, utility

    return trial


def _ready(source: Case | str) -> qnumdist.Scenario:
    """With its arrays made, as the peers' are."""
    scenario = qnumdist.load(source) if isinstance(source, str) else source.scenario()
    qnumdist.solve(scenario)
    return scenario


def _converged_utility(result: qnumdist.Solution | qnumdist.Run) -> float:
    if result.status != "converged":
        raise RuntimeError(result.reason)
    return result.utility


def by_solve(source: Case | str, tol: float = 1e-9) -> Trial:
    scenario = _ready(source)
    return _timed(lambda: _converged_utility(qnumdist.solve(scenario, tol=tol)))


def solve_per_crossing(recipe: str) -> Trial:
    """Larger networks have longer routes, so ten times the routes are far more than ten times the work."""
    solving = by_solve(recipe)
    crossings = sum(len(route.links) for route in qnumdist.load(recipe).routes)
    return lambda: (solving()[0] / crossings, None)


def by_stability(case: Case) -> Trial:
    """One step's contraction and the edge, with the run that measures."""
    scenario = _ready(case)

    def work() -> None:
        if np.isnan((found := qnumdist.stability(scenario, [1])).max_step + found.contractions[0]):
            raise RuntimeError(found.reason)

    return _timed(work)


def by_lockstep(case: Case, tol: float) -> Trial:
    scenario = _ready(case)

    def work() -> float:
        run = qnumdist.simulate(scenario, engine="lockstep", tol=tol)
        if not abs(_converged_utility(run) - run.reference_utility) <= tol * case.routes:
            raise RuntimeError(f"the utilities differ: {run.utility} and {run.reference_utility}")
        return run.utility

    return _timed(work)


def by_lbfgs(case: Case) -> Trial:
    """It may stop at the accuracy that solve aims for by default."""
    scenario = case.scenario()
    good_enough = qnumdist.solve(scenario).utility - 1e-11 * case.routes
    return _timed(peers.lbfgs(peers.matrices(scenario), good_enough))


def by_ipopt(case: Case) -> Trial:
    return _timed(peers.ipopt(peers.matrices(case.scenario()), case.min_fidelity))


def _per_message(work: Callable[[], int]) -> Trial:
    def trial() -> tuple[float, None]:
        start, messages = perf_counter(), work()
        return (perf_counter() - start) / messages, None

    return trial


def message_in_event_engine(case: Case) -> Trial:
    scenario = _ready(case)
    return _per_message(
        lambda: qnumdist.simulate(scenario, delay_ms=20, jitter_ms=20, max_rounds=40).messages
    )


def message_in_bare_simpy(case: Case) -> Trial:
    problem = peers.matrices(case.scenario())
    return _per_message(lambda: peers.bare_simpy(problem, rounds=12, delay=2, jitter=2))


def _per_unit(case: Case, unit: str, **options: Any) -> Trial:
    """From the first round to the last, so with the observer but without the reference solve."""
    scenario = _ready(case)

    def trial() -> tuple[float, None]:
        moments: list[float] = []
        run = qnumdist.simulate(scenario, progress=lambda *_: moments.append(perf_counter()), **options)
        return (moments[-1] - moments[0]) / getattr(run, unit), None

    return trial


def message_under_faults(case: Case, engine: str, algorithm: str) -> Trial:
    return _per_unit(case, "messages", engine=engine, algorithm=algorithm, tol=0, max_rounds=60, **FAULTS)


def lockstep_round(case: Case) -> Trial:
    return _per_unit(case, "rounds", engine="lockstep")


def two_products(case: Case) -> Trial:
    paths = peers.matrices(case.scenario()).paths
    links, prices = paths.T, np.ones(paths.shape[1])
    return _timed(lambda: (links @ (paths @ prices))[0])


def command(*words: str) -> Trial:
    return _timed(lambda: subprocess.run(words, check=True, capture_output=True).returncode)


def compare_command(case: Case, source: str, *flags: str) -> Trial:
    """The processor time of `qnumdist compare`, run from the code in the folder `source`."""
    keys: dict[str, Any] = {"routes": case.routes, "measure": list(MEASURES)}
    scenario = replace(qnumdist.import_topology("topohub:topozoo/Surfnet", **keys), nodes=())

    def trial() -> tuple[float, None]:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        with TemporaryDirectory() as folder:
            qnumdist.save(scenario, file := Path(folder, "mixed.json"))
            words = [sys.executable, "-m", "qnumdist", "compare", str(file), "--jobs", "1", *flags]
            subprocess.run(words, check=True, capture_output=True, cwd=source)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, None

    return trial


def delivered_pair(in_simpy: bool, seconds: float) -> Trial:
    """On surfnet with queues, in `pairs` or in the plain SimPy model."""
    settings = {"modes": 1000, "coherence_time_s": 1, "headroom": 350}
    best = qnumdist.solve(qnumdist.with_settings(qnumdist.load("surfnet"), settings))
    if in_simpy:
        return _per_message(lambda: sum(map(len, simpy_pairs.play(best, seconds))))
    # The pairs of the warm-up are played but not counted, which is to the cost of `pairs`.
    return _per_message(lambda: int(qnumdist.play_pairs(best, 5 * seconds).deliveries.sum()))
