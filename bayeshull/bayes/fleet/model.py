"""A fleet level above the ships: fleet, ship, group, member, reading.

Each parameter of a ship is the fleet's mean plus the ship's own departure, as a normal score under one reference prior.
Ships are independent once those are given, so each is sampled alone, and what its surveys say of them is passed up as
a normal likelihood. That keeps the work in proportion to the number of ships.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.bayes.sampling.pymc_source import PymcSource, as_data
from bayeshull.bayes.sampling.source import Source

# What sisters differ in. The severity acts on all of a ship's magnitudes together.
SCATTERS = ("severity", "magnitude", "coating life", "shape", "ship-wide")
# Assumed: the median of each scatter, as a share of the reference prior's sd, and the sd of its logarithm.
_USUAL_SCATTER, _SCATTER_LOG_SD = 0.45, 0.6


@dataclass(frozen=True, eq=False)
class ShipEvidence:
    """A likelihood of a ship's scores z, as if `seen` were `weights` @ z plus standard normal errors."""

    weights: Floats
    seen: Floats

    @classmethod
    def of(cls, scores: Floats, correlation: Floats, effective_draws: float) -> "ShipEvidence":
        """From posterior draws by (draw, parameter), under a normal prior with this correlation."""
        whitening = np.linalg.inv(np.linalg.cholesky(correlation))
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(whitening @ scores.T)))
        # Sampling noise alone spreads the variances this far under 1 (Marchenko and Pastur 1967).
        is_learnt = variances < (1 - min(0.5, np.sqrt(len(variances) / effective_draws))) ** 2
        variances, along = variances[is_learnt], axes[:, is_learnt].T @ whitening
        roots = np.sqrt(1 / variances - 1)
        return cls(roots[:, None] * along, along @ scores.mean(axis=0) / (variances * roots))

    def among(self, places: Sequence[int], count: int) -> "ShipEvidence":
        """For a longer list of parameters, in which the ship's have these places."""
        return ShipEvidence(self.weights @ np.eye(count)[list(places)], self.seen)


@dataclass(frozen=True, eq=False)
class FleetData:
    """`scatters` names each parameter's among SCATTERS, and `correlation` is the reference prior's."""

    scatters: Mapping[str, str]
    correlation: Floats
    ships: Mapping[str, ShipEvidence]

    @cached_property
    def coords(self) -> dict[str, list[Any]]:
        return {"ship": list(self.ships), "parameter_name": list(self.scatters), "scatter": list(SCATTERS)}

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        scatter = np.array([SCATTERS.index(scatter) for scatter in self.scatters.values()])
        evidence = self.ships.values()
        information = _USUAL_SCATTER**2 * np.array([(ship.weights**2).sum(axis=0) for ship in evidence])
        is_magnitude = 1.0 * (scatter == SCATTERS.index("magnitude"))
        return {
            "mixing": np.linalg.cholesky(self.correlation),
            "scatter": scatter,
            "is_magnitude": is_magnitude,
            "centring": information / (1 + information),
            "row_ship": np.repeat(np.arange(len(evidence)), [len(ship.seen) for ship in evidence]),
            "weights": np.concatenate([ship.weights for ship in evidence]),
            "seen": np.concatenate([ship.seen for ship in evidence]),
        }


def generate_fleet(data: Mapping[str, Tensor], source: Source) -> dict[str, Tensor]:
    """The fleet's mean scores, the scatters, and each ship's scores. A centring only steers the sampler."""
    mean = (data["mixing"] * source.normal("fleet_mean_score", ("parameter_name",))[..., None, :]).sum(axis=-1)
    scatter = _USUAL_SCATTER * source.xp.exp(_SCATTER_LOG_SD * source.normal("scatter_score", ("scatter",)))
    severity = scatter[..., 0, None] * source.normal("ship_severity", ("ship",))
    level = mean[..., None, :] + severity[..., None] * data["is_magnitude"]
    sd = scatter[..., data["scatter"]][..., None, :]
    centre, width = data["centring"] * level, sd ** data["centring"]
    departure = (source.normal("ship_score", ("ship", "parameter_name"), centre, width) - centre) / width
    return {"fleet_mean": mean, "ship_scatter": scatter, "ship_parameter": level + sd * departure}


def add_fleet(layout: FleetData) -> None:
    """Add the fleet to the model in context."""
    data = as_data("fleet", layout)
    scores = generate_fleet(data, PymcSource())["ship_parameter"]
    pm.Normal("surveys", (data["weights"] * scores[data["row_ship"]]).sum(axis=-1), observed=data["seen"])


def sister_moments(layout: FleetData, mean: Floats, scatter: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of a new ship's scores, from the fleet's draws. Its severity comes first."""
    loading, own_sd = scatter[:, :1] * layout.data["is_magnitude"], scatter[:, layout.data["scatter"]]
    loading = np.column_stack([np.ones(len(mean)), loading])
    mean, own_sd = (np.column_stack([np.zeros(len(mean)), values]) for values in (mean, own_sd))
    return mean.mean(axis=0), np.cov(mean.T) + loading.T @ loading / len(mean) + np.diag((own_sd**2).mean(axis=0))
