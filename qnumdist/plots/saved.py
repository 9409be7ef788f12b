"""Opens a folder of results for `plot` and `report`."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

from qnumdist.errors import InputError, unknown
from qnumdist.formats.results.study_folder import Results, load_results
from qnumdist.formats.text import naming
from qnumdist.plots.traits import Group, differing, grouped, is_tuned, method_of, with_rounds


@dataclass(frozen=True)
class Saved:
    results: Results
    names: dict[str, str]
    """Display names, by the name of a scenario or the label of a method."""
    groups: list[Group]
    """The groups that have a finished run."""
    crashed: list[Group]
    """The groups in which every seed crashed."""
    compared: list[Group]
    """The groups behind the ranking, or those of a sweep that tunes several methods and varies no more."""
    shortfalls: dict[str, str]
    """What is missing from the study, in a few words for a title, each with what to do about it."""

    @property
    def cost(self) -> str:
        return self.results.by or "rounds"


def open_saved(folder: str | os.PathLike[str], names: Mapping[str, str] | None) -> Saved:
    """Read and group the runs, and warn of any that are missing."""
    results = load_results(folder)
    shortfalls = _shortfalls(results)
    for words, advice in shortfalls.items():
        warnings.warn(f"{folder}: {words}: {advice}", stacklevel=3)
    names = _checked_names({} if names is None else names, results)
    with naming(folder):
        groups = grouped(results, names)
    finished, crashed = [each for each in groups if each.runs], [each for each in groups if not each.runs]
    return Saved(results, names, finished, crashed, _compared(results, finished, names), shortfalls)


def _compared(results: Results, groups: list[Group], names: Mapping[str, str]) -> list[Group]:
    if runs := {key: results.runs[key] for key in results.ranked if key in results.runs}:
        crashes = {key: results.crashes[key] for key in results.ranked if key in results.crashes}
        return with_rounds(grouped(replace(results, runs=runs, crashes=crashes), names))
    keys = differing(groups := with_rounds(groups))
    return groups if "step" in keys and [key for key in keys if not is_tuned(key)] == ["method"] else []


def _checked_names(given: Mapping[str, str], results: Results) -> dict[str, str]:
    if not isinstance(given, Mapping):
        raise InputError(f"names is {given!r}; give a dict, as in {{'surfnet': 'SURFnet'}}")
    table = results.table
    methods = zip(table["algorithm"], table["rule"], strict=True)
    kinds = {
        "scenarios": dict.fromkeys(table["scenario"]),
        "methods": dict.fromkeys(method_of({"algorithm": name, "rule": rule}) for name, rule in methods),
    }
    known, names = kinds["scenarios"] | kinds["methods"], {}
    for old, new in given.items():
        if not isinstance(new, str) or not new.strip():
            raise InputError(f"the display name of {old!r} is {new!r}; give some text")
        # Both sides of `--name grid:4,routes=30=n=30` hold an equals sign. Only a known name can part them.
        both = f"{old}={new}"
        if not (starts := [name for name in known if both.startswith(f"{name}=")]):
            raise InputError(unknown("scenario or method", old, known))
        name = old if old in known else max(starts, key=len)
        names[name] = both[len(name) + 1 :]
    for kind, originals in kinds.items():
        shown: dict[str, str] = {}
        for name in originals:
            if (other := shown.setdefault(new := names.get(name, name), name)) != name:
                raise InputError(f"the {kind} {other!r} and {name!r} would both be {new!r}; name them apart")
    return names


def _shortfalls(results: Results) -> dict[str, str]:
    planned, notes = len(results.table["run"]), {}
    if count := len(results.unfinished):
        notes[f"{count} of {planned} runs unfinished"] = "repeat the command to finish the study"
    if count := len(results.crashes):
        notes[f"{count} of {planned} runs crashed"] = "summary.csv says why"
    if count := len(results.damaged):
        first = next(iter(results.damaged.values()))
        notes[f"{count} damaged and left out"] = first + " (and others)" * (count > 1)
    return notes
