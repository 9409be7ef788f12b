"""Solves the preconditioner's k × k system, K⁻¹ + Z diag(1/own) Zᵀ, in the way that suits its size."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import diags_array

from qnumdist.elementwise import Array
from qnumdist.problem.resources import DENSE_ROWS
from qnumdist.reference.hessian import Solver

_SPARSE_ROWS, _ITERATED_ROWS = 300, 2000
_MOST_PRODUCTS = 120


def stiff_solver(gram: Any, stiffness: Array, likeness: Callable[[], Any]) -> Solver | None:
    """`likeness` makes a sparser stand-in for `gram`. None if rounding has made the matrix indefinite."""
    from scipy.linalg.lapack import dpotrf, dpotrs

    # Tied limits make the matrix singular but for 1/K, which must not be lost to rounding.
    softness = 1 / np.maximum(stiffness, 1e-300) + 1e-14 * gram.diagonal()
    size, dense = len(softness), type(gram) is np.ndarray
    if not dense and size > _SPARSE_ROWS and (gram.nnz < 0.02 * size**2 or size > DENSE_ROWS):
        matrix = gram + diags_array(softness)
        if size <= _ITERATED_ROWS:
            return _factorised(matrix)
        # The answer is later subtracted from a nearly equal vector, so stiffer terms need more digits.
        accuracy = max(1e-3 * float((softness / matrix.diagonal()).min()), 1e-15)
        return _iterated(matrix, _factorised(likeness() + diags_array(softness)), accuracy)
    matrix = gram.copy() if dense else gram.toarray()
    matrix[np.diag_indices(size)] += softness
    factor, failed = dpotrf(matrix.T, overwrite_a=True, clean=False)
    return None if failed else lambda values: dpotrs(factor, values)[0]


def _factorised(matrix: Any) -> Solver:
    from scipy.sparse.linalg import splu

    solve: Solver = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve
    return solve


def _iterated(matrix: Any, precondition: Solver, accuracy: float) -> Solver:
    """Solve by conjugate gradients, as factors can fill in on a star. If that is slow, factorise."""
    from scipy.sparse.linalg import LinearOperator, cg

    operator = LinearOperator(matrix.shape, precondition, dtype=float)
    factors = cache(lambda: _factorised(matrix))

    def solve(values: Array) -> Array:
        if not factors.cache_info().currsize:
            answer, failed = cg(matrix, values, rtol=accuracy, maxiter=_MOST_PRODUCTS, M=operator)
            if not failed:
                return np.asarray(answer)
        return factors()(values)

    return solve
