"""The routes of the lockstep engine.

A route starts once it has heard from all its links, and from then on acts in every round. So the routes that
start in one round are a cohort, for which one agent object stands, whatever its code. Few large cohorts are
faster than many small ones, so a new one joins the largest if their states can be put end to end.
"""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from qnumdist.elementwise import Array, Indices
from qnumdist.engines.agents.contract import Contract
from qnumdist.engines.lockstep.lane import Flags, PerfectLane
from qnumdist.engines.lockstep.ports import RouteCrossingPorts
from qnumdist.problem.arrays import Problem, part_of
from qnumdist.problem.subproblem import Demand

_WHO = "route agent (for many routes)"
_WRITTEN_IN_PYTHON = 1 << 9  # Py_TPFLAGS_HEAPTYPE


@dataclass(frozen=True)
class _Cohort:
    rows: Indices
    demand: Demand
    agent: Any
    ports: RouteCrossingPorts


class Cohorts:
    def __init__(
        self, problem: Problem, contract: Contract, inbound: PerfectLane, hops: Indices, prices: Array | None
    ) -> None:
        """`hops` counts each route's links and nodes, and `prices` are those of a warm start, by crossing."""
        self._problem, self._contract, self._inbound = problem, contract, inbound
        agent = contract.make(_WHO, problem.demand, problem.route_places)
        self._all = _Cohort(
            np.arange(len(hops)), problem.demand, agent, RouteCrossingPorts(inbound, slice(None), hops)
        )
        self.numbers = np.repeat(contract.opening(_WHO, agent, hops), hops, axis=1)
        """What they last said."""
        if contract.openings.resumes(agent):
            self.numbers = contract.mail(_WHO, agent.resume, self._all.ports, prices, int(hops.sum()))
        self._prices = prices
        self._opening = {
            name: contract.held(_WHO, agent, name, len(hops)) for name in ("rate", "fidelity_price")
        }
        self.waiting = self._all.rows
        self._cohorts: list[_Cohort] = []

    def act(self, now: float) -> None:
        new = self._start()
        self.numbers = self.numbers.copy()
        for cohort in self._cohorts:
            ports, agent = cohort.ports, cohort.agent
            ports.now = now
            table = self._contract.mail(_WHO, agent.update, ports, ports.mail(), len(ports.owners))
            self._contract.require_rate(_WHO, agent)
            for row, values in zip(self.numbers, table, strict=True):
                row[ports.crossings] = values
        if new and len(self._cohorts) > 1:
            self._merge()

    def waiting_crossings(self) -> Flags:
        return np.isin(self._all.ports.owners, self.waiting)

    def held(self, name: str) -> Array:
        values = self._opening[name].copy()
        for cohort in self._cohorts:
            values[cohort.rows] = self._contract.held(_WHO, cohort.agent, name, len(cohort.rows))
        return values

    def _start(self) -> bool:
        if not self.waiting.size:
            return False
        ready = self._all.ports.total(self._inbound.sequences < 0)[self.waiting] == 0
        rows, self.waiting = self.waiting[ready], self.waiting[~ready]
        if len(rows) == len(self._all.rows):
            self._cohorts.append(self._all)
        elif rows.size:
            hops, crossings = (
                self._all.ports.hops[rows],
                np.flatnonzero(np.isin(self._all.ports.owners, rows)),
            )
            demand, ports = (
                part_of(self._problem.demand, rows),
                RouteCrossingPorts(self._inbound, crossings, hops),
            )
            agent = self._contract.make(_WHO, demand, self._problem.route_places[rows])
            self._contract.opening(_WHO, agent, hops)  # It may note something there.
            if self._prices is not None and self._contract.openings.resumes(agent):
                self._contract.mail(_WHO, agent.resume, ports, self._prices[crossings], len(crossings))
            self._cohorts.append(_Cohort(rows, demand, agent, ports))
        return bool(rows.size)

    def _merge(self) -> None:
        """Tries the newest cohort with each of the others, from the largest down."""
        new = self._cohorts.pop()
        for old in sorted(self._cohorts, key=lambda cohort: -len(cohort.rows)):
            rows = np.append(old.rows, new.rows)
            demand = part_of(self._problem.demand, rows)
            try:
                agent = _Splicer(old, new, demand).joined(old.agent, new.agent)
            except _Unlike:
                continue
            self._cohorts = [each for each in self._cohorts if each is not old]
            new = _Cohort(rows, demand, agent, old.ports.joined(new.ports))
            break
        self._cohorts.append(new)


class _Unlike(Exception):
    """Two states differ in more than their arrays, as when one has counted more rounds."""


class _Splicer:
    def __init__(self, one: _Cohort, other: _Cohort, demand: Demand) -> None:
        self._sizes = [(len(one.rows), len(other.rows)), (len(one.ports.owners), len(other.ports.owners))]
        self._done: dict[tuple[int, int], Any] = {
            (id(one.demand), id(other.demand)): demand,
            (id(one.demand.measure), id(other.demand.measure)): demand.measure,
        }

    def joined(self, one: Any, other: Any) -> Any:
        if one is other:
            return one
        if (key := (id(one), id(other))) not in self._done:
            self._done[key] = _Unlike  # Until it is joined, so that a cycle is refused.
            self._done[key] = self._spliced(one, other)
        if self._done[key] is _Unlike:
            raise _Unlike
        return self._done[key]

    def _spliced(self, one: Any, other: Any) -> Any:
        if np.isscalar(one) and np.isscalar(other) and one == other:
            return one
        if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
            return self._end_to_end(one, other)
        if type(one) is not type(other):
            raise _Unlike
        if type(one) is dict and one.keys() == other.keys():
            return {name: self.joined(one[name], other[name]) for name in one}
        if type(one) in (list, tuple) and len(one) == len(other):
            return type(one)(map(self.joined, one, other))
        if hasattr(one, "__dict__") and _is_plain(one):
            both = copy(one)
            vars(both).update(self._spliced(vars(one), vars(other)))
            return both
        raise _Unlike

    def _end_to_end(self, *parts: Any) -> Any:
        """A value per route, or per crossing. A plain number stands for its whole cohort."""
        if not all(isinstance(part, np.ndarray | np.generic | int | float) for part in parts):
            raise _Unlike
        fits = {
            sizes
            for sizes in self._sizes
            if all(np.shape(part) in ((), (size,)) for part, size in zip(parts, sizes, strict=True))
        }
        # With equal sizes, a table of constants could not be told from a value per route.
        if len(fits) != 1 or len(set(sizes := fits.pop())) == 1:
            raise _Unlike
        return np.concatenate([np.broadcast_to(part, size) for part, size in zip(parts, sizes, strict=True)])


def _is_plain(value: object) -> bool:
    """Whether all that it holds is in its attributes."""
    kinds = type(value).__mro__[:-1]
    return all(kind.__flags__ & _WRITTEN_IN_PYTHON and "__slots__" not in vars(kind) for kind in kinds)
