"""Predict Virkler, Hillberry and Goel's (1979) lives to 49.8 mm, with half of the panels seen only to 20 mm.

Usage: python -m benchmarks.virkler virkler.csv
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bayeshull

SEEN_MM, LAST_MM = 20.0, 49.8


def scores(growth, hidden, folder):
    """Coverage and root mean square error, and that of a straight line on the cycles at 20 mm."""
    is_hidden = growth.detail.isin(hidden)
    growth[~is_hidden | (growth.crack_mm <= SEEN_MM)].to_csv(folder / "seen.csv", index=False)
    pd.DataFrame({"detail": hidden, "crack_mm": LAST_MM}).to_csv(folder / "targets.csv", index=False)
    result = bayeshull.calibrate_cracks(folder / "seen.csv", predict=folder / "targets.csv")
    early, lives = (growth[growth.crack_mm == mm].set_index("detail").cycles for mm in (SEEN_MM, LAST_MM))
    found, true = result.predictions, lives[hidden].to_numpy()
    line = np.polyval(np.polyfit(early.drop(hidden), lives.drop(hidden), 1), early[hidden])
    return {
        "trusted": result.trusted,
        "coverage": ((found.lower_cycles <= true) & (true <= found.upper_cycles)).mean(),
        "rmse_cycles": np.sqrt(np.mean((found.cycles - true) ** 2)),
        "line_rmse_cycles": np.sqrt(np.mean((line - true) ** 2)),
    }


if __name__ == "__main__":
    growth, rng = pd.read_csv(sys.argv[1]), np.random.default_rng(0)
    panels = growth.detail.unique().tolist()
    half = len(panels) // 2
    splits = {"even": panels[1::2], "odd": panels[::2], "first": panels[:half], "last": panels[half:]}
    splits |= {f"random {number}": rng.permutation(panels)[:half].tolist() for number in range(1, 9)}
    with tempfile.TemporaryDirectory() as folder:
        print(pd.DataFrame({name: scores(growth, hidden, Path(folder)) for name, hidden in splits.items()}).T)
