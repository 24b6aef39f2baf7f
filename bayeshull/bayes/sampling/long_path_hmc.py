"""Hamiltonian Monte Carlo along paths of a random length that is set beforehand, for the corrosion model.

NUTS turns back once the many members have, long before the few parameters that they share, and then keeps a point from
anywhere along its path. Keeping the end of a long path gives several times the effective draws for the work. No
library runs that on a C function, so nutpie warms the chains up and this carries them on.
"""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from numba import njit
from scipy import special

from bayeshull._utils.arrays import Floats, Indices
from bayeshull._utils.kernels import OPTIONS, internal, is_finite, source_stamp, threaded_map
from bayeshull._utils.progress import Progress
from bayeshull.bayes.sampling import c_density
from bayeshull.bayes.sampling import metric as metric_module
from bayeshull.bayes.sampling.c_density import POINT, BoundKernel, call_density, copy_into
from bayeshull.bayes.sampling.diagnostics import HOPELESS_R_HAT, LEAST_ESS, MOST_R_HAT, mixing_of
from bayeshull.bayes.sampling.metric import Metric, fit_metric, kick, kinetic_energy, move
from bayeshull.ship.sampling import Sampling

# The paths of one draw, in units where a normal posterior has a period of 2π. Two quarter turns renew the members, and
# a long path moves the shared parameters. Jitter keeps a path from always going full circle, and lets a chain
# out of a place that is too tight for the usual step.
_PATH_LENGTHS = (1.5, 1.5, 7.0)
_LENGTH_JITTER, _STEP_JITTER = (0.7, 1.3), (0.6, 1.2)
_TARGET_ACCEPTS = (0.82, 0.95, 0.99)
_MOST_STEPS = 256
# Steps come in threes of unequal size, which err less than leapfrog's (Blanes, Casas and Sanz-Serna 2014).
_STAGES, _FIRST_KICK, _FIRST_MOVE = 3, 0.11888010966548, 0.29619504261126
_MOVES = _STAGES * np.array([_FIRST_MOVE, 1 - 2 * _FIRST_MOVE, _FIRST_MOVE])
_KICKS = _STAGES * np.array([0.5 - _FIRST_KICK, 0.5 - _FIRST_KICK, 2 * _FIRST_KICK])
# A run grows by these factors, of its own accord up to this many times its stated length.
_GROWTH, _RETRY_GROWTH, _MOST_LENGTHS = (1.12, 1.7), 1.2, 5
# Fewer kept draws than this tend to fail R-hat even if they are independent, so length cannot help them.
_LEAST_KEPT = 1000
# A member's depth mixes more slowly than any one coordinate.
_ESS_MARGIN = 1.35
# For the time left: a run commonly comes to this many times its stated length.
_USUAL_LENGTHS = 2.2
# A path is astray if its energy errs by this much, and has run away once its log-density spans this and its dimension.
_ASTRAY_ERROR, _RUNAWAY_LOGP = 10.0, 1000.0
_MOST_TRIES = np.int64(5)
_DRAWS_PER_UPDATE, _SETTLING_UPDATES = 5, 3
# Between two looks at progress, and so at Ctrl-C, a chain draws about this many numbers.
_NUMBERS_PER_ROUND = 400_000
_ENERGY, _DIVERGED, _STEPS, _STEP_SIZE, _ACCEPTANCE = range(5)
_STAMP = source_stamp(c_density, metric_module)


class _Draw(NamedTuple):
    """By chain. A large ship's chains pass billions of numbers, so those of the pieces are in half precision."""

    shared: Floats
    of_pieces: Floats
    stats: Floats


@dataclass(eq=False)
class LongPathHmc:
    """Chains that go on from a pilot run's `visited`, by (chain, draw, coordinate). See Metric for their order."""

    kernel: BoundKernel
    visited: Floats
    shared_count: int
    piece_group: Indices
    step_size: float
    sampling: Sampling
    rng: np.random.Generator
    progress: Progress
    _tuned_for: float | None = field(default=None, init=False)
    _has_mixed: bool = field(default=False, init=False)
    _drawn: list[_Draw] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        self._points, self._rngs = self.visited[:, -1].copy(), self.rng.spawn(len(self.visited))
        self._fit_metric(self.visited)

    def run(self, effort: int, care: int, task: str) -> tuple[xr.Dataset, xr.Dataset]:
        """As `run_nuts`, but it goes on while the shared coordinates lack only length, and keeps evenly spaced draws.

        With unchanged `care` it adds a fifth to its last run. Otherwise it tunes afresh for `effort` times as long, and
        runs that much longer too unless its last run had mixed.
        """
        draws, target_accept = self.sampling.draws, _TARGET_ACCEPTS[care]
        self.progress(task, 0.0)
        if target_accept != self._tuned_for:
            updates = math.ceil(effort * self.sampling.tune / _DRAWS_PER_UPDATE)
            self._fit_metric(self._tune(updates, target_accept, task))
            self._tune(_SETTLING_UPDATES, target_accept, task)
            self._tuned_for, self._drawn = target_accept, []
        wanted = math.ceil(len(self._drawn) * _RETRY_GROWTH) or draws * (1 if self._has_mixed else effort)
        while True:
            self._draw_until(wanted, task)
            kept = np.linspace(-1, wanted - 1, draws + 1).round().astype(int)[1:]
            shortfall, can_mix = self._judge(kept)
            self._has_mixed = shortfall <= 1
            if self._has_mixed or not can_mix or wanted >= _MOST_LENGTHS * draws:
                break
            wanted = min(math.ceil(wanted * np.clip(shortfall, *_GROWTH)), _MOST_LENGTHS * draws)
        self.progress(task, 1.0)
        points, found = np.empty((len(self._points), draws, self.kernel.size), np.float32), self._found
        for column, draw in enumerate(kept):
            points[:, column] = np.hstack([self._drawn[draw].shared, self._drawn[draw].of_pieces])
        starts = np.append(0, kept[:-1] + 1)
        dims, coords = ("chain", "draw"), {"chain": np.arange(len(self._points)), "draw": np.arange(draws)}
        stats = {
            "diverging": np.logical_or.reduceat(found[..., _DIVERGED] > 0, starts, axis=1),
            "energy": found[:, kept, _ENERGY],
            "n_steps": np.add.reduceat(found[..., _STEPS], starts, axis=1).astype(np.uint64),
            "step_size": found[:, kept, _STEP_SIZE],
        }
        return (
            xr.Dataset({POINT: ((*dims, "coordinate"), points)}, coords),
            xr.Dataset({name: (dims, values) for name, values in stats.items()}, coords),
        )

    @property
    def _found(self) -> Floats:
        return np.stack([draw.stats for draw in self._drawn], axis=1)

    def _draw_until(self, count: int, task: str) -> None:
        at_once = max(1, _NUMBERS_PER_ROUND // (self.kernel.size * self.sampling.thin * len(_PATH_LENGTHS)))
        while (done := len(self._drawn)) < count:
            self.progress(task, done / max(count * _GROWTH[0], _USUAL_LENGTHS * self.sampling.draws))
            points, stats = self._advance(min(at_once, count - done), self.sampling.thin)
            shared, of_pieces = np.split(points.swapaxes(0, 1), [self.shared_count], axis=-1)
            self._drawn += map(_Draw, shared.copy(), of_pieces.astype(np.float16), stats.swapaxes(0, 1))

    def _judge(self, kept: Indices) -> tuple[float, bool]:
        """Return how many times too few the shared coordinates' draws are, and whether length alone could mend it."""
        shared = np.array([self._drawn[draw].shared for draw in kept], dtype=float)
        r_hat, ess = mixing_of(shared.T)
        shortfall = _ESS_MARGIN * LEAST_ESS / float(ess.min())
        if r_hat.max() > MOST_R_HAT:
            shortfall = max(shortfall, _GROWTH[0])
        can_be_enough = shared[..., 0].size >= _LEAST_KEPT and r_hat.max() < HOPELESS_R_HAT
        return shortfall, bool(can_be_enough and not self._found[..., _DIVERGED].any())

    def _fit_metric(self, visited: Floats) -> None:
        points = visited.reshape(-1, self.kernel.size)
        self._metric = fit_metric(self.kernel, points, self.shared_count, self.piece_group)

    def _tune(self, updates: int, target_accept: float, task: str) -> Floats:
        """Bring the share of paths accepted to the target, and give the points visited.

        In many dimensions the energy's error is normal, so that share is about 2Φ(−c step²).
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
        steps = lengths * rng.uniform(*_LENGTH_JITTER, len(lengths)) / step_sizes
        steps = _STAGES * np.round(steps.clip(_STAGES, _MOST_STEPS) / _STAGES)
        points, allowances = rng.standard_normal((len(lengths), len(point))), rng.standard_exponential(len(lengths))
        steps = steps.astype(np.int64)
        found = _travel(self.kernel.addresses, self._metric, point, points, step_sizes, steps, allowances)
        energies, errors, diverged, steps, step_sizes = (
            values.reshape(draws, -1) for values in (*found, steps, step_sizes)
        )
        acceptance = np.exp(-np.maximum(errors, 0)).mean(axis=1)
        stats = energies[:, -1], diverged.any(axis=1), steps.sum(axis=1), step_sizes.mean(axis=1), acceptance
        return points.reshape(draws, -1, len(point))[:, -1].astype(np.float32), np.column_stack(stats)


@njit(cache=True, nogil=True, **OPTIONS)
def _travel(
    addresses: tuple[int, int],
    metric: Metric,
    point: Floats,
    rows: Floats,
    step_sizes: Floats,
    steps: Indices,
    allowances: Floats,
    stamp: int = _STAMP,
) -> tuple[Floats, Floats, np.ndarray]:
    """Move `point` along one path for each row, which comes in as a momentum and leaves as the point reached.

    It gives each path's energy; its error at the usual step; and whether it diverged even at the smallest. A path is
    accepted if its error is under its allowance. `steps` leaves with those of any further tries forward added.

    Curvature varies over the posterior, so a path that goes astray is tried again with half the step. Its end is
    accepted only if the way back would have needed just as many halvings, which keeps the chain reversible.
    """
    here, trial, spare = _new_state(point), _new_state(point), _new_state(point)
    call_density(addresses, here.point, here.gradient, here.logp)
    energies, errors, diverged = np.empty(len(rows)), np.empty(len(rows)), np.zeros(len(rows), np.bool_)
    for path in range(len(rows)):
        copy_into(here.momentum, rows[path])
        energies[path] = kinetic_energy(here.momentum) - here.logp[0]
        step_size, count = step_sizes[path], steps[path]
        failures, error = _try_finer_steps(addresses, metric, here, trial, step_size, count, _MOST_TRIES)
        errors[path], diverged[path] = math.inf if failures else error, failures == _MOST_TRIES
        is_accepted = not diverged[path] and error < allowances[path]
        if (
            is_accepted
            and _try_finer_steps(addresses, metric, trial, spare, -step_size, count, failures)[0] == failures
        ):
            here, trial = trial, here
            energies[path] += error
        steps[path] = count * ((2 << min(failures, _MOST_TRIES - 1)) - 1)
        copy_into(rows[path], here.point)
    copy_into(point, here.point)
    return energies, errors, diverged


class _State(NamedTuple):
    point: Floats
    momentum: Floats
    gradient: Floats
    logp: Floats


@internal
def _new_state(point: Floats) -> _State:
    return _State(point.copy(), np.empty_like(point), np.empty_like(point), np.empty(1))


@internal
def _try_finer_steps(
    addresses: tuple[int, int], metric: Metric, start: _State, end: _State, step_size: float, steps: int, tries: int
) -> tuple[int, float]:
    """Follow a path, halving its step while it goes astray. Return how many tries did, and the last one's error."""
    for failures in range(tries):
        error = _follow(addresses, metric, start, end, step_size / 2**failures, steps << failures)
        if abs(error) < _ASTRAY_ERROR:
            return failures, error
    return tries, math.inf


@internal
def _follow(
    addresses: tuple[int, int], metric: Metric, start: _State, end: _State, step_size: float, steps: int
) -> float:
    """Integrate from `start` into `end`, and return the error in energy: infinite if the path ran away."""
    copy_into(end.point, start.point)
    copy_into(end.momentum, start.momentum)
    kick(metric, end.momentum, start.gradient, step_size * _KICKS[-1] / 2)
    lowest = highest = start.logp[0]
    for step in range(steps):
        move(metric, end.point, end.momentum, step_size * _MOVES[step % _STAGES])
        if call_density(addresses, end.point, end.gradient, end.logp):
            return math.inf
        lowest, highest = min(lowest, end.logp[0]), max(highest, end.logp[0])
        if highest - lowest > _RUNAWAY_LOGP + len(end.point):
            return math.inf
        kick(metric, end.momentum, end.gradient, step_size * _KICKS[step % _STAGES] / (2 if step == steps - 1 else 1))
    error = kinetic_energy(end.momentum) - end.logp[0] - kinetic_energy(start.momentum) + start.logp[0]
    return error if is_finite(error) else math.inf
