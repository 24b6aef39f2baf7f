"""Reading measured crack growth and detection trials, for calibration."""

from pathlib import Path

import pandas as pd

from bayeshull.errors import InputError
from bayeshull.io.gaugings.cells import MISSING_CODE
from bayeshull.io.instruments import are_missing_codes, are_repeats, set_aside
from bayeshull.io.tables.rows import Row, columns_among, filled_table, read_rows

_SIZE_RANGE_MM = (1e-4, 1e5)
_HITS = {"1": 1, "true": 1, "yes": 1, "hit": 1, "0": 0, "false": 0, "no": 0, "miss": 0}


def read_growth(path: Path) -> pd.DataFrame:
    """`detail, cycles, crack_mm` and each row's `line`, each detail in order of cycles."""

    def parse(row: Row) -> tuple[str, float, float, int] | None:
        if (text := row.text("crack_mm")).startswith(("-", "9999")) and MISSING_CODE.fullmatch(text):
            return None
        return (
            str(row.text("detail")),
            row.number_within("cycles", 0, 1e15),
            row.number_within("crack_mm", *_SIZE_RANGE_MM),
            row.line,
        )

    columns = ("detail", "cycles", "crack_mm")
    growth = filled_table(path, read_rows(path, parse, columns), (*columns, "line"))
    # Two sizes at one count may be those before and after a repair, so they keep the file's order.
    return growth.sort_values(["detail", "cycles", "line"], ignore_index=True)


def read_crack_targets(path: Path) -> pd.DataFrame:
    """`detail, crack_mm`, with each row's `line`."""

    def parse(row: Row) -> tuple[str, float, int]:
        return str(row.text("detail")), row.number_within("crack_mm", *_SIZE_RANGE_MM), row.line

    return filled_table(path, read_rows(path, parse, ("detail", "crack_mm")), ("detail", "crack_mm", "line"))


def read_detections(path: Path, needs_logarithm: bool) -> pd.DataFrame:
    """`size, hit` or `size, signal`."""
    header = columns_among(path, ("hit", "signal"))
    if ("hit" in header) == ("signal" in header):
        raise InputError(f"{path}: the header needs size, and one of hit and signal. Correct it.")
    column = "hit" if "hit" in header else "signal"

    def parse(row: Row) -> tuple[float, float, int]:
        size = row.number_within("size", 0, 1e9)
        if size == 0 and needs_logarithm:
            raise InputError("size is 0, which has no logarithm. Remove the row: it is a trial of false calls.")
        if column == "signal":
            return size, row.number("signal"), row.line
        if (hit := row.text("hit").lower().removesuffix(".0")) not in _HITS:
            raise InputError(f"hit is '{row.text('hit')}'. Write 1 for found and 0 for missed.")
        return size, _HITS[hit], row.line

    table = filled_table(path, read_rows(path, parse, ("size", column)), ("size", column, "line"))
    # A signal of 999 may be the top of an instrument's range, and must then stay as a large one.
    is_code = are_missing_codes(table[column].to_numpy(float)) & (table[column] < 0)
    rows, half = list(zip(table["size"], table[column], strict=True)), len(table) // 2
    # Two inspectors of one set of flaws agree on long runs of hits, but not on every one.
    is_repeat = are_repeats(rows) & (column == "signal" or rows[:half] == rows[half:])
    set_aside(path, table.line[is_code], "a code for a missing value")
    set_aside(path, table.line[is_repeat], "a repeat of an earlier row")
    return table[~is_code & ~is_repeat].drop(columns="line").reset_index(drop=True)
