"""Turns the `start_from` that a user gives into a warm start."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qnumdist.engines.warm_start import WarmStart
from qnumdist.errors import InputError
from qnumdist.formats.documents import read_versioned
from qnumdist.formats.results.json_output import RESULT_FORMAT, summarise
from qnumdist.formats.results.run_folder import Record
from qnumdist.formats.text import naming
from qnumdist.problem.allocation import Allocation


def with_saved_start(given: Mapping[str, Any], folder: str | os.PathLike[str] = "") -> dict[str, Any]:
    """The options, with `start_from` read. A path is found from `folder`."""
    source = given.get("start_from")
    if source is None or isinstance(source, WarmStart):
        return dict(given)
    with naming("start_from"):
        return {**given, "start_from": _read(source, Path(folder))}


def _read(source: Any, folder: Path) -> WarmStart:
    if isinstance(source, str | os.PathLike):
        path = folder / source / "summary.json" if os.path.isdir(folder / source) else folder / source
        with naming(source):
            if not os.path.exists(path):
                raise InputError("no run is saved here; give the --out folder of run, or a study's runs/KEY")
            return _of(read_versioned(path, RESULT_FORMAT), str(source))
    if len(runs := getattr(source, "runs", ())) == 1:
        (source,) = dict(runs).values()
    if not isinstance(source, Allocation | Record):
        raise InputError(
            f"{type(source).__name__} is not one run; give a Run, a Solution or a saved run's folder"
        )
    summary = summarise(source) if isinstance(source, Allocation) else source.summary
    return _of(summary, f"{summary['scenario']} at a mean gap of {summary['mean_gap']:.2g}")


def _of(summary: Mapping[str, Any], name: str) -> WarmStart:
    def column(section: str, key: str) -> dict[str, float]:
        return {
            str(row["id"]): float(row[key]) for row in summary.get(section, ()) if (row.get(key) or 0) > 0
        }

    try:
        routes = column("routes", "rate"), column("routes", "fidelity_price")
        return WarmStart(name, *routes, column("links", "price"), column("nodes", "price"))
    except (AttributeError, KeyError, TypeError):
        raise InputError(
            "it is not the summary of a run; give a run's folder, or what --json printed"
        ) from None
