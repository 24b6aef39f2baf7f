"""Where the chains of the corrosion model begin."""

import numpy as np
from scipy import optimize

from bayeshull.arrays import Floats
from bayeshull.bayes.corrosion.kernel.density import Density
from bayeshull.bayes.corrosion.tables import CorrosionTables
from bayeshull.bayes.corrosion.variables import model_variables
from bayeshull.bayes.sampling.draws import NumpySource

# Prior draws are pulled halfway in: well apart, yet clear of the flat far tails.
_START_SPREAD = 0.5
_SCATTERS = (
    "member_spread",
    "member_noise",
    "coating_spread",
    "space_coating_spread",
    "space_height_spread",
    "space_rate_spread",
    "gauge_error_mm",
    "roughness",
)
_CLIMBING_STEPS = 30


def starting_point(density: Density, tables: CorrosionTables, seed: int) -> Floats:
    """Return a draw of the prior, moved a little way uphill in what sets the level of the loss.

    On a ship that has lost far less than expected, a chain from the prior itself first explains the gap by absurd
    scatters and biases, and is slow to leave them. So the scatters keep the values that were drawn.
    `tables` are those of all pieces.
    """
    data, source = density.data, NumpySource(density.data.coords, 1, np.random.default_rng(seed), spread=_START_SPREAD)
    model_variables(data, tables, source)
    scores = {name: values[0] for name, values in source.scores.items()}
    point = density.pack(scores)
    marks = {name: np.ones_like(values) for name, values in scores.items()}
    marks["parameter_score"] = ~np.isin(data.parameters.scored, _SCATTERS)
    free = np.flatnonzero(density.pack(marks)[: density.shared_count])

    def downhill(free_scores: Floats) -> tuple[float, Floats]:
        trial = point.copy()
        trial[free] = free_scores
        logp, gradient = density.kernel(trial)
        return -logp, -gradient[free]

    climbed = optimize.minimize(
        downhill, point[free], jac=True, method="L-BFGS-B", options={"maxiter": _CLIMBING_STEPS}
    )
    if np.isfinite(climbed.fun):
        point[free] = climbed.x
    return point
