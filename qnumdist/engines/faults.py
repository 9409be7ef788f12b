"""What both engines know of an imperfect network: how long messages take, and how they are lost."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

from qnumdist.engines.options import Options
from qnumdist.engines.traffic import Traffic
from qnumdist.network.paths import nodes_along
from qnumdist.network.periods import Period

FIBRE_KM_PER_MS = 200.0


def fixed_delays(period: Period, route: int, nodes: Sequence[int], options: Options) -> list[float]:
    """One way from a route's source to the middle of each of its links, and then to each of `nodes`."""
    distances = [0.0] * (len(period.routes[route].links) + len(nodes))
    if options.fibre_delay:
        links = [period.links[period.wiring.link_places[name]] for name in period.routes[route].links]
        marks = list(accumulate((link.length_km or 0.0 for link in links), initial=0.0))
        distances = [(start + end) / 2 for start, end in pairwise(marks)]
        if nodes:
            path = list(nodes_along(period.routes[route], [link.nodes for link in links]))
            distances += [marks[path.index(str(period.nodes[node].id))] for node in nodes]
    return [(options.delay_ms + distance / FIBRE_KM_PER_MS) / options.period_ms for distance in distances]


def longest_delay(period: Period, options: Options) -> float:
    fixed = options.delay_ms / options.period_ms
    if options.fibre_delay:
        fixed = max(fixed_delays(period, route, (), options)[-1] for route in range(len(period.routes)))
    return fixed + options.jitter_ms / options.period_ms


def round_trip(delay: float) -> int:
    """The rounds from a route's message to its next that answers the reply. Half a round's delay is free."""
    return 1 + 2 * math.ceil(delay - 0.5)


def safe_silence(options: Options, delay: float) -> float:
    """The rounds for which a route that is still there goes unheard only once in a billion times."""
    burst = (1 - 1 / options.burst_length) * (options.burst_loss > 0)
    unheard = min(1 - (1 - options.loss) * (1 - max(burst, options.burst_loss)), 1 - 1e-9)
    messages = math.log(1e-9) / math.log(unheard) if unheard else 1
    return messages * (options.keep_alive if options.send_threshold else 1) + delay


def forgotten_before(now: float, options: Options, traffic: Traffic) -> float:
    """A neighbour that was last heard before this time is taken to be gone.

    An agent that keeps quiet speaks only once in `keep_alive` rounds. So in a method that does so, silence
    has to last that many times longer to mean the same.
    """
    return now - options.forget_after * (options.keep_alive if traffic.quiet_since < now else 1)


def burst_chances(options: Options) -> tuple[float, float]:
    """The chance that a message is in a burst, if the last was not and if it was.

    A burst ends with chance 1/length a message, and starts at the rate that gives the asked share.
    """
    share, length = options.burst_loss, options.burst_length
    return (1.0, 1.0) if share == 1 else (share / (1 - share) / length, 1 - 1 / length)
