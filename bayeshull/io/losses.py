"""Reading tables of measured corrosion loss, for calibration."""

from pathlib import Path

import pandas as pd

from bayeshull.errors import InputError
from bayeshull.io.gaugings.cells import MISSING_CODE
from bayeshull.io.instruments import are_repeats, set_aside
from bayeshull.io.tables.rows import Row, filled_table, read_rows
from bayeshull.ship.ship import LONGEST_HORIZON_YEARS

_PLACE_COLUMNS = ("group", "member", "age_years")
_LARGEST_LOSS_MM = 100.0


def read_losses(path: Path) -> pd.DataFrame:
    """`group, member, age_years, loss_mm`. A small negative loss is gauge error, and is kept."""

    def parse(row: Row) -> tuple[str, str, float, float, int] | None:
        if MISSING_CODE.fullmatch(row.text("loss_mm")):
            return None
        return *_place(row), row.number_within("loss_mm", -_LARGEST_LOSS_MM, _LARGEST_LOSS_MM), row.line

    columns = (*_PLACE_COLUMNS, "loss_mm")
    losses = filled_table(path, read_rows(path, parse, columns), (*columns, "line"))
    is_repeat = are_repeats(list(losses[list(columns)].itertuples(index=False)))
    set_aside(path, losses.line[is_repeat], "a repeat of an earlier row")
    losses = losses[~is_repeat].drop(columns="line").reset_index(drop=True)
    if not ((losses.loss_mm > 0) & (losses.age_years > 0)).any() or losses.loss_mm.mean() <= 0:
        raise InputError(f"{path}: the table shows no loss at an age above 0. Give loss_mm as as-built less measured.")
    return losses


def read_places(path: Path) -> pd.DataFrame:
    """`group, member, age_years`: where and when to predict."""
    return filled_table(path, read_rows(path, _place, _PLACE_COLUMNS), _PLACE_COLUMNS)


def _place(row: Row) -> tuple[str, str, float]:
    return row.name("group"), str(row.text("member")), row.number_within("age_years", 0, LONGEST_HORIZON_YEARS)
