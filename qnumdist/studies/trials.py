"""The runs that a comparison has made of one method on one scenario, and what they cost."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Any, NamedTuple

from qnumdist.formats.results.rank import MOST_SEEDS_FOR_RANGE
from qnumdist.formats.results.run_folder import Record
from qnumdist.studies.step_search import Score

Outcome = Record | str
"""A run, or the reason why there is none."""
Seeds = Sequence[Outcome]
"""The outcomes of one setting on one scenario, one for each seed."""
ParameterValues = tuple[tuple[str, Any], ...]


class Setting(NamedTuple):
    """A step with values of the method's parameters. Of settings that score alike, the least is chosen."""

    step: float
    parameters: ParameterValues


@dataclass
class Trials:
    """The steps that a method has tried on one scenario, with one choice of its parameters."""

    scenario: str
    runs: dict[float, Seeds] = field(default_factory=dict)
    """The outcomes by step. A method that refused the scenario has one step, which holds its refusals."""
    refused: bool = False
    parameters: ParameterValues = ()


def by_scenario(method: Iterable[Trials]) -> dict[str, dict[Setting, Seeds]]:
    """Gather all that one method has tried on each scenario."""
    tried: dict[str, dict[Setting, Seeds]] = {}
    for trials in method:
        settings = {Setting(step, trials.parameters): seeds for step, seeds in trials.runs.items()}
        tried.setdefault(trials.scenario, {}).update(settings)
    return tried


def cost(run: Outcome, by: str) -> float:
    """A run that did not converge costs infinitely much, so it counts in every median and interval."""
    return math.inf if isinstance(run, str) or run.summary["status"] != "converged" else run.summary[by]


def final_gap(run: Outcome) -> float:
    gap = None if isinstance(run, str) else run.summary["mean_gap"]
    return math.inf if gap is None or math.isnan(gap) else float(gap)


def failures(runs: Iterable[Outcome]) -> int:
    return sum(cost(run, "rounds") == math.inf for run in runs)


def median_cost(runs: Iterable[Outcome], by: str) -> float:
    return median(cost(run, by) for run in runs)


def score(seeds: Seeds, by: str) -> Score:
    """The failures, then the median cost.

    Where that is infinite, the seeds that converged, or else the gaps, still show a search which way to go.
    """
    if (middle := median_cost(seeds, by)) == math.inf:
        solved = [each for run in seeds if (each := cost(run, by)) < math.inf]
        middle = median(solved or map(final_gap, seeds))
    return failures(seeds), middle


def best_setting(tried: dict[Setting, Seeds], by: str) -> Setting:
    return min(tried, key=lambda setting: (score(tried[setting], by), setting))


def interval(values: Sequence[float]) -> tuple[float, float]:
    """The narrowest two order statistics that hold the true median with a chance of 95% or more.

    The number of values below the true median is binomial. With few values, the interval is their range.
    """
    ordered, left_out = sorted(values), 0
    if len(ordered) > MOST_SEEDS_FOR_RANGE:
        from scipy.stats import binom  # It takes half a second to import.

        left_out = int(binom.ppf(0.025, len(ordered), 0.5)) - 1
    return ordered[left_out], ordered[-1 - left_out]
