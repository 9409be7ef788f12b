"""The event engine: one SimPy process per agent, sharing nothing but messages.

Time is counted in rounds. With true clocks links and nodes wake a quarter of the way through each round
and routes three quarters; the observer looks at the end, and then the scenario's events happen.
"""

from collections.abc import Generator, Iterator
from functools import partial
from itertools import count
from random import Random
from typing import TYPE_CHECKING

from qnumdist.engines.agents.contract import Contract
from qnumdist.engines.engine import Engine
from qnumdist.engines.event.channel import Channel
from qnumdist.engines.event.log import LoggedChannel, MessageLog
from qnumdist.engines.event.network import EventNetwork
from qnumdist.engines.event.stations import Station
from qnumdist.engines.options import Options
from qnumdist.engines.snapshot import Snapshot
from qnumdist.network.scenario import Scenario, periods_of
from qnumdist.problem.arrays import problem_of

if TYPE_CHECKING:
    import simpy


def event_engine(log: MessageLog | None = None) -> Engine:
    """It can run anything, and tells `log` of every message."""
    return Engine(partial(_play, log=log), refusal=lambda *run: None, suits=lambda *run: True)


def _play(
    scenario: Scenario, options: Options, contract: Contract, log: MessageLog | None
) -> Iterator[Snapshot]:
    import simpy

    traffic, periods = contract.traffic, periods_of(scenario)
    channel = Channel(options, traffic) if log is None else LoggedChannel(options, traffic, log)
    problem = problem_of(scenario, period := next(periods))
    network = EventNetwork(scenario, period, options, contract, channel)
    environment = simpy.Environment()
    clocks = Random(f"{options.seed}/clocks")
    for stations, phase in ((network.links, 0.25), (network.nodes.values(), 0.25), (network.routes, 0.75)):
        for station in stations:
            if station.outlet.wires:
                environment.process(_live(environment, station, phase, options.clock_jitter, clocks))
    event_rounds = {event.round for event in scenario.events}
    for now in count():
        yield network.snapshot(problem, traffic)
        if now in event_rounds:
            problem = problem_of(scenario, period := next(periods))
            network.change(period)
        network.restart_due(now)
        environment.run(until=now + 1)


def _live(
    environment: "simpy.Environment", station: Station, phase: float, jitter: float, clocks: Random
) -> Generator["simpy.Event", None, None]:
    """Each sleep is off by its own draw, so clocks with any jitter drift apart without limit."""
    yield environment.timeout(1 - clocks.random() if jitter else phase)
    while True:
        station.wake(environment.now)
        yield environment.timeout(1 + jitter * (2 * clocks.random() - 1) if jitter else 1)
