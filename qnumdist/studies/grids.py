"""An experiment: the union of grids over scenarios, settings in them, and the options of a run."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from qnumdist.algorithms.agent import Algorithm
from qnumdist.algorithms.step_rule import Rule
from qnumdist.engines.execution import refuse_mismatch
from qnumdist.engines.options import Options
from qnumdist.errors import InputError, unknown
from qnumdist.formats.documents import read_document, require_format
from qnumdist.formats.results.run_folder import OPTIMUM
from qnumdist.formats.results.study_folder import Results
from qnumdist.formats.results.warm_start import with_saved_start
from qnumdist.formats.text import naming, read_text
from qnumdist.measures.measure import Measure
from qnumdist.studies.calls import python_call
from qnumdist.studies.plans import Plan, Plugins, Subject, Subjects, require_run_count, values_of
from qnumdist.studies.runner import WAIT_S, Setup, StudyProgress, open_study

EXPERIMENT_FORMAT = 1
_KEYS = ("scenario", *(option.name for option in fields(Options)))
Experiment = str | os.PathLike[str] | Mapping[str, Any]
Grid = dict[str, Sequence[Any]]


def sweep(
    experiment: Experiment,
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    wait_s: float = WAIT_S,
    rules: Iterable[Rule] = (),
    measures: Iterable[Measure] = (),
    algorithms: Iterable[Algorithm] = (),
    progress: StudyProgress | None = None,
    fresh: bool = False,
) -> Results:
    """Run an experiment file, or a dict of the same shape, which may hold your own objects.

    With `out`, runs are saved as they finish, and those already there are not made again. A file may name
    your own `rules`, `measures` and `algorithms`. `progress(done, reused, planned)` is called after every
    run. A Dask cluster may be without workers for `wait_s` seconds. With `fresh`, no saved run is reused.
    """
    own = Plugins(tuple(measures), tuple(rules), tuple(algorithms))
    named = {"rules": own.rules, "measures": own.measures, "algorithms": own.algorithms}
    command, files = python_call("sweep", experiment, **{key: each or None for key, each in named.items()})
    setup = Setup(command, out, jobs, scheduler, wait_s, progress, files=files, fresh=fresh)
    return run_experiment(experiment, own, setup)


def run_experiment(
    experiment: Experiment, own: Plugins, setup: Setup, overrides: Mapping[str, Any] | None = None
) -> Results:
    """Every run is checked before any is started. `overrides` replace the same keys in every grid."""
    if isinstance(experiment, Mapping):
        plans = _plans(_grids(dict(experiment), overrides or {}), Path(), own)
    elif isinstance(experiment, str | os.PathLike):
        path = Path(experiment)
        with naming(path):
            plans = _plans(_grids(read_document(path), overrides or {}), path.parent, own)
            setup = replace(setup, files={str(path): read_text(path), **setup.files})
    else:
        raise InputError(f"experiment is {experiment!r}; give a file name or a dict")
    with open_study(setup) as study:
        study.run(plans)
    return study.finish()


def _plans(grids: Sequence[Grid], folder: Path, own: Plugins) -> list[Plan]:
    subjects, count = Subjects(folder, own.measures), 0
    plans: list[Plan] = []
    for number, grid in enumerate(grids, start=1):
        with naming(f"grid {number}"):
            settings = {key.removeprefix("set."): grid[key] for key in grid if key.startswith("set.")}
            choices = {key: grid[key] for key in grid if key in _KEYS[1:]}
            bases = [subject for source in grid["scenario"] for subject in subjects.of(source)]
            require_run_count(count := count + len(bases) * _size(settings) * _size(choices))
            starts = [
                with_saved_start({"start_from": each}, folder) for each in choices.get("start_from", ())
            ]
            choices |= {"start_from": [each["start_from"] for each in starts]} if starts else {}
            options = [_options(each, own) for each in _points(choices)]
            variants = [[base.varied(each, own.measures) for each in _points(settings)] for base in bases]
            plans += _in_order(grid, variants, options)
    return plans


def _in_order(grid: Grid, variants: list[list[Subject]], options: list[Options | None]) -> Iterator[Plan]:
    """The grid's last key changes fastest, whichever kind it is."""
    sizes = {key: len(variants if key == "scenario" else axis) for key, axis in grid.items()}
    for point in product(*map(range, sizes.values())):
        places = {"scenario": 0, "set": 0, "option": 0}
        for (key, size), place in zip(sizes.items(), point, strict=True):
            kind = key if key == "scenario" else "set" if key.startswith("set.") else "option"
            places[kind] = places[kind] * size + place
        plan = Plan(variants[places["scenario"]][places["set"]], options[places["option"]])
        if plan.options is not None and not plan.subject.infeasible:
            with naming(plan.subject.label):
                refuse_mismatch(plan.subject.scenario, plan.options)
        yield plan


def _options(given: dict[str, Any], own: Plugins) -> Options | None:
    if isinstance(name := given.get("algorithm"), str) and name == OPTIMUM:
        Options.of({**given, "algorithm": "dual"}, own.rules)  # They have no effect, but a mistake is one.
        return None
    return Options.of(given, own.rules, own.algorithms)


def _points(axes: Grid) -> list[dict[str, Any]]:
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _size(axes: Grid) -> int:
    return prod(map(len, axes.values()))


def _grids(document: dict[str, Any], overrides: Mapping[str, Any]) -> list[Grid]:
    require_format(document, EXPERIMENT_FORMAT)
    document.pop("format", None)
    tables = document.pop("grid", None) or [{}]
    tables = [tables] if isinstance(tables, Mapping) else tables
    if not isinstance(tables, list | tuple) or not all(isinstance(table, Mapping) for table in tables):
        raise InputError("grid is not a list of tables; start each with [[grid]]")
    grids, count = [], 0
    shared = {key: _axis(key, values) for key, values in _flat(document)}
    for table in tables:
        grid = shared | {key: _axis(key, values) for key, values in (*_flat(table), *overrides.items())}
        if "scenario" not in grid:
            raise InputError('scenario is missing; add it, as in scenario = "surfnet"')
        require_run_count(count := count + _size(grid))
        grids.append(grid)
    return grids


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads set.routes.qkd.weight as tables within tables."""
    for key, value in table.items():
        name = f"{prefix}{key}"
        if isinstance(value, Mapping) and name.partition(".")[0] == "set":
            yield from _flat(value, f"{name}.")
        else:
            yield name, value


def _axis(key: str, values: Any) -> Sequence[Any]:
    if key == "set":
        raise InputError("set names no key; write it as in set.min_fidelity = [0.93, 0.95]")
    if key not in _KEYS and not key.startswith("set."):
        raise InputError(f"{unknown('key', key, (*_KEYS, 'grid'))} (a scenario's own key is set.KEY)")
    if not (axis := values_of(values)):
        raise InputError(f"{key} is an empty list; give it a value")
    return axis
