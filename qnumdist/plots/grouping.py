"""Deals groups of runs into panels and curves, and gives each curve a label and a look."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.colors import Colormap, Normalize

from qnumdist.plots.labels import axis_label, describe
from qnumdist.plots.style import COLOURS, DASHES, MARKERS, SHADES, SPECTRUM, Look, colour_scale, look
from qnumdist.plots.traits import Group, differing, is_number, split, values_of

MAX_PANELS = 24
_LEGEND_ENTRIES = 10  # With more than this, curves are dealt into panels.
_NAMED_VALUES = 8  # A number with more values than this gets a colour bar.


@dataclass(frozen=True)
class Series:
    """One curve."""

    label: str
    """All that tells it from the other curves of its panel."""
    entry: str
    """The label without what the colour bar says."""
    groups: list[Group]
    look: Look


@dataclass(frozen=True)
class ColourBar:
    label: str
    scale: Normalize
    colours: Colormap


@dataclass(frozen=True)
class Chart:
    """Curves by the title of their panel. A legend's entry looks the same in all, so one legend serves."""

    panels: dict[str, list[Series]]
    bar: ColourBar | None

    @property
    def series(self) -> list[Series]:
        return [each for panel in self.panels.values() for each in panel]

    @property
    def groups(self) -> list[Group]:
        return [group for each in self.series for group in each.groups]


def chart(
    groups: Sequence[Group], *, along: Collection[str] = (), panels: Sequence[str] | None = None
) -> Chart:
    """Make a curve for each combination of the traits that differ, leaving out those that it runs `along`.

    `panels` lists traits that get a panel for each value. More are added for as long as the legend is too
    long. If `panels` is None, all the curves share one panel.
    """
    keys = [key for key in differing(groups) if key not in along]
    coloured, bar = _colour_bar(groups, keys)
    named = [key for key in keys if key != coloured]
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
                own = _pattern(order[values]) | {"color": SPECTRUM(bar.scale(traits[coloured]))}
            label = describe(traits, [key for key in keys if key not in titled])
            curves.append(Series(label, describe(traits, named), members, own))
    return Chart(drawn, bar)


def _colour_bar(groups: Sequence[Group], keys: Sequence[str]) -> tuple[str, ColourBar | None]:
    """Find the number with most values, if they are too many to list and a bar would halve the legend."""
    numeric = [key for key in keys if all(is_number(group.traits.get(key)) for group in groups)]
    for key in sorted(numeric, key=lambda key: -len(split(groups, [key]))):
        values = {group.traits[key] for group in groups}
        others = len(split(groups, [other for other in keys if other != key]))
        low, high = min(values), max(values)
        if len(values) > _NAMED_VALUES and 2 * others <= len(split(groups, keys)) and high < float("inf"):
            return key, ColourBar(axis_label(key), colour_scale(low, high), SPECTRUM)
    return "", None


def _panel_keys(groups: Sequence[Group], keys: Sequence[str], wanted: Sequence[str], bar: bool) -> list[str]:
    """The traits in panels' titles: those that make the panels, and any that is constant within each."""
    titled: list[str] = []
    for key in keys:
        entries = len(split(groups, [other for other in keys if other not in titled]))
        crowded = entries > (1 if bar else _LEGEND_ENTRIES) and (bar or key != keys[-1])
        count = len(split(groups, [*titled, key]))
        if (key in wanted or crowded) and count <= MAX_PANELS:
            titled = [other for other in keys if len(split(groups, [*titled, key, other])) == count]
    return titled


def _looks(groups: Sequence[Group], keys: Sequence[str]) -> dict[tuple[Any, ...], Look]:
    """Give each combination of these traits a look: its colour by the first, and its pattern by the rest."""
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
