"""Tells a user's own modules from installed ones, and fingerprints the installed ones."""

import hashlib
import importlib.util
import os
import sys
import sysconfig
import time
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from qnumdist.version import __version__

_STARTED = time.time()
_PACKAGE = Path(__file__).resolve().parents[2]
_STANDARD = Path(sysconfig.get_path("stdlib")).resolve()
# These folders only show results. Every other source file counts as able to shape one, wherever it is.
_SHOW_RESULTS = ("cli", "plots", "reports")
# What qnumdist itself runs on. Workers may have other versions of them, as for any run.
_PLATFORM = {"qnumdist", "numpy", "scipy", "cloudpickle", *sys.stdlib_module_names}


def is_installed(path: str) -> bool:
    place = Path(path).resolve()
    if not {"site-packages", "dist-packages"}.isdisjoint(place.parts):
        return True
    return place.is_relative_to(_STANDARD) or place.is_relative_to(_PACKAGE)


def is_own(module: str) -> bool:
    """Whether a module of this name is the user's. It need not have been imported, or exist."""
    top = module.partition(".")[0]
    if top == "__main__":
        return True
    if place := _place(top):
        return not is_installed(place)
    return top in sys.modules and top not in _PLATFORM


def fingerprint(top: str) -> str | None:
    """Of an installed package's sources. None if they changed after this process may have read them."""
    return "" if top in _PLATFORM or not (place := _place(top)) else _fingerprint(place)


def _place(top: str) -> str | None:
    """The folder of a package, or the file of a module."""
    if (module := sys.modules.get(top)) is not None:
        folders, file = vars(module).get("__path__"), vars(module).get("__file__")
    elif top.isidentifier() and (spec := importlib.util.find_spec(top)):
        folders, file = spec.submodule_search_locations, spec.origin if spec.has_location else None
    else:
        return None
    return next(iter(folders or ()), file)


@cache
def _fingerprint(place: str) -> str | None:
    files = sorted(Path(place).rglob("*.py")) if os.path.isdir(place) else [Path(place)]
    return None if any(file.stat().st_mtime > _STARTED for file in files) else _hash(files)


def _hash(files: Iterable[Path]) -> str:
    total = hashlib.sha256()
    for file in files:
        total.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return total.hexdigest()[:8]


# Taken as the package is imported, so that it describes the code in memory even if a file is edited later.
BUILD = f"{__version__}+" + _hash(
    file
    for file in sorted(_PACKAGE.rglob("*.py"), key=lambda file: file.as_posix())
    if file.relative_to(_PACKAGE).parts[0] not in _SHOW_RESULTS
)
