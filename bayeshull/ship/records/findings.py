"""What a gauging firm reports beside the hull girder's general wastage: other members, pits and holes."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from bayeshull.ship.hull import Hull

PIT, GROOVE, EDGE_CORROSION, HOLE = "pit", "groove", "edge corrosion", "hole"
# A reading beside a mark of renewal is the new steel's if it has lost less than this.
AS_NEW_MM = 0.5


class Limits(NamedTuple):
    """A row's own renewal thickness, NaN if it gives none, and the owner's voluntary addition."""

    renewal_mm: float = math.nan
    voluntary_mm: float = 0.0


@dataclass(frozen=True)
class OtherMember:
    """Steel that is in no section: a web frame, a bulkhead, a side frame or a hatch cover, in the firm's words.

    `heading` is its tank or structure. `repeat` counts the earlier rows of the same words. `space` is its place among
    the ship's spaces, if the heading names one of them.
    """

    form: str
    heading: str
    location: str
    description: str
    side: str
    repeat: int = 0
    space: int | None = None

    @property
    def label(self) -> str:
        """Such as "No. 2 Topside tank, Fr. 150-180, Web stiffener 25 P"."""
        name = f"{self.description}{f' ({self.repeat + 1})' if self.repeat else ''} {self.side}"
        return ", ".join(filter(None, (self.heading, self.location, name)))


@dataclass(frozen=True)
class OtherReading:
    """`original_mm` is NaN where the row gives none. So is the thickness, for a mark of renewal with no reading."""

    member: OtherMember
    thickness_mm: float
    original_mm: float
    limits: Limits
    line: int
    column: int
    is_marked_renewed: bool = False


@dataclass(frozen=True)
class LocalWastage:
    """A pit, a groove, edge corrosion or a hole, on a member of the hull's list at a position, or on other steel.

    `left_mm` is the thickness left at its deepest, and `intensity_percent` the share of the area that is pitted.
    Either is NaN where the report does not say.
    """

    kind: str
    member: int | OtherMember
    position: str
    text: str
    left_mm: float
    intensity_percent: float
    original_mm: float
    limits: Limits
    line: int
    column: int


def spelling_of(label: str) -> str:
    """Return what two labels of one item have in common, whatever their letter case and punctuation."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"\bframes?\b", "fr", label.casefold())))


def item_label(hull: Hull, member: int | OtherMember, position: str = "", kind: str = "") -> str:
    """Return a gauged item's name in findings.csv: "DS plate P at 5F", or with a `kind`, "pit in IB2 plate S"."""
    if isinstance(member, OtherMember):
        label = member.label
    else:
        label = f"{hull.members[member].key} at {position}" if position else hull.labels[member]
    return f"{kind} in {label}" if kind else label
