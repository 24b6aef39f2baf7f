"""The result of `backtest`."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bayeshull.io.results import StoredResult, csv_writer, marked
from bayeshull.report.text.backtest import backtest_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BACKTEST_FILES = ("backtest.csv", "backtest-members.csv", "backtest.png", "backtest.nc", "backtest.json")


class Backtest(StoredResult):
    """`tree` holds everything, as backtest.nc does; the rest are views of it."""

    file_names = BACKTEST_FILES[-2:]

    @property
    def scores(self) -> pd.DataFrame:
        """As backtest.csv: coverage, error and score for each survey and method."""
        return marked(pd.DataFrame(self.summary["scores"]), self.trusted)

    @property
    def predictions(self) -> pd.DataFrame:
        """As backtest-members.csv: each member's measured loss, and each method's forecast of it."""
        return marked(self._rows("predictions"), self.trusted)

    def plot(self) -> "Figure":
        """As backtest.png."""
        from bayeshull.report.plots.backtest import backtest_figure

        return backtest_figure(self.predictions, self.summary)

    def write(self, folder: str | Path) -> None:
        """Write its five files, whose names let them stand beside an assessment's."""
        writers = (csv_writer(self.scores), csv_writer(self.predictions.round(4)), self.plot().savefig)
        self._write(Path(folder), lambda: dict(zip(BACKTEST_FILES, writers, strict=False)))

    def __repr__(self) -> str:
        return "\n".join(backtest_lines(self.summary))
