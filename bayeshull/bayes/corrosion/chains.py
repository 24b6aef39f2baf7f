"""Running the corrosion model's chains, on the Numba kernel or on the PyMC model itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from scipy import optimize

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull._utils.progress import Progress
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.kernel.density import is_known_to_kernel, kernel_density
from bayeshull.bayes.corrosion.points import PointLayout
from bayeshull.bayes.corrosion.tables import CorrosionTables, tabulate
from bayeshull.bayes.corrosion.variables import model_variables
from bayeshull.bayes.sampling.c_density import POINT, BoundKernel
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.fitted import Fit
from bayeshull.bayes.sampling.long_path_hmc import LongPathHmc
from bayeshull.bayes.sampling.nuts import run_nuts, until_trusted

if TYPE_CHECKING:
    import pymc as pm

type Scores = dict[str, Floats]

_PILOT, _PILOT_ACCEPT, _PILOT_DOUBLINGS = {"tune": 75, "draws": 25, "thin": 1}, 0.7, 6
# A try that lacks only length adds a little to the one before, so there can be many.
_EFFORTS = (1, 2, 4, 4, 4, 4, 4)
# Prior draws are pulled halfway in: well apart, yet clear of the flat far tails.
_START_SPREAD, _CLIMBING_STEPS = 0.5, 30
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


@dataclass(frozen=True, eq=False)
class Target:
    """What the chains sample. `density_in` gives the log-density of points whose coordinates have these units.

    `start_others` draws a first value of each variable that was added to the corrosion model's.
    """

    layout: PointLayout
    density_in: Callable[[Floats], BoundKernel]
    start_others: Callable[[np.random.Generator], Scores] = lambda rng: {}


def plain_target(data: CorrosionData) -> Target:
    """Return the model as it stands: by the Numba kernel, if that knows the whole of it, and else by PyMC."""
    if is_known_to_kernel(data):
        layout, kernel = kernel_density(data)
        return Target(layout, lambda units: kernel)

    from bayeshull.bayes.corrosion.model import add_corrosion
    from bayeshull.bayes.sampling.compiled import model_of

    model = model_of(add_corrosion, data)
    return pymc_target(PointLayout(data, np.arange(len(data.pieces))), model, [*model.basic_RVs, *model.potentials])


def pymc_target(layout: PointLayout, model: "pm.Model", terms: Sequence[Tensor]) -> Target:
    """Return these terms of a PyMC model, whose free variables are those of the layout."""
    from bayeshull.bayes.sampling.pymc_density import PymcDensity

    places = {name: values[0] for name, values in layout.unpack(np.arange(layout.size, dtype=float)[None]).items()}
    density = PymcDensity(model, [model[name] for name in places], terms)
    order = np.concatenate([place.ravel() for place in places.values()]).astype(int)
    shapes = {name: place.shape for name, place in places.items()}
    return Target(layout, lambda units: density.bound(shapes, order, units[order]))


def sample_corrosion[T](
    target: Target,
    interpret: Callable[[Floats], tuple[xr.Dataset, T]],
    rng: np.random.Generator,
    progress: Progress,
    label: str,
) -> Fit[T]:
    """Run a short pilot by NUTS, and then long paths until the draws can be trusted.

    `interpret` takes points by (draw, coordinate), and gives the variables to judge and anything else.
    """
    layout, units = target.layout, np.ones(target.layout.size)
    sampling = layout.data.ship.settings.sampling.for_corrosion
    density = target.density_in(units)
    model = density.as_nutpie_model(partial(starting_point, target, density, tabulate(layout.data)))
    brief = sampling.model_copy(update=_PILOT)
    pilot, stats = run_nuts(model, brief, _PILOT_ACCEPT, rng, progress, f"{label}: pilot run", _PILOT_DOUBLINGS)
    # Our own coordinates have a spread of about 1, which the long paths count on. Those of a user may have any.
    visited = pilot[POINT].to_numpy()
    units[layout.others] = np.maximum(visited[..., layout.others].std(axis=(0, 1)), np.finfo(np.float32).tiny)
    chains = LongPathHmc(
        target.density_in(units),
        visited / units,
        layout.shared_count,
        layout.data.piece_group[layout.pieces],
        float(stats.step_size.median()),
        sampling,
        rng,
        progress,
    )

    def of_draws(draws: xr.Dataset) -> tuple[xr.Dataset, T]:
        return interpret(draws[POINT].to_numpy().reshape(-1, layout.size) * units.astype(np.float32))

    return until_trusted(chains.run, of_draws, label, _EFFORTS)


def starting_point(target: Target, density: BoundKernel, tables: CorrosionTables, seed: int) -> Floats:
    """Return a draw of the prior, moved a little way uphill in what sets the level of the loss.

    On a ship that has lost far less than expected, a chain from the prior itself first explains the gap by absurd
    scatters and biases, and is slow to leave them. So the scatters keep the values that were drawn.
    `tables` are those of all pieces.
    """
    layout, rng = target.layout, np.random.default_rng(seed)
    source = NumpySource(layout.data.coords, 1, rng, spread=_START_SPREAD)
    model_variables(layout.data, tables, source)
    scores = {name: values[0] for name, values in source.scores.items()} | target.start_others(rng)
    point = layout.pack(scores)
    may_climb = {name: np.ones_like(values) for name, values in scores.items()}
    may_climb["parameter_score"] = ~np.isin(layout.data.parameters.scored, _SCATTERS)
    climbing = np.flatnonzero(layout.pack(may_climb)[: layout.others.start])

    def downhill(climbing_scores: Floats) -> tuple[float, Floats]:
        trial = point.copy()
        trial[climbing] = climbing_scores
        logp, gradient = density(trial)
        return -logp, -gradient[climbing]

    climbed = optimize.minimize(
        downhill, point[climbing], jac=True, method="L-BFGS-B", options={"maxiter": _CLIMBING_STEPS}
    )
    if np.isfinite(climbed.fun):
        point[climbing] = climbed.x
    return point
