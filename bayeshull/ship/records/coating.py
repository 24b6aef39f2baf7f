"""The grades that a surveyor gave to the coating of a ship's spaces."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple

CONDITIONS = ("good", "fair", "poor")


class CoatingGrade(NamedTuple):
    """One row of a coating table. It indexes the ship's spaces, LEVELS and CONDITIONS; no level is the whole space."""

    space: int
    level: int | None
    condition: int
    line: int


@dataclass(frozen=True, eq=False)
class CoatingSurvey:
    """The `coating` table of one `[[survey]]`. `name` is the file's, with any sheet that is named."""

    name: str
    date: datetime.date
    age_years: float
    grades: tuple[CoatingGrade, ...]
    simulated: bool = False
