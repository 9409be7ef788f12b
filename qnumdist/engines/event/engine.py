"""The event engine: one SimPy process per agent, sharing nothing but messages.

Time is counted in rounds. With true clocks links and nodes wake a quarter of the way through each round
and routes three quarters; the observer looks at the end, and then the scenario's events happen.
"""

from collections.abc import Generator
from random import Random

import simpy

from qnumdist.engines.agents.contract import Contract
from qnumdist.engines.event.channel import Channel
from qnumdist.engines.event.log import LoggedChannel, MessageLog
from qnumdist.engines.event.network import EventNetwork
from qnumdist.engines.event.stations import Station
from qnumdist.engines.observer.observer import Observer
from qnumdist.engines.options import Options
from qnumdist.engines.traffic import Traffic
from qnumdist.network.scenario import Scenario

Process = Generator[simpy.Event, None, None]


def run_events(
    scenario: Scenario, options: Options, contract: Contract, observer: Observer, log: MessageLog | None
) -> None:
    channel = Channel(options, Traffic()) if log is None else LoggedChannel(options, Traffic(), log)
    network = EventNetwork(scenario, observer.stage.period, options, contract, channel)
    environment = simpy.Environment()
    clocks = Random(f"{options.seed}/clocks")
    for stations, phase in ((network.links, 0.25), (network.nodes.values(), 0.25), (network.routes, 0.75)):
        for station in stations:
            if station.outlet.wires:
                environment.process(_live(environment, station, phase, options.clock_jitter, clocks))
    environment.run(
        until=environment.process(_watch(environment, scenario, network, channel.traffic, observer))
    )
    if options.load_noise:
        contract.check_meter(any(link.ports.has_read for link in network.links))


def _live(
    environment: simpy.Environment, station: Station, phase: float, jitter: float, clocks: Random
) -> Process:
    """Each sleep is off by its own draw, so clocks with any jitter drift apart without limit."""
    yield environment.timeout(1 - clocks.random() if jitter else phase)
    while True:
        station.wake(environment.now)
        yield environment.timeout(1 + jitter * (2 * clocks.random() - 1) if jitter else 1)


def _watch(
    environment: simpy.Environment,
    scenario: Scenario,
    network: EventNetwork,
    traffic: Traffic,
    observer: Observer,
) -> Process:
    event_rounds = {event.round for event in scenario.events}
    while True:
        observer.observe(network.snapshot(observer.stage.problem), traffic)
        if observer.status is not None:
            return
        now = int(environment.now)
        if now in event_rounds:
            network.change(observer.next_stage().period)
        network.restart_due(now)
        yield environment.timeout(1)
