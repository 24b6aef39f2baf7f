"""Forecast each series' last point of a table of measured losses from the earlier ones.

    python benchmarks/buried_steel.py TABLE.csv [LAW ...]

`all` prints the comparison of the laws and their stacked mixture instead.

The figures in docs/validation.md are for buried steel pipe, not ships: the US National Bureau of Standards'
burial tests (Romanoff 1957). That table is not distributed with bayeshull.
"""

import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import bayeshull


def hold_out(table: Path, law: str, folder: Path) -> dict[str, float]:
    losses = pd.read_csv(table)
    last = losses.groupby(["group", "member"]).age_years.idxmax()
    held_out = losses.loc[last].reset_index(drop=True)
    losses.drop(last).to_csv(folder / "earlier.csv", index=False)
    held_out.drop(columns="loss_mm").to_csv(folder / "last.csv", index=False)
    result = bayeshull.calibrate_corrosion(folder / "earlier.csv", law, predict=folder / "last.csv")
    predicted = result.predictions
    error_mm = predicted.loss_mm - held_out.loss_mm
    return {
        "series": len(held_out),
        "mean_absolute_error_mm": error_mm.abs().mean(),
        "signed_error_mm": error_mm.mean(),
        "coverage": held_out.loss_mm.between(predicted.lower_mm, predicted.upper_mm).mean(),
        **result.summary["diagnostics"],
    }


if __name__ == "__main__":
    for law in sys.argv[2:] or ["power"]:
        started = time.perf_counter()
        if law == "all":
            compared = bayeshull.calibrate_corrosion(sys.argv[1], law, coating_life_years=0.0)
            print(compared.comparison.round(4).to_string(), *compared.summary["warnings"], sep="\n")
            continue
        with tempfile.TemporaryDirectory() as scratch:
            print(law, hold_out(Path(sys.argv[1]), law, Path(scratch)), f"{time.perf_counter() - started:.0f} s")
