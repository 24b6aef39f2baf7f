"""Steel that was renewed or recoated, or is to be."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

from pydantic import model_validator

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.errors import InputError
from bayeshull.ship.fields import Magnitude, PositiveNumber
from bayeshull.ship.hull import Hull
from bayeshull.ship.members import MemberChoice
from bayeshull.ship.positions import same_position


class RepairTerms(MemberChoice):
    """One `[[repair]]` table. It is made at its `sections`, and at any `positions`.

    `items` are gauged steel that is in no section, by the labels of findings.csv.
    """

    date: datetime.date
    action: Literal["renew", "recoat"]
    file: str | None = None
    space: str | None = None
    thickness_mm: PositiveNumber | None = None
    coating_life_years: Magnitude | None = None
    positions: tuple[str, ...] = ()
    items: tuple[str, ...] = ()

    @property
    def names_items_alone(self) -> bool:
        return bool(self.items) and not any(self._choices)

    @property
    def _choices(self) -> list[bool]:
        return [self.zone is not None, bool(self.members), self.file is not None, self.space is not None]

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if self.items and self.action != "renew":
            raise InputError('items can only be renewed. Write action = "renew", or recoat their space.')
        if self._choices.count(True) != 1 and not self.names_items_alone:
            raise InputError("give exactly one of zone, members and file, or a space in their place.")
        if self.action == "recoat" and self.thickness_mm:
            raise InputError('thickness_mm is that of new steel. Remove it, or write action = "renew".')
        return self


@dataclass(frozen=True, eq=False)
class Repair:
    """`members` index the hull's, and rise. `thickness_mm` is theirs when new. `label` is its place in the file.

    `spaces` index the ship's, for a recoating of whole spaces. That leaves the far face of their walls as it was.
    """

    terms: RepairTerms
    label: str
    age_years: float
    members: Indices
    thickness_mm: Floats
    spaces: tuple[int, ...] = ()

    @property
    def renews(self) -> bool:
        return self.terms.action == "renew"

    def covers(self, member: int, position: str) -> bool:
        is_there = not position or any(same_position(position, stated) for stated in self.terms.positions)
        return is_there and member in self.members


def renewed_about(repairs: Sequence[Repair], date: datetime.date) -> set[int]:
    """Return the members that are renewed within a year of a date."""
    near = (repair for repair in repairs if repair.renews and abs((repair.terms.date - date).days) <= 366)
    return {member for repair in near for member in repair.members.tolist()}


def new_thickness_mm(hull: Hull, repairs: Sequence[Repair], date: datetime.date) -> Floats:
    """What each member's steel, as a survey on that date finds it, had when it was new. `repairs` are in order."""
    thickness_mm = hull.as_built_mm
    for repair in (repair for repair in repairs if repair.renews and repair.terms.date < date):
        thickness_mm[repair.members] = repair.thickness_mm
    return thickness_mm
