"""Reading measured crack growth and detection trials, for calibration."""

from pathlib import Path

import pandas as pd

from bayeshull.errors import InputError
from bayeshull.records.tables import Row, columns_among, filled_table, read_rows

_SIZE_RANGE_MM = (1e-4, 1e5)
_HITS = {"1": 1, "true": 1, "yes": 1, "hit": 1, "0": 0, "false": 0, "no": 0, "miss": 0}


def read_growth(path: Path) -> pd.DataFrame:
    """`detail, cycles, crack_mm`, each detail in order of cycles."""

    def parse(row: Row) -> tuple[str, float, float]:
        return (
            str(row.text("detail")),
            row.number_within("cycles", 0, 1e15),
            row.number_within("crack_mm", *_SIZE_RANGE_MM),
        )

    columns = ("detail", "cycles", "crack_mm")
    growth = filled_table(path, read_rows(path, parse, columns), columns)
    return growth.sort_values(list(columns), ignore_index=True)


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

    def parse(row: Row) -> tuple[float, float]:
        size = row.number_within("size", 0, 1e9)
        if size == 0 and needs_logarithm:
            raise InputError("size is 0, which has no logarithm. Remove the row: it is a trial of false calls.")
        if column == "signal":
            return size, row.number("signal")
        if (hit := row.text("hit").lower().removesuffix(".0")) not in _HITS:
            raise InputError(f"hit is '{row.text('hit')}'. Write 1 for found and 0 for missed.")
        return size, _HITS[hit]

    return filled_table(path, read_rows(path, parse, ("size", column)), ("size", column))
