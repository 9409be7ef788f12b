"""How long messages take, in rounds."""

from collections.abc import Iterator

from qnumdist.engines.options import Options
from qnumdist.network.periods import Period

FIBRE_KM_PER_MS = 200.0


def fixed_delays(period: Period, options: Options) -> Iterator[list[float]]:
    """By route: one way between its source and each link's agent, which sits at the link's middle."""
    lengths = {str(link.id): (link.length_km or 0.0) * options.fibre_delay for link in period.links}
    for route in period.routes:
        travelled, distances = 0.0, []
        for name in route.links:
            distances.append(travelled + lengths[str(name)] / 2)
            travelled += lengths[str(name)]
        yield [(options.delay_ms + distance / FIBRE_KM_PER_MS) / options.period_ms for distance in distances]


def longest_delay(period: Period, options: Options) -> float:
    fixed = options.delay_ms / options.period_ms
    if options.fibre_delay:
        fixed = max(map(max, fixed_delays(period, options)))
    return fixed + options.jitter_ms / options.period_ms
