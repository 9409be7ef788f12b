"""`stability`: the predicted and the measured contraction of each step, and the edge of stability."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np

from qnumdist.algorithms.step_rule import STEP_RANGE
from qnumdist.contraction.predictor import Predictor, obstacle_in
from qnumdist.elementwise import Array, Indices
from qnumdist.engines.execution import execute, fastest_engine, refuse_mismatch
from qnumdist.engines.keywords import RunKeywords
from qnumdist.engines.observer.timeline import stages
from qnumdist.engines.options import Options
from qnumdist.engines.run_result import Run
from qnumdist.engines.signatures import showing_options
from qnumdist.errors import number
from qnumdist.formats.results.warm_start import with_saved_start
from qnumdist.network.names import Name
from qnumdist.network.scenario import Scenario, require_scenario
from qnumdist.notebook import html_table
from qnumdist.problem.arrays import problem_of
from qnumdist.problem.feasibility import require_feasible

RUN_DEFAULTS = {"tol": 1e-12, "max_rounds": 500}
"""For the runs that measure: a long tail, but not a long wait."""
_NOT_ON_ARRAYS = "its code does not do on arrays what it does for one agent"
_SHARES_OF_THE_EDGE = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.05)
_SHARES_OF_THE_DEFAULT = (0.1, 0.2, 0.5, 1, 1.5, 2, 3, 5)
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class Stability:
    """What `stability` found. A contraction is the factor by which errors in rates shrink each round.

    Attributes:
        scenario, options: What was analysed.
        steps: The step sizes. The arrays and lists below have an entry for each.
        contractions: As predicted near the optimum; above 1 if unstable, and NaN if there is no prediction.
        measured: As fitted to the tail of a run from the usual start; NaN if the run has no steady tail.
        statuses: How each of those runs ended.
        slowest: The ids of the "routes" and the "links" that move most in the slowest mode, or None.
        max_step: The edge of stability, at which the contraction reaches 1; NaN if none was found.
        reason: The outcome in words, which says why any prediction is missing.
    """

    scenario: Scenario = field(repr=False)
    options: Options = field(repr=False)
    steps: Array
    contractions: Array
    measured: Array
    statuses: Sequence[str] = field(repr=False)
    slowest: Sequence[dict[str, list[Name]] | None] = field(repr=False)
    max_step: float
    reason: str

    @property
    def method(self) -> str:
        """In words, with its parameters."""
        return self.options.in_words(with_step=False)

    def _repr_html_(self) -> str:
        columns = {"step": self.steps, "predicted": self.contractions, "measured": self.measured}
        return html_table(f"{self.scenario.name}: {self.reason}.", columns, len(self.steps))


@showing_options(defaults=RUN_DEFAULTS)
def stability(scenario: Scenario, steps: Iterable[float] = (), **options: Unpack[RunKeywords]) -> Stability:
    """Predict the contraction of each step by linearising a round at the optimum, and measure it in a run.

    The prediction is local and asymptotic: it is no count of rounds, and a far start can diverge within the
    edge.

    Args:
        scenario: The network and its routes.
        steps: The step sizes. By default, a range that spans the edge of stability.
        **options: Those of `simulate`. The tolerance, the rounds and the start affect only the runs.

    Returns:
        A `Stability`. Where there is no linear map its `contractions` are NaN, and its `reason` says why.
    """
    step = options.pop("step", None)
    steps = [steps] if np.isscalar(steps) else list(steps)  # type: ignore[list-item]
    checked = Options.of(with_saved_start({**RUN_DEFAULTS, **options}))
    return analyse(require_scenario(scenario), [*steps, *[step] * (step is not None)], checked)


def analyse(
    scenario: Scenario,
    steps: Sequence[Any],
    options: Options,
    progress: Callable[[float, str], None] = lambda share, words: None,
) -> Stability:
    steps = [number("step", step, *STEP_RANGE) for step in steps]
    obstacle = obstacle_in(scenario, options)
    options = replace(
        options, engine=fastest_engine(scenario, options) if obstacle else "lockstep", reference=True
    )
    refuse_mismatch(scenario, options)
    require_feasible(scenario)
    optima = [stage.best for stage in stages(scenario) if stage.best is not None]

    def run_at(step: float) -> Run:
        return execute(scenario, replace(options, step=step), optima)

    predictor, default = Predictor(scenario, options, obstacle), options.method.step
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* runs in the event engine")  # The reason says so.
        # Only a run in lockstep shows whether a user's code is right for arrays.
        if options.own_code and not predictor.obstacle and run_at(default).options.engine != options.engine:
            predictor.obstacle = _NOT_ON_ARRAYS
        for place, step in enumerate(steps):
            progress(place / len(steps) / 2, f"linearising at step {step:g}")
            predictor.mode(step)
        progress(0.5 * bool(steps), "looking for the edge")
        edge = predictor.edge()
        shares = _SHARES_OF_THE_DEFAULT if math.isnan(edge) else _SHARES_OF_THE_EDGE
        steps = steps or [float(f"{share * (default if math.isnan(edge) else edge):.3g}") for share in shares]
        modes, runs = [], []
        for place, step in enumerate(steps):
            progress(0.5 + place / len(steps) / 2, f"step {step:g}")
            run = run_at(step)
            predictor.check(step, run.contraction)
            modes.append(predictor.mode(step))
            runs.append((run.contraction, run.status))
            if run.options.engine != options.engine:
                predictor.obstacle = _NOT_ON_ARRAYS
    if predictor.obstacle:
        edge, modes = math.nan, [None] * len(steps)
    problem = problem_of(scenario)
    return Stability(
        scenario=scenario,
        options=options,
        steps=np.array(steps),
        contractions=np.array([math.nan if mode is None else mode.contraction for mode in modes]),
        measured=np.array([contraction for contraction, _ in runs]),
        statuses=[status for _, status in runs],
        max_step=edge,
        reason=predictor.reason(edge, steps),
        slowest=[
            None
            if mode is None
            else {
                "routes": _movers(mode.routes, problem.route_places, scenario.routes),
                "links": _movers(mode.links, problem.link_places, scenario.links),
            }
            for mode in modes
        ],
    )


def _movers(movements: Array, places: Indices, entries: Sequence[Any]) -> list[Name]:
    """The few that move most, if they move at least a third as much as the first."""
    order = np.argsort(-movements.round(6), kind="stable")[:_MOST_NAMED]
    return [entries[places[row]].id for row in order if movements[row] > movements.max() / 3]
