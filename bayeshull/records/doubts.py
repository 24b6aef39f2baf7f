"""Readings that can be read, but are unlikely to be right."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bayeshull.arrays import Floats
from bayeshull.errors import name_lines
from bayeshull.records.cells import MM_PER_INCH
from bayeshull.records.sources import note
from bayeshull.ship.section import Section
from bayeshull.ship.survey import Readings

# Gauge error and the mill's tolerance together stay under this.
_TOO_THICK_MM = 1.0
_USUAL_SHARES = (0.55, 1.1)
_SAME_MM = 0.051
_MOST_NAMED = 50


def reading_doubts(path: Path, readings: Readings, section: Section, built_mm: Floats) -> Iterator[str]:
    """`built_mm` is each member's thickness when its steel was new."""
    is_elsewhere, stated_mm = np.array(readings.position, dtype=bool), readings.original_mm
    assert stated_mm is not None
    own_mm, read_mm = built_mm[readings.member], readings.thickness_mm
    differs = np.minimum(*(np.abs(stated_mm - mm) for mm in (own_mm, section.as_built_mm[readings.member]))) > _SAME_MM
    new_mm = np.where(differs & is_elsewhere, stated_mm, own_mm)

    def is_usual(factor: float) -> np.ndarray:
        return (read_mm * factor / new_mm > _USUAL_SHARES[0]) & (read_mm * factor / new_mm < _USUAL_SHARES[1])

    if (differs & is_elsewhere).any():
        lines = name_lines(readings.line[differs & is_elsewhere], readings.sheets)
        note(
            f"{path}, {lines}: the original thickness is not the assessed section's, so the losses there are "
            "taken from it."
        )
    if len(read_mm) and is_usual(MM_PER_INCH).mean() > 0.5:
        yield f"{path}: the readings look like inches. Put (in) in the header of their columns."
        return
    slip = np.select([is_usual(factor) for factor in (10, 0.1, 0.01)], [10, 0.1, 0.01], 0)
    if (is_thin := (read_mm < new_mm / 2) & (slip == 0)).any():
        note(
            f"{path}, {name_lines(readings.line[is_thin], readings.sheets)}: under half the steel is left. Check that."
        )
    kinds = {
        "has an original thickness of {stated:g} mm here, but {new:g} in the section. Correct one of them": differs
        & ~is_elsewhere,
        "reads {read:g} mm, and was {new:g} when new. If the decimal point has slipped, write {meant:g}": slip > 0,
        "reads {read:g} mm, thicker than the {new:g} as built. Check the reading, or add a [[repair]]": (
            (read_mm > new_mm + _TOO_THICK_MM) & (slip == 0)
        ),
    }
    for text, chosen in kinds.items():
        rows = np.flatnonzero(chosen)
        # One original serves a whole row, but each reading has its own cell.
        cells = np.c_[readings.line[rows], np.where(text.startswith("has"), stated_mm[rows], read_mm[rows])]
        rows = rows[np.sort(np.unique(cells, axis=0, return_index=True)[1])]
        for row in rows[:_MOST_NAMED]:
            values = {
                "stated": stated_mm[row],
                "new": new_mm[row],
                "read": read_mm[row],
                "meant": read_mm[row] * slip[row],
            }
            key = section.members[readings.member[row]].key
            yield f"{path}, {name_lines([readings.line[row]], readings.sheets)}: '{key}' {text.format(**values)}."
        if len(rows) > _MOST_NAMED:
            yield f"{path}: {len(rows) - _MOST_NAMED} more rows are like the last."
