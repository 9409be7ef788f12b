"""Runs what is not yet saved, and saves each run as it finishes."""

import os
import platform
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy
from msgspec import structs

from qnumdist.errors import InputError
from qnumdist.formats.results.run_folder import Record, write_record
from qnumdist.formats.results.study_folder import Results, collect, placed
from qnumdist.formats.results.study_index import Entry, Index, Standings, run_folder, scenario_file
from qnumdist.formats.results.study_writer import StudyWriter
from qnumdist.formats.text import write_atomically
from qnumdist.studies.build import PACKAGE
from qnumdist.studies.dispatch import Dispatcher
from qnumdist.studies.executors import Executor, executor
from qnumdist.studies.plans import Plan
from qnumdist.studies.reuse import SavedRuns
from qnumdist.studies.tasks import Outcome
from qnumdist.version import __version__

StudyProgress = Callable[[int, int, int], None]
"""Takes the number of runs that are done, how many of those were found saved, and the number planned."""
WAIT_S = 30.0


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


@dataclass(frozen=True)
class Setup:
    """Where a study runs and is kept, and who is told of it."""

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
    """Whether to make every run again, even if it is saved."""


@contextmanager
def open_study(setup: Setup, ranks: bool = False) -> Iterator["Study"]:
    """Start the workers. If the study is stopped early, its tables still say what was done."""
    versions = {"qnumdist": __version__, "python": platform.python_version()}
    versions |= {"numpy": np.__version__, "scipy": scipy.__version__}
    command = {"command": setup.command, "versions": versions, "files": setup.files}
    writer = None if setup.out is None else StudyWriter(setup.out, ranks, command, setup.note)
    with executor(setup.jobs, setup.scheduler, setup.wait_s, setup.note) as execute:
        study = Study(setup, command, writer, execute)
        try:
            yield study
        except (KeyboardInterrupt, MemoryError, InputError):
            with suppress(InputError):
                study.save()
            raise


class Study:
    def __init__(
        self, setup: Setup, command: dict[str, Any], writer: StudyWriter | None, execute: Executor
    ) -> None:
        self._setup, self._command, self._writer = setup, command, writer
        self._dispatcher = Dispatcher(execute, setup.scheduler is not None, self._tell_once)
        self._saved = None if writer is None else SavedRuns(writer, self._dispatcher, setup.note)
        self.entries: dict[str, Entry] = {}
        self._records: dict[str, Record] = {}
        self._told: set[object] = set()
        self._scenario_files: set[str] = set()
        self._made = self._reused = self._planned = 0

    def run(self, plans: Iterable[Plan]) -> list[Record | str]:
        """The record of each plan, or why there is none."""
        keys, new = [], {}
        for plan in plans:
            entry = plan.entry(self._dispatcher.method(plan))
            keys.append(entry.run)
            if entry.run not in self.entries:
                self.entries[entry.run], new[entry.run] = entry, plan
        runnable = {key: plan for key, plan in new.items() if not self.entries[key].barred}
        self._planned += len(runnable)
        outdated = self._reuse(runnable)
        pending = [key for key in runnable if key not in self._records]
        self._report()
        outcomes = self._dispatcher.run([new[key] for key in pending])
        self._begin(new.values(), pending, outdated)
        for place, outcome in outcomes:
            self._keep(pending[place], new[pending[place]], outcome)
            self._made += 1
            self._report()
            self._pass_on_warnings(new[pending[place]], outcome)
        return [self._records.get(key) or _why_none(self.entries[key]) for key in keys]

    def save(self, standings: Standings | None = None) -> None:
        if self._writer is not None and self._scenario_files:
            self._writer.end(list(self.entries.values()), self._records, standings)

    def finish(self, standings: Standings | None = None) -> Results:
        """The results of this study alone, whatever else its folder holds."""
        self.save(standings)
        return collect(Index(list(self.entries.values()), [], standings, [self._command]), self._records, {})

    def _reuse(self, plans: dict[str, Plan]) -> list[Entry]:
        """Take the saved runs that can stand for these plans, and return those that are outdated."""
        if self._writer is None or self._saved is None:
            return []
        if self._setup.fresh:
            return [entry for entry in self._writer.saved if entry.run in plans]
        outdated = self._saved.replay(plans.values(), list(self.entries.values()))
        for key, plan in plans.items():
            if record := self._saved.find(self.entries[key]):
                self._records[key] = placed(record, self.entries[key], plan.subject.network)
                self._reused += 1
        return outdated

    def _begin(self, plans: Iterable[Plan], pending: list[str], outdated: list[Entry]) -> None:
        if self._writer is None:
            return
        self._writer.begin(list(self.entries.values()), [self.entries[key] for key in pending], outdated)
        for subject in (each for plan in plans for each in (plan.subject, plan.subject.base) if each):
            if subject.key not in self._scenario_files:
                write_atomically(
                    scenario_file(self._writer.path, subject.key), subject.network["scenario_text"]
                )
                self._scenario_files.add(subject.key)

    def _keep(self, key: str, plan: Plan, outcome: Outcome) -> None:
        entry = self.entries[key]
        if isinstance(outcome.result, str):
            self.entries[key] = structs.replace(entry, crash=outcome.result)
            return
        code_key = self._dispatcher.method(plan).parcel.key + (plan.options.start_key if plan.options else "")
        record = placed(replace(outcome.result, code_key=code_key), entry, plan.subject.network)
        if self._writer is not None:
            write_record(record, run_folder(self._writer.path, entry))
        self._records[key] = record

    def _pass_on_warnings(self, plan: Plan, outcome: Outcome) -> None:
        """Show each of a method's warnings once.

        Numbers do not make a warning new, and nor do the details after the colon in one of qnumdist's.
        """
        for warning in outcome.warnings:
            is_ours = warning.filename.startswith(str(PACKAGE) + os.sep)
            gist = warning.message.partition(": ")[0] if is_ours else warning.message
            kind = self._dispatcher.method(plan).name, re.sub(r"\d+", "", gist)
            if kind not in self._told:
                self._told.add(kind)
                warning.show()

    def _tell_once(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            self._setup.note(message)

    def _report(self) -> None:
        if self._setup.progress is not None and self._planned:
            self._setup.progress(self._made + self._reused, self._reused, self._planned)


def _why_none(entry: Entry) -> str:
    return ": ".join(entry.barred or ("crashed", str(entry.crash)))
