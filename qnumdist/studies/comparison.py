"""Compares methods on one scenario or many: finds each one's steps, and ranks them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from qnumdist.algorithms.agent import Algorithm
from qnumdist.algorithms.builtin import ALGORITHMS
from qnumdist.algorithms.builtin_rules import RULES
from qnumdist.algorithms.step_rule import STEP_RANGE, Rule
from qnumdist.engines.execution import Unhonoured, fastest_engine, refuse_mismatch
from qnumdist.engines.options import Options
from qnumdist.errors import Infeasible, InputError, about, number, unknown, whole_number
from qnumdist.formats.results.run_folder import Record
from qnumdist.formats.results.study_folder import Results
from qnumdist.formats.results.warm_start import with_saved_start
from qnumdist.network.scenario import Scenario
from qnumdist.studies.calls import call_text
from qnumdist.studies.grids import Plugins
from qnumdist.studies.plans import MAX_RUNS, Plan, Subject, Subjects, require_run_count, values_of
from qnumdist.studies.runner import WAIT_S, Setting, Study, StudyProgress, open_study
from qnumdist.studies.scoring import COSTS, Trials, common_step, standings
from qnumdist.studies.step_search import Score, first_rung, next_rungs, rung_of, step_at

COMPARE_DEFAULTS = {"tol": 1e-6, "max_rounds": 500}
_USUAL_STEPS = 12  # What a search tries, for the limit on runs.
Name = tuple[str, str]
"""A method's algorithm and rule."""


def compare(
    scenario: Scenario | str | Iterable[Scenario | str],
    out: str | os.PathLike[str] | None = None,
    *,
    rules: Iterable[str | Rule] | None = None,
    steps: Iterable[float] = (),
    algorithms: Iterable[str | Algorithm] | None = None,
    seeds: int | Iterable[int] = 1,
    by: str = "rounds",
    settings: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    wait_s: float = WAIT_S,
    progress: StudyProgress | None = None,
    **options: Any,
) -> Results:
    """Search each method's steps, or try the given `steps`. `options` are those of `simulate`.

    On one scenario the methods are the rules of `dual`; on several, or a suite, they are the algorithms.
    `seeds` is a count or a list, and `by` is "rounds", "messages" or "numbers". Here `tol` is 1e-6 and
    `max_rounds` 500 unless given, and the engine is lockstep wherever it can be.
    """
    choices = {
        "rules": rules,
        "steps": steps,
        "algorithms": algorithms,
        "seeds": seeds,
        "by": by,
        "settings": settings,
    }
    command = call_text("compare", scenario, **choices, **options)
    setting = Setting(command, out, jobs, scheduler, wait_s, progress)
    return run_comparison(scenario, Plugins(), setting, options, **choices)  # type: ignore[arg-type]


def run_comparison(
    sources: Any,
    own: Plugins,
    setting: Setting,
    given: Mapping[str, Any],
    *,
    rules: Any,
    steps: Any,
    algorithms: Any,
    seeds: Any,
    by: str,
    settings: Mapping[str, Any] | None,
) -> Results:
    if by not in COSTS:
        raise InputError(unknown("cost", by, COSTS))
    for key in given.keys() & {"algorithm", "rule", "step"}:
        raise InputError(f"compare varies {key}; give {key}s, a list")
    steps = [number("step", step, *STEP_RANGE) for step in values_of(steps)]
    given = with_saved_start({**COMPARE_DEFAULTS, **given}, Path())
    subjects = _subjects(sources, settings or {}, own)
    methods = _methods(algorithms, rules, given, own, several=len(subjects) > 1)
    seeds = _seeds(seeds, next(iter(methods.values())).seed)
    require_run_count(len(subjects) * len(methods) * len(seeds) * (len(steps) or _USUAL_STEPS))
    contest = _Contest(subjects, methods, seeds, choose_engine="engine" not in given)
    for subject in (each for each in subjects if each.infeasible):
        setting.note(f"{subject.label} is left out of the ranking: {subject.infeasible}")
    with open_study(setting, ranks=True) as study:
        if steps:
            contest.run(study, dict.fromkeys(contest.open, steps))
        else:
            contest.search(study, by)
    labels, names = [subject.label for subject in subjects], list(methods)
    ordered = sorted(
        study.entries.values(),
        key=lambda entry: (
            labels.index(entry.scenario),
            names.index(_name(entry.options)),
            entry.options["step"],
        ),
    )
    study.entries = {entry.run: entry for entry in ordered}
    return study.finish(standings(contest.by_method(), by, list(study.entries)))


def score(record: Record) -> Score:
    if record.summary["status"] == "converged":
        return False, record.summary["rounds"]
    return True, record.summary["mean_gap"]


class _Contest:
    """Every method on every scenario, with the steps tried so far."""

    def __init__(
        self,
        subjects: Sequence[Subject],
        methods: Mapping[Name, Options],
        seeds: Sequence[int],
        choose_engine: bool,
    ) -> None:
        self._seeds, self._names = seeds, list(methods)
        self._plans = {
            (name, subject): _plan(subject, options, choose_engine)
            for subject in subjects
            for name, options in methods.items()
        }
        self._trials = {
            pair: Trials(pair[1].label, {}, bool(plan.refusal)) for pair, plan in self._plans.items()
        }
        self._barred = [pair for pair, plan in self._plans.items() if plan.refusal or plan.subject.infeasible]
        self.open = [pair for pair in self._plans if pair not in self._barred]
        # They cost most of a search, and only the ranking on one scenario shows them.
        self._finds_edges = sum(not subject.infeasible for subject in subjects) == 1
        if not self.open:
            plan = next((each for each in self._plans.values() if each.refusal), self._plans[self._barred[0]])
            error = InputError if plan.refusal else Infeasible
            raise error(f"{plan.subject.label}: {plan.refusal or plan.subject.infeasible}")

    def by_method(self) -> dict[Name, list[Trials]]:
        feasible = [
            (name, trials) for (name, subject), trials in self._trials.items() if not subject.infeasible
        ]
        return {wanted: [trials for name, trials in feasible if name == wanted] for wanted in self._names}

    def run(self, study: Study, wanted: Mapping[tuple[Name, Subject], Iterable[float]]) -> bool:
        """Everything at once, to keep the workers busy. False if all of it had been tried."""
        barred = {pair: [self._options(pair).method.step] for pair in self._barred}
        new = [
            (pair, step)
            for pair, steps in {**barred, **wanted}.items()
            for step in steps
            if step not in self._trials[pair].runs
        ]
        if new:
            plans = (
                replace(self._plans[pair], options=replace(self._options(pair), step=step, seed=seed))
                for pair, step in new
                for seed in self._seeds
            )
            outcomes = iter(study.run(plans))
            for pair, step in new:
                self._trials[pair].runs[step] = list(islice(outcomes, len(self._seeds)))
        return bool(new)

    def search(self, study: Study, by: str) -> None:
        """Each scenario's best step; then, as long as that turns up more, the best step for all."""
        firsts = {pair: first_rung(pair[1].scenario, self._options(pair)) for pair in self.open}
        while True:
            wanted = {pair: self._next_steps(pair, firsts[pair], by) for pair in self.open}
            if not self.run(study, wanted) and not self.run(study, self._common_candidates(by)):
                return

    def _next_steps(self, pair: tuple[Name, Subject], first: int, by: str) -> list[float]:
        trials, limit = self._trials[pair], self._options(pair).max_rounds
        scores = {rung_of(step): trials.score(step, by) for step in trials.runs}
        room = {rung_of(step): limit / max(trials.costs(step, "rounds").max(), 1) for step in trials.runs}
        return list(map(step_at, next_rungs(first, scores, room if self._finds_edges else None)))

    def _common_candidates(self, by: str) -> dict[tuple[Name, Subject], list[float]]:
        """A step that is best somewhere, and the neighbours of the one that is best overall."""
        steps = {}
        for name, method in self.by_method().items():
            bests = ((trials, trials.best(by)) for trials in method)
            steps[name] = {step for trials, step in bests if trials.score(step, by)[0] < len(self._seeds)}
            if len(method) > 1 and (best := common_step(method, by)):
                steps[name] |= {step_at(rung_of(best) + shift) for shift in (-1, 1)}
        return {pair: sorted(steps[pair[0]]) for pair in self.open}

    def _options(self, pair: tuple[Name, Subject]) -> Options:
        options = self._plans[pair].options
        assert options is not None
        return options


def _plan(subject: Subject, options: Options, choose_engine: bool) -> Plan:
    if choose_engine:
        options = replace(options, engine=fastest_engine(subject.scenario, options))
    if subject.infeasible:
        return Plan(subject, options)
    try:
        refuse_mismatch(subject.scenario, options)
    except Unhonoured as error:
        return Plan(subject, options, str(error))
    except InputError as error:
        raise about(subject.label, error) from None
    return Plan(subject, options)


def _subjects(sources: Any, settings: Mapping[str, Any], own: Plugins) -> list[Subject]:
    """A scenario that is given twice counts once."""
    reader = Subjects(Path(), own.measures)
    read = {
        (each.key, each.code.parcel.key): each for source in values_of(sources) for each in reader.of(source)
    }
    if not read:
        raise InputError("there is nothing to compare on; name at least one scenario")
    return [subject.varied(settings, own.measures) for subject in read.values()]


def _seeds(seeds: Any, first: int) -> list[int]:
    if not isinstance(seeds, Iterable):
        return list(range(first, first + whole_number("seeds", seeds, 1, MAX_RUNS)))
    if not (listed := [whole_number("seed", seed, 0, 2**63 - 1) for seed in values_of(seeds)]):
        raise InputError("seeds is an empty list; give a count, or at least one seed")
    return list(dict.fromkeys(listed))


def _name(settings: Mapping[str, Any]) -> Name:
    return settings["algorithm"], settings["rule"]


def _methods(
    algorithms: Any, rules: Any, given: Mapping[str, Any], own: Plugins, several: bool
) -> dict[Name, Options]:
    if algorithms is None:
        algorithms = ["dual"] if rules is not None else "all" if several else ["dual", *own.algorithms]
    if rules is None:
        rules = [Options.rule, *own.rules] if several else "all"
    methods: dict[Name, Options] = {}
    rules = _with_all(rules, [*RULES, *own.rules])
    for algorithm in _with_all(algorithms, [*ALGORITHMS, *own.algorithms]):
        for rule in rules:
            options = Options.of({**given, "algorithm": algorithm, "rule": rule}, own.rules, own.algorithms)
            name = _name(options.as_dict())
            if methods.setdefault(name, options).own_code != options.own_code:
                kind = "rule" if options.takes_rule else "algorithm"
                raise InputError(f"two {kind}s are named {options.as_dict()[kind]!r}; give each its own name")
    if not methods:
        raise InputError("there is nothing to compare; name at least one rule and one algorithm")
    return methods


def _with_all(chosen: Any, everything: Sequence[Any]) -> list[Any]:
    return [each for name in values_of(chosen) for each in (everything if name == "all" else [name])]
