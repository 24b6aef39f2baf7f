"""Independent runs of Hamiltonian Monte Carlo, and how they find their way from their starts to the posterior."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from bayeshull._utils.arrays import Floats, Indices, Singles
from bayeshull._utils.kernels import threaded_map
from bayeshull.bayes.sampling.hmc.density import LaneDensity
from bayeshull.bayes.sampling.hmc.metric import Metric, cautious_metric, fit_metric
from bayeshull.bayes.sampling.hmc.paths import PATH, STEPS_IN_A_LEG, travel, workspace_at

# The paths of one draw, in units where a normal posterior has a period of 2π. Two quarter turns renew the members, and
# a long path moves the shared parameters. Jitter keeps a path from always going full circle, and lets a run
# out of a place that is too tight for the usual step.
PATH_LENGTHS = (1.1, 1.1, 6.0)
_LENGTH_JITTER, _STEP_JITTER = (0.7, 1.3), (0.6, 1.2)
_MOST_STEPS, _ASTRAY_ERROR = 256, 10.0
ENERGY, DIVERGED, STEPS, STEP_SIZE, ACCEPTANCE = range(5)
_DRAWS_IN_A_SPELL, _MOST_SPELLS = 12, 30
# In sds of the log-density: how far apart the runs may lie once they have arrived, and how much they may still climb.
_ARRIVED_SPREAD, _ARRIVED_CLIMB = 5.0, 1.0
_FIRST_STEP, _ROAMING_ACCEPT, _ROAMING_MOST_STEPS = 0.15, 0.7, 48


@dataclass(eq=False)
class Runs:
    """`points` are where the runs stand, by (run, coordinate). See Metric for the order of the coordinates."""

    density: LaneDensity
    points: Floats
    shared_count: int
    piece_group: Indices
    rngs: list[np.random.Generator]
    _roaming_step: Floats | float = field(default=_FIRST_STEP, init=False)

    def metric_for(self, visited: Floats) -> Metric:
        points = visited.reshape(-1, self.density.size)
        return fit_metric(self.density, points, self.shared_count, self.piece_group)

    def fork(self, count: int) -> None:
        """Make each run into so many, which stand side by side and then go their own ways."""
        self.points = self.points.repeat(count, axis=0)
        self.rngs = [stream for rng in self.rngs for stream in rng.spawn(count)]

    def advance(
        self,
        metric: Metric,
        step_size: Floats | float,
        draws: int,
        thin: int = 1,
        most_steps: int = _MOST_STEPS,
        astray_error: float = _ASTRAY_ERROR,
    ) -> tuple[Floats, Floats]:
        """Return by run the kept draws, and their statistics over all paths since the last: so none is overlooked."""
        lengths = np.tile(PATH_LENGTHS, draws * thin)
        paths = np.zeros((len(self.points), len(lengths)), PATH)
        for of_run, rng, usual_size in zip(paths, self.rngs, np.broadcast_to(step_size, len(paths)), strict=True):
            of_run["step_size"] = usual_size * rng.uniform(*_STEP_JITTER, len(lengths))
            steps = lengths * rng.uniform(*_LENGTH_JITTER, len(lengths)) / of_run["step_size"]
            of_run["legs"] = np.round(steps.clip(STEPS_IN_A_LEG, most_steps) / STEPS_IN_A_LEG)
            of_run["allowance"] = rng.standard_exponential(len(lengths))

        firsts = range(0, len(paths), self.density.lanes)
        follow = partial(self._followed, metric, paths, draws, astray_error)
        points: np.ndarray = np.concatenate(list(threaded_map(follow, firsts, 1 if len(firsts) == 1 else None)))
        self.points, by_draw = points[:, -1], paths.reshape(len(paths), draws, -1)
        stats = (
            by_draw["energy"][..., -1],
            by_draw["diverged"].any(axis=-1),
            by_draw["steps"].sum(axis=-1),
            by_draw["step_size"].mean(axis=-1),
            np.exp(-np.maximum(by_draw["error"], 0)).mean(axis=-1),
        )
        return points, np.stack(stats, axis=-1)

    def _followed(self, metric: Metric, paths: np.ndarray, draws: int, astray_error: float, first: int) -> Singles:
        """Follow the paths of as many runs as the density serves at once, and return where each draw ends."""
        batch = slice(first, first + self.density.lanes)
        rows = np.empty((*paths[batch].shape, self.density.size), np.float32)
        for momenta, rng in zip(rows, self.rngs[batch], strict=True):
            rng.standard_normal(out=momenta, dtype=np.float32)
        travel(self.density.addresses, metric, workspace_at(self.points[batch]), paths[batch], rows, astray_error)
        return rows.reshape(len(rows), draws, -1, self.density.size)[:, :, -1]

    def roam(self, draws: int) -> Floats:
        """Move runs that may be far from the posterior, and return the points visited by (run, draw).

        Each has a step of its own, since they stand in places of very different curvature. No path is astray, for one
        that falls towards the posterior errs widely.
        """
        metric, visited = cautious_metric(self.density, self.points, self.shared_count, self.piece_group), []
        for _ in range(draws):
            points, stats = self.advance(metric, self._roaming_step, 1, 1, _ROAMING_MOST_STEPS, math.inf)
            self._roaming_step = self._roaming_step * np.exp(stats[:, 0, ACCEPTANCE] - _ROAMING_ACCEPT)
            visited.append(points)
        return np.concatenate(visited, axis=1, dtype=float)

    def arrive(self, report: Callable[[float], None]) -> tuple[Floats, float]:
        """Roam until the runs' log-densities agree and have ceased to climb. Return the last points, and a step."""
        logp_sd, last_logps = math.sqrt(self.density.size / 2), self.density(self.points)[0]
        for spell in range(_MOST_SPELLS):
            report(spell / (spell + 1))
            visited = self.roam(_DRAWS_IN_A_SPELL)
            logps = self.density(visited[:, _DRAWS_IN_A_SPELL // 2 :])[0].mean(axis=1)
            if np.ptp(logps) < _ARRIVED_SPREAD * logp_sd and np.mean(logps - last_logps) < _ARRIVED_CLIMB * logp_sd:
                break
            last_logps = logps
        # The metric that follows is bolder.
        return visited, float(np.median(self._roaming_step)) / 2
