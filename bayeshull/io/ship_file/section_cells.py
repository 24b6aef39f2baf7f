"""The cells that a section's tables of plates and of longitudinals have in common."""

from collections.abc import Collection

from bayeshull.io.tables.rows import Row

YIELD_RANGE_MPA = (80.0, 2000.0)
SAME_POINT_M = 1e-3
_FARTHEST_M = 200.0


def coordinate_m(row: Row, column: str) -> float:
    value_m = row.number(column)
    if abs(value_m) > _FARTHEST_M:
        raise row.refusal(
            column,
            f"{column} is {value_m:g}, but no section reaches beyond {_FARTHEST_M:g} m. If that is in millimetres, "
            f"write {value_m / 1000:g}.",
        )
    return value_m


def group_in(row: Row, column: str, groups: Collection[str]) -> str:
    """Return a corrosion group, spelt as in `groups` if it is one of them."""
    name = row.name(column)
    return name if name in groups else next((group for group in groups if group.casefold() == name.casefold()), name)


def side_at(y_m: float) -> str:
    return "C" if abs(y_m) <= SAME_POINT_M else "S" if y_m > 0 else "P"
