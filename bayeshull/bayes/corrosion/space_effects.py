"""How a ship's spaces depart from their groups: in the life of their coating, from top to bottom, and in their rate.

Each departure is built from independent **effects**, which are logistic: their tails are heavy enough for one tank
to be unlike all the rest, yet they add no second mode, as a Student t would.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.bayes.corrosion.parameters import PLACE
from bayeshull.ship.geometry.spaces import LEVELS, Division
from bayeshull.ship.records.repairs import Repair

# Assumed: the pull between neighbouring cells, which correlates them by about a half.
_NEIGHBOUR_PULL = 1.0
_LEVEL_LEVERS = np.linspace(1.0, -1.0, len(LEVELS))
# In `coating_factor` and `rate_factor`, the last entry is 1, for steel that takes no effect.
NO_EFFECT = -1
# The one before it in `coating_factor` is for the yard's coat on steel at another position, whose space is unknown.
ELSEWHERE = -2


@dataclass(frozen=True, eq=False)
class SpaceEffects:
    """The effects of a section's spaces, and of the coats that `repairs` put on.

    The factors on coating life are listed by space and level, then by repair, and end with ELSEWHERE and NO_EFFECT.
    All but the last include the ship's `coating_life_factor`.
    """

    division: Division
    repairs: Sequence[Repair]

    @cached_property
    def coating_labels(self) -> list[str]:
        """Those of the effects on coating life. The effects on the rate are one for each space."""
        by_space = [f"{label}: {kind}" for kind in ("life", "height") for label in self.division.labels]
        return [*by_space, *(f"{repair.label}: life" for repair in self.repairs)]

    @cached_property
    def coating_spread_places(self) -> Indices:
        """The place among the parameters of the sd of each effect on coating life."""
        of_life, of_height = PLACE["space_coating_spread"], PLACE["space_height_spread"]
        return np.repeat([of_life, of_height, of_life], [*[len(self.division.spaces)] * 2, len(self.repairs)])

    @cached_property
    def coating_loadings(self) -> Floats:
        """By (factor, effect): the logarithm of each factor on coating life."""
        alike = self.rate_loadings
        by_space = np.hstack([np.kron(alike, np.ones((len(LEVELS), 1))), np.kron(alike, _LEVEL_LEVERS[:, None])])
        loadings = linalg.block_diag(by_space, np.eye(len(self.repairs)))
        return np.vstack([loadings, np.zeros((2, len(self.coating_labels)))])

    @cached_property
    def rate_loadings(self) -> Floats:
        """By (space, effect): the logarithm of each space's rate, before the ship's mean is scaled to 1."""
        return _square_root(self._neighbour_correlation)

    def factor_of_first_coat(self, space: Indices, level: Indices) -> Indices:
        """Return the place among the factors of the yard's coat at a level of a space."""
        return space * len(LEVELS) + level

    def factor_of_repair(self, repair: int) -> int:
        """Return the place among the factors of the coat that a repair put on."""
        return len(self.division.spaces) * len(LEVELS) + repair

    @cached_property
    def _neighbour_correlation(self) -> Floats:
        """That of a conditional autoregression on the graph of neighbouring cells."""
        precision = np.eye(len(self.division.spaces))
        for pair in self.division.neighbours:
            precision[np.ix_(pair, pair)] += _NEIGHBOUR_PULL * np.array([[1, -1], [-1, 1]])
        covariance = np.linalg.inv(precision)
        return covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))


def _square_root(correlation: Floats) -> Floats:
    """The symmetric root, which treats port and starboard alike where Cholesky's would not."""
    variances, axes = np.linalg.eigh(correlation)
    return ((axes * np.sqrt(variances)) @ axes.T).round(12)
