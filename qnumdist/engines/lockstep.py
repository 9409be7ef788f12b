"""The lockstep engine: one agent object stands for all links, and one for all routes."""

import numpy as np

from qnumdist.engines.contract import Contract
from qnumdist.engines.factored import run_factored
from qnumdist.engines.observer import Observer
from qnumdist.engines.pair_ports import PairPorts, RoutePairPorts
from qnumdist.engines.snapshot import Snapshot
from qnumdist.engines.traffic import Traffic

_LINKS, _ROUTES = "link agent (for all links)", "route agent (for all routes)"


def run_lockstep(contract: Contract, observer: Observer) -> None:
    if contract.method.ports_only:
        run_factored(contract, observer)
        return
    problem, traffic = observer.stage.problem, Traffic()
    (route_count, link_count), pairs = problem.paths.shape, problem.paths.nnz
    links, routes = (
        contract.make(_LINKS, problem.rate_constants.copy(), problem.link_places),
        contract.make(_ROUTES, problem.demand, problem.route_places),
    )
    hops = np.diff(problem.paths.indptr).astype(np.intp)
    link_ports, route_ports = (
        PairPorts(problem.paths.indices.astype(np.intp), link_count),
        RoutePairPorts(hops),
    )
    bids = np.repeat(contract.opening(_ROUTES, routes, hops), hops, axis=1)
    if contract.openings.resumes(routes):
        prices = link_ports.to_all(contract.openings.prices[problem.link_places])
        bids = contract.mail(_ROUTES, routes.resume, route_ports, prices, pairs)

    def observe(waiting: bool) -> None:
        rates, worths = (
            contract.held(_ROUTES, routes, name, route_count) for name in ("rate", "fidelity_price")
        )
        prices = contract.held(_LINKS, links, "price", link_count)
        snapshot = Snapshot(
            rates, prices, worths, np.zeros(0), np.arange(route_count * waiting), link_count * waiting
        )
        observer.observe(snapshot, traffic)

    observe(waiting=True)
    while observer.status is None:
        quotes = contract.mail(_LINKS, links.update, link_ports, tuple(bids), pairs)
        bids = contract.mail(_ROUTES, routes.update, route_ports, tuple(quotes), pairs)
        contract.require_rate(_ROUTES, routes)
        traffic.messages += 2 * pairs
        traffic.numbers += quotes.size + bids.size
        observe(waiting=False)
