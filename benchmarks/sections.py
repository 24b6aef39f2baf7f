"""Drawn sections and ships of several, against references.

python -m benchmarks.sections tanker
python -m benchmarks.sections series
python -m benchmarks.sections bulk-carrier [--seeds 0 1 2]
python -m benchmarks.sections model MODEL.3docx X_M
"""

import argparse
import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import bayeshull
from bayeshull._utils.bundled import EXAMPLE_BULK_CARRIER
from bayeshull.assessment.result import Assessment
from bayeshull.assessment.stored import stored_hull_draws
from bayeshull.hull_girder.limit_states import series_system
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.strength import section_properties, smith_moment_knm
from bayeshull.strength.elements import CORNER, cut_into_elements
from tests.reliability import test_series
from tests.ship.test_drawn_section import redrawn
from tests.ships import make_drawn_ship

_BATCHES, _BATCH = 20, 2_000_000


def tanker(folder: Path) -> None:
    """The example tanker with a table of longitudinals and no corners marked, against its rows of stiffeners."""
    stated = bayeshull.load_ship(bayeshull.EXAMPLE_TANKER).section
    terms = {"frame_spacing_mm": 3925, "young_modulus_mpa": 210_000}
    drawn = make_drawn_ship(folder, *redrawn(stated), section=terms, breadth_m=28, depth_m=15).section
    gaps = np.divide(*(astuple(section_properties(section)) for section in (drawn, stated))) - 1
    print(f"Largest gap in the section's properties: {np.abs(gaps).max():.1e}")
    for name, section in (("rows", stated), ("drawn", drawn)):
        corners = (elements := cut_into_elements(section))[elements["kind"] == CORNER]
        moments = (f"{direction} {smith_moment_knm(section, direction) / 1e3:,.0f} MNm" for direction in DIRECTIONS)
        print(
            f"{name}: {', '.join(moments)}; hard corners {corners['width_mm'] @ corners['built_plate_mm'] / 1e6:.3f} m²"
        )


def series(folder: Path) -> None:
    """The ship's Pf over that of a plain simulation, for three sections that are nearly equally weak."""
    rng = np.random.default_rng(0)
    for name, (tables, shares) in {"rule": test_series.BY_THE_RULE, "own": test_series.WITH_ITS_OWN}.items():
        system = series_system(test_series.ship_of(folder, tables))
        cases = np.array([(1.0, 1.1, 0.9), (2.5, 2.5, 2.5), (3.0, 2.6, 2.7), (3.5, 3.5, 3.5)])
        capacity_knm = np.transpose([state.capacity_knm(cases[:, at]) for at, (state,) in enumerate(system.by_section)])
        needs = (test_series.simulated_needs_knm(shares, _BATCH, 1, rng) for _ in range(_BATCHES))
        failures = sum((needs_knm > capacity_knm).any(axis=2).sum(axis=0) for needs_knm in needs)
        simulated = failures / (_BATCHES * _BATCH)
        ratios = special.ndtr(-system.beta({"sagging": capacity_knm})) / simulated
        for betas, ratio, pf, count in zip(cases, ratios, simulated, failures, strict=True):
            weakest = special.ndtr(-betas.min()) / pf
            print(f"{name} loads, β {betas}: {ratio:.3f} ± {count**-0.5:.3f}; the weakest section alone {weakest:.2f}")


def bulk_carrier(seeds: list[int]) -> None:
    ship, truth = bayeshull.load_ship(EXAMPLE_BULK_CARRIER), pd.read_csv(EXAMPLE_BULK_CARRIER.parent / "truth.csv")
    members = list(map(ship.hull.index, truth.section, zip(truth.member, truth.part, truth.side, strict=True)))
    for seed in seeds:
        start_s = time.perf_counter()
        result = bayeshull.assess(ship, seed=seed)
        print(f"Seed {seed}, {time.perf_counter() - start_s:.0f} s: {result.summary['diagnostics']}")
        corrosion = stored_hull_draws(result.tree).corrosion
        for year in (2024, 2029):
            age_years = ship.settings.age_years(ship.surveys[-1].terms.date.replace(year=year))
            lower_mm, upper_mm = np.quantile(corrosion.thickness_mm(age_years)[:, members], [0.05, 0.95], axis=0)
            true_mm = truth.as_built_mm - truth[f"loss_{year}_mm"]
            print(
                f"  {year}: {true_mm.between(lower_mm, upper_mm).mean():.1%} inside, {(true_mm < lower_mm).mean():.1%} "
                f"under, by at most {(lower_mm - true_mm).max():.2f} mm"
            )
        print(f"  {result.summary['spaces'][0]['description']}; {result.summary['governing_section']}", flush=True)
        _bulk_carriers_plan(result, truth, seed)


def _bulk_carriers_plan(result: Assessment, truth: pd.DataFrame, seed: int) -> None:
    """The steel and the budget against the truth, and the plan fed back as repairs with another seed."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(EXAMPLE_BULK_CARRIER.parent, Path(name) / "ship"))
        (folder / "dock.toml").write_text("[plan]\ndock_date = 2029-10-25\n")
        plan = bayeshull.plan(result, settings=folder / "dock.toml", seed=seed)
        keys, steel, budget = ["section", "member", "part", "side"], plan.steel, plan.summary["budget"]
        past = truth[truth.loss_2029_mm > truth.allowance_mm]
        print(f"  Renews {len(past.merge(steel, on=keys))} of {len(past)}: {plan.summary['steel']}")
        print(f"  Budget {budget['tonnes']:.1f} ({budget['tonnes_lower']:.1f} to {budget['tonnes_upper']:.1f})")
        elsewhere = plan.renewals[plan.renewals.section != "Fr. 165"]
        print(f"  Likeliest to be due at the other sections: {elsewhere.probability_renew_next.max():.3f}", flush=True)
        plan.write(folder)
        with (folder / "ship.toml").open("a") as file:
            file.write(f"\n{(folder / 'steel.toml').read_text()}\n[assessment]\ndate = 2034-10-25\n")
        again = bayeshull.assess(bayeshull.load_ship(folder / "ship.toml"), seed=seed + 1).summary
        criteria = {
            name: (one["by_readings"]["passes"], one["probability_failed"])
            for name, one in again["class"]["criteria"].items()
        }
        print(
            f"  Fed back, in 2034: β {again['beta']:.2f}, {again['class']['verdict']}, {criteria}",
            flush=True,
        )


def model(path: Path, x_m: float, folder: Path) -> None:
    """Import a design model, and then simulate and assess what was cut."""

    def run(*arguments: object) -> dict:
        start_s = time.perf_counter()
        done = subprocess.run([sys.executable, "-m", "bayeshull", *map(str, arguments), "--json"], capture_output=True)
        most_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3
        print(f"{arguments[0]}: exit {done.returncode}, {time.perf_counter() - start_s:.0f} s, {most_mb:.0f} MB so far")
        return json.loads(done.stdout)

    print(run("import", path, "--x-m", x_m, "--out", folder / "cut")["sections"])
    print(run("strength", folder / "cut/ship.toml")["methods"]["smith"])
    run("simulate", folder / "cut/ship.toml", "--out", folder / "simulated")
    print(run("assess", folder / "simulated/ship.toml", "--out", folder / "assessed")["diagnostics"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["tanker", "series", "bulk-carrier", "model"])
    parser.add_argument("model", nargs="?", type=Path)
    parser.add_argument("x_m", nargs="?", type=float)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if asked.what == "bulk-carrier":
            bulk_carrier(asked.seeds)
        elif asked.what == "model":
            model(asked.model, asked.x_m, Path(scratch))
        else:
            {"tanker": tanker, "series": series}[asked.what](Path(scratch))


if __name__ == "__main__":
    main()
