"""The result of `assess`."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from bayeshull.results.bands import beta_band
from bayeshull.results.files import csv_writer, json_text, marked, netcdf_writer, text_writer, write_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ASSESSMENT_FILES = ("beta.csv", "members.csv", "beta.png", "result.nc", "summary.json")


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """`tree` holds everything, as result.nc does; the rest are views of it."""

    tree: xr.DataTree
    _input_paths: tuple[Path, ...] = ()

    @property
    def summary(self) -> dict[str, Any]:
        """As summary.json."""
        return json.loads(self.tree.attrs["summary"])

    @property
    def trusted(self) -> bool:
        """Whether every stage passed the sampling diagnostics."""
        return bool(self.tree.attrs["trusted"])

    @property
    def beta(self) -> pd.DataFrame:
        """As beta.csv: one row for each stage and age."""
        curves, tables = self.tree["reliability"].to_dataset(), []
        for stage in curves.stage.to_numpy():
            own = curves.sel(stage=stage)
            capacities = {name: own[name].median("sample").to_numpy() for name in ("sagging_knm", "hogging_knm")}
            columns = {"stage": stage, "age_years": own.age_years.to_numpy(), **beta_band(own.beta.to_numpy()), **capacities}
            tables.append(pd.DataFrame(columns))
        return marked(pd.concat(tables, ignore_index=True), self.trusted)

    @property
    def members(self) -> pd.DataFrame:
        """As members.csv: each member's median thickness and 90% interval at each age, after the last survey."""
        table = self.tree["members"].to_dataset().to_dataframe(["member_index", "age_years"]).reset_index()
        return marked(table[["member", "part", "side", "age_years", "thickness_mm", "lower_mm", "upper_mm"]], self.trusted)

    def plot(self) -> "Figure":
        """As beta.png."""
        from bayeshull.report.beta_plot import beta_figure

        return beta_figure(self.beta, self.summary)

    def write(self, folder: str | Path) -> None:
        """Write beta.csv, members.csv, beta.png, result.nc and summary.json, replacing earlier ones."""
        writers = (
            csv_writer(self.beta),
            csv_writer(self.members.round(4)),
            self.plot().savefig,
            netcdf_writer(self.tree),
            text_writer(json_text(self.summary)),
        )
        write_files(Path(folder), dict(zip(ASSESSMENT_FILES, writers, strict=True)), self._input_paths)

    def __repr__(self) -> str:
        from bayeshull.report.verdict import assessment_lines

        return "\n".join(assessment_lines(self.summary))
