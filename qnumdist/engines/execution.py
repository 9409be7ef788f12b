"""Runs a scenario in the engine that its options choose."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from qnumdist.algorithms.agent import RATE_BOUNDS
from qnumdist.algorithms.builtin import ALGORITHMS
from qnumdist.algorithms.step_rule import for_arrays
from qnumdist.engines.agents.contract import Contract
from qnumdist.engines.engine import Engine
from qnumdist.engines.event.engine import event_engine
from qnumdist.engines.event.log import MessageLog
from qnumdist.engines.lockstep.engine import LOCKSTEP
from qnumdist.engines.observer.observer import Observer, Progress
from qnumdist.engines.options import Options
from qnumdist.engines.run_result import Run
from qnumdist.errors import InputError
from qnumdist.network.scenario import Scenario, hardware_keys
from qnumdist.problem.arrays import problem_of
from qnumdist.problem.certificate import Certificate
from qnumdist.problem.feasibility import require_feasible

_ENGINES = {"lockstep": LOCKSTEP, "event": event_engine()}
"""By name, with the fastest first."""
_TRIAL_ROUTES, _TRIAL_ROUNDS = 8, 6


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
    """With `keep_interrupted`, Ctrl-C ends the run with what it has so far."""
    refuse_mismatch(scenario, options)
    if optima is None:
        require_feasible(scenario)
    engine = options.engine
    if log is not None and engine == "lockstep":
        raise InputError("the lockstep engine has no single messages to log; use engine event")
    if engine == "lockstep" and not _takes_arrays(scenario, options):
        engine = "event"
        warnings.warn(
            f"algorithm {options.method.algorithm.name!r} does not do the same for many agents at once as "
            "for one, so it runs in the event engine; use np.where for if, and ports.total for sums",
            stacklevel=3,
        )
    observer = Observer(scenario, options, optima, progress)
    try:
        run = _run(scenario, options, _ENGINES[engine] if log is None else event_engine(log), observer)
    except KeyboardInterrupt:
        if not keep_interrupted or not observer.interrupt():
            raise
        run = observer.result()
    if log is not None:
        log.end(run.rounds, options.period_ms)
    return run


def _run(scenario: Scenario, options: Options, engine: Engine, observer: Observer) -> Run:
    contract = Contract(problem_of(scenario), options)
    if engine is LOCKSTEP and contract.rule is not None:
        contract.rule = for_arrays(contract.rule)
    supervisor = contract.supervisor
    with supervisor.watching():
        try:
            observer.watch(supervisor.counting(engine.play(scenario, options, contract)))
            contract.check_meter()
        except ArithmeticError as error:
            supervisor.note(error)
            observer.break_down()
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
    name = next(name for name in able if _ENGINES[name].suits(scenario, options))
    return name if _takes_arrays(scenario, options) else "event"


def _takes_arrays(scenario: Scenario, options: Options) -> bool:
    """Whether a user's agents give the same first rounds in both engines, on a few of the routes.

    `if` would fail on arrays. Worse, `bids.sum()` would add up the bids of all links without a word.
    """
    if isinstance(options.algorithm, str):
        return True
    routes = scenario.routes[:_TRIAL_ROUTES]
    used = {name for route in routes for name in route.links}
    links = [link for link in scenario.links if str(link.id) in used]
    ends = {node for link in links for node in link.nodes or ()}
    sample = Scenario(links, routes, nodes=[node for node in scenario.nodes if str(node.id) in ends])
    trial = Options(
        algorithm=options.algorithm,
        step=options.step,
        parameters=options.parameters,
        tol=0,
        max_rounds=_TRIAL_ROUNDS,
        reference=False,
    )
    outcomes = []
    for engine in ("event", "lockstep"):
        try:
            run = _run(sample, trial, _ENGINES[engine], Observer(sample, trial, None, None))
            outcomes.append(np.array([*run.rate_history.values()]))
        except InputError:
            outcomes.append(np.array(math.nan))
    one, many = outcomes
    return one.shape == many.shape and np.allclose(one, many, rtol=1e-7, atol=0)
