"""A simulated bulk carrier whose port topside tank has lost its coat, against the truth behind its two surveys.

    python -m benchmarks.one_bad_tank [SHIP.toml]

It is assessed as it stands, and with a random half of its members dropped from both surveys, each on three seeds.
"""

import datetime
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bayeshull
from bayeshull.assessment.stored import stored_hull_draws

SHIP_FILE, SEEDS, YEARS = Path(__file__).with_name("bulk-carrier") / "one-bad-tank.toml", range(3), (2024, 2029)
KEY = ["member", "part", "side"]


def with_half_dropped(ship_file, truth, folder, seed):
    """Return a copy of the ship file whose surveys lack those members, and which members they are."""
    shutil.copytree(ship_file.parent, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    is_dropped = np.random.default_rng(seed).permutation(len(truth)) < len(truth) / 2
    for path in folder.glob("gaugings-*.csv"):
        pd.read_csv(path).merge(truth[~is_dropped][KEY]).to_csv(path, index=False)
    return folder / ship_file.name, is_dropped


def scores(ship_file, truth, seed, is_dropped):
    result = bayeshull.assess(ship := bayeshull.load_ship(ship_file), seed=seed)
    corrosion, worst = stored_hull_draws(result.tree).corrosion, result.summary["spaces"][0]
    order = pd.MultiIndex.from_tuples(member.key for member in ship.section.members).get_indexer(
        pd.MultiIndex.from_frame(truth[KEY])
    )
    row = {
        "seed": seed,
        "halved": is_dropped.any(),
        "trusted": result.trusted,
        "worst": f"{worst['space']} {worst['side']}",
    }
    for year in YEARS:
        drawn_mm = corrosion.thickness_mm(ship.settings.age_years(datetime.date(year, 10, 25)))[:, order]
        lower_mm, median_mm, upper_mm = np.quantile(drawn_mm, (0.05, 0.5, 0.95), axis=0)
        true_mm = truth.as_built_mm - truth[f"loss_{year}_mm"]
        is_held = (lower_mm <= true_mm) & (true_mm <= upper_mm)
        row[f"{year} held inside"] = is_held[truth.in_bad_tank].mean()
        row[f"{year} outside"] = is_held[~truth.in_bad_tank].mean()
        row[f"{year} ungauged too thick mm"] = (median_mm - true_mm)[truth.in_bad_tank & is_dropped].mean()
    return row


def rows(ship_file):
    truth = pd.read_csv(ship_file.with_name("truth.csv"))
    for seed in SEEDS:
        yield scores(ship_file, truth, seed, np.zeros(len(truth), dtype=bool))
        with tempfile.TemporaryDirectory() as folder:
            halved_file, is_dropped = with_half_dropped(ship_file, truth, Path(folder), seed)
            yield scores(halved_file, truth, seed, is_dropped)


if __name__ == "__main__":
    print(pd.DataFrame(rows(Path(sys.argv[1]) if sys.argv[1:] else SHIP_FILE)).round(2).to_string())
