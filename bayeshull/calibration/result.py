"""What the results of the calibrations share."""

import json
from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from bayeshull._utils.writing import text_writer
from bayeshull.io.results import StoredResult, csv_writer, marked
from bayeshull.reliability.bands import BAND_QUANTILES
from bayeshull.report.text.calibration import calibration_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CALIBRATION_FILES = (
    "parameters.csv",
    "prior.toml",
    "fit.png",
    "predictions.csv",
    "comparison.csv",
    "result.nc",
    "summary.json",
)
REFUSED = "sampling_did_not_converge = true"
_KEYS_HEADER = """\
# Calibrated by bayeshull to {file}. Paste this into a ship file.
# Do not also list the same records there, or they count twice."""


class Calibrated(StoredResult, ABC):
    """`tree` holds everything, as result.nc does; the rest are views of it."""

    @property
    def parameters(self) -> pd.DataFrame:
        """As parameters.csv."""
        return marked(pd.DataFrame(self.summary["parameters"]), self.trusted)

    @property
    def predictions(self) -> pd.DataFrame | None:
        """As predictions.csv, if a table to predict was given."""
        return marked(self._rows("predictions"), self.trusted) if "predictions" in self.tree else None

    @property
    def prior_toml(self) -> str | None:
        """As prior.toml, if there is anything for a ship file. If the sampling failed, a key makes one refuse it."""
        if self.summary["ship_file"] is None:
            return None
        header = _KEYS_HEADER.format(file=json.dumps(self.summary["file"]))
        return "\n".join([header, self.summary["ship_file"], *([REFUSED] if not self.trusted else []), ""])

    @abstractmethod
    def plot(self) -> "Figure | None":
        """As fit.png."""

    def write(self, folder: str | Path) -> None:
        """Write result.nc and summary.json; and the tables, prior.toml and fit.png, if any."""
        tables = {
            "parameters.csv": self.parameters,
            "predictions.csv": self.predictions,
            "comparison.csv": pd.DataFrame(self.summary.get("comparison")),
        }
        writers = {name: csv_writer(table) for name, table in tables.items() if table is not None and len(table)}
        writers |= {"prior.toml": text_writer(text)} if (text := self.prior_toml) else {}
        writers |= {"fit.png": figure.savefig} if (figure := self.plot()) else {}
        self._write(Path(folder), lambda: writers, optional=CALIBRATION_FILES[:-2])

    def __repr__(self) -> str:
        return "\n".join(calibration_lines(self.summary))


def lognormal_text(lower: float, upper: float) -> str:
    """The lognormal with this 90% interval, as a ship file writes it."""
    if upper == lower:
        return f"{lower:.6g}"
    log_sd = np.log(upper / lower) / (2 * special.ndtri(BAND_QUANTILES[-1]))
    mean = np.sqrt(lower * upper) * np.exp(log_sd**2 / 2)
    cov = np.sqrt(np.expm1(log_sd**2))
    return f'{{ dist = "lognormal", mean = {mean:.4g}, cov = {cov:.3g} }}'
