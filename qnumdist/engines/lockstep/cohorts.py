"""The agents of the lockstep engine. A cohort is one agent object that stands for many agents of one kind.

Links are one cohort, and so are nodes. A route starts once it has heard from all its links, and from then on
acts in every round, so the routes that start in one round are a cohort. Few large cohorts are faster than
many small ones, so a new one joins the largest if their states can be put end to end.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qnumdist.algorithms.step_rule import Update
from qnumdist.elementwise import Array, Indices
from qnumdist.engines.agents.contract import Contract
from qnumdist.engines.lockstep.lane import Flags, PerfectLane
from qnumdist.engines.lockstep.ports import Answers, CrossingPorts, LinkPorts, Meter, RoutePorts, SinglePorts
from qnumdist.engines.lockstep.splicing import Splicer, Unjoinable
from qnumdist.problem.arrays import Problem, demand_of, part_of

_ROUTES = "route agent (for many routes)"


@dataclass
class Outbox:
    """What one side sends in a round: a row for each number of the message, and a column per crossing."""

    size: int
    numbers: Array | None = None
    quiet: Flags | None = None
    """The crossings whose senders have chosen not to send, if any agent has called `send_if`."""

    def put(self, ports: CrossingPorts, table: Array) -> None:
        if self.quiet is None and ports.quiet is not None:
            self.quiet = np.zeros(self.size, dtype=bool)
        if self.quiet is not None:
            self.quiet[ports.crossings] = False if ports.quiet is None else ports.quiet[ports.owners]
        if isinstance(ports.crossings, slice):
            self.numbers = table
            return
        if self.numbers is None:
            self.numbers = np.zeros((len(table), self.size))
        for place, row in enumerate(self.numbers):
            row[ports.crossings] = table[place]

    def table(self) -> Array:
        assert self.numbers is not None
        return self.numbers

    def silences(self) -> bytes:
        """Equal for two outboxes just if the same crossings are quiet."""
        return b"" if self.quiet is None else self.quiet.nonzero()[0].tobytes()

    def copy(self) -> "Outbox":
        return Outbox(self.size, copy(self.numbers), copy(self.quiet))


class LinkSide(NamedTuple):
    """All the links, or all the nodes."""

    kind: str
    constants: Array
    """Their rate constants or capacities."""
    places: Indices
    owners: Indices
    """For each crossing, which of them it meets. It is out of range if that is of the other kind."""
    inbound: PerfectLane
    meter: Meter
    check_rule: Callable[[Update, Array], Update] | None


class Links:
    """The links or nodes in `rows`. One that is `single` sees numbers where the others see arrays."""

    def __init__(self, side: LinkSide, contract: Contract, rows: Indices, single: bool = False) -> None:
        self._contract, self._who = contract, f"{side.kind} agent (for all {side.kind}s)"
        own = np.isin(side.owners, rows)
        crossings = slice(None) if own.all() else np.flatnonzero(own)
        owners = np.searchsorted(rows, side.owners[crossings])
        dice = contract.dice(side.kind, side.places[rows])
        self.ports = LinkPorts(side.inbound, rows, crossings, owners, dice, side.meter)
        self._face = SinglePorts(self.ports) if single else self.ports
        constants = side.constants[rows].item() if single else side.constants[rows]
        places = side.places[rows].item() if single else side.places[rows]
        self.agent = contract.make(self._who, constants, places, check=side.check_rule)

    def act(self, now: float, outbox: Outbox, heard: Flags | None) -> None:
        """`heard` marks the crossings whose routes have been heard of late, and is None if all have."""
        ports = self.ports
        ports.heed(heard)
        table = self._contract.mail(
            self._who, self.agent.update, self._face, ports.wake(now), len(ports.owners)
        )
        outbox.put(ports, table)

    def hold(self, name: str, values: Array) -> None:
        """Write what they hold under this name into their rows of `values`."""
        values[self.ports.rows] = self._contract.held(self._who, self.agent, name, self.ports.count)


class RouteSide(NamedTuple):
    """All the routes."""

    problem: Problem
    hops: Indices
    """How many links and nodes each one meets."""
    prices: Array | None
    """The prices of a warm start, by crossing, or None for a cold one."""
    inbound: PerfectLane
    answers: Answers | None


class _Cohort(NamedTuple):
    agent: Any
    ports: RoutePorts
    face: Any
    """The ports as the agent sees them."""


class Routes:
    """The routes in `rows`. One that is `single` sees numbers where the others see arrays."""

    def __init__(self, side: RouteSide, contract: Contract, rows: Indices, single: bool = False) -> None:
        self._side, self._contract, self._single = side, contract, single
        self._all, self._opening = self._opened(rows)
        self._held_at_opening = {
            name: np.array(contract.held(_ROUTES, self._all.agent, name, len(rows)))
            for name in ("rate", "fidelity_price")
        }
        self.waiting = rows
        self.cohorts: list[_Cohort] = []

    def open(self, outbox: Outbox) -> None:
        """Put in what they say until they have heard from all their links."""
        outbox.put(self._all.ports, self._opening)

    def act(self, now: float, outbox: Outbox) -> None:
        is_new = bool(self.waiting.size) and self._start()
        for agent, ports, face in self.cohorts:
            table = self._contract.mail(_ROUTES, agent.update, face, ports.wake(now), len(ports.owners))
            self._contract.require_rate(_ROUTES, agent)
            outbox.put(ports, table)
        if is_new and len(self.cohorts) > 1:
            self._merge()

    def hold(self, name: str, values: Array) -> None:
        """Write what they hold under this name into their rows of `values`."""
        if self.waiting.size:
            values[self._all.ports.rows] = self._held_at_opening[name]
        for agent, ports, _ in self.cohorts:
            values[ports.rows] = self._contract.held(_ROUTES, agent, name, ports.count)

    def _opened(self, rows: Indices) -> tuple[_Cohort, Array]:
        """A new cohort, and its opening. It gets copies of arrays, since it may change them in place."""
        side, contract, problem = self._side, self._contract, self._side.problem
        places, hops, own = problem.route_places[rows], side.hops[rows], np.zeros(len(side.hops), dtype=bool)
        own[rows] = True
        crossings = slice(None) if own.all() else np.flatnonzero(own.repeat(side.hops))
        demand = demand_of(problem.period, places[0]) if self._single else part_of(problem.demand, rows)
        ports = RoutePorts(
            side.inbound, rows, crossings, hops, contract.dice("route", places), demand, side.answers
        )
        face = SinglePorts(ports) if self._single else ports
        agent = contract.make(_ROUTES, demand, places[0] if self._single else places)
        table = contract.opening(_ROUTES, agent, int(hops[0]) if self._single else hops.copy()).repeat(
            hops, axis=1
        )
        if side.prices is not None and contract.openings.resumes(agent):
            prices = side.prices[crossings].copy()
            table = contract.mail(_ROUTES, agent.resume, face, prices, len(prices))
        return _Cohort(agent, ports, face), table

    def _start(self) -> bool:
        """Make a cohort of the waiting routes that have now heard from all their links, if there are any."""
        ports = self._all.ports
        unheard = ports.total(self._side.inbound.sequences[ports.crossings] < 0)
        ready = unheard[np.searchsorted(ports.rows, self.waiting)] == 0
        rows, self.waiting = self.waiting[ready], self.waiting[~ready]
        if rows.size:
            self.cohorts.append(self._all if len(rows) == ports.count else self._opened(rows)[0])
        return bool(rows.size)

    def _merge(self) -> None:
        """Tries the newest cohort with each of the others, from the largest down."""
        new = self.cohorts.pop()
        for old in sorted(self.cohorts, key=lambda cohort: -cohort.ports.count):
            demand = part_of(self._side.problem.demand, np.append(old.ports.rows, new.ports.rows))
            try:
                agent = Splicer(old.ports, new.ports, demand).joined(old.agent, new.agent)
            except Unjoinable:
                continue
            self.cohorts = [each for each in self.cohorts if each is not old]
            ports = old.ports.joined(new.ports, demand)
            new = _Cohort(agent, ports, ports)
            break
        self.cohorts.append(new)
