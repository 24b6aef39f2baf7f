"""What a gauger writes in place of a plain number: two readings, a mark, a finding, or a profile for a thickness."""

import re
from typing import NamedTuple

NOTHING_FOUND = "ok"
HOLED, RENEWED, LOCAL = "holed", "renewed", "local"
_NOT_GAUGED = re.compile(r"|[-–—]+|n[/.]?[agm]\.?|not (gauged|measured|taken|accessible)|no access|inaccessible", re.I)
_FINDINGS = {
    HOLED: re.compile(
        r"\b(holed|holes|perforat\w+|(wasted|corroded|rusted) (through|away|out))\b|^(hole|through)$", re.I
    ),
    RENEWED: re.compile(r"\b(renewed|replaced|cropped|inserted|new (plate|steel))\b|^\(?(r|ren\.?|new)\)?$", re.I),
    LOCAL: re.compile(r"\b(pits?|pitted|pitting|groov\w+|edge corrosion|local(i[sz]ed)?)\b", re.I),
}
_NOT_YET = re.compile(r"\b(to be|not|no|should|must|will|shall)\b", re.I)
_MARKED = re.compile(r"(.*\d)\s*(\*+|[†‡]|\(?R\)?)")
# What loggers and spreadsheets write for a missing value.
MISSING_CODE = re.compile(r"[-−]?(9{3,}([.,][09]*)?|3276[78])|65535|nan", re.I)


class Written(NamedTuple):
    """The texts of a cell's numbers, and any mark after them."""

    numbers: list[str]
    mark: str


def is_not_gauged(text: str) -> bool:
    return bool(_NOT_GAUGED.fullmatch(text))


def finding_in(text: str) -> str | None:
    """Return HOLED, RENEWED or LOCAL if the words report one, and not merely advise or deny it."""
    kinds = (kind for kind, words in _FINDINGS.items() if words.search(text))
    return None if _NOT_YET.search(text) else next(kinds, None)


def written_in(text: str, unit: str) -> Written:
    """A stroke parts two readings, but not in inches, where it may be a fraction's."""
    bare, mark = marked.groups() if (marked := _MARKED.fullmatch(text)) else (text, "")
    numbers = [part.strip() for part in bare.split("/")] if "/" in bare and unit != "in" else [bare]
    return Written(numbers, mark)


def thicknesses_in(original: str, unit: str) -> list[list[str]]:
    """Return the sizes of each part of "11/16", "320x12" or "T 300x11+100x16". A part's least is its thickness."""
    if not re.search(r"\d\s*[x×X*/+]\s*\d", original) or unit == "in":
        return [[original]]
    sizes = re.sub(r"^[A-Za-z. ]+", "", original)
    return [[size.strip() for size in re.split("[x×X*]", part)] for part in re.split("[/+]", sizes)]
