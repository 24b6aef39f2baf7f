"""Time a Smith peak on the example tanker, the demo with and without Numba's cache, and the other commands.

python -m benchmarks.speed
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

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


def timed(cache_folder, *arguments):
    with tempfile.TemporaryFile() as printed:
        command, started = [sys.executable, "-m", "bayeshull", *arguments, "--json"], time.perf_counter()
        process = subprocess.Popen(
            command, stdout=printed, stderr=subprocess.DEVNULL, env=os.environ | {"NUMBA_CACHE_DIR": cache_folder}
        )
        usage = os.wait4(process.pid, 0)[2]
        printed.seek(0)
        return {
            "seconds": round(time.perf_counter() - started, 1),
            "peak_gb": round(usage.ru_maxrss / 1e6, 2),
            **json.load(printed).get("diagnostics", {}),
        }


if __name__ == "__main__":
    for threads in (1, 2):
        print(f"Smith peak, µs, {threads} threads:", microseconds_a_peak(threads))
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as out:
        ship = Path(shutil.copytree(bayeshull.EXAMPLE_TANKER.parent, Path(out, "ship")), "ship.toml")
        whole = ship.read_text()
        ship.with_name("earlier.toml").write_text(whole[: whole.rindex("[[survey]]")])
        jobs = {
            "Demo, first run": ("demo", "--out", f"{out}/first"),
            "Demo, later run": ("demo", "--out", f"{out}/later"),
            "Plan from its result": ("plan", f"{out}/later", "--out", f"{out}/later"),
            "Without the last survey": ("assess", str(ship.with_name("earlier.toml")), "--out", f"{out}/added"),
            "Adding it": ("assess", str(ship), "--out", f"{out}/added"),
            "Check": ("check", str(ship)),
        }
        for label, arguments in jobs.items():
            print(f"{label}:", timed(cache, *arguments), flush=True)
