"""The rates and prices that agents held, round by round: a sample of them, or all."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qnumdist.elementwise import Array, Indices
from qnumdist.network.scenario import Scenario
from qnumdist.problem.arrays import Problem
from qnumdist.problem.certificate import Certificate

SAMPLE_SIZE = 20


class History:
    def __init__(self, scenario: Scenario, opening: Problem, everything: bool) -> None:
        routes, links = np.arange(len(scenario.routes)), np.arange(len(scenario.links))
        if not everything:
            routes, links = _sample(routes), _sample(links if scenario.events else opening.link_places)
        self._rates, self._fidelity_prices = (
            _Curves(scenario.routes, routes),
            _Curves(scenario.routes, routes),
        )
        self._prices = _Curves(scenario.links, links)

    def add(self, problem: Problem, rates: Array, certificate: Certificate) -> None:
        self._rates.add(problem.route_places, rates)
        self._prices.add(problem.link_places, certificate.prices)
        self._fidelity_prices.add(problem.route_places, certificate.fidelity_prices)

    def tables(self, rounds: int) -> dict[str, Any]:
        return {
            "rate_history": self._rates.table(rounds),
            "price_history": self._prices.table(rounds),
            "fidelity_price_history": self._fidelity_prices.table(rounds),
        }


class _Curves:
    """One number of each of the `chosen` routes or links. It is 0 while a problem leaves that one out."""

    def __init__(self, entries: Sequence[Any], chosen: Indices) -> None:
        self._entries, self._chosen = entries, chosen
        self._places: Indices | None = None
        self._rounds: list[tuple[Indices, Array]] = []

    def add(self, places: Indices, values: Array) -> None:
        """`places` says where each value stands in the scenario."""
        if places is not self._places:
            rows = np.full(len(self._entries), -1)
            rows[places] = np.arange(len(places))
            self._places, self._columns = places, np.flatnonzero(rows[self._chosen] >= 0)
            self._rows = rows[self._chosen[self._columns]]
        self._rounds.append((self._columns, values.take(self._rows)))

    def table(self, rounds: int) -> dict[str, Array]:
        table = np.zeros((rounds, len(self._chosen)))
        for row, (columns, values) in zip(table, self._rounds, strict=False):
            row[columns] = values
        return dict(
            zip((str(self._entries[place].id) for place in self._chosen.tolist()), table.T, strict=True)
        )


def _sample(places: Indices) -> Indices:
    if len(places) <= SAMPLE_SIZE:
        return places
    return places.take(np.linspace(0, len(places) - 1, SAMPLE_SIZE).astype(np.intp))
