"""One run as plain data, the same whether it was just made or was read from its folder."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from msgspec import Struct

from qnumdist.engines.run_result import Run, Table
from qnumdist.errors import InputError
from qnumdist.formats.documents import checked, read_versioned
from qnumdist.formats.results.csv_columns import read_history, read_trace, to_csv
from qnumdist.formats.results.identity import scenario_key, text_key
from qnumdist.formats.results.json_output import RESULT_FORMAT, summarise, to_json
from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.formats.scenarios.reader import read_links
from qnumdist.formats.scenarios.writer import scenario_json
from qnumdist.formats.text import naming, read_text, write_atomically
from qnumdist.network.link import Link

RUN_FILES = ("summary.json", "scenario.json", "trace.csv", "rates.csv", "prices.csv")
STUDY_INDEX = "study.json"
OPTIMUM = "optimum"
"""Stands in a study's `algorithm` for the central solver."""
# Those of the first release. Any other may be missing from a saved trace.
_REQUIRED_COLUMNS = (
    *("round", "time_ms", "utility", "dual_bound", "gap", "mean_gap", "infeasibility", "distance"),
    *("reference_utility", "messages", "lost", "stale"),
)


@dataclass(frozen=True, eq=False)
class Record:
    scenario: str
    """The scenario's name in tables and legends."""
    summary: dict[str, Any] = field(repr=False)
    """What `run --json` prints."""
    trace: Table = field(repr=False)
    """Empty for a central optimum."""
    rate_history: Table = field(repr=False)
    price_history: Table = field(repr=False)
    links: Sequence[Link] = field(repr=False)
    scenario_key: str = field(default="", repr=False)
    """Equal only for scenarios of equal content."""
    changes: dict[str, Any] = field(default_factory=dict, repr=False)
    """What a study set in the scenario, as in {"set.min_fidelity": 0.95}."""

    @property
    def settings(self) -> dict[str, Any]:
        return {"scenario": self.scenario, **self.changes, **self.summary["options"]}


class _Summary(Struct):
    scenario: str
    status: str
    reason: str
    rounds: int
    messages: int
    options: dict[str, Any]
    events: list[dict[str, Any]]
    routes: list[dict[str, Any]]
    links: list[dict[str, Any]]


def record_of(run: "Run | Record") -> Record:
    if isinstance(run, Record):
        return run
    if not isinstance(run, Run):
        raise InputError(
            f"{type(run).__name__} is not a run; give what simulate, sweep or load_results returns"
        )
    scenario, tables = run.scenario, (run.trace, run.rate_history, run.price_history)
    return Record(scenario.name, summarise(run), *tables, scenario.links, scenario_key(scenario))


def save_run(run: Run, folder: str | os.PathLike[str]) -> None:
    """Write what `qnumdist run --out` does, but for the figure. `load_results` reads it back."""
    output = claim_for_run(folder)
    (output.path / "summary.json").unlink(missing_ok=True)
    output.write("scenario.json", scenario_json(run.scenario))
    write_record(record_of(run), output.path)


def claim_for_run(folder: str | os.PathLike[str]) -> OutputFolder:
    output = OutputFolder(folder)
    if STUDY_INDEX in output.owned():
        raise InputError(f"{folder}: it holds a sweep; give the run a folder of its own")
    output.claim(RUN_FILES)
    return output


def write_record(record: Record, folder: Path) -> None:
    """The summary comes last: a folder that has one is complete."""
    write_atomically(folder / "trace.csv", to_csv(record.trace, record.trace.values()))
    for name, history in (("rates.csv", record.rate_history), ("prices.csv", record.price_history)):
        if history:
            write_atomically(
                folder / name, to_csv(["round", *history], [record.trace["round"], *history.values()])
            )
    write_atomically(
        folder / "summary.json", to_json({**record.summary, "scenario_key": record.scenario_key})
    )


def read_run(folder: Path) -> Record:
    """What `save_run` wrote."""
    record, path = read_record(folder), folder / "scenario.json"
    if not path.exists():
        return replace(record, scenario_key=record.scenario_key or text_key(str(folder.resolve()), {}))
    links = read_links(path)
    return replace(record, links=links, scenario_key=record.scenario_key or text_key(read_text(path), {}))


def read_record(folder: Path) -> Record:
    """Without what is kept in the scenario's file."""
    with naming(folder / "summary.json"):
        summary = read_versioned(folder / "summary.json", RESULT_FORMAT)
        rows = checked(summary, _Summary).rounds + 1
    trace = read_trace(folder / "trace.csv", rows)
    if missing := [name for name in _REQUIRED_COLUMNS if name not in trace]:
        raise InputError(f"{folder / 'trace.csv'}: column {missing[0]!r} is missing; make the run again")
    rates, prices = (
        read_history(path, rows) if path.exists() else {}
        for path in (folder / "rates.csv", folder / "prices.csv")
    )
    key = str(summary.pop("scenario_key", ""))
    return Record(summary["scenario"], summary, trace, rates, prices, (), key)
