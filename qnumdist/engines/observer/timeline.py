"""The periods of a run, each with its problem and the optimum that the observer measures against."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qnumdist.network.events import subject_of
from qnumdist.network.scenario import Scenario, periods_of
from qnumdist.problem.arrays import Problem, problem_of
from qnumdist.problem.certificate import Certificate
from qnumdist.reference.solver import optimum


@dataclass(frozen=True)
class Stage:
    problem: Problem
    best: Certificate | None


def stages(
    scenario: Scenario, optima: Sequence[Certificate] | None = None, reference: bool = True
) -> Iterator[Stage]:
    """Each is made when it is asked for. `optima` saves solving again what an earlier pass has solved."""
    for index, period in enumerate(periods_of(scenario)):
        yield stage_of(problem_of(scenario, period), None if optima is None else optima[index], reference)


def stage_of(problem: Problem, known: Certificate | None, reference: bool) -> Stage:
    """It solves the problem if a `reference` is wanted and its optimum is not `known`."""
    return Stage(problem, None if not reference else known or optimum(problem)[0])


def disturbances(scenario: Scenario) -> dict[int, str]:
    """In order, every round after which something happens to the network, with a few words on what."""
    happenings: dict[int, dict[tuple[str, str], list[object]]] = defaultdict(lambda: defaultdict(list))
    for event in scenario.events:
        subject, name = subject_of(event)
        if event.silent_rounds:
            happenings[event.round][subject, "pause"].append(name)
        happenings[event.round + (event.silent_rounds or 0)][subject, event.kind].append(name)
    return {
        moment: ", ".join(
            _in_words(subject, verb, names) for (subject, verb), names in happenings[moment].items()
        )
        for moment in sorted(happenings)
    }


def _in_words(subject: str, verb: str, names: Sequence[object]) -> str:
    one, many = ("is repaired", "are repaired") if verb == "repair" else (f"{verb}s", verb)
    return f"{subject} {names[0]} {one}" if len(names) == 1 else f"{len(names)} {subject}s {many}"
