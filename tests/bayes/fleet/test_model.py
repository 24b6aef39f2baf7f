import numpy as np
import pytest
from scipy import linalg, stats

from bayeshull._utils.progress import silent
from bayeshull.bayes.fleet.fit import Reference, fit_fleet
from bayeshull.bayes.fleet.model import ShipEvidence
from bayeshull.ship.corrosion import SHIP_WIDE, CorrosionModel, to_group_prior
from bayeshull.ship.sampling import Sampling
from tests.ships import lognormal


@pytest.mark.parametrize("seed", range(3))
def test_a_ships_likelihood_is_recovered_from_its_posterior(seed):
    """The normal linear model, in closed form. Two directions of five are observed."""
    rng = np.random.default_rng(seed)
    correlation, weights, seen = np.corrcoef(rng.normal(size=(5, 20))), 2 * rng.normal(size=(2, 5)), rng.normal(size=2)
    covariance = np.linalg.inv(np.linalg.inv(correlation) + weights.T @ weights)
    draws = rng.multivariate_normal(covariance @ weights.T @ seen, covariance, 200_000)
    found = ShipEvidence.of(draws, correlation, 20_000)
    assert len(found.seen) == 2
    assert found.weights.T @ found.weights == pytest.approx(weights.T @ weights, rel=0.03, abs=0.15)
    assert found.weights.T @ found.seen == pytest.approx(weights.T @ seen, rel=0.03, abs=0.1)


def test_a_sisters_prior_is_that_of_quadrature_over_the_scatters():
    """Two rates, seen on four ships. Given the two scatters all is normal, so a grid over them is exact."""
    prior = to_group_prior({"law": "linear", "coating_life_years": 0, "rate_mm_per_year": lognormal(0.1, 0.5)})
    reference = Reference.of({"a": prior, "b": prior}, CorrosionModel(**dict.fromkeys(SHIP_WIDE, 0.2)))
    seen, sd = np.array([[1.5, 0.9], [0.4, -0.1], [1.1, 0.2], [2.0, 1.2]]), 0.25
    ships = {str(number): ShipEvidence(np.eye(2) / sd, scores / sd) for number, scores in enumerate(seen)}
    fit = fit_fleet(reference, ships, Sampling(draws=2000), np.random.default_rng(0), silent, "Fleet")
    assert fit.diagnostics.trusted

    stated, weights, means, squares = np.array([[1, 0.4], [0.4, 1]]), [], [], []
    for scores in np.reshape(np.meshgrid(*[np.linspace(-4, 4, 33)] * 2), (2, -1)).T:
        common, apart = 0.45 * np.exp(0.6 * scores)
        between = common**2 + apart**2 * np.eye(2)
        joint = np.tile(stated, (4, 4)) + linalg.block_diag(*[between + sd**2 * np.eye(2)] * 4)
        gain = np.tile(stated, 4) @ np.linalg.inv(joint)
        weights.append(stats.norm.pdf(scores).prod() * stats.multivariate_normal(cov=joint).pdf(seen.ravel()))
        means.append(gain @ seen.ravel())
        squares.append(stated + between - gain @ np.tile(stated, 4).T + np.outer(means[-1], means[-1]))
    mean = np.average(means, axis=0, weights=weights)
    covariance = np.average(squares, axis=0, weights=weights) - np.outer(mean, mean)
    sister, rate = fit.extra.priors["a.rate_mm_per_year"], prior.parameters["rate_mm_per_year"]
    # A sister's log has an sd of about 0.35, so 8,000 draws give these quantiles to 0.6% and the correlation to 0.008.
    for score in (-1, 0, 1):
        assert sister.from_score(score) == pytest.approx(
            rate.from_score(mean[0] + score * covariance[0, 0] ** 0.5), rel=4.5 * 0.006
        )
    expected = covariance[0, 1] / np.sqrt(covariance.diagonal().prod())
    assert fit.extra.correlation.iloc[1, 2] == pytest.approx(expected, abs=4.5 * 0.008)
