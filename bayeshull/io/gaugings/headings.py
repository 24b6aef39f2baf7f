"""What the words above and among a table's readings say: the section, the survey, and the kind of member."""

import re
from collections.abc import Iterable

from bayeshull.io.gaugings.cells import HOLED, RENEWED, findings_in
from bayeshull.io.gaugings.columns import FRAME, latest_year
from bayeshull.io.gaugings.form_headers import with_frame_numbers
from bayeshull.io.sources import flag_mistake, note
from bayeshull.io.tables.sheets import Line, Sheet, filled_cells

_LABELLED_SECTION = re.compile(
    r"\b(section|belt) ((no\b\.? ?|number )?\d+|[IVX]+|[A-Z]-[A-Z])\b|"
    r"\b(first|second|third|\d(st|nd|rd|th)|forward|fwd|aft) (transverse )?(section|belt)\b",
    re.IGNORECASE,
)
_OPENS_A_SECTION = re.compile(r"\W*((\S+ ){0,2}(section|belt|ts ?\d)|(at )?(frames?|frs?)(?![a-z])|#|f\d)", re.I)
_HEADS_PITS = re.compile(
    r"(pits|pitting|grooving|edge corrosion|local(i[sz]ed)? \w+)( (readings|measurements|depths?))?( ?\(.*\))?:?", re.I
)
_NOTE = re.compile(r"\W*(notes?|remarks?|n\.?b)\b", re.IGNORECASE)
_OTHER_TIME = re.compile(
    r"\W*((before|after) (renewal|repair)|(\w+ ){0,2}(survey|gaugings?|readings)( of| in| no\b\.?)?\W*\d|"
    r"(previous|last|earlier) (\w+ )?(survey|gaugings?|readings)|(19|20)\d\d\b)",
    re.IGNORECASE,
)
_SURVEY_NUMBER = re.compile(r"\b(?:special survey|renewal survey|ss) ?(?:no\b\.?|#)? ?(\d)\b", re.IGNORECASE)
_NO_SURVEY_DATE = re.compile(
    r"(buil\w*|deliver\w*|launch\w*|laid|calibrat\w*|\bno\b|number|\bref\w*|imo|s/n)( in| on| date)?\W*\S*", re.I
)
_SPAN = re.compile(r"\D*(\d+)(?:\s*(?:-|–|~|/|to)\s*(?:fr\w*\.?\s*)?(\d+))?", re.IGNORECASE)
_FORM_NUMBER = re.compile(r"\bTM[ -]?(\d)(?!\d)", re.IGNORECASE)
_GIRDER_TITLE = re.compile(r"(shell|deck|bottom) plating|longitudinal (members|bulkhead)", re.IGNORECASE)
_OTHER_TITLE = re.compile(
    r"transverse structural members|miscellaneous structural|transverse (bulkheads?|frames)|\b[WO]\.?T\b.* bulkhead",
    re.IGNORECASE,
)
_TRANSVERSE_MEMBER = re.compile(
    r"\b(web frames?|floors?|brackets?|hatch covers?|trans(\.|verse) (bhd|bulkhead|web))", re.I
)
_WHEREABOUTS = re.compile(r"\b(iwo|i\.w\.o|in way of|between|at|clear of|near|adjacent|under|below|above)\b|\(", re.I)


def section_in(cells: list[str]) -> str:
    """Return the cell that names a transverse section, if any does."""
    for cell in with_frame_numbers(cells):
        if frames_in(cell) or _LABELLED_SECTION.search(cell):
            return cell
    return ""


def section_heading(cells: list[str]) -> str:
    """As `section_in`, among the readings, where a note that merely mentions a frame must not move those below it."""
    label = section_in(cells)
    return label if _OPENS_A_SECTION.match(label) and not findings_in(label) else ""


def heads_pits(cells: list[str]) -> bool:
    return bool(_HEADS_PITS.fullmatch(" ".join(filter(None, cells))))


def frames_in(text: str) -> list[str]:
    return [found[1] for found in FRAME.finditer(text) if found[1]]


def frame_span(text: str) -> list[float]:
    """Return the numbers in "Fr. 150", "Fr. 150-180" or "Frames 150 to 180"."""
    span = _SPAN.match(text[found.start() :]) if (found := FRAME.search(text)) else None
    return [float(number) for number in span.groups() if number] if span else []


def is_of_the_girder(titles: Iterable[str], otherwise: bool = True) -> bool:
    """Whether these are the titles of TM1 to TM3, and not of TM4 to TM7. A form's number outranks its words."""
    titles = list(titles)
    if numbers := [found[1] for title in titles if (found := _FORM_NUMBER.search(title))]:
        return numbers[-1] not in "4567"
    subjects = [subject_of(title) for title in titles]
    if any(_OTHER_TITLE.search(subject) and not _GIRDER_TITLE.search(subject) for subject in subjects):
        return False
    return otherwise or any(map(_GIRDER_TITLE.search, subjects))


def form_number(titles: Iterable[str]) -> str:
    """Return the last form that the titles name, such as "TM4", or ""."""
    return next((f"TM{found[1]}" for title in reversed(list(titles)) if (found := _FORM_NUMBER.search(title))), "")


def is_transverse_member(description: str) -> bool:
    return bool(_TRANSVERSE_MEMBER.search(subject_of(description)))


def subject_of(description: str) -> str:
    """ "Bottom plating between floors" is plating."""
    return _WHEREABOUTS.split(description)[0]


def survey_year(titles: list[Line]) -> int | None:
    """The latest year in the titles that is neither the ship's nor part of a report's number."""
    return latest_year(_NO_SURVEY_DATE.sub("", " ".join(filter(None, cells))) for _, cells in titles)


def survey_numbers(titles: list[Line]) -> set[str]:
    return {found[1] for _, text in filled_cells(titles) if (found := _SURVEY_NUMBER.search(text))}


def name_rows_among_readings(sheet: Sheet, rows: list[Line]) -> None:
    """Doubt the rows of words among the readings that may change their meaning, and quote any that name a place."""
    plain = []
    for place, text in filled_cells(rows):
        quoted = f"{sheet.label}: {sheet.quoted([(place, text)])}"
        if kinds := sorted(findings_in(text) & {HOLED, RENEWED}) if " " in text else []:
            flag_mistake(
                f"{quoted} reports steel {kinds[0]}, and is not in β. Put it in the remarks of its member's row."
            )
        elif _OTHER_TIME.match(text):
            flag_mistake(f"{quoted} may head readings of another date, which are pooled with those above. Part them.")
        elif len(frames := frames_in(text)) == 1 and frames[0].isdigit() and not _NOTE.match(text):
            flag_mistake(
                f"{quoted} names a frame, but the rows below it stay where they were. To move them, head them 'Frame "
                f"{frames[0]}' on a form, or give a column 'position'. Or begin it with 'Note'."
            )
        elif section_in([text]):
            plain.append((place, text))
    if plain:
        note(f"{sheet.label}: these words among the readings change nothing: {sheet.quoted(plain)}.")
