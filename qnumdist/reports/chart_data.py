"""What the report's script draws, as plain data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qnumdist.formats.results.run_folder import Record
from qnumdist.network.scenario import Scenario
from qnumdist.plots.allocations import OUTCOMES, scan_title, scans
from qnumdist.plots.labels import at_best, axis_label, describe, values_in_words
from qnumdist.plots.profiles import TUNINGS, profile_steps
from qnumdist.plots.saved import Saved
from qnumdist.plots.selection import most_accurate
from qnumdist.plots.style import COLOURS
from qnumdist.plots.traits import Group, by_scenario, differing, is_number, scenario_keys, with_rounds
from qnumdist.plots.tuning import Grid, grids
from qnumdist.reports.curve_data import curves
from qnumdist.reports.map_data import maps
from qnumdist.reports.packing import plain

# The tables of routes, links and nodes share this many rows, with at most so many in one.
_ROWS, _ROWS_OF_ONE = 40_000, 2_000
_SCANNED_ROUTES = 100


def everything(saved: Saved, scenario: Scenario | None) -> dict[str, Any]:
    """`scenario` is that of a single run, if it can be read. The map needs it to replay the rounds."""
    best = [most_accurate(members) for members in by_scenario(saved.groups)]
    tuned = grids([*with_rounds(saved.groups), *saved.crashed], saved.cost)
    return {
        "colours": COLOURS,
        "cost": saved.cost,
        "gap": curves(saved),
        "profile": _profile(saved) if saved.results.profile else None,
        "heatMaps": [_heat_map(grid, saved.cost) for each in tuned for grid in each],
        "scans": _scans(saved),
        "allocations": _allocations(best, saved.groups),
        "maps": maps([run for _, run in best], scenario, replay=len(saved.results.runs) == 1),
    }


def _heat_map(grid: Grid, cost: str) -> dict[str, Any]:
    cells = [
        {
            "column": column,
            "row": row,
            "median": float(median) if np.isfinite(median := group.median(cost)) else None,
            "failures": sum(status != "converged" for status in group.statuses),
            "seeds": len(group.statuses),
            "setting": describe(group.traits, [grid.x, grid.y, *grid.hidden]),
        }
        for (column, row), group in grid.cells.items()
    ]
    x, y = axis_label(grid.x), axis_label(grid.y)
    return {
        "name": ", ".join(filter(None, [grid.name, f"{x} and {y}", at_best(grid.hidden)])),
        "labels": [x, y],
        "values": [values_in_words(grid.across), values_in_words(grid.upwards)],
        "cells": cells,
    }


def _profile(saved: Saved) -> dict[str, Any]:
    steps = {
        x: {tuning: list(profile_steps(saved.results, x, tuning, saved.names).items()) for tuning in TUNINGS}
        for x in dict.fromkeys(saved.results.profile["cost"])
    }
    return {"tunings": TUNINGS, "steps": steps}


def _scans(saved: Saved) -> list[dict[str, Any]]:
    found, data = scans(saved.groups, saved.results), []
    for scan in found:
        series = {y: list(scan.series(y).items()) for y in ("rate", "fidelity")}
        shown = {
            y: [(name, list(map(plain, values))) for name, values in each[:_SCANNED_ROUTES]]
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


def _allocations(best: Sequence[tuple[Group, Record]], groups: Sequence[Group]) -> list[dict[str, Any]]:
    """The tables of each scenario's `best` run."""
    keys = scenario_keys(groups)
    named = [key for key in dict.fromkeys(["method", "step", *differing(groups)]) if key not in keys]
    room, allocations = min(max(20, _ROWS // len(best)), _ROWS_OF_ONE), []
    for group, run in best:
        source = describe(group.traits, named) if run.trace else "the central solver"
        figures = ", ".join(
            f"{words} {run.summary[key]:{form}}"
            for key, words, form in (("utility", "utility", ".8g"), ("mean_gap", "mean gap", ".1e"))
            if run.summary[key] is not None
        )
        tables = [_entries(run, kind, room) for kind in ("routes", "links", "nodes")]
        allocations.append(
            {
                "name": describe(group.traits, keys),
                "note": f"From {source}: {run.summary['status']}, {figures}.",
                "tables": [table for table in tables if table["rows"]],
            }
        )
    return allocations


def _entries(run: Record, kind: str, room: int) -> dict[str, Any]:
    entries = run.summary.get(kind) or []
    header = list(entries[0]) if entries else []
    rows = [[plain(entry.get(key)) for key in header] for entry in entries[:room]]
    return {"kind": kind, "total": len(entries), "header": header, "rows": rows}
