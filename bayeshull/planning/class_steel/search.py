"""The lightest set of units that leaves no shortfall, where each unit adds its own row to a vector of totals.

It builds a set greedily and then shakes it, so the result is light but not provably the lightest.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayeshull._utils.arrays import Floats, Indices

_MOST_SHAKES, _LEAST_SHAKES, _MOST_DROPPED = 300, 4, 3
# Shakes times totals times units. A count and not a time, so that one seed gives one result.
_MOST_WORK = 6e7


@dataclass(frozen=True, eq=False)
class Search:
    """`gains` is by (unit, total), and `totals` are those with none chosen. `shortfall` takes rows of totals."""

    totals: Floats
    gains: Floats
    tonnes: Floats
    shortfall: Callable[[Floats], Floats]

    def lightest(self, start: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return which units to choose. If adding to `start` cannot end the shortfall, it adds all that help."""
        if self._is_short(filled := self.filled(start)):
            return filled
        best = current = self._pruned(filled)
        for _ in range(int(np.clip(_MOST_WORK / max(self.gains.size, 1), _LEAST_SHAKES, _MOST_SHAKES))):
            if not best.any():
                break
            shaken, inside = current.copy(), np.flatnonzero(current)
            dropped = rng.permutation(inside)[: rng.integers(1, _MOST_DROPPED + 1)]
            shaken[rng.integers(len(shaken))] |= rng.random() < 0.5
            shaken[dropped] = False
            if not self._is_short(filled := self.filled(shaken, dropped[:1])):
                trial = self._pruned(filled)
                # A slightly heavier set is a step out of a local best.
                current = trial if trial @ self.tonnes < (1 + 0.1 * rng.random()) * (best @ self.tonnes) else current
                best = trial if trial @ self.tonnes < best @ self.tonnes else best
        return best

    def filled(self, chosen: np.ndarray, barred: Indices | None = None) -> np.ndarray:
        """Add the units that end the most shortfall for their weight, several at a time while much is left."""
        chosen, totals = chosen.copy(), self.totals + chosen @ self.gains
        while (short := self.shortfall(totals[None])[0]) > 0:
            free = np.setdiff1d(np.flatnonzero(~chosen), [] if barred is None else barred)
            ended = short - self.shortfall(totals + self.gains[free])
            if not (ended > 0).any():
                break
            order = np.argsort(-ended / self.tonnes[free], kind="stable")[: (ended > 0).sum()]
            added = free[order[: max(1, int(np.searchsorted(ended[order].cumsum(), short / 2)))]]
            chosen[added] = True
            totals = totals + self.gains[added].sum(axis=0)
        return chosen

    def spare(self, chosen: np.ndarray) -> Indices:
        """Return the chosen units of which any one could go, heaviest first."""
        inside = np.flatnonzero(chosen)
        spare = inside[self.shortfall(self.totals + chosen @ self.gains - self.gains[inside]) <= 0]
        return spare[np.argsort(-self.tonnes[spare], kind="stable")]

    def _is_short(self, chosen: np.ndarray) -> bool:
        return bool(self.shortfall((self.totals + chosen @ self.gains)[None])[0] > 0)

    def _pruned(self, chosen: np.ndarray) -> np.ndarray:
        """Drop the heaviest unit that can be spared, until none can."""
        chosen, totals = chosen.copy(), self.totals + chosen @ self.gains
        spare = np.flatnonzero(chosen)
        while len(spare := spare[self.shortfall(totals - self.gains[spare]) <= 0]):
            heaviest = spare[self.tonnes[spare].argmax()]
            chosen[heaviest], totals, spare = False, totals - self.gains[heaviest], spare[spare != heaviest]
        return chosen
