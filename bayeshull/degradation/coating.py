"""How a coating's age and life show in the grade that a surveyor gives it.

IMO MSC.1/Circ.1330 grades a ballast tank by the share of its area on which the coating has broken down: good under
3%, fair up to 20%, and poor beyond. In a cargo oil tank good reaches to 5% (MSC.1/Circ.1399). How that share grows
is assumed: it is 3% at the end of the coating's life, and 20% at twice that age.
"""

import math

from scipy.special import logit

from bayeshull._utils.arrays import Tensor

_FAIR_FROM, _FAIR_FROM_IN_CARGO_OIL, _POOR_FROM = 0.03, 0.05, 0.2
BREAKDOWN_AT_END_OF_LIFE = float(logit(_FAIR_FROM))
BREAKDOWN_SLOPE = float(logit(_POOR_FROM) - BREAKDOWN_AT_END_OF_LIFE) / math.log(2)
# Assumed: rust creeps under a coat, so a space that corrodes four times as fast looks twice as old.
RATE_POWER = 0.5


def breakdown_log_odds(log_lives_spent: Tensor, log_rate_factor: Tensor) -> Tensor:
    """Return the log-odds of the share of a space's area on which the coating has broken down.

    Parameters
    ----------
    log_lives_spent
        ln(age of the coat / life of the coat).
    log_rate_factor
        ln(corrosion rate of the space / that of the ship).
    """
    return BREAKDOWN_AT_END_OF_LIFE + BREAKDOWN_SLOPE * (log_lives_spent + RATE_POWER * log_rate_factor)


def grade_limits_log_odds(space_kind: str | None) -> tuple[float, float]:
    """Return the log-odds of breakdown at which good turns to fair, and fair to poor, in a space of this kind."""
    fair_from = _FAIR_FROM_IN_CARGO_OIL if space_kind == "cargo-oil" else _FAIR_FROM
    return float(logit(fair_from)), float(logit(_POOR_FROM))
