"""The renewal list: which members are likely to be under their limits, today and at the dock."""

from typing import Any

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import Floats
from bayeshull.planning.basis import PlanBasis
from bayeshull.reliability.bands import interval
from bayeshull.ship.section import MemberKey, Section
from bayeshull.ship.ship import Ship


def member_table(section: Section) -> pd.DataFrame:
    return pd.DataFrame([member.key._asdict() | {"zone": member.zone} for member in section.members])


def with_spaces(table: pd.DataFrame, ship: Ship) -> pd.DataFrame:
    """Return a table of members with a last column for the space that each lies in."""
    keys = table[list(MemberKey._fields)].itertuples(index=False)
    spaces = [ship.division.member_spaces[ship.section.member_index[MemberKey(*key)]] for key in keys]
    return table.assign(space=pd.Series(spaces, table.index, dtype=table.zone.dtype))


def renewal_list(basis: PlanBasis) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The likeliest first, and the steel under its renewal thickness. The dock's is before any work on that day."""
    limits, section = basis.scantlings, basis.ship.section
    columns = {"as_built_mm": section.as_built_mm, "renewal_mm": limits.renewal_mm, "tonnes": limits.tonnes}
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
    order = ["probability_renew_next", "probability_renew_now", "probability_substantial_next"]
    table = member_table(section).assign(**columns).sort_values(order, ascending=False, kind="stable")
    return table.reset_index(drop=True), summary


def _tonnes_by_space(ship: Ship, tonnes: Floats) -> list[dict[str, Any]]:
    """The steel that is due in each space, the most first, from that by (draw, member). A wall counts in both."""
    rows = [
        {"space": space.name, "side": space.side, "description": space.description} | interval("tonnes", in_space)
        for space, in_space in zip(ship.division.spaces, ship.division.is_facing @ tonnes.T, strict=True)
    ]
    return sorted(rows, key=lambda row: (-row["tonnes"], -row["tonnes_upper"]))
