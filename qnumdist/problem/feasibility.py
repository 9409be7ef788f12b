"""Decides whether any rates meet a scenario's limits, and says which cannot be met, and by how much.

Lower rates never hurt, so there is room to optimise exactly when the minimum rates leave every limit unmet.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qnumdist.elementwise import Array, Indices
from qnumdist.errors import Infeasible, at_least
from qnumdist.measures.measure import fidelity_of
from qnumdist.network.events import Event, changes_of, subject_of
from qnumdist.network.keys import LONGEST_COHERENCE_S
from qnumdist.network.names import listed
from qnumdist.network.periods import Period
from qnumdist.network.route import measure_of
from qnumdist.network.scenario import Scenario, hardware_keys, period_at, periods_of
from qnumdist.problem.arrays import Problem, problem_of

_ROOM = 1e-12  # A limit with less than this share left counts as having no room.
_LEAST_SUCCESS = 1e-100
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
            when = f" after round {period.start}, when {listed(list(map(_deed, causes)))}" if causes else ""
            raise Infeasible(f"the scenario is infeasible{when}: {complaint}")
    scenario._derived["feasible"] = True


def final_problem(scenario: Scenario) -> Problem:
    """The network after the last event, of a scenario that is feasible throughout."""
    if "final" not in scenario._derived:
        require_feasible(scenario)
        scenario._derived["final"] = problem_of(scenario, period_at(scenario, math.inf))
    final: Problem = scenario._derived["final"]
    return final


def _complaints(period: Period, problem: Problem) -> Iterator[str]:
    """The limits that cannot be met, in words. Only the first counts: each check assumes those before."""
    demand, least = problem.demand, problem.least
    limits = demand.max_depth + problem.noises
    for row, more in _worst(problem.noises / limits, "route"):
        yield (
            f"route {period.routes[problem.route_places[row]].id!r} cannot reach "
            f"{_limit(period, problem, row, problem.noises[row], ' even alone: at rate 0')}{more}; "
            f"{'lower its min_fidelity' if demand.floored[row] else 'change its measure'}, "
            f"or give it a shorter path{', other headrooms' * bool(period.headrooms.any())} "
            f"or better hardware{_memory_advice(problem, row)}"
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
            spared = " beyond its headroom" * bool(kind == "link" and period.headrooms[places[column]])
            rows = np.flatnonzero(paths @ (np.arange(len(shares)) == column))
            excess = f"{100 * (shares[column] - 1):.3g}% over" if shares[column] > 1 + _ROOM else "all of"
            yield (
                f"{_minimums(period, problem, rows)} {shares[column] * sizes[column]:.6g} pairs/s of {kind} "
                f"{entries[places[column]].id!r}, {excess} its {key}{spared} of {sizes[column]:.6g}"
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
            f"{_memory_advice(problem, row)}"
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


def _memory_advice(problem: Problem, row: int) -> str:
    """How long a route's memories must last for it to reach its limit, if longer ones are enough."""
    period = problem.period
    visits = period.wiring.visits(int(problem.route_places[row]))
    times = {time for node, _ in visits if (time := period.nodes[node].coherence_time_s)}

    def suffices(factor: float) -> bool:
        longer = Problem.of(_with_longer_memories(period, factor))
        return bool(longer.least.depths[row] < longer.demand.max_depth[row])

    factors = [1.01**step for step in range(4000)]  # The last is about 1e17.
    if not times or not suffices(factors[-1]):
        return ""
    shortest = min(times)
    needed = at_least(shortest * factors[bisect_left(factors, True, key=suffices)])
    wanted = f"a coherence_time_s of about {needed:g} s in place of {shortest:g}"
    return f"; its memories are too short, and need {wanted}{', the others in proportion' * (len(times) > 1)}"


def _with_longer_memories(period: Period, factor: float) -> Period:
    nodes = [
        replace(node, coherence_time_s=min(node.coherence_time_s * factor, LONGEST_COHERENCE_S))
        if node.coherence_time_s
        else node
        for node in period.nodes
    ]
    return replace(period, nodes=nodes)


def _minimums(period: Period, problem: Problem, rows: Indices) -> str:
    """Names those of these routes that have a minimum rate, the largest first."""
    rates = problem.least.rates
    ordered = sorted((row for row in rows if rates[row] > 0), key=lambda row: -rates[row])
    names = listed([repr(period.routes[place].id) for place in problem.route_places[ordered]])
    swaps = ", with the pairs that swaps lose," * bool((problem.successes[ordered] < 1).any())
    if len(ordered) == 1:
        return f"the minimum rate of route {names}{swaps} takes"
    return f"the minimum rates of routes {names}{swaps} take"


def _deed(event: Event) -> str:
    subject, name = subject_of(event)
    changes = " and ".join(
        f"{key} to {value if isinstance(value, str) else format(value, '.12g')}"
        for key, value in changes_of(event).items()
    )
    deed = {"join": "joins", "repair": "is repaired"}.get(event.kind, f"changes its {changes}")
    return f"{subject} {name!r} {deed}"
