"""Tells a user's own modules, which are copied, from installed ones, which are referred to by name."""

import importlib.util
import sys
import sysconfig
from pathlib import Path

from qnumdist.studies.build import PACKAGE

_STANDARD = Path(sysconfig.get_path("stdlib")).resolve()


def is_own(module: str) -> bool:
    """Whether a module of this name is the user's. It need not have been imported, or exist."""
    top = module.partition(".")[0]
    if top == "__main__":
        return True
    if place := _place(top):
        return not _is_installed(Path(place).resolve())
    return top in sys.modules and top not in sys.stdlib_module_names


def _is_installed(place: Path) -> bool:
    if not {"site-packages", "dist-packages"}.isdisjoint(place.parts):
        return True
    return place.is_relative_to(_STANDARD) or place.is_relative_to(PACKAGE)


def _place(top: str) -> str | None:
    """The folder of a package, or the file of a module."""
    if (module := sys.modules.get(top)) is not None:
        folders, file = vars(module).get("__path__"), vars(module).get("__file__")
    elif top.isidentifier() and (spec := importlib.util.find_spec(top)):
        folders, file = spec.submodule_search_locations, spec.origin if spec.has_location else None
    else:
        return None
    return next(iter(folders or ()), file)
