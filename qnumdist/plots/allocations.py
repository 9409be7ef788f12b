"""Every route's rate and fidelity against a parameter of the scenario."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from qnumdist.errors import InputError, unknown
from qnumdist.formats.results.run_folder import Record
from qnumdist.formats.results.study_folder import Results
from qnumdist.plots.legends import Key, explain, sample
from qnumdist.plots.lettering import literal, with_fonts
from qnumdist.plots.sheet import Sheet
from qnumdist.plots.style import COLOURS, DASHES, Look, log_ticks, look, prepared, scale_across, scaled
from qnumdist.plots.traits import (
    SET,
    Group,
    Runs,
    Traits,
    axis_label,
    describe,
    grouped,
    is_number,
    records,
    split,
)

OUTCOMES = {"rate": "rate (pairs/s)", "fidelity": "fidelity", "werner": "Werner parameter"}
NAMED_ROUTES = 12
_MAX_SCANS = 12


@dataclass(frozen=True)
class Scan:
    """One scenario along one `set.KEY`, with all else that was set held fixed."""

    key: str
    fixed: Traits
    best: dict[Any, Record | None]
    """By value: the converged run with the least gap, since all aim at the same optimum; or None."""
    infeasible: list[Any]

    def series(self, y: str) -> dict[str, list[float]]:
        """By route, in the order of `best`."""
        tables = [
            {str(row["id"]): row[y] for row in run.summary["routes"]} if run else {}
            for run in self.best.values()
        ]
        names = dict.fromkeys(name for table in tables for name in table)
        return {
            name: [np.nan if table.get(name) is None else table[name] for table in tables] for name in names
        }


def routes(runs: Runs, ax: Axes | None = None, *, x: str | None = None, y: str = "rate") -> Axes:
    """Each route's `rate`, `fidelity` or `werner` against `x`, a `set.KEY` of the study.

    A value at which no run converged leaves a break, and one that is infeasible is marked.
    """
    if y not in OUTCOMES:
        raise InputError(unknown("quantity", y, OUTCOMES))
    found = scans(runs, x if x is None or x.startswith(SET) else SET + x)
    if not found:
        raise InputError("these runs do not vary the scenario; sweep a set.KEY, such as set.min_fidelity")
    if len(found) > 1:
        names = "; ".join(scan_title(scan, found) or f"along {scan.key}" for scan in found[:4])
        raise InputError(f"these runs would need {len(found)} panels ({names}); give the runs of one")
    ax = prepared(ax)
    explain(ax, _draw(ax, found[0], y, list(found[0].series(y))))
    return ax


def scans(runs: Runs, x: str | None = None) -> list[Scan]:
    """Along the key with most values first, then along others while they show runs not yet shown."""
    groups = grouped(records(runs))
    table = runs.table if isinstance(runs, Results) else {"status": []}
    refused = [
        {name: column[row] for name, column in table.items()}
        for row, status in enumerate(table["status"])
        if status == "infeasible"
    ]
    keys = list(dict.fromkeys(key for group in groups for key in group.traits if key.startswith(SET)))
    if x is not None and x not in keys and keys:
        raise InputError(unknown("axis", x, keys))
    found: list[Scan] = []
    shown: set[Group] = set()
    for key in (
        [x] if x in keys else sorted(keys, key=lambda key: _merit({each.traits.get(key) for each in groups}))
    ):
        others = ["scenario", *(other for other in keys if other != key)]
        for values, members in split([group for group in groups if key in group.traits], others).items():
            fixed = dict(zip(others, values, strict=True))
            infeasible = [
                row[key]
                for row in refused
                if row.get(key) is not None and all(row.get(name) == value for name, value in fixed.items())
            ]
            best: dict[Any, Record | None] = {}
            for (value,), alike in split(members, [key]).items():
                reached = [
                    run for group in alike for run in group.runs if run.summary["status"] == "converged"
                ]
                best[value] = min(reached, key=lambda run: run.summary["mean_gap"], default=None)
            best |= {value: None for value in infeasible if value not in best}
            if len(best) > 1 and any(best.values()) and not shown.issuperset(members):
                shown.update(members)
                order = sorted(best) if all(map(is_number, best)) else best
                found.append(Scan(key, fixed, {value: best[value] for value in order}, infeasible))
    return found


def _merit(values: set[Any]) -> tuple[bool, int]:
    return not all(map(is_number, values - {None})), -len(values)


def routes_figure(found: Sequence[Scan], title: str, width_in: float | None) -> Figure:
    """A row of two panels for each scan."""
    if len(found) > _MAX_SCANS:
        title += f" (the first {_MAX_SCANS} of {len(found)} cases)"
    shown = found[:_MAX_SCANS]
    sheet, key = Sheet(2 * len(shown), width_in, columns=2), Key()
    names = list(dict.fromkeys(name for scan in shown for name in scan.series("rate")))
    handles: dict[object, Artist] = {}
    if len({scan.fixed["scenario"] for scan in shown}) == 1:
        for place, ax in enumerate(sheet.axes[2:]):
            ax.sharey(sheet.axes[place % 2])
    for place, scan in enumerate(shown):
        for y, ax in zip(("rate", "fidelity"), sheet.axes[2 * place :], strict=False):
            key = _draw(ax, scan, y, names)
            handles |= {handle.get_label(): handle for handle in key.handles}
            sheet.name(ax, scan_title(scan, found))
    return sheet.finished(title, Key(list(handles.values()), key.title))


def scan_title(scan: Scan, every: Sequence[Scan]) -> str:
    different = [
        key
        for key, value in scan.fixed.items()
        if value is not None and any(other.fixed.get(key) != value for other in every)
    ]
    return describe(scan.fixed, different)


def _draw(ax: Axes, scan: Scan, y: str, names: Sequence[str]) -> Key:
    """`names` are the routes of all the panels, which settle each one's look."""
    numeric = all(is_number(value) and np.isfinite(value) for value in scan.best)
    places = {value: float(value) if numeric else place for place, value in enumerate(scan.best)}
    across, series = np.array(list(places.values())), scan.series(y)
    table = np.array(list(series.values()), dtype=float)
    if y == "rate" and np.nanmax(table) > 50 * np.nanmin(table) > 0:
        ax.set_yscale("log")
        log_ticks(ax.yaxis)
    if numeric:
        scale_across(ax, across.tolist())
    size: Look = {"linewidth": scaled(1.4), "markersize": scaled(5 if len(across) < 25 else 2)}
    key = Key()
    if len(names) <= NAMED_ROUTES:
        key.title = "route"
        for name, values in series.items():
            # Routes on one floor coincide: hollow markers and dashes let each show through.
            own: Look = look(place := names.index(name)) | {
                "linestyle": DASHES[place % 4],
                "fillstyle": "none",
            }
            key.handles += ax.plot(across, values, **own, **size, label=literal(name, 60))
    else:
        faint = {"color": COLOURS[0], "alpha": min(0.5, max(0.03, 3 / len(series) ** 0.5))}
        curves = [np.column_stack([across, values]) for values in table]
        ax.add_collection(LineCollection(curves, linewidths=0.5, rasterized=len(curves) > 2000, **faint))
        middle = [
            np.median(known) if (known := column[~np.isnan(column)]).size else np.nan for column in table.T
        ]
        key.handles = [sample("each route", color=COLOURS[0], alpha=0.5, linewidth=0.7)]
        key.handles += ax.plot(across, middle, color="black", marker="o", **size, label="median")
        ax.autoscale_view()
    missing = [value for value, run in scan.best.items() if run is None and value not in scan.infeasible]
    for label, marker, values in (("infeasible", "x", scan.infeasible), ("not converged", "o", missing)):
        if values:
            mark: Look = {
                "color": "black",
                "fillstyle": "none",
                "markersize": scaled(5),
                "clip_on": False,
                "label": label,
            }
            spots = [places[value] for value in values]
            key.handles += ax.plot(
                spots, [0] * len(spots), marker, transform=ax.get_xaxis_transform(), **mark
            )
    if not numeric:
        ax.set_xticks(across, [literal(value, 20) for value in places], rotation=20, ha="right")
        for label_text in ax.get_xticklabels():
            with_fonts(label_text)
    if ax.get_yscale() == "linear":
        ax.ticklabel_format(axis="y", useOffset=False)
    ax.set_ylabel(OUTCOMES[y])
    with_fonts(ax.set_xlabel(literal(axis_label(scan.key))))
    return key
