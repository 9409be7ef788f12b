"""Ranks methods from the runs that were tried, and makes their performance profiles."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qnumdist.elementwise import Array
from qnumdist.formats.results.ranking import Rank
from qnumdist.formats.results.run_folder import Record
from qnumdist.formats.results.study_index import Standings
from qnumdist.studies.step_search import Score

COSTS = ("rounds", "messages", "numbers")
Outcome = Record | str
"""A run, or why there is none."""


@dataclass
class Trials:
    """One method on one scenario."""

    scenario: str
    runs: dict[float, Sequence[Outcome]] = field(default_factory=dict)
    """By step, one for each seed."""
    refused: bool = False

    def score(self, step: float, by: str) -> Score:
        costs = self.costs(step, by)
        solved = costs[np.isfinite(costs)]
        return len(costs) - len(solved), float(
            np.median(solved if solved.size else [*map(_gap, self.runs[step])])
        )

    def best(self, by: str) -> float:
        """The smallest step wins a tie."""
        return min(sorted(self.runs), key=lambda step: self.score(step, by))

    def costs(self, step: float | None, by: str) -> Array:
        if step not in self.runs:
            return np.full(len(next(iter(self.runs.values()))), math.inf)
        return np.array([_cost(run, by) for run in self.runs[step]])


def _cost(run: Outcome, by: str) -> float:
    """A failure costs infinitely much."""
    return (
        math.inf if isinstance(run, str) or run.summary["status"] != "converged" else float(run.summary[by])
    )


def _gap(run: Outcome) -> float:
    return (
        math.inf
        if isinstance(run, str) or run.summary["mean_gap"] is None
        else float(run.summary["mean_gap"])
    )


def common_step(method: Sequence[Trials], by: str) -> float | None:
    """Of the steps tried on all scenarios, that with the fewest failures, then the least slowdown."""
    tried = [set(trials.runs) for trials in method if not trials.refused]
    least = np.array([np.min([trials.costs(step, by) for step in trials.runs], axis=0) for trials in method])

    def score(step: float) -> Score:
        ratios = _ratios(_costs(method, step, by), least)
        solved = ratios[np.isfinite(ratios)]
        return ratios.size - solved.size, float(np.log(solved).mean()) if solved.size else 0.0

    best = min(sorted(set.intersection(*tried)) if tried else (), key=score, default=None)
    return best if best is not None and score(best)[0] < least.size else None


def standings(methods: Mapping[tuple[str, str], Sequence[Trials]], by: str, ranked: list[str]) -> Standings:
    """`methods` are by algorithm and rule, and each has the same scenarios in the same order."""
    names, tried = list(methods), list(methods.values())
    tuned = _all_ratios(tried, "best", by)
    rows = [
        sorted(
            (
                replace(_on_one(name, method[place], by), **_slowdown(ratios[[place]]))
                for name, method, ratios in zip(names, tried, tuned, strict=True)
            ),
            key=lambda rank: (
                -rank.solved,
                _middle_cost(rank, by),
                math.inf if rank.mean_gap is None else rank.mean_gap,
            ),
        )
        for place in range(len(tried[0]))
    ]
    if len(rows) == 1:
        return Standings(rows[0], rows[0], {}, ranked, by)
    rows = [[replace(rank, least_step=None, greatest_step=None) for rank in row] for row in rows]
    common = _all_ratios(tried, "common", by)
    order = sorted(range(len(names)), key=lambda place: _standing(common[place]))
    overall = [
        replace(
            _over_several(name, tried[place], by),
            common_step=common_step(tried[place], by),
            common_rank=order.index(place) + 1,
            common_solved=int(np.isfinite(common[place]).sum()),
            **_slowdown(tuned[place]),
            **_slowdown(common[place], "common_"),
        )
        for place, name in enumerate(names)
    ]
    ranking = [
        overall[place] for place in sorted(range(len(names)), key=lambda place: _standing(tuned[place]))
    ]
    profile = _profile({rank.method: methods[rank.algorithm, rank.rule] for rank in ranking})
    return Standings(ranking, [rank for row in rows for rank in row], profile, ranked, by)


def _middle_cost(rank: Rank, by: str) -> float:
    return float(getattr(rank, by)) if 2 * rank.solved > rank.cases else math.inf


def _costs(method: Sequence[Trials], step: float | None, by: str) -> Array:
    """By scenario and seed."""
    return np.array([trials.costs(step, by) for trials in method])


def _all_ratios(methods: Sequence[Sequence[Trials]], tuning: str, by: str) -> Array:
    """By method, scenario and seed: its cost over the least of any method that is tuned alike."""
    if tuning == "best":
        costs = np.array([[trials.costs(trials.best(by), by) for trials in method] for method in methods])
    else:
        costs = np.array([_costs(method, common_step(method, by), by) for method in methods])
    return _ratios(costs, costs.min(axis=0))


def _ratios(costs: Array, least: Array) -> Array:
    ratios: Array = np.maximum(costs, 1) / np.where(np.isfinite(least), np.maximum(least, 1), 1)
    return ratios


def _standing(ratios: Array) -> tuple[int, float]:
    return int(np.isinf(ratios).sum()), _slowdown(ratios)["slowdown"] or math.inf


def _slowdown(ratios: Array, prefix: str = "") -> dict[str, Any]:
    """For each seed the geometric mean over the scenarios solved; then their median and its interval."""
    solved = (column[np.isfinite(column)] for column in ratios.T)
    means = [float(np.exp(np.log(each).mean())) for each in solved if each.size]
    low, high = interval(means) if len(means) > 1 else (None, None)
    middle = float(np.median(means)) if means else None
    return {f"{prefix}slowdown": middle, f"{prefix}slowdown_low": low, f"{prefix}slowdown_high": high}


def interval(values: Sequence[float]) -> tuple[float, float]:
    """Order statistics that hold the true median with a chance of 95% or more; for up to 8, the range."""
    count, ordered = len(values), sorted(values)
    left_out, ways, term = 0, 1 + count, count
    while 40 * ways <= 2**count:
        left_out += 1
        term = term * (count - left_out) // (left_out + 1)
        ways += term
    return ordered[left_out], ordered[-1 - left_out]


def _on_one(name: tuple[str, str], trials: Trials, by: str) -> Rank:
    best, steps = trials.best(by), sorted(trials.runs)
    rank = _from_cases(name, trials.runs[best])
    if trials.refused:
        return replace(rank, scenario=trials.scenario)
    low = high = steps.index(best)
    while low > 0 and not trials.score(steps[low - 1], by)[0]:
        low -= 1
    while high + 1 < len(steps) and not trials.score(steps[high + 1], by)[0]:
        high += 1
    if rank.converged:
        rank = replace(rank, least_step=steps[low], greatest_step=steps[high])
    if rank.cases > 1:
        least, most = (
            int(end) if end < math.inf else None for end in interval([*trials.costs(best, "rounds")])
        )
        rank = replace(rank, rounds_low=least, rounds_high=most)
    return replace(rank, scenario=trials.scenario, best_step=best, steps_tried=len(steps))


def _over_several(name: tuple[str, str], method: Sequence[Trials], by: str) -> Rank:
    rank = _from_cases(name, [run for trials in method for run in trials.runs[trials.best(by)]])
    return replace(rank, steps_tried=sum(len(trials.runs) for trials in method if not trials.refused))


def _from_cases(name: tuple[str, str], runs: Sequence[Outcome]) -> Rank:
    solved = sum(_cost(run, "rounds") < math.inf for run in runs)
    notes = dict.fromkeys(run for run in runs if isinstance(run, str))
    figures: dict[str, Any] = {}
    for key in ("mean_gap", *COSTS):
        by = key if key in COSTS else "rounds"
        middle = sorted(runs, key=lambda run: (_cost(run, by), _gap(run)))[len(runs) // 2]
        figures[key] = None if isinstance(middle, str) else middle.summary[key]
    return Rank(
        *name, solved == len(runs), solved=solved, cases=len(runs), note=next(iter(notes), ""), **figures
    )


def _profile(methods: Mapping[str, Sequence[Trials]]) -> dict[str, list[Any]]:
    """Dolan and Moré (2002): the share of all cases that a method solves within a ratio of the best."""
    rows = [
        (tuning, cost, label, ratio, float(np.mean(ratios <= ratio)))
        for tuning in ("best", "common")
        for cost in COSTS
        for label, ratios in zip(methods, _all_ratios(list(methods.values()), tuning, cost), strict=True)
        for ratio in sorted({1.0, *ratios[np.isfinite(ratios)].tolist()})
    ]
    names = ("tuning", "cost", "method", "ratio", "share")
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
