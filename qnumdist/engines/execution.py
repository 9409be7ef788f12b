"""Runs a scenario in the engine that its options choose."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qnumdist.algorithms.agent import RATE_BOUNDS
from qnumdist.algorithms.builtin import ALGORITHMS
from qnumdist.engines.agents.contract import Contract
from qnumdist.engines.agents.generators import rewinder
from qnumdist.engines.engine import Unfit
from qnumdist.engines.event.engine import event_engine
from qnumdist.engines.event.log import MessageLog
from qnumdist.engines.lockstep.engine import LOCKSTEP
from qnumdist.engines.observer.observer import Observer, Progress
from qnumdist.engines.options import Options
from qnumdist.engines.run_result import Run
from qnumdist.engines.snapshot import Snapshot
from qnumdist.errors import InputError
from qnumdist.network.scenario import Scenario, hardware_keys
from qnumdist.problem.arrays import problem_of
from qnumdist.problem.certificate import Certificate
from qnumdist.problem.feasibility import require_feasible

_ENGINES = {"lockstep": LOCKSTEP, "event": event_engine()}
"""The engines by name, with the fastest first."""


class Unhonoured(InputError):
    """The algorithm cannot keep to a limit that the scenario sets."""


def execute(
    scenario: Scenario,
    options: Options,
    optima: Sequence[Certificate] | None = None,
    progress: Progress | None = None,
    *,
    keep_interrupted: bool = False,
    log: MessageLog | None = None,
) -> Run:
    """Run a scenario. A user's code that proves unfit for its engine starts again in the event engine.

    With `keep_interrupted`, Ctrl-C ends the run with what it has so far.
    """
    refuse_mismatch(scenario, options)
    if optima is None:
        require_feasible(scenario)
    if log is not None and options.engine != "event":
        raise InputError(f"the {options.engine} engine has no single messages to log; use engine event")
    observer, own_code = Observer(scenario, options, optima, progress), options.method.own_code
    rewind = None if own_code is None else rewinder(own_code)
    contract = Contract(problem_of(scenario), options)
    engine = _ENGINES[options.engine] if log is None else event_engine(log)
    try:
        run = _run(engine.play(scenario, options, contract), contract, observer, keep_interrupted)
    except Unfit as error:
        cause = f"in round {contract.supervisor.round}, {error}"
    else:
        if log is not None:
            log.end(run.rounds, options.period_ms)
        return run
    assert rewind is not None
    rewind()
    best, notice = (
        observer.stage.best,
        _Notice(options, cause, contract.supervisor.round, progress, observer.told),
    )
    in_events = replace(options, engine="event")
    run = execute(
        scenario, in_events, [best] if best else [], notice.follow, keep_interrupted=keep_interrupted
    )
    notice.give()
    return run


class _Notice:
    """Says once that a run has started again in the event engine.

    It waits until that run is past the round that failed, since a plain mistake fails there in any engine.
    """

    def __init__(
        self, options: Options, cause: str, failed_round: int, progress: Progress | None, told: int
    ) -> None:
        """`progress` has been `told` of that many rounds, and is not told of them again."""
        self._failed_round, self._progress, self._told = failed_round, progress, told
        self._text: str | None = (
            f"{options.method.title} runs in the event engine, which is slower: {cause}. To stay in "
            f"{options.engine}, use np.where for if, ports.total for sums, and ports.random for chance"
        )

    def follow(self, round_number: int, mean_gap: float) -> None:
        if round_number >= self._failed_round:
            self.give()
        if self._progress is not None and round_number >= self._told:
            self._progress(round_number, mean_gap)

    def give(self) -> None:
        if self._text is not None:
            text, self._text = self._text, None
            warnings.warn(text, stacklevel=2)


def _run(rounds: Iterator[Snapshot], contract: Contract, observer: Observer, keep_interrupted: bool) -> Run:
    supervisor = contract.supervisor
    with supervisor.watching():
        try:
            observer.watch(supervisor.counting(rounds))
            contract.check_meter()
        except ArithmeticError as error:
            supervisor.note(error)
            observer.break_down()
        except KeyboardInterrupt:
            if not keep_interrupted or not observer.interrupt():
                raise
    with np.errstate(all="ignore"):
        return observer.result(supervisor.slip() if observer.has_broken_down else None)


def refuse_mismatch(scenario: Scenario, options: Options) -> None:
    if refusal := _ENGINES[options.engine].refusal(scenario, options):
        raise InputError(f"the {options.engine} engine cannot honour {refusal}; use engine event")
    if options.fibre_delay:
        used = {name for route in scenario.routes for name in route.links}
        for link in scenario.links:
            if link.length_km is None and str(link.id) in used:
                raise InputError(f"link {link.id!r} has no length for fibre_delay to use; give it length_km")
    algorithm = options.method.algorithm
    honoured = {*algorithm.honours, *(["capacity"] if algorithm.node else [])}
    if keys := sorted(hardware_keys(scenario) & {"capacity", *RATE_BOUNDS} - honoured):
        able = ", ".join(name for name, each in ALGORITHMS.items() if each.node)
        raise Unhonoured(f"algorithm {algorithm.name!r} cannot honour {' or '.join(keys)}; these can: {able}")


def fastest_engine(scenario: Scenario, options: Options) -> str:
    """The name of the fastest engine that can honour the run in full."""
    able = (name for name, engine in _ENGINES.items() if not engine.refusal(scenario, options))
    return next(name for name in able if _ENGINES[name].suits(scenario, options))
