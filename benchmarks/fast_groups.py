"""How `calibrate corrosion` forecasts two groups that corrode five times as fast as eight others. All is simulated.

python -m benchmarks.fast_groups
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bayeshull

AGES_YEARS, FORECAST_YEARS = np.array([1.0, 2.0, 4.0, 8.0]), 16.0
GROUPS, FAST_GROUPS, TIMES_AS_FAST = 10, 2, 5.0
# The usual exponent of the fast groups' power law, and the series in each group. That of the rest is 0.5.
CASES = {"same shape": (0.5, 3), "steadier": (0.9, 3), "steadier, one series": (0.9, 1)}


def simulated_losses(fast_exponent, members, rng):
    """A table of losses with 3% scatter, and each series' true loss at FORECAST_YEARS."""
    rows, truths = [], []
    for group in range(GROUPS):
        is_fast = group < FAST_GROUPS
        last_mm = 0.15 * (TIMES_AS_FAST if is_fast else 1.0) * rng.lognormal(0, 0.15)
        exponent = (fast_exponent if is_fast else 0.5) + rng.normal(0, 0.03)
        for member in range(members):
            true_mm = last_mm * rng.lognormal(0, 0.05) * (np.append(AGES_YEARS, FORECAST_YEARS) / 8) ** exponent
            read_mm = (true_mm[:-1] * rng.lognormal(0, 0.03, len(AGES_YEARS))).round(4)
            rows += [(f"site {group}", f"series {member}", *pair) for pair in zip(AGES_YEARS, read_mm, strict=True)]
            truths.append((f"site {group}", f"series {member}", FORECAST_YEARS, true_mm[-1], is_fast))
    columns = ["group", "member", "age_years", "loss_mm"]
    return pd.DataFrame(rows, columns=columns), pd.DataFrame(truths, columns=[*columns, "is_fast"])


def forecast_errors(case, seed, folder):
    """The relative error of the forecast for each fast group, the worst of the others, and whether it is trusted."""
    losses, truths = simulated_losses(*CASES[case], np.random.default_rng(seed))
    losses.to_csv(folder / "losses.csv", index=False)
    truths[["group", "member", "age_years"]].to_csv(folder / "places.csv", index=False)
    result = bayeshull.calibrate_corrosion(folder / "losses.csv", "power", predict=folder / "places.csv", seed=seed)
    errors = (result.predictions.loss_mm / truths.loss_mm - 1).groupby(truths.group).mean()
    fast = {f"fast {number + 1}": error for number, error in enumerate(errors[:FAST_GROUPS])}
    return fast | {"worst other": max(errors[FAST_GROUPS:], key=abs), "trusted": result.trusted}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        found = {(case, seed): forecast_errors(case, seed, Path(scratch)) for case in CASES for seed in range(3)}
    print(pd.DataFrame(found.values(), list(found)).round(3).to_string())
