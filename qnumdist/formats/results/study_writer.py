"""Keeps a study's folder up to date, and loses nothing that earlier commands put there."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from itertools import count
from typing import Any

from msgspec.structs import replace

from qnumdist.errors import InputError
from qnumdist.formats.results.csv_columns import to_csv
from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.formats.results.ranking_files import RANKING_FILES, ranking_files
from qnumdist.formats.results.run_folder import STUDY_INDEX, Record
from qnumdist.formats.results.study_folder import collect, read_runs
from qnumdist.formats.results.study_index import (
    Entry,
    Index,
    Standings,
    index_json,
    is_finished,
    read_index,
    run_folder,
)
from qnumdist.formats.text import move_file, remove_file

_TABLES = ("summary.csv", "routes.csv")


class StudyWriter:
    """Making one changes nothing, so a study that is refused leaves the folder as it was."""

    def __init__(
        self, out: str | os.PathLike[str], ranks: bool, command: dict[str, Any], note: Callable[[str], None]
    ) -> None:
        self._output, self._ranks, self._note = OutputFolder(out), ranks, note
        self.path = self._output.path
        if "summary.json" in self._output.owned():
            raise InputError(f"{out}: it holds a single run; give the study a folder of its own")
        self._output.check([STUDY_INDEX, *_TABLES, *RANKING_FILES * ranks])
        self._stale: list[str] = []
        self._before = self._earlier_index()
        listed = *self._before.runs, *self._before.outdated
        self._done = {each.run for each in listed if each.barred or is_finished(self.path, each)}
        self._commands = [*(each for each in self._before.commands if each != command), command]
        self._standings = self._before.standings

    @property
    def saved(self) -> list[Entry]:
        """The runs that earlier commands finished, outdated or not."""
        listed = *self._before.runs, *self._before.outdated
        return [each for each in listed if each.run in self._done and not each.barred]

    def current(self, entries: Sequence[Entry]) -> set[str]:
        """The keys of the runs that the tables will show, if these are the command's."""
        return {each.run for each in self._merged(entries).runs}

    def begin(self, entries: Sequence[Entry], pending: Sequence[Entry], outdated: Sequence[Entry]) -> None:
        """List the runs before they are made, so that a study that is killed can be read.

        The `pending` are about to be made. The `outdated` are saved, but must never be reused.
        """
        current = self.current(entries)
        if pending or outdated or current != {each.run for each in self._before.runs}:
            self._output.discard(_TABLES)
            self._put_away(current - {each.run for each in outdated}, ranking=self._ranks)
        self._set_aside(outdated)
        for each in pending:  # What could not be reused must not be read as this run.
            remove_file(run_folder(self.path, each) / "summary.json")
        self._write_index(self._merged(entries))

    def end(
        self, entries: Sequence[Entry], records: Mapping[str, Record], standings: Standings | None
    ) -> None:
        index = self._merged(entries)
        if standings is not None:
            if standings != self._standings:
                self._put_away(self.current(entries), ranking=True)
            self._standings = standings
            for name, text in ranking_files(collect(replace(index, standings=standings), records, {})):
                self._output.write(name, text)
        self._write_index(index)
        earlier, damaged = read_runs(self.path, [each for each in index.runs if not each.latest])
        results = collect(index, {**earlier, **records}, damaged)
        for name, table in zip(_TABLES, (results.table, results.routes), strict=True):
            self._output.write(name, to_csv(table, table.values()))
        self._tell(index, entries, ranked_now=standings is not None)

    def left_out(self, number: int) -> str:
        """Words for what becomes of this many outdated runs."""
        return (
            f"the tables and figures leave out {_runs(number)}; "
            f"load_results({str(self.path)!r}).outdated still has them"
        )

    def _write_index(self, index: Index) -> None:
        self._output.write(STUDY_INDEX, index_json(replace(index, standings=self._standings)))

    def _set_aside(self, entries: Sequence[Entry]) -> None:
        """Give these runs keys that no plan has, so that new runs can take their places."""
        moved = {}
        with ExitStack() as undo:  # If one cannot be moved, none is, so the index stays true.
            for entry in entries:
                renamed = (replace(entry, run=f"{entry.run}old{number}", sources={}) for number in count(1))
                moved[entry.run] = next(each for each in renamed if not run_folder(self.path, each).exists())
                old, new = run_folder(self.path, entry), run_folder(self.path, moved[entry.run])
                move_file(old, new)
                undo.callback(move_file, new, old)
            undo.pop_all()
        self._done -= moved.keys()
        self._before = replace(
            self._before,
            runs=[each for each in self._before.runs if each.run not in moved],
            outdated=[*(each for each in self._before.outdated if each.run not in moved), *moved.values()],
        )

    def _earlier_index(self) -> Index:
        if os.path.exists(self.path / STUDY_INDEX):
            try:
                return read_index(self.path)
            except InputError as error:
                if "upgrade qnumdist" in str(error):
                    raise
                self._stale.append(STUDY_INDEX)
        return Index([])

    def _merged(self, entries: Sequence[Entry]) -> Index:
        """An earlier run stays beside the new ones, unless a name in it now means something else."""
        now, sources = {entry.run: entry for entry in entries}, _sources(entries)
        outdated = [each for each in self._before.outdated if each.run not in now]
        kept = {}
        for each in self._before.runs:
            if each.run in now:
                kept[each.run] = now[each.run]
            elif each.run in self._done and _replaced(each, sources):
                outdated.append(each)
            elif each.run in self._done:
                kept[each.run] = replace(each, latest=False)
        if self._ranks or not now.keys() <= kept.keys():
            kept = {key: each for key, each in kept.items() if key not in now} | now
        return Index(list(kept.values()), outdated, None, self._commands)

    def _put_away(self, current: set[str], ranking: bool) -> None:
        """Move aside the figures, and the ranking if it is replaced or its runs are."""
        names, self._stale = [*self._stale, *self._output.drawings()], []
        ranked = self._done.intersection(self._standings.ranked) if self._standings else None
        if ranking or ranked is None or not ranked <= current:
            names += RANKING_FILES
            self._standings = None
        place, moved = self._output.put_away(names)
        if moved:
            self._note(f"moved to {place}, as they show the study before this command: {', '.join(moved)}")

    def _tell(self, index: Index, entries: Sequence[Entry], ranked_now: bool) -> None:
        if kept := sum(not each.latest for each in index.runs):
            self._note(
                f"{self.path} keeps {_runs(kept)} that this command did not ask for; "
                "summary.csv marks them with latest = False"
            )
        known, sources = {each.run for each in self._before.outdated}, _sources(entries)
        if outdated := [each for each in index.outdated if each.run not in known]:
            changed = sorted({name for each in outdated for name in _replaced(each, sources)})
            self._note(f"{', '.join(changed)} changed, so {self.left_out(len(outdated))}")
        if self._standings and not ranked_now:
            self._note(
                f"{self.path / 'ranking.csv'} is that of the earlier comparison, and ranks only its runs"
            )


def _sources(entries: Sequence[Entry]) -> dict[str, set[str]]:
    sources: dict[str, set[str]] = {}
    for entry in entries:
        for name, key in entry.sources.items():
            sources.setdefault(name, set()).add(key)
    return sources


def _replaced(entry: Entry, sources: Mapping[str, set[str]]) -> list[str]:
    """The names in an earlier run that now mean something else. The first release recorded no sources."""
    own = entry.sources or {"qnumdist": "0.1.0"}
    return [name for name, key in own.items() if key not in sources.get(name, {key})]


def _runs(number: int) -> str:
    return f"{number} earlier run{'s' * (number != 1)}"
