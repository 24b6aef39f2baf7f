"""Where along its strake each plate of a TM1 lies."""

import re

from bayeshull.io.gaugings.form_headers import FormHeader
from bayeshull.io.gaugings.headings import frame_span
from bayeshull.io.tables.rows import CellError
from bayeshull.io.tables.sheets import Line, Unreadable, cell_at
from bayeshull.ship.hull import Hull
from bayeshull.ship.positions import frame_number, same_position

ORDINAL = re.compile(r"(\d+)\s*(?:st|nd|rd|th)?\.?\s*(forward|fwd|f|aft|a)?\.?", re.IGNORECASE)
_OTHER_WAY = {"F": "A", "A": "F"}


def plate_positions(header: FormHeader, body: list[Line]) -> dict[int, str]:
    """Return by line "2F", "amidships", "3A" or the frames. The form says "forward" and "aft" once each, at most."""
    labels = {line: cell_at(cells, header.plate_column) for line, cells in body}
    labels = {line: label for line, label in labels.items() if not isinstance(label, Unreadable)}
    middle = next((line for line, label in labels.items() if same_position(label, "amidships")), None)
    said = (ORDINAL.fullmatch(label) for line, label in labels.items() if middle and line > middle)
    positions, way = {}, next((_OTHER_WAY[found[2][0].upper()] for found in said if found and found[2]), "")
    for line, label in labels.items():
        if same_position(label, "amidships"):
            way, positions[line] = _OTHER_WAY.get(way, ""), "amidships"
        elif found := ORDINAL.fullmatch(label):
            way = found[2][0].upper() if found[2] else way
            # A number that comes again has passed amidships without saying so.
            if way and (found[2] or f"{int(found[1])}{way}" not in positions.values()):
                positions[line] = f"{int(found[1])}{way}"
        elif frame_span(label):
            positions[line] = str(label)
    return positions


def plate_position(positions: dict[int, str], header: FormHeader, row: Line, hull: Hull) -> str:
    """A plate that is given by its frames is in the section whose frame lies inside them."""
    if row[0] not in positions:
        raise CellError(
            f"the plate position '{cell_at(row[1], header.plate_column)}' is not clear. Write '2nd forward', "
            "'Amidships', '3rd aft' or 'Fr. 60-70'.",
            header.plate_column or 0,
        )
    span = frame_span(positions[row[0]]) or [0.0]
    cut = [name for name in hull.names if (frame := frame_number(name)) is not None and min(span) < frame < max(span)]
    return cut[0] if len(cut) == 1 else positions[row[0]]
