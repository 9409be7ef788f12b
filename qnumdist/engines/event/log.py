"""Follows every message of the event engine to its fate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from qnumdist.engines.event.channel import Channel, Outlet
from qnumdist.engines.event.mailbox import Mailbox
from qnumdist.engines.event.message import FAREWELL, Letter, Message, Numbers
from qnumdist.engines.options import Options
from qnumdist.engines.traffic import Traffic

HEADER = ("sender", "receiver", "sent_ms", "arrival_ms", "fate", "kind")


@dataclass(slots=True)
class _Entry:
    sender: str
    receiver: str
    sent: float
    numbers: Numbers
    is_farewell: bool
    is_copy: bool = False
    arrival: float | None = None
    fate: str = "lost"
    read: float = 0.0
    """When the receiver woke to find it."""


class MessageLog:
    def __init__(self) -> None:
        self._entries: list[_Entry] = []
        self._in_flight: dict[int, _Entry] = {}
        """The entries by the `id` of their message. That is safe, since its mailbox keeps it alive."""
        self._rounds, self._period_ms = 0, 1.0

    def sent(self, outlet: Outlet, now: float, letters: Sequence[Letter]) -> dict[int, _Entry]:
        entries = {
            slot: _Entry(outlet.name, outlet.far_names[slot], now, numbers, receipt == FAREWELL)
            for slot, receipt, *numbers in letters
        }
        self._entries += entries.values()
        return entries

    def carried(self, entry: _Entry, message: Message) -> None:
        if entry.arrival is not None:
            self._entries.append(entry := replace(entry, is_copy=True))
        entry.arrival, entry.fate = message[0], "in flight"
        self._in_flight[id(message)] = entry

    def read(self, message: Message, now: float, fate: str) -> None:
        entry = self._in_flight.pop(id(message))
        entry.fate, entry.read = fate, now

    def end(self, rounds: int, period_ms: float) -> None:
        """The run is reported as it stood after this round."""
        self._rounds, self._period_ms = rounds, period_ms

    def rows(self) -> Iterator[list[object]]:
        """A header, and the messages in order of sending."""
        rounds, period_ms = self._rounds, self._period_ms
        width = max((len(entry.numbers) for entry in self._entries), default=0)
        values = (f"value_{number}" for number in range(1, width + 1))
        yield [*HEADER, *values]
        for entry in self._entries:
            if entry.sent >= rounds:
                return
            yield [
                entry.sender,
                entry.receiver,
                entry.sent * period_ms,
                None if entry.arrival is None else entry.arrival * period_ms,
                "in flight" if entry.read > rounds else entry.fate,
                "copy" if entry.is_copy else "farewell" if entry.is_farewell else "values",
                *map(float, entry.numbers),
                *[None] * (width - len(entry.numbers)),
            ]


class LoggedChannel(Channel):
    def __init__(self, options: Options, traffic: Traffic, log: MessageLog) -> None:
        super().__init__(options, traffic)
        self._log = log

    def mailbox(self) -> Mailbox:
        return _LoggedMailbox(self._log)

    def _carry(self, outlet: Outlet, now: float, sent: Sequence[Letter], kept: Sequence[Letter]) -> None:
        entries = self._log.sent(outlet, now, sent)
        for letter in kept:
            super()._carry(outlet, now, sent, [letter])
            self._log.carried(entries[letter[0]], outlet.wires[letter[0]][0][-1])


class _LoggedMailbox(Mailbox):
    def __init__(self, log: MessageLog) -> None:
        super().__init__()
        self._log = log

    def collect(self, now: float) -> int:
        sequences = list(self.sequences)
        for message in sorted(self.in_flight):
            if message[0] <= now:
                self._log.read(message, now, "delivered" if message[2] > sequences[message[1]] else "stale")
                sequences[message[1]] = max(sequences[message[1]], message[2])
        return super().collect(now)

    def discard(self, now: float) -> int:
        for message in self.in_flight:
            if message[0] <= now:
                self._log.read(message, now, "lost")
        return super().discard(now)
