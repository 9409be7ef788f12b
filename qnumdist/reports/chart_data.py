"""What the report's script draws, as plain data."""

import json
from base64 import b64encode
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from qnumdist.elementwise import Array, Indices
from qnumdist.formats.results.run_folder import Record
from qnumdist.formats.results.study_folder import Results
from qnumdist.plots.allocations import OUTCOMES, scan_title, scans
from qnumdist.plots.profiles import TUNINGS, profile_steps
from qnumdist.plots.selection import at_best_steps, compared, most_accurate
from qnumdist.plots.style import COLOURS
from qnumdist.plots.timeline import shared_events
from qnumdist.plots.traces import AXES, QUANTITIES, band, distance_for, has, tolerance_of
from qnumdist.plots.traits import SET, Group, axis_label, describe, differing, is_number, split

_POINTS = 100_000
"""Shared among the curves, so that the file can be mailed however long the runs were."""
_ROWS = 40_000
_ROWS_OF_ONE = 2_000
_SCANNED_ROUTES = 100


def everything(results: Results, groups: Sequence[Group]) -> dict[str, Any]:
    traced = [group for group in groups if group.runs[0].trace]
    return {
        "colours": COLOURS,
        "gap": _gap(results, traced) if traced else None,
        "profile": _profile(results) if results.profile else None,
        "scans": _scans(results),
        "allocations": _allocations(groups),
    }


class _Arrays:
    """Each distinct array once, as its item size and its bytes."""

    def __init__(self) -> None:
        self.places: dict[tuple[int, bytes], int] = {}

    def add(self, values: Array, *, exact: bool = False) -> int:
        wide = exact and np.max(values) > 2**24
        packed = values.astype("<f8") if wide else np.clip(values, -1e38, 1e38).astype("<f4")
        return self.places.setdefault((packed.itemsize, packed.tobytes()), len(self.places))

    def encoded(self) -> list[tuple[int, str]]:
        return [(size, b64encode(content).decode()) for size, content in self.places]


def _gap(results: Results, groups: Sequence[Group]) -> dict[str, Any]:
    runs, keys, arrays = [run for group in groups for run in group.runs], differing(groups), _Arrays()
    axes = {name: label for name, (_, label) in AXES.items() if has(runs, name)}
    quantities = {name: label for name, (_, label) in QUANTITIES.items() if has(runs, name)}
    distance, points = distance_for(runs), min(max(_POINTS // len(groups), 100), 4000)
    best = {id(group.runs[0]) for group in at_best_steps(results, compared(results))}
    filters = [_filter(groups, key) for key in keys]
    places = [{words: place for place, words in enumerate(each["values"])} for each in filters]
    events: dict[str, int] = {}
    curves = []
    for group in groups:
        lines: dict[str, Any] = {}
        marks = {x: shared_events(group.runs, x) for x in axes}
        for x in axes:
            bands = {y: band(group.runs, x, y) for y in quantities}
            if len(group.runs) > 1 or not lines:  # A single run has the same rows along every axis.
                rows = _thinned([bands[y].middle for y in (distance, "violations") if y in bands], points)
                heights = {
                    y: [
                        arrays.add(part[rows])
                        for part in (each.middle, each.least, each.most)[: _parts(group)]
                    ]
                    for y, each in bands.items()
                }
            lines[x] = {"x": arrays.add(bands[distance].across[rows], exact=True), **heights}
        curves.append(
            {
                "picks": [
                    known[describe(group.traits, [key])] for key, known in zip(keys, places, strict=True)
                ],
                "best": id(group.runs[0]) in best,
                "seeds": len(group.runs),
                "status": ", ".join(dict.fromkeys(run.summary["status"] for run in group.runs)),
                "tol": {y: tolerance_of(group.runs[0], y) for y in quantities},
                "events": events.setdefault(json.dumps(marks), len(events)),
                "lines": lines,
            }
        )
    return {
        "axes": axes,
        "quantities": quantities,
        "distance": distance,
        "filters": filters,
        "curves": curves,
        "events": list(map(json.loads, events)),
        "arrays": arrays.encoded(),
    }


def _parts(group: Group) -> int:
    return 3 if len(group.runs) > 1 else 1


def _filter(groups: Sequence[Group], key: str) -> dict[str, Any]:
    values = [members[0].traits for members in split(groups, [key]).values()]
    if ordered := all(is_number(traits.get(key)) for traits in values):
        values.sort(key=lambda traits: traits[key])
    return {"name": axis_label(key), "ordered": ordered, "values": [describe(each, [key]) for each in values]}


def _thinned(curves: Sequence[Array], points: int) -> Indices:
    """About that many rows: the ends, and each stretch's highest and lowest, so that ringing still shows."""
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


def _profile(results: Results) -> dict[str, Any]:
    costs = dict.fromkeys(results.profile["cost"])
    steps = {
        x: {tuning: list(profile_steps(results, x, tuning).items()) for tuning in TUNINGS} for x in costs
    }
    return {"tunings": TUNINGS, "steps": steps}


def _scans(results: Results) -> list[dict[str, Any]]:
    found, data = scans(results), []
    for scan in found:
        series = {y: list(scan.series(y).items()) for y in ("rate", "fidelity")}
        shown = {
            y: [(name, list(map(_plain, values))) for name, values in each[:_SCANNED_ROUTES]]
            for y, each in series.items()
        }
        numeric = all(is_number(value) and np.isfinite(value) for value in scan.best)
        notes = [f"Infeasible at {', '.join(map(str, scan.infeasible))}."] * bool(scan.infeasible)
        if (total := len(series["rate"])) > _SCANNED_ROUTES:
            notes.append(f"The first {_SCANNED_ROUTES} of {total:,} routes; routes.csv has all.")
        data.append(
            {
                "name": ", ".join(filter(None, [scan_title(scan, found), f"against {axis_label(scan.key)}"])),
                "note": " ".join(notes),
                "labels": {"x": axis_label(scan.key), **OUTCOMES},
                "x": list(scan.best) if numeric else list(map(str, scan.best)),
                **shown,
            }
        )
    return data


def _allocations(groups: Sequence[Group]) -> list[dict[str, Any]]:
    """For each scenario, that of the run with the least gap."""
    keys = ["scenario", *(key for key in differing(groups) if key.startswith(SET))]
    parts = split(groups, keys).values()
    named = [key for key in dict.fromkeys(["method", "step", *differing(groups)]) if key not in keys]
    allocations = []
    for members in parts:
        run = most_accurate([run for group in members for run in group.runs])
        traits = next(group.traits for group in members if run in group.runs)
        source = describe(traits, named) if run.trace else "the central solver"
        figures = ", ".join(
            f"{words} {run.summary[key]:{form}}"
            for key, words, form in (("utility", "utility", ".8g"), ("mean_gap", "mean gap", ".1e"))
            if run.summary[key] is not None
        )
        tables = [
            _entries(run, kind, min(max(20, _ROWS // len(parts)), _ROWS_OF_ONE))
            for kind in ("routes", "links", "nodes")
        ]
        allocations.append(
            {
                "name": describe(traits, keys),
                "note": f"From {source}: {run.summary['status']}, {figures}.",
                "tables": [table for table in tables if table["rows"]],
            }
        )
    return allocations


def _entries(run: Record, kind: str, room: int) -> dict[str, Any]:
    entries = run.summary.get(kind) or []
    header = list(entries[0]) if entries else []
    rows = [[_plain(entry.get(key)) for key in header] for entry in entries[:room]]
    return {"kind": kind, "total": len(entries), "header": header, "rows": rows}


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.6g}") if np.isfinite(value) else None
    return value
