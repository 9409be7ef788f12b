"""What an engine tells the observer at the end of a round. Nothing goes the other way."""

from typing import NamedTuple

from qnumdist.elementwise import Array, Indices
from qnumdist.engines.traffic import Traffic
from qnumdist.problem.arrays import Problem
from qnumdist.problem.responses import LastResponses


class Snapshot(NamedTuple):
    """What the agents hold, in the order of `problem`, with NaN for what one does not hold."""

    problem: Problem
    """The network as it is in this round. It is the same object until an event changes it."""
    traffic: Traffic
    rates: Array
    prices: Array
    fidelity_prices: Array
    node_prices: Array
    waiting_routes: Indices
    """The routes that have yet to act."""
    waiting_links: int
    """How many links and nodes have yet to act."""
    responses: LastResponses | None = None
    """Subproblems that the routes and the certificate both solve, so that each is solved once."""
    ahead: int = 1
    """How many rounds the observer may take before it judges them, since playing too far does no harm."""
