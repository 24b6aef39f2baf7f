"""What a description such as "Bottom long. No. 3 web" says of a member, and how well a member answers to it."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

from bayeshull.ship.section import MemberKey, Section

_SPELT_OUT = {
    "longitudinal": "long longl longs longitudinals stiffener stiff stiffeners stfr lg",
    "plate": "plating pl plt plates strake strakes",
    "bottom": "btm bot bott",
    "deck": "dk",
    "bulkhead": "bhd lbhd",
    "topside": "tst",
    "girder": "gdr gir",
    "centre": "center cl",
    "sheer": "shear sheerstrake",
    "sloping": "slope slopping slant",
}
_WORD_OF = {short: word for word, shorts in _SPELT_OUT.items() for short in shorts.split()}
_FILLERS = {"no", "nr", "number", "st", "nd", "rd", "th", "of", "the", "web", "flange", "face"}
_NEAR_SHARE, _OUTBOARD_SHARE = 0.1, 0.7
# Shares of the depth, between which steel so described can lie. The first word that a description has decides.
_HEIGHTS = {
    "inner": (0.01, 1.0),
    "deck": (0.3, 2.0),
    "sheer": (0.6, 2.0),
    "coaming": (0.6, 2.0),
    "topside": (0.5, 2.0),
    "keel": (-1.0, 0.1),
    "bottom": (-1.0, 0.35),
    "bilge": (-1.0, 0.35),
    "hopper": (-1.0, 0.6),
}


def tokens_of(text: str) -> tuple[str, ...]:
    """Return a name's runs of letters and of digits, so that "B.L. 03" and "bl3" are one, and "D1.3" is not "D13"."""
    letters_joined = re.sub(r"(?<=[^\W\d_])[\W_]+(?=[^\W\d_])", "", text.casefold())
    return tuple(str(int(run)) if run.isdecimal() else run for run in re.findall(r"[^\W\d_]+|\d+", letters_joined))


def words_of(text: str) -> list[str]:
    words = re.findall(r"[^\W\d_]+", text.casefold().replace("tank top", "inner bottom"))
    return [_WORD_OF.get(word, word) for word in words if word not in _FILLERS]


def numbers_in(text: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", text)]


@dataclass(frozen=True)
class Candidate:
    """A plate or a longitudinal of a section, on either side. `words` are those of its zone.

    Its height is a share of the depth, and its inner and outer edge are shares of the half breadth.
    """

    name: str
    is_plate: bool
    thicknesses_mm: tuple[float, ...]
    height_share: float
    breadth_shares: tuple[float, float]
    words: frozenset[str]

    def has_thickness(self, originals_mm: tuple[float, ...]) -> bool:
        return all(any(abs(mm - built_mm) < 0.051 for built_mm in self.thicknesses_mm) for mm in originals_mm)

    def lies_as_described(self, description: str) -> bool:
        """Words such as "in way of the deck" and "below the sheer strake" are left out by the caller."""
        words = words_of(description)
        least, most = next((span for word, span in _HEIGHTS.items() if word in words), (-1.0, 2.0))
        inner, outer = self.breadth_shares
        is_astray = (
            ("keel" in words and "bilge" not in words and "duct" not in words and inner > _NEAR_SHARE)
            or (bool({"bilge", "sheer"} & {*words}) and outer < _OUTBOARD_SHARE)
            or ("stringer" in words and self.is_plate and self.height_share > 1 - _NEAR_SHARE and outer < 0.97)
            or ({"inner", "bottom"} <= {*words} and self.height_share > _HEIGHTS["bottom"][1])
        )
        return least <= self.height_share <= most and not is_astray

    def is_of_the_kind(self, description: str) -> bool:
        words = set(words_of(description))
        if "longitudinal" in words and not words & {"bulkhead", "girder", "plate"}:
            return not self.is_plate
        return self.is_plate or "longitudinal" in words or "plate" not in words or "face" in description.casefold()


@lru_cache(maxsize=32)
def candidates_in(section: Section) -> dict[tuple[str, bool], Candidate]:
    """Return a section's plates and longitudinals, by name and whether they are plates."""
    bottom_m = section.height_range_m[0]
    depth_m = max(section.deck_at_side_m - bottom_m, 1e-9)
    height_m: dict[MemberKey, float] = {}
    out_m: dict[MemberKey, list[float]] = defaultdict(list)
    for strake in section.strakes:
        out_m[strake.key] += [abs(y_m) for y_m, _ in strake.ends_m] + [0.0] * (strake.y1_m * strake.y2_m < 0)
        for bar, part in product(strake.all_longitudinals, ("web", "flange")):
            height_m[bar.key(part)], out_m[bar.key(part)] = bar.toe_m[1], [abs(bar.toe_m[0])]
        height_m[strake.key] = strake.point_m(0.5)[1]
    found: dict[tuple[str, bool], Candidate] = {}
    for member in section.members:
        key = member.key.member, member.key.part == "plate"
        thicknesses_mm = (*(found[key].thicknesses_mm if key in found else ()), member.as_built_mm)
        words = frozenset(words_of(member.zone))
        inner, outer = (2 * edge(out_m[member.key]) / max(section.breadth_m, 1e-9) for edge in (min, max))
        found[key] = Candidate(*key, thicknesses_mm, (height_m[member.key] - bottom_m) / depth_m, (inner, outer), words)
    return found
