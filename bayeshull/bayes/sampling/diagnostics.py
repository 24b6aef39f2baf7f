"""Whether a sampler's draws can be trusted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from bayeshull._utils.arrays import Floats

MOST_R_HAT, HOPELESS_R_HAT = 1.01, 1.1
LEAST_ESS = 400


@dataclass(frozen=True)
class Diagnostics:
    """The worst rank-normalised R-hat and bulk effective sample size of any variable. `worst` has that R-hat."""

    r_hat: float
    ess_bulk: float
    divergences: int
    worst: str
    retried: bool

    @property
    def trusted(self) -> bool:
        return self.r_hat <= MOST_R_HAT and self.ess_bulk >= LEAST_ESS and self.divergences == 0

    def summary(self) -> dict[str, Any]:
        """For JSON, which has no NaN."""
        values = {**vars(self), "trusted": self.trusted}
        return {
            key: None if isinstance(value, float) and not math.isfinite(value) else value
            for key, value in values.items()
        }

    def failure(self) -> str:
        faults = {
            f"R-hat is {self.r_hat:.3f} for {self.worst}, over {MOST_R_HAT}": self.r_hat > MOST_R_HAT,
            "R-hat cannot be worked out, since it needs two chains or more, of finite draws": math.isnan(self.r_hat),
            f"bulk ESS is {self.ess_bulk:.0f}, under {LEAST_ESS}": not self.ess_bulk >= LEAST_ESS,
            f"{self.divergences} draws diverged": self.divergences > 0,
        }
        return (
            f"{'; '.join(fault for fault, found in faults.items() if found)}. Check that the priors allow what was "
            "measured, then raise draws (under [sampling] in a ship file, or --draws in a calibration)."
        )


def worst_of(several: Sequence[Diagnostics]) -> Diagnostics:
    worst = several[int(np.argmax([one.r_hat for one in several]))]
    least_ess = float(np.min([one.ess_bulk for one in several]))
    divergences = sum(one.divergences for one in several)
    return Diagnostics(worst.r_hat, least_ess, divergences, worst.worst, any(one.retried for one in several))


def diagnose(posterior: xr.Dataset, divergences: int, retried: bool = False) -> Diagnostics:
    """Judge every variable that is not a constant."""
    labels, columns = [], []
    for name, variable in posterior.data_vars.items():
        own_dims = variable.dims[2:]
        for index in np.ndindex(variable.shape[2:]):
            values = variable.data[:, :, *index]
            if np.ptp(values) != 0:
                place = ", ".join(str(posterior.indexes[dim][at]) for dim, at in zip(own_dims, index, strict=True))
                labels.append(f"{name}[{place}]" if place else str(name))
                columns.append(values)
    r_hat, ess = mixing_of(np.array(columns, dtype=float))
    return Diagnostics(float(np.max(r_hat)), float(np.min(ess)), divergences, labels[np.argmax(r_hat)], retried)


def mixing_of(draws: Floats) -> tuple[Floats, Floats]:
    """Each variable's rank-normalised R-hat and bulk effective sample size, from (variable, chain, draw)."""
    import arviz as az

    with np.errstate(all="ignore"):
        bulk = _normal_scores(draws)
        folded = _normal_scores(np.abs(draws - np.median(draws, axis=(1, 2), keepdims=True)))
        r_hat = np.maximum(*(az.rhat(scores, method="split", chain_axis=1, draw_axis=2) for scores in (bulk, folded)))
        return r_hat, az.ess(bulk, method="mean", chain_axis=1, draw_axis=2)


def _normal_scores(draws: Floats) -> Floats:
    """Rank normalisation. With ArviZ's own, or SciPy's stable ranks, judging takes as long as some stages sample."""
    rows = draws.reshape(len(draws), -1)
    # Tied draws share a mean rank, so ranks come in halves.
    by_rank = special.ndtri((np.arange(2 * rows.shape[1] + 1) / 2 - 3 / 8) / (rows.shape[1] + 1 / 4))
    scores = np.full(rows.shape, np.nan)
    for row in np.flatnonzero(~np.isnan(rows).any(axis=1)):
        _, places, counts = np.unique(rows[row], return_inverse=True, return_counts=True)
        scores[row] = by_rank[2 * counts.cumsum() - counts + 1][places]
    return scores.reshape(draws.shape)
