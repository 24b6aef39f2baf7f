"""The result of `calibrate_corrosion`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayeshull.degradation.laws import Law
from bayeshull.results.bands import BAND_QUANTILES
from bayeshull.results.files import StoredResult, csv_writer, marked, text_writer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CALIBRATION_FILES = ("parameters.csv", "prior.toml", "fit.png", "predictions.csv", "result.nc", "summary.json")
_SHARED = ("member_spread", "occasion_spread", "gauge_error_mm", "roughness")
_PRIOR_HEADER = """\
# Calibrated by bayeshull to {file}. Paste these tables into a ship file.
# Each is a lognormal with the posterior's 90% interval. The parameters' correlations are left out, which
# makes the depths several times less certain than in the fit. The scatter from ship to ship is left out too.
# Do not use it with surveys that were among the data, or they count twice.
"""


class Calibration(StoredResult):
    """`tree` holds everything, as result.nc does; the rest are views of it."""

    @property
    def parameters(self) -> pd.DataFrame:
        """As parameters.csv. The spreads that all groups share have an empty group."""
        return marked(pd.DataFrame(self.summary["parameters"]), self.trusted)

    @property
    def predictions(self) -> pd.DataFrame | None:
        """As predictions.csv, if a table to predict was given."""
        if "predictions" not in self.tree:
            return None
        return marked(self.tree["predictions"].to_dataset().to_dataframe().reset_index(drop=True), self.trusted)

    @property
    def prior_toml(self) -> str:
        """As prior.toml. If the sampling failed, it has a key that makes a ship file refuse it."""
        lines = [_PRIOR_HEADER.format(file=json.dumps(self.summary["file"]))]
        for group, rows in self.parameters.query("group != ''").groupby("group", sort=False):
            lines += [f"[corrosion.{json.dumps(group, ensure_ascii=False)}]", f'law = "{self.summary["law"]}"']
            lines += ["sampling_did_not_converge = true"] * (not self.trusted)
            lines += [f"{row.parameter} = {_as_prior(row.lower, row.upper)}" for row in rows.itertuples()]
            lines.append("")
        shared = self.parameters.query("group == '' and parameter != 'occasion_spread'")
        lines += ["# For a ship gauged in the same way:", "# [corrosion_model]"]
        lines += [f"# {row.parameter} = {_as_prior(row.lower, row.upper)}" for row in shared.itertuples()]
        return "\n".join([*lines, ""])

    def plot(self) -> "Figure":
        """As fit.png."""
        from bayeshull.report.fit_plot import fit_figure

        return fit_figure(
            self.tree["measurements"].to_dataset().to_dataframe(), self.tree["curves"].to_dataset(), self.summary
        )

    def write(self, folder: str | Path) -> None:
        """Write parameters.csv, prior.toml, fit.png, result.nc, summary.json, and any predictions.csv."""
        writers = {
            "parameters.csv": csv_writer(self.parameters),
            "prior.toml": text_writer(self.prior_toml),
            "fit.png": self.plot().savefig,
        }
        if self.predictions is not None:
            writers["predictions.csv"] = csv_writer(self.predictions)
        self._write(Path(folder), writers)
        # Predictions of an earlier fit would pass for this one's.
        stale = Path(folder, "predictions.csv")
        if self.predictions is None and stale.is_file() and stale.resolve() not in map(Path.resolve, self._input_paths):
            stale.replace(stale.with_name("predictions-of-an-earlier-fit.csv"))

    def __repr__(self) -> str:
        from bayeshull.report.verdict import calibration_lines

        return "\n".join(calibration_lines(self.summary))


def parameter_table(posterior: xr.Dataset, law: Law) -> pd.DataFrame:
    named = [
        (str(group), name, posterior[name].sel(group=group))
        for group in posterior.group.to_numpy()
        for name in law.parameters
    ]
    named += [("", name, posterior[name]) for name in _SHARED]
    rows = [
        (group, name, float(draws.mean()), float(draws.std()), *np.quantile(draws, BAND_QUANTILES))
        for group, name, draws in named
    ]
    return pd.DataFrame(rows, columns=["group", "parameter", "mean", "sd", "lower", "median", "upper"])


def _as_prior(lower: float, upper: float) -> str:
    if upper == lower:
        return f"{lower:.6g}"
    log_sd = np.log(upper / lower) / (2 * special.ndtri(BAND_QUANTILES[-1]))
    mean, cov = np.sqrt(lower * upper) * np.exp(log_sd**2 / 2), np.sqrt(np.expm1(log_sd**2))
    return f'{{ dist = "lognormal", mean = {mean:.4g}, cov = {cov:.3g} }}'
