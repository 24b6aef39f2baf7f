"""Each draw's ultimate moments at many ages, from far fewer analyses of strength.

A section is analysed every five years and around each repair. In between, its moments follow its steel, with each
member weighed by what it adds to them. A draw that loses too much between two analyses gets another in the middle.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import chain, pairwise

import numpy as np

from bayeshull._utils.arrays import Floats, Indices
from bayeshull._utils.kernels import threaded_map
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.degradation.wastage import PERIOD_YEARS
from bayeshull.hull_girder.capacity import ultimate_moments_knm
from bayeshull.reliability.series import Capacities
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.ship.section import Section
from bayeshull.ship.ship import Ship
from bayeshull.strength.smith import smith_moment_knm

# Within this share of a moment, interpolation errs about as little as the search for its peak does.
_MOST_CHANGE = 0.06
# A member's weight is taken between its thickness as built and this share less, with the others halfway.
_WEIGHING_LOSS = 0.2
# Fewer draws, such as the one truth of a simulation, are sooner analysed at every age.
_LEAST_DRAWS = 20


def capacity_curves_knm(
    corrosion: Corrosion,
    ages_years: Floats,
    capacity_at: Callable[[float], Capacities],
    report: Callable[[float], None],
    has_cracks: bool,
) -> dict[str, Floats]:
    """Return by direction the moments by (draw, age, section). `capacity_at` analyses one age."""
    ship, work_years = corrosion.ship, [work.age_years for work in corrosion.works]
    # A crack cuts the strength with no loss of steel. The simpler methods weigh the members otherwise, and are quick.
    follows_steel = not has_cracks and ship.settings.strength.method in ("smith", "isum")
    is_worth_weighing = len(corrosion) >= _LEAST_DRAWS
    analysed = _analysed(ages_years, work_years) if follows_steel and is_worth_weighing else range(len(ages_years))
    moments_knm = np.empty((len(ages_years), len(ship.by_section), len(corrosion), len(DIRECTIONS)))
    spans = [slice(first, last + 1) for first, last in pairwise(analysed) if last - first > 1]
    weights = [_member_weights(alone.section) for alone in ship.by_section] if spans else []

    def analyse(place: int) -> None:
        found_knm = capacity_at(ages_years[place])
        moments_knm[place] = np.transpose([found_knm[name] for name in DIRECTIONS])

    def fill(span: slice) -> None:
        hull_mm = [corrosion.thickness_mm(age_years) for age_years in ages_years[span]]
        for number, (alone, at) in enumerate(zip(ship.by_section, ship.hull.stations, strict=True)):
            thickness_mm = [mm[:, at.members] for mm in hull_mm]
            steel = np.array([mm @ weights[number] for mm in thickness_mm])
            _fill_between(alone, thickness_mm, steel, moments_knm[span, number], np.arange(len(corrosion)))

    # A map begins only once it is read, so every span has its ends by then.
    for done, _ in enumerate(chain(threaded_map(analyse, analysed), threaded_map(fill, spans)), start=1):
        report(done / (len(analysed) + len(spans)))
    return {name: moments_knm[..., at].transpose(2, 0, 1).copy() for at, name in enumerate(DIRECTIONS)}


def _analysed(ages_years: Floats, work_years: Sequence[float]) -> list[int]:
    """Return the places of the ages that every draw is analysed at: the ends, the periods' ends, and around work."""
    is_analysed = ages_years % PERIOD_YEARS == 0
    is_analysed[[0, -1]] = True
    steps_years = np.diff(ages_years)
    has_work = np.diff(np.searchsorted(work_years, ages_years, side="right")) > 0
    # Only ages that rise by a year or less make a curve.
    breaks = np.flatnonzero(has_work | (steps_years <= 0) | (steps_years > 1))
    is_analysed[breaks] = is_analysed[breaks + 1] = True
    return np.flatnonzero(is_analysed).tolist()


def _fill_between(
    ship: Ship, thickness_mm: Sequence[Floats], steel: Floats, moments_knm: Floats, draws: Indices
) -> None:
    """Write some draws' moments between the first age and the last. Both arrays are by (age, draw, direction)."""
    if len(steel) < 3 or not len(draws):
        return
    first_knm, last_knm = moments_knm[0, draws], moments_knm[-1, draws]
    lost = steel[0, draws] - steel[1:, draws]
    share = np.divide(lost[:-1], lost[-1], out=np.zeros_like(lost[:-1]), where=lost[-1] > 0)
    moments_knm[1:-1, draws] = first_knm + share.clip(0, 1) * (last_knm - first_knm)

    hasty = draws[(np.abs(last_knm - first_knm) > _MOST_CHANGE * np.abs(first_knm)).any(axis=-1)]
    if len(hasty):
        middle = len(steel) // 2
        found_knm = ultimate_moments_knm(ship, thickness_mm[middle][hasty])
        moments_knm[middle, hasty] = np.transpose([found_knm[name] for name in DIRECTIONS])
        for half in (slice(middle + 1), slice(middle, None)):
            _fill_between(ship, thickness_mm[half], steel[half], moments_knm[half], hasty)


@lru_cache(maxsize=32)
def _member_weights(section: Section) -> Floats:
    """Return by (member, direction) what a millimetre adds to the moment."""
    step_mm = _WEIGHING_LOSS / 2 * section.as_built_mm
    thicker_and_thinner_mm = section.as_built_mm - step_mm + np.array([np.diag(step_mm), -np.diag(step_mm)])
    moments_knm = np.array([smith_moment_knm(section, name, thicker_and_thinner_mm) for name in DIRECTIONS])
    return np.transpose(np.maximum(moments_knm[:, 0] - moments_knm[:, 1], 0) / (2 * step_mm))
