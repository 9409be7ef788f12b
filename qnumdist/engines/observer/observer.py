"""Watches from outside the protocol: certifies every round, and makes the result."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qnumdist.elementwise import Array
from qnumdist.engines.agents.supervisor import Supervisor
from qnumdist.engines.faults import longest_delay
from qnumdist.engines.observer.advice import Circumstances, explain
from qnumdist.engines.observer.history import History
from qnumdist.engines.observer.snapshot import Snapshot, certified
from qnumdist.engines.observer.timeline import Stage, disturbances
from qnumdist.engines.observer.verdict import Verdict
from qnumdist.engines.options import Options
from qnumdist.engines.run_result import Run, Settling, Table
from qnumdist.engines.traffic import Traffic
from qnumdist.errors import InputError
from qnumdist.network.scenario import Scenario
from qnumdist.problem.allocation import allocation_fields, reported_rates
from qnumdist.problem.arrays import delivered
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
        self, scenario: Scenario, options: Options, stages: Iterator[Stage], progress: Progress | None
    ) -> None:
        self._scenario, self._options, self._stages, self._progress = scenario, options, stages, progress
        self._disturbances = disturbances(scenario)
        self.stage = next(stages)
        self._delay = longest_delay(self.stage.period, options)
        self._verdict = Verdict(options, max(self._disturbances, default=0), self._delay)
        self.supervisor = Supervisor(options, 1 + 2 * math.ceil(self._delay))
        self._history = History(scenario, self.stage.problem, options.history)
        self._rows: list[tuple[float, ...]] = []
        self._latest: _Moment | None = None
        self._dip: _Moment | None = None
        self._own_prices = options.method.holds_prices
        self._regret = 0.0
        self._told = 0
        self._breakdown: str | None = None

    @property
    def status(self) -> str | None:
        return self._verdict.status

    @property
    def rounds_left(self) -> int:
        """How many more rounds the run takes, unless its gap enters or leaves `tol` or runs away."""
        return self._verdict.last_round() + 1 - len(self._rows)

    def next_stage(self) -> Stage:
        self.stage = next(self._stages)
        self._verdict.new_period()
        return self.stage

    def observe(self, snapshot: Snapshot, traffic: Traffic) -> None:
        """Record the round that has just ended, and set `status` if it is the last."""
        problem, options, round_number = self.stage.problem, self._options, len(self._rows)
        with np.errstate(all="ignore"):
            rates, certificate = certified(problem, snapshot, self._own_prices)
            if not math.isfinite(certificate.mean_gap) or not certificate.prices.min(initial=1) > 0:
                self.broke_down()
                return
            self._rows.append(row := self._row(rates, certificate, traffic))
        self._history.add(problem, delivered(problem, rates), certificate)
        moment = _Moment(
            round_number, self.stage, certificate, len(snapshot.waiting_routes), traffic.last_forgetting
        )
        if round_number <= options.max_rounds:
            self._latest = moment
        everyone_heard = not snapshot.waiting_routes.size + snapshot.waiting_links
        earned = everyone_heard and certificate.infeasibility <= options.allowed_infeasibility
        self._verdict.judge(round_number, row[COLUMNS.index(options.watched_column)], earned)
        if self._verdict.dip in (None, round_number):
            self._dip = None if self._verdict.dip is None else moment
        self._tell_progress()
        self.supervisor.round = round_number + 1

    def broke_down(self) -> None:
        """Some agent's numbers are no longer positive and finite."""
        self._breakdown = self.supervisor.slip()
        if not self._rows:
            raise InputError(self._breakdown or "the opening rates and prices are not positive and finite")
        self._verdict.judge(len(self._rows), math.nan, False)
        self._dip = None
        self._tell_progress()

    def interrupt(self) -> bool:
        """End the run here. False if it has no round to show."""
        self._verdict.status = "interrupted"
        return self._latest is not None

    def result(self) -> Run:
        assert self.status is not None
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
        if self.status != "converged" and certificate.mean_gap > max(self._options.tol, _ROUNDING_GAP):
            holders = holders_in_words(problem, certificate, fields)
        limit = limit_in_words(problem, certificate.limit) if certificate.limit else None
        circumstances = Circumstances(
            scenario, moment.waiting, moment.last_forgetting, self._delay, self._breakdown, holders, limit
        )
        return Run(
            status=self.status,
            reason=explain(self._verdict, self._options, trace, circumstances),
            options=self._options,
            rounds=moment.round,
            messages=int(trace["messages"][-1]),
            reference_utility=float(trace["reference_utility"][-1]),
            reference_rates=reference_rates,
            trace=trace,
            events=tuple(self._settlings(trace)),
            **self._history.tables(len(rows)),
            **fields,
        )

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
        """Of the rounds that will be in the trace, so not of a confirmation unless it fails."""
        while self._progress is not None and self._told <= self._reported().round:
            self._progress(self._told, self._rows[self._told][COLUMNS.index("mean_gap")])
            self._told += 1

    def _settlings(self, trace: Table) -> Iterator[Settling]:
        moments = [moment for moment in self._disturbances if moment < trace["round"][-1]]
        options = self._options
        missed = trace[options.watched_column] > options.tol
        missed |= trace["infeasibility"] > options.allowed_infeasibility
        for start, end in pairwise([*moments, trace["round"][-1]]):
            outside = missed[start + 1 : end + 1]
            rounds = int(np.flatnonzero(outside)[-1]) + 2 if outside.any() else 1
            unconfirmed = start == self._verdict.last_disturbance and self.status != "converged"
            yield Settling(start, self._disturbances[start], None if outside[-1] or unconfirmed else rounds)
