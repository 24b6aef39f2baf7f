"""The five shades of condition, and the three things that they can show. The page's script uses the same steps."""

from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats, Indices


class Scale(NamedTuple):
    """A value takes the shade after the last of `steps` that it exceeds."""

    title: str
    steps: tuple[float, ...]
    labels: tuple[str, ...]

    def shades(self, values: Floats) -> Indices:
        return np.searchsorted(self.steps, values)


SCALES = {
    "wastage": Scale(
        "Wastage, as a share of the allowance",
        (0.25, 0.5, 0.75, 1.0),
        ("to 25%", "to 50%", "to 75%", "to 100%", "past it"),
    ),
    "renewal": Scale(
        "Chance that it needs renewal",
        (0.01, 0.1, 0.5, 0.9),
        ("to 1 in 100", "to 1 in 10", "to 5 in 10", "to 9 in 10", "more"),
    ),
    "doubt": Scale(
        "How little is known: the width of its range",
        (0.25, 0.5, 1.0, 2.0),
        ("to 0.25 mm", "to 0.5 mm", "to 1 mm", "to 2 mm", "more"),
    ),
}
# A space takes the shade of its member that is worse than this share of the others.
SPACE_QUANTILE = 0.9
