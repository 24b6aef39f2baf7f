"""How a long job tells its caller where it is, and how it is stopped."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed

from threadpoolctl import threadpool_limits

# Called with a task's description and the share of it that is done, perhaps from another thread.
type Progress = Callable[[str, float], None]


def silent(task: str, share_done: float) -> None:
    """Report nothing."""


def side_by_side[R](jobs: Sequence[Callable[[Progress], R]], progress: Progress) -> list[R]:
    """Run jobs two at a time, so that one's samplers keep the cores busy while the other is in Python.

    After an error or an interrupt, the jobs still running are stopped at their next report.
    """
    stopping = threading.Event()

    def watched(task: str, share_done: float) -> None:
        if stopping.is_set():
            raise CancelledError
        progress(task, share_done)

    # BLAS rounds otherwise on more threads, and a sampler would make other draws of that.
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(2) as pool:
        futures = [pool.submit(job, watched) for job in jobs]
        try:
            for future in as_completed(futures):
                future.result()
        finally:
            stopping.set()
            pool.shutdown(cancel_futures=True)
    return [future.result() for future in futures]
