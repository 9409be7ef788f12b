"""One direction of the channel, on arrays with an entry per crossing of a link or node by a route.

With true clocks a message is read at the receiver's first wake-up after it arrives, a whole number of rounds
on. So each round's messages are filed, in batches, under the time at which they will be read.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qnumdist.elementwise import Array, Indices, Value
from qnumdist.engines.faults import burst_chances
from qnumdist.engines.options import Options
from qnumdist.engines.traffic import NEVER, Traffic

Flags = NDArray[np.bool_]
_FEW_WAITS = 50  # With more, sorting is quicker than a pass for each.


class _Batch(NamedTuple):
    sent: float
    is_original: bool
    crossings: Indices
    arrivals: Array
    numbers: Array
    receipts: Array


class PerfectLane:
    """Everything is read half a round after it is sent."""

    def __init__(self, traffic: Traffic, size: int, options: Options) -> None:
        self.traffic, self._size, self._options = traffic, size, options
        self._last_sent: Value = -np.inf
        """When each crossing last sent. It is one number while they all send together."""
        self.numbers: Array = np.zeros((0, size))
        """The newest that the receiver holds: a row for each number of a message."""
        self.receipts_wanted = False
        """Until a receiver asks for receipts, any that it gets are too early to count."""
        self.sequences, self.receipts, self.arrivals = (
            np.full(size, NEVER),
            np.full(size, NEVER),
            np.zeros(size),
        )

    def send(
        self, now: float, numbers: Array, receipts: Array, quiet: Flags | None, heard: Flags | None = None
    ) -> None:
        """It keeps `numbers` and `receipts`, which must not change afterwards.

        `quiet` marks the crossings whose senders chose not to send, and `heard` those that are not forgotten.
        """
        sending, sent, times = self._sending(now, quiet, heard), self._size, np.full(self._size, now)
        if sending is not None and (sent := int(np.count_nonzero(sending))) < self._size:
            numbers = np.where(sending, numbers, self.numbers)
            receipts, times = (
                np.where(sending, receipts, self.receipts),
                np.where(sending, now, self.sequences),
            )
        self.traffic.messages += sent
        self.traffic.numbers += sent * len(numbers)
        self.numbers, self.receipts = numbers, receipts
        self.sequences = self.arrivals = times

    def collect(self, now: float) -> None:
        """Take in what has arrived."""

    def tables(self) -> list[Array]:
        """The numbers of all its messages, whether read or in flight."""
        return [self.numbers]

    def _sending(
        self, now: float, quiet: Flags | None, heard: Flags | None, stayed: Flags | None = None
    ) -> Flags | None:
        """Which crossings send, or None if all do. `stayed` marks those whose numbers have hardly moved."""
        if quiet is not None and quiet.any():
            self.traffic.quiet_since = min(self.traffic.quiet_since, now)
            stayed = quiet if stayed is None else quiet | stayed
        sending = heard
        if stayed is not None:
            sending = ~stayed | (now - self._last_sent >= self._options.keep_alive)
            sending = sending if heard is None else sending & heard
        self._last_sent = now if sending is None else np.where(sending, now, self._last_sent)
        return sending


class FaultyLane(PerfectLane):
    def __init__(self, traffic: Traffic, size: int, options: Options, delays: Value, stream: int) -> None:
        super().__init__(traffic, size, options)
        self._delays = delays
        self._jitter = options.jitter_ms / options.period_ms
        self._random = np.random.default_rng([options.seed, stream]).random
        self._due: dict[float, list[_Batch]] = defaultdict(list)
        self._every_crossing = np.arange(size)
        self._burst_chances = np.full(size, options.burst_loss)
        self._last_numbers: Array | None = None

    def send(
        self, now: float, numbers: Array, receipts: Array, quiet: Flags | None, heard: Flags | None = None
    ) -> None:
        options, random = self._options, self._random
        if not self.numbers.size:
            self.numbers = np.full(numbers.shape, np.nan)
        if (bits := options.quantise_bits) < 53:
            mantissas, exponents = np.frexp(numbers)
            numbers = np.ldexp(np.round(np.ldexp(mantissas, bits)), exponents - bits)
        last = numbers if self._last_numbers is None else self._last_numbers
        stayed: Value = None
        if options.send_threshold:
            stayed = ~(abs(numbers - last) > options.send_threshold * abs(last)).any(axis=0)
        sending = self._sending(now, quiet, heard, stayed)
        if sending is not None and options.send_threshold:
            self._last_numbers = np.where(sending, numbers, last)
        crossings = self._every_crossing if sending is None else np.flatnonzero(sending)
        sent = len(crossings)
        if options.burst_loss:
            in_burst = random(sent) < self._burst_chances[crossings]
            self._burst_chances[crossings] = np.array(burst_chances(options))[in_burst.astype(np.intp)]
            crossings = crossings.compress(~in_burst)
        if options.loss:
            kept = (random(len(crossings)) >= options.loss).nonzero()[0]
            crossings = kept if crossings is self._every_crossing else crossings.take(kept)
        self.traffic.messages += sent
        self.traffic.numbers += sent * len(numbers)
        self.traffic.lost += sent - len(crossings)
        arrivals = self._arrivals(now, crossings)
        if options.duplicate:
            twice = np.flatnonzero(random(len(crossings)) < options.duplicate)
            first, second = arrivals[twice], self._arrivals(now, crossings[twice])
            arrivals[twice] = np.minimum(first, second)
            self._file(_Batch(now, False, crossings[twice], np.maximum(first, second), numbers, receipts))
        self._file(_Batch(now, True, crossings, arrivals, numbers, receipts))

    def collect(self, now: float) -> None:
        """A message is out of date if one as new was read before, or has arrived ahead of it."""
        batches = sorted(self._due.pop(now, ()), key=lambda batch: batch[:2], reverse=True)
        before, earliest = self.sequences.copy(), np.full(self._size, np.inf)
        for sent, _, crossings, arrivals, numbers, receipts in batches:
            ahead = earliest.take(crossings)
            earliest[crossings] = np.minimum(ahead, arrivals)
            self.traffic.stale += int(
                np.count_nonzero((before.take(crossings) >= sent) | (ahead <= arrivals))
            )
            newest = (self.sequences.take(crossings) < sent).nonzero()[0]
            crossings = crossings.take(newest)
            self.sequences[crossings], self.arrivals[crossings] = sent, arrivals.take(newest)
            if self.receipts_wanted:
                self.receipts[crossings] = receipts.take(crossings)
            for held, row in zip(self.numbers, numbers, strict=True):
                held[crossings] = row.take(crossings)

    def tables(self) -> list[Array]:
        return [self.numbers, *(batch.numbers for batches in self._due.values() for batch in batches)]

    def _arrivals(self, now: float, crossings: Indices) -> Array:
        arrivals = self._jitter * self._random(len(crossings)) if self._jitter else np.zeros(len(crossings))
        arrivals += now + (self._delays.take(crossings) if np.ndim(self._delays) else self._delays)
        return arrivals

    def _file(self, batch: _Batch) -> None:
        if not batch.crossings.size:
            return
        first_wake = batch.sent + 0.5
        waits = np.ceil(batch.arrivals - first_wake)
        least, most = waits.min(), waits.max()
        if most - least < _FEW_WAITS:
            parts = [(waits == least + lag).nonzero()[0] for lag in range(int(most - least) + 1)]
        else:
            order = np.argsort(waits, kind="stable")
            parts = np.split(order, np.flatnonzero(np.diff(waits[order])) + 1)
        for part in filter(len, parts):
            self._due[first_wake + float(waits[part[0]])].append(
                batch._replace(crossings=batch.crossings.take(part), arrivals=batch.arrivals.take(part))
            )
