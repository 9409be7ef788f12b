"""Compares methods on one scenario or many: finds each one's steps, and ranks them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from qnumdist.algorithms.agent import Algorithm
from qnumdist.algorithms.builtin import ALGORITHMS
from qnumdist.algorithms.builtin_rules import RULES
from qnumdist.algorithms.parameters import PARAMETER_PREFIX, parameters_in, without_parameters
from qnumdist.algorithms.step_rule import STEP_RANGE, Rule
from qnumdist.engines.keywords import CompareKeywords
from qnumdist.engines.options import VARIED_BY_COMPARE, Options, are_saved
from qnumdist.engines.signatures import showing_options
from qnumdist.errors import InputError, number, unknown, whole_number
from qnumdist.formats.results.rank import COSTS
from qnumdist.formats.results.study_folder import Results
from qnumdist.formats.results.warm_start import with_saved_start
from qnumdist.network.scenario import Scenario
from qnumdist.studies.calls import python_call
from qnumdist.studies.contest import Contest
from qnumdist.studies.parameter_axes import (
    Axes,
    parameter_axis,
    parameter_keys,
    require_declared,
    with_each_choice,
)
from qnumdist.studies.plans import MAX_RUNS, Plugins, Subject, Subjects, require_run_count, values_of
from qnumdist.studies.runner import WAIT_S, Setup, StudyProgress, open_study
from qnumdist.studies.scoring import Name, standings
from qnumdist.studies.trials import ParameterValues

COMPARE_DEFAULTS = {"tol": 1e-6, "max_rounds": 500}
_USUAL_STEPS = 12  # A search tries about this many steps, which count towards the limit on runs.


@showing_options(without=VARIED_BY_COMPARE, defaults={**COMPARE_DEFAULTS, "engine": "lockstep"})
def compare(
    scenario: Scenario | str | Iterable[Scenario | str],
    out: str | os.PathLike[str] | None = None,
    *,
    rules: Iterable[str | Rule] | None = None,
    steps: Iterable[float] = (),
    parameters: Mapping[str, Any] | None = None,
    algorithms: Iterable[str | Algorithm] | None = None,
    seeds: int | Iterable[int] = 1,
    by: str = "rounds",
    settings: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    wait_s: float = WAIT_S,
    progress: StudyProgress | None = None,
    fresh: bool = False,
    **options: Unpack[CompareKeywords],
) -> Results:
    """Tune each method on the scenarios, and rank the methods at their best settings.

    A setting is a step with values of the method's parameters. Methods are ranked by how many cases they
    fail, where a case is a scenario with a seed, and then by their cost.

    Args:
        scenario: One or several. Each is a `Scenario`, a file, a name such as "surfnet" or "grid:5", or a
            suite such as "suite:small".
        out: A folder for the runs and the tables. Runs that it already holds are not made again.
        rules: Step rules for `dual`: names, your own `Rule`s, or "all". By default, all of them on one
            scenario, and the default rule on several.
        steps: The step sizes to try. By default, each method's are found by a search.
        parameters: For each name, a value or a list of values to try, as in {"inertia": [0.3, 0.6]}. Each
            goes to the methods that declare it, and every combination is tuned for its step.
        algorithms: Names, your own `Algorithm`s, or "all". By default, `dual` on one scenario or if `rules`
            are given, and otherwise all.
        seeds: How many seeds to run, counting from the option `seed`, or a list of them.
        by: The cost to rank by: "rounds", "messages", or "numbers" sent.
        settings: Changes to every scenario, as in {"min_fidelity": 0.95}.
        jobs: The number of local processes; by default, one for each core.
        scheduler: The address of a Dask cluster to use in their place.
        wait_s: How many seconds the cluster may be without workers.
        progress: Called after every run with three counts of runs: done, found saved, and planned.
        fresh: Make every run again, even if `out` holds it.
        **options: Those of `simulate`, such as `loss=0.1`. Here `tol` is 1e-6 and `max_rounds` is 500
            unless given, and the engine is the faster one for each run.

    Returns:
        `Results`, whose `ranking` has a row for each method, best first.
    """
    choices = {
        "rules": rules,
        "steps": steps,
        "parameters": parameters,
        "algorithms": algorithms,
        "seeds": seeds,
        "by": by,
        "settings": settings,
    }
    command, files = python_call("compare", scenario, **choices, **options)
    setup = Setup(command, out, jobs, scheduler, wait_s, progress, files=files, fresh=fresh)
    return run_comparison(scenario, Plugins(), setup, options, **choices)  # type: ignore[arg-type]


def run_comparison(
    sources: Any,
    own: Plugins,
    setup: Setup,
    given: Mapping[str, Any],
    *,
    rules: Any,
    steps: Any,
    parameters: Any,
    algorithms: Any,
    seeds: Any,
    by: str,
    settings: Mapping[str, Any] | None,
) -> Results:
    """What `compare` and its command share. `given` holds the options of a run."""
    if by not in COSTS:
        raise InputError(unknown("cost", by, COSTS))
    for key in sorted(given.keys() & {"algorithm", "rule", "step"}):
        raise InputError(f"compare varies {key}; give {key}s, a list")
    steps = sorted({number("step", step, *STEP_RANGE) for step in values_of(steps)})
    given = {**COMPARE_DEFAULTS, **given, **parameter_keys({} if parameters is None else parameters)}
    axes = {name: parameter_axis(name, values) for name, values in parameters_in(given).items()}
    given = with_saved_start(without_parameters(given), Path())
    subjects = _subjects(sources, settings or {}, own)
    methods = _methods(algorithms, rules, given, own, several=len(subjects) > 1)
    require_declared((parameters or {}) if are_saved(given) else axes, methods.values())
    choices = {name: _choices(options, axes) for name, options in methods.items()}
    seeds = _seeds(seeds, next(iter(methods.values())).seed)
    searches = len(subjects) * sum(map(len, choices.values()))
    require_run_count(searches * len(seeds) * (len(steps) or _USUAL_STEPS))
    contest = Contest(subjects, choices, seeds, choose_engine="engine" not in given)
    for subject in (each for each in subjects if each.infeasible):
        setup.note(f"{subject.label} is left out of the ranking: {subject.infeasible}")
    with open_study(setup, ranks=True) as study:
        if steps:
            contest.try_steps(study, steps)
        else:
            contest.search(study, by)
    # The search makes its runs in no useful order, so summary.csv is sorted for its reader.
    labels, names = [subject.label for subject in subjects], list(methods)
    ordered = sorted(
        study.entries.values(),
        key=lambda entry: (
            labels.index(entry.scenario),
            names.index(_name(entry.options)),
            [entry.options[key] for key in entry.options if key.startswith(PARAMETER_PREFIX)],
            entry.options["step"],
        ),
    )
    study.entries = {entry.run: entry for entry in ordered}
    return study.finish(standings(contest.by_method(), by, list(study.entries)))


def _subjects(sources: Any, settings: Mapping[str, Any], own: Plugins) -> list[Subject]:
    """Read the scenarios and apply the settings to them. One that is given twice counts once."""
    reader = Subjects(Path(), own.measures)
    read = {
        (each.key, each.code.parcel.key): each for source in values_of(sources) for each in reader.of(source)
    }
    if not read:
        raise InputError("there is nothing to compare on; name at least one scenario")
    return [subject.varied(settings, own.measures) for subject in read.values()]


def _seeds(seeds: Any, first: int) -> list[int]:
    """`seeds` is a list of seeds, or a number of them to count from `first`."""
    if not isinstance(seeds, Iterable):
        return list(range(first, first + whole_number("seeds", seeds, 1, MAX_RUNS)))
    if not (listed := [whole_number("seed", seed, 0, 2**63 - 1) for seed in values_of(seeds)]):
        raise InputError("seeds is an empty list; give a count, or at least one seed")
    return list(dict.fromkeys(listed))


def _name(settings: Mapping[str, Any]) -> Name:
    return settings["algorithm"], settings["rule"]


def _methods(
    algorithms: Any, rules: Any, given: Mapping[str, Any], own: Plugins, several: bool
) -> dict[Name, Options]:
    """The options of each chosen method, with the default values of its parameters."""
    if algorithms is None:
        others = [] if rules is not None else ["all"] if several else own.algorithms
        algorithms = [Options.algorithm, *others]
    if rules is None:
        rules = [Options.rule, *own.rules] if several else "all"
    methods: dict[Name, Options] = {}
    rules = _with_all(rules, [*RULES, *own.rules])
    for algorithm in _with_all(algorithms, [*ALGORITHMS, *own.algorithms]):
        for rule in rules:
            options = Options.of({**given, "algorithm": algorithm, "rule": rule}, own.rules, own.algorithms)
            name = _name(options.as_dict())
            if methods.setdefault(name, options).own_code != options.own_code:
                kind = "rule" if options.takes_rule else "algorithm"
                raise InputError(f"two {kind}s are named {options.as_dict()[kind]!r}; give each its own name")
    if not methods:
        raise InputError("there is nothing to compare; name at least one rule and one algorithm")
    return methods


def _choices(options: Options, axes: Axes) -> dict[ParameterValues, Options]:
    """A method's options for each different choice of its parameters.

    The ranking names them all, except one that has a flag of its own and is not being tuned.
    """
    named = [name for name in options.parameters if name in axes or options.key_of(name) != name]
    choices = with_each_choice(options, axes)
    return {tuple((name, each.parameters[name]) for name in named): each for each in choices}


def _with_all(chosen: Any, everything: Sequence[Any]) -> list[Any]:
    return [each for name in values_of(chosen) for each in (everything if name == "all" else [name])]
