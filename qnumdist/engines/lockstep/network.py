"""A network on arrays: its two lanes, and the agents that stand for its links, nodes and routes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from qnumdist.elementwise import Array, Indices, Value
from qnumdist.engines.agents.contract import Contract
from qnumdist.engines.faults import fixed_delays
from qnumdist.engines.lockstep.cohorts import Cohorts
from qnumdist.engines.lockstep.lane import FaultyLane, PerfectLane
from qnumdist.engines.lockstep.ports import LinkCrossingPorts
from qnumdist.engines.options import Options
from qnumdist.engines.snapshot import Snapshot
from qnumdist.engines.traffic import NEVER
from qnumdist.problem.arrays import Problem

# Each use of the seed has a stream of its own. The starts have 1.
_STREAMS = {"to links": 2, "to routes": 3, "link": 4, "node": 5}


@dataclass(frozen=True)
class _Group:
    """All links, or all nodes."""

    who: str
    agent: Any
    ports: LinkCrossingPorts


class Network:
    """Crossings stand in the order of the routes, each with its links first and then its nodes."""

    def __init__(self, problem: Problem, options: Options, contract: Contract) -> None:
        self._options, self._contract = options, contract
        self._problem, self.traffic, self._rounds = problem, contract.traffic, 0
        link_count = len(problem.rate_constants)
        hops, columns = _crossings(problem)
        delays = _delays(problem, options)
        self._up, self._down = (
            FaultyLane(self.traffic, len(columns), options, delays, _STREAMS[way])
            if options.faults
            else PerfectLane(self.traffic, len(columns))
            for way in ("to links", "to routes")
        )
        self.groups = [self._group("link", problem.rate_constants, problem.link_places, columns)]
        if problem.capacities.size:
            self.groups.append(
                self._group("node", problem.capacities, problem.node_places, columns - link_count)
            )
        openings, prices = contract.openings, None
        if openings.warm:
            prices = np.append(
                openings.prices[problem.link_places], openings.node_prices[problem.node_places]
            )
        self._routes = Cohorts(
            problem, contract, self._down, hops, None if prices is None else prices[columns]
        )
        self._up.numbers = self._routes.numbers.copy()

    def play(self) -> Iterator[Snapshot]:
        while True:
            yield self.snapshot()
            self.play_round()

    def play_round(self) -> None:
        """At the times of the event engine with true clocks."""
        self._links_act(self._rounds + 0.25)
        now, routes = self._rounds + 0.75, self._routes
        self._down.collect(now)
        routes.act(now)
        receipts = self._down.sequences.copy()
        if routes.waiting.size:
            receipts[routes.waiting_crossings()] = NEVER
        self._up.send(now, routes.numbers, receipts)
        self._rounds += 1

    def snapshot(self) -> Snapshot:
        prices = [
            self._contract.held(each.who, each.agent, "price", each.ports.count) for each in self.groups
        ]
        rates, fidelity_prices = self._routes.held("rate"), self._routes.held("fidelity_price")
        node_prices = prices[1] if len(prices) > 1 else np.zeros(0)
        return Snapshot(
            self._problem,
            self.traffic,
            rates,
            prices[0],
            fidelity_prices,
            node_prices,
            self._routes.waiting,
            len(prices[0]) * (self._rounds == 0),
        )

    def _links_act(self, now: float) -> None:
        self._up.collect(now)
        heard = self._up.arrivals >= now - self._options.forget_after
        if not (everyone := heard.all()):
            self.traffic.last_forgetting = now
        tables = []
        for group in self.groups:
            ports = group.ports
            ports.now = now
            ports.heed(None if everyone else heard)
            tables.append(
                self._contract.mail(group.who, group.agent.update, ports, ports.mail(), len(ports.owners))
            )
        numbers = tables[0]
        if len(tables) > 1:
            numbers = np.empty((len(numbers), len(heard)))
            for group, table in zip(self.groups, tables, strict=True):
                numbers[:, group.ports.crossings] = table
        self._down.send(now, numbers, self._up.sequences.copy(), None if everyone else heard)

    def _group(self, kind: str, parameters: Array, places: Indices, columns: Indices) -> _Group:
        own = (columns >= 0) & (columns < len(places))
        crossings = slice(None) if own.all() else np.flatnonzero(own)
        seed, who = [self._options.seed, _STREAMS[kind]], f"{kind} agent (for all {kind}s)"
        ports = LinkCrossingPorts(
            self._up, crossings, columns[crossings], len(places), self._options.load_noise, seed
        )
        return _Group(who, self._contract.make(who, parameters.copy(), places), ports)


def _crossings(problem: Problem) -> tuple[Indices, Indices]:
    """How many crossings each route has, and each crossing's column. Nodes are numbered on from the links."""
    counts = [np.diff(paths.indptr).astype(np.intp) for paths in (problem.paths, problem.node_paths)]
    rows = np.concatenate([np.repeat(np.arange(len(count)), count) for count in counts])
    columns = np.append(problem.paths.indices, problem.node_paths.indices + len(problem.rate_constants))
    return counts[0] + counts[1], columns[np.argsort(rows, kind="stable")].astype(np.intp)


def _delays(problem: Problem, options: Options) -> Value:
    if not options.fibre_delay:
        return options.delay_ms / options.period_ms
    nodes = np.split(problem.node_places[problem.node_paths.indices], problem.node_paths.indptr[1:-1])
    routes = zip(problem.route_places.tolist(), nodes, strict=True)
    return np.concatenate(
        [fixed_delays(problem.period, place, own.tolist(), options) for place, own in routes]
    )
