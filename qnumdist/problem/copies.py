"""Certifies several rounds of a small network at once, as one network of unconnected copies.

On a few hundred routes, calling NumPy costs more than the arithmetic. Each certificate is, to the last bit,
the one that `certify` gives.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from qnumdist.elementwise import ARRAYS, Array
from qnumdist.measures.measure import value_at_depth
from qnumdist.problem.arrays import Loading, Problem, part_of
from qnumdist.problem.certificate import Certificate, assembled, bound_parts, certify, rounded_up, utilities
from qnumdist.problem.cut import Cut, cut_to_feasible
from qnumdist.problem.responses import SERIES_CROSSINGS, LastResponses, Responses

MOST_COPIES = 16

Held = tuple[Array, Array, Array]
"""The rates, prices and fidelity prices of one round."""


def suits_copies(problem: Problem) -> bool:
    return (
        0 < problem.paths.nnz < SERIES_CROSSINGS
        and not problem.demand.bounded
        and not problem.capacities.size
    )


class Copies:
    def __init__(self, problem: Problem, respond: LastResponses) -> None:
        self._problem, self._respond = problem, respond
        self._by_count: dict[int, Problem] = {}

    def certify(self, rounds: Sequence[Held]) -> list[Certificate]:
        """More than one round, up to `MOST_COPIES`, only for a problem that `suits_copies`."""
        problem, count = self._problem, len(rounds)
        if count == 1:
            return [certify(problem, *rounds[0], None, self._respond)]
        if count not in self._by_count:
            self._by_count[count] = _repeated(problem, count)
        copies, no_nodes = self._by_count[count], np.zeros(0)
        rates, prices, fidelity_prices = map(np.concatenate, zip(*rounds, strict=True))
        with np.errstate(all="ignore"):
            cuts = self._cuts(copies, rates, rounds)
            values = value_at_depth(
                copies.demand.measure, np.concatenate([cut.depths for cut in cuts]), ARRAYS
            )
            kept = np.concatenate([cut.rates for cut in cuts])
            totals = utilities(copies, kept, values).reshape(count, -1).sum(axis=1).tolist()
            parts, _ = bound_parts(copies, prices, fidelity_prices, None, self._responses)
            bounds = rounded_up(problem, np.hstack([part.reshape(count, -1) for part in parts])).tolist()
            held = ((*each, no_nodes) for each in rounds)
            rows = zip(held, cuts, values.reshape(count, -1), totals, bounds, strict=True)
            return [assembled(problem, *row) for row in rows]

    def _cuts(self, copies: Problem, rates: Array, rounds: Sequence[Held]) -> list[Cut]:
        """Only a round whose rates are infeasible is looked at by itself."""
        problem, loading = self._problem, copies.loading(rates)
        usages, depths = (each.reshape(len(rounds), -1) for each in (loading.usage, loading.depths))
        feasible = (depths <= problem.demand.max_depth).all(axis=1)
        return [
            Cut(own, depth, depth, 0.0)
            if fits
            else cut_to_feasible(problem, own, Loading(own, usage, problem.capacities, depth))
            for (own, _, _), usage, depth, fits in zip(rounds, usages, depths, feasible, strict=True)
        ]

    def _responses(self, copies: Problem, odds: Array, quoted: Array) -> Iterator[Responses]:
        """They are found round by round, since the routes have mostly answered the same questions already."""
        routes, links = self._problem.paths.shape
        questions = zip(odds.reshape(-1, links), quoted.reshape(-1, routes), strict=True)
        answers = [self._respond.fidelity_prices(self._problem, *question) for question in questions]
        (block,) = copies.blocks
        yield Responses(block, odds, quoted, np.concatenate(answers))


def _repeated(problem: Problem, count: int) -> Problem:
    """Only what the certificate reads is repeated. Each row keeps its order, and so its sums."""
    paths, (routes, links) = problem.paths, problem.paths.shape
    columns = (paths.indices + links * np.arange(count)[:, np.newaxis]).ravel()
    starts = np.append(0, np.tile(np.diff(paths.indptr), count).cumsum())
    return replace(
        problem,
        paths=csr_array((np.ones(len(columns)), columns, starts), (count * routes, count * links)),
        rate_constants=np.tile(problem.rate_constants, count),
        demand=part_of(problem.demand, np.tile(np.arange(routes), count)),
    )
