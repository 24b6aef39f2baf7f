"""The spells in which β is at or below its target. A repair can end one, so a ship's life may have several."""

from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats


class Dip(NamedTuple):
    """`to_age_years` is None for a dip that lasts to the end of the curve."""

    from_age_years: float
    to_age_years: float | None
    least_beta: float


def dips_of(ages_years: Floats, betas: Floats, target_beta: float) -> list[Dip]:
    """Return the dips of a curve that is straight between its rising ages, oldest first."""

    def crossing_years(below: int, above: int) -> float:
        return float(np.interp(target_beta, betas[[below, above]], ages_years[[below, above]]))

    edges = np.flatnonzero(np.diff(betas <= target_beta, prepend=False, append=False))
    return [
        Dip(
            crossing_years(first, max(first - 1, 0)),
            crossing_years(end - 1, end) if end < len(betas) else None,
            float(betas[first:end].min()),
        )
        for first, end in edges.reshape(-1, 2)
    ]


def past_dips(ages_years: Floats, betas: Floats, target_beta: float, today_years: float) -> list[Dip]:
    """Return the dips that were over by today."""
    dips = dips_of(ages_years, betas, target_beta)
    return [dip for dip in dips if dip.to_age_years is not None and dip.to_age_years <= today_years]


def coming_crossing_years(ages_years: Floats, betas: Floats, target_beta: float, today_years: float) -> float | None:
    """Return the age at which the next dip begins, or at which the present one began. None if there is neither."""
    dips = dips_of(ages_years, betas, target_beta)
    return next(
        (dip.from_age_years for dip in dips if dip.to_age_years is None or dip.to_age_years > today_years), None
    )


def within_horizon(age_years: float | None, horizon_years: float) -> float | None:
    """A curve has only its repairs beyond the horizon, which cannot place a crossing there."""
    return None if age_years is None or age_years > horizon_years else age_years
