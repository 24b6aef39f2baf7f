"""The coating grades that a surveyor would give a simulated ship."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import NUMPY, Floats
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.generative import coat_breakdown
from bayeshull.bayes.corrosion.tables import tabulate
from bayeshull.degradation.wastage import LOGISTIC_SD
from bayeshull.ship.geometry.spaces import LEVELS
from bayeshull.ship.records.coating import CONDITIONS, CoatingGrade
from bayeshull.ship.ship import Ship


def with_spaces_to_grade(ship: Ship) -> Ship:
    """Return the ship with every space listed in each coating survey that has no file yet."""
    every_space = tuple(CoatingGrade(space, None, 0, space + 2) for space in range(len(ship.division.spaces)))
    surveys = (replace(survey, grades=survey.grades or every_space) for survey in ship.coating_surveys)
    return replace(ship, coating_surveys=tuple(surveys))


def simulated_grades(data: CorrosionData, truth: dict[str, Floats], rng: np.random.Generator) -> list[pd.DataFrame]:
    """Return a table for each coating survey, of the spaces that it lists. `truth` is one draw of `generate`."""
    tables, spaces = tabulate(data), data.ship.division.spaces
    error = tables.grade_error * rng.logistic(size=len(data.grades.sources)) / LOGISTIC_SD
    conditions = ((coat_breakdown(tables, truth, NUMPY) + error)[:, None] > tables.grade_limits).sum(axis=1)
    rows: dict[str, list[tuple[str, ...]]] = {survey.name: [] for survey in data.ship.coating_surveys}
    for (survey, grade), condition in zip(data.grades.sources, conditions, strict=True):
        part = "" if grade.level is None else LEVELS[grade.level]
        space = spaces[grade.space]
        rows[survey.name].append((space.name, space.side, CONDITIONS[condition], part, space.section))
    graded = [pd.DataFrame(table, columns=["space", "side", "condition", "part", "section"]) for table in rows.values()]
    return graded if data.ship.hull.has_several else [table.drop(columns="section") for table in graded]
