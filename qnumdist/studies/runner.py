"""Runs what is not yet saved, and saves each run as it finishes."""

import os
import pickle
import platform
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import scipy
from msgspec import structs

from qnumdist.errors import InputError
from qnumdist.formats.results.run_folder import Record, read_record, write_record
from qnumdist.formats.results.study_folder import Results, collect, placed
from qnumdist.formats.results.study_index import Entry, Index, Standings, run_folder, scenario_file
from qnumdist.formats.results.study_writer import StudyWriter
from qnumdist.formats.text import write_atomically
from qnumdist.studies.executors import Executor, executor
from qnumdist.studies.plans import Plan
from qnumdist.studies.tasks import OUTSIDE, OwnCode, Task, attempt, compute
from qnumdist.version import __version__

StudyProgress = Callable[[int, int, int], None]
"""Takes the number of runs that are done, how many of those were found saved, and the number planned."""
WAIT_S = 30.0
_NO_OPTIMA = pickle.dumps(None)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


@dataclass(frozen=True)
class Setup:
    """Where a study runs and is kept, and who is told of it. None of it changes a result."""

    command: str
    out: str | os.PathLike[str] | None = None
    jobs: int | None = None
    scheduler: str | None = None
    wait_s: float = WAIT_S
    progress: StudyProgress | None = None
    note: Callable[[str], None] = _warn
    files: dict[str, str] = field(default_factory=dict)
    """The text of each file that is needed to repeat the command, by name."""
    fresh: bool = False


@contextmanager
def open_study(setup: Setup, ranks: bool = False) -> Iterator["Study"]:
    """However it ends, the folder's tables say what was done."""
    versions = {"qnumdist": __version__, "python": platform.python_version()}
    versions |= {"numpy": np.__version__, "scipy": scipy.__version__}
    command = {"command": setup.command, "versions": versions, "files": setup.files}
    writer = None if setup.out is None else StudyWriter(setup.out, ranks, command, setup.note)
    with executor(setup.jobs, setup.scheduler, setup.wait_s, setup.note) as execute:
        study = Study(setup, command, writer, execute)
        try:
            yield study
        except (KeyboardInterrupt, InputError):
            with suppress(InputError):
                study.save()
            raise


class Study:
    def __init__(
        self, setup: Setup, command: dict[str, Any], writer: StudyWriter | None, execute: Executor
    ) -> None:
        self._setup, self._command, self._writer, self._execute = setup, command, writer, execute
        self.entries: dict[str, Entry] = {}
        self._records: dict[str, Record] = {}
        self._methods: dict[tuple[int, ...], OwnCode] = {}
        self._told: set[str] = set()
        self._scenario_files: set[str] = set()
        self._made = self._reused = self._planned = 0

    def run(self, plans: Iterable[Plan]) -> list[Record | str]:
        """The record of each plan, or why there is none."""
        keys, new = [], {}
        for plan in plans:
            entry = plan.entry(self._method(plan))
            keys.append(entry.run)
            if entry.run not in self.entries and entry.run not in new:
                self.entries[entry.run], new[entry.run] = entry, plan
        pending = {key: plan for key, plan in new.items() if not self._is_settled(key, plan)}
        self._planned += sum(not self.entries[key].barred for key in new)
        self._report()
        here = [key for key, plan in pending.items() if self._is_uncopied(plan)]
        tasks = {key: self._task(plan) for key, plan in pending.items() if not self._is_uncopied(plan)}
        self._begin(new, pending)
        sent = list(tasks)
        outcomes = chain(
            ((sent[place], outcome) for place, outcome in self._execute(list(tasks.values()))),
            ((key, attempt(partial(_in_place, pending[key]))) for key in here),
        )
        for key, outcome in outcomes:
            self._keep(key, pending[key], outcome)
            self._made += 1
            self._report()
        return [self._records.get(key) or _why_none(self.entries[key]) for key in keys]

    def save(self, standings: Standings | None = None) -> None:
        if self._writer is not None and self._scenario_files:
            self._writer.end(list(self.entries.values()), self._records, standings)

    def finish(self, standings: Standings | None = None) -> Results:
        """The results of this study alone, whatever else its folder holds."""
        self.save(standings)
        return collect(Index(list(self.entries.values()), [], standings, [self._command]), self._records, {})

    def _method(self, plan: Plan) -> OwnCode:
        """Copied once, so that all runs start from the same state."""
        objects = () if plan.options is None else plan.options.own_code
        if (identity := tuple(map(id, objects))) not in self._methods:
            self._methods[identity] = OwnCode.of(objects)
        return self._methods[identity]

    def _is_uncopied(self, plan: Plan) -> bool:
        doubtful = [code for code in (plan.subject.code, self._method(plan)) if code.parcel.doubt]
        for code in doubtful:
            self._tell_once(
                f"{code.name} cannot be copied whole ({code.parcel.doubt}), "
                "so its runs are made in this process and never reused"
            )
        return bool(doubtful)

    def _is_settled(self, key: str, plan: Plan) -> bool:
        """Whether it cannot be run, or was found saved. A run that is damaged is made again."""
        if self._writer is not None and not self._setup.fresh and not self.entries[key].barred:
            with suppress(InputError):
                record = read_record(run_folder(self._writer.path, self.entries[key]))
                wants_history = plan.options is not None and plan.options.history
                if OUTSIDE not in record.summary and (
                    not wants_history or (record.rate_history and record.price_history)
                ):
                    self._records[key] = placed(record, self.entries[key], plan.subject.network)
                    self._reused += 1
        return key in self._records or bool(self.entries[key].barred)

    def _task(self, plan: Plan) -> Task:
        return plan.subject.sealed, _optima(plan), self._method(plan).seal(plan.options)

    def _begin(self, new: dict[str, Plan], pending: dict[str, Plan]) -> None:
        if self._writer is None:
            return
        self._writer.begin(list(self.entries.values()), runs_anew=bool(pending))
        for subject in (plan.subject for plan in new.values()):
            if subject.key not in self._scenario_files:
                write_atomically(
                    scenario_file(self._writer.path, subject.key), subject.network["scenario_text"]
                )
                self._scenario_files.add(subject.key)
        for key in pending:  # What could not be reused must not be read as this run.
            (run_folder(self._writer.path, self.entries[key]) / "summary.json").unlink(missing_ok=True)

    def _keep(self, key: str, plan: Plan, outcome: Record | str) -> None:
        entry = self.entries[key]
        if isinstance(outcome, str):
            self.entries[key] = structs.replace(entry, crash=outcome)
            return
        method = self._method(plan)
        code_key = method.parcel.key + ("" if plan.options is None else plan.options.start_key)
        record = placed(replace(outcome, code_key=code_key), entry, plan.subject.network)
        if self._writer is not None:
            write_record(record, run_folder(self._writer.path, entry))
            if OUTSIDE in record.summary:
                names = " or ".join(code.name for code in (method, plan.subject.code) if code.objects)
                self._tell_once(f"{names} {record.summary[OUTSIDE]} as it runs, so its runs are never reused")
        self._records[key] = record

    def _tell_once(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            self._setup.note(message)

    def _report(self) -> None:
        if self._setup.progress is not None and self._planned:
            self._setup.progress(self._made + self._reused, self._reused, self._planned)


def _optima(plan: Plan) -> bytes:
    return plan.subject.optima if plan.options is not None and plan.options.reference else _NO_OPTIMA


def _in_place(plan: Plan) -> Record:
    return compute(plan.subject.scenario, pickle.loads(_optima(plan)), plan.options)


def _why_none(entry: Entry) -> str:
    return ": ".join(entry.barred or ("crashed", str(entry.crash)))
