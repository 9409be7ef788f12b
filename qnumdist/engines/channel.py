"""Carries messages between mailboxes, and does to them all that an imperfect network does.

Time is counted in rounds. A message is stamped with its arrival time and put in the receiver's mailbox at
once, so the event loop needs one event per wake-up and none per message.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from random import Random
from typing import NamedTuple

from qnumdist.engines.options import Options
from qnumdist.engines.traffic import Traffic

Numbers = Sequence[float]
Message = tuple[float, int, float, float, Numbers]
"""Arrival time, the receiver's slot for the sender, sequence number, receipt, and the numbers.

The sequence number is the time of sending, which keeps rising across a restart. The receipt is the newest
sequence number that the sender has heard from the receiver.
"""
Letter = tuple[int, float, Numbers]
"""The sender's slot for the receiver, receipt, and the numbers."""
NEVER = -1.0
FAREWELL = -2.0
"""In place of a receipt: the sender is gone. Such a message has no numbers."""


class Wire(NamedTuple):
    deliver: Callable[[Message], None]
    far_slot: int
    delay: float


class Outlet:
    """One agent's wires, by slot, with what the channel remembers of each."""

    def __init__(self) -> None:
        self.wires: list[Wire] = []
        self.in_burst: dict[int, bool] = {}
        self.last_sent: dict[int, tuple[float, Numbers]] = {}


class Channel:
    def __init__(self, options: Options, traffic: Traffic) -> None:
        self.traffic = traffic
        self._options = options
        self._jitter = options.jitter_ms / options.period_ms
        self._random = Random(f"{options.seed}/channel").random
        self._burst_starts, self._burst_stays = burst_chances(options)

    def send(self, outlet: Outlet, now: float, letters: Sequence[Letter]) -> None:
        """The letters all have the same count of numbers."""
        options, random, jitter, wires = self._options, self._random, self._jitter, outlet.wires
        if (bits := options.quantise_bits) < 53:
            letters = [
                (slot, seen, [quantise(each, bits) for each in numbers]) for slot, seen, numbers in letters
            ]
        if options.send_threshold:
            letters = list(self._worth_sending(outlet, now, letters))
        if not (sent := len(letters)):
            return
        self.traffic.numbers += sent * len(letters[0][2])
        if options.burst_loss:
            letters = list(self._between_bursts(outlet, letters))
        if loss := options.loss:
            letters = [letter for letter in letters if random() >= loss]
        self.traffic.messages += sent
        self.traffic.lost += sent - len(letters)
        if options.duplicate:
            letters = [*letters, *(letter for letter in letters if random() < options.duplicate)]
        for slot, receipt, numbers in letters:
            deliver, far_slot, delay = wires[slot]
            deliver((now + delay + jitter * random(), far_slot, now, receipt, numbers))

    def _worth_sending(self, outlet: Outlet, now: float, letters: Sequence[Letter]) -> Iterable[Letter]:
        threshold, keep_alive = self._options.send_threshold, self._options.keep_alive
        for letter in letters:
            slot, _, numbers = letter
            then, old = outlet.last_sent.get(slot, (-math.inf, ()))
            if (
                now - then >= keep_alive
                or len(numbers) != len(old)
                or any(
                    abs(new - last) > threshold * abs(last) for new, last in zip(numbers, old, strict=True)
                )
            ):
                outlet.last_sent[slot] = now, numbers
                yield letter

    def _between_bursts(self, outlet: Outlet, letters: Sequence[Letter]) -> Iterable[Letter]:
        for letter in letters:
            was = outlet.in_burst.get(letter[0])
            chance = (
                self._options.burst_loss if was is None else self._burst_stays if was else self._burst_starts
            )
            outlet.in_burst[letter[0]] = lost = self._random() < chance
            if not lost:
                yield letter


def burst_chances(options: Options) -> tuple[float, float]:
    """That a message is in a burst, if the last was not and if it was.

    A burst ends with chance 1/length a message, and starts at the rate that gives the asked share.
    """
    share, length = options.burst_loss, options.burst_length
    return (1.0, 1.0) if share == 1 else (share / (1 - share) / length, 1 - 1 / length)


def quantise(value: float, bits: int) -> float:
    """Round to `bits` significant bits: the error is relative, since prices span many orders of magnitude."""
    if not math.isfinite(value):
        return value
    mantissa, exponent = math.frexp(value)
    return math.ldexp(round(math.ldexp(mantissa, bits)), exponent - bits)
