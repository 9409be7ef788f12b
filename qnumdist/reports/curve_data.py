"""The curves of the report's chart of convergence, as plain data."""

import json
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from qnumdist.elementwise import Array, Indices
from qnumdist.plots.bands import band
from qnumdist.plots.labels import axis_label, describe
from qnumdist.plots.saved import Saved
from qnumdist.plots.selection import at_best_settings
from qnumdist.plots.timeline import shared_events
from qnumdist.plots.traces import AXES, QUANTITIES, distance_for, has, tolerance_of
from qnumdist.plots.traits import Group, differing, is_number, runs_of, split, with_rounds
from qnumdist.reports.packing import Arrays

_POINTS = 100_000
"""The curves share this many points, so that the file can be mailed however long the runs were."""


def curves(saved: Saved) -> dict[str, Any] | None:
    """A curve for each group. Its `picks` say which value it has in each of the menus in `filters`."""
    if not (groups := with_rounds(saved.groups)):
        return None
    runs, keys, arrays = runs_of(groups), differing(groups), Arrays()
    axes = {name: label for name, (_, label) in AXES.items() if has(runs, name)}
    quantities = {name: label for name, (_, label) in QUANTITIES.items() if has(runs, name)}
    distance, points = distance_for(runs), min(max(_POINTS // len(groups), 100), 4000)
    best = set(runs_of(at_best_settings(saved)))
    filters = [_filter(groups, key) for key in keys]
    events: dict[str, int] = {}  # Most curves have the same events, so each list of them is kept once.
    found = [
        {
            "picks": [
                each["values"].index(describe(group.traits, [key]))
                for key, each in zip(keys, filters, strict=True)
            ],
            "best": not best.isdisjoint(group.runs),
            "seeds": len(group.statuses),
            "status": ", ".join(sorted(set(group.statuses))),
            "tol": {y: tolerance_of(group.runs[0], y) for y in quantities},
            "events": events.setdefault(
                json.dumps({x: shared_events(group.runs, x) for x in axes}), len(events)
            ),
            "lines": _lines(group, list(axes), list(quantities), distance, points, arrays),
        }
        for group in groups
    ]
    return {
        "axes": axes,
        "quantities": quantities,
        "distance": distance,
        "filters": filters,
        "curves": found,
        "events": list(map(json.loads, events)),
        "arrays": arrays.encoded(),
    }


def _lines(
    group: Group, axes: Sequence[str], quantities: Sequence[str], distance: str, points: int, arrays: Arrays
) -> dict[str, Any]:
    """For each axis, the places in `arrays` of its values and of each quantity's median, least and most."""
    lines: dict[str, Any] = {}
    seeded = len(group.statuses) > 1
    for x in axes:
        bands = {y: band(group, x, y) for y in quantities}
        if seeded or not lines:  # A single run has the same rows along every axis.
            rows = _thinned([bands[y].middle for y in (distance, "violations") if y in bands], points)
            heights = {
                y: [
                    arrays.add(part[rows])
                    for part in (each.middle, each.least, each.most)[: 3 if seeded else 1]
                ]
                for y, each in bands.items()
            }
        lines[x] = {"x": arrays.add(bands[distance].across[rows], exact=True), **heights}
    return lines


def _filter(groups: Sequence[Group], key: str) -> dict[str, Any]:
    values = [members[0].traits for members in split(groups, [key]).values()]
    if ordered := all(is_number(traits.get(key)) for traits in values):
        values.sort(key=lambda traits: traits[key])
    return {"name": axis_label(key), "ordered": ordered, "values": [describe(each, [key]) for each in values]}


def _thinned(curves: Sequence[Array], points: int) -> Indices:
    """Choose about that many rows: the ends, and each stretch's highest and lowest, so that ringing shows."""
    count = len(curves[0])
    if count <= points:
        return np.arange(count)
    edges = np.union1d(np.geomspace(1, count, points // 5), np.linspace(0, count, points // 4)).astype(int)
    rows = {0, count - 1}
    for curve in curves:
        known = curve[: max(np.flatnonzero(~np.isnan(curve)), default=0) + 1]
        rows.add(len(known) - 1)
        for start, end in pairwise(np.unique(edges).tolist()):
            if (stretch := known[start:end]).size:
                rows.update((start + int(stretch.argmin()), start + int(stretch.argmax())))
    return np.array(sorted(rows))
