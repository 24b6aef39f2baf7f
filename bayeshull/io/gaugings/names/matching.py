"""Taking the firm's name for a member where it is certain, and remembering the names that are not.

A name is certain if the survey's `names` table gives it, if it is the section's own, or if it differs from just one
of the section's in its punctuation and leading zeros and has that member's original thickness.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from bayeshull.errors import InputError, suggest
from bayeshull.io.gaugings.headings import subject_of
from bayeshull.io.gaugings.names.descriptions import Candidate, candidates_in, tokens_of
from bayeshull.io.gaugings.names.tanks import A_SPACE, spaces_meant
from bayeshull.io.tables.member_names import PART_WORDS, MemberNames
from bayeshull.io.tables.rows import Row, key_of, read_rows
from bayeshull.ship.geometry.spaces import Division
from bayeshull.ship.hull import Station

NOT_IN_THE_SECTION = "-"
TABLE_COLUMNS = ("as_written", "member", "section", "original_mm", "why", "or_else")
_JOINT = " | "

type NamesTable = dict[tuple[str, str], tuple[str, str]]


class AsWritten(NamedTuple):
    """A row's words for its member, the description before the item, and its original thicknesses."""

    texts: tuple[str, ...]
    originals_mm: tuple[float, ...] = ()
    is_strake: bool = False

    @property
    def key(self) -> str:
        """As a `names` table has it. A web and its flange share one."""
        return _JOINT.join(dict.fromkeys(split_part(text)[0] for text in self.texts))


def split_part(text: str) -> tuple[str, str]:
    """Return a description without an ending of web or flange, and that part."""
    words = text.split(" ")
    for count in (2, 1):
        part = PART_WORDS.get(key_of(" ".join(words[-count:])), "")
        if len(words) > count and part in ("web", "flange") and len(words[-1]) > 1:
            return " ".join(words[:-count]).rstrip(" ,-:("), part
    return text, ""


def read_names(path: Path, names: MemberNames, division: Division | None) -> NamesTable:
    """Return a survey's `names` by (spelling, section): the words as they stand, and the member or space meant."""
    table: NamesTable = {}

    def parse(row: Row) -> bool:
        written, meant, section = row.text("as_written"), row.text("member", ""), row.text("section", "")
        if not meant:
            raise row.refusal(
                "member",
                f"'{written}' has no member yet. Give one, or '{NOT_IN_THE_SECTION}' for steel that is in no section.",
            )
        if meant != NOT_IN_THE_SECTION and not names.knows(meant) and division and not _is_a_space(meant, division):
            known = (member.key.member for member in names.hull.members)
            raise row.refusal("member", f"unknown member '{meant}'. {suggest(meant, known)}")
        key = _spelling(written), names.hull.named(section).name if section else ""
        if (first := table.setdefault(key, (written, meant))[1]) != meant and not names.are_twins(first, meant):
            raise row.refusal("as_written", f"'{written}' is given two members. Keep one, or give each its section.")
        return True

    read_rows(path, parse, TABLE_COLUMNS[:1], TABLE_COLUMNS[1:])
    return table


@dataclass(eq=False)
class NameMatcher:
    """For one survey. `taken` and `unmatched` grow as its rows are read, and `unknown_tanks` with its forms' headings.

    `taken` has the members that the rows name, by station and then with the words that stood beside each.
    """

    names: MemberNames
    division: Division | None = None
    table: NamesTable = field(default_factory=dict)
    taken: dict[str, dict[str, set[str]]] = field(default_factory=dict)
    respelt: dict[str, str] = field(default_factory=dict)
    unmatched: dict[tuple[str, str], tuple[AsWritten, Station]] = field(default_factory=dict)
    unknown_tanks: dict[str, None] = field(default_factory=dict)

    def name_for(self, written: AsWritten, station: Station | None, position: str = "") -> str:
        """Return the name to look up, or "" to go by the row's own words. No station means steel between sections."""
        stations = [station] if station else self.names.hull.nearest_first(position)
        if listed := self._listed(written, stations[0]):
            name = listed
        elif known := [text for text in written.texts if self.names.knows(text)]:
            self._take(stations[0], known[-1], written)
            return ""
        elif not (name := self._respelling(written, stations)):
            self._keep_unmatched(written, stations[0])
            return ""
        self._take(stations[0], name, written)
        return name

    def strake_for(self, title: str, sheet_name: str, items: list[str], originals_mm: list[float]) -> str:
        """Return the plate that a TM1 is about, or "" if that is not certain.

        It is certain if all the clues that name a plate name the same one, and that plate has the thickness of some
        row. The clues are the title's words on another form, its letter, the items' letters and the sheet's name.
        """
        hull = self.names.hull
        if listed := self._listed(AsWritten((title,)), hull.midship):
            return listed
        if self.names.knows(title):
            return title
        clues = {
            name for by_name in self.taken.values() for name, words in by_name.items() if _spelling(title) in words
        }
        clues |= {*re.findall(r"\bstrake\W+(\w{1,3})\W*$", title, re.IGNORECASE)}
        clues |= {*re.findall(r"^\W*(\w{1,3})\W+strake\b", title, re.IGNORECASE), sheet_name}
        if len(stems := {re.sub(r"\W*\d+$", "", item) for item in items if item[-1:].isdigit()}) == 1:
            clues |= stems
        spellings = set(map(tokens_of, clues))
        plates = [one for at in hull.stations for one in candidates_in(at.section).values() if one.is_plate]
        named = [plate for plate in plates if tokens_of(plate.name) in spellings]
        fits = any(plate.has_thickness((mm,)) for plate in named for mm in originals_mm)
        if len({plate.name for plate in named}) == 1 and fits and named[0].lies_as_described(subject_of(title)):
            self.respelt[title] = named[0].name
            return named[0].name
        usual_mm = [max(originals_mm, key=originals_mm.count)] if originals_mm else []
        self._keep_unmatched(AsWritten((title,), tuple(usual_mm), is_strake=True), hull.midship)
        return ""

    def space_for(self, heading: str, frames: list[float], side: str) -> int | None:
        """Return the space on one side that a form's heading names, if it is certain. `frames` are those it spans."""
        if self.division is None or not heading:
            return None
        _, meant = self.table.get((_spelling(heading), ""), ("", ""))
        if meant:
            spaces = self.division.named(meant) if _is_a_space(meant, self.division) else []
        elif not (spaces := spaces_meant(heading, frames, self.division)) and A_SPACE.search(heading):
            self.unknown_tanks[heading] = None
        on_this_side = [at for at in spaces if self.division.spaces[at].side in (side, "C")] or spaces
        return on_this_side[0] if len(on_this_side) == 1 else None

    def misplaced(self, name: str, description: str, station: Station) -> bool:
        """Whether a row is described as lying where the member of its name does not, as the deck for the bottom."""
        spelt = self.names.spelt(self.names.without_part(name))
        named = [one for one in candidates_in(station.section).values() if one.name == spelt]
        return bool(named) and not any(one.lies_as_described(subject_of(description)) for one in named)

    def _listed(self, written: AsWritten, station: Station) -> str:
        if not self.table:
            return ""
        part = next(filter(None, (split_part(text)[1] for text in written.texts)), "")
        whole = (_JOINT.join(written.texts), " ".join(written.texts), written.key)
        for text in (*whole, *(form for one in reversed(written.texts) for form in (one, split_part(one)[0]))):
            for section in (station.name, ""):
                _, meant = self.table.get((_spelling(text), section), ("", ""))
                if meant == NOT_IN_THE_SECTION or self.names.knows(meant):
                    return self._with_part(meant, part)
        return ""

    def _respelling(self, written: AsWritten, stations: list[Station]) -> str:
        for text in reversed(written.texts):
            bare, part = split_part(text)
            alike = [one for at in stations for one in self._by_tokens[at.name].get(tokens_of(bare), ())]
            is_certain = len({one.name for one in alike}) == 1 and any(
                one.has_thickness(written.originals_mm) and one.lies_as_described(subject_of(written.texts[0]))
                for one in alike
            )
            if is_certain and written.originals_mm:
                self.respelt[bare] = alike[0].name
                return self._with_part(alike[0].name, part)
        return ""

    def _with_part(self, name: str, part: str) -> str:
        return f"{name} {part}" if part in self.names.parts_of(name) else name

    @cached_property
    def _by_tokens(self) -> dict[str, dict[tuple[str, ...], list[Candidate]]]:
        found: dict[str, dict[tuple[str, ...], list[Candidate]]] = {name: {} for name in self.names.hull.names}
        for station in self.names.hull.stations:
            for candidate in candidates_in(station.section).values():
                found[station.name].setdefault(tokens_of(candidate.name), []).append(candidate)
        return found

    def _take(self, station: Station, name: str, written: AsWritten) -> None:
        beside = self.taken.setdefault(station.name, {}).setdefault(self.names.without_part(name).casefold(), set())
        beside.update(map(_spelling, written.texts))

    def _keep_unmatched(self, written: AsWritten, station: Station) -> None:
        earlier, _ = self.unmatched.get((written.key, station.name), (written, station))
        originals_mm = tuple(dict.fromkeys((*earlier.originals_mm, *written.originals_mm)))
        self.unmatched[written.key, station.name] = earlier._replace(originals_mm=originals_mm), station


def _spelling(text: str) -> str:
    return " ".join(text.casefold().replace("|", " | ").split())


def _is_a_space(text: str, division: Division) -> bool:
    try:
        return bool(division.named(text))
    except InputError:
        return False
