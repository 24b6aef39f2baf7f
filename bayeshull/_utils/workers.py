"""Where a long task runs: in a local process of its own, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from bayeshull.errors import CalculationError, InputError

_CONNECT_S, _FIRST_WORKER_S = 10, 30
# Tasks kept at a scheduler, at the least, so that workers who join later find some.
_LEAST_IN_FLIGHT = 8


@dataclass(frozen=True)
class Workers:
    """`run` gives a function's result for one argument. It may be called from `count` threads at a time."""

    run: Callable[[Callable[[Any], Any], Any], Any]
    count: int


@contextmanager
def workers_for(scheduler: str | None, processes: int | None) -> Iterator[Workers]:
    """On leaving, tasks that still run are given up."""
    if scheduler and processes:
        raise InputError("processes is for a local run, and a scheduler has its own workers. Give one of the two.")
    if processes is not None and processes < 1:
        raise InputError(f"processes is {processes}. Give 1 or more.")
    # A ship keeps about two cores busy.
    with _on_dask(scheduler) if scheduler else _local(processes or max(1, (os.cpu_count() or 1) // 2)) as workers:
        yield workers


@contextmanager
def _local(count: int) -> Iterator[Workers]:
    from loky import BrokenProcessPool, ProcessPoolExecutor

    idle: list[Any] = [ProcessPoolExecutor(1) for _ in range(count)]
    pools = list(idle)

    def run(function: Callable[[Any], Any], argument: Any) -> Any:
        # A pool of one for each task, since a process that dies breaks its whole pool.
        pool = idle.pop()
        try:
            return pool.submit(function, argument).result()
        except BrokenProcessPool:
            pools.append(pool := ProcessPoolExecutor(1))
            raise CalculationError("its process was killed, perhaps for want of memory. Run fewer at a time.") from None
        finally:
            idle.append(pool)

    try:
        yield Workers(run, count)
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


@contextmanager
def _on_dask(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs Dask. Install bayeshull with its dask extra: pip install '.[dask]'."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers there ({error}). Start one, and give its address as tcp://HOST:PORT."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except TimeoutError:
            raise InputError(f"{address}: the scheduler has no workers. Start some: dask worker {address}") from None
        yield Workers(
            lambda function, argument: client.submit(function, argument, pure=False).result(),
            max(_LEAST_IN_FLIGHT, 2 * sum(client.nthreads().values())),
        )
