"""What tells runs apart, and how to say it. Only runs that differ in nothing but the seed form a group."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qnumdist.errors import InputError
from qnumdist.formats.results.ranking import method_label
from qnumdist.formats.results.run_folder import Record
from qnumdist.formats.results.study_folder import Results
from qnumdist.plots.namesakes import differences
from qnumdist.studies.single_runs import record_of

Runs = Any
"""A run, the results of a study, or any collection of runs."""
Traits = dict[str, Any]
SET = "set."


@dataclass(frozen=True, eq=False)
class Group:
    traits: Traits
    """The settings without the seed, and with one name, `method`, for the algorithm and its rule."""
    runs: list[Record]


def records(runs: Runs) -> list[Record]:
    runs = runs.runs if isinstance(runs, Results) else runs
    runs = runs.values() if isinstance(runs, Mapping) else runs
    found = list(map(record_of, runs if isinstance(runs, Iterable) else [runs]))
    if not found:
        raise InputError("there is no finished run to plot; finish at least one")
    return found


def one_of(runs: Runs) -> Record:
    if len(found := records(runs)) > 1:
        raise InputError(f"this figure shows one run, not {len(found)}; give one of them")
    return found[0]


def traced(runs: Runs) -> list[Record]:
    if not (found := [run for run in records(runs) if run.trace]):
        raise InputError("the central optimum has no rounds to plot; give runs of an algorithm")
    return found


def method_of(run: Record) -> str:
    options = run.summary["options"]
    return method_label(options["algorithm"], options.get("rule"))


def grouped(runs: Sequence[Record]) -> list[Group]:
    every = list(map(_traits, runs))
    for alike in _namesakes(runs, every, "scenario", SET):
        texts = {run.scenario_key: run.scenario_text for run, _ in alike}
        if len(texts) > 1:
            _count_off(alike, "scenario", dict(zip(texts, differences(list(texts.values())), strict=True)))
    for alike in _namesakes(runs, every, "method", "start_from"):
        if len(codes := {run.code_key: "" for run, _ in alike}) > 1:
            _count_off(alike, "method", codes)
    # Two different runs with one seed differ in something, even if nothing on record says what.
    courses = [
        (run.settings.get("seed"), np.asarray(run.trace.get("mean_gap", ())).tobytes()) for run in runs
    ]
    seen: dict[Hashable, list[bytes]] = defaultdict(list)
    groups: dict[Hashable, Group] = {}
    for run, traits, (seed, course) in zip(runs, every, courses, strict=True):
        earlier = seen[frozenset(traits.items()), seed]
        if course not in earlier:
            earlier.append(course)
            traits["variant"] = len(earlier)
            groups.setdefault(frozenset(traits.items()), Group(traits, [])).runs.append(run)
    return list(groups.values())


def _traits(run: Record) -> Traits:
    traits: Traits = {"scenario": run.scenario, "method": method_of(run)}
    for key, value in run.settings.items():
        if key not in ("scenario", "algorithm", "rule", "seed"):
            traits[key] = value if isinstance(value, Hashable) else str(value)
    if run.settings["algorithm"] != "dual":  # It has no effect on the others.
        traits.pop("floor_momentum", None)
    return {**traits, "version": run.summary.get("version", "")}


def _namesakes(
    runs: Sequence[Record], every: Sequence[Traits], *starts: str
) -> list[list[tuple[Record, Traits]]]:
    """Those that agree in all the traits whose keys start so."""
    alike = defaultdict(list)
    for run, traits in zip(runs, every, strict=True):
        alike[frozenset(item for item in traits.items() if item[0].startswith(starts))].append((run, traits))
    return list(alike.values())


def _count_off(alike: Sequence[tuple[Record, Traits]], key: str, contents: dict[str, str]) -> None:
    """Where one name stands for several contents, add a number and any words that tell them apart."""
    marks = {
        content: f" #{place}" + f" ({words})" * bool(words)
        for place, (content, words) in enumerate(contents.items(), 1)
    }
    for run, traits in alike:
        traits[key] += marks[run.scenario_key if key == "scenario" else run.code_key]


def differing(groups: Sequence[Group]) -> list[str]:
    """Every trait that is not the same in all. An option that an older release lacked is no difference."""
    keys = dict.fromkeys(key for group in groups for key in group.traits)
    # A `dual` without its momentum is named so beside any other algorithm.
    every = [{"floor_momentum": True, **group.traits} for group in groups]
    return [
        key
        for key in keys
        if len({each.get(key) for each in every if key in each or key.startswith(SET)}) > 1
    ]


def values_of(group: Group, keys: Sequence[str]) -> tuple[Any, ...]:
    return tuple(map(group.traits.get, keys))


def split(groups: Iterable[Group], keys: Sequence[str]) -> dict[tuple[Any, ...], list[Group]]:
    parts = defaultdict(list)
    for group in groups:
        parts[values_of(group, keys)].append(group)
    return dict(parts)


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def describe(traits: Traits, keys: Iterable[str]) -> str:
    return ", ".join(_in_words(key, traits.get(key)) for key in keys if key in traits or key.startswith(SET))


def in_common(groups: Sequence[Group]) -> str:
    """The scenario, its changes and the method, as far as all share them."""
    traits, different = groups[0].traits, differing(groups)
    keys = ["scenario", *(key for key in traits if key.startswith(SET)), "method"]
    return describe(traits, [key for key in keys if key not in different])


def axis_label(key: str) -> str:
    if key == "loss":
        return "chance of losing a message"
    return _name(key) + " (ms)" * key.endswith("_ms")


def _name(key: str) -> str:
    """A key that names an entry of the scenario is left as the user wrote it."""
    key = key.removeprefix(SET)
    return key if "." in key else key.removesuffix("_ms").replace("_", " ")


def _in_words(key: str, value: Any) -> str:
    if key in ("scenario", "method"):
        return str(value)
    if value is None:
        return f"{_name(key)} {'unchanged' if key.startswith(SET) else 'not set'}"
    if isinstance(value, bool):
        return f"{'with' if value else 'without'} {_name(key)}"
    return (
        f"{_name(key)} {value:.12g}{' ms' * key.endswith('_ms')}"
        if is_number(value)
        else f"{_name(key)} {value}"
    )
