"""The result of `calibrate cracks`."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

from bayeshull.calibration.result import Calibrated


class CrackCalibration(Calibrated):
    def plot(self) -> "Figure":
        from bayeshull.report.plots.calibrations import growth_figure

        return growth_figure(
            self._rows("measurements"), self._rows("rates"), self.tree["curves"].to_dataset(), self.summary
        )
