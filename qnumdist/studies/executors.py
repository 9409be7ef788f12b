"""Where a study's runs are computed: in this process, in local ones, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any

from qnumdist.errors import InputError, number, whole_number
from qnumdist.studies.cluster import cluster
from qnumdist.studies.tasks import Outcome, Task, collected, software, work

Executor = Callable[[Sequence[Task]], Iterator[tuple[int, Outcome]]]
"""Gives each task's place in the list and its outcome, as they finish."""


def executor(
    jobs: int | None, scheduler: str | None, wait_s: float, note: Callable[[str], None]
) -> AbstractContextManager[Executor]:
    if scheduler is not None:
        if jobs is not None:
            raise InputError("jobs and scheduler are both given; keep one")
        return cluster(scheduler, number("wait_s", wait_s, 0, 1e9), note)
    if jobs is None:
        import loky

        jobs = loky.cpu_count()
    return nullcontext(_here) if whole_number("jobs", jobs, 1, 4096) == 1 else _processes(jobs)


def _here(tasks: Sequence[Task]) -> Iterator[tuple[int, Outcome]]:
    for place, task in enumerate(tasks):
        yield place, work(*task, software())


@contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    """Each process has a pool of its own, so that one that dies takes only its own run with it."""
    import loky

    pools: set[Any] = set()
    idle: list[Any] = []

    def start(task: Task) -> tuple[Any, Any]:
        """The task's future, and the pool that has it."""
        while idle:
            pool = idle.pop()
            with suppress(loky.BrokenProcessPool):  # The system may kill a worker that has nothing to do.
                return pool.submit(work, *task, software()), pool
        pools.add(pool := loky.ProcessPoolExecutor(1, initializer=_die_with, initargs=(os.getpid(),)))
        return pool.submit(work, *task, software()), pool

    def run(tasks: Sequence[Task]) -> Iterator[tuple[int, Outcome]]:
        waiting = list(enumerate(tasks))[::-1]
        running: dict[Any, tuple[int, Any]] = {}
        while waiting or running:
            while waiting and len(running) < jobs:
                place, task = waiting.pop()
                future, pool = start(task)
                running[future] = place, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                place, pool = running.pop(future)
                if not isinstance(future.exception(), loky.BrokenProcessPool):
                    idle.append(pool)
                yield place, collected(future.result, loky.BrokenProcessPool)

    try:
        yield run
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=pool not in idle)


def _die_with(parent: int) -> None:
    """A sweep that is killed must not leave workers behind. Ctrl-C is for the parent to handle."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
