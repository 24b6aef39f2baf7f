"""Opening a stored result, and getting the ship and its draws back from it."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayeshull.degradation.user_laws import WrittenLaw
from bayeshull.errors import InputError
from bayeshull.records.ship_file import examine_ship, load_ship
from bayeshull.records.sources import stored_files
from bayeshull.results.assessment import Assessment
from bayeshull.results.backtest import Backtest
from bayeshull.results.calibration import Calibration, CrackCalibration, LoadCalibration, PodCalibration
from bayeshull.results.files import RESULT_FORMAT, StoredResult
from bayeshull.results.fleet_calibration import FleetCalibration
from bayeshull.results.plan import Plan
from bayeshull.ship.ship import Ship

if TYPE_CHECKING:
    from bayeshull.inference.hulls import Hulls

_MOST_NAMED = 5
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
    """Open a result.nc or a plan.nc, or the result.nc in a folder, as the object that wrote it."""
    file = Path(path, "result.nc") if Path(path).is_dir() else Path(path)
    if not file.is_file():
        raise InputError(f"{file}: no such file. Name the result.nc that a command wrote.")
    try:
        with xr.open_datatree(file, engine="h5netcdf") as opened:
            tree = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{file}: this is no stored result, or a damaged one ({error}). Run the command again."
        ) from None
    if tree.attrs.get("format", 0) > RESULT_FORMAT:
        raise InputError(
            f"{file}: this bayeshull reads format {RESULT_FORMAT}, not {tree.attrs['format']}. Upgrade it."
        )
    if tree.attrs.get("kind") not in _KINDS:
        raise InputError(f"{file}: bayeshull did not write this. Name the result.nc of one of its commands.")
    return _KINDS[tree.attrs["kind"]](tree, (file,))


def load_assessment(path: Path) -> Assessment:
    """An assessment, or the one that a plan was made from."""
    result = load_result(path)
    if not isinstance(result, Assessment | Plan):
        raise InputError(f"{path}: this is a {result.tree.attrs['kind']}. Name the result of `bayeshull assess`.")
    return result if isinstance(result, Assessment) else result.assessment


def earlier_in(folder: Path) -> Assessment | None:
    """The assessment in an output folder, if it has one that opens. It is no input, so it may be replaced."""
    try:
        result = load_result(folder)
    except InputError:
        return None
    return result if isinstance(result, Assessment) else None


def stored_ship(tree: xr.DataTree) -> Ship:
    """From the input files that an assessment keeps. Its `outdated` says where today's readers differ on them."""
    inputs = tree["inputs"]
    contents = np.split(inputs["content"].to_numpy(), inputs["size_bytes"].to_numpy().cumsum()[:-1])
    files = {Path(str(name)): own.tobytes() for name, own in zip(inputs["file"].to_numpy(), contents, strict=True)}
    path, problems = next(iter(files)), []
    laws = [WrittenLaw(**written).user_law for written in json.loads(tree.attrs.get("laws", "[]"))]
    try:
        with stored_files(files):
            ship = load_ship(path, laws)
    except InputError as error:
        problems = [f"It was worked out from a file that is now refused. {problem}" for problem in error.problems]
    if problems or tree.attrs["format"] == 1:
        # The draws belong to the section as it was read then. Any survey that cannot be read is only left unplotted.
        with stored_files(files, lenient=True):
            as_read_then, _ = examine_ship(path, laws=laws)
        if not problems and as_read_then.section != ship.section:
            problems = [f"Its section, {ship.stated.section.file}, has merged or hidden cells that were misread."]
        if problems:
            warnings = [f"This result may be wrong: assess the ship again. {text}" for text in problems[:_MOST_NAMED]]
            ship = replace(as_read_then, outdated=tuple(warnings))
    # The assessment may have been of the ship as known on an earlier date.
    return ship.until(Assessment(tree).last_record_date)


def stored_hulls(tree: xr.DataTree, ship: Ship | None = None) -> "Hulls":
    """The last stage's draws, for the stored ship or for one that is the same to that stage."""
    from bayeshull.bayes.corrosion.storage import stored_corrosion
    from bayeshull.inference.crack_draws import Cracks
    from bayeshull.inference.crack_sites import CrackSites
    from bayeshull.inference.hulls import Hulls
    from bayeshull.inference.load_fit import states_with
    from bayeshull.inference.load_layout import learnt_moments
    from bayeshull.reliability.limit_states import limit_states

    ship = ship or stored_ship(tree)
    if ship.outdated and _lacks_loads(ship):
        raise InputError(*ship.outdated)
    hulls = Hulls(stored_corrosion(ship, tree.children["corrosion"]), limit_states(ship))
    if "crack_lives" in tree:
        hulls = replace(hulls, cracks=Cracks.from_dataset(CrackSites(ship), tree["crack_lives"].to_dataset()))
    if "loads" in tree:
        loads = tree.children["loads"].to_dataset()
        hulls = replace(
            hulls, loads=loads, states=states_with(hulls.states, learnt_moments(ship), loads, ship.stated.loads)
        )
    return hulls


def _lacks_loads(ship: Ship) -> bool:
    routes = [condition for condition in ship.stated.loads.conditions if condition.route]
    return len(ship.route_waves_knm) < len(routes) or len(ship.monitoring) < len(ship.stated.monitoring)
