"""One run as bytes, and what a worker does with them."""

import os
import pickle
import platform
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from qnumdist.engines.execution import execute
from qnumdist.engines.options import Options
from qnumdist.errors import InputError
from qnumdist.formats.results.json_output import summarise
from qnumdist.formats.results.run_folder import HISTORIES, OPTIMUM, Record, measurements
from qnumdist.network.scenario import Scenario
from qnumdist.problem.certificate import Certificate
from qnumdist.reference.solver import solve
from qnumdist.studies.build import BUILD
from qnumdist.studies.code.parcel import pack, unsealed

Task = tuple[bytes, bytes, bytes]
"""A sealed scenario and its pickled optima, which many tasks share, and sealed options."""
_ADVICE = "try again with fewer --jobs, without --history, or with a smaller scenario"
OUT_OF_MEMORY = f"out of memory; {_ADVICE}"
WORKER_DIED = f"its worker died, which most often means that the system ran out of memory; {_ADVICE}"
# Python records warnings for a whole process, so a worker's threads take turns at it.
_RECORDING = threading.RLock()


class Warned(NamedTuple):
    """A warning from a run, in a form that can go to another process."""

    message: str
    category: type[Warning]
    filename: str
    lineno: int

    def show(self) -> None:
        with _RECORDING:  # A cluster's worker may be a thread of this process, and would record it.
            warnings.warn_explicit(*self)


@dataclass(frozen=True)
class Outcome:
    result: Record | str
    """The run's record, or why it crashed."""
    worker: str = ""
    """The process that made it."""
    warnings: Sequence[Warned] = ()

    @property
    def is_lost(self) -> bool:
        """Whether the machine gave out, which says nothing about the code that was run."""
        return self.result in (OUT_OF_MEMORY, WORKER_DIED)


class UnfitWorker(InputError):
    """A worker's software differs from that of the process that gave it a task."""


def software() -> tuple[str, str]:
    """What a worker must share with its study. Bytecode changes with each minor version of Python."""
    python = f"{platform.python_implementation()} {sys.version_info[0]}.{sys.version_info[1]}"
    return python.replace("CPython", "Python"), f"qnumdist {BUILD}"


def this_process() -> str:
    return f"{os.getpid()} on {platform.node()}"


def work(sealed_scenario: bytes, optima: bytes, sealed_options: bytes, needed: tuple[str, str]) -> Outcome:
    """Check that this process has the `needed` software, and only then open the task and run it."""
    for theirs, ours in zip(needed, software(), strict=True):
        if ours != theirs:
            raise UnfitWorker(
                f"a worker has {ours}, but this study runs on {theirs}; start the workers with {theirs}, "
                "and repeat the command: saved runs are kept"
            )
    return attempt(partial(_from_bytes, sealed_scenario, optima, sealed_options))


def _from_bytes(sealed_scenario: bytes, optima: bytes, sealed_options: bytes) -> Record:
    with unsealed(sealed_scenario) as scenario, unsealed(sealed_options) as options:
        record = compute(scenario, pickle.loads(optima), options)
    if options is None or (engine := record.summary["options"]["engine"]) == options.engine:
        return record
    # The run started again in another engine. If its code keeps state, such as a counter, the first start
    # has left its mark there, so the run is made once more from a clean copy.
    with unsealed(sealed_scenario) as scenario, unsealed(sealed_options) as clean:
        if pack(options.own_code).key == pack(clean.own_code).key:
            return record
        return compute(scenario, pickle.loads(optima), replace(clean, engine=engine))


def compute(scenario: Scenario, optima: Sequence[Certificate] | None, options: Options | None) -> Record:
    """One run or, without options, the central optimum."""
    if options is None:
        return Record(
            scenario.name, {**summarise(solve(scenario)), "options": {"algorithm": OPTIMUM}}, {}, {}, {}
        )
    record = measurements(execute(scenario, options, optima))
    nothing: dict[str, Any] = {name: {} for name in HISTORIES}
    return record if options.history else replace(record, **nothing)


def attempt(make: Callable[[], Record]) -> Outcome:
    """Keep a run's error and its warnings, for the study to report."""
    result: Record | str
    with _RECORDING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        try:
            result = make()
        except Exception as error:  # Whatever one run raises must not stop the rest.
            result = _why_crashed(error)
    return Outcome(result, this_process(), list(map(_portable, caught)))


def _portable(warning: warnings.WarningMessage) -> Warned:
    """The nearest built-in category stands in for one that another process may not be able to import."""
    category = next(each for each in warning.category.__mro__ if each.__module__ == "builtins")
    return Warned(str(warning.message), category, warning.filename, warning.lineno)


def collected(fetch: Callable[[], Outcome], death: type[Exception]) -> Outcome:
    """What a worker sent back. `death` is the error by which its executor says that it died."""
    try:
        return fetch()
    except UnfitWorker as error:
        raise InputError(str(error)) from None
    except death:
        return Outcome(WORKER_DIED)
    except Exception as error:
        return Outcome(_why_crashed(error))


def _why_crashed(error: Exception) -> str:
    if is_out_of_memory(error):
        return OUT_OF_MEMORY
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


def is_out_of_memory(error: BaseException | None) -> bool:
    """The causes count too, since an error in a user's code is raised again with its place."""
    return error is not None and (isinstance(error, MemoryError) or is_out_of_memory(error.__cause__))
