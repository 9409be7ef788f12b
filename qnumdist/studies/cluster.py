"""Runs tasks on a Dask cluster."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from queue import Empty, SimpleQueue
from typing import Any

from qnumdist.errors import InputError
from qnumdist.studies.tasks import Outcome, Task, collected, software, work

_POLL_S = 1.0


@contextmanager
def cluster(
    address: str, wait_s: float, note: Callable[[str], None]
) -> Iterator[Callable[[Sequence[Task]], Iterator[tuple[int, Outcome]]]]:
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
        watch = partial(_await_workers, client, address, wait_s, note)
        watch()
        # A task, unlike scattered data, is made again if the worker that holds it dies.
        shared = cache(lambda data: client.submit(bytes, data))

        def run(tasks: Sequence[Task]) -> Iterator[tuple[int, Outcome]]:
            ready: SimpleQueue[Any] = SimpleQueue()
            places = {}
            for place, (scenario, optima, options) in enumerate(tasks):
                future = client.submit(
                    work, shared(scenario), shared(optima), options, software(), pure=False
                )
                places[future] = place
                future.add_done_callback(ready.put)
            while places:
                try:
                    future = ready.get(timeout=_POLL_S)
                except Empty:
                    watch()
                else:
                    yield places.pop(future), _fetched(client, future, watch)

        yield run


def _fetched(client: Any, future: Any, watch: Callable[[], None]) -> Outcome:
    """Fetch a result, but keep watching the cluster: if its worker dies first, it has to be made again."""
    import asyncio  # It is slow to import, and only a cluster needs it.

    from distributed import KilledWorker

    async def fetch() -> Any:
        return await client.gather(future, asynchronous=True)

    fetching = asyncio.run_coroutine_threadsafe(fetch(), client.loop.asyncio_loop)
    while not wait([fetching], _POLL_S).done and not fetching.cancelled():
        watch()
    outcome = collected(fetching.result, KilledWorker)
    if isinstance(outcome.result, str):
        watch()  # The loss of the cluster is no fault of this run.
    return outcome


def _await_workers(client: Any, address: str, wait_s: float, note: Callable[[str], None]) -> None:
    if _has_workers(client, address):
        return
    note(f"the Dask cluster at {address} has no workers; waiting up to {wait_s:g} s for one")
    deadline = time.monotonic() + wait_s
    while time.monotonic() < deadline:
        time.sleep(min(_POLL_S, wait_s))
        if _has_workers(client, address):
            return
    raise InputError(
        f"the Dask cluster at {address} had no workers for {wait_s:g} s; start one, or raise wait_s, "
        "and repeat the command: saved runs are kept"
    )


def _has_workers(client: Any, address: str) -> bool:
    try:
        if client.status == "running":
            return bool(client.nthreads())
    except (OSError, RuntimeError, AttributeError):
        pass
    raise InputError(f"the Dask scheduler at {address} has gone; repeat the command: saved runs are kept")
