"""The renewal thicknesses that the gauging forms give, carried over to the members that have no row of their own."""

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull.ship.section import Member
from bayeshull.ship.ship import Ship


class FormLimits(NamedTuple):
    """By member. The allowance is NaN where no form has one for the member or its like."""

    allowance_mm: Floats
    voluntary_mm: Floats
    is_own: np.ndarray


def form_limits(ship: Ship, is_csr: bool) -> FormLimits:
    """Return each member's allowance from its latest row; or else the median of its namesakes', or of its group's.

    A CSR allowance carries over in mm, and any other as a share of the thickness.
    """
    members, built_mm = ship.hull.members, ship.hull.as_built_mm
    latest: dict[tuple[int, str], tuple[float, float, float]] = {}
    for readings in (survey.readings for survey in ship.surveys):
        for row in np.flatnonzero(~np.isnan(readings.renewal_mm)):
            member = int(readings.member[row])
            original_mm = built_mm[member] if np.isnan(readings.original_mm[row]) else readings.original_mm[row]
            limits_mm = original_mm, original_mm - readings.renewal_mm[row], readings.voluntary_mm[row]
            latest[member, readings.position[row]] = limits_mm
    alike: dict[Hashable, list[float]] = defaultdict(list)
    for (member, _), (original_mm, allowed_mm, voluntary_mm) in latest.items():
        for kind in _kinds(members[member]):
            alike[kind].append(allowed_mm - voluntary_mm if is_csr else allowed_mm / original_mm)

    limits = FormLimits(np.full(len(members), np.nan), np.zeros(len(members)), np.zeros(len(members), dtype=bool))
    for index, steel in enumerate(members):
        if (index, "") in latest:
            original_mm, allowed_mm, voluntary_mm = latest[index, ""]
            # The row may be of a thicker renewal. Its limit is then scaled to as built, or under the CSR stands.
            extra_mm = original_mm - steel.as_built_mm
            is_standing = is_csr and allowed_mm > extra_mm
            limits.allowance_mm[index] = allowed_mm - extra_mm * (1.0 if is_standing else allowed_mm / original_mm)
            limits.voluntary_mm[index] = max(voluntary_mm - max(extra_mm, 0.0), 0.0)
            limits.is_own[index] = True
        elif found := next((alike[kind] for kind in _kinds(steel) if kind in alike), None):
            limits.allowance_mm[index] = np.median(found) * (1.0 if is_csr else steel.as_built_mm)
    return limits


def _kinds(member: Member) -> list[Hashable]:
    """From the closest likeness to the loosest."""
    name, part, _ = member.key
    return [("twin", name, part, member.as_built_mm), ("name", name, part), ("group", member.group, part)]
