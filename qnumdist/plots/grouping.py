"""Deals groups of runs into panels and curves, and gives each curve a label and a look."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.colors import LogNorm, Normalize

from qnumdist.plots.style import COLOURS, DASHES, MARKERS, SHADES, SPECTRUM, Look, look
from qnumdist.plots.traits import Group, describe, differing, is_number, split, values_of

MAX_PANELS = 24
_LEGEND_ENTRIES = 10
_NAMED_VALUES = 8


@dataclass(frozen=True)
class Series:
    label: str
    """All that tells it from the other curves of its panel."""
    entry: str
    """The label without what the colour bar says."""
    groups: list[Group]
    look: Look


@dataclass(frozen=True)
class ColourBar:
    key: str
    scale: Normalize


@dataclass(frozen=True)
class Chart:
    """An entry has one look in all the panels, so that they can share a legend and a colour bar."""

    panels: dict[str, list[Series]]
    bar: ColourBar | None

    @property
    def series(self) -> list[Series]:
        return [each for panel in self.panels.values() for each in panel]


def chart(
    groups: Sequence[Group], *, along: Collection[str] = (), panels: Sequence[str] | None = None
) -> Chart:
    """A curve for each value of all the traits that differ, but for those that it runs `along`.

    `panels` are the traits to make panels by; more are added while the legend is long. None is one panel.
    """
    keys = [key for key in differing(groups) if key not in along]
    bar = _colour_bar(groups, keys)
    named = [key for key in keys if bar is None or key != bar.key]
    titled = [] if panels is None else _panel_keys(groups, named, panels, bar is not None)
    named = [key for key in named if key not in titled]
    looks = _looks(groups, named)
    order = {values: place for place, values in enumerate(looks)}
    drawn: dict[str, list[Series]] = {}
    for panel in split(groups, titled).values():
        curves = drawn.setdefault(describe(panel[0].traits, titled), [])
        for members in split(sorted(panel, key=lambda group: order[values_of(group, named)]), keys).values():
            traits, values = members[0].traits, values_of(members[0], named)
            own = looks[values]
            if bar is not None:
                own = _pattern(order[values]) | {"color": SPECTRUM(bar.scale(traits[bar.key]))}
            label = describe(traits, [key for key in keys if key not in titled])
            curves.append(Series(label, describe(traits, named), members, own))
    return Chart(drawn, bar)


def _colour_bar(groups: Sequence[Group], keys: Sequence[str]) -> ColourBar | None:
    """For the number that takes most values, if they are too many to list and it shortens the legend."""
    numeric = [key for key in keys if all(is_number(group.traits.get(key)) for group in groups)]
    for key in sorted(numeric, key=lambda key: -len(split(groups, [key]))):
        values = {group.traits[key] for group in groups}
        others = len(split(groups, [other for other in keys if other != key]))
        low, high = min(values), max(values)
        if len(values) > _NAMED_VALUES and 2 * others <= len(split(groups, keys)) and high < float("inf"):
            return ColourBar(key, (LogNorm if high > 20 * low > 0 else Normalize)(low, high))
    return None


def _panel_keys(groups: Sequence[Group], keys: Sequence[str], wanted: Sequence[str], bar: bool) -> list[str]:
    """A title also names whatever else is the same throughout each panel."""
    titled: list[str] = []
    for key in keys:
        entries = len(split(groups, [other for other in keys if other not in titled]))
        crowded = entries > (1 if bar else _LEGEND_ENTRIES) and (bar or key != keys[-1])
        count = len(split(groups, [*titled, key]))
        if (key in wanted or crowded) and count <= MAX_PANELS:
            titled = [other for other in keys if len(split(groups, [*titled, key, other])) == count]
    return titled


def _looks(groups: Sequence[Group], keys: Sequence[str]) -> dict[tuple[Any, ...], Look]:
    """Colour follows the first trait; dashes and markers follow the rest."""
    entries = list(split(groups, keys))
    firsts = list(dict.fromkeys(values[:1] for values in entries))
    if numeric := bool(keys) and all(is_number(first[0]) for first in firsts):
        firsts.sort()
    ordered = numeric and len(firsts) > 3
    rests = list(dict.fromkeys(values[1:] for values in entries))
    looks = {}
    for place, first in enumerate(firsts):
        members = [values for values in entries if values[:1] == first]
        for turn, values in enumerate(members):
            own = look(place)
            if len(entries) > len(firsts):
                turn = rests.index(values[1:]) if len(rests) <= len(MARKERS) else turn
                own |= _pattern(turn, 0 if ordered else place // len(COLOURS))
            looks[values] = own | ({"color": SHADES(place / (len(firsts) - 1))} if ordered else {})
    return looks


def _pattern(turn: int, shift: int = 0) -> Look:
    return {"linestyle": DASHES[(turn + shift) % len(DASHES)], "marker": MARKERS[turn % len(MARKERS)]}
