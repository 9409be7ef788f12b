"""A sparse matrix times a vector. On small networks the checks behind `@` take longer than the product."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from qnumdist.elementwise import Array

try:
    from scipy.sparse._sparsetools import csc_matvec, csr_matvec
except ImportError:  # These are not public, so SciPy may move them.
    csc_matvec = csr_matvec = None  # type: ignore[assignment]


def times(matrix: csr_array, vector: Array, entries: Array | None = None) -> Array:
    """The product. `entries`, if given, stand in for the values that the matrix stores."""
    rows, columns = matrix.shape
    entries = matrix.data if entries is None else entries
    if csr_matvec is None or not _is_plain(vector, columns) or len(entries) != len(matrix.data):
        return np.asarray(csr_array((entries, matrix.indices, matrix.indptr), matrix.shape) @ vector)
    sums = np.zeros(rows)
    csr_matvec(rows, columns, matrix.indptr, matrix.indices, entries, vector, sums)
    return sums


def transposed_times(matrix: csr_array, vector: Array) -> Array:
    rows, columns = matrix.shape
    if csc_matvec is None or not _is_plain(vector, rows):
        return np.asarray(matrix.T @ vector)
    sums = np.zeros(columns)
    csc_matvec(columns, rows, matrix.indptr, matrix.indices, matrix.data, vector, sums)
    return sums


def _is_plain(vector: Any, length: int) -> bool:
    """Whether it is safe to give this vector to SciPy's kernels, which check nothing themselves."""
    return type(vector) is np.ndarray and vector.shape == (length,) and vector.dtype.char == "d"
