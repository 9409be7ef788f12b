"""Ranks methods from the runs that were tried, and makes their performance profiles.

A method is first reduced, on each scenario, to its failures and its median cost over the seeds. Its best
setting and its rank both follow from those two numbers alone, so a worse run can never lift it.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from statistics import geometric_mean, median
from typing import Any

import numpy as np

from qnumdist.formats.results.rank import COSTS, Rank, method_label
from qnumdist.formats.results.study_index import Standings
from qnumdist.studies.step_search import Score
from qnumdist.studies.trials import (
    Outcome,
    Seeds,
    Setting,
    Trials,
    best_setting,
    by_scenario,
    cost,
    failures,
    final_gap,
    interval,
    median_cost,
    score,
)

Name = tuple[str, str]
"""A method's algorithm and rule."""
Methods = Mapping[Name, Sequence[Trials]]
Chosen = Mapping[str, Seeds]
"""For each scenario, a method's outcomes at the setting that was chosen for it."""


def standings(methods: Methods, by: str, ranked: list[str]) -> Standings:
    """Rank by the cost `by`. Every method has the same scenarios and seeds; `ranked` names their runs."""
    least = least_costs(methods, by)
    rows = [_ranked_on(scenario, methods, least, by) for scenario in least]
    if len(rows) == 1:
        return Standings(rows[0], rows[0], {}, ranked, by)
    best_steps = [replace(rank, least_step=None, greatest_step=None) for rank in chain(*rows)]
    ranking = _ranked_overall(methods, least, by)
    profile = _profile({(rank.algorithm, rank.rule): methods[rank.algorithm, rank.rule] for rank in ranking})
    return Standings(ranking, best_steps, profile, ranked, by)


def least_costs(methods: Methods, by: str) -> dict[str, float]:
    """For each scenario, the least median cost of any method at its best setting. Slowdowns divide by it."""
    tuned = [_tuned(method, by) for method in methods.values()]
    return {scenario: min(median_cost(each[scenario], by) for each in tuned) for scenario in tuned[0]}


def common_setting(method: Sequence[Trials], least: Mapping[str, float], by: str) -> Setting | None:
    """The best of the settings that were tried on all scenarios, or None if none of them solves a case."""
    tried = [set(each) for each in by_scenario(trials for trials in method if not trials.refused).values()]
    chosen = {setting: _at(setting, method) for setting in (set.intersection(*tried) if tried else ())}
    best = min(chosen, key=lambda setting: (_standing(chosen[setting], least, by), setting), default=None)
    return best if best and _solved(chosen[best]) else None


def _tuned(method: Sequence[Trials], by: str) -> Chosen:
    return {scenario: tried[best_setting(tried, by)] for scenario, tried in by_scenario(method).items()}


def _at(setting: Setting | None, method: Sequence[Trials]) -> Chosen:
    """Where the setting was not run, as on a scenario that was refused, every seed is a failure."""
    not_run = ["not run"] * len(next(iter(method[0].runs.values())))
    return {
        scenario: tried.get(setting, not_run) if setting else not_run
        for scenario, tried in by_scenario(method).items()
    }


def _cases(chosen: Chosen) -> list[Outcome]:
    return list(chain(*chosen.values()))


def _solved(chosen: Chosen) -> int:
    return len(cases := _cases(chosen)) - failures(cases)


def _slowdown(chosen: Chosen, least: Mapping[str, float], by: str) -> float:
    """The geometric mean of the median cost over the least, on the scenarios where the median is finite."""
    medians = {scenario: median_cost(seeds, by) for scenario, seeds in chosen.items()}
    return _mean_ratio({scenario: each for scenario, each in medians.items() if each < math.inf}, least)


def _mean_ratio(costs: Mapping[str, float], least: Mapping[str, float]) -> float:
    """Rounded, so that equal products, such as 2 x 3 and 1 x 6, are a tie."""
    ratios = [max(each, 1) / max(least[scenario], 1) for scenario, each in costs.items()]
    return float(f"{geometric_mean(ratios):.12g}") if ratios else math.inf


def _standing(chosen: Chosen, least: Mapping[str, float], by: str) -> Score:
    return failures(_cases(chosen)), _slowdown(chosen, least, by)


def _slowdown_fields(chosen: Chosen, least: Mapping[str, float], by: str, key: str) -> dict[str, Any]:
    """The ends of the interval are the same mean, taken of the ends of each scenario's interval."""
    figures = {key: _slowdown(chosen, least, by)}
    ends = {
        scenario: interval([cost(run, by) for run in seeds])
        for scenario, seeds in chosen.items()
        if len(seeds) > 1 and failures(seeds) < len(seeds)
    }
    counted = [scenario for scenario in ends if median_cost(chosen[scenario], by) < math.inf]
    figures[f"{key}_low"] = _mean_ratio({scenario: ends[scenario][0] for scenario in counted}, least)
    if all(high < math.inf for _, high in ends.values()):
        figures[f"{key}_high"] = _mean_ratio({scenario: ends[scenario][1] for scenario in counted}, least)
    return {name: _finite(figure) for name, figure in figures.items()}


def _places(scores: Mapping[Name, Score]) -> dict[Name, int]:
    """Equal scores share a place, and the places that they take up are skipped: 1, 1, 3."""
    return {name: 1 + sum(other < own for other in scores.values()) for name, own in scores.items()}


def _ranked_on(scenario: str, methods: Methods, least: Mapping[str, float], by: str) -> list[Rank]:
    here = {name: [each for each in method if each.scenario == scenario] for name, method in methods.items()}
    tuned = {name: _tuned(method, by) for name, method in here.items()}
    places = _places({name: _standing(chosen, least, by) for name, chosen in tuned.items()})
    return [
        replace(
            _on_one(name, here[name], by),
            rank=places[name],
            **_slowdown_fields(tuned[name], least, by, "slowdown"),
        )
        for name in sorted(methods, key=lambda name: (places[name], score(tuned[name][scenario], by), name))
    ]


def _on_one(name: Name, method: Sequence[Trials], by: str) -> Rank:
    scenario = method[0].scenario
    tried = by_scenario(method)[scenario]
    best = best_setting(tried, by)
    seeds = tried[best]
    rank = replace(_outcome(name, method, seeds, seeds), scenario=scenario)
    if method[0].refused:
        return rank
    rank = replace(rank, best_step=best.step, parameters=dict(best.parameters))
    if rank.converged:
        steps = {each.step: tried[each] for each in tried if each.parameters == best.parameters}
        least, greatest = _converging_range(steps, best.step)
        rank = replace(rank, least_step=least, greatest_step=greatest)
    if len(seeds) > 1:
        low, high = map(_count, interval([cost(run, "rounds") for run in seeds]))
        rank = replace(rank, rounds_low=low, rounds_high=high)
        low, high = map(_count, interval([cost(run, by) for run in seeds]))
        rank = replace(rank, cost_low=low, cost_high=high)
    return rank


def _converging_range(steps: Mapping[float, Seeds], best: float) -> tuple[float, float]:
    """The least and greatest of the steps around the best between which no seed fails."""
    failing = [step for step, seeds in steps.items() if failures(seeds)]
    below = max((step for step in failing if step < best), default=0.0)
    above = min((step for step in failing if step > best), default=math.inf)
    inside = [step for step in steps if below < step < above]
    return min(inside), max(inside)


def _ranked_overall(methods: Methods, least: Mapping[str, float], by: str) -> list[Rank]:
    settings = {name: common_setting(method, least, by) for name, method in methods.items()}
    tuned = {name: _tuned(method, by) for name, method in methods.items()}
    common = {name: _at(settings[name], method) for name, method in methods.items()}
    places, common_places = (
        _places({name: _standing(chosen, least, by) for name, chosen in each.items()})
        for each in (tuned, common)
    )
    shared = _shared_cases(tuned.values())

    def row(name: Name) -> Rank:
        cases, setting = _cases(tuned[name]), settings[name]
        return replace(
            _outcome(name, methods[name], cases, [cases[place] for place in shared]),
            rank=places[name],
            shared_cases=len(shared),
            common_step=setting.step if setting else None,
            common_parameters=dict(setting.parameters) if setting else {},
            common_rank=common_places[name],
            common_solved=_solved(common[name]),
            **_slowdown_fields(tuned[name], least, by, "slowdown"),
            **_slowdown_fields(common[name], least, by, "common_slowdown"),
        )

    return [row(name) for name in sorted(methods, key=lambda name: (places[name], name))]


def _shared_cases(tuned: Iterable[Chosen]) -> list[int]:
    """The places of the cases that are solved by every method which solves any."""
    rivals = [_cases(chosen) for chosen in tuned if _solved(chosen)]
    return [place for place, runs in enumerate(zip(*rivals, strict=True)) if not failures(runs)]


def _outcome(
    name: Name, method: Sequence[Trials], cases: Sequence[Outcome], costed: Sequence[Outcome]
) -> Rank:
    """What a method tried, how many of its `cases` it solved, and its median costs over those `costed`."""
    tried = by_scenario(trials for trials in method if not trials.refused).values()
    costs: dict[str, Any] = {by: _count(_median_or_spent(costed, by)) for by in COSTS if costed}
    return Rank(
        *name,
        converged=not failures(cases),
        solved=len(cases) - failures(cases),
        cases=len(cases),
        mean_gap=_finite(median(map(final_gap, cases))),
        steps_tried=sum(len({setting.step for setting in settings}) for settings in tried),
        settings_tried=len(set(chain(*tried))),
        note=min((run for run in cases if isinstance(run, str)), default=""),
        **costs,
    )


def _median_or_spent(runs: Sequence[Outcome], by: str) -> float:
    """Where the median is a failure, what the middle run had spent when it ended. That ranks nothing."""
    if (middle := median_cost(runs, by)) < math.inf:
        return middle
    spent = sorted((cost(run, by), math.inf if isinstance(run, str) else run.summary[by]) for run in runs)
    return float(spent[len(spent) // 2][1])


def _finite(figure: float) -> float | None:
    return figure if figure < math.inf else None


def _count(figure: float) -> Any:
    """A whole number is an int, and an infinite one is None. The median of two counts can end in a half."""
    return int(figure) if float(figure).is_integer() else _finite(figure)


def _profile(methods: Methods) -> dict[str, list[Any]]:
    """Dolan and Moré (2002): the share of all cases that a method solves within a ratio of the best."""
    rows = []
    for tuning in ("best", "common"):
        for by in COSTS:
            least = least_costs(methods, by)
            chosen = (
                _tuned(method, by) if tuning == "best" else _at(common_setting(method, least, by), method)
                for method in methods.values()
            )
            costs = np.array([[max(cost(run, by), 1) for run in _cases(each)] for each in chosen])
            every = costs / np.nan_to_num(costs.min(axis=0), posinf=1)
            rows += [
                (tuning, by, method_label(*name), ratio, float(np.mean(ratios <= ratio)))
                for name, ratios in zip(methods, every, strict=True)
                for ratio in sorted({1.0, *ratios[np.isfinite(ratios)].tolist()})
            ]
    names = ("tuning", "cost", "method", "ratio", "share")
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
