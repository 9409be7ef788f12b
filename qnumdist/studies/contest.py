"""The runs of a comparison: every method on every scenario, at the steps that the search asks for."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from qnumdist.engines.execution import Unhonoured, fastest_engine, refuse_mismatch
from qnumdist.engines.options import Options
from qnumdist.errors import Infeasible, InputError, about
from qnumdist.studies.plans import Plan, Subject
from qnumdist.studies.runner import Study
from qnumdist.studies.scoring import Trials, common_step
from qnumdist.studies.step_search import first_rung, next_rungs, rung_of, step_at

Name = tuple[str, str]
"""A method's algorithm and rule."""


class Contest:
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
