"""Fits the columns of a table into a width, in any unit: characters in a terminal, or points on paper."""

from collections.abc import Sequence
from itertools import groupby


def spans(groups: Sequence[str]) -> list[tuple[str, list[int]]]:
    """Each heading that stands over several columns, with their places. An empty heading is no heading."""
    return [(name, list(places)) for name, places in groupby(range(len(groups)), groups.__getitem__)]


def blocks(least: Sequence[int], groups: Sequence[str], room: int, gap: int) -> list[list[int]]:
    """Deal the columns into blocks that fit the room, to be set one below another.

    Each block starts with the first column. The columns under one heading stay together if they can.
    """

    def fits(places: Sequence[int]) -> bool:
        return sum(least[place] + gap for place in places) - gap <= room

    found = [[0]]
    for name, places in spans(groups):
        places = [place for place in places if place]
        for unit in [places] if name and fits([0, *places]) else [[place] for place in places]:
            if len(found[-1]) > 1 and not fits(found[-1] + unit):
                found.append([0])
            found[-1] += unit
    return found


def narrowed(least: Sequence[int], full: Sequence[int], room: int, gap: int) -> list[int]:
    """Widths from `least` to `full` that fit the room. The column with the most to spare gives way first."""
    widths = list(full)
    for _ in range(sum(full) + gap * (len(full) - 1) - room):
        place = max(range(len(widths)), key=lambda each: widths[each] - least[each])
        widths[place] = max(widths[place] - 1, least[place])
    return widths
