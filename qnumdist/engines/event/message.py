"""What a message is in the event engine."""

from collections.abc import Sequence

Numbers = Sequence[float]
Message = tuple[float, int, float, float, *tuple[float, ...]]
"""Arrival time, the receiver's slot for the sender, sequence number, receipt, and the numbers.

The sequence number is the time of sending, which keeps rising across a restart. The receipt is the newest
sequence number that the sender has heard from the receiver.
"""
Letter = tuple[int, float, *tuple[float, ...]]
"""The sender's slot for the receiver, receipt, and the numbers."""
FAREWELL = -2.0
"""In place of a receipt: the sender is gone. Such a message has no numbers."""
