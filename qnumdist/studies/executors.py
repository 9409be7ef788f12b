"""Where a study's runs are computed: in this process, in local ones, or on a Dask cluster."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from functools import cache, partial
from typing import Any

import cloudpickle

from qnumdist.engines.execution import execute
from qnumdist.errors import InputError, whole_number
from qnumdist.formats.results.run_folder import Record, record_of
from qnumdist.version import __version__

Task = tuple[bytes, bytes]
"""A pickled scenario with its optima, shared by many tasks, and pickled options."""
Outcome = tuple[int, Record | str]
"""A task's place in the list, and its record or why it crashed."""
Executor = Callable[[Sequence[Task]], Iterator[Outcome]]


def executor(jobs: int | None, scheduler: str | None) -> AbstractContextManager[Executor]:
    if scheduler is not None:
        if jobs is not None:
            raise InputError("jobs and scheduler are both given; keep one")
        return _cluster(scheduler)
    if jobs is None:
        import loky

        jobs = loky.cpu_count()
    return nullcontext(_here) if whole_number("jobs", jobs, 1, 4096) == 1 else _processes(jobs)


def _work(prepared: bytes, pickled_options: bytes, version: str = __version__) -> Record:
    if version != __version__:
        raise RuntimeError(f"this worker has qnumdist {__version__}; install {version}")
    scenario, optima = cloudpickle.loads(prepared)
    options = cloudpickle.loads(pickled_options)
    record = replace(record_of(execute(scenario, options, optima)), links=())
    return record if options.history else replace(record, rate_history={}, price_history={})


def _attempt(compute: Callable[[], Record]) -> Record | str:
    try:
        return compute()
    except Exception as error:  # Whatever one run raises must not stop the rest.
        return f"{type(error).__name__}: {' '.join(str(error).split())}"


def _here(tasks: Sequence[Task]) -> Iterator[Outcome]:
    for place, task in enumerate(tasks):
        yield place, _attempt(partial(_work, *task))


@contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    """Each process has a pool of its own, so that one that dies takes only its own run with it."""
    import loky

    pools: set[Any] = set()
    idle: list[Any] = []

    def run(tasks: Sequence[Task]) -> Iterator[Outcome]:
        waiting = list(enumerate(tasks))[::-1]
        running: dict[Any, tuple[int, Any]] = {}
        while waiting or running:
            while waiting and len(running) < jobs:
                if not idle:
                    idle.append(loky.ProcessPoolExecutor(1, initializer=_die_with, initargs=(os.getpid(),)))
                    pools.add(idle[0])
                (place, task), pool = waiting.pop(), idle.pop()
                running[pool.submit(_work, *task)] = place, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                place, pool = running.pop(future)
                if not isinstance(future.exception(), loky.BrokenProcessPool):
                    idle.append(pool)
                yield place, _attempt(future.result)

    try:
        yield run
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=pool not in idle)


def _die_with(parent: int) -> None:
    """A sweep that is killed must not leave workers behind."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask; install it with: pip install distributed") from None
    dask: Any = distributed
    with ExitStack() as stack:
        try:
            client = stack.enter_context(dask.Client(address, timeout=10, set_as_default=False))
        except (OSError, ValueError):
            raise InputError(f"no Dask scheduler answers at {address}; check the address") from None
        # A task, unlike scattered data, is made again if the worker that holds it dies.
        shared = cache(lambda prepared: client.submit(bytes, prepared))

        def run(tasks: Sequence[Task]) -> Iterator[Outcome]:
            places = {
                client.submit(_work, shared(prepared), options, __version__, pure=False): place
                for place, (prepared, options) in enumerate(tasks)
            }
            for future in dask.as_completed(list(places), loop=client.loop):
                yield places.pop(future), _attempt(future.result)

        yield run
