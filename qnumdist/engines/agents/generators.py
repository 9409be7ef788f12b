"""Rewinds the random generators of a user's code, so that a run can start again as if for the first time."""

import gc
import random
from collections.abc import Callable, Iterator
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

_REACH = 5  # How many steps a generator may be from the algorithm or rule: its class, a method, a global, ...
_LARGEST_TABLE = 100


def rewinder(own_code: object) -> Callable[[], None]:
    """A function that puts the global generators, and those that the code holds, back as they are now."""
    undo: list[Callable[[], object]] = [
        partial(random.setstate, random.getstate()),
        partial(np.random.set_state, np.random.get_state()),  # noqa: NPY002
    ]
    found, level = {id(own_code): own_code}, [own_code]
    for _ in range(_REACH):
        level = [
            found.setdefault(id(each), each)
            for one in level
            for each in _held_by(one)
            if id(each) not in found
        ]
    for each in found.values():
        if isinstance(each, random.Random) and not isinstance(each, random.SystemRandom):
            undo.append(partial(each.setstate, each.getstate()))
        elif isinstance(each, np.random.RandomState):
            undo.append(partial(each.set_state, each.get_state()))
        elif isinstance(each, np.random.Generator):
            undo.append(partial(setattr, each.bit_generator, "state", each.bit_generator.state))

    def rewind() -> None:
        for step in undo:
            step()

    return rewind


def _held_by(value: Any) -> Iterator[object]:
    if isinstance(value, FunctionType):
        yield from (value.__globals__.get(name) for name in value.__code__.co_names)
        for cell in value.__closure__ or ():
            yield from gc.get_referents(cell)
        yield from value.__defaults__ or ()
    elif isinstance(value, type):
        yield from (each for kind in value.__mro__[:-1] for each in vars(kind).values())
    elif isinstance(value, dict | list | tuple):
        if len(value) <= _LARGEST_TABLE:
            yield from value.values() if isinstance(value, dict) else value
    elif isinstance(value, partial):
        yield from (value.func, *value.args, *value.keywords.values())
    elif not isinstance(value, ModuleType):
        yield from getattr(value, "__dict__", {}).values()
