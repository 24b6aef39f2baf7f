"""The tanks and holds of a section, and which of them each member's steel faces."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, StringConstraints, field_validator
from shapely import Polygon

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.errors import InputError, suggest
from bayeshull.ship.fields import Table
from bayeshull.ship.hull import AMIDSHIPS, SectionNames
from bayeshull.ship.section import SIDES

# The thirds of a space's height.
LEVELS = ("lower", "middle", "upper")
SIDE_NAMES = {"P": "port", "S": "starboard", "C": ""}
_SIDE_OF_WORD = {side.casefold(): side for side in SIDES} | {"port": "P", "starboard": "S", "stbd": "S"}

type SpaceKind = Literal["ballast", "cargo-oil", "dry-cargo", "fuel", "void"]
Coordinate = Annotated[float, Field(strict=True)]


class SpaceTerms(Table):
    """One `[[space]]` table. `inside` has a point (y, z) in each of its cells, in m.

    It stands for a port and a starboard twin unless `mirrored` is false. Tables of one name are one space.
    """

    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
    kind: SpaceKind | None = None
    sections: SectionNames = ()
    mirrored: Annotated[bool, Field(strict=True)] = True
    inside: Annotated[tuple[tuple[Coordinate, Coordinate], ...], Field(min_length=1)]

    @field_validator("kind", mode="before")
    @classmethod
    def _in_any_case(cls, kind: Any) -> Any:
        return kind.casefold() if isinstance(kind, str) else kind

    @field_validator("inside", mode="before")
    @classmethod
    def _one_point_alone(cls, points: Any) -> Any:
        return [points] if isinstance(points, list) and points and isinstance(points[0], int | float) else points


@dataclass(frozen=True, eq=False)
class Space:
    """A tank or hold on one side of the ship, or across its centreline, where `side` is C.

    `is_stated` is false for one that the program found and named. Steel that faces no cell has a space with no
    `cells`. `bounds_m` are its least y and z, and then its greatest. Those and the cells are at `section`, the
    first that cuts it, which `is_located` in its label if the ship has others.
    """

    name: str
    side: str
    kind: SpaceKind | None
    is_stated: bool
    cells: tuple[Polygon, ...]
    bounds_m: tuple[float, float, float, float]
    section: str = AMIDSHIPS
    is_located: bool = False

    @property
    def label(self) -> str:
        """Such as "topside tank P", or "topside tank P at Fr. 165"."""
        return f"{self.name} {self.side}{self._location}"

    @property
    def place(self) -> str:
        """Such as "9.0 to 16.1 m off the centreline, 12.6 to 18.2 m up"."""
        least_y_m, least_z_m, most_y_m, most_z_m = self.bounds_m
        inner_m, outer_m = sorted((abs(least_y_m), abs(most_y_m)))
        across = "on the centreline" if self.side == "C" else f"{inner_m:.1f} to {outer_m:.1f} m off the centreline"
        return f"{across}, {least_z_m:.1f} to {most_z_m:.1f} m up"

    @property
    def description(self) -> str:
        """For a sentence: its name and side, and its place if the name is not the user's."""
        if self.is_stated:
            return ", ".join(filter(None, (self.name, SIDE_NAMES[self.side], self._location.strip())))
        return f"{f'{SIDE_NAMES[self.side]} {self.name}'.strip()}{self._location} ({self.place})"

    @property
    def _location(self) -> str:
        return f" at {self.section}" if self.is_located else ""


@dataclass(frozen=True, eq=False)
class Division:
    """How a section or a hull is divided into spaces.

    `face_space` and `face_level` are by (member, face), and index `spaces` and LEVELS. Both faces of a stiffener are
    in one space. So are those of a shell or deck plate, since the sea and the weather are no space.
    `neighbours` pairs the spaces that may well be cells of one tank. `notes` say what had to be assumed in a section.
    """

    spaces: tuple[Space, ...]
    face_space: Indices
    face_level: Indices
    neighbours: tuple[tuple[int, int], ...]
    notes: tuple[str, ...] = ()

    @property
    def labels(self) -> list[str]:
        return [space.label for space in self.spaces]

    @cached_property
    def is_facing(self) -> np.ndarray:
        """By (space, member): whether the member has a face in the space."""
        return (self.face_space == np.arange(len(self.spaces))[:, None, None]).any(axis=-1)

    @cached_property
    def face_shares(self) -> Floats:
        """Each space's share of all the faces of the members."""
        return np.bincount(self.face_space.ravel(), minlength=len(self.spaces)) / self.face_space.size

    @cached_property
    def member_spaces(self) -> list[str]:
        """For tables: the label of each member's space, or of both with a slash between them."""
        return [" / ".join(self.spaces[space].label for space in sorted(set(faces))) for faces in self.face_space]

    def members_in(self, spaces: Sequence[int]) -> Indices:
        """Return the members that have a face in any of these spaces."""
        return np.flatnonzero(self.is_facing[list(spaces)].any(axis=0))

    def faces_coated(self, members: Indices, spaces: Sequence[int] = ()) -> np.ndarray:
        """Return, by (member, face), which faces get a new coat: those of `members`, within `spaces` if any."""
        is_coated = np.zeros(self.face_space.shape, dtype=bool)
        is_coated[members] = np.isin(self.face_space[members], spaces) if len(spaces) else True
        return is_coated

    def named(self, text: str, side: str | None = None, sections: Sequence[str] = ()) -> list[int]:
        """Return the spaces that a name stands for: both sides, unless `side` or a last word such as P picks one.

        A name that the program gave is that of a space in each section. `sections`, or an ending such as "at Fr. 165",
        picks among those.
        """
        for section in {space.section for space in self.spaces if space.is_located}:
            if text.strip().casefold().endswith(ending := f" at {section}".casefold()):
                text, sections = text.strip()[: -len(ending)], [section]
        names = {_spelling(space.name): space.name for space in self.spaces}
        name, _, last_word = text.strip().rpartition(" ")
        named_side = _SIDE_OF_WORD.get(last_word.casefold().strip("()"))
        if _spelling(text) in names or named_side is None:
            name = text.strip()
        elif side in (None, named_side):
            name, side = name.rstrip(", "), named_side
        else:
            raise InputError(f"'{text}' is on the side {named_side}, but side is {side}. Correct one of them.")
        if _spelling(name) not in names:
            raise InputError(
                f"unknown space '{name}'. {suggest(name, names.values())} `bayeshull check` lists the spaces, and a "
                "[[space]] table names one."
            )
        found = {at: space for at, space in enumerate(self.spaces) if _spelling(space.name) == _spelling(name)}
        found = {at: one for at, one in found.items() if not (sections and one.is_located) or one.section in sections}
        if not found:
            raise InputError(f"there is no space '{name}' at {', '.join(sections)}. `bayeshull check` lists them.")
        if side is not None and side not in (sides := dict.fromkeys(space.side for space in found.values())):
            raise InputError(f"the space '{name}' has no side {side}. Use {' or '.join(sides)}.")
        return [at for at, space in found.items() if side in (None, space.side)]


def _spelling(name: str) -> str:
    return " ".join(name.casefold().split())
