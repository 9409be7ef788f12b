"""The runs of a comparison: every method on every scenario, at the steps that the search asks for."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from qnumdist.engines.execution import Unhonoured, fastest_engine, refuse_mismatch
from qnumdist.engines.options import Options
from qnumdist.errors import Infeasible, InputError, about
from qnumdist.studies.plans import Plan, Subject
from qnumdist.studies.runner import Study
from qnumdist.studies.scoring import Name, common_setting, least_costs
from qnumdist.studies.step_search import first_rung, next_rungs, rung_of, step_at
from qnumdist.studies.trials import ParameterValues, Trials, best_setting, by_scenario, cost, failures, score


@dataclass(frozen=True, eq=False)
class _Entrant:
    """One method, with one choice of its parameters, on one scenario. Each has a step search of its own."""

    name: Name
    subject: Subject
    options: Options
    refusal: str | None
    trials: Trials

    @property
    def can_run(self) -> bool:
        return not (self.refusal or self.subject.infeasible)

    def plan(self, step: float, seed: int) -> Plan:
        return Plan(self.subject, replace(self.options, step=step, seed=seed), self.refusal)


class Contest:
    """Every method on every scenario, with the steps tried so far."""

    def __init__(
        self,
        subjects: Sequence[Subject],
        methods: Mapping[Name, Mapping[ParameterValues, Options]],
        seeds: Sequence[int],
        choose_engine: bool,
    ) -> None:
        """Each method has one `Options` for each choice of its parameters."""
        self._seeds = seeds
        self._entrants = [
            _entrant(name, parameters, options, subject, choose_engine)
            for subject in subjects
            for name, choices in methods.items()
            for parameters, options in choices.items()
        ]
        self._running = [each for each in self._entrants if each.can_run]
        # Runs at the edges of the converging range are the longest, and only a ranking on one scenario
        # shows that range.
        self._finds_edges = sum(not subject.infeasible for subject in subjects) == 1
        if not self._running:
            first = next((each for each in self._entrants if each.refusal), self._entrants[0])
            error = InputError if first.refusal else Infeasible
            raise error(f"{first.subject.label}: {first.refusal or first.subject.infeasible}")

    def by_method(self) -> dict[Name, list[Trials]]:
        """What each method has tried on the scenarios that are feasible."""
        methods: dict[Name, list[Trials]] = {}
        for each in self._entrants:
            if not each.subject.infeasible:
                methods.setdefault(each.name, []).append(each.trials)
        return methods

    def try_steps(self, study: Study, steps: Sequence[float]) -> None:
        self._run(study, dict.fromkeys(self._running, steps))

    def search(self, study: Study, by: str) -> None:
        """Find each scenario's best step, and the best for all, until neither asks for another run."""
        firsts = {each: first_rung(each.subject.scenario, each.options) for each in self._running}
        while True:
            wanted = {each: self._next_steps(each, first, by) for each, first in firsts.items()}
            if not self._run(study, wanted) and not self._run(study, self._common_candidates(by)):
                return

    def _run(self, study: Study, wanted: Mapping[_Entrant, Iterable[float]]) -> bool:
        """Run all that is new at once, to keep the workers busy. Return whether anything was new."""
        # What cannot run is still planned once, so that the study lists it with its reason.
        barred = {each: [each.options.method.step] for each in self._entrants if not each.can_run}
        new = [
            (each, step)
            for each, steps in {**barred, **wanted}.items()
            for step in steps
            if step not in each.trials.runs
        ]
        if new:
            outcomes = iter(study.run(each.plan(step, seed) for each, step in new for seed in self._seeds))
            for each, step in new:
                each.trials.runs[step] = list(islice(outcomes, len(self._seeds)))
        return bool(new)

    def _next_steps(self, entrant: _Entrant, first: int, by: str) -> list[float]:
        tried = {rung_of(step): seeds for step, seeds in entrant.trials.runs.items()}
        scores = {rung: score(seeds, by) for rung, seeds in tried.items()}
        room = {
            rung: entrant.options.max_rounds / max(1, *(cost(run, "rounds") for run in seeds))
            for rung, seeds in tried.items()
        }
        return list(map(step_at, next_rungs(first, scores, room if self._finds_edges else None)))

    def _common_candidates(self, by: str) -> dict[_Entrant, list[float]]:
        """The steps that are best on some scenario, and the neighbours of the one that is best on all."""
        least = least_costs(self.by_method(), by)
        wanted: dict[_Entrant, list[float]] = {}
        alike: dict[tuple[Name, ParameterValues], list[_Entrant]] = {}
        for each in self._running:
            alike.setdefault((each.name, each.trials.parameters), []).append(each)
        for entrants in alike.values():
            method, steps = [each.trials for each in entrants], set()
            for tried in by_scenario(method).values():
                if failures(tried[best := best_setting(tried, by)]) < len(self._seeds):
                    steps.add(best.step)
            if len(method) > 1 and (common := common_setting(method, least, by)):
                steps |= {step_at(rung_of(common.step) + shift) for shift in (-1, 1)}
            wanted |= dict.fromkeys(entrants, sorted(steps))
        return wanted


def _entrant(
    name: Name, parameters: ParameterValues, options: Options, subject: Subject, choose_engine: bool
) -> _Entrant:
    if choose_engine:
        options = replace(options, engine=fastest_engine(subject.scenario, options))
    refusal = None
    try:
        if not subject.infeasible:
            refuse_mismatch(subject.scenario, options)
    except Unhonoured as error:
        refusal = str(error)
    except InputError as error:
        raise about(subject.label, error) from None
    return _Entrant(name, subject, options, refusal, Trials(subject.label, {}, bool(refusal), parameters))
