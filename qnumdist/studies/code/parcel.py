"""A user's rules, measures or algorithms, frozen. The bytes that are hashed are the bytes that are run."""

import hashlib
import io
import pickle
import sys
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import cloudpickle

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
    """What the copy needs but the key leaves out, such as file names."""


@dataclass(frozen=True)
class OwnCode:
    """A user's objects, and the copy of them that is hashed and run."""

    objects: Sequence[Any]
    parcel: Parcel

    @classmethod
    def of(cls, objects: Sequence[Any]) -> "OwnCode":
        return cls(objects, pack(objects))

    @property
    def name(self) -> str:
        """As in "rule 'mine'"."""
        kinds = ((type(each), each.name) for each in self.objects)
        return " and ".join(f"{kind.__name__.lower()} {name!r}" for kind, name in kinds)

    def seal(self, content: object) -> bytes:
        """Pickle something that holds the objects, so that it opens with their copies in their place."""
        places = {id(each): place for place, each in enumerate(self.objects)}

        class Referring(cloudpickle.Pickler):  # type: ignore[misc]
            def persistent_id(self, obj: object) -> int | None:
                return places.get(id(obj))

        (Referring if places else cloudpickle.Pickler)(file := io.BytesIO()).dump(content)
        return pickle.dumps((self.parcel, file.getvalue()))


@contextmanager
def unsealed(sealed: bytes) -> Iterator[Any]:
    """Open what `OwnCode.seal` made."""
    parcel, data = pickle.loads(sealed)
    with opened(parcel) as objects:
        yield _Unpickler(data, objects).load()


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
    data = file.getvalue()
    return Parcel(hashlib.sha256(data).hexdigest()[:16], "", data, cloudpickle.dumps(pickler.asides))


def files_of(objects: Sequence[object]) -> list[str]:
    """The files of the user's modules that a copy of these objects draws on."""
    asides = pickle.loads(parcel.asides) if (parcel := pack(objects)).asides else []
    return sorted({each["__file__"] for each in asides if isinstance(each, dict) and each.get("__file__")})


@contextmanager
def opened(parcel: Parcel) -> Iterator[list[Any]]:
    """Fresh copies of the objects. Meanwhile, an `import` in their code finds the packed module."""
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


class _Unpickler(pickle.Unpickler):
    """For a pickle that refers to some objects by their places in a list."""

    def __init__(self, data: bytes, objects: Sequence[object]) -> None:
        super().__init__(io.BytesIO(data))
        self._objects = objects

    def persistent_load(self, pid: Any) -> object:
        return self._objects[pid]


def _unpacked(parcel: Parcel) -> tuple[list[Any], dict[str, ModuleType]]:
    unpickler = _Unpickler(parcel.data, pickle.loads(parcel.asides))
    objects, modules = unpickler.load(), {}
    while more := unpickler.load():
        modules.update(more)
    return objects, modules
