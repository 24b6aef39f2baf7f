"""Naming a set of members in a ship file."""

from typing import Literal, Self

from pydantic import model_validator

from bayeshull.errors import InputError, suggest
from bayeshull.ship.fields import Table
from bayeshull.ship.section import PARTS, SIDES, Section


class MemberChoice(Table):
    """All of a `zone`, or `members` such as "D1", "D1.3 S" and "D1.3 web S". `part` narrows either."""

    zone: str | None = None
    members: tuple[str, ...] = ()
    part: Literal["plate", "web", "flange"] | None = None

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if (self.zone is None) == (not self.members):
            raise InputError("give exactly one of zone and members.")
        return self

    def chosen(self, section: Section) -> list[int]:
        """Indices into the section's members, in its order."""
        if self.zone is not None and self.zone not in section.zones:
            raise InputError(f"unknown zone '{self.zone}'. {suggest(self.zone, section.zones)}")
        found = {index for index, member in enumerate(section.members) if member.zone == self.zone}
        problems: list[str] = []
        for name in self.members:
            try:
                found |= set(members_named(section, name, self.part))
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(*problems)
        if not (kept := sorted(index for index in found if self.part in (None, section.members[index].key.part))):
            raise InputError(f"the zone '{self.zone}' has no {self.part}. Choose another part.")
        return kept


def members_named(section: Section, text: str, part: str | None = None) -> list[int]:
    """The members that a name, with any part and side after it, stands for."""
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
