"""Ranks step rules on one scenario, each at its own best step."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, fields, replace
from typing import Any

from qnumdist.algorithms.builtin_rules import RULES
from qnumdist.algorithms.step_rule import Rule
from qnumdist.engines.execution import refuse_mismatch
from qnumdist.engines.options import Options
from qnumdist.errors import InputError
from qnumdist.formats.results.csv_columns import to_csv
from qnumdist.formats.results.run_folder import Record
from qnumdist.formats.results.study_folder import Results
from qnumdist.network.scenario import Scenario, require_scenario
from qnumdist.problem.arrays import problem_of
from qnumdist.studies.executors import executor
from qnumdist.studies.runner import Plan, Study, StudyProgress
from qnumdist.studies.step_search import Score, natural_log_step, next_rungs, step_at

COMPARE_DEFAULTS = {"tol": 1e-6, "max_rounds": 500}


@dataclass(frozen=True)
class Rank:
    """One method at its best step. The smallest wins a tie; if none converged, the least gap wins."""

    algorithm: str
    rule: str
    converged: bool
    best_step: float
    rounds: int
    messages: int
    mean_gap: float
    least_step: float | None
    """With `greatest_step`, the unbroken range of tried steps around the best that converge."""
    greatest_step: float | None
    steps_tried: int


@dataclass(frozen=True, eq=False)
class Comparison(Results):
    ranking: list[Rank]
    """Best first."""


def compare(
    scenario: Scenario,
    out: str | os.PathLike[str] | None = None,
    *,
    rules: Iterable[str | Rule] = tuple(RULES),
    steps: Iterable[float] = (),
    algorithms: Iterable[str] = ("dual",),
    jobs: int | None = None,
    progress: StudyProgress | None = None,
    **options: Any,
) -> Comparison:
    """Search each rule's steps, or try the given `steps`. `options` are those of `simulate`.

    Here `tol` is 1e-6 and `max_rounds` 500 unless given, and the engine is lockstep wherever it can be.
    """
    methods = _methods(require_scenario(scenario), _listed(algorithms), _listed(rules), options)
    given = [replace(method, step=step) for step in _listed(steps) for method in methods]
    with executor(jobs, None) as execute:
        study = Study(out, execute, progress)
        if study.folder is not None:
            study.folder.claim(["ranking.csv"])
        if given:
            study.run(Plan(scenario.name, scenario, each) for each in given)
        else:
            _search(study, scenario, methods)
    names = [_name(method.as_dict()) for method in methods]
    results = study.finish(order=lambda entry: (names.index(_name(entry.options)), entry.options["step"]))
    groups = [[run for run in results.runs.values() if _name(run.settings) == name] for name in names]
    ranking = sorted(
        map(_rank, filter(None, groups)),
        key=lambda rank: (not rank.converged, rank.rounds * rank.converged, rank.mean_gap),
    )
    if study.folder is not None:
        header = [column.name for column in fields(Rank)]
        study.folder.write("ranking.csv", to_csv(header, zip(*map(astuple, ranking), strict=True)))
    return Comparison(results.runs, results.crashes, results.table, ranking)


def _listed(values: Any) -> list[Any]:
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def _name(settings: dict[str, Any]) -> tuple[str, str]:
    return settings["algorithm"], settings["rule"]


def _methods(
    scenario: Scenario, algorithms: Sequence[str], rules: Sequence[str | Rule], given: dict[str, Any]
) -> list[Options]:
    for key in given.keys() & {"algorithm", "rule", "step"}:
        raise InputError(f"compare varies {key}; give {key}s, a list")
    methods: dict[tuple[str, str], Options] = {}
    for algorithm in algorithms:
        for rule in rules:
            options = Options.of({**COMPARE_DEFAULTS, **given, "algorithm": algorithm, "rule": rule})
            if "engine" not in given and not options.faults and not scenario.events:
                options = replace(options, engine="lockstep")
            refuse_mismatch(scenario, options)
            if methods.setdefault(_name(options.as_dict()), options) != options:
                raise InputError(f"two rules are named {options.as_dict()['rule']!r}; give each its own name")
    if not methods:
        raise InputError("there is nothing to compare; name at least one rule and one algorithm")
    return list(methods.values())


def _search(study: Study, scenario: Scenario, methods: Sequence[Options]) -> None:
    """All the methods' next steps are run together, to keep the workers busy."""
    natural = natural_log_step(problem_of(scenario))
    centres = [
        natural if (rule := each.method.rule) and rule.has_units else math.log10(each.method.step)
        for each in methods
    ]
    scores: list[dict[int, Score]] = [{} for _ in methods]
    while wave := [
        (place, rung) for place in range(len(methods)) for rung in next_rungs(centres[place], scores[place])
    ]:
        plans = [
            Plan(scenario.name, scenario, replace(methods[place], step=step_at(rung))) for place, rung in wave
        ]
        for (place, rung), record in zip(wave, study.run(plans), strict=True):
            scores[place][rung] = (True, math.inf) if record is None else score(record)


def score(record: Record) -> Score:
    if record.summary["status"] == "converged":
        return False, record.summary["rounds"]
    return True, record.summary["mean_gap"]


def _rank(runs: Sequence[Record]) -> Rank:
    """`runs` are one method's, in order of step."""
    scores, steps = list(map(score, runs)), [run.settings["step"] for run in runs]
    low = high = best = scores.index(min(scores))
    while low > 0 and not scores[low - 1][0]:
        low -= 1
    while high + 1 < len(runs) and not scores[high + 1][0]:
        high += 1
    summary, converged = runs[best].summary, not scores[best][0]
    least, greatest = (steps[low], steps[high]) if converged else (None, None)
    outcome = summary["rounds"], summary["messages"], summary["mean_gap"]
    return Rank(*_name(runs[best].settings), converged, steps[best], *outcome, least, greatest, len(runs))
