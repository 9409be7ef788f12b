"""`--plugin`: a user's own code."""

import importlib
import runpy
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from qnumdist.algorithms.agent import Algorithm
from qnumdist.algorithms.builtin import ALGORITHMS
from qnumdist.algorithms.builtin_rules import RULES
from qnumdist.algorithms.step_rule import Rule
from qnumdist.errors import InputError
from qnumdist.measures.builtin import MEASURES
from qnumdist.measures.measure import Measure
from qnumdist.studies.code.libraries import is_own
from qnumdist.studies.code.sources import source_files
from qnumdist.studies.plans import Plugins

PluginFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin",
        metavar="FILE.py",
        help="Run this file and use the algorithms, rules and measures it defines.",
    ),
]
Named = TypeVar("Named", Measure, Rule, Algorithm)
_helpers: dict[str, Path] = {}
"""The modules that plugins have imported, each with the folder of its plugin."""


def load_plugins(paths: Sequence[Path] | None) -> Plugins:
    """Run the files, and gather what they define. No scenario or experiment file can run code."""
    defined: list[object] = []
    files: dict[str, str] = {}
    built_in = [*MEASURES.values(), *RULES.values(), *ALGORITHMS.values()]
    _forget_helpers(but=None)
    for path in {path.resolve(): path for path in paths or ()}.values():
        if not (found := [each for each in _usable(_run(path).values()) if each not in built_in]):
            raise InputError(
                f"{path}: it defines nothing to use; assign an Algorithm, a Rule or a Measure, or a list of "
                "them, to a name"
            )
        defined += found
        helpers = (getattr(sys.modules.get(name), "__file__", None) for name in sorted(_helpers))
        files |= source_files([str(path), *helpers])
    return Plugins(_named(defined, Measure), _named(defined, Rule), _named(defined, Algorithm), files)


def _usable(values: Iterable[object], depth: int = 2) -> Iterator[Measure | Rule | Algorithm]:
    """The methods and measures among these values, and in the lists, tuples and dicts among them."""
    for value in values:
        if isinstance(value, Measure | Rule | Algorithm):
            yield value
        elif depth and isinstance(value, list | tuple | dict):
            yield from _usable(value.values() if isinstance(value, dict) else value, depth - 1)


def _run(path: Path) -> dict[str, Any]:
    """Like a script, a plugin can import the files beside it."""
    folder = path.resolve().parent
    _forget_helpers(but=folder)
    before, caching = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True  # Cached bytecode misses an edit made within a second.
    importlib.invalidate_caches()
    try:
        return runpy.run_path(str(path))
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(f"{path}: {type(error).__name__}: {error}") from None
    finally:
        _helpers.update({name: folder for name in sys.modules.keys() - before if is_own(name)})
        sys.dont_write_bytecode = caching
        # Its functions may import later, but its neighbours must not hide the libraries that we import later.
        sys.path.remove(str(folder))
        sys.path.append(str(folder))


def _forget_helpers(but: Path | None) -> None:
    """Unload the modules of other folders' plugins, since two folders may each have a helper.py."""
    for name in [name for name, folder in _helpers.items() if folder != but]:
        del _helpers[name]
        sys.modules.pop(name, None)


def _named(defined: Sequence[object], kind: type[Named]) -> list[Named]:
    named: dict[str, Named] = {}
    for each in defined:
        if isinstance(each, kind) and named.setdefault(each.name, each) != each:
            raise InputError(f"two {kind.__name__.lower()}s are named {each.name!r}; give each its own name")
    return list(named.values())
