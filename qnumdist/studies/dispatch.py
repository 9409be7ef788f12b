"""Has plans run by workers, or by this process where a worker would not give what it gives."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from qnumdist.formats.results.run_folder import Record
from qnumdist.studies.code.parcel import OwnCode
from qnumdist.studies.executors import Executor
from qnumdist.studies.plans import Plan
from qnumdist.studies.replay import Replay
from qnumdist.studies.tasks import Outcome, Task, attempt, compute, software, this_process, work

# Another machine rounds differently, and finite differences of a user's measure magnify that.
_ACROSS_MACHINES = 1e-5


class Dispatcher:
    def __init__(self, execute: Executor, on_cluster: bool, note: Callable[[str], None]) -> None:
        self._execute, self._on_cluster, self._note = execute, on_cluster, note
        self._methods: dict[tuple[int, ...], OwnCode] = {}
        self._trusted: dict[tuple[object, ...], bool] = {}
        self._rounds_checked: dict[tuple[str, ...], int] = {}

    def method(self, plan: Plan) -> OwnCode:
        """The user's rule or algorithm. It is copied once, so that all runs start from the same state."""
        objects = () if plan.options is None else plan.options.own_code
        if (identity := tuple(map(id, objects))) not in self._methods:
            self._methods[identity] = OwnCode.of(objects)
        return self._methods[identity]

    def own_code(self, plan: Plan) -> list[OwnCode]:
        """The user's method and measures, as far as the plan has any."""
        return [code for code in (self.method(plan), plan.subject.code) if code.objects]

    def run(self, plans: Sequence[Plan]) -> Iterator[tuple[int, Outcome]]:
        """Each plan's place in the list and its outcome, as they finish.

        The central optima are solved at once, but no run starts until the first outcome is asked for.
        """
        for code in (code for plan in plans for code in self.own_code(plan) if code.parcel.doubt):
            self._note(
                f"{code.name} cannot be copied whole ({code.parcel.doubt}), "
                "so its runs are made in this process and never reused"
            )
        tasks = {place: self._task(plan) for place, plan in enumerate(plans) if self._is_copied(plan)}
        return self._outcomes(plans, tasks)

    def _outcomes(self, plans: Sequence[Plan], tasks: dict[int, Task]) -> Iterator[tuple[int, Outcome]]:
        sent, kept = list(tasks), [place for place in range(len(plans)) if place not in tasks]
        for number, outcome in self._execute(list(tasks.values())):
            if self._trusts(plans[sent[number]], outcome):
                yield sent[number], outcome
            else:
                kept.append(sent[number])
        for place in kept:
            yield place, self._here(plans[place])

    def _trusts(self, plan: Plan, outcome: Outcome) -> bool:
        """A worker may hold an old version of a library, or lack a file or a variable that the code reads.

        So the first result and the first crash that it gives for a user's code are checked in this process.
        A cluster's workers outlive upgrades, so ever longer runs of theirs are also checked whole.
        """
        codes = self.own_code(plan)
        if not codes or outcome.is_lost or outcome.worker == this_process():
            return True
        keys = tuple(code.parcel.key for code in codes)
        case = outcome.worker, isinstance(outcome.result, str), *keys
        # Doubling keeps the cost below that of two runs.
        rounds = _rounds_to_converge(outcome.result) if self._on_cluster else 0
        whole = rounds > 2 * self._rounds_checked.get(keys, 0)
        if case not in self._trusted or (whole and self._trusted[case]):
            self._trusted[case] = not self._differs_here(plan, outcome.result, whole)
            if whole and self._trusted[case]:
                self._rounds_checked[keys] = rounds
        if not self._trusted[case]:
            self._note(
                f"{' or '.join(code.name for code in codes)} does not do on a worker what it does in this "
                "process, so such runs are made again here; the two have different versions of a library, a "
                "file or a variable, so restart whichever is behind"
            )
        return self._trusted[case]

    def _differs_here(self, plan: Plan, result: Record | str, whole: bool) -> bool:
        if isinstance(result, str):
            return isinstance(self._here(plan).result, Record)
        replay = Replay.of(plan, result, whole)
        here = self._here(replay.plan).result
        if isinstance(here, str) or replay.matches(here, _ACROSS_MACHINES):
            return False
        # Code that draws unseeded numbers differs even from itself, which is no fault of the worker.
        return Replay(replay.plan, here).matches(self._here(replay.plan).result)

    def _is_copied(self, plan: Plan) -> bool:
        return not any(code.parcel.doubt for code in self.own_code(plan))

    def _task(self, plan: Plan) -> Task:
        return plan.subject.sealed, plan.optima, self.method(plan).seal(plan.options)

    def _here(self, plan: Plan) -> Outcome:
        if self._is_copied(plan):
            return work(*self._task(plan), software())
        return attempt(partial(compute, plan.subject.scenario, pickle.loads(plan.optima), plan.options))


def _rounds_to_converge(result: Record | str) -> int:
    """0 for a run that did not converge. Such a run may magnify rounding, so two machines need not agree."""
    if isinstance(result, str) or result.summary["status"] != "converged":
        return 0
    return int(result.summary.get("rounds", 0))
