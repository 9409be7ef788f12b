"""The results of a sweep or comparison, and how they are read from its folder."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from qnumdist.algorithms.parameters import PARAMETER_PREFIX
from qnumdist.engines.run_result import Table
from qnumdist.errors import InputError
from qnumdist.formats.results.conditions import conditions
from qnumdist.formats.results.earlier_rankings import saved_standings
from qnumdist.formats.results.rank import Rank
from qnumdist.formats.results.ranking import ranking_tables
from qnumdist.formats.results.run_folder import STUDY_INDEX, Record, read_network, read_record, read_run
from qnumdist.formats.results.study_index import (
    Entry,
    Index,
    Standings,
    is_finished,
    read_index,
    run_folder,
    scenario_file,
)
from qnumdist.formats.results.table_markup import Display
from qnumdist.notebook import html_paragraph, html_table

_METHOD = ("run", "scenario", "algorithm", "rule", "step", "seed")
_OUTCOMES = ("rounds", "messages", "lost", "stale", "utility", "dual_bound", "mean_gap", "reference_utility")
_TOTALS = ("numbers", "violations", "regret", "contraction")
_BY_ROUTE = ("id", "rate", "werner", "fidelity")


@dataclass(frozen=True, eq=False)
class Results:
    """What `sweep` or `compare` found, or what `load_results` read from a folder.

    Each run has a key, a short hash that also names its folder. A table is a dict of columns, so
    `pandas.DataFrame(results.table)` works as it is.

    Attributes:
        runs: The finished runs by key, in the order in which they were planned. Each has its `settings`, its
            `summary`, and its `trace` with a row for each round.
        crashes: For each run that raised an error, the message, by key.
        table: The columns of summary.csv, with a row for each planned run: its scenario, options and
            parameters, its status, its costs, its utility and its gap.
        ranking: From `compare`, a row for each method, best first. The fields of a row are the columns of
            ranking.csv, and its `parameters` are a dict.
        best_steps: From `compare`, such a row for each scenario and method.
        profile: From `compare` over several scenarios, the columns of profile.csv.
        ranked: The keys of the runs on which the ranking rests.
        damaged: Why a run or a file could not be read, by its key or its name.
        outdated: Earlier runs whose scenario, code or version of qnumdist has changed since, by key.
        commands: The commands that made it, oldest first. Each has the `command`, the `versions` of the
            software, and the text of the `files` that it read.
        by: The cost that the ranking is by: "rounds", "messages" or "numbers". None without a ranking.
    """

    runs: dict[str, Record] = field(repr=False)
    crashes: dict[str, str]
    table: dict[str, list[Any]] = field(repr=False)
    ranking: list[Rank] = field(default_factory=list, repr=False)
    best_steps: list[Rank] = field(default_factory=list, repr=False)
    profile: dict[str, list[Any]] = field(default_factory=dict, repr=False)
    ranked: list[str] = field(default_factory=list, repr=False)
    damaged: dict[str, str] = field(default_factory=dict)
    outdated: dict[str, Record] = field(default_factory=dict, repr=False)
    commands: list[dict[str, Any]] = field(default_factory=list, repr=False)
    by: str | None = None

    def _repr_html_(self) -> str:
        table, parts = self.table, []
        for shown in shown_tables(self)[:1]:
            names = [" ".join(filter(None, both)) for both in zip(shown.groups, shown.header, strict=True)]
            cells = dict(zip(names, zip(*shown.rows, strict=True), strict=True))
            parts += [html_table(shown.title, cells, len(shown.rows)), html_paragraph(shown.note)]
        results = ("status", "rounds", "messages", "utility", "mean_gap")
        settings = dict.fromkeys(name for run in self.runs.values() for name in run.settings)
        varied = [name for name in table if name in settings and len(set(map(str, table[name]))) > 1]
        columns = {name: table[name] for name in ("scenario", "algorithm", *varied, *results)}
        return "".join([*parts, html_table(f"Runs: {len(table['run']):,}", columns, len(table["run"]))])

    @property
    def unfinished(self) -> list[str]:
        """The keys of runs that were planned but not made."""
        statuses = zip(self.table["run"], self.table["status"], strict=True)
        return [key for key, status in statuses if status == "unfinished"]

    @property
    def traces(self) -> Table:
        """All traces end to end, with a column `run` to join on: `pandas.DataFrame(results.traces)`."""
        traces = [
            {"run": np.full(len(each.trace["round"]), key), **each.trace}
            for key, each in self.runs.items()
            if each.trace
        ]
        return {
            name: np.concatenate([trace[name] for trace in traces]) for name in (traces[0] if traces else ())
        }

    @property
    def routes(self) -> dict[str, list[Any]]:
        """The columns of routes.csv: a row per run and route."""
        shared = [
            *_METHOD,
            *(name for name in self.table if name.startswith(("set.", PARAMETER_PREFIX))),
            "status",
        ]
        queued = any("latency_s" in row for run in self.runs.values() for row in run.summary["routes"][:1])
        by_route = (*_BY_ROUTE, "latency_s") if queued else _BY_ROUTE
        columns: dict[str, list[Any]] = {name: [] for name in (*shared, *by_route)}
        for place, key in enumerate(self.table["run"]):
            routes = self.runs[key].summary["routes"] if key in self.runs else []
            for name in shared:
                columns[name] += [self.table[name][place]] * len(routes)
            for name in by_route:
                columns[name] += [route.get(name) for route in routes]
        return columns


def rows_of(table: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """The rows of `Results.table`, without their empty cells."""
    rows = (zip(table, row, strict=True) for row in zip(*table.values(), strict=True))
    return [{name: cell for name, cell in row if cell is not None} for row in rows]


def shown_tables(results: Results, names: Mapping[str, str] | None = None) -> list[Display]:
    """The tables of the ranking, if there is one. `names` renames methods and scenarios for display."""
    settings = ranked_settings(results)
    words = [conditions(settings)]
    for run in settings[:1]:
        words += [f"{key.removeprefix('set.')} set to {run[key]}" for key in run if key.startswith("set.")]
    return ranking_tables(
        results.ranking, results.best_steps, results.by or "rounds", ", and ".join(words), names
    )


def ranked_settings(results: Results) -> list[dict[str, Any]]:
    ranked = set(results.ranked)
    return [row for row in rows_of(results.table) if row["run"] in ranked]


def collect(index: Index, records: Mapping[str, Record], damaged: Mapping[str, str]) -> Results:
    """Join a study's list of runs with the records that exist. Both mappings are by the key of a run."""
    entries = index.runs
    rows = [_row(entry, records.get(entry.run), damaged.get(entry.run)) for entry in entries]
    changes = (name for entry in entries for name in entry.changes)
    options = dict.fromkeys(name for entry in entries for name in entry.options)
    axes = [*changes, *(name for name in options if name.startswith(PARAMETER_PREFIX))]
    names = dict.fromkeys(
        [*_METHOD, *axes, "status", *_OUTCOMES, "routes", "links", *options, "reason", *_TOTALS, "latest"]
    )
    return Results(
        {entry.run: records[entry.run] for entry in entries if entry.run in records},
        {row["run"]: row["reason"] for row in rows if row["status"] == "crashed"},
        {name: [row.get(name) for row in rows] for name in names},
        **structs.asdict(index.standings or Standings()),
        damaged=dict(damaged),
        outdated={entry.run: records[entry.run] for entry in index.outdated if entry.run in records},
        commands=index.commands,
    )


def _row(entry: Entry, record: Record | None, damage: str | None) -> dict[str, Any]:
    row = {
        "run": entry.run,
        "scenario": entry.scenario,
        **entry.changes,
        **entry.options,
        "latest": entry.latest,
    }
    if record is not None:
        if "engine" in row:  # The engine that ran may not be the one that was planned.
            row["engine"] = record.summary["options"].get("engine", row["engine"])
        row |= {key: _known(record.summary.get(key)) for key in ("status", *_OUTCOMES, *_TOTALS, "reason")}
        return row | {key: len(record.summary[key]) for key in ("routes", "links")}
    if entry.crash is not None:
        return row | {"status": "crashed", "reason": entry.crash}
    status, reason = entry.barred or ("unfinished" if damage is None else "damaged", damage)
    return row | {"status": status, "reason": reason}


def _known(value: object) -> object:
    """JSON saves a number that is not finite as None, so a run that was just made must show None too."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Read what `run`, `sweep` or `compare` saved, in this release or an earlier one.

    A study that was interrupted or damaged still opens, with the runs that are finished and whole. The rest
    are listed in `unfinished` and `damaged`.

    Args:
        folder: The folder that was given as `--out`, or as `out` in Python.

    Returns:
        `Results`. A single run is in `runs` under the key "run".

    Raises:
        InputError: The folder holds no results, or its list of runs cannot be read.
    """
    folder = Path(folder)
    if not os.path.exists(folder / STUDY_INDEX):
        if not os.path.exists(folder / "summary.json"):
            raise InputError(f"{folder}: no results here; give the --out folder of run, sweep or compare")
        record = read_run(folder)
        entry = Entry("run", record.scenario, record.scenario_key, record.summary["options"])
        return collect(Index([entry]), {"run": record}, {})
    index = read_index(folder)
    records, damaged = read_runs(folder, index.runs)
    records |= read_runs(folder, index.outdated)[0]
    try:
        index = structs.replace(index, standings=saved_standings(folder, index))
    except InputError as error:
        damaged["ranking.csv"] = str(error)
    return collect(index, records, damaged)


def read_runs(folder: Path, entries: Sequence[Entry]) -> tuple[dict[str, Record], dict[str, str]]:
    """The finished runs by key, and what is damaged."""
    records, damaged = {}, {}

    @cache
    def network(key: str) -> dict[str, Any]:
        try:
            return read_network(scenario_file(folder, key))
        except InputError as error:  # Only the map needs the scenario, so its runs are still read.
            damaged[f"scenarios/{key}.json"] = str(error)
            return {}

    for entry in entries:
        if is_finished(folder, entry) and entry.crash is None:
            try:
                records[entry.run] = placed(
                    read_record(run_folder(folder, entry)), entry, network(entry.scenario_key)
                )
            except InputError as error:
                damaged[entry.run] = str(error)
    return records, damaged


def placed(record: Record, entry: Entry, network: Mapping[str, Any]) -> Record:
    """Give a record its scenario and network, which a study saves once for all of their runs."""
    return replace(
        record, scenario=entry.scenario, scenario_key=entry.scenario_key, changes=entry.changes, **network
    )
