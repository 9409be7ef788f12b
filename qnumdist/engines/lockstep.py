"""The protocol on a perfect network, with one agent object standing for all links and one for all routes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qnumdist.algorithms.step_rule import for_arrays
from qnumdist.elementwise import ARRAYS, Array, Value
from qnumdist.engines.observer import Observer, Snapshot, Traffic
from qnumdist.engines.options import Options
from qnumdist.problem.arrays import Problem
from qnumdist.problem.responses import responses
from qnumdist.problem.subproblem import Demand


class _Bundle(NamedTuple):
    """The value between link j and route i is `link[j] * route[i]`. Every message has this form."""

    link: Value
    route: Value


class _LinkPorts:
    maths = ARRAYS

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def total(self, bundle: _Bundle) -> Value:
        return bundle.link * self._problem.over_routes(bundle.route)

    reading = total

    def to_all(self, value: Array) -> _Bundle:
        return _Bundle(value, 1.0)

    def scaled(self, bundle: _Bundle, factor: Array) -> _Bundle:
        return _Bundle(bundle.link * factor, bundle.route)


class _RoutePorts:
    maths = ARRAYS

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def total(self, bundle: _Bundle) -> Value:
        return bundle.route * self._problem.over_links(bundle.link)

    def to_all(self, value: Array) -> _Bundle:
        return _Bundle(1.0, value)

    def scaled(self, bundle: _Bundle, factor: Array) -> _Bundle:
        return _Bundle(bundle.link, bundle.route * factor)

    def best_response(self, demand: Demand, quotes: _Bundle, guess: Array) -> Array:
        blocks = responses(self._problem, quotes.link, quotes.route)
        return np.concatenate([block.fidelity_prices() for block in blocks])

    def ask_for_receipts(self) -> None:
        """Every message arrives within the round."""

    def has_receipts(self) -> bool:
        return True


def run_lockstep(options: Options, observer: Observer) -> None:
    problem, method = observer.stage.problem, options.method
    if method.rule is not None:
        method = replace(method, rule=for_arrays(method.rule))
    links, routes = method.link(problem.rate_constants), method.route(problem.demand)
    link_ports, route_ports = _LinkPorts(problem), _RoutePorts(problem)
    first, second = routes.opening(np.diff(problem.paths.indptr))
    mail = route_ports.to_all(first), route_ports.to_all(second)

    traffic, nobody = Traffic(), np.arange(0)
    route_count, link_count = problem.paths.shape
    blank = np.empty(route_count), np.empty(link_count)
    observer.observe(Snapshot(*blank, second, np.arange(route_count), np.arange(link_count)), traffic)
    while observer.status is None:
        mail = routes.update(route_ports, links.update(link_ports, mail))
        traffic.messages += 2 * problem.paths.nnz
        rates, prices = np.asarray(routes.rate), np.array(links.price)
        observer.observe(Snapshot(rates, prices, routes.fidelity_price, nobody, nobody), traffic)
