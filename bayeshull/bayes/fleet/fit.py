"""Fitting each ship of a fleet under one reference prior, and then the fleet above them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayeshull._utils.arrays import Floats
from bayeshull._utils.progress import Progress
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.fit import linked_scores
from bayeshull.bayes.corrosion.parameters import ROLLING_OFFSETS
from bayeshull.bayes.fleet.model import FleetData, ShipEvidence, add_fleet, generate_fleet, sister_moments
from bayeshull.bayes.sampling.compiled import sample_model
from bayeshull.bayes.sampling.diagnostics import mixing_of
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.fitted import Fit, as_posterior
from bayeshull.degradation.laws import COATING_LIFE
from bayeshull.ship.corrosion import SEVERITY, SHIP_WIDE, CorrosionModel, GroupPrior
from bayeshull.ship.sampling import Sampling
from bayeshull.ship.ship import Ship
from bayeshull.ship.variables import Variable

# The gauge's error and the rolling offsets are left out, since they are the surveying firm's and the steel mill's.
_SHIP_WIDE = tuple(name for name in SHIP_WIDE if name not in ("gauge_error_mm", *ROLLING_OFFSETS))
_FAMILIES = {(-np.inf, np.inf): "normal", (0.0, 1.0): "beta", (0.0, np.inf): "lognormal"}
_DIMS = {"fleet_mean": ("parameter_name",), "ship_scatter": ("scatter",), "ship_parameter": ("ship", "parameter_name")}
_SCORES, _SCORE_WEIGHTS = special.roots_hermitenorm(40)


@dataclass(frozen=True, eq=False)
class Reference:
    """The priors that all ships are fitted under, and that the fleet's mean has too."""

    groups: dict[str, GroupPrior]
    model: CorrosionModel

    @classmethod
    def of(cls, groups: Mapping[str, GroupPrior], model: CorrosionModel) -> "Reference":
        """With the same means and spreads, in families that stay nearly themselves when their scores are moved."""
        alike = {
            group: replace(
                prior, parameters={name: _alike(name, variable) for name, variable in prior.parameters.items()}
            )
            for group, prior in groups.items()
        }
        return cls(alike, model.model_copy(update={name: _alike(name, getattr(model, name)) for name in _SHIP_WIDE}))

    @cached_property
    def priors(self) -> dict[str, Variable]:
        """Those that are uncertain, by label."""
        priors = {name: getattr(self.model, name) for name in _SHIP_WIDE}
        for group, prior in self.groups.items():
            priors |= {f"{group}.{name}": variable for name, variable in prior.parameters.items()}
        return {label: variable for label, variable in priors.items() if not variable.is_fixed}

    @cached_property
    def scatters(self) -> dict[str, str]:
        kinds = dict.fromkeys(_SHIP_WIDE, "ship-wide") | {"coating_life_factor": "coating life"}
        for group, prior in self.groups.items():
            kinds |= {f"{group}.{COATING_LIFE}": "coating life", f"{group}.{prior.law.magnitude}": "magnitude"}
        return {label: kinds.get(label, "shape") for label in self.priors}

    @cached_property
    def correlation(self) -> Floats:
        is_magnitude = np.array([scatter == "magnitude" for scatter in self.scatters.values()])
        return np.maximum(self.model.severity_share * np.outer(is_magnitude, is_magnitude), np.eye(len(is_magnitude)))

    def applied_to(self, ship: Ship) -> Ship:
        shared = {name: getattr(self.model, name) for name in (*_SHIP_WIDE, "severity_share")}
        model = ship.settings.corrosion_model.model_copy(update=shared)
        stated = ship.settings.model_copy(update={"corrosion": self.groups, "corrosion_model": model})
        return replace(ship, settings=stated, fleet=None)

    def evidence(self, ship: Ship, posterior: xr.Dataset) -> ShipEvidence:
        """`ship` is one that this was applied to."""
        scores = linked_scores(CorrosionData(ship).parameters, posterior).filter(self.priors)
        places = [list(self.priors).index(label) for label in scores]
        # The noise in a covariance goes by all the parameters. By the slowest alone, evidence would pass for noise.
        _, ess = mixing_of(scores.to_numpy().T.reshape(-1, posterior.sizes["chain"], posterior.sizes["draw"]))
        effective_draws = min(1 / np.mean(1 / np.nan_to_num(ess, nan=1.0)), len(scores))
        found = ShipEvidence.of(scores.to_numpy(), self.correlation[np.ix_(places, places)], effective_draws)
        return found.among(places, len(self.priors))


@dataclass(frozen=True, eq=False)
class Sister:
    """A new ship's priors, and the correlation of their scores with the severity first."""

    priors: dict[str, Variable]
    correlation: pd.DataFrame


def fit_fleet(
    reference: Reference,
    ships: Mapping[str, ShipEvidence],
    sampling: Sampling,
    rng: np.random.Generator,
    progress: Progress,
    label: str,
) -> Fit[Sister]:
    layout = FleetData(reference.scatters, reference.correlation, ships)

    def interpret(scores: dict[str, Floats]) -> tuple[xr.Dataset, Sister]:
        drawn = generate_fleet(layout.data, NumpySource(layout.coords, sampling.chains * sampling.draws, rng, scores))
        means, covariance = sister_moments(layout, drawn["fleet_mean"], drawn["ship_scatter"])
        sds, labels = np.sqrt(np.diag(covariance)), [SEVERITY, *reference.priors]
        priors = {
            name: _moved(reference.priors[name], *moments)
            for name, *moments in zip(labels[1:], means[1:], sds[1:], strict=True)
        }
        for name in ("fleet_mean", "ship_parameter"):
            columns = [
                variable.from_score(drawn[name][..., place]) for place, variable in enumerate(reference.priors.values())
            ]
            drawn[name] = np.stack(columns, axis=-1)
        posterior = as_posterior(
            {name: (_DIMS[name], values) for name, values in drawn.items()}, layout.coords, sampling
        )
        return posterior, Sister(priors, pd.DataFrame(covariance / np.outer(sds, sds), labels, labels))

    return sample_model(add_fleet, layout, interpret, sampling, rng, progress, label)


def _alike(name: str, prior: Variable) -> Variable:
    dist = _FAMILIES[SHIP_WIDE.get(name, (0.0, np.inf))]
    return prior if prior.is_fixed else Variable(dist, mean=prior.mean, sd=prior.sd)


def _moved(prior: Variable, score_mean: float, score_sd: float) -> Variable:
    """Of the prior's family, with the mean and sd that it has when its score is this normal."""
    values = prior.from_score(score_mean + score_sd * _SCORES)
    weights = _SCORE_WEIGHTS / _SCORE_WEIGHTS.sum()
    mean = float(weights @ values)
    return Variable(prior.dist, mean=mean, sd=math.sqrt(weights @ (values - mean) ** 2))
