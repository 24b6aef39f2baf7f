"""Getting the ship and its draws back from a stored assessment."""

import datetime
import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from bayeshull.degradation.user_laws import WrittenLaw
from bayeshull.errors import InputError
from bayeshull.io.ship_file.reader import examine_ship, load_ship
from bayeshull.io.sources import stored_files
from bayeshull.ship.ship import Ship

if TYPE_CHECKING:
    from bayeshull.assessment.class_survey.verdict import ClassVerdict
    from bayeshull.assessment.hull_draws import HullDraws

_MOST_NAMED = 5


def last_record_date(tree: xr.DataTree) -> datetime.date | None:
    stages = json.loads(tree.attrs["summary"])["stages"]
    return datetime.date.fromisoformat(stages[-1]["stage"]) if len(stages) > 1 else None


def stored_ship(tree: xr.DataTree) -> Ship:
    """From the input files that an assessment keeps. Its `outdated` says where today's readers differ on them."""
    inputs = tree["inputs"]
    contents = np.split(inputs["content"].to_numpy(), inputs["size_bytes"].to_numpy().cumsum()[:-1])
    files = {
        Path(str(name)): content.tobytes() for name, content in zip(inputs["file"].to_numpy(), contents, strict=True)
    }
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
            problems = [f"Its section, {ship.settings.section.file}, has merged or hidden cells that were misread."]
        if problems:
            warnings = [f"This result may be wrong: assess the ship again. {text}" for text in problems[:_MOST_NAMED]]
            ship = replace(as_read_then, outdated=tuple(warnings))
    # The assessment may have been of the ship as known on an earlier date.
    return ship.until(last_record_date(tree))


def stored_hull_draws(tree: xr.DataTree, ship: Ship | None = None) -> "HullDraws":
    """The last stage's draws, for the stored ship or for one that is the same to that stage."""
    from bayeshull.assessment.hull_draws import HullDraws
    from bayeshull.bayes.corrosion.storage import stored_corrosion
    from bayeshull.bayes.cracks.predict import Cracks
    from bayeshull.bayes.cracks.sites import CrackSites
    from bayeshull.bayes.loads.data import learnt_moments
    from bayeshull.bayes.loads.fit import with_drawn_loads
    from bayeshull.hull_girder.limit_states import series_system

    ship = ship or stored_ship(tree)
    if ship.outdated and _lacks_loads(ship):
        raise InputError(*ship.outdated)
    hull_draws = HullDraws(stored_corrosion(ship, tree.children["corrosion"]), series_system(ship))
    if "crack_lives" in tree:
        hull_draws = replace(hull_draws, cracks=Cracks.from_dataset(CrackSites(ship), tree["crack_lives"].to_dataset()))
    if "loads" in tree:
        loads = tree.children["loads"].to_dataset()
        hull_draws = replace(hull_draws, loads=loads, states=with_drawn_loads(ship, learnt_moments(ship), loads))
    return hull_draws


def later_class_verdict(tree: xr.DataTree, ship: Ship) -> "ClassVerdict | None":
    """Work out the verdict that a result of format 1 lacks. There is none if its [plan] does not fit its section."""
    from bayeshull.assessment.class_survey.verdict import class_verdict
    from bayeshull.bayes.corrosion.storage import stored_corrosion
    from bayeshull.hull_girder.class_rules import ClassRules
    from bayeshull.hull_girder.scantlings import Scantlings

    summary, corrosion = json.loads(tree.attrs["summary"]), stored_corrosion(ship, tree.children["corrosion"])
    try:
        rules = ClassRules(Scantlings(ship, ship.settings.plan, "plan"))
    except InputError:
        return None
    ages_years = np.union1d(range(summary["horizon_years"] + 1), ship.repair_instants_years(summary["horizon_years"]))
    return class_verdict(rules, corrosion, ages_years, datetime.date.fromisoformat(summary["date"]), summary["trusted"])


def _lacks_loads(ship: Ship) -> bool:
    routes = [condition for condition in ship.settings.loads.conditions if condition.route]
    return len(ship.route_waves_knm) < len(routes) or len(ship.monitoring) < len(ship.settings.monitoring)
