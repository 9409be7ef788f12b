"""What a play measured, beside what the model predicts."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qnumdist.elementwise import Array
from qnumdist.network.scenario import Scenario
from qnumdist.notebook import html_table


@dataclass(frozen=True, eq=False, kw_only=True)
class Play:
    """What `play_pairs` measured after its warm-up. Arrays are in the scenario's order.

    A value ± 1.96 of its error is a 95% interval, for a route that has `settled`. The predictions are the
    model's, which knows no buffer or cut-off. All the numbers of an absent route are 0. A route that
    delivered nothing has NaN for its fidelity and latency.

    Attributes:
        reason: In words, whether the figures have settled, and what to do if not.
        seconds, warm_up_s: The simulated seconds in all, and those at the start that were left out.
        utility, predicted_utility: Σ W ln(rate × f(mean Werner parameter)); −∞ if a route gets no value.
        rates, rate_errors, predicted_rates: By route, the pairs/s delivered.
        fidelities, fidelity_errors, predicted_fidelities: By route, the mean fidelity of those pairs.
        latencies, latency_errors, predicted_latencies: By route, the mean seconds from request to delivery.
        latency_percentiles: For 5, 25, 50, 75, 95 and 99, that percentile of each route's latency (s).
        settled: By route, whether the play was long enough for its errors to be trusted.
        requests, deliveries: By route, how many requests it issued, and how many pairs it delivered.
        buffer_drops, cutoff_drops: By route, how many requests a full buffer or the cut-off dropped.
        queues, predicted_queues: By link, the mean number of requests there, with the one being served.
        link_drops: By link, how many requests were dropped there.
    """

    scenario: Scenario
    reason: str
    seconds: float
    warm_up_s: float
    seed: int
    buffer: int | None
    cutoff_s: float | None
    utility: float
    predicted_utility: float
    rates: Array = field(repr=False)
    rate_errors: Array = field(repr=False)
    predicted_rates: Array = field(repr=False)
    fidelities: Array = field(repr=False)
    fidelity_errors: Array = field(repr=False)
    predicted_fidelities: Array = field(repr=False)
    latencies: Array = field(repr=False)
    latency_errors: Array = field(repr=False)
    predicted_latencies: Array = field(repr=False)
    latency_percentiles: dict[int, Array] = field(repr=False)
    settled: NDArray[np.bool_] = field(repr=False)
    requests: NDArray[np.int64] = field(repr=False)
    deliveries: NDArray[np.int64] = field(repr=False)
    buffer_drops: NDArray[np.int64] = field(repr=False)
    cutoff_drops: NDArray[np.int64] = field(repr=False)
    queues: Array = field(repr=False)
    predicted_queues: Array = field(repr=False)
    link_drops: NDArray[np.int64] = field(repr=False)

    def _repr_html_(self) -> str:
        columns: dict[str, Iterable[Any]] = {"route": (route.id for route in self.scenario.routes)}
        for one, many in (("rate", "rates"), ("fidelity", "fidelities"), ("latency", "latencies")):
            columns |= {key: getattr(self, key) for key in (many, f"{one}_errors", f"predicted_{many}")}
        return html_table(f"{title_of(self)}: {self.reason}.", columns, len(self.rates))


def title_of(play: Play) -> str:
    """As in "surfnet, played for 64.3 s with a buffer of 3"."""
    limits = [f"a buffer of {play.buffer}"] if play.buffer else []
    limits += [f"a cut-off of {play.cutoff_s:g} s"] if play.cutoff_s else []
    seconds = float(f"{play.seconds:.4g}")
    return f"{play.scenario.name}, played for {seconds:,.9g} s{' with ' * bool(limits)}{' and '.join(limits)}"
