import numpy as np

from bayeshull._utils.arrays import trimmed


def test_trimming_moves_draws_by_a_small_share_of_their_spread_and_keeps_a_constant():
    """Rounding to steps of sd/16 errs by sd/(16 √12). A float's steps are up to twice that at twice the size."""
    rng = np.random.default_rng(0)
    means, sds = rng.uniform(-30, 30, 200) * rng.integers(0, 2, 200), 10 ** rng.uniform(-3, 1, 200)
    draws = rng.normal(means, sds, (4000, 200))
    errors = (trimmed(draws, 16) - draws) / sds
    assert errors.std(axis=0).max() < 2 / (16 * np.sqrt(12))
    assert np.abs(errors.mean(axis=0)).max() < 0.005
    assert max(len(np.unique(column)) for column in trimmed(draws, 16)[:, np.abs(means) > 10 * sds].T) < 400
    assert (trimmed(np.full((10, 2), [12.3, 0.0]), 16) == np.float32([12.3, 0.0])).all()
