"""The result of `calibrate loads`."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

from bayeshull.calibration.result import Calibrated


class LoadCalibration(Calibrated):
    def plot(self) -> "Figure | None":
        """None for a time series that was too short to fit."""
        from bayeshull.report.plots.calibrations import load_figure, route_figure

        if "curves" in self.tree:
            return route_figure(self.tree["curves"].to_dataset(), self.summary)
        return load_figure(self._rows("measurements"), self.summary) if "measurements" in self.tree else None
