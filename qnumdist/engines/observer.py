"""Watches from outside the protocol: certifies every round, keeps the trace and decides the outcome."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from qnumdist.elementwise import Array, Indices
from qnumdist.engines.advice import explain
from qnumdist.engines.delays import longest_delay
from qnumdist.engines.options import Options
from qnumdist.engines.run_result import Run, Settling, Table
from qnumdist.engines.timeline import Stage, disturbances
from qnumdist.engines.verdict import Verdict
from qnumdist.network.scenario import Scenario
from qnumdist.problem.allocation import allocation_fields, spread
from qnumdist.problem.arrays import Problem
from qnumdist.problem.certificate import Certificate, certify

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
)
COUNTS = ("round", "messages", "lost", "stale")
SAMPLE_SIZE = 20

Progress = Callable[[int, float], None]


@dataclass
class Traffic:
    messages: int = 0
    lost: int = 0
    stale: int = 0


@dataclass(frozen=True)
class Snapshot:
    """What the agents hold, in the order of the current problem. The `unset` places hold nothing yet."""

    rates: Array
    prices: Array
    fidelity_prices: Array
    unset_rates: Indices
    unset_prices: Indices


@dataclass(frozen=True)
class _Moment:
    """A round that the run may be reported at."""

    round: int
    stage: Stage
    certificate: Certificate
    waiting: int


class Observer:
    def __init__(
        self, scenario: Scenario, options: Options, stages: Iterator[Stage], progress: Progress | None
    ) -> None:
        self._scenario, self._options, self._stages, self._progress = scenario, options, stages, progress
        self._disturbances = disturbances(scenario)
        self._rows: list[tuple[float, ...]] = []
        self._rates: list[Array] = []
        self._prices: list[Array] = []
        self._told = 0
        self.stage = next(stages)
        self._verdict = Verdict(
            options, max(self._disturbances, default=0), longest_delay(self.stage.period, options)
        )
        self._route_sample = self._sample(np.arange(len(scenario.routes)))
        used = np.arange(len(scenario.links)) if scenario.events else self.stage.problem.link_places
        self._link_sample = np.arange(len(scenario.links)) if options.history else self._sample(used)

    @property
    def status(self) -> str | None:
        return self._verdict.status

    def next_stage(self) -> Stage:
        self.stage = next(self._stages)
        self._verdict.new_period()
        return self.stage

    def observe(self, snapshot: Snapshot, traffic: Traffic) -> None:
        """Record the round that has just ended, and set `status` if it is the last."""
        problem, best, options = self.stage.problem, self.stage.best, self._options
        rates, prices = _filled(problem, snapshot)
        certificate = certify(problem, rates, prices, snapshot.fidelity_prices)
        if not math.isfinite(certificate.mean_gap) or not prices.min() > 0:
            self.broke_down()
            return
        round_number = len(self._rows)
        self._rows.append(
            (
                round_number,
                round_number * options.period_ms,
                certificate.utility,
                certificate.dual_bound,
                certificate.dual_bound - certificate.utility,
                certificate.mean_gap,
                certificate.overshoot,
                float(abs(np.log(rates / best.rates)).max()),
                best.utility,
                traffic.messages,
                traffic.lost,
                traffic.stale,
            )
        )
        self._rates.append(
            spread(rates, problem.route_places, len(self._scenario.routes))[self._route_sample]
        )
        self._prices.append(spread(prices, problem.link_places, len(self._scenario.links))[self._link_sample])
        self._verdict.judge(
            round_number, certificate.mean_gap, not snapshot.unset_rates.size + snapshot.unset_prices.size
        )
        moment = _Moment(round_number, self.stage, certificate, len(snapshot.unset_rates))
        if round_number <= options.max_rounds:
            self._latest = moment
        if self._verdict.dip == round_number:
            self._dip = moment
        self._tell_progress()

    def broke_down(self) -> None:
        """Some agent's numbers are no longer positive and finite."""
        self._verdict.judge(len(self._rows), math.nan, False)

    def _reported(self) -> _Moment:
        return self._latest if self._verdict.dip is None else self._dip

    def _tell_progress(self) -> None:
        """Of the rounds that will be in the trace, so not of a confirmation unless it fails."""
        while self._progress is not None and self._told <= self._reported().round:
            self._progress(self._told, self._rows[self._told][COLUMNS.index("mean_gap")])
            self._told += 1

    def result(self) -> Run:
        assert self.status is not None
        scenario, moment = self._scenario, self._reported()
        stage, certificate, kept = moment.stage, moment.certificate, slice(moment.round + 1)
        trace = {
            name: np.array(column, dtype=np.int64 if name in COUNTS else float)
            for name, column in zip(COLUMNS, zip(*self._rows[kept], strict=True), strict=True)
        }
        route_ids = [str(scenario.routes[place].id) for place in self._route_sample]
        link_ids = [str(scenario.links[place].id) for place in self._link_sample]
        return Run(
            status=self.status,
            reason=explain(self._verdict, self._options, trace, moment.waiting),
            options=self._options,
            rounds=int(trace["round"][-1]),
            messages=int(trace["messages"][-1]),
            reference_utility=stage.best.utility,
            reference_rates=spread(stage.best.rates, stage.problem.route_places, len(scenario.routes)),
            trace=trace,
            rate_history=dict(zip(route_ids, np.array(self._rates[kept]).T, strict=True)),
            price_history=dict(zip(link_ids, np.array(self._prices[kept]).T, strict=True)),
            events=tuple(self._settlings(trace)),
            **allocation_fields(scenario, stage.problem, certificate),
        )

    def _sample(self, places: Indices) -> Indices:
        if self._options.history or len(places) <= SAMPLE_SIZE:
            return places
        return places.take(np.linspace(0, len(places) - 1, SAMPLE_SIZE).astype(np.intp))

    def _settlings(self, trace: Table) -> Iterator[Settling]:
        moments = [moment for moment in self._disturbances if moment < trace["round"][-1]]
        for start, end in pairwise([*moments, trace["round"][-1]]):
            outside = trace["mean_gap"][start + 1 : end + 1] > self._options.tol
            rounds = int(np.flatnonzero(outside)[-1]) + 2 if outside.any() else 1
            unconfirmed = start == self._verdict.last_disturbance and self.status != "converged"
            yield Settling(start, self._disturbances[start], None if outside[-1] or unconfirmed else rounds)


def _filled(problem: Problem, snapshot: Snapshot) -> tuple[Array, Array]:
    """Credit an agent that has yet to hear enough with its opening value: M/d for a link, W/q for a route."""
    rates, prices = snapshot.rates, snapshot.prices
    if snapshot.unset_prices.size:
        opening = problem.over_routes(snapshot.fidelity_prices) / problem.rate_constants
        prices[snapshot.unset_prices] = opening[snapshot.unset_prices]
    if snapshot.unset_rates.size:
        opening = problem.demand.weight / problem.over_links(prices)
        rates[snapshot.unset_rates] = opening[snapshot.unset_rates]
    return rates, prices
