"""Time and memory of the product, and of its baseline in the same run. docs/performance.md has the method.

python -m benchmarks.speed [release] [commands] [vlcc] [large] [dense] [baseline] [smith] [isum] [--model MODEL.3docx]
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
import tomllib
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import psutil
import tomli_w
from scipy import special

import bayeshull
from bayeshull._utils.progress import side_by_side, silent
from bayeshull.assessment.stages import Stages
from bayeshull.reliability.annual import annual_beta
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.strength.smith import smith_moment_knm
from benchmarks import baseline
from benchmarks.sized_ships import write_sized_ship
from benchmarks.vlcc import write_vlcc

CORES, PEAKS, BASELINE_CASES = 2, 5000, 100
LOOK_EVERY_S = 0.1
# One hiccup of the machine can double a command of a few seconds.
SHORT_TRIES = 3
FIRST_RELEASE, RELEASE_SEEDS = "af98cd2", (0, 1)
# Members and readings. The first has three readings of each member at each survey; then ten times the readings, and ten
# times the members. The dense ones have ten and a hundred.
SIZES, DENSE_SIZES = ((160, 3000), (160, 30_000), (1660, 30_000)), ((160, 10_000), (160, 100_000))
TANKER = bayeshull.load_ship(bayeshull.EXAMPLE_TANKER)
SCRATCH = tempfile.TemporaryDirectory()
FOLDER = Path(SCRATCH.name)


def peak_memory_gb(process):
    """Wait for a process, and return the most that it and any that it started were seen to hold at once."""
    peak_bytes, watched = 0, psutil.Process(process.pid)
    while True:
        with suppress(psutil.Error):
            peak_bytes = max(peak_bytes, sum(one.memory_info().rss for one in (watched, *watched.children())))
        with suppress(subprocess.TimeoutExpired):
            process.wait(LOOK_EVERY_S)
            return peak_bytes / 1e9


def timed(*arguments, caches="caches", folder=None):
    """Run Python afresh, with compilers' caches that this benchmark began empty. Also gives any JSON printed."""
    kept = {"NUMBA_CACHE_DIR": f"{FOLDER / caches}/numba", "PYTENSOR_FLAGS": f"base_compiledir={FOLDER / caches}/pt"}
    # Each run imports the package from its own folder, and not from this one's path.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | kept
    with tempfile.TemporaryFile() as printed, tempfile.TemporaryFile() as logged:
        started = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments], stdout=printed, stderr=logged, env=environment, cwd=folder
        )
        peak_gb = peak_memory_gb(process)
        found = {"s": time.perf_counter() - started, "gb": peak_gb}
        printed.seek(0)
        logged.seek(0)
        text, log = printed.read(), logged.read()
    # Exit 3 is a result that is not to be trusted. `check` exits with 2 at one odd reading among thousands.
    if process.returncode not in (0, 3, *([2] if "check" in arguments else [])):
        raise RuntimeError(f"{arguments} exited with {process.returncode}: {log.decode()}")
    found["sampled"] = b": sampling" in log
    return (json.loads(text) if text.startswith(b"{") else {}) | found


@cache
def demo_runs():
    """Return by run our demo and the first release's. They take turns, so both meet the machine in the same state."""
    repository, release, runs = Path(__file__).parents[1], FOLDER / FIRST_RELEASE, {}
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", repository, release], check=True)
    subprocess.run(["git", "-C", release, "checkout", "--quiet", FIRST_RELEASE], check=True)
    for label, seed in (("first", 0), *((f"seed {seed}", seed) for seed in RELEASE_SEEDS)):
        ours, theirs = runs[label] = [
            timed("-m", "bayeshull", "demo", "--json", "--seed", str(seed), "--out", out, caches=caches, folder=code)
            for code, caches, out in ((repository, "caches", FOLDER / label), (release, "old", release / label))
        ]
        stored = (FOLDER / label / "result.nc").stat().st_size
        print(
            f"Demo, {label}: {ours['s']:.1f} s and {ours['gb']:.2f} GB, against {theirs['s']:.1f} s: "
            f"{ours['s'] / theirs['s']:.2f} times. result.nc is {stored:,} bytes",
            flush=True,
        )
    return runs


def one_demo_s():
    """The unit of every target: the first release's warm demo."""
    return float(np.median([theirs["s"] for label, (_, theirs) in demo_runs().items() if label != "first"]))


def command(label, *arguments, tries=1):
    """Time a command. Of several tries, it gives the middle one."""
    unit_s, every_try = one_demo_s(), [timed("-m", "bayeshull", *arguments) for _ in range(tries)]
    found = sorted(every_try, key=lambda one: one["s"])[tries // 2]
    trust = {True: ", trusted", False: ", NOT TRUSTED", None: ""}[found.get("trusted")]
    sampling = "" if found["sampled"] else ", no sampling"
    print(
        f"{label}: {found['s']:.1f} s, {found['s'] / unit_s:.2f} demos, {found['gb']:.2f} GB{trust}{sampling}",
        flush=True,
    )
    return found


def in_own_process(function, caches):
    return timed("-c", f"import json, benchmarks.speed as s; print(json.dumps(s.{function}()))", caches=caches)


def our_inference():
    """Every stage as `assess` samples it, with the sampler's imports and any compilation."""
    stages, started = Stages(TANKER, 0, 35), time.perf_counter()
    fits = side_by_side([partial(stages.corrosion, date) for date in stages.dates[:0:-1]], silent)
    depth_mm = fits[-2].posterior.group_depth_mm
    return {
        "fit_s": time.perf_counter() - started,
        "ess": [fit.diagnostics.ess_bulk for fit in fits],
        "mean_depth_mm": depth_mm.mean(("chain", "draw")).to_numpy().tolist(),
        "sd_depth_mm": depth_mm.std(("chain", "draw")).to_numpy().tolist(),
    }


def their_inference():
    return baseline.pymc_nuts(TANKER.until(TANKER.surveys[1].terms.date))


def commands():
    """Rerunning the tanker into one folder."""
    ship = Path(shutil.copytree(bayeshull.EXAMPLE_TANKER.parent, FOLDER / "ship"), "ship.toml")
    whole, rerun = ship.read_text(), ("assess", ship, "--out", FOLDER / "rerun", "--json")
    ship.write_text(whole[: whole.rindex("[[survey]]")])
    command("Without the last survey", *rerun)
    ship.write_text(whole)
    added_s = command("Adding it", *rerun)["s"]
    print(f"That is {added_s / demo_runs()['seed 0'][0]['s']:.2f} of the full run")
    command("With nothing changed", *rerun, tries=SHORT_TRIES)
    ship.write_text(f'{whole}\n[[repair]]\ndate = 2027-06-01\naction = "renew"\nzone = "deck"\n')
    command("With a repair after the last survey", *rerun)
    command("Plan", "plan", FOLDER / "seed 0", "--out", FOLDER / "plan")
    command("Check", "check", ship, tries=SHORT_TRIES)
    command("Help", "--help")


def vlcc(model):
    ship = write_vlcc(FOLDER / "vlcc", model)
    command("VLCC, check", "check", ship, tries=SHORT_TRIES)
    full_s = command("VLCC, assess", "assess", ship, "--out", FOLDER / "vlcc/out", "--json")["s"]
    command("VLCC, nothing changed", "assess", ship, "--out", FOLDER / "vlcc/out", "--json", tries=SHORT_TRIES)
    command("VLCC, plan", "plan", FOLDER / "vlcc/out", "--out", FOLDER / "vlcc/plan")
    content, rerun = tomllib.loads(ship.read_text()), ("assess", ship, "--out", FOLDER / "vlcc/rerun", "--json")
    ship.write_text(tomli_w.dumps(content | {"survey": content["survey"][:-1]}))
    command("VLCC, without the last survey", *rerun)
    ship.write_text(tomli_w.dumps(content))
    print(f"That is {command('VLCC, adding it', *rerun)['s'] / full_s:.2f} of the full run")


def seconds_and(function):
    started = time.perf_counter()
    found = function()
    return time.perf_counter() - started, found


def against_baseline():
    """The baseline is timed on one stage and a few draws, scaled up, and credited with a perfect use of both cores."""
    from bayeshull.assessment.stored import stored_hull_draws

    first, later = (demo_runs()[label][0] for label in ("first", "seed 0"))
    ours, theirs = (in_own_process(f"{who}_inference", who) for who in ("our", "their"))
    their_fit_s = sum(
        theirs["compile_s"] + theirs["tune_s"] + theirs["draw_s"] * ess / theirs["ess"] for ess in ours["ess"]
    )
    gaps = (np.array(theirs["mean_depth_mm"]) - ours["mean_depth_mm"]) / ours["sd_depth_mm"]
    print("PyMC on the second stage:", {key: round(theirs[key]) for key in ("compile_s", "tune_s", "draw_s", "ess")})
    print(f"Its groups' mean depths differ from ours by at most {np.abs(gaps).max():.2f} posterior sd")

    hull_draws, ages_years = stored_hull_draws(bayeshull.load_result(FOLDER / "seed 0").tree), np.arange(36.0)
    curves, stages, rng = hull_draws.reliability(ages_years), len(later["stages"]), np.random.default_rng(0)
    our_strength_s = seconds_and(lambda: hull_draws.reliability(ages_years))[0]
    our_pf_s = seconds_and(
        lambda: annual_beta(hull_draws.states.by_section[0], {name: curves[f"{name}_knm"].data for name in DIRECTIONS})
    )[0]
    tabulating_s = timed("-c", _TABULATING)["tabulating_s"]

    cases = list(
        zip(
            rng.integers(len(hull_draws.corrosion), size=BASELINE_CASES),
            rng.integers(36, size=BASELINE_CASES),
            strict=True,
        )
    )
    rows_mm = [hull_draws.corrosion.thickness_mm(age)[draw] for draw, age in cases]
    smith_s, capacities = seconds_and(lambda: [baseline.numpy_capacities_knm(TANKER.section, row) for row in rows_mm])
    solvers = {state.direction: baseline.openturns_solver(state) for state in hull_draws.states.by_section[0]}
    form_s, pfs = seconds_and(
        lambda: [sum(pf(capacity[name]) for name, pf in solvers.items()) for capacity in capacities]
    )
    our_betas, scale = curves.beta.data[*np.transpose(cases)], stages * curves.beta.size / BASELINE_CASES / CORES
    untuned = annual_beta(
        hull_draws.states.by_section[0],
        {name: np.array([capacity[name] for capacity in capacities]) for name in DIRECTIONS},
    )
    print(f"Largest gap in β: {np.abs(untuned - our_betas).max():.4f} to the NumPy Smith method,", end=" ")
    print(f"and {np.abs(special.ndtri(pfs) + our_betas).max():.4f} to that with FORM, which is approximate")

    parts = {
        "Inference, compilation included": (ours["fit_s"], their_fit_s),
        "Strength": (stages * (our_strength_s - our_pf_s), scale * smith_s),
        "Pf": (tabulating_s + stages * our_pf_s, scale * form_s),
    }
    whole_s = sum(their_s for _, their_s in parts.values())
    parts |= {"Whole job, first run": (first["s"], whole_s), "Whole job, later run": (later["s"], whole_s)}
    for label, (our_s, their_s) in parts.items():
        print(f"{label}: {our_s:.1f} s against {their_s:.0f} s, {their_s / our_s:.0f} times")


_TABULATING = """
import json, time, bayeshull
from bayeshull.hull_girder.limit_states import limit_states
ship, started = bayeshull.load_ship(bayeshull.EXAMPLE_TANKER), time.perf_counter()
limit_states(ship)
print(json.dumps({"tabulating_s": time.perf_counter() - started}))
"""


def smith():
    section, rng = TANKER.section, np.random.default_rng(0)
    losses_mm = rng.uniform(0, 3, (PEAKS, 1)) * rng.lognormal(0, 0.25, (PEAKS, len(section.members)))
    for direction in DIRECTIONS:
        run = partial(smith_moment_knm, section, direction, section.as_built_mm - losses_mm)
        run()
        rounds = [[timeit.timeit(partial(run, threads=threads), number=1) for threads in (1, 2)] for _ in range(40)]
        for name, (one, two) in (("best", np.min(rounds, axis=0)), ("median", np.median(rounds, axis=0))):
            print(
                f"Smith peak, {direction}, {name} of 40: {one / PEAKS * 1e6:.1f} µs, {one / two:.2f} times on two cores"
            )


def isum():
    """The tanker by each method, after a short run that compiles the kernels."""
    seconds = {}
    for method in ("smith", "isum"):
        terms = TANKER.settings.strength.model_copy(update={"method": method})
        ship = replace(TANKER, settings=TANKER.settings.model_copy(update={"strength": terms}))
        bayeshull.assess(ship.until(ship.survey_dates[0] if method == "smith" else None))
        seconds[method], result = seconds_and(partial(bayeshull.assess, ship))
        print(f"{method}: {seconds[method]:.0f} s, β today {result.summary['beta']:.2f}", flush=True)
    print(f"ISUM takes {seconds['isum'] / seconds['smith']:.2f} times as long")


def large(sizes=SIZES):
    for members, readings in sizes:
        path = write_sized_ship(FOLDER / f"{members}-{readings}", members, readings)
        label = f"{len(bayeshull.load_ship(path).section.members)} members, {readings} readings"
        command(label, "assess", path, "--out", path.with_name("out"), "--json")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--model", type=Path, help="the design model of a VLCC's hold, for the part vlcc")
    asked = parser.parse_args()
    parts = {"release": demo_runs, "commands": commands} | ({"vlcc": partial(vlcc, asked.model)} if asked.model else {})
    parts |= {"large": large, "dense": partial(large, DENSE_SIZES)}
    parts |= {"baseline": against_baseline, "smith": smith, "isum": isum}
    if unknown := set(asked.parts) - set(parts):
        parser.error(f"there is no part {', '.join(unknown)}. Choose from {', '.join(parts)}; vlcc needs --model.")
    for part in asked.parts or parts:
        parts[part]()


if __name__ == "__main__":
    main()
