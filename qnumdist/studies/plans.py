"""What a study is to run, and the keys that let a saved run stand for a planned one."""

import copy
import math
import os
import pickle
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from qnumdist.algorithms.agent import Algorithm
from qnumdist.algorithms.step_rule import Rule
from qnumdist.engines.observer.timeline import stages
from qnumdist.engines.options import Options
from qnumdist.errors import Infeasible, InputError
from qnumdist.formats.results.identity import digest, scenario_key
from qnumdist.formats.results.run_folder import OPTIMUM, network_of
from qnumdist.formats.results.study_index import Entry
from qnumdist.formats.scenarios.reader import load_from
from qnumdist.formats.text import naming
from qnumdist.measures.measure import Measure
from qnumdist.network.scenario import Scenario, own_measures
from qnumdist.network.settings import with_settings
from qnumdist.problem.feasibility import require_feasible
from qnumdist.studies.build import BUILD
from qnumdist.studies.code.parcel import OwnCode, unsealed
from qnumdist.studies.suite import suite

MAX_RUNS = 100_000


@dataclass(frozen=True)
class Plugins:
    """A user's own objects, which files and commands may name."""

    measures: Sequence[Measure] = ()
    rules: Sequence[Rule] = ()
    algorithms: Sequence[Algorithm] = ()
    files: dict[str, str] = field(default_factory=dict)
    """The text of the plugins that define them, by file name."""


@dataclass(frozen=True, eq=False)
class Subject:
    """A scenario in a study. What is worked out from it is shared by all its runs."""

    label: str
    scenario: Scenario
    changes: dict[str, Any] = field(default_factory=dict)
    base: "Subject | None" = None
    """The subject that the changes were made to."""

    def varied(self, settings: Mapping[str, Any], measures: Sequence[Measure]) -> "Subject":
        if not settings:
            return self
        with naming(self.label):
            scenario = with_settings(self.scenario, settings, measures=measures)
        return Subject(self.label, scenario, {f"set.{key}": _plain(settings[key]) for key in settings}, self)

    @cached_property
    def network(self) -> dict[str, Any]:
        return network_of(self.scenario)

    @cached_property
    def code(self) -> OwnCode:
        return OwnCode.of(own_measures(self.scenario))

    @cached_property
    def key(self) -> str:
        return scenario_key(self.network["scenario_text"], self.code.objects)

    @cached_property
    def infeasible(self) -> str | None:
        try:
            require_feasible(self.scenario)
        except Infeasible as error:
            return str(error)
        return None

    @cached_property
    def sealed(self) -> bytes:
        scenario = copy.copy(self.scenario)
        if self.code.objects:  # Its cached arrays may date from before a measure was edited.
            object.__setattr__(scenario, "_derived", {})
        return self.code.seal(scenario)

    @cached_property
    def optima(self) -> bytes:
        """The pickled optimum of each period, solved from the very copy that the workers get."""
        if not self.code.objects or self.code.parcel.doubt:
            return pickle.dumps([stage.best for stage in stages(self.scenario)])
        with unsealed(self.sealed) as scenario:
            return pickle.dumps([stage.best for stage in stages(scenario)])


class Subjects:
    """Reads each source once. Different scenarios with one name get different labels."""

    def __init__(self, folder: Path, measures: Sequence[Measure]) -> None:
        self._folder, self._measures = folder, measures
        self._read: dict[object, list[Subject]] = {}
        self._labels: set[str] = set()

    def of(self, source: Any) -> list[Subject]:
        """The one subject that a source names, or those of a suite."""
        key = str(source) if isinstance(source, str | os.PathLike) else id(source)
        if key not in self._read:
            self._read[key] = [Subject(self._label(each.name), each) for each in self._scenarios(source)]
        return self._read[key]

    def _scenarios(self, source: Any) -> Iterable[Scenario]:
        if isinstance(source, str) and source.startswith("suite:"):
            return suite(source.removeprefix("suite:"))
        return [source if isinstance(source, Scenario) else load_from(self._folder, source, self._measures)]

    def _label(self, name: str) -> str:
        label, copies = name, 1
        while label in self._labels:
            copies += 1
            label = f"{name} ({copies})"
        self._labels.add(label)
        return label


@dataclass(frozen=True)
class Plan:
    subject: Subject
    options: Options | None
    """None for the central optimum."""
    refusal: str | None = None
    """Why the algorithm cannot run this scenario."""

    @property
    def optima(self) -> bytes:
        """The pickled central optima that the run is measured against, or None if it needs none."""
        wanted = self.options is not None and self.options.reference
        return self.subject.optima if wanted else pickle.dumps(None)

    def entry(self, method: OwnCode) -> Entry:
        """The plan as a study lists it, with its key. `method` is the user's code in its options."""
        subject, options = self.subject, self.options
        sources = {"qnumdist": BUILD, f"scenario {subject.label}": (subject.base or subject).key}
        sources |= {code.name: code.parcel.key for code in (subject.code, method) if code.objects}
        plain = {"algorithm": OPTIMUM} if options is None else options.as_dict()
        if options is not None and options.start_key:
            sources[f"start {plain['start_from']}"] = options.start_key
        changes = {
            name: float(value) if isinstance(value, int) else value for name, value in subject.changes.items()
        }
        key = digest([subject.key, changes, plain, sorted(sources.values())])
        barred = ("refused", self.refusal) if self.refusal else None
        barred = ("infeasible", subject.infeasible) if subject.infeasible else barred
        return Entry(key, subject.label, subject.key, plain, None, barred, subject.changes, sources)


def values_of(given: Any) -> Sequence[Any]:
    """The values in a list of any kind, or the one value that was given."""
    if isinstance(given, range):
        require_run_count((given.stop - given.start) // given.step)  # Its length may be too large to ask for.
        return given
    given = given.tolist() if isinstance(given, np.ndarray | np.generic) else given
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        return [given]
    values = [each.item() if isinstance(each, np.generic) else each for each in islice(given, MAX_RUNS + 1)]
    require_run_count(len(values))
    return sorted(values, key=str) if isinstance(given, set | frozenset) else values


def require_run_count(count: int) -> None:
    if count > MAX_RUNS:
        raise InputError(f"that is {count:,} runs or more; the limit is {MAX_RUNS:,}, so split the study")


def _plain(value: Any) -> Any:
    """A setting's value in a form that JSON can hold."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, Measure):
        return value.name
    return "none" if value is None or value == math.inf else value
