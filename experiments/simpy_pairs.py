"""The protocol of `pairs` as a plain SimPy model: a process for each request, a `Resource` for each link.

The tests check `pairs` against it, and the benchmark times it. It takes only a solution from the package.
"""

import math
from collections.abc import Generator
from random import Random
from typing import Any

import simpy

from qnumdist import Route, Solution

Delivery = tuple[float, float, float]
"""When a pair arrived, its latency, and its fidelity."""


def play(
    best: Solution, seconds: float, buffer: float = math.inf, cutoff_s: float | None = None
) -> list[list[Delivery]]:
    """By route. Every link needs a numeric headroom, and every node must be listed."""
    environment, random = simpy.Environment(), Random(0)
    links: dict[Any, Any] = {link.id: link for link in best.scenario.links}
    nodes: dict[Any, Any] = {node.id: node for node in best.scenario.nodes}
    servers = {name: simpy.Resource(environment) for name in links}
    speeds = {
        name: load + links[name].headroom for name, load in zip(links, best.loads.tolist(), strict=True)
    }

    def steps_of(route: Route) -> tuple[list[tuple[Any, float]], float, float]:
        """Its links with the decay rate while waiting there, its fresh Werner parameter, and its success."""
        source = here = nodes[route.source]
        steps, werner, success = [], 1.0, 1.0
        for hop, name in enumerate(route.links):
            link = links[name]
            there = nodes[link.nodes[link.nodes[0] == here.id]]
            steps.append((name, 1 / source.coherence_time_s + 1 / here.coherence_time_s if hop else 0.0))
            werner *= (4 * link.base_fidelity - 1) / 3 * (1 - speeds[name] / link.effective_rate_constant)
            werner *= math.exp(-sum(end.storage_time_s / end.coherence_time_s for end in (here, there)))
            if hop:
                werner, success = werner * (4 * here.swap_fidelity - 1) / 3, success * here.swap_success
            here = there
        return steps, werner, success

    def request(
        steps: list[tuple[Any, float]], werner: float, success: float, delivered: list[Delivery]
    ) -> Generator[simpy.Event, Any, None]:
        issued, expiry = environment.now, None
        for name, decay_rate in steps:
            server, arrived = servers[name], environment.now
            if server.count + len(server.queue) >= buffer:
                return
            with server.request() as turn:
                yield turn if expiry is None else turn | expiry
                if expiry is None or not expiry.processed:
                    made = environment.timeout(random.expovariate(speeds[name]))
                    yield made if expiry is None else made | expiry
                if expiry is not None and expiry.processed:
                    return
            werner *= math.exp(-decay_rate * (environment.now - arrived))
            if cutoff_s is not None and expiry is None:
                expiry = environment.timeout(cutoff_s)
        if random.random() < success:
            delivered.append((environment.now, environment.now - issued, (1 + 3 * werner) / 4))

    def source(route: Route, rate: float, delivered: list[Delivery]) -> Generator[simpy.Event, Any, None]:
        steps, werner, success = steps_of(route)
        while True:
            yield environment.timeout(random.expovariate(rate / success))
            environment.process(request(steps, werner, success, delivered))

    deliveries: list[list[Delivery]] = [[] for _ in best.rates]
    for route, rate, delivered in zip(best.scenario.routes, best.rates.tolist(), deliveries, strict=True):
        environment.process(source(route, rate, delivered))
    environment.run(until=seconds)
    return deliveries
