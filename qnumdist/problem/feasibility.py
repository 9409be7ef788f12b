"""Decides whether any rates meet a scenario's limits, and says which cannot be met, and by how much.

Lower rates never hurt, so there is room to optimise exactly when the minimum rates leave every limit unmet.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from qnumdist.elementwise import Array, Indices
from qnumdist.errors import Infeasible
from qnumdist.measures.measure import fidelity_of
from qnumdist.network.events import Event, changes_of, subject_of
from qnumdist.network.periods import Period
from qnumdist.network.route import measure_of
from qnumdist.network.scenario import Scenario, hardware_keys, periods_of
from qnumdist.problem.arrays import Problem, problem_of

_ROOM = 1e-12  # A limit with less than this share left is met, but for rounding.
_LEAST_SUCCESS = 1e-100
_NAMED = 4
_EASING = ("leave", "fail", "restart")


def require_feasible(scenario: Scenario) -> None:
    """Raise `Infeasible` for the first period in which no rates meet every limit."""
    if "feasible" in scenario._derived or not hardware_keys(scenario) - {"modes", "capacity", "max_rate"}:
        return
    for period in periods_of(scenario):
        causes = [event for event in period.events if event.kind not in _EASING]
        if period.start and not causes:
            continue
        if complaint := next(_complaints(period, problem_of(scenario, period)), None):
            when = f" after round {period.start}, when {_listed(list(map(_deed, causes)))}" if causes else ""
            raise Infeasible(f"the scenario is infeasible{when}: {complaint}")
    scenario._derived["feasible"] = True


def final_problem(scenario: Scenario) -> Problem:
    """The network after the last event, of a scenario that is feasible throughout."""
    if "final" not in scenario._derived:
        require_feasible(scenario)
        scenario._derived["final"] = problem_of(scenario, deque(periods_of(scenario), maxlen=1)[0])
    final: Problem = scenario._derived["final"]
    return final


def _complaints(period: Period, problem: Problem) -> Iterator[str]:
    """The most basic first: each assumes that those before it found nothing."""
    demand, least = problem.demand, problem.least
    limits = demand.max_depth + problem.noises
    for row, more in _worst(problem.noises / limits, "route"):
        yield (
            f"route {period.routes[problem.route_places[row]].id!r} cannot reach "
            f"{_limit(period, problem, row, problem.noises[row], ' even alone: at rate 0')}{more}; "
            f"{'lower its min_fidelity' if demand.floored[row] else 'change its measure'}, "
            "or give it a shorter path or better hardware"
        )
    for row, more in _worst((problem.successes < _LEAST_SUCCESS).astype(float), "route"):
        yield (
            f"route {period.routes[problem.route_places[row]].id!r} delivers under {_LEAST_SUCCESS:g} "
            f"of what it takes{more}; raise swap_success, or give it a shorter path"
        )
    for kind, entries, places, paths, shares, sizes in (
        ("link", period.links, problem.link_places, problem.paths, least.usage, problem.rate_constants),
        ("node", period.nodes, problem.node_places, problem.node_paths, least.filling, problem.capacities),
    ):
        for column, more in _worst(shares, kind):
            key = "rate constant" if kind == "link" else "capacity"
            rows = np.flatnonzero(paths @ (np.arange(len(shares)) == column))
            excess = f"{100 * (shares[column] - 1):.3g}% over" if shares[column] > 1 + _ROOM else "all of"
            yield (
                f"{_minimums(period, problem, rows)} {shares[column] * sizes[column]:.6g} pairs/s of {kind} "
                f"{entries[places[column]].id!r}, {excess} its {key} of {sizes[column]:.6g}"
                f"{more}; lower min_rate, or raise the {key}"
            )
    for row, more in _worst((least.depths + problem.noises) / limits, "route"):
        rows = np.flatnonzero(problem.over_links(problem.paths[[row]].toarray()[0]))
        depth = least.depths[row] + problem.noises[row]
        yield (
            f"{_minimums(period, problem, rows)} so much of the links of route "
            f"{period.routes[problem.route_places[row]].id!r} that it cannot reach "
            f"{_limit(period, problem, row, depth, ': at best')}{more}; "
            f"lower min_rate{' or its min_fidelity' * bool(demand.floored[row])}"
        )


def _worst(shares: Array, kind: str) -> Iterator[tuple[int, str]]:
    """The place of the fullest limit, if it has no room, and a few words on how many others have none."""
    if count := int(np.count_nonzero(~(shares < 1 - _ROOM))):
        others = f" ({count - 1:,} more {kind}{'s fail' if count > 2 else ' fails'} likewise)"
        yield int(np.argmax(shares)), others * (count > 1)


def _limit(period: Period, problem: Problem, row: int, depth: float, how: str) -> str:
    needed = fidelity_of(math.exp(-problem.demand.max_depth[row] - problem.noises[row]))
    reached, measure = fidelity_of(math.exp(-depth)), measure_of(period.routes[problem.route_places[row]])
    limit = "its floor" if problem.demand.floored[row] else f"the {measure.name} threshold"
    short = f"{needed - reached:.3g} short" if needed - reached > _ROOM else "with nothing to spare"
    return f"{limit} of {needed:.6g}{how} its fidelity is {reached:.6g}, {short}"


def _minimums(period: Period, problem: Problem, rows: Indices) -> str:
    """Names those of these routes that have a minimum rate, the largest first."""
    rates = problem.least.rates
    ordered = sorted((row for row in rows if rates[row] > 0), key=lambda row: -rates[row])
    names = _listed([repr(period.routes[place].id) for place in problem.route_places[ordered]])
    swaps = ", with the pairs that swaps lose," * bool((problem.successes[ordered] < 1).any())
    if len(ordered) == 1:
        return f"the minimum rate of route {names}{swaps} takes"
    return f"the minimum rates of routes {names}{swaps} take"


def _deed(event: Event) -> str:
    subject, name = subject_of(event)
    changes = " and ".join(f"{key} to {value:.12g}" for key, value in changes_of(event).items())
    deed = {"join": "joins", "repair": "is repaired"}.get(event.kind, f"changes its {changes}")
    return f"{subject} {name!r} {deed}"


def _listed(words: Sequence[str]) -> str:
    if len(words) > _NAMED:
        words = [*words[: _NAMED - 1], f"{len(words) - _NAMED + 1:,} more"]
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))
