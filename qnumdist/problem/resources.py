"""The links and then the nodes with a capacity, as the columns of one matrix with a row per route."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from qnumdist.elementwise import Array
from qnumdist.problem.arrays import Problem

DENSE_ROWS = 5000  # Past this many rows a dense square matrix takes too much time and memory.
_PIECE_ENTRIES = 2_000_000
_DENSE_SPEEDUP = 100  # A multiplication is this many times quicker in a dense product than in a sparse one.


class Resources:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.links, self.nodes = problem, len(problem.rate_constants), len(problem.capacities)

    def over_routes(self, values: Array) -> Array:
        sums = self.problem.over_routes(values)
        return np.append(sums, self.problem.node_loads(values)) if self.nodes else sums

    def along_routes(self, values: Array) -> Array:
        return self.problem.route_prices(values[: self.links], values[self.links :])

    @cached_property
    def blocks(self) -> list[tuple[slice, csr_array]]:
        """The matrix, in runs of consecutive routes."""
        problem = self.problem
        if not self.nodes:
            return [(block.routes, block.paths) for block in problem.blocks]
        return [
            (block.routes, csr_array(hstack([block.paths, problem.node_paths[block.routes]])))
            for block in problem.blocks
        ]

    @cached_property
    def terms(self) -> csr_array:
        """A row for each route and then each node: the resources that its floor or capacity prices."""
        paths, width = self.problem.paths, self.links + self.nodes
        routes = csr_array((paths.data, paths.indices, paths.indptr), (paths.shape[0], width))
        if not self.nodes:
            return routes
        return csr_array(vstack([routes, eye_array(self.nodes, width, k=self.links, format="csr")]))

    def gram(self, columns: csr_array, scales: Array) -> Any:
        """ZᵀZ for Z = diag(scales) × this matrix × `columns`: sparse or dense, or None if it is too large.

        Z is never held whole, since it can have far more entries than the problem.
        """
        size, gram = columns.shape[1], None
        for rows, paths in self.blocks:
            part = paths @ columns
            counts = np.diff(part.indptr)
            part.data *= np.repeat(scales[rows], counts)
            if _DENSE_SPEEDUP * np.square(counts, dtype=float).sum() < size**2 * len(counts):
                product: Any = part.T @ part
            elif size > DENSE_ROWS:
                return None
            else:
                product = sum(dense.T @ dense for dense in _dense_pieces(part))
            gram = product if gram is None else gram + product
        return gram


def _dense_pieces(matrix: csr_array) -> Iterator[Array]:
    height = max(_PIECE_ENTRIES // matrix.shape[1], 1)
    for first in range(0, matrix.shape[0], height):
        yield (matrix if height >= matrix.shape[0] else matrix[first : first + height]).toarray()
