"""Bringing runs from the prior to the posterior by letting the readings in a little at a time.

Dropped at once into the whole likelihood, a run meets the readings with whichever parameters are nearest to hand, such
as a late coat and a violent drift. Hundreds of members then settle around that, and it may never leave.
"""

import math
from collections.abc import Callable

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull.bayes.corrosion import coordinates
from bayeshull.bayes.corrosion.kernel.density import bound_to
from bayeshull.bayes.corrosion.points import PIECE_VARIABLES, PointLayout
from bayeshull.bayes.corrosion.tables import CorrosionTables
from bayeshull.bayes.corrosion.variables import model_variables
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.hmc.runs import Runs

# All the readings together first weigh as this many, and then at most this many times more at each step.
_FIRST_READINGS, _GROWTH = 20, 3.0
_DRAWS_A_STEP = 5


def anneal(runs: Runs, layout: PointLayout, tables: CorrosionTables, report: Callable[[float], None]) -> None:
    """Move runs that stand at draws of the prior, in the coordinates of `tables`, to near the posterior."""
    whole, biases = runs.density, layout.places["bias_score"]
    steps = math.ceil(math.log(max(tables.measured_count.sum() / _FIRST_READINGS, 1), _GROWTH))
    last = tables
    for step, weight in enumerate([*_GROWTH ** np.arange(-steps, 0.0), 1.0]):
        report(step / (steps + 1))
        weighed = _weighed(layout, tables, weight) if weight < 1 else tables
        # The biases keep their values. The members keep their coordinates, and so close in on their readings.
        change = _bias_shifts(layout, weighed, runs.points) - _bias_shifts(layout, last, runs.points)
        runs.points = np.array(runs.points)
        runs.points[:, biases] += change
        runs.density, last = bound_to(weighed, layout.size) if weight < 1 else whole, weighed
        runs.roam(_DRAWS_A_STEP)


def _weighed(layout: PointLayout, tables: CorrosionTables, weight: float) -> CorrosionTables:
    """Return the tables as if each reading were this share of one, with coordinates to suit."""
    return tables._replace(
        measured_count=weight * tables.measured_count,
        measured_squares_mm2=weight * tables.measured_squares_mm2,
        level_gauge_weight=tables.level_gauge_weight / weight,
        level_roughness_weight_mm2=tables.level_roughness_weight_mm2 / weight,
        **coordinates.bias_shifts(layout.data, layout.pieces, tables._asdict(), weight),
    )


def _bias_shifts(layout: PointLayout, tables: CorrosionTables, points: Floats) -> Floats:
    scores = layout.unpack(points.astype(float))
    scores |= {name: scores[name][:, layout.pieces] for name in PIECE_VARIABLES}
    source = NumpySource(layout.data.coords, len(points), np.random.default_rng(0), scores)
    return model_variables(layout.data, tables, source)["bias_shift"]
