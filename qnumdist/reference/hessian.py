"""Solves Newton's equations without a routes × routes matrix.

Minus the Hessian is diag(own) + PᵀBP, with B = diag(M) + A diag(stiffness) Aᵀ. P takes a step in y to the
share that it uses of each link's room. A node counts as one more link, which adds no depth.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack

from qnumdist.elementwise import Array, Indices, dot
from qnumdist.problem.resources import DENSE_ROWS, Resources
from qnumdist.reference.point import Point

Solver = Callable[[Array], Array]


@dataclass(frozen=True)
class Direction:
    step: Array
    change: Array
    """The share of each link's and node's room that it uses."""
    deepening: Array
    """The depth that it adds to each route."""


@dataclass(frozen=True)
class Hessian:
    resources: Resources
    point: Point
    own: Array
    """The diagonal: x∘q, which at the optimum is the weight, plus the curvature of a rate bound's barrier."""
    barrier_weights: Array
    stiffness: Array
    """−G″, plus the curvature of the floor's barrier."""
    pinned: Indices

    @cached_property
    def mobility(self) -> Array:
        """The inverse of the diagonal. It is 0 for a route whose bounds leave it only one rate."""
        mobility = 1 / self.own
        mobility[self.pinned] = 0
        return mobility

    def change(self, step: Array) -> Array:
        return self.resources.over_routes(self.point.rates * step) / self.point.room

    def charge(self, values: Array) -> Array:
        """The product with Pᵀ, where `change` is the product with P."""
        return self.point.rates * self.resources.along_routes(values / self.point.room)

    def direction(self, step: Array) -> Direction:
        change = self.change(step)
        return Direction(step, change, self.resources.problem.over_links(change[: self.resources.links]))

    def times(self, along: Direction) -> Array:
        coupled = self.barrier_weights * along.change
        coupled[: self.resources.links] += self.resources.problem.over_routes(
            self.stiffness * along.deepening
        )
        return self.own * along.step + self.charge(coupled)

    def solve_iteratively(
        self, gradient: Array, precondition: Solver, accuracy: float, error: float, products: int
    ) -> Direction | None:
        """Conjugate gradients, to a relative `accuracy` and an `error` in utility; None after `products`.

        Written out because SciPy's costs more to import than a small problem does to solve, and because
        it does not measure the residual in the preconditioner's norm, which is the one that bounds the gap.
        """
        step, deepening, residual = np.zeros_like(gradient), np.zeros_like(gradient), gradient.copy()
        change = np.zeros_like(self.barrier_weights)
        heading = precondition(residual)
        size = dot(residual, heading)
        goal = max(min(accuracy**2 * size, error), 1e-20 * size)
        for _ in range(products):
            if not size > goal:
                return Direction(step, change, deepening) if size >= -goal else None
            image = self.times(along := self.direction(heading))
            if not (curvature := dot(heading, image)) > 0:
                return Direction(step, change, deepening) if step.any() else along
            length = size / curvature
            step += length * heading
            change += length * along.change
            deepening += length * along.deepening
            residual -= length * image
            scaled = precondition(residual)
            size, previous = dot(residual, scaled), size
            heading = scaled + size / previous * heading
        return None

    def solve_directly(self, gradient: Array, pull: Array) -> Direction:
        """The step for the right-hand side `gradient` − Pᵀ `pull`, by Woodbury's identity in link space.

        `pull` is kept apart because near a floor it is large while the step is tiny.
        """
        bracket, solve = self._factorise()
        change = solve(bracket @ self.change(gradient * self.mobility) + pull)
        return self.direction((gradient - self.charge(change)) * self.mobility)

    def affordable_products(self) -> int:
        """How many products with the Hessian take about as long as one direct solve."""
        paths = self.resources.problem.paths
        return int(min(50 + len(self.barrier_weights) ** 3 / (40 * paths.nnz + 5e5), 20_000))

    def plain(self, residual: Array) -> Array:
        """The preconditioner that is just the diagonal."""
        return residual * self.mobility

    def _factorise(self) -> tuple[csr_array, Solver]:
        from scipy.linalg import lu_factor, lu_solve
        from scipy.sparse.linalg import splu

        shares = csr_array(vstack([paths for _, paths in self.resources.blocks]), copy=True)
        reach = np.repeat(self.point.rates * np.sqrt(self.mobility), np.diff(shares.indptr))
        shares.data = reach / self.point.room[shares.indices]
        routes = self.resources.terms[: len(self.own)]
        response = shares.T @ shares
        bracket = csr_array(
            diags_array(self.barrier_weights) + routes.T @ (diags_array(self.stiffness) @ routes)
        )
        # Dividing by M on one side and multiplying on the other makes every entry free of units.
        scale = self.barrier_weights
        left, right = diags_array(1 / scale) @ bracket, response @ diags_array(scale)
        if len(scale) > DENSE_ROWS:
            sparse = splu((eye_array(len(scale)) + left @ right).tocsc())
            return bracket, lambda rhs: scale * sparse.solve(rhs / scale)
        matrix = left.toarray() @ right.toarray()
        matrix[np.diag_indices(len(scale))] += 1
        dense = lu_factor(matrix, overwrite_a=True, check_finite=False)
        return bracket, lambda rhs: scale * lu_solve(dense, rhs / scale, check_finite=False)
