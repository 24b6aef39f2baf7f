"""Reading a survey's table of coating grades."""

from pathlib import Path

from bayeshull.errors import InputError
from bayeshull.io.gaugings.columns import SECTION_COLUMNS, latest_year
from bayeshull.io.sources import flag_mistake
from bayeshull.io.tables.member_names import SIDE_WORDS
from bayeshull.io.tables.rows import Row, read_rows
from bayeshull.ship.geometry.spaces import LEVELS, Division
from bayeshull.ship.hull import Hull
from bayeshull.ship.records.coating import CONDITIONS, CoatingGrade
from bayeshull.ship.section import SIDES

_OTHER_COLUMN_NAMES = {
    **dict.fromkeys(("tank", "compartment", "space_name", "tank_name"), "space"),
    **dict.fromkeys(("p_s", "ps", "port_stbd", "port_starboard"), "side"),
    **dict.fromkeys(("grade", "coating", "coating_condition"), "condition"),
    "level": "part",
}
_CONDITION_WORDS = {"g": "good", "f": "fair", "p": "poor"}
_LEVEL_WORDS = {"top": "upper", "mid": "middle", "bottom": "lower"}


def read_coating_grades(
    path: Path, hull: Hull, division: Division, sheet: str | None = None
) -> tuple[CoatingGrade, ...]:
    """Read a table `space, side, condition`, with an optional `part` and `section`.

    A space on two sides needs its side, and a name that the program gave in several sections needs its section.
    """
    first_lines: dict[tuple[int, int | None], int] = {}

    years: set[int] = set()

    def parse(row: Row) -> CoatingGrade:
        name = str(row.text("space"))
        years.add(latest_year([row.sheet.name]) or 0)
        side = row.choice("side", SIDES, SIDE_WORDS) if row.text("side", "") else None
        station = hull.named(row.text("section")) if row.text("section", "") else None
        spaces = division.named(name, side, [station.name] if station else [])
        if station and not division.is_facing[spaces, station.members].any():
            raise row.refusal("section", f"'{name}' is not at {station.name}. Correct the space or the section.")
        if len({division.spaces[space].section for space in spaces}) > 1:
            raise InputError(f"'{name}' is in several sections. Add a column 'section', and say which is meant.")
        if len(spaces) > 1:
            raise InputError(f"'{name}' is on both sides of the ship. Give each side a row, with P or S as its side.")
        level = LEVELS.index(row.choice("part", LEVELS, _LEVEL_WORDS)) if row.text("part", "") else None
        condition = CONDITIONS.index(row.choice("condition", CONDITIONS, _CONDITION_WORDS))
        if first_lines.setdefault((spaces[0], level), row.line) != row.line:
            raise InputError(
                f"'{division.labels[spaces[0]]}' is graded twice. Keep one row, or give each its part: upper, middle "
                "or lower."
            )
        return CoatingGrade(spaces[0], level, condition, row.line)

    optional, other_names = ["side", "part"], _OTHER_COLUMN_NAMES
    if hull.has_several:
        optional, other_names = [*optional, "section"], other_names | SECTION_COLUMNS
    grades = read_rows(path, parse, ("space", "condition"), optional, other_names, sheet, shares_workbook=True)
    if len(years - {0}) > 1:
        flag_mistake(
            f"{path}: its sheets are of different years, and are pooled as one survey's. Give each its own file."
        )
    if not grades:
        raise InputError(f"{path}: it grades no space. Add rows, or take `coating` out of the survey.")
    return tuple(grades)
