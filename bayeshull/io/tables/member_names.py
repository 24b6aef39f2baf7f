"""Finding the member that a row names."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

from bayeshull.errors import InputError, suggest
from bayeshull.io.tables.rows import Row, key_of
from bayeshull.io.tables.sheets import Numeric, Unreadable
from bayeshull.ship.geometry.twins import twins_in
from bayeshull.ship.hull import Hull, Station
from bayeshull.ship.section import PARTS, SIDES, MemberKey


def _words(**by_name: str) -> dict[str, str]:
    return {word: name for name, words in by_name.items() for word in words.split()}


SIDE_WORDS = _words(
    P="p port ps prt portside port_side",
    S="s stbd stb sb starboard starb starboard_side stbd_side",
    C="c cl c_l centre center centreline centerline centre_line center_line",
)
PART_WORDS = _words(
    plate="plate plating pl plt", web="web w", flange="flange fl flg face face_plate faceplate face_flat"
)
MEMBER_COLUMNS = _words(
    member="member member_name member_id structural_member item name element strake",
    part="part component member_part",
    side="side p_s ps port_stbd port_starboard",
)


@dataclass(frozen=True, eq=False)
class MemberNames:
    """The names of all the hull's members. Indices are into the hull's list, and are sought at one station."""

    hull: Hull

    @cached_property
    def _keys(self) -> dict[str, list[MemberKey]]:
        """By name in any letter case."""
        found: dict[str, list[MemberKey]] = {}
        for key in dict.fromkeys(member.key for member in self.hull.members):
            found.setdefault(key.member.casefold(), []).append(key)
        return found

    def knows(self, text: str) -> bool:
        return self.without_part(text).casefold() in self._keys

    def without_part(self, text: str) -> str:
        return self._split(text)[0]

    def _split(self, text: str) -> tuple[str, str | None]:
        """A name may have its part after it."""
        words = text.split(" ")
        for count in range(len(words), 0, -1):
            name, rest = " ".join(words[:count]), key_of(" ".join(words[count:]))
            if name.casefold() in self._keys and (not rest or rest in PART_WORDS):
                return name, PART_WORDS.get(rest)
        return text, None

    def station_having(self, text: str, position: str) -> Station:
        """Return the section by whose members the steel at a position between sections is named: the nearest."""
        name, stations = self.without_part(text).casefold(), self.hull.nearest_first(position)
        having = (at for at in stations if any(key in at.section.member_index for key in self._keys.get(name, ())))
        return next(having, stations[0])

    def indices(
        self, station: Station, text: str, part: str | None, side: str, is_form_side: bool = False
    ) -> list[int]:
        """Return the members that a name may mean, a web first.

        A form's P and S serve a centreline member too, and a member whose mirror image has another name.
        """
        index, first = station.section.member_index, station.members.start
        if isinstance(text, Unreadable):
            raise InputError(f"the member is {text.problem}")
        if isinstance(text, Numeric):
            self._check_number(text)
        if (exact := index.get(MemberKey(text, part or "", side))) is not None:
            return [first + exact]
        name, own_part = self._split(text)
        if part and own_part and part != own_part:
            raise InputError(f"'{text}' is given the part {part}. Correct one of the two.")
        part, keys = part or own_part, [key for key in self._keys.get(name.casefold(), []) if key in index]
        keys = [key for key in keys if key.member == name] or keys
        place = f" at {station.name}" if self.hull.has_several else ""
        if len({key.member for key in keys}) != 1:
            names = (key.member for key in index if part in (None, key.part))
            raise InputError(f"unknown member '{text}'{place}. {suggest(text, names)}")
        sides = (side, "C") if is_form_side else (side,)
        if is_form_side and not any(key.side in sides for key in keys):
            keys = [twins_in(station.section).get(key, key) for key in keys]
        if found := [key for key in keys if part in (None, key.part) and key.side in sides]:
            return sorted(first + index[key] for key in found)
        raise InputError(
            f"the section{place} has no '{name} {part or ''} {side}'. Use one of: {', '.join(map(str, keys))}."
        )

    def only(self, text: str, indices: list[int]) -> int:
        if len(indices) > 1:
            keys = ", ".join(str(self.hull.members[index].key) for index in indices)
            raise InputError(f"'{text}' has several parts. Use one of: {keys}.")
        return indices[0]

    def are_twins(self, one: str, other: str) -> bool:
        """Whether two names are those of a member and its mirror image."""
        keys, other_keys = (self._keys.get(self.without_part(text).casefold(), []) for text in (one, other))
        return any(twins_in(at.section).get(key) in other_keys for at in self.hull.stations for key in keys)

    def parts_of(self, text: str) -> set[str]:
        return {key.part for key in self._keys.get(text.casefold(), [])}

    def spelt(self, text: str) -> str:
        """As the section spells it, if it has just one such name."""
        if isinstance(text, Numeric):
            self._check_number(text)
        names = {key.member for key in self._keys.get(text.casefold(), [])}
        return names.pop() if len(names) == 1 else text

    def of_row(self, row: Row, station: Station) -> int:
        """The part may be left out where there is only one."""
        part = row.choice("part", PARTS, PART_WORDS) if row.text("part", "") else None
        text = row.text("member")
        return self.only(text, self.indices(station, text, part, row.choice("side", SIDES, SIDE_WORDS)))

    def _check_number(self, text: Numeric) -> None:
        if alike := self._by_number.get(float(text), set()) - {str(text)}:
            raise InputError(
                f"the member is the number {text}, which may stand for '{min(alike)}'. Format the column as text, and "
                "type the names again."
            )

    @cached_property
    def _by_number(self) -> dict[float, set[str]]:
        found: dict[float, set[str]] = {}
        for name in (known for known in self._keys if known.replace(".", "", 1).isdecimal()):
            found.setdefault(float(name), set()).add(name)
        return found


@lru_cache(maxsize=4)
def names_of(hull: Hull) -> MemberNames:
    return MemberNames(hull)
