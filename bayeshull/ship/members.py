"""Naming a set of members in a ship file."""

from collections.abc import Callable, Sequence
from typing import Literal, Self

from pydantic import model_validator

from bayeshull.errors import InputError, suggest
from bayeshull.ship.fields import Table
from bayeshull.ship.hull import Hull, SectionNames, Station
from bayeshull.ship.section import PARTS, SIDES, Section


class MemberChoice(Table):
    """All of a `zone`, or `members` such as "D1", "D1.3 S" and "D1.3 web S". `part` narrows either.

    They are those of each of `sections`.
    """

    zone: str | None = None
    members: tuple[str, ...] = ()
    part: Literal["plate", "web", "flange"] | None = None
    sections: SectionNames = ()

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if (self.zone is None) == (not self.members):
            raise InputError("give exactly one of zone and members.")
        return self

    def chosen(self, hull: Hull) -> list[int]:
        """Indices into the hull's members, in its order."""
        return sorted(index for station in hull.chosen(self.sections) for index in _in(hull, station, self._chosen_in))

    def _chosen_in(self, section: Section) -> list[int]:
        if self.zone is not None and self.zone not in section.zones:
            raise InputError(f"unknown zone '{self.zone}'. {suggest(self.zone, section.zones)}")
        found = {index for index, member in enumerate(section.members) if member.zone == self.zone}
        problems: list[str] = []
        for name in self.members:
            try:
                found |= set(_named_in(section, name, self.part))
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(*problems)
        if not (kept := sorted(index for index in found if self.part in (None, section.members[index].key.part))):
            raise InputError(f"the zone '{self.zone}' has no {self.part}. Choose another part.")
        return kept


def members_named(hull: Hull, text: str, part: str | None = None, sections: Sequence[str] = ()) -> list[int]:
    """The members that a name, with any part and side after it, stands for: in `sections`, or as "B1 S at Fr. 75"."""
    name, station = hull.split_location(text)
    stations = [station] if station else hull.chosen(sections)
    return [index for at in stations for index in _in(hull, at, lambda section: _named_in(section, name, part))]


def _in(hull: Hull, station: Station, choose: Callable[[Section], list[int]]) -> list[int]:
    """Return what is chosen in one section, as indices into the hull's members."""
    try:
        return [station.members.start + index for index in choose(station.section)]
    except InputError as error:
        place = f"at {station.name}, " if hull.has_several else ""
        raise InputError(*(place + problem for problem in error.problems)) from None


def _named_in(section: Section, text: str, part: str | None) -> list[int]:
    names = {member.key.member for member in section.members}
    spellings, endings = ({word.casefold(): word for word in sorted(words)} for words in (names, (*PARTS, *SIDES)))
    name, wanted = text.strip(), {part} - {None}
    while name.casefold() not in spellings and (last := name.rpartition(" ")[2]).casefold() in endings and " " in name:
        name, wanted = name.removesuffix(last).strip(), wanted | {endings[last.casefold()]}
    name = name if name in names else spellings.get(name.casefold(), name)
    if name not in names:
        has_odd_word = name.rpartition(" ")[0] in names
        cure = (
            f"After a name, write only {', '.join((*PARTS, *SIDES))}." if has_odd_word else suggest(name, sorted(names))
        )
        raise InputError(f"unknown member '{name}'. {cure}")
    keys = {index: member.key for index, member in enumerate(section.members) if member.key.member == name}
    if not (found := [index for index, key in keys.items() if wanted <= {key.part, key.side}]):
        described = f"{text}' with the part '{part}" if part else text
        raise InputError(f"the section has no '{described}'. Use one of: {', '.join(map(str, keys.values()))}.")
    return found
