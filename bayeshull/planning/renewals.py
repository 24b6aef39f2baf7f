"""The renewal list: which members are likely to be under their limits, today and at the dock."""

from typing import Any

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import Floats
from bayeshull.assessment.class_survey.findings import IN_SECTION, SUBSTANTIAL
from bayeshull.planning.basis import PlanBasis
from bayeshull.reliability.bands import interval
from bayeshull.reliability.chances import LIKELY
from bayeshull.ship.hull import Hull
from bayeshull.ship.ship import Ship


def member_table(hull: Hull) -> pd.DataFrame:
    """Return a row for each member. Its index is the member's place in the hull's list."""
    return pd.DataFrame([member.key._asdict() | {"zone": member.zone} for member in hull.members])


def with_places(table: pd.DataFrame, ship: Ship) -> pd.DataFrame:
    """Return rows of `member_table` with last columns for the space and the section, and numbered afresh."""
    places = {"space": ship.division.member_spaces, "section": ship.hull.member_sections}
    columns = {name: pd.Series(values, dtype=table.zone.dtype)[table.index] for name, values in places.items()}
    return table.assign(**columns).reset_index(drop=True)


def renewal_list(basis: PlanBasis) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The likeliest first, and the steel under its renewal thickness. The dock's is before any work on that day."""
    limits, hull = basis.scantlings, basis.ship.hull
    columns = {"as_built_mm": hull.as_built_mm, "renewal_mm": limits.renewal_mm, "tonnes": limits.tonnes}
    summary: dict[str, dict[str, Any]] = {}
    for when, age_years in (("now", basis.today_years), ("next", basis.dock_years)):
        is_arriving = when == "next" and age_years > 0
        thickness_mm = basis.hull_draws.corrosion.thickness_mm(np.nextafter(age_years, 0) if is_arriving else age_years)
        is_under = thickness_mm < limits.renewal_mm
        is_substantial = ~is_under & (thickness_mm < limits.substantial_mm)
        columns |= {
            f"thickness_{when}_mm": np.median(thickness_mm, axis=0),
            f"probability_renew_{when}": is_under.mean(axis=0),
            f"probability_substantial_{when}": is_substantial.mean(axis=0),
        }
        summary[when] = interval("tonnes", is_under @ limits.tonnes) | interval("members", is_under.sum(axis=1))
        summary[when] |= interval("substantial_members", is_substantial.sum(axis=1))
        summary[when]["spaces"] = _tonnes_by_space(basis.ship, is_under * limits.tonnes)
        summary[when]["sections"] = [
            {"section": at.name} | interval("tonnes", (is_under * limits.tonnes)[:, at.members].sum(axis=1))
            for at in hull.stations
        ]
    order = ["probability_renew_next", "probability_renew_now", "probability_substantial_next"]
    table = member_table(hull).assign(**columns).sort_values(order, ascending=False, kind="stable")
    return table, summary


def substantial_corrosion(
    basis: PlanBasis, findings: pd.DataFrame, renewals: pd.DataFrame, to_renew: pd.DataFrame
) -> pd.DataFrame:
    """Return what was gauged as substantially corroded, and then the members that are likely to be by the dock."""
    hull, columns = basis.ship.hull, ["item", "space", "original_mm", "limit_mm", "gauged_mm", "date"]
    gauged = findings[findings.status == SUBSTANTIAL]
    is_thin = renewals.probability_substantial_next + renewals.probability_renew_next > LIKELY
    is_likely = is_thin & (renewals.probability_renew_next <= LIKELY)
    likely = renewals[is_likely & ~renewals.index.isin(gauged.member_index[gauged.kind == IN_SECTION])]
    places = {"item": hull.labels, "space": basis.ship.division.member_spaces}
    forecast = likely.assign(**{name: np.array(values)[likely.index] for name, values in places.items()}, date="")
    forecast = forecast.rename(columns={"as_built_mm": "original_mm", "renewal_mm": "limit_mm"})
    parts = [
        gauged[columns].assign(known_by="its readings"),
        forecast.assign(gauged_mm=np.nan)[columns].assign(known_by="the forecast"),
    ]
    table = pd.concat([part for part in parts if len(part)] or parts[1:], ignore_index=True)
    planned = [hull.labels[hull.index(row.section, (row.member, row.part, row.side))] for row in to_renew.itertuples()]
    return table.assign(to_be_renewed=np.where(table.item.isin(planned), "yes", "no"))


def _tonnes_by_space(ship: Ship, tonnes: Floats) -> list[dict[str, Any]]:
    """The steel that is due in each space, the most first, from that by (draw, member). A wall counts in both."""
    division = ship.division_by_section
    rows = [
        {"section": space.section, "space": space.name, "side": space.side, "description": space.description}
        | interval("tonnes", in_space)
        for space, in_space in zip(division.spaces, division.is_facing @ tonnes.T, strict=True)
    ]
    return sorted(rows, key=lambda row: (-row["tonnes"], -row["tonnes_upper"]))
