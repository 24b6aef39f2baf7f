"""The condition of each tank and hold: how much its steel has lost, and whether its coating has failed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from bayeshull._utils.arrays import Floats
from bayeshull._utils.kernels import threaded_map
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.degradation.wastage import PERIOD_YEARS
from bayeshull.reliability.bands import BAND_QUANTILES, band_of
from bayeshull.ship.geometry.spaces import Division
from bayeshull.ship.records.coating import CONDITIONS

# A space's coating has failed once it has on this share of the coated faces in it.
_FAILED_SHARE = 0.5
# Assumed: a space's walls may waste from their other face, but hardly by more than this on the mean of all its steel.
_MOST_LOSS_IF_GOOD_MM = 1.2


def mean_loss_mm(corrosion: Corrosion, age_years: float, division: Division | None = None) -> Floats:
    """Return by (draw, space) the mean corrosion depth of the members that face it. A wall counts on both sides."""
    is_facing = (division or corrosion.ship.division).is_facing
    return corrosion.depth_mm(age_years) @ (is_facing.T / is_facing.sum(axis=1))


def has_coat_failed(corrosion: Corrosion, age_years: float, division: Division | None = None) -> Floats:
    """Return by (draw, space) 1 where the coating has failed and 0 where it holds. It is NaN for an uncoated space."""
    division = division or corrosion.ship.division
    in_space = np.eye(len(division.spaces), dtype=np.float32)[division.face_space.ravel()]
    left_years = corrosion.years_of_coat_left(age_years).reshape(len(corrosion), -1)
    failed, coated = (left_years <= 0) @ in_space, ~np.isnan(left_years) @ in_space
    return np.where(coated > 0, failed >= _FAILED_SHARE * coated, np.nan)


def grade_warnings(corrosion: Corrosion) -> Iterator[str]:
    """Name each good grade for a space that has surely wasted under its first coat. The fit would bend to meet it."""
    ship, reach_years = corrosion.ship, PERIOD_YEARS * corrosion.log_drift.shape[-1]
    for survey in ship.coating_surveys:
        repaired = [member for repair in ship.repairs if repair.terms.date < survey.date for member in repair.members]
        least_mm = np.quantile(mean_loss_mm(corrosion, min(survey.age_years, reach_years)), BAND_QUANTILES[0], axis=0)
        for grade in survey.grades:
            is_good_throughout = CONDITIONS[grade.condition] == "good" and grade.level is None
            has_first_coat = not ship.division.is_facing[grade.space, repaired].any()
            if is_good_throughout and has_first_coat and least_mm[grade.space] > _MOST_LOSS_IF_GOOD_MM:
                yield (
                    f"{survey.name}, line {grade.line}: '{ship.division.labels[grade.space]}' is graded good, but its "
                    f"steel had lost at least {least_mm[grade.space]:.1f} mm. Check that port and starboard are not "
                    "swapped, and state any recoating as a [[repair]]."
                )


def space_condition(corrosion: Corrosion, ages_years: Floats) -> xr.Dataset:
    """Return by (space, age) the median of the mean loss with its 90% interval, and the chance of a failed coat.

    A tank has an entry for each section that cuts it.
    """
    division = corrosion.ship.division_by_section

    def at_age(age_years: float) -> Floats:
        lower, median, upper = band_of(mean_loss_mm(corrosion, age_years, division))
        return np.array([median, lower, upper, has_coat_failed(corrosion, age_years, division).mean(axis=0)])

    spaces, names = division.spaces, ("loss_mm", "lower_mm", "upper_mm", "probability_coat_failed")
    columns = np.stack(list(threaded_map(at_age, ages_years)), axis=-1)
    labels = {
        "section": [space.section for space in spaces],
        "space": [space.name for space in spaces],
        "side": [space.side for space in spaces],
    }
    return xr.Dataset(
        {name: (("space_index", "age_years"), values) for name, values in zip(names, columns, strict=True)},
        {"age_years": ages_years} | {name: ("space_index", values) for name, values in labels.items()},
    )


def spaces_by_loss(corrosion: Corrosion, age_years: float) -> list[dict[str, Any]]:
    """Return the rows of `space_condition` at one age, the worst first, each with its chance of truly being so."""
    spaces = corrosion.ship.division_by_section.spaces
    worst = mean_loss_mm(corrosion, age_years, corrosion.ship.division_by_section).argmax(axis=1)
    table = space_condition(corrosion, np.array([age_years])).isel(age_years=0, drop=True).to_dataframe()
    table = table[["section", "space", "side", *table.select_dtypes("number")]].assign(
        description=[space.description for space in spaces],
        probability_worst=np.bincount(worst, minlength=len(spaces)) / len(worst),
    )
    table = table.sort_values("loss_mm", ascending=False, kind="stable")
    return table.astype(object).where(table.notna(), None).to_dict("records")
