"""Running the corrosion model's chains, on the Numba kernel or on the PyMC model itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr
from scipy import optimize

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull._utils.progress import Progress
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.kernel.annealing import anneal
from bayeshull.bayes.corrosion.kernel.density import bound_to, is_known_to_kernel, kernel_layout
from bayeshull.bayes.corrosion.points import PointLayout
from bayeshull.bayes.corrosion.tables import tabulate
from bayeshull.bayes.corrosion.variables import model_variables
from bayeshull.bayes.sampling.c_density import POINT, BoundKernel
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.fitted import Fit
from bayeshull.bayes.sampling.hmc.chains import LongPathHmc
from bayeshull.bayes.sampling.hmc.density import LaneDensity, OneLane
from bayeshull.bayes.sampling.hmc.runs import Runs
from bayeshull.bayes.sampling.hmc.strays import marked_as_restarted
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
    """What the chains sample. With no `pymc_density`, which takes the coordinates' units, it is the kernel.

    `start_others` draws a first value of each variable that was added to the corrosion model's.
    """

    layout: PointLayout
    pymc_density: Callable[[Floats], BoundKernel] | None = None
    start_others: Callable[[np.random.Generator], Scores] = lambda rng: {}


def plain_target(data: CorrosionData) -> Target:
    """Return the model as it stands: by the Numba kernel, if that knows the whole of it, and else by PyMC."""
    if is_known_to_kernel(data):
        return Target(kernel_layout(data))

    from bayeshull.bayes.corrosion.model import add_corrosion
    from bayeshull.bayes.sampling.compiled import model_of

    model = model_of(add_corrosion, data)
    return pymc_target(PointLayout(data, np.arange(len(data.pieces))), model, [*model.basic_RVs, *model.potentials])


def pymc_target(layout: PointLayout, model: "pm.Model", terms: Sequence[Tensor]) -> Target:
    """Return these terms of a PyMC model, whose free variables are those of the layout."""
    from bayeshull.bayes.sampling.pymc_density import PymcDensity

    places = layout.places
    density = PymcDensity(model, [model[name] for name in places], terms)
    order = np.concatenate([place.ravel() for place in places.values()])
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
    (chains, units), is_restarted = _started(target, rng, progress, label), False

    def run(effort: int, care: int, task: str) -> tuple[xr.Dataset, xr.Dataset]:
        nonlocal chains, units, is_restarted
        found = chains.run(effort, care, task)
        # Only once: if the new runs disagree too, R-hat must find it.
        if effort > 1 or not chains.has_lone_stray:
            return found
        del found  # On a large ship it is hundreds of MB.
        (chains, units), is_restarted = _started(target, rng, progress, label), True
        return chains.run(effort, care, f"{task} from new starts")

    def of_draws(draws: xr.Dataset) -> tuple[xr.Dataset, T]:
        return interpret(draws[POINT].to_numpy().reshape(-1, target.layout.size) * units.astype(np.float32))

    fit = until_trusted(run, of_draws, label, _EFFORTS, chains.runs_per_chain)
    return marked_as_restarted(fit) if is_restarted else fit


def _started(target: Target, rng: np.random.Generator, progress: Progress, label: str) -> tuple[LongPathHmc, Floats]:
    """Return chains that go on from a pilot of their own, and the units of their coordinates."""
    pilot = _pilot_by_nuts if target.pymc_density else _pilot_in_lanes
    runs, visited, step_size, units = pilot(target, rng, progress, f"{label}: pilot run")
    sampling = target.layout.data.ship.settings.sampling.for_corrosion
    return LongPathHmc(runs, visited, step_size, sampling, progress), units


class _Pilot(NamedTuple):
    """The runs, the points that they `visited` by (run, draw), and the units of those points' coordinates."""

    runs: Runs
    visited: Floats
    step_size: float
    units: Floats


def _runs_from(layout: PointLayout, density: LaneDensity, points: Floats, rng: np.random.Generator) -> Runs:
    return Runs(density, points, layout.shared_count, layout.data.piece_group[layout.pieces], rng.spawn(len(points)))


def _pilot_in_lanes(target: Target, rng: np.random.Generator, progress: Progress, task: str) -> _Pilot:
    layout, count = target.layout, _RUNS_PER_CHAIN * target.layout.data.ship.settings.sampling.chains
    tables = tabulate(layout.data, layout.pieces)
    starts = np.array([layout.pack(scores) for scores in _prior_scores(target, count, rng)])
    starts[:, layout.shared_count :] = rng.standard_normal((count, layout.size - layout.shared_count))
    runs = _runs_from(layout, bound_to(tables, layout.size), starts, rng)
    anneal(runs, layout, tables, lambda share: progress(task, share / 2))
    return _Pilot(runs, *runs.arrive(lambda share: progress(task, (1 + share) / 2)), np.ones(layout.size))


def _pilot_by_nuts(target: Target, rng: np.random.Generator, progress: Progress, task: str) -> _Pilot:
    """Our own coordinates have a spread of about 1, which the long paths count on. NUTS finds that of a user's."""
    assert target.pymc_density is not None
    layout, units = target.layout, np.ones(target.layout.size)
    density, brief = target.pymc_density(units), layout.data.ship.settings.sampling.model_copy(update=_PILOT)
    model = density.as_nutpie_model(partial(starting_point, target, density))
    pilot, stats = run_nuts(model, brief, _PILOT_ACCEPT, rng, progress, task, _PILOT_DOUBLINGS)
    visited = pilot[POINT].to_numpy()
    units[layout.others] = np.maximum(visited[..., layout.others].std(axis=(0, 1)), np.finfo(np.float32).tiny)
    runs = _runs_from(layout, OneLane(target.pymc_density(units)), visited[:, -1] / units, rng)
    return _Pilot(runs, visited / units, float(stats.step_size.median()), units)


def _prior_scores(target: Target, count: int, rng: np.random.Generator) -> list[Scores]:
    data = target.layout.data
    source = NumpySource(data.coords, count, rng, spread=_START_SPREAD)
    model_variables(data, tabulate(data), source)
    return [
        {name: values[draw] for name, values in source.scores.items()} | target.start_others(rng)
        for draw in range(count)
    ]


def starting_point(target: Target, density: BoundKernel, seed: int) -> Floats:
    """Return a draw of the prior, moved a little way uphill in what sets the level of the loss.

    On a ship that has lost far less than expected, a chain from the prior itself first explains the gap by absurd
    scatters and biases, and is slow to leave them. On one that has lost more, it may put all that down to the sound
    coats. So the scatters and that rate keep the values that were drawn.
    """
    layout, scores = target.layout, _prior_scores(target, 1, np.random.default_rng(seed))[0]
    point = layout.pack(scores)
    may_climb = {name: np.ones_like(values) for name, values in scores.items()}
    may_climb["parameter_score"] = np.where(np.isin(layout.data.parameters.scored, _NOT_CLIMBED), 0.0, 1.0)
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
