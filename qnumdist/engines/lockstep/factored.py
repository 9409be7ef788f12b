"""Lockstep at its fastest: on a perfect network, the built-in messages need no value per crossing."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from qnumdist.elementwise import ARRAYS, Array, Value
from qnumdist.engines.agents.contract import Contract
from qnumdist.engines.lockstep.rule_check import checked_rule
from qnumdist.engines.snapshot import Snapshot
from qnumdist.engines.traffic import Traffic
from qnumdist.measures.measure import Terms, log_terms
from qnumdist.network.scenario import Scenario, own_measures
from qnumdist.problem.arrays import Problem, problem_of
from qnumdist.problem.copies import MOST_COPIES, suits_copies
from qnumdist.problem.responses import LastResponses
from qnumdist.problem.subproblem import Demand


class _Bundle(NamedTuple):
    """The value between link j and route i is `link[j] * route[i]`. Every message has this form."""

    link: Value
    route: Value


class _Ports:
    maths = ARRAYS

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def ask_for_receipts(self, asking: Value = True) -> None:
        """Every message arrives within the round."""

    def has_receipts(self) -> bool:
        return True


class _LinkPorts(_Ports):
    def total(self, bundle: _Bundle) -> Value:
        return bundle.link * self._problem.over_routes(bundle.route)

    reading = total

    def to_all(self, value: Array) -> _Bundle:
        return _Bundle(value, 1.0)

    def scaled(self, bundle: _Bundle, factor: Array) -> _Bundle:
        return _Bundle(bundle.link * factor, bundle.route)


class _RoutePorts(_Ports):
    def __init__(self, problem: Problem, respond: LastResponses) -> None:
        super().__init__(problem)
        self._respond = respond

    def total(self, bundle: _Bundle) -> Value:
        return bundle.route * self._problem.over_links(bundle.link)

    def to_all(self, value: Array) -> _Bundle:
        return _Bundle(1.0, value)

    def scaled(self, bundle: _Bundle, factor: Array) -> _Bundle:
        return _Bundle(bundle.link, bundle.route * factor)

    def best_response(self, demand: Demand, quotes: _Bundle, guess: Array, asking: Value = True) -> Array:
        return self._respond.fidelity_prices(self._problem, quotes.link, quotes.route)

    def log_terms(self, demand: Demand, depth: Value) -> Terms:
        return log_terms(demand.measure, depth, ARRAYS)


def play_factored(scenario: Scenario, contract: Contract) -> Iterator[Snapshot]:
    problem = problem_of(scenario)
    # A user's code might fail in the rounds after a run has diverged, so it is never played ahead.
    plays_ahead = suits_copies(problem) and contract.method.own_code is None and not own_measures(scenario)
    ahead = MOST_COPIES if plays_ahead else 1
    links = contract.make("link", problem.rate_constants, problem.link_places, check=checked_rule)
    routes = contract.make("route", problem.demand, problem.route_places)
    respond = LastResponses(ahead)
    link_ports, route_ports = _LinkPorts(problem), _RoutePorts(problem, respond)
    bids = tuple(map(route_ports.to_all, routes.opening(np.diff(problem.paths.indptr))))
    if contract.openings.resumes(routes):
        bids = routes.resume(route_ports, link_ports.to_all(contract.openings.prices[problem.link_places]))

    nobody, no_nodes = np.arange(0), np.zeros(0)
    route_count, link_count = problem.paths.shape
    rates, prices = (
        np.full(route_count, contract.held("route", routes, "rate", route_count)),
        np.full(link_count, contract.held("link", links, "price", link_count)),
    )
    yield Snapshot(
        problem, Traffic(), rates, prices, routes.fidelity_price, no_nodes, np.arange(route_count), link_count
    )
    for rounds in count(1):
        quotes = links.update(link_ports, bids)
        bids = routes.update(route_ports, quotes)
        sent = rounds * problem.paths.nnz
        traffic = Traffic(messages=2 * sent, numbers=(len(quotes) + len(bids)) * sent)
        held = np.asarray(routes.rate), np.array(links.price), routes.fidelity_price
        yield Snapshot(problem, traffic, *held, no_nodes, nobody, 0, respond, ahead)
