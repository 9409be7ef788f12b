"""Keeps a study's folder up to date, and loses nothing that earlier commands put there."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from msgspec.structs import replace

from qnumdist.errors import InputError
from qnumdist.formats.results.csv_columns import to_csv
from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.formats.results.ranking import RANKING_FILES, ranking_files
from qnumdist.formats.results.run_folder import STUDY_INDEX, Record
from qnumdist.formats.results.study_folder import collect, read_runs
from qnumdist.formats.results.study_index import Entry, Index, Standings, index_json, is_finished, read_index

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
        self._done = {each.run for each in self._before.runs if each.barred or is_finished(self.path, each)}
        self._commands = [*(each for each in self._before.commands if each != command), command]
        self._standings = self._before.standings

    def begin(self, entries: Sequence[Entry], runs_anew: bool) -> None:
        """List the runs before they are made, so that a study that is killed can be read."""
        index = self._merged(entries)
        if runs_anew or {each.run for each in index.runs} != {each.run for each in self._before.runs}:
            self._output.discard(_TABLES)
            self._put_away(index, ranking=self._ranks)
        self._output.write(STUDY_INDEX, index_json(replace(index, standings=self._standings)))

    def end(
        self, entries: Sequence[Entry], records: Mapping[str, Record], standings: Standings | None
    ) -> None:
        index = self._merged(entries)
        if standings is not None:
            if standings != self._standings:
                self._put_away(index, ranking=True)
            self._standings = standings
            for name, text in ranking_files(standings.ranking, standings.best_steps, standings.profile):
                self._output.write(name, text)
        self._output.write(STUDY_INDEX, index_json(replace(index, standings=self._standings)))
        earlier, damaged = read_runs(self.path, [each for each in index.runs if not each.latest])
        results = collect(index, {**earlier, **records}, damaged)
        for name, table in zip(_TABLES, (results.table, results.routes), strict=True):
            self._output.write(name, to_csv(table, table.values()))
        self._tell(index, entries, ranked_now=standings is not None)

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

    def _put_away(self, index: Index, ranking: bool) -> None:
        """Move aside the figures, and the ranking if it is replaced or its runs are."""
        names, self._stale = [*self._stale, *self._output.drawings()], []
        current = {each.run for each in index.runs}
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
            self._note(
                f"{', '.join(changed)} changed, so the tables and figures leave out {_runs(len(outdated))}; "
                f"load_results({str(self.path)!r}).outdated still has them"
            )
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
    own = entry.sources or {"qnumdist": "0.1.0"}
    return [name for name, key in own.items() if key not in sources.get(name, {key})]


def _runs(count: int) -> str:
    return f"{count} earlier run{'s' * (count != 1)}"
