"""Every route's rate and fidelity against a key of the scenario that a study varies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from qnumdist.errors import InputError, unknown
from qnumdist.formats.results.run_folder import Record
from qnumdist.formats.results.study_folder import Results
from qnumdist.plots.labels import axis_label, describe
from qnumdist.plots.legends import Key, explain, sample
from qnumdist.plots.lettering import literal, with_fonts
from qnumdist.plots.selection import most_accurate
from qnumdist.plots.sheet import Sheet
from qnumdist.plots.style import COLOURS, DASHES, Look, log_ticks, look, prepared, scale_across, scaled
from qnumdist.plots.traits import SET, Group, Runs, Traits, grouped, is_number, split

OUTCOMES = {"rate": "rate (pairs/s)", "fidelity": "fidelity", "werner": "Werner parameter"}
_NAMED_ROUTES = 12


@dataclass(frozen=True)
class Scan:
    """One scenario along one `set.KEY`, with all else that was set held fixed."""

    key: str
    fixed: Traits
    best: dict[Any, Record | None]
    """For each value of the key, the converged run with the least gap, or None if none converged."""
    infeasible: list[Any]

    def series(self, y: str) -> dict[str, list[float]]:
        """Each route's `y` at each value of the key, in the order of `best`."""
        tables = [
            {str(row["id"]): row[y] for row in run.summary["routes"]} if run else {}
            for run in self.best.values()
        ]
        names = dict.fromkeys(name for table in tables for name in table)
        return {
            name: [np.nan if table.get(name) is None else table[name] for table in tables] for name in names
        }


def routes(runs: Runs, ax: Axes | None = None, *, x: str | None = None, y: str = "rate") -> Axes:
    """Draw each route's optimal rate or fidelity against a change of the scenario, and return the axes.

    A value at which no run converged leaves a break, and one that is infeasible is marked.

    Args:
        runs: The results of a study that varies a "set.KEY", such as "set.min_fidelity".
        ax: The Matplotlib axes to draw on. New ones are made if none are given.
        x: The key to draw against. It is needed only if the study varies several.
        y: "rate" in pairs/s, "fidelity", or "werner" for the Werner parameter.
    """
    if y not in OUTCOMES:
        raise InputError(unknown("quantity", y, OUTCOMES))
    groups = [group for group in grouped(runs) if group.runs]
    found = scans(
        groups, runs if isinstance(runs, Results) else None, x if x is None or x.startswith(SET) else SET + x
    )
    if not found:
        raise InputError("these runs do not vary the scenario; sweep a set.KEY, such as set.min_fidelity")
    if len(found) > 1:
        names = "; ".join(scan_title(scan, found) or f"along {scan.key}" for scan in found[:4])
        raise InputError(f"these runs would need {len(found)} panels ({names}); give the runs of one")
    ax = prepared(ax)
    explain(ax, _draw(ax, found[0], y, list(found[0].series(y))))
    return ax


def scans(groups: Sequence[Group], results: Results | None, x: str | None = None) -> list[Scan]:
    """Scan along `x`, or else along the key with most values and then others that show further runs."""
    keys = list(dict.fromkeys(key for group in groups for key in group.traits if key.startswith(SET)))
    if x is not None and x not in keys and keys:
        raise InputError(unknown("axis", x, keys))
    found: list[Scan] = []
    shown: set[Group] = set()
    for key in [x] if x in keys else sorted(keys, key=lambda key: _preference(groups, key)):
        others = ["scenario", *(other for other in keys if other != key)]
        for members in split([group for group in groups if key in group.traits], others).values():
            scan = _scan(members, key, others, results)
            if len(scan.best) > 1 and any(scan.best.values()) and not shown.issuperset(members):
                shown.update(members)
                found.append(scan)
    return found


def _preference(groups: Sequence[Group], key: str) -> tuple[bool, int, str]:
    """A key that sorts numbers before words, and more values before fewer."""
    values = {group.traits.get(key) for group in groups}
    return not all(map(is_number, values - {None})), -len(values), key


def _scan(members: Sequence[Group], key: str, others: Sequence[str], results: Results | None) -> Scan:
    best: dict[Any, Record | None] = {}
    for (value,), alike in split(members, [key]).items():
        run = most_accurate(alike)[1]
        best[value] = run if run.summary["status"] == "converged" else None
    table, settings = {"status": []} if results is None else results.table, members[0].runs[0].settings
    infeasible = [
        table[key][row]
        for row, status in enumerate(table["status"])
        if status == "infeasible"
        and table[key][row] is not None
        and all(table[name][row] == settings.get(name) for name in others)
    ]
    best |= {value: None for value in infeasible if value not in best}
    order = sorted(best) if all(map(is_number, best)) else best
    fixed = {name: members[0].traits.get(name) for name in others}
    return Scan(key, fixed, {value: best[value] for value in order}, list(dict.fromkeys(infeasible)))


def draw_scans(shown: Sequence[Scan], width_in: float | None) -> tuple[Sheet, Key]:
    """Each scan gets a panel of rates and one of fidelities."""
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
            sheet.name(ax, scan_title(scan, shown))
    return sheet, Key(list(handles.values()), key.title)


def scan_title(scan: Scan, every: Sequence[Scan]) -> str:
    """Name what sets this scan apart from the others."""
    different = [
        key
        for key, value in scan.fixed.items()
        if value is not None and any(other.fixed.get(key) != value for other in every)
    ]
    return describe(scan.fixed, different)


def _draw(ax: Axes, scan: Scan, y: str, names: Sequence[str]) -> Key:
    """`names` lists the routes of all the panels, so that a route looks the same in each."""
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
    if len(names) <= _NAMED_ROUTES:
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
