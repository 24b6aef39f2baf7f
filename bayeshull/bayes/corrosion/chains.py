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
from bayeshull._utils.seeds import LARGEST_SEED
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.kernel.density import is_known_to_kernel, kernel_density
from bayeshull.bayes.corrosion.points import PointLayout
from bayeshull.bayes.corrosion.tables import tabulate
from bayeshull.bayes.corrosion.variables import model_variables
from bayeshull.bayes.sampling.c_density import POINT, BoundKernel
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.fitted import Fit
from bayeshull.bayes.sampling.hmc.chains import LongPathHmc
from bayeshull.bayes.sampling.hmc.density import LaneDensity, OneLane
from bayeshull.bayes.sampling.hmc.runs import Runs
from bayeshull.bayes.sampling.nuts import run_nuts, until_trusted

if TYPE_CHECKING:
    import pymc as pm

type Scores = dict[str, Floats]

_PILOT, _PILOT_ACCEPT, _PILOT_DOUBLINGS = {"tune": 75, "draws": 25, "thin": 1}, 0.7, 6
# The default four chains then fill the kernel's eight lanes.
_RUNS_PER_CHAIN = 2
# A try that lacks only length adds a little to the one before, so there can be many.
_EFFORTS = (1, 2, 4, 4, 4, 4, 4)
# Prior draws are pulled halfway in: well apart, yet clear of the flat far tails.
_START_SPREAD, _CLIMBING_STEPS = 0.5, 30
_NOT_CLIMBED = (
    "sound_coat_rate_mm_per_year",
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
    """What the chains sample: the kernel, or a function that gives a PyMC model's density in any units.

    `start_others` draws a first value of each variable that was added to the corrosion model's.
    """

    layout: PointLayout
    density: LaneDensity | Callable[[Floats], BoundKernel]
    start_others: Callable[[np.random.Generator], Scores] = lambda rng: {}


def plain_target(data: CorrosionData) -> Target:
    """Return the model as it stands: by the Numba kernel, if that knows the whole of it, and else by PyMC."""
    if is_known_to_kernel(data):
        return Target(*kernel_density(data))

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
    """Run a short pilot, and then long paths until the draws can be trusted.

    `interpret` takes points by (draw, coordinate), and gives the variables to judge and anything else.
    """
    layout, units, task = target.layout, np.ones(target.layout.size), f"{label}: pilot run"
    sampling = layout.data.ship.settings.sampling.for_corrosion

    def runs_from(density: LaneDensity, points: Floats) -> Runs:
        return Runs(
            density, points, layout.shared_count, layout.data.piece_group[layout.pieces], rng.spawn(len(points))
        )

    if isinstance(target.density, LaneDensity):
        seeds = rng.integers(LARGEST_SEED, size=_RUNS_PER_CHAIN * sampling.chains)
        runs = runs_from(target.density, np.array([starting_point(target, target.density, seed) for seed in seeds]))
        visited, step_size = runs.pilot(partial(progress, task))
    else:
        # Our own coordinates have a spread of about 1, which the long paths count on. NUTS finds that of a user's.
        density, brief = target.density(units), sampling.model_copy(update=_PILOT)
        model = density.as_nutpie_model(partial(starting_point, target, density))
        pilot, stats = run_nuts(model, brief, _PILOT_ACCEPT, rng, progress, task, _PILOT_DOUBLINGS)
        visited, step_size = pilot[POINT].to_numpy(), float(stats.step_size.median())
        units[layout.others] = np.maximum(visited[..., layout.others].std(axis=(0, 1)), np.finfo(np.float32).tiny)
        visited = visited / units
        runs = runs_from(OneLane(target.density(units)), visited[:, -1])
    chains = LongPathHmc(runs, visited, step_size, sampling, progress)

    def of_draws(draws: xr.Dataset) -> tuple[xr.Dataset, T]:
        return interpret(draws[POINT].to_numpy().reshape(-1, layout.size) * units.astype(np.float32))

    return until_trusted(chains.run, of_draws, label, _EFFORTS, chains.runs_per_chain)


def starting_point(target: Target, density: BoundKernel | LaneDensity, seed: int) -> Floats:
    """Return a draw of the prior, moved a little way uphill in what sets the level of the loss.

    On a ship that has lost far less than expected, a chain from the prior itself first explains the gap by absurd
    scatters and biases, and is slow to leave them. On one that has lost more, it may put all that down to the sound
    coats. So the scatters and that rate keep the values that were drawn.
    """
    layout, rng = target.layout, np.random.default_rng(seed)
    source = NumpySource(layout.data.coords, 1, rng, spread=_START_SPREAD)
    model_variables(layout.data, tabulate(layout.data), source)
    scores = {name: values[0] for name, values in source.scores.items()} | target.start_others(rng)
    point = layout.pack(scores)
    may_climb = {name: np.ones_like(values) for name, values in scores.items()}
    may_climb["parameter_score"] = ~np.isin(layout.data.parameters.scored, _NOT_CLIMBED)
    climbing = np.flatnonzero(layout.pack(may_climb)[: layout.others.start])

    def downhill(climbing_scores: Floats) -> tuple[float, Floats]:
        trial = point.copy()
        trial[climbing] = climbing_scores
        logp, gradient = density(trial)
        return -float(logp), -gradient[climbing]

    climbed = optimize.minimize(
        downhill, point[climbing], jac=True, method="L-BFGS-B", options={"maxiter": _CLIMBING_STEPS}
    )
    if np.isfinite(climbed.fun):
        point[climbing] = climbed.x
    return point
