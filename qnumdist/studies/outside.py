"""Notices when a user's code reads something, during a run, that its key cannot cover."""

import os
import pickle
import random
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib.util import source_from_cache
from types import FrameType
from typing import Any

import numpy as np

from qnumdist.studies.code.libraries import is_installed

_SEEN: ContextVar[list[str] | None] = ContextVar("seen", default=None)
_EVENTS = {
    "subprocess.Popen": "starts a program",
    "os.system": "starts a program",
    "socket.connect": "uses the network",
}


@contextmanager
def outside_inputs(watch: bool) -> Iterator[list[str]]:
    """Gives a list that, afterwards, says in words what was read."""
    if not watch:
        yield []
        return
    _listen()
    seen: list[str] = []
    before, token = _random_states(), _SEEN.set(seen)
    try:
        yield seen
    finally:
        _SEEN.reset(token)
    if _random_states() != before:
        seen.append("draws from a global random generator")


@cache
def _listen() -> None:
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if (event != "open" and event not in _EVENTS) or (seen := _SEEN.get()) is None or seen:
        return
    deed = _EVENTS.get(event)
    if event == "open" and not isinstance(arguments[0], int) and not arguments[2] & os.O_WRONLY:
        path = os.fsdecode(arguments[0])
        with suppress(ValueError):  # Cached bytecode may be kept far from its source.
            path = source_from_cache(path) if path.endswith(".pyc") else path
        deed = None if path in sys.path or is_installed(path) else f"reads {path}"
    if deed and not _is_housekeeping(sys._getframe(1)):
        seen.append(deed)


def _is_housekeeping(frame: FrameType | None) -> bool:
    """Whether a library is being imported, or a warning or error is quoting its line of source."""
    while frame is not None and (module := frame.f_globals.get("__name__")) != "qnumdist.studies.tasks":
        importing = frame.f_code.co_name == "<module>" and is_installed(frame.f_code.co_filename)
        if importing or module == "linecache":
            return True
        frame = frame.f_back
    return False


def _random_states() -> tuple[object, bytes]:
    """A Dask worker's other threads draw from Python's own generator, which no user's seed reaches."""
    alone = threading.current_thread() is threading.main_thread()
    return random.getstate() if alone else None, pickle.dumps(np.random.get_state())  # noqa: NPY002
