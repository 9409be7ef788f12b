"""One run as bytes, and what a worker does with them."""

import io
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle

from qnumdist.engines.execution import execute
from qnumdist.engines.options import Options
from qnumdist.formats.results.json_output import summarise
from qnumdist.formats.results.run_folder import HISTORIES, OPTIMUM, Record, measurements
from qnumdist.network.scenario import Scenario
from qnumdist.problem.certificate import Certificate
from qnumdist.reference.solver import solve
from qnumdist.studies.code.libraries import BUILD
from qnumdist.studies.code.parcel import Parcel, Unpickler, opened, pack
from qnumdist.studies.outside import outside_inputs

OUTSIDE = "outside_input"
"""In the summary of a run that must not be reused: what it read that its key does not cover."""
Task = tuple[bytes, bytes, bytes]
"""A sealed scenario and its pickled optima, which many tasks share, and sealed options."""


@dataclass(frozen=True)
class OwnCode:
    """A user's objects, and the copy of them that is hashed and run."""

    objects: Sequence[Any]
    parcel: Parcel

    @classmethod
    def of(cls, objects: Sequence[Any]) -> "OwnCode":
        return cls(objects, pack(objects))

    @property
    def name(self) -> str:
        kinds = ((type(each), each.name) for each in self.objects)
        return " and ".join(f"{kind.__name__.lower()} {name!r}" for kind, name in kinds)

    def seal(self, content: object) -> bytes:
        """Pickle something that holds the objects, so that it opens with their copies in their place."""
        places = {id(each): place for place, each in enumerate(self.objects)}

        class Referring(cloudpickle.Pickler):  # type: ignore[misc]
            def persistent_id(self, obj: object) -> int | None:
                return places.get(id(obj))

        (Referring if places else cloudpickle.Pickler)(file := io.BytesIO()).dump(content)
        return pickle.dumps((self.parcel, file.getvalue()))


@contextmanager
def unsealed(sealed: bytes) -> Iterator[tuple[Any, bool]]:
    """The content, and whether any of it is a user's code."""
    parcel, data = pickle.loads(sealed)
    with opened(parcel) as objects:
        yield Unpickler(data, objects).load(), bool(objects)


def work(sealed_scenario: bytes, optima: bytes, sealed_options: bytes, build: str = BUILD) -> Record:
    if build != BUILD:
        raise RuntimeError(f"this worker has qnumdist {BUILD}; install {build}")
    with (
        unsealed(sealed_scenario) as (scenario, own_measures),
        unsealed(sealed_options) as (options, own_method),
        outside_inputs(watch=own_measures or own_method) as seen,
    ):
        record = compute(scenario, pickle.loads(optima), options)
    if seen:
        record.summary[OUTSIDE] = seen[0]
    return record


def compute(scenario: Scenario, optima: Sequence[Certificate] | None, options: Options | None) -> Record:
    """Without options, the central optimum."""
    if options is None:
        return Record(
            scenario.name, {**summarise(solve(scenario)), "options": {"algorithm": OPTIMUM}}, {}, {}, {}
        )
    record = measurements(execute(scenario, options, optima))
    nothing: dict[str, Any] = {name: {} for name in HISTORIES}
    return record if options.history else replace(record, **nothing)


def attempt(make: Callable[[], Record]) -> Record | str:
    try:
        return make()
    except Exception as error:  # Whatever one run raises must not stop the rest.
        return f"{type(error).__name__}: {' '.join(str(error).split())}"
