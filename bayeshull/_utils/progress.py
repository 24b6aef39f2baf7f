"""How a long job tells its caller where it is, and how it is stopped."""

import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed

from threadpoolctl import threadpool_limits

# Called with a task's description and the share of it that is done, perhaps from another thread.
type Progress = Callable[[str, float], None]


def silent(task: str, share_done: float) -> None:
    """Report nothing."""


class WholeJob:
    """Reports a job of several parts as one more task, from which the time left can be told.

    `work` is roughly how long each part takes, in any unit.
    """

    def __init__(self, task: str, progress: Progress, work: Mapping[Hashable, float]) -> None:
        self.task, self.progress, self._work = task, progress, work
        self._shares_done: dict[Hashable, float] = dict.fromkeys(work, 0.0)
        self._report()

    def watching(
        self, part: Hashable, progress: Progress, steps: Mapping[str, tuple[float, float]] | None = None
    ) -> Progress:
        """Return `progress` for one part. `steps` has the shares of it between which a task lies, by its words."""

        def watched(task: str, share_done: float) -> None:
            progress(task, share_done)
            begins, ends = next((span for words, span in (steps or {}).items() if words in task), (0.0, 0.5))
            self._advance(part, begins + share_done * (ends - begins))

        return watched

    def finish(self, *parts: Hashable) -> None:
        """Mark these parts as done; or with none, the whole."""
        for part in parts or self._work:
            self._advance(part, 1.0)

    def _advance(self, part: Hashable, share_done: float) -> None:
        if part in self._work:
            self._shares_done[part] = max(self._shares_done[part], share_done)
            self._report()

    def _report(self) -> None:
        done = sum(work * self._shares_done[part] for part, work in self._work.items())
        self.progress(self.task, done / sum(self._work.values()))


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
