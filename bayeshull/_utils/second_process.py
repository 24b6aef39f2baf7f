"""A second Python process, for work that holds the interpreter's lock and so gains nothing from a thread.

`multiprocessing` would run the user's script again, and may not be used inside a Dask worker.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

# The exit codes after Ctrl-C: on POSIX, and on Windows.
_INTERRUPTED = (-signal.SIGINT, 0xC000013A)


@contextmanager
def begun_aside[R](work: Callable[[], R]) -> Iterator[Callable[[], R]]:
    """Begin some work that can be pickled, and give a function that waits for its result.

    If the other process fails, that function does the work itself, and so raises any error in the usual way.
    """
    if (process := _started()) is None:
        yield work
        return

    def result() -> R:
        if found := answers.result():
            return found[0]
        # Ctrl-C reaches both processes, but of this one's threads only the main one.
        if process.returncode in _INTERRUPTED:
            raise KeyboardInterrupt
        return work()

    with ThreadPoolExecutor(1) as pool:
        try:
            answers = pool.submit(_answers_of, process, work)
            yield result
        finally:
            process.kill()


def _started() -> subprocess.Popen[bytes] | None:
    # Where Python is built into another program, that is the executable.
    if (os.cpu_count() or 1) < 2 or not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
    try:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment)
    except OSError:
        return None


def _answers_of[R](process: subprocess.Popen[bytes], work: Callable[[], R]) -> list[R]:
    """Return the result in a list, which is empty after a failure."""
    assert process.stdin
    assert process.stdout
    with suppress(Exception), process:
        pickle.dump(work, process.stdin, pickle.HIGHEST_PROTOCOL)
        process.stdin.close()
        return [pickle.load(process.stdout)]
    return []


if __name__ == "__main__":
    to_caller, sys.stdout = sys.stdout.buffer, sys.stderr
    pickle.dump(pickle.load(sys.stdin.buffer)(), to_caller, pickle.HIGHEST_PROTOCOL)
    to_caller.flush()
    # Putting the libraries away would keep the other waiting for a second.
    os._exit(0)
