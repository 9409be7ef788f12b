"""A method's settings laid out against two of its parameters, or one and the step, for heat maps."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from qnumdist.elementwise import Array
from qnumdist.plots.labels import describe
from qnumdist.plots.selection import merit
from qnumdist.plots.traits import Group, differing, is_tuned, split


@dataclass(frozen=True)
class Grid:
    """The values `across` of the trait `x`, and those `upwards` of `y`, for one method on one scenario."""

    name: str
    """What sets its runs apart from the rest of the study."""
    x: str
    y: str
    across: list[Any]
    upwards: list[Any]
    hidden: list[str]
    """The other tuned traits. Each cell is at its own best values of them."""
    cells: dict[tuple[int, int], Group]
    """By column and row. A setting that was not tried has no cell."""
    groups: Sequence[Group]
    """All the settings that were tried."""

    def medians(self, cost: str) -> Array:
        """By row and column: infinite where half the seeds or more failed, and NaN where there is no cell."""
        table = np.full((len(self.upwards), len(self.across)), np.nan)
        for (column, row), group in self.cells.items():
            table[row, column] = group.median(cost)
        return table


def grids(groups: Sequence[Group], cost: str) -> list[list[Grid]]:
    """For each method and scenario with two tuned traits or more, make a grid for every two of them.

    The grids of two parameters come before those of one and the step.
    """
    fixed, found = [key for key in differing(groups) if not is_tuned(key)], []
    for members in split(groups, fixed).values():
        tuned = sorted(filter(is_tuned, differing(members)), key=lambda key: (key == "step", key))
        if len(tuned) > 1:
            name = describe(members[0].traits, fixed)
            twos = sorted(combinations(tuned, 2), key=lambda two: "step" in two)
            # A panel is wider than it is tall, so the trait with more values goes across.
            axes = (sorted(two, key=lambda key: -len(split(members, [key]))) for two in twos)
            found.append([grid(members, x, y, cost, name) for x, y in axes])
    return found


def grid(groups: Sequence[Group], x: str, y: str, cost: str, name: str = "") -> Grid:
    tried = split([group for group in groups if {x, y} <= group.traits.keys()], [x, y])
    across, upwards = (sorted(set(values)) for values in zip(*tried, strict=True))
    cells = {
        (across.index(column), upwards.index(row)): min(alike, key=lambda group: merit(group, cost))
        for (column, row), alike in tried.items()
    }
    hidden = [key for key in differing(groups) if is_tuned(key) and key not in (x, y)]
    return Grid(name, x, y, across, upwards, hidden, cells, groups)
