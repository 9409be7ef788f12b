"""Says in words who holds the gap, and which limit forced the rates to be cut."""

import numpy as np

from qnumdist.network.names import listed
from qnumdist.problem.arrays import Problem
from qnumdist.problem.certificate import Certificate
from qnumdist.problem.cut import Limit
from qnumdist.problem.shares import Shares

_KINDS = ("route", "link", "node")
_MOST_NAMED = 5
_ENOUGH = 0.8  # No more are named once those named hold this much of the gap.
_LEAST = 1 / 3  # If those named hold less, the gap is called spread out.
_NEAR = 0.02  # A route is on its floor if it has less than this share of the allowed depth to spare.


def holders_in_words(held: Shares) -> str:
    """As in "83% of the gap is on routes '17' and '42', both on their floors"."""
    problem, certificate, period = held.problem, held.certificate, held.problem.period
    shares = np.concatenate([held.by_kind[kind] for kind in _KINDS])
    shares /= shares.sum()
    largest = np.argsort(-shares, kind="stable")[:_MOST_NAMED]
    largest = largest[: 1 + np.searchsorted(shares[largest].cumsum(), _ENOUGH)]
    spread_out = shares[largest].sum() < _LEAST
    named, phrases, start = largest[:1] if spread_out else largest, [], 0
    for kind, entries in zip(_KINDS, (period.routes, period.links, period.nodes), strict=True):
        places = [place - start for place in named.tolist() if start <= place < start + len(entries)]
        start += len(entries)
        if places:
            names = listed([repr(entries[place].id) for place in places], _MOST_NAMED)
            floors = _on_floors(problem, certificate, places) if kind == "route" else ""
            phrases.append(f"{kind}{'s' * (len(places) > 1)} {names}{floors}")
    percent, holders = 100 * shares[named].sum(), ", and on ".join(phrases)
    if spread_out:
        return f"the gap is spread widely, with at most {percent:.2g}% on {holders}"
    return f"{percent:.0f}% of the gap is on {holders}"


def limit_in_words(problem: Problem, limit: Limit) -> str:
    """As in "the floor of route '17'"."""
    period = problem.period
    if limit.key == "rate constant":
        return f"the rate constant of link {period.links[problem.link_places[limit.place]].id!r}"
    if limit.key == "capacity":
        return f"the capacity of node {period.nodes[problem.node_places[limit.place]].id!r}"
    return f"the {limit.key} of route {period.routes[problem.route_places[limit.place]].id!r}"


def _on_floors(problem: Problem, certificate: Certificate, places: list[int]) -> str:
    demand, depths = problem.demand, problem.loading(certificate.rates).depths
    rows = np.isin(problem.route_places, places)
    count = int(np.count_nonzero(rows & demand.floored & (depths >= (1 - _NEAR) * demand.max_depth)))
    if count == len(places):
        return {1: ", which is on its floor", 2: ", both on their floors"}.get(count, ", all on their floors")
    return {0: "", 1: ", one of them on its floor"}.get(count, f", {count} of them on their floors")
