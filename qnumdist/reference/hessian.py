"""Solves Newton's equations without a routes × routes matrix.

Minus the Hessian is diag(spend) + PᵀBP, where P = SAX takes a step in y to the change in each link's
depth, and B = diag(M) + A diag(stiffness) Aᵀ is links × links.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from qnumdist.elementwise import Array, dot
from qnumdist.problem.arrays import Problem
from qnumdist.reference.point import Point

# Past this many links a dense factorisation takes too much time and memory.
_DENSE_LINKS = 5000
Direction = tuple[Array, Array]
"""A step in y, and the depth that it adds to each route."""


@dataclass(frozen=True)
class Hessian:
    problem: Problem
    point: Point
    spend: Array
    """x∘q, which at the optimum is the weight."""
    barrier_weights: Array
    stiffness: Array
    """−G″, plus the curvature of the floor's barrier."""

    def link_change(self, step: Array) -> Array:
        return self.problem.over_routes(self.point.rates * step) / self.point.headroom

    def charge(self, link_values: Array) -> Array:
        return self.point.rates * self.problem.over_links(link_values / self.point.headroom)

    def times(self, step: Array) -> tuple[Array, Array]:
        """The product and, found on the way, the depth that the step adds to each route."""
        change = self.link_change(step)
        closing = self.problem.over_links(change)
        coupled = self.problem.over_routes(self.stiffness * closing)
        return self.spend * step + self.charge(self.barrier_weights * change + coupled), closing

    def solve_iteratively(self, gradient: Array, accuracy: float) -> Direction | None:
        """Conjugate gradients, preconditioned by the diagonal term; None if they take too long.

        Written out because SciPy's costs more to import than a small problem does to solve, and because
        it does not measure the residual in the preconditioner's norm, which is the one that bounds the gap.
        """
        step, closing, residual = np.zeros_like(gradient), np.zeros_like(gradient), gradient.copy()
        direction = residual / self.spend
        size = dot(residual, direction)
        goal = accuracy**2 * size
        for _ in range(self._affordable_products()):
            if size <= goal:
                return step, closing
            image, deepening = self.times(direction)
            if not (curvature := dot(direction, image)) > 0:
                return (step, closing) if step.any() else (direction, deepening)
            step += size / curvature * direction
            closing += size / curvature * deepening
            residual -= size / curvature * image
            scaled = residual / self.spend
            size, previous = dot(residual, scaled), size
            direction = scaled + size / previous * direction
        return None

    def solve_directly(self, gradient: Array, pull: Array) -> Direction:
        """The step for the right-hand side `gradient` − Pᵀ A `pull`, by Woodbury's identity in link space.

        `pull` is kept apart because near a floor it is large while the step is tiny.
        """
        bracket, solve = self._factorise()
        change = solve(bracket @ self.link_change(gradient / self.spend) + self.problem.over_routes(pull))
        step = (gradient - self.charge(change)) / self.spend
        return step, self.problem.over_links(self.link_change(step))

    def _affordable_products(self) -> int:
        """About as many as take the time of one direct solve."""
        paths = self.problem.paths
        return int(min(50 + paths.shape[1] ** 3 / (40 * paths.nnz + 5e5), 20_000))

    def _factorise(self) -> tuple["csr_array", Callable[[Array], Array]]:
        from scipy.linalg import lu_factor, lu_solve
        from scipy.sparse.linalg import splu

        paths = self.problem.paths
        hops = np.diff(paths.indptr)

        def like_paths(data: Array) -> "csr_array":
            return csr_array((data, paths.indices, paths.indptr), shape=paths.shape)

        shares = like_paths(
            np.repeat(self.point.rates / np.sqrt(self.spend), hops) / self.point.headroom[paths.indices]
        )
        response = shares.T @ shares
        bracket = csr_array(
            diags_array(self.barrier_weights) + paths.T @ like_paths(np.repeat(self.stiffness, hops))
        )
        # Dividing by M on one side and multiplying on the other makes every entry free of units.
        scale = self.barrier_weights
        left, right = diags_array(1 / scale) @ bracket, response @ diags_array(scale)
        if len(scale) > _DENSE_LINKS:
            sparse = splu((eye_array(len(scale)) + left @ right).tocsc())
            return bracket, lambda rhs: scale * sparse.solve(rhs / scale)
        matrix = left.toarray() @ right.toarray()
        matrix[np.diag_indices(len(scale))] += 1
        dense = lu_factor(matrix, overwrite_a=True, check_finite=False)
        return bracket, lambda rhs: scale * lu_solve(dense, rhs / scale, check_finite=False)
