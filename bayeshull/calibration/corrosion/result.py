"""The result of `calibrate corrosion`."""

import json
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from bayeshull.degradation.laws import Law
from bayeshull.reliability.bands import BAND_QUANTILES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

from bayeshull.calibration.result import REFUSED, Calibrated, lognormal_text

_SHARED = ("member_spread", "occasion_spread", "gauge_error_mm", "roughness")
_PRIOR_HEADER = """\
# Calibrated by bayeshull to {file}. Paste these tables into a ship file.
# Each is a lognormal with the posterior's 90% interval. The parameters' correlations are left out, which
# makes the depths several times less certain than in the fit. The scatter from ship to ship is left out too.
# Do not use it with surveys that were among the data, or they count twice.
"""


class Calibration(Calibrated):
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
            if not self.trusted:
                lines.append(REFUSED)
            lines += [f"{row.parameter} = {lognormal_text(row.lower, row.upper)}" for row in rows.itertuples()]
            lines.append("")
        shared = self.parameters.query("group == '' and parameter != 'occasion_spread'")
        lines += ["# For a ship gauged in the same way:", "# [corrosion_model]"]
        lines += [f"# {row.parameter} = {lognormal_text(row.lower, row.upper)}" for row in shared.itertuples()]
        return "\n".join([*lines, ""])

    def plot(self) -> "Figure":
        """As fit.png."""
        from bayeshull.report.plots.corrosion_fit import fit_figure

        return fit_figure(self._rows("measurements"), self.tree["curves"].to_dataset(), self.summary)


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
