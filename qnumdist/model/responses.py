"""The route subproblem for all routes at once, when link j quotes route i the price ν = odds_j × μ_i."""

from functools import partial

import numpy as np

from qnumdist.model.elementwise import ARRAYS, Array
from qnumdist.model.problem import Block, Problem
from qnumdist.model.subproblem import fidelity_price


def best_responses(problem: Problem, odds: Array, quoted: Array) -> Array:
    """Every route's new fidelity price, given the old ones in `quoted`."""
    total = quoted * problem.over_links(odds)
    # At the old prices, where the search starts, depths are sums over links and cost almost nothing.
    depth = problem.over_links(np.log1p(odds))
    slope = quoted * problem.over_links(odds / (1 + odds))
    responses = np.empty_like(quoted)
    for block in problem.blocks:
        rows = block.routes
        depth_at = partial(_depth_at, block, odds[block.links], quoted[rows])
        start = quoted[rows], depth[rows], slope[rows]
        responses[rows] = fidelity_price(block.demand, depth_at, total[rows], start, ARRAYS)
    return responses


def _depth_at(block: Block, odds: Array, quoted: Array, trial: Array) -> tuple[Array, Array]:
    chosen = np.repeat(quoted * trial, block.hops)
    chosen *= odds
    depth = np.add.reduceat(np.log1p(chosen), block.starts)
    chosen += 1
    np.divide(odds, chosen, out=chosen)
    return depth, quoted * np.add.reduceat(chosen, block.starts)
