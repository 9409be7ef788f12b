"""The rates and prices that agents held, round by round: a sample of them, or all."""

from typing import Any

import numpy as np

from qnumdist.elementwise import Array, Indices
from qnumdist.network.scenario import Scenario
from qnumdist.problem.allocation import spread
from qnumdist.problem.arrays import Problem
from qnumdist.problem.certificate import Certificate

SAMPLE_SIZE = 20


class History:
    def __init__(self, scenario: Scenario, opening: Problem, everything: bool) -> None:
        self._scenario = scenario
        self._routes, self._links = np.arange(len(scenario.routes)), np.arange(len(scenario.links))
        if not everything:
            self._routes = _sample(self._routes)
            self._links = _sample(self._links if scenario.events else opening.link_places)
        self._rounds: list[tuple[Array, Array, Array]] = []

    def add(self, problem: Problem, rates: Array, certificate: Certificate) -> None:
        routes = problem.route_places, len(self._scenario.routes)
        self._rounds.append(
            (
                spread(rates, *routes)[self._routes],
                spread(certificate.prices, problem.link_places, len(self._scenario.links))[self._links],
                spread(certificate.fidelity_prices, *routes)[self._routes],
            )
        )

    def tables(self, rounds: int) -> dict[str, Any]:
        route_ids = [str(self._scenario.routes[place].id) for place in self._routes.tolist()]
        link_ids = [str(self._scenario.links[place].id) for place in self._links.tolist()]
        named = {"rate_history": route_ids, "price_history": link_ids, "fidelity_price_history": route_ids}
        return {
            name: dict(zip(ids, np.array(rows).T, strict=True))
            for (name, ids), rows in zip(named.items(), zip(*self._rounds[:rounds], strict=True), strict=True)
        }


def _sample(places: Indices) -> Indices:
    if len(places) <= SAMPLE_SIZE:
        return places
    return places.take(np.linspace(0, len(places) - 1, SAMPLE_SIZE).astype(np.intp))
