"""Numbers in a form that keeps the report small."""

from base64 import b64encode
from typing import Any

import numpy as np

from qnumdist.elementwise import Array


class Arrays:
    """Keeps each distinct array once, as bytes. The page's script refers to an array by its place."""

    def __init__(self) -> None:
        self._places: dict[tuple[int, bytes], int] = {}

    def add(self, values: Array, *, exact: bool = False) -> int:
        """Keep seven digits, or more if counts have to stay `exact`, and return the array's place."""
        wide = exact and np.max(values) > 2**24
        packed = values.astype("<f8") if wide else np.clip(values, -1e38, 1e38).astype("<f4")
        return self._places.setdefault((packed.itemsize, packed.tobytes()), len(self._places))

    def encoded(self) -> list[tuple[int, str]]:
        """Each array's bytes per number, and its bytes in base 64."""
        return [(size, b64encode(content).decode()) for size, content in self._places]


def plain(value: Any) -> Any:
    """Round a number to six digits for JSON, which has only null for one that is not finite."""
    if isinstance(value, float):
        return float(f"{value:.6g}") if np.isfinite(value) else None
    return value
