"""Which piece of steel a reading belongs to, and what has been done to it."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Indices
from bayeshull.ship.records.repairs import Repair
from bayeshull.ship.ship import Ship

AS_BUILT = -1


class Piece(NamedTuple):
    """A member at a position, "" being its own section. `renewal` indexes the repair that put it there."""

    member: int
    position: str = ""
    renewal: int = AS_BUILT


@dataclass
class Pieces:
    """The as-built members come first, then each renewal's, then steel elsewhere as it is met.

    Only repairs before the last survey count. A survey on the day of a repair read the old steel. A piece whose
    position is among `other_names` is a member that is in no section, and lies in the space of its stand-in.
    """

    ship: Ship

    def __post_init__(self) -> None:
        last = max(self.ship.survey_dates, default=datetime.date.min)
        self.repairs: list[Repair] = [repair for repair in self.ship.repairs if repair.terms.date < last]
        listed = [Piece(member) for member in range(len(self.ship.hull.members))]
        for number, repair in enumerate(self.repairs):
            listed += [Piece(int(member), "", number) for member in repair.members if repair.renews]
        self.other_names: set[str] = set()
        self._originals_mm: dict[int, float] = {}
        self.index = {piece: number for number, piece in enumerate(listed)}

    def __len__(self) -> int:
        return len(self.index)

    def on(self, date: datetime.date, member: int, position: str = "") -> int:
        renewals = (
            number
            for number, repair in enumerate(self.repairs)
            if repair.renews and repair.terms.date < date and repair.covers(member, position)
        )
        return self.index.setdefault(Piece(member, position, max(renewals, default=AS_BUILT)), len(self.index))

    def in_section(self, date: datetime.date) -> Indices:
        """Each member's piece."""
        return np.array([self.on(date, member) for member in range(len(self.ship.hull.members))])

    def take_originals(self, pieces: Indices, original_mm: np.ndarray) -> None:
        """Away from the sections, a survey's word on the original thickness stands. The first does."""
        known, is_stated = list(self.index), ~np.isnan(original_mm)
        for number, mm in zip(pieces[is_stated].tolist(), original_mm[is_stated].tolist(), strict=True):
            if known[number].position and known[number].renewal == AS_BUILT:
                self._originals_mm.setdefault(number, mm)

    @property
    def member(self) -> Indices:
        return np.array([piece.member for piece in self.index])

    @property
    def built_mm(self) -> np.ndarray:
        built_mm = self.ship.hull.as_built_mm[self.member]
        built_mm[list(self._originals_mm)] = list(self._originals_mm.values())
        for piece, number in self.index.items():
            if piece.renewal != AS_BUILT:
                repair = self.repairs[piece.renewal]
                built_mm[number] = repair.thickness_mm[np.searchsorted(repair.members, piece.member)]
        return built_mm

    @property
    def labels(self) -> list[str]:
        return [
            (
                position
                if position in self.other_names
                else f"{self.ship.hull.labels[member]}{position and ' at '}{position}"
            )
            + (f" from {self.repairs[renewal].label}" if renewal != AS_BUILT else "")
            for member, position, renewal in self.index
        ]

    def histories(self, piece: Piece) -> list[tuple[int, ...]]:
        """Return for each face the repair that put the piece there, and each that has recoated that face since."""
        later = enumerate(self.repairs[piece.renewal + 1 :], start=piece.renewal + 1)
        is_other = piece.position in self.other_names
        recoats = [
            number
            for number, repair in later
            if not repair.renews and (bool(repair.spaces) if is_other else repair.covers(*piece[:2]))
        ]
        return [
            (piece.renewal, *(number for number in recoats if space in (self.repairs[number].spaces or [space])))
            for space in self.ship.division.face_space[piece.member]
        ]

    def first_work_years(self, piece: Piece) -> float:
        """Return the ship's age when the piece was put in or first recoated; infinity if it is as the yard left it."""
        works = (repair for history in self.histories(piece) for repair in history if repair != AS_BUILT)
        return min((self.repairs[repair].age_years for repair in works), default=np.inf)
