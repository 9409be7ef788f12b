"""Traces a mistake in a user's agent or rule to the agent, the round and the line."""

import math
import sys
import sysconfig
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from qnumdist.algorithms.method import Method
from qnumdist.errors import InputError

Result = TypeVar("Result")
_PACKAGE = str(Path(__file__).parents[2] / "_").removesuffix("_")
_EXECUTION = str(Path(__file__).parents[1] / "execution.py")
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_SLIPS = {"divide by zero": "divided by zero", "invalid value": "made a NaN"}


class Supervisor:
    def __init__(self, method: Method, longest_delay: float) -> None:
        self.round = 0
        self._method, self._trusted = method, method.own_code is not method.algorithm
        # A bad number may take a round trip to reach an agent's rate or price.
        self._news_rounds = 1 + 2 * math.ceil(longest_delay)
        self._who = method.title
        self._slips: deque[tuple[int, str | None]] = deque(maxlen=min(self._news_rounds, 10_000) + 1)

    def counting(self, rounds: Iterator[Result]) -> Iterator[Result]:
        """Passes on an engine's rounds, and keeps `round` at the one that is being played."""
        for each in rounds:
            yield each
            self.round += 1

    def watching(self) -> AbstractContextManager[object]:
        """A runaway is the observer's to report, so NumPy keeps quiet. But a user's slips are noted."""
        return (
            np.errstate(all="call", call=self._on_slip)
            if self._method.own_code
            else np.errstate(all="ignore")
        )

    def call(self, who: str, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run an agent's code."""
        if self._trusted:
            return function(*arguments)
        self._who = who
        return self.call_own(who, function, *arguments)

    def call_own(self, who: str, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run a user's code. A number that runs away is divergence, and anything else a mistake."""
        try:
            return function(*arguments)
        except (OverflowError, FloatingPointError, MemoryError):
            raise
        except Exception as error:
            # A rule is given plain floats, which raise this where an agent's would become infinite.
            if self._trusted and isinstance(error, ZeroDivisionError):
                raise
            place = place_of(error) or _definition(function)
            raise self.mistake(who, f"{type(error).__name__}: {error}{place}") from error

    def mistake(self, who: str, what: str, function: object = None) -> InputError:
        return InputError(f"{self._method.title}: {who} in round {self.round}: {what}{_definition(function)}")

    def note(self, error: ArithmeticError) -> None:
        """Keep a division by zero as a slip. Plain floats raise it where arrays would give infinity."""
        cause = error.__cause__ or error  # SimPy raises a copy.
        if isinstance(cause, ZeroDivisionError):
            self._keep("divide by zero", traceback.extract_tb(cause.__traceback__))

    def slip(self) -> str | None:
        """The user's arithmetic that has just gone wrong, unless numbers were out of range before it."""
        recent = (
            text for round_number, text in self._slips if round_number >= self.round - self._news_rounds
        )
        return next(recent, None)

    def _on_slip(self, kind: str, flag: int) -> None:
        if not self._slips or self._slips[-1][0] < self.round:
            frames = traceback.extract_stack(sys._getframe(1))
            start = max(at for at, frame in enumerate(frames) if frame.filename == _EXECUTION)
            self._keep(kind, frames[start:])

    def _keep(self, kind: str, frames: Iterable[traceback.FrameSummary]) -> None:
        place = _place(frames)
        blamed = (
            f"{self._who} {_SLIPS[kind]} in round {self.round}{place}" if place and kind in _SLIPS else None
        )
        self._slips.append((self.round, blamed))


def place_of(error: BaseException) -> str:
    """Where in the user's code it was raised, as a phrase to append; empty if it was not raised there."""
    return _place(traceback.extract_tb(error.__traceback__))


def _place(frames: Iterable[traceback.FrameSummary]) -> str:
    """The last line of the user's that was running; if their code is an installed package, the first."""
    outside = [
        frame
        for frame in frames
        if not frame.filename.startswith(_PACKAGE) and Path(frame.filename).parent.name != "simpy"
    ]
    own = [frame for frame in outside if not frame.filename.startswith(_LIBRARIES)][-1:] or outside[:1]
    return "".join(
        f", at {frame.filename}, line {frame.lineno}{frame.line and f': {frame.line}'}" for frame in own
    )


def _definition(function: object) -> str:
    code = getattr(getattr(function, "func", function), "__code__", None)
    if code is None or code.co_filename.startswith(_PACKAGE):
        return ""
    return f"; see {code.co_filename}, line {code.co_firstlineno}"
