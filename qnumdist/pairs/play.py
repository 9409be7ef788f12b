"""Plays an allocation for long enough, and sums up what its users got."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from qnumdist.elementwise import Array
from qnumdist.errors import InputError, number, whole_number
from qnumdist.measures.measure import fidelity_of
from qnumdist.network.periods import Period
from qnumdist.network.route import measure_of
from qnumdist.network.scenario import Scenario
from qnumdist.pairs.duration import Duration
from qnumdist.pairs.estimates import BATCHES, Batches, LatencyHistogram
from qnumdist.pairs.model import Model
from qnumdist.pairs.queues import Deliveries, Queues
from qnumdist.pairs.result import Play
from qnumdist.problem.allocation import Allocation, period_of
from qnumdist.problem.hardware import mean_latencies

Progress = Callable[[float], None]
_STRETCH_PAIRS = 20_000  # About this many link pairs are played, and held in memory, at a time.
_ROUNDING = 1e-14  # The error of a fidelity that does not vary, as on a route of one link.


def play_pairs(
    solution_or_run: Allocation,
    seconds: float | None = None,
    seed: int = 0,
    buffer: int | None = None,
    cutoff_s: float | None = None,
    *,
    progress: Progress | None = None,
) -> Play:
    """Play an allocation one entangled pair at a time, with random requests, queues, swaps and decay.

    Args:
        solution_or_run: What `solve` or `simulate` returned. Its final rates are played.
        seconds: The simulated seconds, warm-up included. If not given, it plays until every route's standard
            errors are within 1% in rate, 2% in latency and 0.00025 in fidelity, or for 20 million link pairs.
        seed: The same seed gives the same play.
        buffer: A request that finds this many at a link, counting the one being served, is dropped.
        cutoff_s: A request is dropped once this many seconds have passed since it got its first pair.
        progress: It is called now and then with the share of the play that is done.

    Returns:
        Each route's `rates` (pairs/s), `fidelities` and `latencies` (s), with their `rate_errors`,
        `fidelity_errors` and `latency_errors`, beside the model's predictions. Its `reason` says whether
        they have settled, and `help` on it lists the rest.
    """
    if not isinstance(solution_or_run, Allocation):
        raise InputError(
            f"{type(solution_or_run).__name__} is not an allocation; give what solve or simulate returns"
        )
    played = solution_or_run.scenario, period_of(solution_or_run), solution_or_run.rates
    return play_rates(*played, seconds, seed, buffer, cutoff_s, progress)


def play_rates(
    scenario: Scenario,
    period: Period,
    rates: Array,
    seconds: float | None,
    seed: int,
    buffer: int | None,
    cutoff_s: float | None,
    progress: Progress | None,
) -> Play:
    """`play_pairs` for any delivered rates, such as those of a saved run."""
    seed = whole_number("seed", seed, 0, 2**63 - 1)
    buffer = None if buffer is None else whole_number("buffer", buffer, 1, 10**12)
    cutoff_s = None if cutoff_s is None else number("cutoff_s", cutoff_s, 1e-250, 1e250)
    if not rates.any():
        raise InputError("every route is absent or cut off after the last event, so there is nothing to play")
    model = Model.of(period, rates)
    duration, queues = Duration(model, seconds, buffer), Queues(model, seed, buffer, cutoff_s)
    batches, histogram = _measured(model, duration, queues, progress)
    found, present = batches.estimates(duration.relaxation_times), rates > 0
    (played_rates, kept, latencies), (rate_errors, kept_errors, latency_errors) = found.means, found.errors
    by_route = {
        "rates": played_rates,
        "rate_errors": rate_errors,
        "predicted_rates": rates,
        "fidelities": fidelity_of(model.fresh_werner * kept),
        "fidelity_errors": np.maximum(0.75 * model.fresh_werner * kept_errors, _ROUNDING),
        "predicted_fidelities": fidelity_of(model.predicted_werner),
        "latencies": latencies,
        "latency_errors": latency_errors,
        "predicted_latencies": mean_latencies(period),
    }
    starts, links = model.crossings.indptr[:-1], model.crossings.indices
    drops = np.bincount(links, np.add(queues.refused, queues.expired), len(period.links))
    with np.errstate(all="ignore"):
        predicted_queues = np.where(model.loads > 0, model.loads / period.headrooms, 0.0)
    return Play(
        scenario=scenario,
        reason=duration.in_words(queues.now, found),
        seconds=float(f"{queues.now:.12g}"),
        warm_up_s=duration.warm_up_s,
        seed=seed,
        buffer=buffer,
        cutoff_s=cutoff_s,
        utility=_utility(period, present, played_rates, model.fresh_werner * kept),
        predicted_utility=_utility(period, present, rates, model.predicted_werner),
        **{key: np.where(present, values, 0.0) for key, values in by_route.items()},
        latency_percentiles={
            key: np.where(present, each, 0.0) for key, each in histogram.percentiles().items()
        },
        settled=duration.settled(queues.now, found),
        requests=queues.issued,
        deliveries=found.deliveries,
        buffer_drops=np.add.reduceat(queues.refused, starts),
        cutoff_drops=np.add.reduceat(queues.expired, starts),
        queues=np.array(queues.stays) / (queues.now - duration.warm_up_s),  # By Little's law.
        predicted_queues=predicted_queues,
        link_drops=drops.astype(np.int64),
    )


def _measured(
    model: Model, duration: Duration, queues: Queues, progress: Progress | None
) -> tuple[Batches, LatencyHistogram]:
    """Play the warm-up, and then batches until the errors are small or the time is up."""
    goal = duration.seconds

    def stretches(seconds: float) -> Iterator[Deliveries]:
        count = math.ceil(seconds * model.loads.sum() / _STRETCH_PAIRS)
        for _ in range(count):
            yield queues.play(seconds / count)
            if progress is not None:
                progress(min(queues.now / goal, 1.0))

    for _ in stretches(duration.warm_up_s):
        pass
    queues.reset_counts()
    batches = Batches(len(model.requests), (duration.seconds - duration.warm_up_s) / BATCHES)
    with np.errstate(divide="ignore"):
        histogram = LatencyHistogram(model.crossings @ (1 / model.service_rates))
    while len(batches) < BATCHES or (queues.now < goal and queues.now + batches.seconds <= duration.longest):
        for deliveries in stretches(batches.seconds):
            batches.add(deliveries)
            histogram.add(deliveries)
        batches.close()
        if len(batches) >= BATCHES:
            needed = duration.needed(queues.now, batches.estimates(duration.relaxation_times))
            goal = min(needed, duration.longest)
    return batches, histogram


def _utility(period: Period, present: NDArray[np.bool_], rates: Array, werner: Array) -> float:
    """A floor that the pairs miss does not count against it."""
    total = 0.0
    for place in np.flatnonzero(present).tolist():
        route = period.routes[place]
        value = rates[place] * measure_of(route)(werner[place]) if rates[place] else 0.0
        total += route.weight * math.log(value) if value > 0 else -math.inf
    return total
