"""The results of the calibrations."""

import json
from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayeshull.degradation.laws import Law
from bayeshull.reliability.bands import BAND_QUANTILES
from bayeshull.report.calibration_lines import calibration_lines
from bayeshull.results.files import StoredResult, csv_writer, marked
from bayeshull.writing import text_writer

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
_SHARED = ("member_spread", "occasion_spread", "gauge_error_mm", "roughness")
_REFUSED = "sampling_did_not_converge = true"
_KEYS_HEADER = """\
# Calibrated by bayeshull to {file}. Paste this into a ship file.
# Do not also list the same records there, or they count twice."""
_PRIOR_HEADER = """\
# Calibrated by bayeshull to {file}. Paste these tables into a ship file.
# Each is a lognormal with the posterior's 90% interval. The parameters' correlations are left out, which
# makes the depths several times less certain than in the fit. The scatter from ship to ship is left out too.
# Do not use it with surveys that were among the data, or they count twice.
"""


class _Calibrated(StoredResult, ABC):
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
        return "\n".join([header, self.summary["ship_file"], *[_REFUSED] * (not self.trusted), ""])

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
        self._write(Path(folder), writers, optional=CALIBRATION_FILES[:-2])

    def __repr__(self) -> str:
        return "\n".join(calibration_lines(self.summary))


class Calibration(_Calibrated):
    """Of a corrosion law. Among `parameters`, the spreads that all groups share have an empty group."""

    @property
    def comparison(self) -> pd.DataFrame | None:
        """As comparison.csv, if several laws were fitted."""
        return pd.DataFrame(rows) if (rows := self.summary.get("comparison")) else None

    @property
    def prior_toml(self) -> str | None:
        """As prior.toml. If the sampling failed, a key makes one refuse it."""
        lines = [_PRIOR_HEADER.format(file=json.dumps(self.summary["file"]))]
        for group, rows in self.parameters.query("group != ''").groupby("group", sort=False):
            lines += [
                f"[corrosion.{json.dumps(group, ensure_ascii=False)}]",
                f"law = {json.dumps(self.summary['law'])}",
            ]
            lines += [_REFUSED] * (not self.trusted)
            lines += [f"{row.parameter} = {lognormal_text(row.lower, row.upper)}" for row in rows.itertuples()]
            lines.append("")
        shared = self.parameters.query("group == '' and parameter != 'occasion_spread'")
        lines += ["# For a ship gauged in the same way:", "# [corrosion_model]"]
        lines += [f"# {row.parameter} = {lognormal_text(row.lower, row.upper)}" for row in shared.itertuples()]
        return "\n".join([*lines, ""])

    def plot(self) -> "Figure":
        """As fit.png."""
        from bayeshull.report.fit_plot import fit_figure

        return fit_figure(self._rows("measurements"), self.tree["curves"].to_dataset(), self.summary)


class CrackCalibration(_Calibrated):
    def plot(self) -> "Figure":
        from bayeshull.report.calibration_plots import growth_figure

        return growth_figure(
            self._rows("measurements"), self._rows("rates"), self.tree["curves"].to_dataset(), self.summary
        )


class PodCalibration(_Calibrated):
    def plot(self) -> "Figure":
        from bayeshull.report.calibration_plots import pod_figure

        return pod_figure(self._rows("measurements"), self.summary)


class LoadCalibration(_Calibrated):
    def plot(self) -> "Figure | None":
        """None for a time series that was too short to fit."""
        from bayeshull.report.calibration_plots import load_figure, route_figure

        if "curves" in self.tree:
            return route_figure(self.tree["curves"].to_dataset(), self.summary)
        return load_figure(self._rows("measurements"), self.summary) if "measurements" in self.tree else None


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


def lognormal_text(lower: float, upper: float) -> str:
    """The lognormal with this 90% interval, as a ship file writes it."""
    if upper == lower:
        return f"{lower:.6g}"
    log_sd = np.log(upper / lower) / (2 * special.ndtri(BAND_QUANTILES[-1]))
    mean, cov = np.sqrt(lower * upper) * np.exp(log_sd**2 / 2), np.sqrt(np.expm1(log_sd**2))
    return f'{{ dist = "lognormal", mean = {mean:.4g}, cov = {cov:.3g} }}'
