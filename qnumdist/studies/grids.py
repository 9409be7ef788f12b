"""An experiment: the union of grids over scenarios and the options of a run."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from qnumdist.algorithms.step_rule import Rule
from qnumdist.engines.execution import refuse_mismatch
from qnumdist.engines.options import Options
from qnumdist.errors import InputError, unknown
from qnumdist.formats.documents import read_document, require_format
from qnumdist.formats.results.study_folder import Results
from qnumdist.formats.scenarios.reader import load_from
from qnumdist.formats.text import naming
from qnumdist.measures.measure import Measure
from qnumdist.network.scenario import Scenario
from qnumdist.studies.executors import executor
from qnumdist.studies.runner import Plan, Study, StudyProgress

EXPERIMENT_FORMAT = 1
MAX_RUNS = 100_000
_KEYS = ("scenario", *(option.name for option in fields(Options)))
Experiment = str | os.PathLike[str] | Mapping[str, Any]


def sweep(
    experiment: Experiment,
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    rules: Iterable[Rule] = (),
    measures: Iterable[Measure] = (),
    progress: StudyProgress | None = None,
) -> Results:
    """Run an experiment file, or a dict of the same shape, which may hold `Scenario` and `Rule` objects.

    With `out`, runs are saved as they finish, and those already there are not made again. A file may name
    your own `rules` and `measures`. `progress(done, reused, planned)` is called after every run.
    """
    return run_plans(
        plan_experiment(experiment, tuple(rules), tuple(measures)), out, jobs, scheduler, progress
    )


def run_plans(
    plans: Sequence[Plan],
    out: str | os.PathLike[str] | None,
    jobs: int | None,
    scheduler: str | None,
    progress: StudyProgress | None,
) -> Results:
    with executor(jobs, scheduler) as execute:
        study = Study(out, execute, progress)
        if study.folder is not None:
            study.folder.discard(["ranking.csv"])
        study.run(plans)
    return study.finish()


def plan_experiment(experiment: Experiment, rules: Sequence[Rule], measures: Sequence[Measure]) -> list[Plan]:
    """Every run is checked before any is started."""
    if isinstance(experiment, Mapping):
        return list(_plans(dict(experiment), Path(), rules, measures))
    with naming(experiment):
        return list(_plans(read_document(Path(experiment)), Path(experiment).parent, rules, measures))


def _plans(
    document: dict[str, Any], folder: Path, rules: Sequence[Rule], measures: Sequence[Measure]
) -> Iterator[Plan]:
    grids = _grids(document)
    scenarios: dict[object, tuple[str, Scenario]] = {}
    for number, grid in enumerate(grids, start=1):
        with naming(f"grid {number}"):
            for values in product(*grid.values()):
                options = dict(zip(grid, values, strict=True))
                source = options.pop("scenario")
                key = str(source) if isinstance(source, str | os.PathLike) else id(source)
                if key not in scenarios:
                    scenario = source if isinstance(source, Scenario) else load_from(folder, source, measures)
                    scenarios[key] = _label(scenario, [label for label, _ in scenarios.values()]), scenario
                plan = Plan(*scenarios[key], Options.of(options, rules))
                refuse_mismatch(plan.scenario, plan.options)
                yield plan


def _grids(document: dict[str, Any]) -> list[dict[str, Sequence[Any]]]:
    require_format(document, EXPERIMENT_FORMAT)
    document.pop("format", None)
    tables = document.pop("grid", None) or [{}]
    tables = [tables] if isinstance(tables, Mapping) else tables
    if not isinstance(tables, list | tuple) or not all(isinstance(table, Mapping) for table in tables):
        raise InputError("grid is not a list of tables; start each with [[grid]]")
    grids = []
    for table in tables:
        grid = {key: _axis(key, values) for key, values in {**document, **table}.items()}
        if "scenario" not in grid:
            raise InputError('scenario is missing; add it, as in scenario = "surfnet"')
        grids.append(grid)
    if (count := sum(prod(map(len, grid.values())) for grid in grids)) > MAX_RUNS:
        raise InputError(f"the grids hold {count:,} runs; the limit is {MAX_RUNS:,}, so split the experiment")
    return grids


def _axis(key: str, values: Any) -> Sequence[Any]:
    if key not in _KEYS:
        raise InputError(unknown("key", key, (*_KEYS, "grid")))
    axis = values.tolist() if isinstance(values, np.ndarray) else values
    axis = axis if isinstance(axis, list | tuple | range) else [axis]
    if not axis:
        raise InputError(f"{key} is an empty list; give it a value")
    return axis


def _label(scenario: Scenario, taken: Sequence[str]) -> str:
    """Different scenarios with one name must not be drawn as one."""
    label, copies = scenario.name, 1
    while label in taken:
        copies += 1
        label = f"{scenario.name} ({copies})"
    return label
