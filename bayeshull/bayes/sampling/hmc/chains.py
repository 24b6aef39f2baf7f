"""Hamiltonian Monte Carlo along paths of a random length that is set beforehand, for the corrosion model.

NUTS turns back once the many members have, long before the few parameters that they share, and then keeps a point from
anywhere along its path. Keeping the end of a long path gives several times the effective draws for the work. No
library runs that on a C function, let alone in vector lanes.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from bayeshull._utils.arrays import Floats, Indices
from bayeshull._utils.progress import Progress
from bayeshull.bayes.sampling.c_density import POINT
from bayeshull.bayes.sampling.diagnostics import HOPELESS_R_HAT, LEAST_ESS, MOST_R_HAT, mixing_of
from bayeshull.bayes.sampling.hmc.runs import ACCEPTANCE, DIVERGED, ENERGY, PATH_LENGTHS, STEP_SIZE, STEPS, Runs
from bayeshull.bayes.sampling.hmc.strays import has_lone_stray
from bayeshull.ship.sampling import Sampling

_TARGET_ACCEPTS = (0.82, 0.95, 0.99)
# The chains grow by these factors, of their own accord up to this many times their stated length.
_GROWTH, _RETRY_GROWTH, _MOST_LENGTHS = (1.12, 1.7), 1.2, 5
# Fewer kept draws than this tend to fail R-hat even if they are independent, so length cannot help them.
_LEAST_KEPT = 1000
# A member's depth mixes more slowly than any one coordinate.
_ESS_MARGIN = 1.35
# For the time left: the chains commonly come to this many times their stated length.
_USUAL_LENGTHS = 2.2
_DRAWS_PER_UPDATE, _SETTLING_UPDATES = 5, 3
# It is the same on any machine, since one seed must give one result.
_FORKS = 2
# Between two looks at progress, and so at Ctrl-C, a run draws about this many numbers.
_NUMBERS_PER_ROUND = 400_000


class _Draw(NamedTuple):
    """By run. A large ship's runs pass billions of numbers, so those of the pieces are in half precision."""

    shared: Floats
    of_pieces: Floats
    stats: Floats


@dataclass(eq=False)
class LongPathHmc:
    """Runs that go on from a pilot, which has `visited` points by (run, draw, coordinate).

    A chain is its runs end to end. Where it has two, each forks once it is tuned, so that a second core can share the
    work. The halves that split R-hat compares still come from different starts.
    """

    runs: Runs
    visited: Floats
    step_size: float
    sampling: Sampling
    progress: Progress
    _tuned_for: float | None = field(default=None, init=False)
    _has_mixed: bool = field(default=False, init=False)
    _drawn: list[_Draw] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        self._metric = self.runs.metric_for(self.visited)
        starts_per_chain = len(self.runs.points) // self.sampling.chains
        self._forks = _FORKS if starts_per_chain > 1 else 1
        self.runs_per_chain = starts_per_chain * self._forks

    @property
    def _kept_count(self) -> int:
        """The draws that are kept of each run."""
        return math.ceil(self.sampling.draws / self.runs_per_chain)

    def run(self, effort: int, care: int, task: str) -> tuple[xr.Dataset, xr.Dataset]:
        """As `run_nuts`, but it goes on while the shared coordinates lack only length, and keeps evenly spaced draws.

        With unchanged `care` it adds a fifth to its last length. Otherwise it tunes afresh for `effort` times as long,
        and runs that much longer too unless it had mixed the last time.
        """
        count, target_accept = self._kept_count, _TARGET_ACCEPTS[care]
        self.progress(task, 0.0)
        if target_accept != self._tuned_for:
            updates = math.ceil(effort * self.sampling.tune / _DRAWS_PER_UPDATE)
            self._metric = self.runs.metric_for(self._tune(updates, target_accept, task))
            self._tune(_SETTLING_UPDATES, target_accept, task)
            if self._tuned_for is None:
                self.runs.fork(self._forks)
            self._tuned_for, self._drawn = target_accept, []
        wanted = math.ceil(len(self._drawn) * _RETRY_GROWTH) or count * (1 if self._has_mixed else effort)
        while True:
            self._draw_until(wanted, task)
            kept = np.linspace(-1, wanted - 1, count + 1).round().astype(int)[1:]
            shortfall, can_mix = self._judge(kept)
            self._has_mixed = shortfall <= 1
            if self._has_mixed or not can_mix or wanted >= _MOST_LENGTHS * count:
                break
            wanted = min(math.ceil(wanted * np.clip(shortfall, *_GROWTH)), _MOST_LENGTHS * count)
        self.progress(task, 1.0)
        return self._datasets(kept)

    @property
    def has_lone_stray(self) -> bool:
        """Whether the draws from just one start lie apart from the rest."""
        starts = len(self.runs.points) // self._forks
        shared = np.stack([draw.shared for draw in self._drawn], axis=1).reshape(starts, -1, self.runs.shared_count)
        return not self._has_mixed and has_lone_stray(shared, self._found[..., ENERGY].reshape(starts, -1))

    def _datasets(self, kept: Indices) -> tuple[xr.Dataset, xr.Dataset]:
        points, found = np.empty((len(self.runs.points), len(kept), self.runs.density.size), np.float32), self._found
        for column, draw in enumerate(kept):
            points[:, column] = np.hstack([self._drawn[draw].shared, self._drawn[draw].of_pieces])
        starts = np.append(0, kept[:-1] + 1)
        stats = {
            "diverging": np.logical_or.reduceat(found[..., DIVERGED] > 0, starts, axis=1),
            "energy": found[:, kept, ENERGY],
            "n_steps": np.add.reduceat(found[..., STEPS], starts, axis=1).astype(np.uint64),
            "step_size": found[:, kept, STEP_SIZE],
        }
        dims, coords = (
            ("chain", "draw"),
            {"chain": np.arange(self.sampling.chains), "draw": np.arange(self.sampling.draws)},
        )
        return (
            xr.Dataset({POINT: ((*dims, "coordinate"), self._in_chains(points))}, coords),
            xr.Dataset({name: (dims, self._in_chains(values)) for name, values in stats.items()}, coords),
        )

    def _in_chains(self, by_run: np.ndarray) -> np.ndarray:
        return by_run.reshape(self.sampling.chains, -1, *by_run.shape[2:])[:, : self.sampling.draws]

    @property
    def _found(self) -> Floats:
        return np.stack([draw.stats for draw in self._drawn], axis=1)

    def _draw_until(self, count: int, task: str) -> None:
        at_once = max(1, _NUMBERS_PER_ROUND // (self.runs.density.size * self.sampling.thin * len(PATH_LENGTHS)))
        while (done := len(self._drawn)) < count:
            self.progress(task, done / max(count * _GROWTH[0], _USUAL_LENGTHS * self._kept_count))
            points, stats = self.runs.advance(
                self._metric, self.step_size, min(at_once, count - done), self.sampling.thin
            )
            shared, of_pieces = np.split(points.swapaxes(0, 1), [self.runs.shared_count], axis=-1)
            self._drawn += map(_Draw, shared.copy(), of_pieces.astype(np.float16), stats.swapaxes(0, 1))

    def _judge(self, kept: Indices) -> tuple[float, bool]:
        """Return how many times too few the shared coordinates' draws are, and whether length alone could mend it."""
        shared = self._in_chains(np.stack([self._drawn[draw].shared for draw in kept], axis=1, dtype=float))
        r_hat, ess = mixing_of(np.moveaxis(shared, -1, 0), self.runs_per_chain)
        shortfall = _ESS_MARGIN * LEAST_ESS / float(ess.min())
        if r_hat.max() > MOST_R_HAT:
            shortfall = max(shortfall, _GROWTH[0])
        can_be_enough = shared[..., 0].size >= _LEAST_KEPT and r_hat.max() < HOPELESS_R_HAT
        return shortfall, bool(can_be_enough and not self._found[..., DIVERGED].any())

    def _tune(self, updates: int, target_accept: float, task: str) -> Floats:
        """Bring the share of paths accepted to the target, and give the points visited.

        In many dimensions the energy's error is normal, so that share is about 2Φ(−c step²).
        """
        visited = []
        for update in range(1, updates + 1):
            self.progress(task, 0.0)
            points, stats = self.runs.advance(self._metric, self.step_size, _DRAWS_PER_UPDATE)
            accepted = stats[..., ACCEPTANCE].mean().clip(0.01, 0.999)
            ratio = math.sqrt(special.ndtri(target_accept / 2) / special.ndtri(accepted / 2))
            self.step_size *= min(ratio, 1.5) ** (1 / math.sqrt(update))
            visited.append(points)
        return np.concatenate(visited, axis=1, dtype=float)
