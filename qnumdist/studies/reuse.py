"""Decides which saved runs may stand for planned ones.

A run's key covers a copy of the user's code, but not what that code reads as it runs. So a study replays all
the runs that its folder holds of that code before it reuses any. It does not wait until each is asked for,
since a search that has acted on a stale run cannot take its steps back.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from qnumdist.algorithms.agent import Algorithm
from qnumdist.algorithms.step_rule import Rule
from qnumdist.engines.options import Options
from qnumdist.errors import InputError
from qnumdist.formats.results.run_folder import OPTIMUM, Record, read_record
from qnumdist.formats.results.study_index import Entry, run_folder, scenario_file
from qnumdist.formats.results.study_writer import StudyWriter
from qnumdist.formats.scenarios.reader import load
from qnumdist.measures.measure import Measure
from qnumdist.studies.build import BUILD
from qnumdist.studies.code.parcel import OwnCode
from qnumdist.studies.dispatch import Dispatcher
from qnumdist.studies.plans import Plan, Subject
from qnumdist.studies.replay import Replay


class SavedRuns:
    def __init__(self, writer: StudyWriter, dispatcher: Dispatcher, note: Callable[[str], None]) -> None:
        self._writer, self._dispatcher, self._note = writer, dispatcher, note
        # These three say what the keys in a saved entry stand for, as far as the study's plans have shown.
        self._codes: dict[str, OwnCode] = {}
        self._starts: dict[str, Any] = {}
        self._subjects: dict[tuple[object, ...], Subject] = {}
        self._passed: dict[str, Record] = {}
        self._asked: set[str] = set()

    def find(self, entry: Entry) -> Record | None:
        """The saved run, unless it is damaged, or is of a user's code and has not passed a replay."""
        self._asked.add(entry.run)
        return self._passed.get(entry.run) if self._code_of(entry) else self._read(entry)

    def replay(self, plans: Iterable[Plan], planned: Sequence[Entry]) -> list[Entry]:
        """Replay the saved runs of the code that `plans` use, and return those that are outdated.

        `planned` has every run that the study has asked for so far.
        """
        for plan in plans:
            self._learn(plan)
        saved = [each for each in self._writer.saved if each.run not in self._asked and self._code_of(each)]
        current = self._writer.current(planned)
        replays = self._replays([each for each in saved if each.run not in self._passed], current)
        changed = set()
        for place, outcome in self._dispatcher.run([replay.plan for _, replay in replays]):
            entry, replay = replays[place]
            if outcome.is_lost:
                raise InputError(f"saved run {entry.run} is kept, but its replay failed: {outcome.result}")
            self._passed[entry.run] = replay.original
            if not replay.matches(outcome.result):
                changed.update(self._code_of(entry))
        outdated = [each for each in saved if changed.intersection(self._code_of(each))]
        for each in outdated:
            self._passed.pop(each.run, None)
        if outdated:
            self._note(
                f"{' and '.join(sorted(self._codes[key].name for key in changed))} did not repeat a saved "
                "run: the code reads something outside itself that has changed, or draws unseeded numbers, "
                f"so {self._writer.left_out(len(outdated))}"
            )
        return outdated

    def _learn(self, plan: Plan) -> None:
        for code in self._dispatcher.own_code(plan):
            self._codes.setdefault(code.parcel.key, code)
        measures = self._codes[plan.subject.code.parcel.key].objects if plan.subject.code.objects else ()
        self._subjects[plan.subject.key, *measures] = plan.subject
        if plan.options is not None and plan.options.start_key:
            self._starts[plan.options.start_key] = plan.options.start_from

    def _code_of(self, entry: Entry) -> list[str]:
        """The keys of those of the study's methods and measures that a run used."""
        return sorted(key for key in entry.sources.values() if key in self._codes)

    def _replays(self, entries: Sequence[Entry], current: set[str]) -> list[tuple[Entry, Replay]]:
        """The first rounds of each run, and the whole of each method's longest.

        The longest that converged is played whole too, since the others may never come near the optimum.
        """
        methods: dict[tuple[str, ...], list[tuple[Entry, Plan, Record]]] = {}
        for entry in entries:
            if (plan := self._plan(entry, entry.run in current)) and (record := self._read(entry)):
                method = *self._code_of(entry), entry.options["algorithm"], entry.options.get("rule", "")
                methods.setdefault(method, []).append((entry, plan, record))
        replays = []
        for runs in methods.values():
            ordered = sorted((record for *_, record in runs), key=lambda each: each.summary.get("rounds", 0))
            converged = [record for record in ordered if record.summary["status"] == "converged"]
            whole = ordered[-1], *converged[-1:]
            replays += [(entry, Replay.of(plan, record, record in whole)) for entry, plan, record in runs]
        return replays

    def _plan(self, entry: Entry, is_current: bool) -> Plan | None:
        """The plan that made a saved run. None if that took code or a warm start that this study lacks."""
        needs = {key for name, key in entry.sources.items() if not name.startswith("scenario ")}
        if not all(key == BUILD or key in self._codes or key in self._starts for key in needs):
            return None
        objects = [each for key in self._code_of(entry) for each in self._codes[key].objects]
        measures = [each for each in objects if isinstance(each, Measure)]
        place = entry.scenario_key, *measures
        if place not in self._subjects and is_current:
            with suppress(InputError):
                scenario = load(scenario_file(self._writer.path, entry.scenario_key), measures=measures)
                self._subjects[place] = Subject(entry.scenario, scenario)
        if place not in self._subjects:
            return None
        if entry.options["algorithm"] == OPTIMUM:
            return Plan(self._subjects[place], None)
        start = next((self._starts[key] for key in needs if key in self._starts), None)
        rules = [each for each in objects if isinstance(each, Rule)]
        algorithms = [each for each in objects if isinstance(each, Algorithm)]
        options = Options.of({**entry.options, "start_from": start}, rules, algorithms)
        return Plan(self._subjects[place], options)

    def _read(self, entry: Entry) -> Record | None:
        try:
            record = read_record(run_folder(self._writer.path, entry))
        except InputError:
            return None
        lacks_history = entry.options.get("history") and not (record.rate_history and record.price_history)
        return None if lacks_history else record
