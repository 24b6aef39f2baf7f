"""The sampler on densities whose moments are known in closed form."""

import numpy as np
import pytest
from numba import carray, cfunc, types
from scipy import stats

from bayeshull._utils.lanes import LANES
from bayeshull._utils.progress import silent
from bayeshull.bayes.sampling.c_density import POINT, SIGNATURE, BoundKernel, array_type, hand_over, unpacker
from bayeshull.bayes.sampling.hmc.chains import LongPathHmc
from bayeshull.bayes.sampling.hmc.density import LANE_SIGNATURE, LaneDensity, OneLane
from bayeshull.bayes.sampling.hmc.paths import compile_travel, travel
from bayeshull.bayes.sampling.hmc.runs import DIVERGED, PATH_LENGTHS, STEPS, Runs
from bayeshull.ship.sampling import Sampling
from tests import monte_carlo as mc

SIZE, TURNED, WALL = 30, 4, 40.0
# The rest are two rows of pieces, in two groups.
PIECE_GROUP = np.arange((SIZE - TURNED) // 2) % 2
unpack = unpacker(types.Tuple([array_type("float64", 2)]))


@cfunc(SIGNATURE)
def walled_normal(size, point, gradient_out, logp_out, directory):
    """The matrix is the precision. Beyond WALL in the last coordinate the density is not a number."""
    x, precision = carray(point, (size,)), unpack(directory)[0]
    gradient = -(precision * x).sum(axis=1)
    return hand_over((x * gradient).sum() / 2 if x[-1] < WALL else np.nan, gradient, gradient_out, logp_out)


def chains_on(covariance, rng, draws):
    kernel = BoundKernel(walled_normal, SIZE, (np.linalg.inv(covariance),))
    visited = rng.multivariate_normal(np.zeros(SIZE), covariance, (4, 25)).clip(max=WALL - 1)
    runs = Runs(OneLane(kernel), visited[:, -1], TURNED, PIECE_GROUP, rng.spawn(4))
    return LongPathHmc(runs, visited, 0.1, Sampling(draws=draws, tune=30, thin=1), silent)


def assert_standard_normal(scores):
    """The worst of 465 covariances needs a wider margin than one, so each has the largest of their errors."""
    covariance, errors = mc.estimate(lambda draws: np.cov(draws.T), scores.T)
    mc.assert_agree((covariance, errors.max()), mc.exactly(np.eye(SIZE)))


@pytest.mark.parametrize("seed", range(3))
def test_a_slanted_normal_is_drawn_with_its_own_covariance(seed):
    rng = np.random.default_rng(seed)
    root = np.diag(np.geomspace(0.01, 3, SIZE))
    root[:TURNED, :TURNED] += rng.normal(size=(TURNED, TURNED))
    chains = chains_on(root @ root.T, rng, 1001)
    first = chains.run(1, 0, "")[0][POINT].to_numpy()
    draws, found = chains.run(2, 0, "")
    # A second run is a fifth longer, and keeps five of every six draws of the first.
    assert np.isin(draws[POINT][0, :, 0], first[0, :, 0]).mean() == pytest.approx(5 / 6, abs=0.01)
    assert not found.diverging.any()
    scores = np.linalg.solve(root, draws[POINT].to_numpy().reshape(-1, SIZE).T)
    assert_standard_normal(scores)
    # This test needs independent draws.
    assert stats.kstest((scores**2).sum(axis=0)[::6], stats.chi2(SIZE).cdf).pvalue > 0.001


def test_a_path_that_meets_no_density_is_refused_and_counted():
    draws, found = chains_on(np.diag([*[1.0] * (SIZE - 1), 16.0**2]), np.random.default_rng(0), 500).run(1, 0, "")
    last = draws[POINT].to_numpy()[..., -1]
    assert found.diverging.any()
    assert last.max() < WALL
    mc.assert_agree(mc.sd(last.ravel()), mc.exactly(stats.truncnorm(-np.inf, WALL / 16).std() * 16))


def test_pieces_that_are_pinned_to_what_they_share_take_no_more_steps():
    """Each piece lies within 0.01 of a mix of the shared coordinates. A scale for each axis needs steps of 0.01."""
    rng = np.random.default_rng(0)
    root = np.diag([*[1.0] * TURNED, *[0.01] * (SIZE - TURNED)])
    root[TURNED:, :TURNED] = rng.normal(size=(SIZE - TURNED, TURNED))
    draws, found = chains_on(root @ root.T, rng, 500).run(1, 0, "")
    scores = np.linalg.solve(root, draws[POINT].to_numpy().reshape(-1, SIZE).T)
    assert_standard_normal(scores)
    assert found.n_steps.mean() < 300


@cfunc(LANE_SIGNATURE)
def stiff_on_one_side(size, points, gradient_out, logp_out, directory):
    """Standard normal, but for the first coordinate, whose sd is 0.1 below 0. Beyond WALL there is no density."""
    x, gradient = carray(points, (size, LANES)), carray(gradient_out, (size, LANES))
    for lane in range(LANES):
        logp_out[lane] = 0.0 if x[-1, lane] < WALL else np.nan
        for at in range(size):
            gradient[at, lane] = -x[at, lane] * (100 if at == 0 and x[at, lane] < 0 else 1)
            logp_out[lane] += x[at, lane] * gradient[at, lane] / 2
    return 0


def runs_in_lanes(points, seed):
    density = LaneDensity(stiff_on_one_side, SIZE, (np.eye(1),), LANES)
    return Runs(density, points, TURNED, PIECE_GROUP, np.random.default_rng(seed).spawn(len(points)))


def test_what_is_compiled_ahead_is_what_the_runs_call():
    compile_travel()
    runs_in_lanes(np.ones((8, SIZE)), 0).roam(1)
    assert len(travel.signatures) == 1


def test_halving_the_step_where_a_path_goes_astray_leaves_the_density_as_it_is():
    """A split normal with sds of 0.1 and 1 has 1/11 of its mass below 0. The step is ten times too long there."""
    visited = np.abs(np.random.default_rng(0).standard_normal((8, 25, SIZE)))
    runs = runs_in_lanes(visited[:, -1], 0)
    points, found = runs.advance(runs.metric_for(visited), 0.8, 3000)
    assert found[..., STEPS].mean() > 2 * sum(PATH_LENGTHS) / 0.8
    mc.assert_agree(mc.mean(points[..., 0].ravel() < 0), mc.exactly(1 / 11))


def test_a_run_is_the_same_whatever_befalls_those_in_the_other_lanes():
    """Eleven runs take two batches. With the others beyond the wall, or absent, the first makes the very same draws."""
    visited = np.abs(np.random.default_rng(0).standard_normal((11, 25, SIZE)))
    starts, metric = visited[:, -1], runs_in_lanes(visited[:, -1], 0).metric_for(visited)
    lost = np.vstack([starts[:1], starts[1:] + 2 * WALL])
    (among_others, _), (among_lost, of_lost), (alone, _) = (
        runs_in_lanes(points, 1).advance(metric, 0.5, 50) for points in (starts, lost, starts[:1])
    )
    assert np.array_equal(among_others[0], among_lost[0])
    assert np.array_equal(among_others[0], alone[0])
    assert of_lost[1:, :, DIVERGED].all()
    assert len(np.unique(among_others[:, -1, 0])) == 11


def test_runs_arrive_from_far_away_and_each_half_of_a_chain_is_the_two_forks_of_one_run():
    """From up to 25 sds out. Past the first, each coordinate is standard normal."""
    runs = runs_in_lanes(np.random.default_rng(0).uniform(-25, 25, (8, SIZE)), 0)
    visited, step_size = runs.arrive(lambda share: None)
    assert stats.chi2(SIZE - 1).sf((visited[:, -1, 1:] ** 2).sum(axis=1)).min() > 1e-6
    chains = LongPathHmc(runs, visited, step_size, Sampling(draws=501, tune=30, thin=1), silent)
    points = chains.run(1, 0, "")[0][POINT].to_numpy()
    assert points.shape == (4, 501, SIZE)
    # Each of the 16 forks keeps 126 draws. They lie end to end, so that evenly spaced draws come from them all.
    assert np.array_equal(points[:, 125::126, :TURNED], runs.points.reshape(4, 4, SIZE)[:, :3, :TURNED])
    mc.assert_agree(mc.mean((points[:, :126, 1:] * points[:, 126:252, 1:]).ravel()), mc.exactly(0.0))
    mc.assert_agree(mc.sd(points[..., 1:].reshape(-1, SIZE - 1)), mc.exactly(1.0))


@cfunc(LANE_SIGNATURE)
def two_far_modes(size, points, gradient_out, logp_out, directory):
    """Standard normals about 0 and about WALL in the first coordinate. The array is the second's log-weight."""
    x, gradient = carray(points, (size, LANES)), carray(gradient_out, (size, LANES))
    for lane in range(LANES):
        is_far = x[0, lane] > WALL / 2
        logp_out[lane] = is_far * unpack(directory)[0][0, 0]
        for at in range(size):
            gradient[at, lane] = WALL * (at == 0 and is_far) - x[at, lane]
            logp_out[lane] -= gradient[at, lane] ** 2 / 2
    return 0


@pytest.mark.parametrize(
    ("far_runs", "gain", "expected"),
    [(0, 0.0, False), (1, 0.0, True), (1, -20.0, True), (1, 20.0, False), (2, 0.0, False)],
)
def test_a_run_is_a_lone_stray_only_if_no_other_joins_it_and_it_fits_no_better(far_runs, gain, expected):
    """The energy of 30 normal coordinates has an sd of √30, so a gain of 20 is clear."""
    rng = np.random.default_rng(0)
    visited = rng.standard_normal((8, 25, SIZE))
    visited[8 - far_runs :, :, 0] += WALL
    density = LaneDensity(two_far_modes, SIZE, (np.array([[gain]]),), LANES)
    runs = Runs(density, visited[:, -1], TURNED, PIECE_GROUP, rng.spawn(8))
    chains = LongPathHmc(runs, visited, 0.1, Sampling(tune=30, thin=1), silent)
    points = chains.run(1, 0, "")[0][POINT].to_numpy()
    assert (points[..., 0] > WALL / 2).mean() == far_runs / 8
    assert chains.has_lone_stray == expected
