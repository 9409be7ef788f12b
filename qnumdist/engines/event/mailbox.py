"""An agent's incoming messages. Only the newest from each neighbour is kept."""

import math
from bisect import bisect_right

from qnumdist.engines.event.message import Message
from qnumdist.engines.traffic import NEVER


class Mailbox:
    def __init__(self) -> None:
        self.in_flight: list[Message] = []
        self.newest: dict[int, Message] = {}
        self.sequences: list[float] = []
        """Each slot's newest number. It outlives `newest`, so that no late message brings a route back."""

    def add_slot(self) -> int:
        self.sequences.append(NEVER)
        return len(self.sequences) - 1

    def collect(self, now: float) -> int:
        """Take in what has arrived, and return how many of those messages were out of date."""
        sequences, newest, stale = self.sequences, self.newest, 0
        for message in self._take_arrived(now):
            slot = message[1]
            if message[2] > sequences[slot]:
                sequences[slot] = message[2]
                newest[slot] = message
            else:
                stale += 1
        return stale

    def discard(self, now: float) -> int:
        """Throw away what has arrived, and return how many messages that was."""
        return len(self._take_arrived(now))

    def _take_arrived(self, now: float) -> list[Message]:
        in_flight = self.in_flight
        in_flight.sort()
        all_there = in_flight and in_flight[-1][0] <= now
        count = len(in_flight) if all_there else bisect_right(in_flight, (now, math.inf))
        arrived = in_flight[:count]
        del in_flight[:count]
        return arrived

    def forget_all(self) -> None:
        self.newest.clear()
        self.sequences = [NEVER] * len(self.sequences)
