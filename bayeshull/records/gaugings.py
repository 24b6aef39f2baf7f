"""Reading a survey's thickness readings."""

import math
from pathlib import Path

import numpy as np

from bayeshull.errors import InputError, suggest
from bayeshull.records.tables import Row, read_rows
from bayeshull.ship.section import PARTS, SIDES, MemberKey, Section
from bayeshull.ship.survey import Readings, SurveyTerms

GAUGING_COLUMNS = ("member", "part", "side", "thickness_mm")
NOTHING_FOUND = "ok"


def read_gaugings(path: Path, section: Section, terms: SurveyTerms) -> Readings:
    def parse(row: Row) -> tuple[int, str, float, int]:
        position = row.text("position", default="")
        if position.lower() == terms.assessed_position.lower():
            position = ""
        return member_index(row, section), position, _thickness_mm(row), row.line

    rows = read_rows(path, parse, GAUGING_COLUMNS, optional=("position",))
    if not rows and not terms.reports_findings_only:
        raise InputError(f"{path}: there are no readings. Add them, or take the survey out of the ship file.")
    positions = sorted({position for _, position, _, _ in rows})
    if (
        terms.reports_findings_only
        and positions
        and "" not in positions
        and "assessed_position" not in terms.model_fields_set
    ):
        raise InputError(
            f"{path}: every finding is at another position ({', '.join(positions[:5])}), so the assessed section would "
            "count as free of findings. Name its position with assessed_position under [[survey]]."
        )
    return _readings(rows)


def no_readings() -> Readings:
    return _readings([])


def _readings(rows: list[tuple[int, str, float, int]]) -> Readings:
    members, positions, thicknesses_mm, lines = zip(*rows, strict=True) if rows else ((), (), (), ())
    return Readings(np.array(members, dtype=int), positions, np.array(thicknesses_mm), np.array(lines, dtype=int))


def member_index(row: Row, section: Section) -> int:
    key = MemberKey(row.text("member"), row.choice("part", PARTS), row.choice("side", SIDES))
    if key in section.member_index:
        return section.member_index[key]
    namesakes = [known for known in section.member_index if known.member == key.member]
    if not namesakes:
        names = (known.member for known in section.member_index if known.part == key.part)
        raise InputError(f"unknown member '{key.member}'. {suggest(key.member, names)}")
    raise InputError(f"the section has no '{key}'. Use one of: {', '.join(map(str, namesakes))}.")


def _thickness_mm(row: Row) -> float:
    if row.text("thickness_mm").lower() == NOTHING_FOUND:
        return math.nan
    thickness_mm = row.number("thickness_mm")
    if thickness_mm < 0:
        raise InputError(f"thickness_mm is {thickness_mm:g}. Give the thickness that is left, or '{NOTHING_FOUND}'.")
    return thickness_mm
