"""Readings that can be read, but are unlikely to be right."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.errors import LINES_PER_SHEET, name_lines
from bayeshull.io.sources import flag_mistake, note
from bayeshull.io.tables.cells import MM_PER_INCH
from bayeshull.io.tables.sheets import address
from bayeshull.ship.hull import Hull
from bayeshull.ship.records.survey import Readings

# Gauge error and the mill's tolerance together stay under this.
_TOO_THICK_MM = 1.0
_USUAL_SHARES = (0.55, 1.1)
_SAME_MM = 0.051
_MOST_NAMED, _MOST_CELLS_NAMED = 50, 12
# So many equal readings in a row, on steel of different thicknesses, or readings that all stand twice, are no chance.
_LEAST_STUCK, _LEAST_REPEATED = 12, 20


def name_cells(readings: Readings, rows: Tensor, of_originals: bool = False) -> str:
    """Name the lines of some readings, and in a workbook their cells."""
    lines = readings.line[rows]
    columns = (readings.original_column if of_originals else readings.column)[rows]
    cells = list(dict.fromkeys(address(*place) for place in zip(lines, columns, strict=True) if place[1] >= 0))
    named = name_lines(lines, readings.sheets)
    if not cells or lines[0] // LINES_PER_SHEET not in readings.sheets:
        return named
    return f"{named}, cell{'s' if len(cells) > 1 else ''} {', '.join(cells[:_MOST_CELLS_NAMED])}"


def without_unmeasured(path: Path, readings: Readings, hull: Hull) -> Readings:
    """Set aside, by name, what no gauge can have measured: a table that stands twice, and a stuck gauge's readings."""
    rows = list(
        zip(readings.member.tolist(), readings.position, np.nan_to_num(readings.thickness_mm).tolist(), strict=True)
    )
    is_kept, half = np.ones(len(rows), dtype=bool), len(rows) // 2
    lines = [
        tuple(row for _, row in same)
        for _, same in groupby(zip(readings.line, rows, strict=True), lambda pair: pair[0])
    ]
    if len({thickness_mm for *_, thickness_mm in rows}) > 1 and half >= _LEAST_REPEATED:
        if rows[:half] == rows[half:] and len(set(readings.member[:half])) > 1:
            is_kept[half:] = False
        elif lines[::2] == lines[1::2] and any(
            one[0][0] == other[0][0] and one != other for one, other in pairwise(lines)
        ):
            is_kept = np.repeat(np.arange(len(lines)) % 2 == 0, [len(line) for line in lines])
    if not is_kept.all():
        flag_mistake(
            f"{path}, {name_cells(readings, ~is_kept)}: these rows repeat the others, and count once. Delete them."
        )
    built_mm = hull.as_built_mm[readings.member]
    for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(readings.thickness_mm) != 0) + 1):
        if len(run) >= _LEAST_STUCK and np.ptp(built_mm[run]) >= 2 and len(set(readings.member[run])) >= 4:
            is_kept[run] = False
            flag_mistake(
                f"{path}, {name_cells(readings, run)}: {len(run)} readings in a row are "
                f"{readings.thickness_mm[run[0]]:g} mm, on steel of different thicknesses. That is a stuck gauge or a "
                "copied cell, so they are not used."
            )
    return replace(readings.chosen(is_kept), unused=readings.unused | {"repeated or stuck": int((~is_kept).sum())})


def reading_mistakes(path: Path, readings: Readings, hull: Hull, built_mm: Floats) -> Iterator[str]:
    """`built_mm` is each member's thickness when its steel was new."""
    is_elsewhere = np.array(readings.position, dtype=bool)
    stated_mm = readings.original_mm
    own_mm, read_mm = built_mm[readings.member], readings.thickness_mm
    differs = np.minimum(*(np.abs(stated_mm - mm) for mm in (own_mm, hull.as_built_mm[readings.member]))) > _SAME_MM
    new_mm = np.where(differs & is_elsewhere, stated_mm, own_mm)

    def is_usual(factor: float) -> np.ndarray:
        return (read_mm * factor / new_mm > _USUAL_SHARES[0]) & (read_mm * factor / new_mm < _USUAL_SHARES[1])

    if (differs & is_elsewhere).any():
        lines = name_cells(readings, differs & is_elsewhere, of_originals=True)
        note(
            f"{path}, {lines}: the original thickness is not the assessed section's, so the losses there are "
            "taken from it."
        )
    if (is_blank := is_elsewhere & np.isnan(stated_mm) & (readings.original_column >= 0)).any():
        note(
            f"{path}, {name_cells(readings, is_blank, of_originals=True)}: the original thickness is empty, so the "
            "assessed section's is taken, though the steel lies elsewhere. Fill it in."
        )
    if len(read_mm) and is_usual(MM_PER_INCH).mean() > 0.5:
        yield f"{path}: the readings look like inches. Put (in) in the header of their columns."
        return
    slip = np.select([is_usual(factor) for factor in (10, 0.1, 0.01)], [10, 0.1, 0.01], 0)
    if (is_thin := (read_mm < new_mm / 2) & (slip == 0)).any():
        note(f"{path}, {name_cells(readings, is_thin)}: under half the steel is left. Check that.")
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
            key = hull.labels[readings.member[row]]
            yield f"{path}, {name_cells(readings, [row], text.startswith('has'))}: '{key}' {text.format(**values)}."
        if len(rows) > _MOST_NAMED:
            yield f"{path}: {len(rows) - _MOST_NAMED} more rows are like the last."
