"""Works out what differs among some runs, and gives each group of them a label and a look."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qnumdist.errors import InputError
from qnumdist.formats.results.run_folder import Record, record_of
from qnumdist.formats.results.study_folder import Results
from qnumdist.plots.style import COLOURS, DASHES, MARKERS, literal, shades

Runs = Any
"""A run, the results of a study, or any collection of runs."""


@dataclass(frozen=True)
class Series:
    label: str
    runs: list[Record]
    colour: Any
    dashes: Any
    marker: str


def records(runs: Runs) -> list[Record]:
    runs = runs.runs if isinstance(runs, Results) else runs
    runs = runs.values() if isinstance(runs, Mapping) else runs
    found = list(map(record_of, runs if isinstance(runs, Iterable) else [runs]))
    if not found:
        raise InputError("there is no finished run to plot; finish at least one")
    return found


def traits(run: Record) -> dict[str, Any]:
    """A run's settings without its seed, and with one name, `method`, for its algorithm and rule."""
    settings = run.settings
    scenario, algorithm, rule = (settings.pop(key) for key in ("scenario", "algorithm", "rule"))
    del settings["seed"]
    return {"scenario": scenario, "method": rule if algorithm == "dual" else algorithm, **settings}


def split(runs: Iterable[Record], keys: Sequence[str]) -> dict[tuple[Any, ...], list[Record]]:
    groups = defaultdict(list)
    for run in runs:
        values = traits(run)
        groups[tuple(values.get(key) for key in keys)].append(run)
    return groups


def varying(runs: Sequence[Record]) -> list[str]:
    """The traits that tell these runs apart. One that follows from the earlier ones does not count."""
    every = [traits(run) for run in runs]
    keys: list[str] = []
    groups = 1
    for key in every[0]:
        if (finer := len({tuple(each.get(name) for name in (*keys, key)) for each in every})) > groups:
            keys.append(key)
            groups = finer
    return keys


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def describe(keys: Sequence[str], values: Sequence[Any]) -> str:
    return ", ".join(map(_in_words, keys, values))


def _in_words(key: str, value: Any) -> str:
    if key in ("scenario", "method"):
        return literal(value, 40)
    name, unit = key.removesuffix("_ms").replace("_", " "), " ms" * key.endswith("_ms")
    if isinstance(value, bool):
        return f"{'with' if value else 'without'} {name}"
    return f"{name} {value:g}{unit}" if is_number(value) else f"{name} {value}"


def series(runs: Sequence[Record], keys: Sequence[str], shown: Sequence[str] | None = None) -> list[Series]:
    """One per value of `keys`. Colour follows the first key; dashes and markers follow the rest.

    `shown` are the traits that labels name, if more than `keys`.
    """
    groups = split(runs, keys)
    firsts = list(dict.fromkeys(values[:1] for values in groups))
    ordered = bool(keys) and is_number(firsts[0][0])
    if ordered:
        firsts.sort()
    colours = shades(len(firsts)) if ordered else COLOURS
    drawn = []
    for place, first in enumerate(firsts):
        members = [members for values, members in groups.items() if values[:1] == first]
        for turn, each in enumerate(members):
            variant = turn + place // len(colours)
            names = keys if shown is None else shown
            label = describe(names, [traits(each[0]).get(name) for name in names])
            dashes = DASHES[variant % len(DASHES)]
            marker = MARKERS[(turn if len(keys) > 1 else place) % len(MARKERS)]
            drawn.append(Series(label, each, colours[place % len(colours)], dashes, marker))
    return drawn
