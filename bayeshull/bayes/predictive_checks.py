"""Checking a fit against its own posterior predictive.

Where the model describes the records, each one's place in its predictive distribution, as a normal score, is standard
normal and independent of the rest, in every posterior draw (Johnson 2007). Each test here is made on each draw, and
judged by its median.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special, stats

from bayeshull._utils.arrays import Floats

CHECKED_DRAWS = 100
MISFIT_CHANCE = 0.003
_LEAST_RECORDS, _MOST_SHAPE_RECORDS = 8, 5000
# With thousands of records every model fails some test. These are the least departures that are worth a warning.
_LEAST_EXPLAINED, _LEAST_SHAPE_DEFECT = 0.03, 0.025
_FARTHEST_SCORE = 8.0


def some_draws(count: int) -> slice:
    return slice(None, None, max(1, count // CHECKED_DRAWS))


def score_of_chance(chance_below: Floats) -> Floats:
    return np.clip(special.ndtri(chance_below), -_FARTHEST_SCORE, _FARTHEST_SCORE)


def misfits(scores: Floats, along: Mapping[str, Floats], follows: np.ndarray | None = None) -> Iterator[str]:
    """Say how scores by (draw, record) fail to be independent and standard normal.

    They are tested for a pattern `along` each named quantity. `follows` marks the records that come next after the one
    before them, in a series.
    """
    count = scores.shape[1]
    if count < _LEAST_RECORDS or not scores.std(axis=1).all():
        return
    shape = stats.shapiro(scores[:, :: -(-count // _MOST_SHAPE_RECORDS)], axis=1)
    if np.median(shape.pvalue) < MISFIT_CHANCE and 1 - np.median(shape.statistic) > _LEAST_SHAPE_DEFECT:
        yield "their scatter has another shape"
    mean_square = np.median((scores**2).mean(axis=1))
    if (
        abs(np.log(mean_square)) > 0.5
        and min(tail(count * mean_square, count) for tail in (stats.chi2.cdf, stats.chi2.sf)) < MISFIT_CHANCE / 2
    ):
        yield f"they scatter {'more' if mean_square > 1 else 'less'} than it allows"
    for name, values in along.items():
        if (degree := min(3, len(np.unique(values)) - 1, count // 5)) < 1:
            continue
        curves = np.polynomial.legendre.legvander(2 * stats.rankdata(values) / count - 1, degree)[:, 1:]
        if _is_explained(scores, curves):
            yield f"they depart from it with {name}"
        if _is_explained(stats.rankdata(np.abs(scores), axis=1), curves[:, :1]):
            yield f"their scatter changes with {name}"
    if follows is not None and follows.sum() >= _LEAST_RECORDS:
        later = np.flatnonzero(follows)
        correlation = np.median(stats.pearsonr(scores[:, later], scores[:, later - 1], axis=1).statistic)
        if correlation**2 > _LEAST_EXPLAINED and special.ndtr(-correlation * np.sqrt(len(later))) < MISFIT_CHANCE:
            yield "they depart from it in runs"


def far_records(scores: Floats) -> np.ndarray:
    """Return which records lie further out than any of so many would by chance."""
    return 2 * scores.shape[1] * special.ndtr(-np.abs(np.median(scores, axis=0))) < MISFIT_CHANCE


def misfit_warning(what: str, found: list[str], cure: str) -> list[str]:
    return [f"The model does not describe {what}: {'; '.join(found)}. The result may be wrong. {cure}"] if found else []


def _is_explained(values: Floats, curves: Floats) -> bool:
    """By the F test of a regression, for values by (draw, record) and curves by (record, term)."""
    basis = np.linalg.qr(curves - curves.mean(axis=0)).Q
    centred = values - values.mean(axis=1, keepdims=True)
    explained = np.median(((centred @ basis) ** 2).sum(axis=1) / (centred**2).sum(axis=1))
    count, terms = curves.shape
    chance = stats.beta.sf(explained, terms / 2, (count - terms - 1) / 2)
    return bool(explained > _LEAST_EXPLAINED and chance < MISFIT_CHANCE)
