"""The slowest mode at any step, the search for the edge of stability, and why either may be missing."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import takewhile

import numpy as np

from qnumdist.contraction.fixed_point import FixedPoints
from qnumdist.contraction.linear_map import TIE, Mode
from qnumdist.contraction.state import NoPrediction
from qnumdist.engines.options import Options
from qnumdist.errors import InputError
from qnumdist.formats.results.warm_start import with_saved_start
from qnumdist.network.scenario import Scenario
from qnumdist.problem.arrays import problem_of
from qnumdist.reference.solver import solve

_RANDOM_FAULTS = ("jitter_ms", "loss", "burst_loss", "duplicate", "clock_jitter", "load_noise")
_COARSE_FAULTS = ("quantise_bits", "send_threshold")
_TOO_CLOSE = f"its contraction is within {TIE:g} of 1, which is too close to tell"
_SLOWER = 0.5  # A tail is far slower if it falls by less than this share of the predicted decades.
_STRIDE = 1.6  # Between the steps that are tried until the edge is passed.
_REACH = 10  # Strides, which make a factor of about 100.


def obstacle_in(scenario: Scenario, options: Options) -> str | None:
    """What rules out a linear map, whatever the method."""
    if scenario.events:
        return "the scenario has events, so there is no one optimum to linearise at"
    if faults := [each for each in _RANDOM_FAULTS if each in options.faults]:
        return f"random faults ({', '.join(faults)}) make every round a different map"
    if faults := [each for each in _COARSE_FAULTS if each in options.faults]:
        return f"{' and '.join(faults)} make a kink, since small changes are not passed on"
    return None


class Predictor:
    def __init__(self, scenario: Scenario, options: Options, obstacle: str | None) -> None:
        self._scenario, self._options = scenario, options
        self.obstacle = obstacle
        """Why there is no prediction at any step."""
        self._modes: dict[float, Mode | str] = {}
        """By step. Text says why there is none."""

    def mode(self, step: float) -> Mode | None:
        found = self._mode(step)
        return found if isinstance(found, Mode) and abs(found.contraction - 1) > TIE else None

    def check(self, step: float, measured: float) -> None:
        """Withdraw a prediction that a run contradicts. A run may beat it, but should not end far slower."""
        mode = self.mode(step)
        if (
            mode
            and mode.contraction < 1
            and measured > max(mode.contraction**_SLOWER, mode.contraction + 0.01)
        ):
            self._modes[step] = (
                "a run ends far more slowly than the linear map says, so the map misses something"
            )

    def edge(self) -> float:
        """The least step found at which the contraction rises through 1, or NaN."""
        from scipy.optimize import brentq

        try:
            if self.obstacle or self._fixed_points is None:
                return math.nan
            # It starts from the greatest step that is known to be stable, with all below it.
            first = self._fixed_points.first_step
            known = sorted({first, *filter(self.mode, list(self._modes))})
            step = [known[0], *takewhile(lambda step: self._excess(step) < 0, known)][-1]
            is_stable = self._excess(step) < 0
            stride = _STRIDE if is_stable else 1 / _STRIDE
            for _ in range(_REACH):
                if isinstance(self._mode(beyond := step * stride), str):
                    stride **= 0.5  # Far past the edge, errors may grow too fast to be followed.
                elif (self._excess(beyond) < 0) == is_stable:
                    step = beyond
                else:
                    return float(brentq(self._excess, step, beyond, xtol=1e-300, rtol=2e-4))
        except NoPrediction:
            pass
        return math.nan

    def reason(self, edge: float, steps: Sequence[float]) -> str:
        title = self._options.method.title
        if self.obstacle:
            return f"no prediction for {title}: {self.obstacle}; only what runs measure is given"
        known = {step: mode.contraction for step in sorted(self._modes) if (mode := self.mode(step))}
        stable = [step for step in known if known[step] < 1]
        if not math.isnan(edge):
            outcome = f"the edge of stability of {title} is at step {edge:.4g}"
        elif not known:
            outcome = f"no edge of stability was found for {title}"
        elif not stable:
            outcome = f"no step was found at which {title} is stable near the optimum"
        else:
            outcome = f"no edge of stability was found for {title}; it is stable at step {max(stable):.3g}"
        missing: dict[str, list[str]] = {}
        for step in (step for step in steps if step not in known):
            why = self._modes[step]
            missing.setdefault(why if isinstance(why, str) else _TOO_CLOSE, []).append(f"{step:g}")
        return "; ".join(
            [outcome, *(f"no prediction at {', '.join(at)}: {why}" for why, at in missing.items())]
        )

    def _excess(self, step: float) -> float:
        """Positive where the step is unstable."""
        if isinstance(found := self._mode(step), str):
            raise NoPrediction(found)
        return found.contraction - (1 + TIE)

    def _mode(self, step: float) -> Mode | str:
        if self.obstacle or self._fixed_points is None:
            return ""
        if step not in self._modes:
            try:
                with np.errstate(all="ignore"):
                    self._modes[step] = self._fixed_points.map_at(step).slowest_mode()
            except (NoPrediction, ArithmeticError, InputError) as error:
                self._modes[step] = str(error)
        return self._modes[step]

    @cached_property
    def _fixed_points(self) -> FixedPoints | None:
        best, problem = solve(self._scenario, tol=1e-12), problem_of(self._scenario)
        start = with_saved_start({"start_from": best, "start_factor": 1.0, "start_spread": 0.0})
        rates = best.rates[problem.route_places] / problem.successes
        try:
            with np.errstate(all="ignore"):
                return FixedPoints(problem, replace(self._options, **start), rates)
        except (NoPrediction, ArithmeticError, InputError) as error:
            self.obstacle = str(error)
        return None
