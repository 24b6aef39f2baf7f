"""The sections of a ship, each at its station along the length, and all their members in one list."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, StringConstraints

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.errors import InputError, suggest
from bayeshull.ship.fields import Magnitude, PositiveNumber, Table
from bayeshull.ship.positions import frame_number, same_position
from bayeshull.ship.section import Member, MemberKey, Section

AMIDSHIPS = "amidships"
# A section that states no `length_m` is called amidships within this share of the length from there.
_NEAR_AMIDSHIPS_SHARE = 0.05


def _listed(stated: Any) -> Any:
    return [stated] if isinstance(stated, str | int) else stated


SectionName = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1), Field(coerce_numbers_to_str=True)]
SectionNames = Annotated[tuple[SectionName, ...], BeforeValidator(_listed)]


class SectionTerms(Table):
    """`[section]`, or one `[[section]]`. Without `whole`, one that reaches to port is whole and any other is mirrored.

    `still_water_knm` and `wave_knm` are its own moments, by loading condition.
    """

    name: SectionName = AMIDSHIPS
    x_m: Annotated[float, Field(strict=True)] | None = None
    length_m: PositiveNumber | None = None
    file: str
    longitudinals: str | None = None
    frame_spacing_mm: Annotated[float, Field(ge=50, strict=True)]
    young_modulus_mpa: Annotated[float, Field(ge=1e4, le=1e6, strict=True)] = 206000.0
    sheet: str | None = None
    longitudinals_sheet: str | None = None
    whole: bool | None = None
    deck_zones: tuple[str, ...] = ()
    bottom_zones: tuple[str, ...] = ()
    still_water_knm: dict[str, Magnitude] = Field(default_factory=dict)
    wave_knm: dict[str, Magnitude] = Field(default_factory=dict)

    @property
    def stated_name(self) -> str:
        return self.name if "name" in self.model_fields_set else ""

    @property
    def files(self) -> list[str]:
        return [self.file, *([self.longitudinals] if self.longitudinals else [])]

    def position(self, ship_length_m: float) -> float:
        """Return its place as a share of the rule length from aft."""
        return 0.5 if self.x_m is None else self.x_m / ship_length_m


@dataclass(frozen=True, eq=False)
class Station:
    """A section at its place in the ship. `members` is its stretch of the hull's list."""

    terms: SectionTerms
    section: Section
    members: slice

    @property
    def name(self) -> str:
        return self.terms.name


@dataclass(frozen=True, eq=False)
class Hull:
    """Every section of a ship. Arrays of thickness follow `members`: the first section's, then the next one's."""

    stations: tuple[Station, ...]
    length_m: float

    @classmethod
    def of(cls, sections: Sequence[tuple[SectionTerms, Section]], length_m: float) -> "Hull":
        ends = list(accumulate((len(section.members) for _, section in sections), initial=0))
        stretches = map(slice, ends, ends[1:])
        return cls(tuple(Station(*pair, at) for pair, at in zip(sections, stretches, strict=True)), length_m)

    @property
    def has_several(self) -> bool:
        return len(self.stations) > 1

    @property
    def names(self) -> list[str]:
        return [station.name for station in self.stations]

    @cached_property
    def midship(self) -> Station:
        """The station nearest amidships."""
        return min(self.stations, key=self._off_amidships_m)

    @cached_property
    def members(self) -> tuple[Member, ...]:
        return tuple(member for station in self.stations for member in station.section.members)

    @cached_property
    def member_station(self) -> Indices:
        return np.repeat(range(len(self.stations)), [len(station.section.members) for station in self.stations])

    @cached_property
    def member_sections(self) -> list[str]:
        """The name of each member's section."""
        return [station.name for station in self.stations for _ in station.section.members]

    @cached_property
    def labels(self) -> list[str]:
        """Each member's name in full: "DL3 web P", or among several sections "DL3 web P at Fr. 120"."""
        return [self.located(str(member.key), index) for index, member in enumerate(self.members)]

    @property
    def as_built_mm(self) -> Floats:
        return np.array([member.as_built_mm for member in self.members])

    @property
    def groups(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(member.group for member in self.members))

    @property
    def zones(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(zone for station in self.stations for zone in station.section.zones))

    @cached_property
    def member_zones(self) -> list[str]:
        """Each member's zone in its own section: "deck", or among several "deck at Fr. 120"."""
        return [self.located(member.zone, index) for index, member in enumerate(self.members)]

    def located(self, text: str, member: int) -> str:
        """Return the text, with a member's section after it if there are several."""
        return f"{text} at {self.member_sections[member]}" if self.has_several else text

    def index(self, section: str, key: Iterable[str]) -> int:
        station = self.stations[self.names.index(section)]
        return station.members.start + station.section.member_index[MemberKey(*key)]

    def find(self, position: str) -> Station | None:
        """Return the station that a position names: "165" is "Fr. 165", and "amidships" one that reaches there."""
        for station in self.stations:
            if same_position(position, station.name):
                return station
        reach_m = (self.midship.terms.length_m or 2 * _NEAR_AMIDSHIPS_SHARE * self.length_m) / 2
        is_amidships = same_position(position, AMIDSHIPS) and self._off_amidships_m(self.midship) <= reach_m
        return self.midship if is_amidships else None

    def named(self, name: str) -> Station:
        if (station := self.find(name)) is None:
            raise InputError(f"unknown section '{name}'. {suggest(name, self.names)}")
        return station

    def chosen(self, names: Sequence[str]) -> list[Station]:
        """Return the stations of a table's `sections`, which may be left out if there is only one."""
        if not names and self.has_several:
            raise InputError(f"the ship has several sections. Say where with sections, from {', '.join(self.names)}.")
        return list(dict.fromkeys(map(self.named, names))) or [self.midship]

    def split_location(self, text: str) -> tuple[str, Station | None]:
        """Return what stands before an ending such as " at Fr. 120", and the station that the ending names."""
        for found in re.finditer(r"\s+at\s+", text, re.IGNORECASE):
            if station := self.find(text[found.end() :].strip()):
                return text[: found.start()], station
        return text, None

    def nearest_first(self, position: str) -> list[Station]:
        """Return the stations in order of their distance from a frame or, where that is unknown, from amidships."""
        frame = frame_number(position)

        def distance(station: Station) -> tuple[float, float]:
            own_frame = frame_number(station.name)
            frames = math.inf if frame is None or own_frame is None else abs(frame - own_frame)
            return frames, self._off_amidships_m(station)

        return sorted(self.stations, key=distance)

    def _off_amidships_m(self, station: Station) -> float:
        return abs(station.terms.position(self.length_m) - 0.5) * self.length_m
