"""A preconditioner for Newton's equations: the diagonal, and the few terms that binding limits make stiff.

With Z for the k rows of those terms and K for their stiffness, Woodbury's identity inverts
diag(own) + ZᵀKZ through the k × k matrix K⁻¹ + Z diag(1/own) Zᵀ.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from qnumdist.elementwise import Array, Indices
from qnumdist.problem.resources import Resources
from qnumdist.reference.hessian import Hessian, Solver
from qnumdist.reference.stiff_system import stiff_solver

_STIFF = 10.0  # A term goes into the preconditioner if it may be this many times the diagonal.
# The preconditioner is built again when over `_STRAYS` terms that it lacks are `_TOO_STIFF`, or when a
# route's part in it has changed by the factor `_DRIFT`.
_TOO_STIFF, _STRAYS, _DRIFT = 100.0, 4, 2.0


class Preconditioner:
    """Z diag(1/own) Zᵀ costs as much as many iterations, so it is kept until the point has moved too far."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._chosen: Indices = np.arange(0)

    def forget(self) -> None:
        self._chosen = np.arange(0)

    def solver(self, hessian: Hessian) -> Solver | None:
        """A function that applies the preconditioner, or None if a direct solve in link space is better."""
        resources, point = self._resources, hessian.point
        stiffness = np.append(hessian.stiffness, hessian.barrier_weights[resources.links :])
        reach = point.rates * np.sqrt(hessian.mobility)
        largest = reach.max() or 1.0  # Keeps the squares within range.
        norms = np.sqrt(resources.over_routes((reach / largest) ** 2)) * (largest / point.room)
        scores = stiffness * (resources.terms @ norms) ** 2
        if not (chosen := np.flatnonzero(scores > _STIFF)).size:
            return hessian.plain
        if len(chosen) > len(norms):
            return None
        if not self._still_serves(scores, reach, point.room):
            self._chosen, self._reach, self._room = chosen, reach, point.room
            self._terms = resources.terms[chosen]
            self._terms.data /= point.room[self._terms.indices]
            self._columns = self._terms.T
            self._gram = resources.gram(csr_array(self._columns), reach)
        stiffness[len(reach) :] *= (self._room / point.room)[resources.links :] ** 2
        if self._gram is None or not (
            inner := stiff_solver(self._gram, stiffness[self._chosen], self._likeness)
        ):
            return None
        reach, root, terms, columns = self._reach, self._reach / point.rates, self._terms, self._columns

        def solve(residual: Array) -> Array:
            scaled = root * residual
            pulls = inner(terms @ resources.over_routes(reach * scaled))
            return root * (scaled - reach * resources.along_routes(columns @ pulls))

        return solve

    def _likeness(self) -> Any:
        """Z diag(1/own) Zᵀ as it would be if no route crossed two links."""
        return self._terms @ diags_array(self._resources.over_routes(self._reach**2)) @ self._columns

    def _still_serves(self, scores: Array, reach: Array, room: Array) -> bool:
        if not self._chosen.size or np.count_nonzero(np.delete(scores, self._chosen) > _TOO_STIFF) > _STRAYS:
            return False
        if np.any(reach > _DRIFT * self._reach) or np.any(self._reach > _DRIFT * reach):
            return False
        # A row that is out by a share δ leaves δ² of its stiffness behind. A node's row only changes in size.
        links = self._resources.links
        turn = abs(room[:links] / self._room[:links] - 1).max()
        return bool(turn**2 * scores[: len(reach)].max() < _TOO_STIFF)
