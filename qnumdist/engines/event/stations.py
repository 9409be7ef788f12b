"""A station is where one agent runs in the event engine: its mailbox, its wires and its ports."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from random import Random
from typing import Any

import numpy as np

from qnumdist.engines.agents.contract import Contract
from qnumdist.engines.event.channel import Channel, Outlet
from qnumdist.engines.event.message import FAREWELL, Message
from qnumdist.engines.event.ports import ArrayPorts, FloatPorts
from qnumdist.engines.faults import forgotten_before
from qnumdist.engines.options import Options
from qnumdist.network.names import Name


@dataclass(frozen=True)
class Surroundings:
    """What all the stations of a run share."""

    options: Options
    channel: Channel
    contract: Contract
    noise: Random
    links_can_fail: bool


class Station(ABC):
    def __init__(
        self, surroundings: Surroundings, kind: str, id: Name, place: int, parameter: Any, first: bool = True
    ) -> None:
        self.mailbox, self.outlet = surroundings.channel.mailbox(), Outlet(f"{kind} {id}")
        self.silent = False
        self.kind, self.who, self.place, self.parameter = kind, f"{kind} {id!r}", place, parameter
        self._surroundings, self._channel, self._contract = (
            surroundings,
            surroundings.channel,
            surroundings.contract,
        )
        self._ports_only = self._contract.method.ports_only
        self._dice = self._contract.dice(kind, place)  # An agent that restarts does not repeat its draws.
        self._make_agent(first)

    def wake(self, now: float) -> None:
        traffic = self._channel.traffic
        if self.silent:
            traffic.lost += self.mailbox.discard(now)
        else:
            traffic.stale += self.mailbox.collect(now)
            self._act(now)

    def restart(self, now: float) -> None:
        """Start again with nothing but the agent's own parameters."""
        self.silent = False
        self.mailbox.forget_all()
        self.outlet.last_sent.clear()
        self._make_agent()

    def reconfigure(self, name: str, parameter: Any) -> None:
        """An agent that does not keep its parameter under `name` has to be made again."""
        if parameter != self.parameter:
            self.parameter = parameter
            if hasattr(self.agent, name):
                setattr(self.agent, name, parameter)
            else:
                self._make_agent()

    def held(self, name: str) -> float:
        return float(np.ravel(self._contract.held(self.who, self.agent, name, 1))[0])

    def _make_agent(self, first: bool = False) -> None:
        self.agent = self._contract.make(self.who, self.parameter, self.place, first)
        kind = FloatPorts if self._ports_only else ArrayPorts
        self.ports = kind(
            self._surroundings.options.load_noise, self._surroundings.noise, self._channel.traffic, self._dice
        )
        self.has_acted = False

    def _in_order(self) -> Iterable[Message]:
        """A bundle that a user's agent keeps must line up with the next, however the messages arrived."""
        newest = self.mailbox.newest.values()
        return newest if self._ports_only else sorted(newest, key=itemgetter(1))

    def _answer(self, now: float, columns: Sequence[Any]) -> None:
        """`columns` are the newest messages, field by field."""
        ports = self.ports
        slots, mail = columns[1], columns[4:]
        ports.now, ports.slots, ports.receipts = now, slots, columns[3]
        self.has_acted = True
        if self._ports_only:
            reply = self.agent.update(ports, mail)
        else:
            ports.is_quiet = False
            reply = self._contract.mail(
                self.who, self.agent.update, ports, tuple(np.array(mail)), len(slots)
            ).tolist()
        self._check_agent()
        self._channel.send(
            self.outlet, now, list(zip(slots, columns[2], *reply, strict=False)), ports.is_quiet
        )

    @abstractmethod
    def _act(self, now: float) -> None: ...

    @abstractmethod
    def _check_agent(self) -> None: ...


class LinkStation(Station):
    down = False
    """A link that has failed makes no pairs, and answers every route with a farewell."""
    idle = False

    def _act(self, now: float) -> None:
        if not self.mailbox.newest:
            return
        columns = list(zip(*self._in_order(), strict=False))
        too_old = forgotten_before(now, self._surroundings.options, self._channel.traffic)
        if min(columns[0]) < too_old or FAREWELL in columns[3]:
            self._drop_routes(now, too_old)
            self._act(now)
        elif self.down:
            self._channel.send(self.outlet, now, [(slot, FAREWELL) for slot in columns[1]])
        else:
            self._answer(now, columns)

    def _drop_routes(self, now: float, too_old: float) -> None:
        for arrival, slot, _, receipt, *_ in list(self.mailbox.newest.values()):
            if arrival < too_old or receipt == FAREWELL:
                del self.mailbox.newest[slot]
                self.ports.memory.pop(slot, None)
                if receipt != FAREWELL:
                    self._channel.traffic.last_forgetting = now

    def _check_agent(self) -> None:
        if self._ports_only and not 0 < self.agent.price < math.inf:
            raise FloatingPointError("a price is not positive and finite")


class NodeStation(LinkStation):
    """It is `idle` while it has no capacity."""

    def set_capacity(self, capacity: float | None) -> None:
        if capacity is not None:
            self.reconfigure("capacity", capacity)
            if self.idle:
                self._make_agent()
        self.idle = capacity is None

    def _act(self, now: float) -> None:
        if self.idle:
            self.mailbox.newest.clear()
        super()._act(now)
