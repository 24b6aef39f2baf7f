"""The result of `calibrate pod`."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

from bayeshull.calibration.result import Calibrated


class PodCalibration(Calibrated):
    def plot(self) -> "Figure":
        from bayeshull.report.plots.calibrations import pod_figure

        return pod_figure(self._rows("measurements"), self.summary)
