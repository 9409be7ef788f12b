"""One run as plain data, the same whether it was just made or was read from its folder."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from msgspec import Struct

from qnumdist.engines.observer import COLUMNS
from qnumdist.engines.run_result import Run, Table
from qnumdist.errors import InputError
from qnumdist.formats.documents import checked, read_versioned
from qnumdist.formats.results.csv_columns import read_history, read_trace, to_csv
from qnumdist.formats.results.json_output import RESULT_FORMAT, summarise, to_json
from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.formats.scenarios.writer import scenario_json
from qnumdist.formats.text import naming, write_atomically
from qnumdist.network.link import Link

RUN_FILES = ("summary.json", "scenario.json", "trace.csv", "rates.csv", "prices.csv")
STUDY_INDEX = "study.json"


@dataclass(frozen=True, eq=False)
class Record:
    scenario: str
    """The scenario's name in tables and legends."""
    summary: dict[str, Any] = field(repr=False)
    """What `run --json` prints."""
    trace: Table = field(repr=False)
    rate_history: Table = field(repr=False)
    price_history: Table = field(repr=False)
    links: Sequence[Link] = field(repr=False)

    @property
    def settings(self) -> dict[str, Any]:
        return {"scenario": self.scenario, **self.summary["options"]}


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
    return Record(
        run.scenario.name, summarise(run), run.trace, run.rate_history, run.price_history, run.scenario.links
    )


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
    write_atomically(folder / "summary.json", to_json(record.summary))


def read_record(folder: Path, links: Sequence[Link], scenario: str | None = None) -> Record:
    with naming(folder / "summary.json"):
        summary = read_versioned(folder / "summary.json", RESULT_FORMAT)
        rows = checked(summary, _Summary).rounds + 1
    trace = read_trace(folder / "trace.csv", rows)
    if missing := [name for name in COLUMNS if name not in trace]:
        raise InputError(f"{folder / 'trace.csv'}: column {missing[0]!r} is missing; make the run again")
    rates, prices = (
        read_history(path, rows) if path.exists() else {}
        for path in (folder / "rates.csv", folder / "prices.csv")
    )
    return Record(summary["scenario"] if scenario is None else scenario, summary, trace, rates, prices, links)
