"""Web frames, bulkheads and side frames as evidence about their tank.

Each is a piece of steel that corrodes as a typical stiffener of its space does, its **stand-in**. That is assumed, so
it may differ from the stand-in by as much as steel in another space would.
"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from bayeshull.ship.records.findings import OtherReading, spelling_of
from bayeshull.ship.records.survey import Survey
from bayeshull.ship.ship import Ship


def stand_in(ship: Ship, space: int) -> int | None:
    """Return a member of the space's commonest group that faces no other space, as near mid-height as there is one."""
    division, members = ship.division, ship.hull.members
    inside = np.flatnonzero((division.face_space == space).all(axis=1)).tolist()
    inside = [index for index in inside if members[index].key.part != "plate"] or inside
    groups = Counter(members[index].group for index in inside)
    return max(inside, key=lambda at: (groups[members[at].group], division.face_level[at, 0] == 1), default=None)


def usable_others(ship: Ship, survey: Survey) -> Iterator[tuple[int, str, OtherReading]]:
    """Yield the readings of original steel in a known space, each with its stand-in and the name of its piece."""
    date, stand_ins = survey.terms.date, dict[int, int | None]()
    known = (one for earlier in ship.surveys if earlier.terms.date <= date for one in earlier.readings.others)
    labels, renewed = dict[str, str](), set()
    for one in known:
        labels.setdefault(spelling := spelling_of(one.member.label), one.member.label)
        renewed |= {spelling} if one.is_marked_renewed else set()
    for one in survey.readings.others:
        space, spelling = one.member.space, spelling_of(one.member.label)
        is_new = spelling in renewed or any(day < date for day in ship.item_renewal_dates(spelling))
        if space is not None and not is_new and not math.isnan(one.original_mm + one.thickness_mm):
            if space not in stand_ins:
                stand_ins[space] = stand_in(ship, space)
            if (member := stand_ins[space]) is not None:
                yield member, f"{labels[spelling]}, {one.original_mm:g} mm", one
