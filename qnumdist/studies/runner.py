"""Runs what is not yet saved, saves each run as it finishes, and writes the table."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import cloudpickle
import msgspec

from qnumdist.engines.options import Options
from qnumdist.engines.timeline import stages
from qnumdist.errors import InputError
from qnumdist.formats.results.csv_columns import to_csv
from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.formats.results.run_folder import STUDY_INDEX, Record, read_record, write_record
from qnumdist.formats.results.study_folder import (
    Entry,
    Results,
    collect,
    index_json,
    run_folder,
    scenario_file,
)
from qnumdist.formats.scenarios.writer import scenario_json
from qnumdist.formats.text import write_atomically
from qnumdist.network.scenario import Scenario
from qnumdist.studies.executors import Executor
from qnumdist.studies.keys import run_key, scenario_key

StudyProgress = Callable[[int, int, int], None]
"""Takes the number of runs that are done, how many of those were found saved, and the number planned."""


@dataclass(frozen=True)
class Plan:
    label: str
    scenario: Scenario
    options: Options


class Study:
    def __init__(
        self, out: str | os.PathLike[str] | None, execute: Executor, progress: StudyProgress | None
    ) -> None:
        self.folder = None if out is None else claim_for_study(out)
        self._execute, self._progress = execute, progress
        self._entries: dict[str, Entry] = {}
        self._records: dict[str, Record] = {}
        self._scenarios: dict[int, tuple[Scenario, str]] = {}
        self._prepared: dict[str, bytes] = {}
        self._done = self._reused = 0

    def run(self, plans: Iterable[Plan]) -> list[Record | None]:
        """The record of each plan; None for one that crashed."""
        keys, pending = [], []
        for plan in plans:
            scenario = self._scenario_key(plan.scenario)
            keys.append(key := run_key(scenario, plan.options))
            if key not in self._entries:
                self._entries[key] = entry = Entry(key, plan.label, scenario, plan.options.as_dict())
                if not self._reuse(entry, plan):
                    pending.append((entry, plan))
        self._write_index()
        self._report()
        tasks = [(self._prepare(entry, plan), _pickled(plan.options)) for entry, plan in pending]
        for place, outcome in self._execute(tasks):
            self._keep(*pending[place], outcome)
            self._done += 1
            self._report()
        return [self._records.get(key) for key in keys]

    def finish(self, order: Callable[[Entry], tuple[float, ...]] | None = None) -> Results:
        if order is not None:
            self._entries = {entry.run: entry for entry in sorted(self._entries.values(), key=order)}
        self._write_index()
        results = collect(list(self._entries.values()), self._records)
        if self.folder is not None:
            self.folder.write("summary.csv", to_csv(results.table, results.table.values()))
        return results

    def _scenario_key(self, scenario: Scenario) -> str:
        if id(scenario) not in self._scenarios:
            key = scenario_key(scenario, text := scenario_json(scenario))
            self._scenarios[id(scenario)] = scenario, key
            if self.folder is not None:
                write_atomically(scenario_file(self.folder.path, key), text)
        return self._scenarios[id(scenario)][1]

    def _reuse(self, entry: Entry, plan: Plan) -> bool:
        if self.folder is not None:
            with suppress(InputError):  # A run that is missing or damaged is made again.
                folder = run_folder(self.folder.path, entry)
                self._records[entry.run] = replace(
                    read_record(folder), scenario=plan.label, links=plan.scenario.links
                )
                self._done, self._reused = self._done + 1, self._reused + 1
        return entry.run in self._records

    def _prepare(self, entry: Entry, plan: Plan) -> bytes:
        if entry.scenario_key not in self._prepared:
            optima = [stage.best for stage in stages(plan.scenario)]
            self._prepared[entry.scenario_key] = _pickled((plan.scenario, optima))
        return self._prepared[entry.scenario_key]

    def _keep(self, entry: Entry, plan: Plan, outcome: Record | str) -> None:
        if isinstance(outcome, str):
            self._entries[entry.run] = msgspec.structs.replace(entry, crash=outcome)
            return
        self._records[entry.run] = replace(outcome, scenario=plan.label, links=plan.scenario.links)
        if self.folder is not None:
            write_record(outcome, run_folder(self.folder.path, entry))

    def _write_index(self) -> None:
        if self.folder is not None:
            self.folder.write(STUDY_INDEX, index_json(list(self._entries.values())))

    def _report(self) -> None:
        if self._progress is not None:
            self._progress(self._done, self._reused, len(self._entries))


def claim_for_study(out: str | os.PathLike[str]) -> OutputFolder:
    folder = OutputFolder(out)
    if "summary.json" in folder.owned():
        raise InputError(f"{out}: it holds a single run; give the study a folder of its own")
    folder.claim([STUDY_INDEX, "summary.csv"])
    return folder


def _pickled(content: object) -> bytes:
    try:
        return bytes(cloudpickle.dumps(content))
    except TypeError as error:
        raise InputError(
            f"a rule or measure cannot be sent to a worker ({error}); give it plain data"
        ) from None
