"""A pickler that copies all of a user's code, and gives the same bytes for it in every process.

cloudpickle knows how to take functions and classes apart. But it refers to importable ones by name, so that a
worker reads whatever is on its disk, and its bytes vary with the hash seed and the place of the files.
"""

import dis
import importlib
import importlib.util
import io
import pickle
import sys
from collections.abc import Callable
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from qnumdist.studies.code.libraries import is_own

# A copy holds only the global names that the code spells out, but these can reach any.
_REACH_ANY_GLOBAL = {"eval", "exec", "globals"}
_IMPORT_STATE = {"__builtins__", "__cached__", "__loader__", "__spec__", "__warningregistry__"}
_PLACES = ("__file__", "__path__")
_Cached = type(lru_cache(len))


class Aside(NamedTuple):
    """What the copy needs but results do not depend on, such as file names and line numbers."""

    value: Any


class CodePickler(pickle._Pickler):
    """It extends the pickler written in Python, since the one in C cannot be told how to write sets."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)
        self.asides: list[Any] = []
        self.imported: dict[str, ModuleType] = {}
        """The user's modules that the code imports only when it runs."""
        self._cloud = cloudpickle.Pickler(io.BytesIO())
        self.dispatch_table = self._cloud.dispatch_table
        self._texts: dict[str | bytes, str | bytes] = {}
        self._shells: dict[int, ModuleType] = {}

    def persistent_id(self, obj: Any) -> int | None:
        if type(obj) is not Aside:
            return None
        self.asides.append(obj.value)
        return len(self.asides) - 1

    def save(self, obj: Any, save_persistent_id: bool = True) -> None:
        """Whether two equal strings or tuples are one object is an accident, which must not show."""
        if type(obj) in (str, bytes):
            obj = self._texts.setdefault(obj, obj)
        elif type(obj) is tuple:
            obj = (*obj,)
        super().save(obj, save_persistent_id)  # type: ignore[misc]

    def save_global(self, obj: Any, name: str | None = None) -> None:
        name = name or obj.__qualname__
        module = pickle.whichmodule(obj, name)  # type: ignore[attr-defined]
        if is_own(module):
            raise pickle.PicklingError(f"{module}.{name} cannot be copied")
        super().save_global(obj, name)  # type: ignore[misc]

    def reducer_override(self, obj: Any) -> Any:
        if type(obj) in (set, frozenset):
            return type(obj), (sorted(obj, key=repr),)
        if isinstance(obj, CodeType):
            bare = obj.replace(co_filename="", co_firstlineno=1, co_linetable=b"")
            place = obj.co_filename, obj.co_firstlineno, obj.co_linetable
            return _code, (self.dispatch_table[CodeType](bare)[1], Aside(place))
        if isinstance(obj, ModuleType):
            return self._module(obj)
        if isinstance(obj, _Cached) and is_own(obj.__module__):
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        if isinstance(obj, FunctionType | type) and (parts := self._taken_apart(obj)) is not NotImplemented:
            return self._function(obj, *parts[1:]) if isinstance(obj, FunctionType) else _untracked(*parts)
        return NotImplemented

    def _taken_apart(self, obj: Any) -> Any:
        """cloudpickle's parts of a function or class, which it is made to give for a user's module too."""
        name = str(obj.__module__)
        module = sys.modules.get(name)
        if module is None or not is_own(name) or name in cloudpickle.list_registry_pickle_by_value():
            return self._cloud.reducer_override(obj)
        cloudpickle.register_pickle_by_value(module)
        try:
            return self._cloud.reducer_override(obj)
        finally:
            cloudpickle.unregister_pickle_by_value(module)

    def _module(self, module: ModuleType) -> Any:
        names = vars(module)
        if any(module is shell for shell in self._shells.values()):
            places = {
                key: list(value) if key == "__path__" else value
                for key, value in names.items()
                if key in _PLACES
            }
            return _shell, (module.__name__, module.__package__, Aside(places))
        if sys.modules.get(module.__name__) is module and not is_own(module.__name__):
            return importlib.import_module, (module.__name__,)
        content = {key: names[key] for key in sorted(names.keys() - {*_IMPORT_STATE, *_PLACES})}
        return _itself, (self._shell(names),), content

    def _shell(self, names: dict[str, Any]) -> ModuleType:
        """The empty module that the copies of a module and of its functions share, as the originals do."""
        if id(names) not in self._shells:
            shell = self._shells[id(names)] = ModuleType(str(names.get("__name__")))
            vars(shell).update({key: names[key] for key in ("__package__", *_PLACES) if key in names})
        return self._shells[id(names)]

    def _function(self, function: FunctionType, arguments: Any, state: Any, *rest: Any) -> Any:
        self._follow_imports(function.__code__, function.__globals__)
        slots = state[1]
        # Which parts of a library happen to be loaded must not show.
        loaded = [each for each in slots["_cloudpickle_submodules"] if not is_own(each.__name__)]
        slots["_cloudpickle_submodules"] = Aside(loaded)
        used = slots["__globals__"]
        slots["__globals__"] = {key: used[key] for key in sorted(used.keys() - {*_PLACES})}
        return _function, (function.__code__, self._shell(function.__globals__), arguments[-1]), state, *rest

    def _follow_imports(self, code: CodeType, names: dict[str, Any]) -> None:
        module, unseen = str(names.get("__name__")), sorted(_REACH_ANY_GLOBAL.intersection(code.co_names))
        if unseen and (module not in sys.modules or is_own(module)):
            raise pickle.PicklingError(f"{code.co_name} uses {unseen[0]}")
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, parts, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                name = importlib.util.resolve_name("." * level.argval + step.argval, names.get("__package__"))
                self._import(name, parts.argval or ())
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                self._follow_imports(constant, names)

    def _import(self, name: str, parts: tuple[str, ...]) -> None:
        """Copy a module of the user's that a function imports as it runs, with the packages above it."""
        if not is_own(name):
            return
        steps = name.split(".")
        __import__(name, fromlist=parts)
        above = (".".join(steps[: count + 1]) for count in range(len(steps)))
        for each in (*above, *(f"{name}.{part}" for part in parts)):
            if each in sys.modules:
                self.imported[each] = sys.modules[each]


def _untracked(make: Callable[..., Any], arguments: tuple[Any, ...], *rest: Any) -> Any:
    """Drop the random tag that cloudpickle gives a class, with which a copy would overwrite the original."""
    if make.__name__.startswith("_make_skeleton"):
        arguments = (*arguments[:-2], None, arguments[-1])
        for key in ("__firstlineno__", "__slotnames__"):
            rest[0][0].pop(key, None)
    return make, arguments, *rest


def _code(arguments: tuple[Any, ...], place: tuple[str, int, bytes]) -> CodeType:
    return CodeType(*arguments).replace(co_filename=place[0], co_firstlineno=place[1], co_linetable=place[2])


def _function(code: CodeType, shell: ModuleType, closure: Any) -> FunctionType:
    return FunctionType(code, vars(shell), None, None, closure)


def _shell(name: str, package: str | None, places: dict[str, Any]) -> ModuleType:
    shell = ModuleType(name)
    vars(shell).update(places, __package__=package)
    return shell


def _itself(shell: ModuleType) -> ModuleType:
    return shell


def _cached(function: Callable[..., Any], settings: dict[str, Any]) -> Any:
    return lru_cache(**settings)(function)
