"""Finding the space that the heading of a form of transverse members names."""

import re

from bayeshull.io.tables.member_names import SIDE_WORDS
from bayeshull.ship.geometry.spaces import Division, Space
from bayeshull.ship.positions import frame_number

A_SPACE = re.compile(
    r"\b(tanks?|tk|hold|(t\W?s|[wd]\W?b|c\W?o)\W?t|void|cofferdam|peak|locker|room|space|store|tunnel)\b", re.IGNORECASE
)
_SPELT_OUT = {
    r"\b(t\W?s\W?t|top\W?side|upper wing)\b": " topside ",
    r"\bd\W?b(\W?t)?\b": " double bottom ",
    r"\b(w\W?b(\W?t)?|water ballast)\b": " ballast ",
    r"\b(c\W?o\W?t|cargo oil)\b": " cargo ",
    r"\b(cargo hold|c\W?h)\b": " hold ",
}
_FILLERS = {"no", "nr", "number", "tank", "tanks", "tk", "and", "the"}


def tank_words(text: str) -> frozenset[str]:
    """Return the words and numbers that tell a tank from the others, without its side."""
    text = text.casefold()
    for short, in_full in _SPELT_OUT.items():
        text = re.sub(short, in_full, text)
    words = (str(int(word)) if word.isdecimal() else word for word in re.findall(r"[^\W\d_]+|\d+", text))
    return frozenset(word for word in words if word not in _FILLERS and SIDE_WORDS.get(word) not in ("P", "S"))


def side_in(heading: str) -> str:
    """Return P or S if the heading names that side alone."""
    without_initials = re.sub(r"(?:\b[a-z]\.){2,}|['’]s\b", " ", heading.casefold())
    sides = {SIDE_WORDS.get(word) for word in re.findall(r"[a-z]+", without_initials)}
    return min(named) if len(named := {side for side in ("P", "S") if side in sides}) == 1 else ""


def spaces_meant(heading: str, frames: list[float], division: Division) -> list[int]:
    """Return the spaces that a heading surely names: one tank, on both sides unless the heading names one.

    A space that the program named has no number, so its section's frame must lie within `frames`.
    """
    words, side = tank_words(heading), side_in(heading)

    def is_meant(space: Space) -> bool:
        own = tank_words(space.name)
        if space.is_stated:
            unsaid = (
                {"ballast"} if space.kind == "ballast" and not all(map(str.isdecimal, own - {"ballast"})) else set()
            )
            return words - unsaid == own - unsaid
        frame = frame_number(space.section)
        is_there = frame is not None and bool(frames) and min(frames) <= frame <= max(frames)
        return is_there and {word for word in words if word.isalpha()} - {"ballast"} == own

    found = [
        at for at, space in enumerate(division.spaces) if is_meant(space) and space.side in (side or space.side, "C")
    ]
    sides = [division.spaces[at].side for at in found]
    return found if len(set(sides)) == len(sides) else []
