"""A section's thicknesses as a surveyor would take them from the readings, to work out the hull girder."""

import datetime

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import Floats
from bayeshull.assessment.class_survey.findings import IN_SECTION
from bayeshull.hull_girder.capacity import FLANGE_IN_COMPRESSION, in_flange_zone
from bayeshull.ship.records.repairs import new_thickness_mm
from bayeshull.ship.ship import Ship
from bayeshull.strength.properties import rectangles

# Assumed: a section's girder is judged if this share of the members of each flange has been looked at.
_LEAST_SHARE_SEEN = 0.25


def surveyors_thickness_mm(ship: Ship, findings: pd.DataFrame, today: datetime.date) -> Floats:
    """Return each member's thickness as gauged, or as renewed since. It is NaN in a section with too few readings.

    Assumed: an `ok` has lost half the survey's threshold. A member that was not seen has lost the same share as those
    of its group in its space, or else in its section, or else as all there; and less, in proportion, if it is younger.
    """
    hull, seen = ship.hull, _last_seen(ship, findings)
    seen = seen.assign(section=hull.member_station, group=ship.member_group, space=ship.division.member_spaces)
    # Findings are the worst members only, and say nothing of the rest.
    fair = seen.assign(lost=seen.lost.where(seen.is_fair), age_years=seen.age_years.where(seen.is_fair))
    lost = seen.lost
    for keys in (["section", "group", "space"], ["section", "group"], ["section"]):
        lost = lost.fillna(fair.groupby(keys).lost.transform("mean"))
    seen_years = seen.age_years.fillna(fair.groupby("section").age_years.transform("max")).to_numpy()
    new_years = np.full(len(seen), -np.inf)
    for repair in (repair for repair in ship.repairs if repair.renews and repair.terms.date <= today):
        new_years[repair.members] = repair.age_years
    share_of_life = np.where(seen.lost.isna(), 1 - new_years.clip(min=0) / np.maximum(seen_years, 1e-9), 1.0)
    lost_now = np.where(new_years >= seen_years, 0.0, lost * share_of_life)
    thickness_mm = (1 - lost_now) * new_thickness_mm(hull, ship.repairs, today + datetime.timedelta(days=1))
    for alone, at in zip(ship.by_section, hull.stations, strict=True):
        member, is_seen = (
            rectangles(at.section, at.section.as_built_mm).member,
            fair.lost.notna().to_numpy()[at.members],
        )
        flanges = (np.unique(member[in_flange_zone(alone, flange)]) for flange in FLANGE_IN_COMPRESSION.values())
        if min(is_seen[members].mean() for members in flanges) < _LEAST_SHARE_SEEN:
            thickness_mm[at.members] = np.nan
    return thickness_mm


def _last_seen(ship: Ship, findings: pd.DataFrame) -> pd.DataFrame:
    """Return by member the share `lost` when it was last looked at, that age, and whether it `is_fair` to lend it."""
    count = len(ship.hull.members)
    lost, age_years, is_fair = np.full(count, np.nan), np.full(count, np.nan), np.zeros(count, dtype=bool)
    rows = findings[findings.kind == IN_SECTION]
    gauged = np.full(count, np.nan)
    gauged[rows.member_index.to_numpy(int)] = 1 - rows.gauged_mm / rows.original_mm
    for survey in ship.surveys:
        readings = survey.readings
        is_here, is_ok = ~np.array(readings.position, dtype=bool), np.isnan(readings.thickness_mm)
        oks, read = readings.member[is_here & is_ok], readings.member[is_here & ~is_ok]
        lost[oks] = np.fmax(lost[oks], survey.terms.undetected_loss_mm / 2 / ship.hull.as_built_mm[oks])
        lost[read], age_years[readings.member[is_here]] = gauged[read], survey.age_years
        is_fair[readings.member[is_here]] |= not survey.terms.reports_findings_only
    return pd.DataFrame({"lost": lost, "age_years": age_years, "is_fair": is_fair})
