"""Watches from outside the protocol: certifies every round, and makes the result."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from qnumdist.elementwise import Array
from qnumdist.engines.faults import longest_delay, round_trip
from qnumdist.engines.observer.advice import Circumstances, explain
from qnumdist.engines.observer.certifying import Certifier
from qnumdist.engines.observer.history import History
from qnumdist.engines.observer.tail import Tail
from qnumdist.engines.observer.timeline import Stage, disturbances, stage_of
from qnumdist.engines.observer.verdict import Verdict
from qnumdist.engines.options import Options
from qnumdist.engines.run_result import Run, Settling, Table
from qnumdist.engines.snapshot import Snapshot
from qnumdist.engines.traffic import Traffic
from qnumdist.errors import InputError
from qnumdist.network.scenario import Scenario
from qnumdist.problem.allocation import allocation_fields, reported_rates
from qnumdist.problem.arrays import delivered, problem_of
from qnumdist.problem.certificate import Certificate
from qnumdist.problem.holders import holders_in_words, limit_in_words

COLUMNS = (
    "round",
    "time_ms",
    "utility",
    "dual_bound",
    "gap",
    "mean_gap",
    "infeasibility",
    "distance",
    "reference_utility",
    "messages",
    "lost",
    "stale",
    "error",
    "numbers",
    "violations",
    "regret",
)
COUNTS = ("round", "messages", "lost", "stale", "numbers", "violations")
_ROUNDING_GAP = 1e-12  # Nobody is said to hold a mean gap below this.

Progress = Callable[[int, float], None]


class _Moment(NamedTuple):
    """A round that the run may be reported at."""

    round: int
    stage: Stage
    certificate: Certificate
    waiting: int
    last_forgetting: float


class Observer:
    def __init__(
        self,
        scenario: Scenario,
        options: Options,
        optima: Sequence[Certificate] | None,
        progress: Progress | None,
    ) -> None:
        """`optima` has the optimum of each period, if they have been found already."""
        self._scenario, self._options, self._progress = scenario, options, progress
        self._optima = iter(optima or ())
        self._disturbances = disturbances(scenario)
        self.stage = stage_of(problem_of(scenario), next(self._optima, None), options.reference)
        self._delay = longest_delay(self.stage.problem.period, options)
        self._verdict = Verdict(options, max(self._disturbances, default=0), self._delay)
        self._certifier = Certifier(options.method.holds_prices)
        self._history = History(scenario, self.stage.problem, options.history)
        self._tail = Tail(round_trip(self._delay))
        self._rows: list[tuple[float, ...]] = []
        self._latest: _Moment | None = None
        self._dip: _Moment | None = None
        self._regret = 0.0
        self.told = 0
        """How many rounds `progress` has been told of."""
        self.has_broken_down = False

    def watch(self, snapshots: Iterator[Snapshot]) -> None:
        """Take rounds from an engine until the run has a verdict."""
        while self._verdict.status is None:
            rounds = [first := next(snapshots)]
            if first.ahead > 1:
                rounds += islice(
                    snapshots, min(first.ahead - 1, self._verdict.last_round() - len(self._rows))
                )
            with np.errstate(all="ignore"):
                if first.problem is not self.stage.problem:
                    self.stage = stage_of(first.problem, next(self._optima, None), self._options.reference)
                    self._verdict.new_period()
                for snapshot, certificate in zip(rounds, self._certifier.certify(rounds), strict=True):
                    if self._verdict.status is None:
                        self._record(snapshot, certificate)
            self._tell_progress()

    def break_down(self) -> None:
        """End the run, since some agent's numbers are no longer positive and finite."""
        self.has_broken_down = True
        self._verdict.judge(len(self._rows), math.nan, False)
        self._dip = None

    def interrupt(self) -> bool:
        """End the run here. False if it has no round to show."""
        self._verdict.status = "interrupted"
        return self._latest is not None

    def result(self, slip: str | None = None) -> Run:
        """`slip` names the arithmetic in a user's code that made the run break down, if any did."""
        status = self._verdict.status
        assert status is not None
        if not self._rows:
            raise InputError(slip or "the opening rates and prices are not positive and finite")
        self._tell_progress()
        scenario, moment = self._scenario, self._reported()
        problem, best, rows = moment.stage.problem, moment.stage.best, self._rows[: moment.round + 1]
        trace = {
            name: np.array(column, dtype=np.int64 if name in COUNTS else float)
            for name, column in zip(COLUMNS, zip(*rows, strict=True), strict=True)
        }
        reference_rates = np.full(len(scenario.routes), np.nan)
        if best is not None:
            reference_rates = reported_rates(problem, best.rates)
        certificate, holders = moment.certificate, None
        fields = allocation_fields(scenario, problem, certificate)
        if status != "converged" and certificate.mean_gap > max(self._options.tol, _ROUNDING_GAP):
            holders = holders_in_words(fields["_shares"])
        limit = limit_in_words(problem, certificate.limit) if certificate.limit else None
        circumstances = Circumstances(
            scenario, moment.waiting, moment.last_forgetting, self._delay, slip, holders, limit
        )
        return Run(
            status=status,
            reason=explain(self._verdict, self._options, trace, circumstances),
            options=self._options,
            rounds=moment.round,
            messages=int(trace["messages"][-1]),
            reference_utility=float(trace["reference_utility"][-1]),
            reference_rates=reference_rates,
            contraction=self._tail.contraction(status == "converged"),
            trace=trace,
            events=tuple(self._settlings(trace)),
            **self._history.tables(len(rows)),
            **fields,
        )

    def _record(self, snapshot: Snapshot, certificate: Certificate) -> None:
        problem, options, round_number = snapshot.problem, self._options, len(self._rows)
        if not math.isfinite(certificate.mean_gap) or not certificate.prices.min(initial=1) > 0:
            self.break_down()
            return
        self._rows.append(row := self._row(snapshot.rates, certificate, snapshot.traffic))
        self._history.add(problem, delivered(problem, snapshot.rates), certificate)
        if round_number > self._verdict.last_disturbance:
            self._tail.add(snapshot.rates, certificate.mean_gap)
        waiting = len(snapshot.waiting_routes)
        moment = _Moment(round_number, self.stage, certificate, waiting, snapshot.traffic.last_forgetting)
        if round_number <= options.max_rounds:
            self._latest = moment
        everyone_heard = not waiting + snapshot.waiting_links
        earned = everyone_heard and certificate.infeasibility <= options.allowed_infeasibility
        self._verdict.judge(round_number, row[COLUMNS.index(options.watched_column)], earned)
        if self._verdict.dip in (None, round_number):
            self._dip = None if self._verdict.dip is None else moment

    def _row(self, rates: Array, certificate: Certificate, traffic: Traffic) -> tuple[float, ...]:
        best, round_number = self.stage.best, len(self._rows)
        optimum = distance = math.nan
        if best is not None:
            optimum, distance = best.utility, float(abs(np.log(rates / best.rates)).max(initial=0))
        # No time passes in round 0. The optimum is itself short by rounding, which is no gain.
        self._regret += max(optimum - certificate.held_utility, 0.0) * (round_number > 0)
        return (
            round_number,
            round_number * self._options.period_ms,
            certificate.utility,
            certificate.dual_bound,
            certificate.dual_bound - certificate.utility,
            certificate.mean_gap,
            certificate.infeasibility,
            distance,
            optimum,
            traffic.messages,
            traffic.lost,
            traffic.stale,
            (optimum - certificate.utility) / (self.stage.problem.total_weight or 1),
            traffic.numbers,
            certificate.violations,
            self._regret,
        )

    def _reported(self) -> _Moment:
        moment = self._dip or self._latest
        assert moment is not None
        return moment

    def _tell_progress(self) -> None:
        """Tell of the rounds that will be in the trace. Those of a confirmation are not, unless it fails."""
        while self._progress is not None and self._rows and self.told <= self._reported().round:
            self._progress(self.told, self._rows[self.told][COLUMNS.index("mean_gap")])
            self.told += 1

    def _settlings(self, trace: Table) -> Iterator[Settling]:
        moments = [moment for moment in self._disturbances if moment < trace["round"][-1]]
        options = self._options
        missed = trace[options.watched_column] > options.tol
        missed |= trace["infeasibility"] > options.allowed_infeasibility
        for start, end in pairwise([*moments, trace["round"][-1]]):
            outside = missed[start + 1 : end + 1]
            rounds = int(np.flatnonzero(outside)[-1]) + 2 if outside.any() else 1
            unconfirmed = start == self._verdict.last_disturbance and self._verdict.status != "converged"
            yield Settling(start, self._disturbances[start], None if outside[-1] or unconfirmed else rounds)
