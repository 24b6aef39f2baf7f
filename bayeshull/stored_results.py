"""Opening a stored result as the object that wrote it, whichever job that was."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayeshull.assessment.result import Assessment
from bayeshull.calibration.corrosion.result import Calibration
from bayeshull.calibration.cracks.result import CrackCalibration
from bayeshull.calibration.detection.result import PodCalibration
from bayeshull.calibration.fleet.result import FleetCalibration
from bayeshull.calibration.loads.result import LoadCalibration
from bayeshull.errors import InputError
from bayeshull.io.results import StoredResult
from bayeshull.planning.result import Plan
from bayeshull.studies.backtest.result import Backtest

if TYPE_CHECKING:
    pass

from bayeshull.io.results import open_result

_KINDS: dict[str, type[StoredResult]] = {
    "assessment": Assessment,
    "plan": Plan,
    "backtest": Backtest,
    "fleet calibration": FleetCalibration,
    "corrosion calibration": Calibration,
    "crack calibration": CrackCalibration,
    "pod calibration": PodCalibration,
    "load calibration": LoadCalibration,
}


def load_result(path: str | Path) -> Any:
    """Open a stored result.

    Parameters
    ----------
    path
        A result.nc or a plan.nc, or a folder with a result.nc in it.

    Returns
    -------
    object
        The object that wrote it, such as an `Assessment` or a `Plan`.

    Notes
    -----
    **Valid for** results of this release and of every earlier one.

    **Source:** the manual's page on commands lists what each holds.
    """
    tree, file = open_result(path)
    if tree.attrs.get("kind") not in _KINDS:
        raise InputError(f"{file}: bayeshull did not write this. Name the result.nc of one of its commands.")
    return _KINDS[tree.attrs["kind"]](tree, (file,))


def load_assessment(path: Path) -> Assessment:
    """An assessment, or the one that a plan was made from."""
    result = load_result(path)
    if not isinstance(result, Assessment | Plan):
        raise InputError(f"{path}: this is a {result.tree.attrs['kind']}. Name the result of `bayeshull assess`.")
    return result if isinstance(result, Assessment) else result.assessment
