"""An experiment: the union of grids over scenarios, settings in them, and the options of a run."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import cache
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from qnumdist.algorithms.agent import Algorithm
from qnumdist.algorithms.parameters import PARAMETER_PREFIX, parameters_in, without_parameters
from qnumdist.algorithms.step_rule import Rule
from qnumdist.engines.execution import refuse_mismatch
from qnumdist.engines.options import Options, are_saved
from qnumdist.errors import InputError, unknown
from qnumdist.formats.documents import read_document, require_format
from qnumdist.formats.results.run_folder import OPTIMUM
from qnumdist.formats.results.study_folder import Results
from qnumdist.formats.results.warm_start import with_saved_start
from qnumdist.formats.text import naming, read_text
from qnumdist.measures.measure import Measure
from qnumdist.studies.calls import python_call
from qnumdist.studies.parameter_axes import parameter_keys, require_declared, with_each_choice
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
    """Run every combination of scenarios, changes to them, and options that an experiment lists.

    Args:
        experiment: A TOML or JSON file, or a dict of the same shape, which may hold your own objects. Its
            keys are "scenario", the options of `simulate`, "param.NAME" for a method's parameter, and
            "set.KEY" for a change to the scenario. Each has a value or a list of values. Under "grid" is a
            list of further dicts, each of which is combined with the keys outside it.
        out: A folder in which runs are saved as they finish. Those that it holds are not made again.
        jobs: The number of local processes; by default, one for each core.
        scheduler: The address of a Dask cluster to use in their place.
        wait_s: How many seconds the cluster may be without workers.
        rules: Your own step rules, so that a file can name them.
        measures: Your own measures, likewise.
        algorithms: Your own algorithms, likewise.
        progress: Called after every run with three counts of runs: done, found saved, and planned.
        fresh: Make every run again, even if `out` holds it.

    Returns:
        `Results`, whose `table` has a row for each run. A run that diverges or crashes is a row too.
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
        plans = _plans(dict(experiment), overrides or {}, Path(), own)
    elif isinstance(experiment, str | os.PathLike):
        path = Path(experiment)
        with naming(path):
            plans = _plans(read_document(path), overrides or {}, path.parent, own)
            setup = replace(setup, files={str(path): read_text(path), **setup.files})
    else:
        raise InputError(f"experiment is {experiment!r}; give a file name or a dict")
    with open_study(setup) as study:
        study.run(plans)
    return study.finish()


def _plans(document: dict[str, Any], overrides: Mapping[str, Any], folder: Path, own: Plugins) -> list[Plan]:
    tables = _grid_tables(document)
    shared, last = _axes(document), _axes(overrides)
    has_own_methods = "algorithm" not in overrides  # Its parameters are no mistake when those are replaced.
    subjects, count = Subjects(folder, own.measures), 0
    plans: list[Plan] = []
    for number, axes in enumerate(map(_axes, tables), start=1):
        grid = shared | axes | last
        if "scenario" not in grid:
            raise InputError('scenario is missing; add it, as in scenario = "surfnet"')
        with naming(f"grid {number}"):
            bases = [subject for source in grid["scenario"] for subject in subjects.of(source)]
            grid["scenario"] = bases
            require_run_count(count := count + prod(map(len, grid.values())))
            if "start_from" in grid:
                starts = (with_saved_start({"start_from": each}, folder) for each in grid["start_from"])
                grid["start_from"] = [each["start_from"] for each in starts]
            planned = list(_grid_plans(grid, own))
            if has_own_methods:
                _require_declared(axes, planned)
        plans += planned
    _require_declared(shared | last if has_own_methods else last, plans)
    return plans


def _grid_plans(grid: Grid, own: Plugins) -> Iterator[Plan]:
    """A plan for each point, with the last key changing fastest.

    A method is given only the parameters that it declares, so points may repeat; a study runs each once.
    """
    scenario_keys = [key for key in grid if key == "scenario" or key.startswith("set.")]
    option_keys = [key for key in grid if key not in scenario_keys]

    # Points share their scenarios and options. Values need not be hashable, so they are found by place.
    @cache
    def subject_at(*places: int) -> Subject:
        values = {key: grid[key][place] for key, place in zip(scenario_keys, places, strict=True)}
        base: Subject = values.pop("scenario")
        return base.varied({key.removeprefix("set."): values[key] for key in values}, own.measures)

    @cache
    def options_at(*places: int) -> Options | None:
        return _options({key: grid[key][place] for key, place in zip(option_keys, places, strict=True)}, own)

    for point in product(*(range(len(axis)) for axis in grid.values())):
        places = dict(zip(grid, point, strict=True))
        options = options_at(*(places[key] for key in option_keys))
        subject = subject_at(*(places[key] for key in scenario_keys))
        if options is not None and not subject.infeasible:
            with naming(subject.label):
                refuse_mismatch(subject.scenario, options)
        yield Plan(subject, options)


def _options(given: dict[str, Any], own: Plugins) -> Options | None:
    """None stands for the central optimum. It takes no options, but a mistake in them is still refused."""
    plain = without_parameters(given)
    if isinstance(name := plain.get("algorithm"), str) and name == OPTIMUM:
        Options.of({**plain, "algorithm": Options.algorithm}, own.rules)
        return None
    values = {name: [value] for name, value in parameters_in(given).items()}
    return with_each_choice(Options.of(plain, own.rules, own.algorithms), values)[0]


def _require_declared(axes: Grid, plans: Sequence[Plan]) -> None:
    if not are_saved(axes):
        require_declared(parameters_in(axes), (plan.options for plan in plans if plan.options is not None))


def _grid_tables(document: dict[str, Any]) -> Sequence[Mapping[str, Any]]:
    """Take the grids out of the document, and leave the keys that they share."""
    require_format(document, EXPERIMENT_FORMAT)
    document.pop("format", None)
    tables = document.pop("grid", None) or [{}]
    tables = [tables] if isinstance(tables, Mapping) else tables
    if not isinstance(tables, list | tuple) or not all(isinstance(table, Mapping) for table in tables):
        raise InputError("grid is not a list of tables; start each with [[grid]]")
    return tables


def _axes(table: Mapping[str, Any]) -> Grid:
    return {key: _axis(key, values) for key, values in _flat(table)}


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Undo TOML's reading of a key such as set.routes.qkd.weight as tables within tables."""
    for key, value in table.items():
        name = f"{prefix}{key}"
        if name in ("param", "parameters"):
            yield from parameter_keys(value).items()
        elif isinstance(value, Mapping) and name.partition(".")[0] == "set":
            yield from _flat(value, f"{name}.")
        else:
            yield name, value


def _axis(key: str, values: Any) -> Sequence[Any]:
    if key == "set":
        raise InputError("set names no key; write it as in set.min_fidelity = [0.93, 0.95]")
    if key not in _KEYS and not key.startswith(("set.", PARAMETER_PREFIX)):
        hint = "a scenario's own key is set.KEY, and a method's parameter is param.NAME"
        raise InputError(f"{unknown('key', key, (*_KEYS, 'grid'))} ({hint})")
    if not (axis := values_of(values)):
        raise InputError(f"{key} is an empty list; give it a value")
    return axis
