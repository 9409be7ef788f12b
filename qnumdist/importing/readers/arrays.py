"""Matrices of numbers, and NumPy's .npy files."""

import io
import math
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray
from scipy.sparse import coo_array

from qnumdist.errors import InputError
from qnumdist.importing.account import read_all_rows
from qnumdist.importing.network import Network, require_edge_count
from qnumdist.importing.readers.edge_list import read_edge_list
from qnumdist.importing.readers.matrix import from_entries, heading_in

Matrix = NDArray[Any] | coo_array


def read_npy(data: bytes) -> Network:
    """Read a .npy file. Its declared shape is checked against its size before anything is allocated."""
    file = io.BytesIO(data)
    try:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        )
        shape, by_column, kind = read_header(file)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError, MemoryError) as error:
        raise InputError(f"it is not a valid .npy file ({str(error)[:100]}); save it again") from None
    if kind.kind not in "biuf":
        held = "pickled objects, which are never loaded" if kind.hasobject else f"values of type {kind}"
        raise InputError(f"it holds {held}; save a plain matrix of numbers")
    if len(shape) != 2 or min(shape) < 1:
        raise InputError(f"its array has shape {shape}; give a square matrix")
    if math.prod(shape) * kind.itemsize > len(data) - file.tell():
        raise InputError(f"it declares shape {shape}, but holds fewer values; get a whole copy")
    values = np.frombuffer(data, kind, math.prod(shape), file.tell())
    network = from_array(values.reshape(shape, order="F" if by_column else "C"), 0)
    more = len(data) > file.tell() + values.nbytes
    return network.noting("what follows its first array is not used") if more else network


def from_array(matrix: Matrix, first: int, title: str = "") -> Network:
    """Nodes are numbered from `first`. Two columns of whole numbers, and perhaps a third, list edges."""
    rows, columns = matrix.shape
    if isinstance(matrix, np.ndarray) and is_edge_list(matrix):
        require_edge_count(rows)
        lines = [
            (line, [int(one), int(other), *rest])
            for line, (one, other, *rest) in enumerate(matrix.tolist(), 1)
        ]
        return read_all_rows(lambda: read_edge_list(lines, ",", heading_in(title)), lines, ",")
    if rows != columns:
        raise InputError(
            f"its matrix is {rows} × {columns}; give a square one, or rows of two nodes and a length"
        )
    return from_entries(entries_of(matrix), range(first, first + rows), title)


def is_edge_list(matrix: NDArray[Any]) -> bool:
    rows, columns = matrix.shape
    ends = matrix[:, :2]
    if columns not in (2, 3) or not np.all(np.isfinite(ends) & (ends == np.trunc(ends))):
        return False
    return rows != columns or (bool(np.any(matrix.diagonal() > 0)) and not np.array_equal(matrix, matrix.T))


def entries_of(matrix: Matrix) -> dict[tuple[int, int], float]:
    """The entries by row and column, without 0, −1, NaN and infinity, which mean no link."""
    values = matrix if isinstance(matrix, np.ndarray) else matrix.data
    present = (values != 0) & np.isfinite(values) & (values != -1 if values.dtype.kind in "if" else True)
    require_edge_count(int(np.count_nonzero(present)) // 2)
    rows, columns = (
        np.nonzero(present) if isinstance(matrix, np.ndarray) else (matrix.row[present], matrix.col[present])
    )
    kept = values[present]
    # Converting through text keeps a float32 of 20.1 from becoming 20.100000381.
    numbers = (kept.astype(str) if kept.dtype.kind == "f" and kept.itemsize < 8 else kept).astype(float)
    return dict(sorted(zip(zip(rows.tolist(), columns.tolist(), strict=True), numbers.tolist(), strict=True)))
