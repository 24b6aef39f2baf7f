"""The result of `assess`."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bayeshull.results.bands import beta_band
from bayeshull.results.files import StoredResult, csv_writer, marked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ASSESSMENT_FILES = ("beta.csv", "members.csv", "beta.png", "result.nc", "summary.json")


class Assessment(StoredResult):
    """`tree` holds everything, as result.nc does; the rest are views of it."""

    @property
    def beta(self) -> pd.DataFrame:
        """As beta.csv: one row for each stage and age."""
        curves, tables = self.tree["reliability"].to_dataset(), []
        for stage in curves.stage.to_numpy():
            own = curves.sel(stage=stage)
            capacities = {name: own[name].median("sample").to_numpy() for name in ("sagging_knm", "hogging_knm")}
            columns = {
                "stage": stage,
                "age_years": own.age_years.to_numpy(),
                **beta_band(own.beta.to_numpy()),
                **capacities,
            }
            tables.append(pd.DataFrame(columns))
        return marked(pd.concat(tables, ignore_index=True), self.trusted)

    @property
    def members(self) -> pd.DataFrame:
        """As members.csv: each member's median thickness and 90% interval at each age, after the last survey."""
        table = self.tree["members"].to_dataset().to_dataframe(["member_index", "age_years"]).reset_index()
        return marked(
            table[["member", "part", "side", "age_years", "thickness_mm", "lower_mm", "upper_mm"]], self.trusted
        )

    def plot(self) -> "Figure":
        """As beta.png."""
        from bayeshull.report.beta_plot import beta_figure

        return beta_figure(self.beta, self.summary)

    def write(self, folder: str | Path) -> None:
        """Write beta.csv, members.csv, beta.png, result.nc and summary.json, replacing earlier ones."""
        tables = {"beta.csv": csv_writer(self.beta), "members.csv": csv_writer(self.members.round(4))}
        self._write(Path(folder), tables | {"beta.png": self.plot().savefig})

    def __repr__(self) -> str:
        from bayeshull.report.verdict import assessment_lines

        return "\n".join(assessment_lines(self.summary))
