"""The result of `calibrate fleet`."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bayeshull._utils.writing import file_stems, text_writer
from bayeshull.io.results import StoredResult, csv_writer, marked
from bayeshull.report.text.calibration import fleet_calibration_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FleetCalibration(StoredResult):
    """`tree` holds everything, as result.nc does; the rest are views of it."""

    @property
    def parameters(self) -> pd.DataFrame:
        """As parameters.csv: each parameter for a new sister, for the fleet's middle, and as it was stated."""
        return marked(pd.DataFrame(self.summary["parameters"]), self.trusted)

    @property
    def prior_toml(self) -> str:
        """As prior.toml. If the sampling failed, it has a key that makes a ship file refuse it."""
        return self._prior_files["prior.toml"]

    def plot(self) -> "Figure":
        """As fit.png."""
        from bayeshull.report.plots.fleet import sisters_figure

        return sisters_figure(self.parameters, self.tree["posterior"].to_dataset().ship_parameter, self.summary)

    def write(self, folder: str | Path) -> None:
        """Write prior.toml, each prior-without-SHIP.toml, parameters.csv, fit.png, result.nc and summary.json."""
        writers = {name: text_writer(text) for name, text in self._prior_files.items()}
        writers |= {"parameters.csv": csv_writer(self.parameters), "fit.png": self.plot().savefig}
        self._write(Path(folder), lambda: writers)

    @property
    def _prior_files(self) -> dict[str, str]:
        left_out, texts = (self.tree["priors"][name].to_numpy().tolist() for name in ("left_out", "toml"))
        names = ["prior.toml", *(f"prior-without-{stem}.toml" for stem in file_stems(left_out[1:]))]
        return dict(zip(names, texts, strict=True))

    def __repr__(self) -> str:
        return "\n".join(fleet_calibration_lines(self.summary))
