"""Says in words how a run ended, and what to try if it did not converge."""

from dataclasses import dataclass

import numpy as np

from qnumdist.engines.faults import safe_silence
from qnumdist.engines.observer.verdict import Verdict
from qnumdist.engines.options import Options
from qnumdist.engines.run_result import Table
from qnumdist.network.scenario import Scenario
from qnumdist.problem.cut import cut_in_words

_IMPRECISE = ("quantise_bits", "load_noise")


@dataclass(frozen=True)
class Circumstances:
    """What the trace does not show."""

    scenario: Scenario
    waiting_routes: int
    last_forgetting: float
    longest_delay: float
    slip: str | None
    """A user's arithmetic that ended the run."""
    holders: str | None
    """Who holds the gap, in words, if the run did not converge and the gap is more than rounding."""
    limit: str | None
    """The limit that forced the rates to be cut, in words."""


def explain(verdict: Verdict, options: Options, trace: Table, circumstances: Circumstances) -> str:
    outcome, infeasibility = _outcome(verdict, options, trace, circumstances), trace["infeasibility"][-1]
    if verdict.status == "diverged":
        return f"{outcome}; in the last round, {circumstances.holders}" if circumstances.holders else outcome
    if infeasibility <= options.allowed_infeasibility:
        return outcome
    cut = cut_in_words(infeasibility, circumstances.scenario)
    return f"{outcome}; {cut} ({circumstances.limit} forced that)"


def _outcome(verdict: Verdict, options: Options, trace: Table, circumstances: Circumstances) -> str:
    rounds = int(trace["round"][-1])
    after = f"{rounds} round{'s' * (rounds != 1)}"
    watched = "a mean gap" if options.stop_on == "gap" else "an error"
    level = f"{watched} of {trace[options.watched_column][-1]:.2g}"
    if circumstances.holders:
        level += f" ({circumstances.holders})"
    if verdict.status == "converged":
        return f"converged in {after} to {level}"
    if verdict.status == "interrupted":
        return f"interrupted after {after}, at {level}"
    forgetting = _forgetting(verdict, options, rounds, circumstances)
    if verdict.status == "diverged":
        return f"diverged after round {rounds}: {circumstances.slip or _runaway(options, forgetting)}"
    if rounds <= verdict.last_disturbance:
        cause = f"events remain until round {verdict.last_disturbance}; raise max_rounds"
    elif trace["lost"][-1] == trace["messages"][-1] > 0:
        cause = "every message was lost; lower the loss"
    else:
        cause = forgetting or _cause(options, trace, circumstances.waiting_routes)
    if verdict.rebound is not None:
        cause = f"it got within tol but had left again by round {verdict.rebound}; {cause}"
    return f"not converged after {after}, at {level}: {cause}"


def _runaway(options: Options, forgetting: str | None) -> str:
    method = options.method
    if method.hopeless_step is not None and method.step >= method.hopeless_step:
        return f"{method.rule_label} needs a step below {method.hopeless_step:g}"
    if forgetting:
        return forgetting
    return f"prices or rates ran away, or are no longer positive; try a step below {options.step:g}"


def _forgetting(verdict: Verdict, options: Options, rounds: int, circumstances: Circumstances) -> str | None:
    """Links may rightly forget a route soon after an event, which can silence it or lose its farewells."""
    if (
        circumstances.last_forgetting <= verdict.last_disturbance + options.forget_after + 1
        and verdict.last_disturbance
    ):
        return None
    if circumstances.last_forgetting < rounds / 2 - circumstances.longest_delay:
        return None
    silence = safe_silence(options, circumstances.longest_delay)
    enough = float(f"{max(1.1 * silence, 2 * options.forget_after):.2g}")
    return (
        f"links forget routes that they have not heard for {options.forget_after} rounds; "
        f"raise forget_after (--forget-after) to {enough:.0f}"
    )


def _cause(options: Options, trace: Table, waiting: int) -> str:
    if waiting:
        return f"{waiting} of the routes have yet to hear from all their links; lower the loss or the delay"
    if not options.tol:
        return "tol is 0, which runs every round"
    name, values = options.stop_on, trace[options.watched_column]
    if values[-1] <= options.tol:
        name, values = "infeasibility", trace["infeasibility"]
    earlier, later = np.array_split(values[-max(2, len(values) // 2) :], 2)
    level = float(np.median(later))
    if level < 0.7 * np.median(earlier) or len(later) < 10:
        return f"the {name} is still falling; raise max_rounds"
    if name == "infeasibility":
        return f"the {options.stop_on} is within tol, but that is the observer's work and not the agents'"
    if level < 1e-12:
        return f"the {name} is at the level of rounding errors; raise tol"
    if imprecise := [option for option in _IMPRECISE if option in options.faults]:
        return f"the error floor from {' and '.join(imprecise)} is about {level:.2g}; raise tol"
    if (
        name == "gap"
        and not isinstance(options.algorithm, str)
        and trace["error"][-len(later) :].max() <= options.tol
    ):
        return "the rates are within tol of the optimum, but the prices do not show it; set stop_on to error"
    if np.mean(np.diff(later) > 0) > 0.2:
        return f"the {name} swings around {level:.2g}; try a smaller step"
    other = "step or rule" if options.takes_rule else "step"
    return f"the {name} falls slowly or not at all; try another {other}, or raise max_rounds"
