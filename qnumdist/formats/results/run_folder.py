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
from qnumdist.formats.results.identity import scenario_key
from qnumdist.formats.results.json_output import RESULT_FORMAT, summarise, to_json
from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.formats.scenarios.reader import read_links_and_nodes
from qnumdist.formats.scenarios.writer import scenario_json
from qnumdist.formats.text import naming, read_text, remove_file, write_atomically
from qnumdist.network.link import Link
from qnumdist.network.node import Node
from qnumdist.network.scenario import Scenario

HISTORIES = {
    "rate_history": "rates.csv",
    "price_history": "prices.csv",
    "fidelity_price_history": "fidelity_prices.csv",
}
_KEYS_FILE = "keys.json"
RUN_FILES = ("summary.json", _KEYS_FILE, "scenario.json", "trace.csv", *HISTORIES.values())
STUDY_INDEX = "study.json"
OPTIMUM = "optimum"
"""Stands in a study's `algorithm` for the central solver."""
_KEYS = ("scenario_key", "code_key")
# The first release wrote these columns. Any other may be missing from a saved trace.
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
    links: Sequence[Link] = field(default=(), repr=False)
    nodes: Sequence[Node] = field(default=(), repr=False)
    fidelity_price_history: Table = field(default_factory=dict, repr=False)
    scenario_text: str = field(default="", repr=False)
    """The scenario as JSON."""
    scenario_key: str = field(default="", repr=False)
    """Equal only for scenarios of equal content."""
    code_key: str = field(default="", repr=False)
    """Tells apart a user's methods of one name. Empty for a built-in one."""
    changes: dict[str, Any] = field(default_factory=dict, repr=False)
    """What a study set in the scenario, as in {"set.min_fidelity": 0.95}."""

    @property
    def settings(self) -> dict[str, Any]:
        return {"scenario": self.scenario, **self.changes, **self.summary["options"]}


class _Outcome(Struct):
    scenario: str
    status: str
    reason: str
    mean_gap: float | None
    options: dict[str, Any]
    routes: list[dict[str, Any]]
    links: list[dict[str, Any]]


class _Course(Struct):
    rounds: int
    messages: int
    events: list[dict[str, Any]]


def measurements(run: Run) -> Record:
    """A run's record without its network and keys, which a study has already."""
    histories: dict[str, Any] = {attribute: getattr(run, attribute) for attribute in HISTORIES}
    return Record(run.scenario.name, summarise(run), run.trace, **histories)


def write_run(record: Record, folder: str | os.PathLike[str]) -> None:
    """Save a run with its scenario, in place of any run that the folder holds."""
    output = claim_for_run(folder)
    output.discard(output.drawings())
    remove_file(output.path / "summary.json")
    output.write("scenario.json", record.scenario_text)
    write_record(record, output.path)


def claim_for_run(folder: str | os.PathLike[str]) -> OutputFolder:
    """Check that the folder can take a run, and list the run's files as qnumdist's."""
    output = OutputFolder(folder)
    if STUDY_INDEX in output.owned():
        raise InputError(f"{folder}: it holds a sweep; give the run a folder of its own")
    output.claim(RUN_FILES)
    return output


def write_record(record: Record, folder: Path) -> None:
    """The summary comes last: a folder that has one is complete."""
    if record.trace:
        write_atomically(folder / "trace.csv", to_csv(record.trace, record.trace.values()))
    for attribute, name in HISTORIES.items():
        if history := getattr(record, attribute):
            write_atomically(
                folder / name, to_csv(["round", *history], [record.trace["round"], *history.values()])
            )
    keys = {name: getattr(record, name) for name in _KEYS}
    write_atomically(folder / _KEYS_FILE, to_json({"format": RESULT_FORMAT, **keys}))
    write_atomically(folder / "summary.json", to_json(record.summary))


def read_run(folder: Path) -> Record:
    """Read what `save_run` wrote."""
    record, path = read_record(folder), folder / "scenario.json"
    record = replace(record, **read_network(path)) if path.exists() else record
    return replace(
        record,
        scenario_key=record.scenario_key or scenario_key(record.scenario_text or str(folder.resolve())),
    )


def read_network(path: Path) -> dict[str, Any]:
    """The fields of a record that come from its scenario's file."""
    links, nodes = read_links_and_nodes(path)
    return {"links": links, "nodes": nodes, "scenario_text": read_text(path)}


def network_of(scenario: Scenario) -> dict[str, Any]:
    """The fields of a record that come from its scenario."""
    return {"links": scenario.links, "nodes": scenario.nodes, "scenario_text": scenario_json(scenario)}


def read_record(folder: Path) -> Record:
    """Read a run without its network, which is kept in the scenario's file."""
    with naming(folder / "summary.json"):
        summary = read_versioned(folder / "summary.json", RESULT_FORMAT)
        is_optimum = (
            checked(summary, _Outcome).options.get("algorithm") == OPTIMUM and "rounds" not in summary
        )
        rows = 0 if is_optimum else checked(summary, _Course).rounds + 1
    with naming(path := folder / _KEYS_FILE):
        saved = read_versioned(path, RESULT_FORMAT) if path.exists() else {}
    keys: dict[str, Any] = {name: str(saved.get(name, "")) for name in _KEYS}
    if is_optimum:
        return Record(summary["scenario"], summary, {}, {}, {}, **keys)
    trace = read_trace(folder / "trace.csv", rows)
    if missing := [name for name in _REQUIRED_COLUMNS if name not in trace]:
        raise InputError(f"{folder / 'trace.csv'}: column {missing[0]!r} is missing; make the run again")
    histories: dict[str, Any] = {
        attribute: read_history(folder / name, rows) if (folder / name).exists() else {}
        for attribute, name in HISTORIES.items()
    }
    return Record(summary["scenario"], summary, trace, **histories, **keys)
