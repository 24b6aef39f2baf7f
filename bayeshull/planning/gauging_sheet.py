"""The sheet for the next survey: every member, in the order of what its readings would settle.

A reading can settle whether its steel must be renewed to last until the survey after, and it can narrow the band on β.
"""

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import Floats
from bayeshull.degradation.detection import USUAL_READINGS
from bayeshull.hull_girder.scantlings import OWN_ROW, STATED
from bayeshull.planning.basis import PlanBasis
from bayeshull.planning.policies import mean_reading_variance_mm2
from bayeshull.planning.renewals import member_table, with_places
from bayeshull.ship.records.survey import ASSUMED_BIAS_MM
from bayeshull.ship.ship import Ship

LITTLE = "little"
_BINS, _MOST_SPACES = 10, 3
# Assumed: settling this many tonnes is worth as much as narrowing the band on β by 1.
_TONNES_PER_BETA = 500.0
_LEAST_TONNES, _LEAST_NARROWING = 0.01, 0.001


def gauging_sheet(basis: PlanBasis, narrowing: pd.Series, rng: np.random.Generator) -> pd.DataFrame:
    """`narrowing` is what each member takes off the band on β, by its place in the hull's list."""
    corrosion, limits, hull = basis.hull_draws.corrosion, basis.scantlings, basis.ship.hull
    variance_mm2 = mean_reading_variance_mm2(basis, corrosion.depth_mm(basis.arriving_years)) + ASSUMED_BIAS_MM.sd**2
    arriving_mm = corrosion.thickness_mm(basis.arriving_years)
    read_mm = rng.normal(arriving_mm, np.sqrt(variance_mm2))
    is_due = [mm < limits.renewal_mm for mm in (arriving_mm, corrosion.thickness_mm(basis.until_years))]
    settled = np.max([_doubt_settled(read_mm, due) for due in is_due], axis=0)
    tonnes = settled * limits.by_unit(limits.tonnes)[limits.member_unit]
    narrowed = narrowing.sort_index().to_numpy()
    is_about = [tonnes >= np.maximum(_LEAST_TONNES, _TONNES_PER_BETA * narrowed), narrowed >= _LEAST_NARROWING]
    table = member_table(hull).assign(
        item=hull.labels,
        original_mm=hull.as_built_mm,
        # The sheet is read back, and an assumed limit must not come home as the firm's.
        renewal_mm=np.where(np.isin(limits.sources, (STATED, OWN_ROW)), limits.renewal_mm, np.nan),
        readings=[USUAL_READINGS[member.key.part] for member in hull.members],
        settles=np.select(is_about, ["whether to renew it", "the hull girder's safety"], LITTLE),
        tonnes_settled=tonnes,
        narrowing=narrowed,
    )
    order = np.argsort(-(tonnes + _TONNES_PER_BETA * narrowed), kind="stable")
    return with_places(table.iloc[order], basis.ship).assign(rank=np.arange(1, len(order) + 1))


def spaces_to_gauge(ship: Ship, sheet: pd.DataFrame) -> list[str]:
    """Return the few spaces whose members' readings would settle the most, the most first."""
    keys = zip(sheet.member, sheet.part, sheet.side, strict=True)
    members, division = list(map(ship.hull.index, sheet.section, keys)), ship.division_by_section
    worth = division.is_facing[:, members] @ (
        (sheet.tonnes_settled + _TONNES_PER_BETA * sheet.narrowing) * (sheet.settles != LITTLE)
    )
    return [division.spaces[at].description for at in np.argsort(-worth)[:_MOST_SPACES] if worth[at] > 0]


def _doubt_settled(read_mm: Floats, is_due: np.ndarray) -> Floats:
    """Return by member the fall in 4 p (1 − p) to expect from a reading, where p is the chance that it is due.

    That is 1 for a toss-up which the reading decides. The draws are binned by their reading, and the variance of p
    between the bins is cleared of what chance alone would give.
    """
    ranked = np.take_along_axis(is_due, read_mm.argsort(axis=0), axis=0)
    bins = np.array_split(ranked, min(_BINS, len(ranked) // 2))
    left = np.mean([in_bin.var(axis=0, ddof=1) for in_bin in bins], axis=0)
    return 4 * np.maximum(is_due.var(axis=0, ddof=1) - left, 0)
