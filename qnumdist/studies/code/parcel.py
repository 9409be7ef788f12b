"""A user's rules, measures or algorithms, frozen. The bytes that are hashed are the bytes that are run."""

import hashlib
import io
import pickle
import sys
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import cloudpickle

from qnumdist.studies.code.libraries import fingerprint
from qnumdist.studies.code.pickler import CodePickler

_MODULES_IN_USE = threading.RLock()


@dataclass(frozen=True)
class Parcel:
    key: str = ""
    """Empty if it holds nothing."""
    doubt: str = ""
    """Why no faithful copy could be made. Then it holds nothing, and its key is like no other."""
    data: bytes = b""
    asides: bytes = b""
    libraries: dict[str, str | None] = field(default_factory=dict)


def pack(objects: Sequence[object]) -> Parcel:
    if not objects:
        return Parcel()
    try:
        parcel = _packed(objects)
        _unpacked(parcel)
    except Exception as error:  # Users' objects can refuse to be pickled in any way.
        return Parcel(uuid.uuid4().hex[:16], " ".join(str(error).split()) or type(error).__name__)
    return parcel


def _packed(objects: Sequence[object]) -> Parcel:
    pickler = CodePickler(file := io.BytesIO())
    pickler.dump(list(objects))
    sent: set[str] = set()
    while waiting := sorted(pickler.imported.keys() - sent):
        pickler.dump({name: pickler.imported[name] for name in waiting})
        sent.update(waiting)
    pickler.dump(None)
    libraries = {name: mark for name in sorted(pickler.libraries) if (mark := fingerprint(name)) != ""}
    for name in (name for name, mark in libraries.items() if mark is None):
        raise pickle.PicklingError(f"{name} was installed or edited after this program started")
    key = hashlib.sha256(file.getvalue() + repr(libraries).encode()).hexdigest()[:16]
    return Parcel(key, "", file.getvalue(), cloudpickle.dumps(pickler.asides), libraries)


@contextmanager
def opened(parcel: Parcel) -> Iterator[list[Any]]:
    """Fresh copies of the objects. Meanwhile, an `import` in their code finds the packed module."""
    for name, mark in parcel.libraries.items():
        if fingerprint(name) != mark:
            raise RuntimeError(f"this worker has another {name} than yours, or none; install the same")
    objects, modules = _unpacked(parcel) if parcel.data else ([], {})
    if not modules:
        yield objects
        return
    with _MODULES_IN_USE:
        before = {name: sys.modules[name] for name in modules if name in sys.modules}
        sys.modules.update(modules)
        try:
            yield objects
        finally:
            for name in modules:
                sys.modules.pop(name, None)
            sys.modules.update(before)


class Unpickler(pickle.Unpickler):
    """For a pickle that refers to some objects by their places in a list."""

    def __init__(self, data: bytes, objects: Sequence[object]) -> None:
        super().__init__(io.BytesIO(data))
        self._objects = objects

    def persistent_load(self, pid: Any) -> object:
        return self._objects[pid]


def _unpacked(parcel: Parcel) -> tuple[list[Any], dict[str, ModuleType]]:
    unpickler = Unpickler(parcel.data, pickle.loads(parcel.asides))
    objects, modules = unpickler.load(), {}
    while more := unpickler.load():
        modules.update(more)
    return objects, modules
