"""Carries messages between mailboxes, and does to them all that an imperfect network does.

Time is counted in rounds. A message is stamped with its arrival time and put in the receiver's mailbox at
once, so the event loop needs one event per wake-up and none per message.
"""

import math
from collections.abc import Iterable, Sequence
from random import Random
from typing import Any

from qnumdist.engines.event.mailbox import Mailbox
from qnumdist.engines.event.message import Letter, Message, Numbers
from qnumdist.engines.faults import burst_chances
from qnumdist.engines.options import Options
from qnumdist.engines.traffic import Traffic

Wire = tuple[list[Message], int, float]
"""The receiver's messages in flight, its slot for the sender, and the fixed delay."""


class Outlet:
    """One agent's wires, by slot, with what the channel remembers of each."""

    def __init__(self, name: str = "") -> None:
        self.name = name
        self.wires: list[Wire] = []
        self.far_names: list[str] = []
        self.in_burst: dict[int, bool] = {}
        self.last_sent: dict[int, tuple[float, Numbers]] = {}


class Channel:
    def __init__(self, options: Options, traffic: Traffic) -> None:
        self.traffic = traffic
        self._options = options
        self._jitter = options.jitter_ms / options.period_ms
        self._random = Random(f"{options.seed}/channel").random
        self._may_withhold = options.send_threshold > 0 or not options.method.ports_only
        self._burst_starts, self._burst_stays = burst_chances(options)

    def mailbox(self) -> Mailbox:
        return Mailbox()

    def send(self, outlet: Outlet, now: float, letters: Sequence[Letter], is_quiet: bool = False) -> None:
        """The letters all have the same count of numbers. If the sender `is_quiet`, only keep-alives go."""
        options, random = self._options, self._random
        if (bits := options.quantise_bits) < 53:
            letters = [
                (slot, seen, *(quantise(each, bits) for each in numbers)) for slot, seen, *numbers in letters
            ]
        if self._may_withhold:
            letters = list(self._not_withheld(outlet, now, letters, is_quiet))
        if not (sent := letters):
            return
        if options.burst_loss:
            letters = list(self._between_bursts(outlet, letters))
        if loss := options.loss:
            letters = [letter for letter in letters if random() >= loss]
        self.traffic.messages += len(sent)
        self.traffic.numbers += len(sent) * (len(sent[0]) - 2)
        self.traffic.lost += len(sent) - len(letters)
        if options.duplicate:
            letters = [*letters, *(letter for letter in letters if random() < options.duplicate)]
        self._carry(outlet, now, sent, letters)

    def _carry(self, outlet: Outlet, now: float, sent: Sequence[Letter], kept: Sequence[Any]) -> None:
        """Deliver the letters that were `kept`: those `sent`, less the lost ones, plus any duplicates."""
        random, jitter, wires = self._random, self._jitter, outlet.wires
        if len(sent[0]) == 4:  # Spelling out the usual two numbers saves a tenth of the engine's time.
            for slot, receipt, first, second in kept:
                in_flight, far_slot, delay = wires[slot]
                in_flight.append((now + delay + jitter * random(), far_slot, now, receipt, first, second))
        else:
            for letter in kept:
                in_flight, far_slot, delay = wires[letter[0]]
                in_flight.append((now + delay + jitter * random(), far_slot, now, *letter[1:]))

    def _not_withheld(
        self, outlet: Outlet, now: float, letters: Sequence[Letter], is_quiet: bool
    ) -> Iterable[Letter]:
        threshold, keep_alive = self._options.send_threshold, self._options.keep_alive
        if is_quiet:
            self.traffic.quiet_since = min(self.traffic.quiet_since, now)
        for letter in letters:
            slot, numbers = letter[0], letter[2:]
            then, old = outlet.last_sent.get(slot, (-math.inf, ()))
            is_due = now - then >= keep_alive or len(numbers) != len(old)
            if is_due or (not is_quiet and (not threshold or _has_moved(numbers, old, threshold))):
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


def _has_moved(numbers: Numbers, old: Numbers, threshold: float) -> bool:
    return any(abs(new - last) > threshold * abs(last) for new, last in zip(numbers, old, strict=True))


def quantise(value: float, bits: int) -> float:
    """Round to `bits` significant bits: the error is relative, since prices span many orders of magnitude."""
    if not math.isfinite(value):
        return value
    mantissa, exponent = math.frexp(value)
    return math.ldexp(round(math.ldexp(mantissa, bits)), exponent - bits)
