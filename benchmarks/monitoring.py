"""How well `calibrate loads` finds a year's largest moment in simulated weather, from records of several lengths."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bayeshull
from benchmarks.simulated_weather import annual_maxima_knm, records

TRIALS = 20
# The first month, and the months recorded.
PLANS = {
    "April to November": (3, 8),
    "one year": (0, 12),
    "three years": (0, 36),
    "ten years": (0, 120),
}

if __name__ == "__main__":
    rng, rows = np.random.default_rng(0), []
    true_knm = annual_maxima_knm(rng)
    true = {"mean_knm": true_knm.mean(), "sd_knm": true_knm.std()}
    with tempfile.TemporaryDirectory() as folder:
        for name, (first_month, months) in PLANS.items():
            for trial in range(TRIALS):
                records(first_month, months, rng).to_csv(path := Path(folder, "maxima.csv"), index=False)
                result = bayeshull.calibrate_loads(path, block_hours=3.0, gauge_cov=0.0, seed=trial)
                row = {"plan": name, "trusted": result.trusted}
                for key, found in result.parameters.set_index("parameter").loc[list(true)].iterrows():
                    row[f"{key} over true"], row[f"{key} covered"] = (
                        found["median"] / true[key],
                        found.lower < true[key] < found.upper,
                    )
                    row[f"{key} width"] = (found.upper - found.lower) / true[key]
                rows.append(row)
    print(true)
    print(pd.DataFrame(rows).groupby("plan", sort=False).mean().round(2).to_string())
