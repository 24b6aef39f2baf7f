"""Forecasting an unseen sister's first survey from its fleet's prior, and from the library's.

    python -m benchmarks.sisters

All is simulated, on the section that `bayeshull init` writes. A fleet departs from the library by some 40% in each
group's depth and 25% in its coating life. Its ships then differ as those of simulated_ships.py do.
"""

import tempfile
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

import bayeshull
from bayeshull._utils.bundled import MODELS
from bayeshull.ship.variables import Variable
from benchmarks.simulated_ships import draw_true_ship

STARTER = MODELS / "starter" / "ship.toml"
FLEETS, SHIPS, SISTERS = 6, 5, 20


def draw_fleet(ship, rng):
    """The ship with the fleet's true means in place of its priors."""
    groups = {}
    for group, prior in ship.group_priors.items():
        spreads = {prior.law.magnitude: 0.4, "coating_life_years": 0.25}
        moved = {name: prior.parameters[name].mean * rng.lognormal(0, sd) for name, sd in spreads.items()}
        groups[group] = replace(prior, parameters=prior.parameters | {n: Variable.fixed(v) for n, v in moved.items()})
    return replace(ship, settings=ship.settings.model_copy(update={"corrosion": groups}))


def write_sister(folder, fleet, ages_years, rng):
    truth, content = (
        draw_true_ship(fleet, rng),
        tomllib.loads(STARTER.read_text()) | {"name": folder.name, "survey": []},
    )
    folder.mkdir(parents=True)
    for survey in (truth.survey(age_years, rng) for age_years in ages_years):
        rows = pd.DataFrame([fleet.section.members[member].key for member in survey.readings.member])
        rows.assign(thickness_mm=survey.readings.thickness_mm).to_csv(folder / survey.terms.file, index=False)
        content["survey"].append({"date": survey.terms.date, "file": survey.terms.file, "simulated": True})
    (folder / "section.csv").write_bytes(STARTER.with_name("section.csv").read_bytes())
    (folder / "ship.toml").write_text(tomli_w.dumps(content))
    return folder / "ship.toml"


def with_prior(path, prior):
    other = path.with_name("with-prior.toml")
    other.write_text(f"fleet_prior = '{prior}'\n{path.read_text()}")
    return other


def first_surveys(folder, fleet, prior, count, rng):
    """The scores of each sister's first survey, at 15 years, under each prior."""
    for number in range(count):
        path = write_sister(folder / f"sister-{number}", fleet, [15], rng)
        for name, file in (("library", path), ("fleet", with_prior(path, prior))):
            scores = bayeshull.backtest(bayeshull.load_ship(file)).scores.set_index("method")
            yield {"prior": name, **scores.loc["model", ["coverage_90", "error_mm", "crps_mm"]].astype(float)}


def fleet_rows(folder, seed):
    rng = np.random.default_rng(seed)
    fleet = draw_fleet(bayeshull.load_ship(STARTER), rng)
    result = bayeshull.calibrate_fleet(
        [write_sister(folder / f"ship-{n}", fleet, [10, 15, 20], rng) for n in range(SHIPS)]
    )
    result.write(folder)
    return [row | {"fleet": seed} for row in first_surveys(folder, fleet, folder / "prior.toml", SISTERS, rng)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        table = pd.DataFrame(row for seed in range(FLEETS) for row in fleet_rows(Path(scratch, str(seed)), seed))
    print(
        table.groupby(["fleet", "prior"]).mean().unstack().round(3),
        table.drop(columns="fleet").groupby("prior").mean().round(3),
        sep="\n",
    )
