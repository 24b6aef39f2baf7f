"""How a long job tells its caller where it is."""

from collections.abc import Callable

# Called with a task's description and the share of it that is done, perhaps from another thread.
type Progress = Callable[[str, float], None]


def silent(task: str, share_done: float) -> None:
    """Report nothing."""
