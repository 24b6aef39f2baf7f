"""The spread of diminution in each space as a share of the allowance, as a condition assessment has it."""

from typing import Any

import numpy as np
import pandas as pd

from bayeshull.assessment.class_survey.findings import IN_SECTION, OTHER_MEMBER, RENEWED
from bayeshull.ship.ship import Ship

# Assumed: the steps at which the societies' ratings 1 to 4 part, and the point of the curve that is rated.
RATING_STEPS, RATED_QUANTILE = (1 / 3, 2 / 3, 1.0), 0.9
_KEYS = ["section", "space", "side"]


def diminution_curves(ship: Ship, findings: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each gauged item in each space that it faces, rising, with the share of items up to it."""
    rows = findings[findings.kind.isin((IN_SECTION, OTHER_MEMBER)) & (findings.status != RENEWED)]
    division, points = ship.division, []
    for row in rows[rows.share_of_allowance.notna()].itertuples():
        if row.kind == IN_SECTION:
            spaces, steel = (
                set(division.face_space[row.member_index]),
                "plating" if row.part == "plate" else "stiffeners",
            )
        else:
            spaces, steel = {row.space_index} - {-1}, "other members"
        places = [(division.spaces[at].section, division.spaces[at].name, division.spaces[at].side) for at in spaces]
        places = places or [("", row.space or row.position or "other members", "")]
        points += [(*place, steel, row.item, row.share_of_allowance) for place in places]
    table = pd.DataFrame(points, columns=[*_KEYS, "steel", "item", "share_of_allowance"])
    table = table.sort_values([*_KEYS, "share_of_allowance"], kind="stable", ignore_index=True)
    return table.assign(share_of_items=table.groupby(_KEYS).share_of_allowance.rank(method="first", pct=True))


def diminution_spread(curves: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the median, the 90% point and the worst in each space, the worst first, and for each kind of steel."""

    def spread(shares: pd.Series) -> dict[str, Any]:
        rated = float(np.quantile(shares, RATED_QUANTILE, method="inverted_cdf"))
        points = {"median": float(shares.median()), "at_90_percent": rated, "worst": float(shares.max())}
        return {"items": len(shares), **points, "rating": int(np.searchsorted(RATING_STEPS, rated - 1e-9)) + 1}

    rows = [
        dict(zip(_KEYS, keys, strict=True))
        | spread(of_space.share_of_allowance)
        | {"by_steel": {steel: spread(shares) for steel, shares in of_space.groupby("steel").share_of_allowance}}
        for keys, of_space in curves.groupby(_KEYS)
    ]
    return sorted(rows, key=lambda row: -row["at_90_percent"])
