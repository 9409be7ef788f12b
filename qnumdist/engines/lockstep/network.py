"""A network on arrays: its two lanes, and the agents that stand for its links, nodes and routes."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from qnumdist.elementwise import Array, Indices, Value
from qnumdist.engines.agents.contract import Contract
from qnumdist.engines.engine import Unfit
from qnumdist.engines.faults import fixed_delays, forgotten_before
from qnumdist.engines.lockstep.cohorts import Links, LinkSide, Outbox, Routes, RouteSide
from qnumdist.engines.lockstep.lane import FaultyLane, Flags, PerfectLane
from qnumdist.engines.lockstep.ports import Answers, Meter
from qnumdist.engines.lockstep.rule_check import checked_rule
from qnumdist.engines.lockstep.shadows import Shadowed
from qnumdist.engines.options import Options
from qnumdist.engines.snapshot import Snapshot
from qnumdist.engines.traffic import NEVER
from qnumdist.problem.arrays import Problem

# Each use of the seed has a random stream of its own. Stream 1 is that of the random starts.
_STREAMS = {"to links": 2, "to routes": 3, "link": 4, "node": 5}


class Network:
    """Crossings stand in the order of the routes, each with its links first and then its nodes."""

    def __init__(self, problem: Problem, options: Options, contract: Contract, checked: bool = True) -> None:
        """Unless `checked`, a user's code is trusted to be right for arrays."""
        self._problem, self._options, self._contract = problem, options, contract
        self.traffic, self._rounds = contract.traffic, 0
        self._check_rule = checked_rule if checked else None
        self._has_shadows = checked and contract.method.own_code is contract.method.algorithm
        self._kept_for_a_round: list[Meter | Answers] = []
        self._hops, self._columns = _crossings(problem)
        size, delays = len(self._columns), _delays(problem, options)
        self.up, self.down = (
            FaultyLane(self.traffic, size, options, delays, _STREAMS[way])
            if options.faults
            else PerfectLane(self.traffic, size, options)
            for way in ("to links", "to routes")
        )
        self.links = [self._links("link", problem.rate_constants, problem.link_places, self._columns)]
        """The links, and then the nodes if any has a capacity."""
        if problem.capacities.size:
            owners = self._columns - len(problem.rate_constants)
            self.links.append(self._links("node", problem.capacities, problem.node_places, owners))
        self.routes = self._routes()
        self._bids = Outbox(size)
        self.routes.send(self._bids, Routes.open)
        self.up.numbers = self._bids.table().copy()

    def play(self) -> Iterator[Snapshot]:
        while True:
            yield self.snapshot()
            self.play_round()

    def play_round(self) -> None:
        """Links and then routes act, at the times that they have in the event engine with true clocks."""
        for each in self._kept_for_a_round:
            each.this_round.clear()
        self._links_act(self._rounds + 0.25)
        self._routes_act(self._rounds + 0.75)
        self._rounds += 1

    def snapshot(self) -> Snapshot:
        prices, *node_prices = (each.held("price") for each in self.links)
        return Snapshot(
            self._problem,
            self.traffic,
            self.routes.held("rate"),
            prices,
            self.routes.held("fidelity_price"),
            node_prices[0] if node_prices else np.zeros(0),
            self.routes.whole.waiting,
            len(prices) * (self._rounds == 0),
        )

    def _links_act(self, now: float) -> None:
        self.up.collect(now)
        heard, outbox = self._heard(now), Outbox(len(self._columns))
        for side in self.links:
            side.send(outbox, lambda links, box: links.act(now, box, heard))
        self.down.send(now, outbox.table(), self.up.sequences.copy(), outbox.quiet, heard)

    def _routes_act(self, now: float) -> None:
        self.down.collect(now)
        # A route that is still waiting repeats its opening.
        outbox = self._bids.copy() if self.routes.whole.waiting.size else Outbox(len(self._columns))
        self.routes.send(outbox, lambda routes, box: routes.act(now, box))
        receipts = self.down.sequences.copy()
        if (waiting := self.routes.whole.waiting).size:
            receipts[np.isin(np.arange(len(self._hops)), waiting).repeat(self._hops)] = NEVER
        self.up.send(now, outbox.table(), receipts, outbox.quiet)

    def _heard(self, now: float) -> Flags | None:
        """The crossings whose links have not forgotten their routes; None if that is all of them."""
        heard: Flags = self.up.arrivals >= forgotten_before(now, self._options, self.traffic)
        if heard.all():
            return None
        self.traffic.last_forgetting = now
        if self._contract.method.own_code is not None and not np.bincount(self._columns, heard).all():
            raise Unfit("a link has forgotten all its routes, and an array cannot leave it out")
        return heard

    def _links(self, kind: str, constants: Array, places: Indices, owners: Indices) -> Shadowed[Links]:
        meter = Meter(self._options.load_noise, [self._options.seed, _STREAMS[kind]], len(places))
        self._kept_for_a_round.append(meter)
        side, order = LinkSide(kind, constants, places, owners, self.up, meter, self._check_rule), None
        if self._has_shadows:
            order = np.lexsort((constants, np.bincount(owners[owners >= 0])[: len(places)]))
        return Shadowed(kind, partial(Links, side, self._contract), len(places), order)

    def _routes(self) -> Shadowed[Routes]:
        problem, openings, demand = self._problem, self._contract.openings, self._problem.demand
        prices = answers = order = None
        if openings.warm:
            prices = np.append(
                openings.prices[problem.link_places], openings.node_prices[problem.node_places]
            )
            prices = prices[self._columns]
        if self._has_shadows:
            self._kept_for_a_round.append(answers := Answers(len(self._hops), len(self._columns)))
            traits = self._hops, demand.weight, demand.min_rate, demand.max_rate, demand.floored
            order = np.lexsort(np.broadcast_arrays(*traits))
        side = RouteSide(problem, self._hops, prices, self.down, answers)
        return Shadowed("route", partial(Routes, side, self._contract), len(self._hops), order)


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
