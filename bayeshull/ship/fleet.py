"""A fleet's prior for a sister ship."""

import datetime
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bayeshull._utils.arrays import Floats
from bayeshull.errors import InputError
from bayeshull.ship.corrosion import SEVERITY, CorrosionModel, StatedGroupPrior
from bayeshull.ship.fields import Table

FLEET_PRIOR_FORMAT = 1
# Nearer to singular than this, a correlation matrix would stall the sampler.
_LEAST_EIGENVALUE = 1e-6


class UsedSurvey(Table):
    """`[[survey]]`: one that went into the prior. `readings` is their fingerprint."""

    ship: str
    delivered: datetime.date
    date: datetime.date
    readings: str


class Correlation(Table):
    """`[correlation]`: the lower triangle, between the parameters' normal scores."""

    names: tuple[str, ...]
    rows: tuple[tuple[Annotated[float, Field(ge=-1, le=1)], ...], ...]

    @property
    def matrix(self) -> Floats:
        lower = np.array([(*row, *[0.0] * (len(self.rows) - len(row))) for row in self.rows])
        return lower + np.tril(lower, -1).T

    @model_validator(mode="after")
    def _check(self) -> Self:
        is_whole = [(len(row), row[-1:]) for row in self.rows] == [(size + 1, (1,)) for size in range(len(self.names))]
        has_names = self.names[:1] == (SEVERITY,) and len(set(self.names)) == len(self.names)
        if not (is_whole and has_names and np.linalg.eigvalsh(self.matrix)[0] > _LEAST_EIGENVALUE):
            raise InputError("this is not a correlation matrix of these names. Run `calibrate fleet` again.")
        return self


class FleetFile(Table):
    """The whole of the prior.toml that `calibrate fleet` writes."""

    fleet_prior_format: Literal[1]
    corrosion: dict[str, StatedGroupPrior]
    corrosion_model: CorrosionModel = CorrosionModel()
    correlation: Correlation
    survey: tuple[UsedSurvey, ...]


@dataclass(frozen=True, eq=False)
class FleetPrior:
    """The correlations of the parameters that a ship takes from its fleet. The first label is the severity."""

    labels: tuple[str, ...]
    correlation: Floats

    def correlation_of(self, labels: list[str]) -> Floats:
        places = [self.labels.index(label) for label in labels]
        return self.correlation[np.ix_(places, places)]
