"""Hamiltonian Monte Carlo along paths of a random length that is set beforehand (Neal 2011), for the corrosion model.

NUTS turns back once the many members have, long before the few parameters that they share, and then keeps a point from
anywhere along its path. Keeping the end of a long path gives several times the effective draws for the work. No
library runs that on a C function, so nutpie warms the chains up and this carries them on.
"""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import xarray as xr
from numba import njit
from scipy import special

from bayeshull.arrays import Floats, Indices
from bayeshull.inference import c_density
from bayeshull.inference.c_density import POINT, BoundKernel, call_density, copy_into
from bayeshull.inference.metric import Metric
from bayeshull.kernels import OPTIONS, internal, source_stamp, threaded_map
from bayeshull.progress import Progress
from bayeshull.ship.ship import Sampling

# The paths of one draw, in units where a normal posterior has a period of 2π. Two quarter turns renew the members, and
# a long path moves the shared parameters. Jitter keeps a path from always going full circle, and lets a chain
# out of a place that is too tight for the usual step.
_PATH_LENGTHS = (1.5, 1.5, 7.0)
_LENGTH_JITTER, _STEP_JITTER = (0.7, 1.3), (0.6, 1.2)
_TARGET_ACCEPTS = (0.8, 0.95, 0.998)
_MOST_STEPS = 256
_DIVERGENT_ERROR = 1000.0
_DRAWS_PER_UPDATE, _SETTLING_UPDATES = 5, 3
# Between two looks at progress, and so at Ctrl-C, a chain draws about this many numbers.
_NUMBERS_PER_ROUND = 400_000
_ENERGY, _ENERGY_ERROR, _STEPS, _STEP_SIZE, _ACCEPTANCE = range(5)
_STAMP = source_stamp(c_density)


@dataclass(eq=False)
class LongPaths:
    """Chains that go on from a pilot run's `visited`, by (chain, draw, coordinate). See Metric for `turned_count`."""

    kernel: BoundKernel
    visited: Floats
    turned_count: int
    step_size: float
    sampling: Sampling
    rng: np.random.Generator
    progress: Progress
    _tuned_for: float | None = field(default=None, init=False)
    _last_run: tuple[Floats, ...] = field(default=(), init=False)

    def __post_init__(self) -> None:
        self._points, self._rngs = self.visited[:, -1].copy(), self.rng.spawn(len(self.visited))
        self._fit_metric()

    def run(self, effort: int, care: int, task: str) -> tuple[xr.Dataset, xr.Dataset]:
        """As `run_nuts`, at `effort` times the length. With unchanged `care`, it adds to its last run."""
        draws, thin = self.sampling.draws, effort * self.sampling.thin
        target_accept = _TARGET_ACCEPTS[care]
        self.progress(task, 0.0)
        if target_accept != self._tuned_for:
            self.visited = self._tune(math.ceil(effort * self.sampling.tune / _DRAWS_PER_UPDATE), target_accept, task)
            self._fit_metric()
            self._tune(_SETTLING_UPDATES, target_accept, task)
            self._tuned_for, kept = target_accept, []
        else:
            kept = [tuple(own[:, 1::2] for own in self._last_run)]
        at_once = max(1, _NUMBERS_PER_ROUND // (self.kernel.size * thin * len(_PATH_LENGTHS)))
        while (done := sum(points.shape[1] for points, _ in kept)) < draws:
            self.progress(task, done / draws)
            kept.append(self._advance(min(at_once, draws - done), thin))
        self._last_run = points, found = tuple(np.concatenate(own, axis=1) for own in zip(*kept, strict=True))
        self.progress(task, 1.0)
        dims, coords = ("chain", "draw"), {"chain": np.arange(len(self._points)), "draw": np.arange(draws)}
        stats = {
            "diverging": np.isinf(found[..., _ENERGY_ERROR]),
            "energy": found[..., _ENERGY],
            "n_steps": found[..., _STEPS].astype(np.uint64),
            "step_size": found[..., _STEP_SIZE],
        }
        return (
            xr.Dataset({POINT: ((*dims, "coordinate"), points)}, coords),
            xr.Dataset({name: (dims, values) for name, values in stats.items()}, coords),
        )

    def _fit_metric(self) -> None:
        self._metric = Metric.of(self.kernel, self.visited.reshape(-1, self.kernel.size), self.turned_count)

    def _tune(self, updates: int, target_accept: float, task: str) -> Floats:
        """Bring the share of paths accepted to the target, and give the points visited.

        That share is 2Φ(−c step²) in many dimensions (Beskos et al. 2013).
        """
        visited = []
        for update in range(1, updates + 1):
            self.progress(task, 0.0)
            points, stats = self._advance(_DRAWS_PER_UPDATE, 1)
            accepted = stats[..., _ACCEPTANCE].mean().clip(0.01, 0.999)
            ratio = math.sqrt(special.ndtri(target_accept / 2) / special.ndtri(accepted / 2))
            self.step_size *= min(ratio, 1.5) ** (1 / math.sqrt(update))
            visited.append(points)
        return np.concatenate(visited, axis=1, dtype=float)

    def _advance(self, draws: int, thin: int) -> tuple[Floats, Floats]:
        points, stats = zip(*threaded_map(partial(self._chain, draws, thin), range(len(self._points))), strict=True)
        return np.array(points), np.array(stats)

    def _chain(self, draws: int, thin: int, chain: int) -> tuple[Floats, Floats]:
        """The kept draws, and their statistics over all paths since the last: so no divergence is lost."""
        rng, point, lengths = self._rngs[chain], self._points[chain], np.tile(_PATH_LENGTHS, draws * thin)
        step_sizes = self.step_size * rng.uniform(*_STEP_JITTER, len(lengths))
        steps = np.ceil(lengths * rng.uniform(*_LENGTH_JITTER, len(lengths)) / step_sizes).clip(1, _MOST_STEPS)
        points, allowances = rng.standard_normal((len(lengths), len(point))), rng.standard_exponential(len(lengths))
        metric = self._metric.axes, np.ascontiguousarray(self._metric.axes.T), self._metric.scales
        found = _travel(self.kernel.addresses, *metric, point, points, step_sizes, steps.astype(np.int64), allowances)
        energies, errors, steps, step_sizes = (own.reshape(draws, -1) for own in (*found, steps, step_sizes))
        acceptance = np.exp(-np.maximum(errors, 0)).mean(axis=1)
        stats = energies[:, -1], errors.max(axis=1), steps.sum(axis=1), step_sizes.mean(axis=1), acceptance
        return points.reshape(draws, -1, len(point))[:, -1].astype(np.float32), np.column_stack(stats)


@internal
def _push(target: Floats, source: Floats, by: float, matrix: Floats, scales: Floats) -> None:
    """Add `by` times the source, as the metric maps it."""
    first = np.uint64(len(matrix))
    for row in range(first):
        total = 0.0
        for column in range(first):
            total += matrix[row, column] * source[column]
        target[row] += by * total
    for index in range(np.uint64(len(scales))):
        target[first + index] += by * scales[index] * source[first + index]


@internal
def _kinetic(momentum: Floats) -> float:
    total = 0.0
    for index in range(len(momentum)):
        total += momentum[index] * momentum[index]
    return total / 2


@njit(cache=True, nogil=True, **OPTIONS)
def _travel(
    addresses: tuple[int, int],
    axes: Floats,
    transposed: Floats,
    scales: Floats,
    point: Floats,
    rows: Floats,
    step_sizes: Floats,
    steps: Indices,
    allowances: Floats,
    stamp: int = _STAMP,
) -> tuple[Floats, Floats]:
    """Move `point` along one path for each row, which comes in as a momentum and leaves as the point reached.

    It gives each path's energy and its error, infinite if it diverged. A path is accepted if that is under its
    allowance.
    """
    gradient, trial, trial_gradient, found = (
        np.empty_like(point),
        np.empty_like(point),
        np.empty_like(point),
        np.empty(1),
    )
    call_density(addresses, point, gradient, found)
    logp, energies, errors = found[0], np.empty(len(rows)), np.empty(len(rows))
    for path in range(len(rows)):
        momentum, step_size, failed = rows[path], step_sizes[path], 0
        energy = _kinetic(momentum) - logp
        copy_into(trial, point)
        _push(momentum, gradient, step_size / 2, transposed, scales)
        for step in range(1, steps[path] + 1):
            _push(trial, momentum, step_size, axes, scales)
            failed = call_density(addresses, trial, trial_gradient, found)
            if failed:
                break
            _push(momentum, trial_gradient, step_size / (2 if step == steps[path] else 1), transposed, scales)
        error = _kinetic(momentum) - found[0] - energy
        if failed or not abs(error) < _DIVERGENT_ERROR:
            error = math.inf
        if error < allowances[path]:
            copy_into(point, trial)
            copy_into(gradient, trial_gradient)
            logp, energy = found[0], energy + error
        energies[path], errors[path] = energy, error
        copy_into(momentum, point)
    return energies, errors
