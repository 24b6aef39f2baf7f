"""Time a Smith peak on the example tanker, and the whole demo with and without Numba's cache.

python -m benchmarks.speed
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial

import numpy as np

import bayeshull
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.strength.smith import smith_moment_knm

PEAKS = 5000


def microseconds_a_peak(threads):
    section, rng = bayeshull.load_ship(bayeshull.EXAMPLE_TANKER).section, np.random.default_rng(0)
    thickness_mm = section.as_built_mm - rng.uniform(0, 3, (PEAKS, 1)) * rng.lognormal(
        0, 0.25, (PEAKS, len(section.members))
    )
    runs = [partial(smith_moment_knm, section, direction, thickness_mm, threads=threads) for direction in DIRECTIONS]
    return {
        direction: round(min(timeit.repeat(run, number=1, repeat=8)) / PEAKS * 1e6, 1)
        for direction, run in zip(DIRECTIONS, runs, strict=True)
    }


def demo(cache_folder):
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile() as printed:
        command, started = [sys.executable, "-m", "bayeshull", "demo", "--out", out, "--json"], time.perf_counter()
        process = subprocess.Popen(
            command, stdout=printed, stderr=subprocess.DEVNULL, env=os.environ | {"NUMBA_CACHE_DIR": cache_folder}
        )
        usage = os.wait4(process.pid, 0)[2]
        printed.seek(0)
        return {
            "seconds": round(time.perf_counter() - started, 1),
            "peak_gb": round(usage.ru_maxrss / 1e6, 2),
            **json.load(printed)["diagnostics"],
        }


if __name__ == "__main__":
    for threads in (1, 2):
        print(f"Smith peak, µs, {threads} threads:", microseconds_a_peak(threads))
    with tempfile.TemporaryDirectory() as cache:
        for label in ("first run", "later run"):
            print(f"Demo, {label}:", demo(cache), flush=True)
