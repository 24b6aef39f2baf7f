"""Comparing corrosion laws on one table, and weighting them for a stacked forecast."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayeshull._utils.arrays import Floats
from bayeshull.bayes.sampling.fitted import Fit
from bayeshull.bayes.scoring import mixed, stacking_weights
from bayeshull.calibration.common import listed
from bayeshull.calibration.corrosion.fit import Predictor, leave_one_out
from bayeshull.degradation.user_laws import STACKED
from bayeshull.reliability.bands import BAND_QUANTILES

_LEAST_HELD_SHARE = 0.1
_FOLDS = 10
_LEAST_HELD_POINTS = 10
_NOTABLE_UNRELIABLE_SHARE = 0.05
_COLUMNS = [
    "elpd_loo",
    "elpd_loo_se",
    "elpd_loo_gap_se",
    "unreliable_loo_points",
    "elpd_held_out",
    "elpd_held_out_se",
    "elpd_held_out_gap_se",
    "error_mm",
    "too_thick_mm",
    "coverage_90",
    "weight",
]


@dataclass(frozen=True, eq=False)
class Comparison:
    """`table` has a row for each law, the best first, and one for the mixture. A law that failed has no figures."""

    table: pd.DataFrame
    weights: dict[str, float]
    warnings: list[str]

    @property
    def rows(self) -> list[dict[str, Any]]:
        table = self.table.rename_axis("law").reset_index()
        return table.astype(object).where(table.notna(), None).to_dict("records")


def last_surveys(losses: pd.DataFrame) -> pd.Series:
    """Whether each row is in its group's last survey: its latest ages, which hold a tenth of its rows or more."""
    ages = losses.groupby("group").age_years
    is_late = ages.rank(method="min", ascending=False) - 1 < _LEAST_HELD_SHARE * ages.transform("size")
    # Something must be left to learn from.
    return is_late & (
        losses.age_years > losses.age_years.where(losses.loss_mm > 0).groupby(losses.group).transform("min")
    )


def compare(
    fits: Mapping[str, Fit[Predictor]], refit: Callable[[str, pd.DataFrame], Fit[Predictor]], rng: np.random.Generator
) -> Comparison:
    """`refit` fits a law to part of the table. With no trusted law, the first stands for them all."""
    losses = next(iter(fits.values())).extra.table.losses
    is_held = last_surveys(losses)
    names = [name for name, fit in fits.items() if fit.diagnostics.trusted]
    table, warnings = pd.DataFrame(np.nan, list(fits), _COLUMNS), []
    if can_hold_out := is_held.sum() >= _LEAST_HELD_POINTS:
        earlier = {name: refit(name, losses[~is_held]) for name in names}
        # One law that the shorter table cannot fit is left out. If none fits, LOO must do.
        can_hold_out = any(fit.diagnostics.trusted for fit in earlier.values())
        names = [name for name in names if earlier[name].diagnostics.trusted or not can_hold_out]
    warnings += listed(
        "The sampling of these laws failed, so they are left out", [fit for fit in fits if fit not in names]
    )
    if not names:
        return Comparison(table, {next(iter(fits)): 1.0}, warnings)

    pointwise, unreliable = zip(*(leave_one_out(fits[name].extra) for name in names), strict=True)
    scores = np.array(pointwise)
    table.loc[names, _COLUMNS[:4]] = np.column_stack([*_totals(scores, scores), unreliable])
    shaky = [
        name for name, count in zip(names, unreliable, strict=True) if count > _NOTABLE_UNRELIABLE_SHARE * len(losses)
    ]
    warnings += listed("LOO is unreliable at over 5% of the points, so go by the held-out score", shaky)
    if can_hold_out:
        held = losses[is_held]
        draws_mm, scores = map(np.array, zip(*(earlier[name].extra.forecast(held, rng) for name in names), strict=True))
        table = table.reindex([*fits, STACKED])
        table.loc[[*names, STACKED], _COLUMNS[4:-1]] = _held_out_figures(held, draws_mm, scores, rng)
    else:
        warnings.append(
            "The table has too few earlier surveys to forecast its last ones from, so the weights are by LOO."
        )
    table.loc[names, "weight"] = stacking_weights(scores)
    ranked = [names[place] for place in np.argsort(-scores.sum(axis=1))]
    table = table.reindex([*ranked, *table.index.difference(ranked, sort=False)])
    return Comparison(table, table.weight[ranked].to_dict(), warnings)


def _held_out_figures(held: pd.DataFrame, draws_mm: Floats, scores: Floats, rng: np.random.Generator) -> Floats:
    """For each law and then the mixture, which is scored on each fold with weights from the other folds."""
    fold = pd.factorize(held.group)[0] if held.group.nunique() >= _FOLDS else np.arange(len(held))
    stacked_mm, stacked_scores = np.empty(draws_mm.shape[1:]), np.empty(len(held))
    for in_fold in (fold % _FOLDS == number for number in range(_FOLDS)):
        weights = stacking_weights(scores[:, ~in_fold])
        stacked_mm[:, in_fold] = mixed(draws_mm[..., in_fold], weights, rng)
        stacked_scores[in_fold] = special.logsumexp(scores[:, in_fold], b=weights[:, None], axis=0)
    lower, median, upper = np.quantile([*draws_mm, stacked_mm], BAND_QUANTILES, axis=1)
    seen_mm = held.loss_mm.to_numpy()
    pointwise = (np.abs(seen_mm - median), seen_mm - median, (lower <= seen_mm) & (seen_mm <= upper))
    return np.column_stack([*_totals(np.array([*scores, stacked_scores]), scores), *np.mean(pointwise, axis=-1)])


def _totals(scores: Floats, of_laws: Floats) -> tuple[Floats, ...]:
    """Each row's sum with its standard error, and the standard error of its gap to the best law's."""
    gaps = scores - of_laws[of_laws.sum(axis=1).argmax()]
    return scores.sum(axis=1), *(values.std(axis=1) * np.sqrt(values.shape[1]) for values in (scores, gaps))
