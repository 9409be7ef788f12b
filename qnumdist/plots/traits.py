"""Groups runs by their traits: the scenario, the method and the settings that tell them apart."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qnumdist.algorithms.builtin import ALGORITHMS
from qnumdist.algorithms.builtin_rules import RULES
from qnumdist.algorithms.parameters import PARAMETER_PREFIX
from qnumdist.errors import InputError
from qnumdist.formats.results.rank import method_label
from qnumdist.formats.results.run_folder import Record
from qnumdist.formats.results.study_folder import Results
from qnumdist.plots.namesakes import differences
from qnumdist.plots.traces import cost_of
from qnumdist.studies.single_runs import record_of

Runs = Any
"""A run, the results of a study, or any collection of runs."""
Traits = dict[str, Any]
SET = "set."
"""How the keys start that change the scenario."""
# Some parameters of built-in algorithms are saved under their bare names, with the runs of every method.
_BARE_PARAMETERS = {name for algorithm in ALGORITHMS.values() for name in algorithm.parameters}


@dataclass(eq=False)
class Group:
    """Runs that differ in nothing but the seed. They make one curve, or one point."""

    traits: Traits
    """The settings without the seed, and with one name, `method`, for the algorithm and its rule."""
    runs: list[Record] = field(default_factory=list)
    crashes: int = 0
    """How many more seeds crashed, and so left no run."""

    @property
    def statuses(self) -> list[str]:
        """How each seed ended."""
        return [run.summary["status"] for run in self.runs] + ["crashed"] * self.crashes

    def costs(self, cost: str) -> list[float]:
        """What each seed spent to converge, which is infinite if it failed."""
        return [cost_of(run, cost) for run in self.runs] + [np.inf] * self.crashes

    def median(self, cost: str) -> float:
        """The median of `costs`, as in the tables. It is infinite if half the seeds or more failed."""
        return float(np.median(self.costs(cost)))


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


def method_of(settings: Mapping[str, Any]) -> str:
    return method_label(settings["algorithm"], settings.get("rule"))


def traced(runs: Runs) -> list[Group]:
    """Group the runs that have rounds to draw, which a central optimum has not."""
    if not (groups := with_rounds(grouped(runs))):
        raise InputError("the central optimum has no rounds to plot; give runs of an algorithm")
    return groups


def runs_of(groups: Iterable[Group]) -> list[Record]:
    return [run for group in groups for run in group.runs]


def with_rounds(groups: Iterable[Group]) -> list[Group]:
    return [group for group in groups if group.runs and group.runs[0].trace]


def grouped(given: Runs, names: Mapping[str, str] | None = None) -> list[Group]:
    """Sort runs into groups, showing scenarios and methods by their display `names` if they have any.

    A study's crashes are counted too, so a group whose seeds all crashed has no runs.
    """
    runs = records(given)
    crashes = _crashed_settings(given) if isinstance(given, Results) else []
    every = _traits([*(run.settings for run in runs), *crashes], names or {})
    finished = list(zip(runs, every, strict=False))
    _number_namesakes(finished)
    courses: dict[Hashable, list[bytes]] = defaultdict(list)
    groups: dict[Hashable, Group] = {}
    for run, traits in finished:
        traits["version"] = run.summary.get("version", "")
        # A run that is given twice counts once. Two runs that took different courses from one seed differ in
        # something, even if nothing on record says what, so they become variants.
        earlier = courses[frozenset(traits.items()), run.settings.get("seed")]
        if (course := np.asarray(run.trace.get("mean_gap", ())).tobytes()) not in earlier:
            earlier.append(course)
            traits["variant"] = len(earlier)
            groups.setdefault(frozenset(traits.items()), Group(traits)).runs.append(run)
    for traits in every[len(runs) :]:
        siblings = (group for group in groups.values() if traits.items() <= group.traits.items())
        group = next(siblings, None) or groups.setdefault(frozenset(traits.items()), Group(traits))
        group.crashes += 1
    return list(groups.values())


def _crashed_settings(results: Results) -> list[dict[str, Any]]:
    """A run that crashed left only its row of the study's table."""
    if not results.crashes:
        return []
    table, options = results.table, {key for run in results.runs.values() for key in run.settings}
    return [
        {
            key: column[row]
            for key, column in table.items()
            if (column[row] is not None if key.startswith((SET, PARAMETER_PREFIX)) else key in options)
        }
        for row, run in enumerate(table["run"])
        if run in results.crashes
    ]


def _traits(every: Sequence[Mapping[str, Any]], names: Mapping[str, str]) -> list[Traits]:
    """The traits of runs with these settings, without two kinds of setting that nobody chose.

    One is a parameter that a built-in method has at its default in all its runs. The other is the engine,
    which is picked for the user, unless some runs differ in nothing else.
    """
    found, defaults, changed = [], [], set()
    engines: dict[Hashable, set[Any]] = defaultdict(set)
    for settings in every:
        scenario, method = settings["scenario"], method_of(settings)
        traits: Traits = {"scenario": names.get(scenario, scenario), "method": names.get(method, method)}
        built_in = ALGORITHMS.get(settings["algorithm"]), RULES.get(settings.get("rule", ""))
        own = {
            PARAMETER_PREFIX + name: value
            for each in built_in
            if each
            for name, value in each.parameters.items()
        }
        for key, value in settings.items():
            if key in _BARE_PARAMETERS:
                traits |= {PARAMETER_PREFIX + key: value} if PARAMETER_PREFIX + key in own else {}
            elif key not in ("scenario", "algorithm", "rule", "seed", "engine"):
                traits[key] = value if isinstance(value, Hashable) else str(value)
        changed |= {(traits["method"], key) for key in own if traits.get(key, own[key]) != own[key]}
        engines[frozenset(traits.items()), settings.get("seed")].add(settings.get("engine"))
        found.append(traits)
        defaults.append(own)
    engine_chosen = any(len(each) > 1 for each in engines.values())
    return [
        {key: value for key, value in traits.items() if key not in own or (traits["method"], key) in changed}
        | ({"engine": settings["engine"]} if engine_chosen and "engine" in settings else {})
        for settings, traits, own in zip(every, found, defaults, strict=True)
    ]


def _number_namesakes(runs: Sequence[tuple[Record, Traits]]) -> None:
    """Where one name stands for several scenarios or methods, add a number and any words that part them."""
    for alike in _agreeing(runs, "scenario", SET):
        if len(texts := {run.scenario_key: run.scenario_text for run, _ in alike}) > 1:
            words = dict(zip(texts, differences(list(texts.values())), strict=True))
            for run, traits in alike:
                traits["scenario"] += f" #{list(texts).index(run.scenario_key) + 1}"
                traits["scenario"] += f" ({words[run.scenario_key]})" if words[run.scenario_key] else ""
    for alike in _agreeing(runs, "method", "start_from"):
        if len(codes := list(dict.fromkeys(run.code_key for run, _ in alike))) > 1:
            for run, traits in alike:
                traits["method"] += f" #{codes.index(run.code_key) + 1}"


def _agreeing(runs: Sequence[tuple[Record, Traits]], *starts: str) -> list[list[tuple[Record, Traits]]]:
    """Put together the runs that agree in every trait whose key begins with one of `starts`."""
    alike = defaultdict(list)
    for run, traits in runs:
        alike[frozenset(item for item in traits.items() if item[0].startswith(starts))].append((run, traits))
    return list(alike.values())


def differing(groups: Sequence[Group]) -> list[str]:
    """List the traits that are not the same in all. An option that an older release lacked does not count."""
    keys = dict.fromkeys(key for group in groups for key in group.traits)

    def values(key: str) -> set[Any]:
        counted = (
            group for group in groups if key in group.traits or key.startswith((SET, PARAMETER_PREFIX))
        )
        return {group.traits.get(key) for group in counted}

    return [key for key in keys if len(values(key)) > 1]


def is_tuned(key: str) -> bool:
    """Whether a trait is the step or a parameter, whose values mean something else in each method."""
    return key == "step" or key.startswith(PARAMETER_PREFIX)


def by_scenario(groups: Sequence[Group]) -> list[list[Group]]:
    """Split groups by scenario, where each change that a study made to one counts as another."""
    return list(split(groups, scenario_keys(groups)).values())


def scenario_keys(groups: Sequence[Group]) -> list[str]:
    return ["scenario", *(key for key in differing(groups) if key.startswith(SET))]


def values_of(group: Group, keys: Sequence[str]) -> tuple[Any, ...]:
    return tuple(map(group.traits.get, keys))


def split(groups: Iterable[Group], keys: Sequence[str]) -> dict[tuple[Any, ...], list[Group]]:
    parts = defaultdict(list)
    for group in groups:
        parts[values_of(group, keys)].append(group)
    return dict(parts)


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
