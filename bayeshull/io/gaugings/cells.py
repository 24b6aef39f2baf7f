"""What a gauger writes in place of a plain number: two readings, a mark, a finding, or a profile for a thickness."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from bayeshull.io.tables.member_names import SIDE_WORDS
from bayeshull.io.tables.rows import key_of

NOTHING_FOUND = "ok"
HOLED, RENEWED, LOCAL = "holed", "renewed", "local"
_NOT_GAUGED = re.compile(r"|[-–—]+|n[/.]?[agm]\.?|not (gauged|measured|taken|accessible)|no access|inaccessible", re.I)
_FINDINGS = {
    HOLED: re.compile(r"\b(holed|holes?|perforat\w+|(wasted|corroded|rusted) (through|away|out))\b|^through$", re.I),
    RENEWED: re.compile(r"\b(renewed|replaced|cropped|inserted|new (plate|steel))\b|^\(?(r|ren\.?|new)\)?$", re.I),
    LOCAL: re.compile(r"\b(pits?|pitted|pitting|groov\w+|edge corrosion|local(i[sz]ed)?(?! (stiff|long)))\b", re.I),
}
# Words before a finding's own that advise or deny it, or make it no finding about the steel.
_UNSAID_BY = re.compile(
    r"\b(to be|not|no(?!\.? ?\d)|should|must|will|shall|without|coat\w*|paint|anodes?)\W+(\w+\W+){0,3}$|"
    r"\b(drain\w*|lightening|man|air|access|bolt|rat|limber|scallop)\W*$|= ?$",
    re.IGNORECASE,
)
_CLAUSES = re.compile(r"(?<!\d),|,(?!\d)|;|\s[-–]\s|(?<=[a-z]{4})\.\s")
_A_PIT = re.compile(r"\b(pit|groove|edge corrosion|local(i[sz]ed)? (wastage|corrosion))\b|^(pit|groov)|^local$", re.I)
_NOT_OF_THE_STEEL = re.compile(r"coat|paint|anode|operator|initials|surveyor|\bby\b", re.IGNORECASE)
_MARKED = re.compile(r"(.*\d)\s*(\*+|[†‡]|\(?R\)?)")
_FINDING_AFTER_A_READING = re.compile(r"(\d[\d.,/ ]*?(?:mm)?)[\s*,;]*\(?\s*([a-z][^()]*?)\s*\)?", re.IGNORECASE)
# What loggers and spreadsheets write for a missing value.
MISSING_CODE = re.compile(r"[-−]?(9{3,}([.,][09]*)?|3276[78])|65535|nan", re.I)


class Written(NamedTuple):
    """The texts of a cell's numbers, and any mark after them: in words, if the sheet's legend has it."""

    numbers: list[str]
    mark: str


def is_not_gauged(text: str) -> bool:
    return bool(_NOT_GAUGED.fullmatch(text))


def clauses_of(text: str) -> list[str]:
    return [clause.strip() for clause in _CLAUSES.split(text)]


def sides_in(clause: str) -> set[str]:
    """Return those of P and S that a clause names."""
    words = key_of(re.sub(r"['’]s\b", "", clause)).split("_")
    return {side for side in ("P", "S") if side in map(SIDE_WORDS.get, words)}


def findings_in(text: str) -> set[str]:
    """Return those of HOLED, RENEWED and LOCAL that the words report, and do not merely advise or deny."""
    return {
        kind
        for clause in clauses_of(text)
        for kind, words in _FINDINGS.items()
        if any(not _UNSAID_BY.search(clause[: found.start()]) for found in words.finditer(clause))
    }


def describes_a_pit(text: str) -> bool:
    """Whether the readings so described are those of a pit or groove, and not of a member that has some."""
    return LOCAL in findings_in(text) and bool(_A_PIT.search(text))


def remarks_on_steel(heading: str) -> bool:
    """Whether "R" or "New" under this heading may mean new steel."""
    return not _NOT_OF_THE_STEEL.search(heading)


def written_in(text: str, unit: str, legend: Mapping[str, str]) -> Written:
    """A stroke parts two readings, but not in inches, where it may be a fraction's."""
    bare, mark = text, ""
    if signs := [sign for sign in legend if re.fullmatch(rf".*\d\s*\(?{re.escape(sign)}\)?", text)]:
        bare, mark = text.rpartition(signs[0])[0].rstrip(" ("), legend[signs[0]]
    elif (worded := _FINDING_AFTER_A_READING.fullmatch(text)) and findings_in(worded[2]):
        bare, mark = worded[1].strip(), worded[2]
    elif marked := _MARKED.fullmatch(text):
        bare, mark = marked.groups()
    numbers = [part.strip() for part in bare.split("/")] if "/" in bare and unit != "in" else [bare]
    return Written(numbers, mark)


def thicknesses_in(original: str, unit: str) -> list[list[str]]:
    """Return the sizes of each part of "11/16", "320x12" or "T 300x11+100x16". A part's least is its thickness."""
    if not re.search(r"\d\s*[x×X*/+]\s*\d", original) or unit == "in":
        return [[original]]
    sizes = re.sub(r"^[A-Za-z. ]+", "", original)
    parts = [[size.strip() for size in re.split("[x×X*]", part)] for part in re.split("[/+]", sizes)]
    # Depth, breadth, and the web's and the flange's thicknesses.
    return [parts[0][::2], parts[0][1::2]] if list(map(len, parts)) == [4] else parts
