import numpy as np
import pytest

from bayeshull._utils.arrays import by_few_rows, trimmed


@pytest.mark.parametrize("shape", [(7,), (0, 7), (3, 7), (5, 400, 90), (2, 70_000)])
def test_a_function_of_rows_gives_in_batches_what_it_gives_at_once(shape):
    """Against NumPy on the whole array: one row, none, one batch, many, and rows that are longer than a batch."""

    def extremes(rows):
        return np.array([rows.min(axis=-1), rows.max(axis=-1)])

    rows = np.random.default_rng(0).normal(size=shape)
    np.testing.assert_array_equal(by_few_rows(extremes, rows), extremes(rows), strict=True)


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
