"""The runs of a sweep or comparison, and the folder that holds them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from msgspec import Struct

from qnumdist.engines.run_result import Table
from qnumdist.errors import InputError
from qnumdist.formats.documents import checked, read_versioned
from qnumdist.formats.results.json_output import RESULT_FORMAT, to_json
from qnumdist.formats.results.run_folder import STUDY_INDEX, Record, read_record, read_run
from qnumdist.formats.scenarios.reader import read_links
from qnumdist.formats.text import naming

_FIRST = ("run", "scenario", "algorithm", "rule", "step", "seed", "status")
_OUTCOMES = ("rounds", "messages", "lost", "stale", "utility", "dual_bound", "mean_gap", "reference_utility")


class Entry(Struct, frozen=True):
    """One planned run. `run` and `scenario_key` name its files."""

    run: str
    scenario: str
    scenario_key: str
    options: dict[str, Any]
    crash: str | None = None


class _Index(Struct):
    runs: list[Entry]


@dataclass(frozen=True, eq=False)
class Results:
    runs: dict[str, Record] = field(repr=False)
    """The finished runs by key, in the order of the grid."""
    crashes: dict[str, str]
    """What went wrong, by key."""
    table: dict[str, list[Any]] = field(repr=False)
    """The columns of summary.csv: `pandas.DataFrame(results.table)`."""

    @property
    def traces(self) -> Table:
        """All traces end to end, with a column `run` to join on: `pandas.DataFrame(results.traces)`."""
        traces = [
            {"run": np.full(len(each.trace["round"]), key), **each.trace} for key, each in self.runs.items()
        ]
        return {
            name: np.concatenate([trace[name] for trace in traces]) for name in (traces[0] if traces else ())
        }


def collect(entries: Sequence[Entry], records: dict[str, Record]) -> Results:
    rows = []
    for entry in entries:
        row = {"run": entry.run, "scenario": entry.scenario, **entry.options}
        if record := records.get(entry.run):
            row |= {key: record.summary.get(key) for key in ("status", *_OUTCOMES, "reason")}
            row |= {key: len(record.summary[key]) for key in ("routes", "links")}
        else:
            row |= {"status": "unfinished" if entry.crash is None else "crashed", "reason": entry.crash}
        rows.append(row)
    names = dict.fromkeys([*_FIRST, *_OUTCOMES, "routes", "links", *entries[0].options, "reason"])
    return Results(
        {entry.run: records[entry.run] for entry in entries if entry.run in records},
        {entry.run: entry.crash for entry in entries if entry.crash is not None and entry.run not in records},
        {name: [row.get(name) for row in rows] for name in names},
    )


def index_json(entries: Sequence[Entry]) -> str:
    return to_json({"format": RESULT_FORMAT, "runs": msgspec.to_builtins(list(entries))})


def run_folder(folder: Path, entry: Entry) -> Path:
    return folder / "runs" / entry.run


def scenario_file(folder: Path, key: str) -> Path:
    return folder / "scenarios" / f"{key}.json"


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Read what `run`, `sweep` or `compare` saved. Of a sweep that was stopped, read the finished runs."""
    folder = Path(folder)
    if not os.path.exists(folder / STUDY_INDEX):
        if not os.path.exists(folder / "summary.json"):
            raise InputError(f"{folder}: no results here; give the --out folder of run, sweep or compare")
        record = read_run(folder)
        return collect([Entry("run", record.scenario, "", record.summary["options"])], {"run": record})
    with naming(folder / STUDY_INDEX):
        entries = checked(read_versioned(folder / STUDY_INDEX, RESULT_FORMAT), _Index).runs
        if not entries or not all((entry.run + entry.scenario_key).isalnum() for entry in entries):
            raise InputError("its list of runs is damaged; repeat the sweep, which keeps the finished runs")
    links = cache(lambda key: read_links(scenario_file(folder, key)))
    records = {
        entry.run: replace(
            read_record(run_folder(folder, entry)),
            scenario=entry.scenario,
            links=links(entry.scenario_key),
            scenario_key=entry.scenario_key,
        )
        for entry in entries
        if (run_folder(folder, entry) / "summary.json").exists()
    }
    return collect(entries, records)
