"""A simulated fleet that wastes far faster than the library expects."""

import shutil
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tomli_w
from scipy.special import ndtri

import bayeshull
from bayeshull import InputError
from bayeshull._utils.progress import silent
from bayeshull.assessment.stored import stored_ship
from bayeshull.bayes.corrosion.fit import fit_corrosion
from bayeshull.ship.variables import Variable
from benchmarks.sisters import STARTER, first_surveys, with_prior, write_sister
from tests import monte_carlo as mc
from tests.ships import readings, survey, write_ship

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def harsh():
    ship = bayeshull.load_ship(STARTER)
    groups = {
        group: replace(
            prior,
            parameters=prior.parameters
            | {"long_term_depth_mm": Variable.fixed(2.5 * prior.parameters["long_term_depth_mm"].mean)},
        )
        for group, prior in ship.group_priors.items()
    }
    return replace(ship, settings=ship.settings.model_copy(update={"corrosion": groups}))


@pytest.fixture(scope="module")
def folder(harsh, tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("fleet"), np.random.default_rng(0)
    result = bayeshull.calibrate_fleet([write_sister(folder / name, harsh, [12, 18], rng) for name in "abc"])
    assert result.trusted
    result.write(folder)
    return folder


def test_it_forecasts_unseen_sisters_better_than_the_library(folder, harsh):
    """The gain is about an eighth of the CRPS, and moves with the seed. Each sister's is set against its scatter."""
    rows = pd.DataFrame(first_surveys(folder, harsh, folder / "prior.toml", 12, np.random.default_rng(1)))
    fleet_mm, library_mm = (rows.crps_mm[rows.prior == name].to_numpy() for name in ("fleet", "library"))
    gains = 1 - fleet_mm / library_mm
    assert gains.mean() > 3 * gains.std(ddof=1) / np.sqrt(len(gains))
    scores = rows.groupby("prior").mean()
    assert scores.coverage_90["fleet"] > 0.8


def test_one_line_gives_a_ship_the_files_marginals_and_correlations(folder, harsh, tmp_path):
    ship = bayeshull.load_ship(
        with_prior(write_sister(tmp_path / "new", harsh, [], np.random.default_rng(2)), folder / "prior.toml")
    )
    ship = replace(
        ship,
        settings=ship.settings.model_copy(
            update={"sampling": ship.settings.sampling.model_copy(update={"draws": 2000})}
        ),
    )
    stated = tomllib.loads((folder / "prior.toml").read_text("utf-8"))
    draws = fit_corrosion(ship, np.random.default_rng(0), silent).posterior.stack(sample=("chain", "draw"))
    table = pd.concat(
        [draws.parameter.to_pandas(), draws.magnitude.to_pandas().rename("{}.long_term_depth_mm".format)]
    ).T
    names, rows = stated["correlation"]["names"], stated["correlation"]["rows"]
    scores = normal_scores(table.assign(severity=draws.severity.to_numpy())[names])
    # The draws are independent, and there are hundreds of correlations, so five standard errors.
    allowed = 5 / np.sqrt(len(scores))
    assert np.corrcoef(scores.T)[np.tril_indices(len(names))] == pytest.approx(np.concatenate(rows), abs=allowed)
    assert np.abs([row[1:-1] for row in rows][-1]).max() > 0.2
    depth = stated["corrosion"]["deck-plate"]["long_term_depth_mm"]
    mc.assert_agree(mc.mean(table["deck-plate.long_term_depth_mm"]), mc.exactly(depth["mean"]))
    mc.assert_agree(mc.sd(table["deck-plate.long_term_depth_mm"]), mc.exactly(depth["sd"]))
    assert any("learnt from a fleet (a, b, c)" in warning for warning in ship.warnings)

    bayeshull.simulate(ship).write(tmp_path / "simulated")
    assert bayeshull.load_ship(tmp_path / "simulated" / "ship.toml").fleet.labels == ship.fleet.labels


def normal_scores(table):
    return ndtri((table.rank().to_numpy() - 0.5) / len(table))


@pytest.mark.parametrize("disguise", ["none", "renamed and reordered", "corrected"])
def test_a_ship_cannot_use_a_prior_that_has_its_own_readings(folder, tmp_path, disguise):
    path = shutil.copytree(folder / "a", tmp_path / "a") / "ship.toml"
    for file in path.parent.glob("20*.csv"):
        rows = pd.read_csv(file)
        rows.loc[0, "thickness_mm"] += 0.1 * (disguise == "corrected")
        rows[::-1].to_csv(file, index=False)
    if disguise.startswith("renamed"):
        path.write_text(path.read_text("utf-8").replace('name = "a"', 'name = "Sold on"'))
    with pytest.raises(InputError, match=r"fleet_prior: it was learnt from .* count twice"):
        bayeshull.load_ship(with_prior(path, folder / "prior.toml"))


def test_it_may_use_the_prior_without_itself_and_its_result_stands_alone(folder, tmp_path):
    prior = shutil.copy(folder / "prior-without-a.toml", tmp_path)
    assert {used["ship"] for used in tomllib.loads((folder / "prior-without-a.toml").read_text("utf-8"))["survey"]} == {
        "b",
        "c",
    }
    ship = bayeshull.load_ship(with_prior(folder / "a" / "ship.toml", prior))
    result = bayeshull.assess(ship.until(ship.surveys[0].terms.date))
    assert result.trusted
    (tmp_path / "prior-without-a.toml").unlink()
    assert np.array_equal(stored_ship(result.tree).fleet.correlation, ship.fleet.correlation)
    assert bayeshull.load_result(folder).prior_toml == (folder / "prior.toml").read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sampling_did_not_converge": True}, "did not converge"),
        ({"fleet_prior_format": 2}, "Upgrade"),
        ({"fleet_prior_format": "one"}, "no fleet prior"),
        (
            {"correlation": {"names": ["severity", "a", "b"], "rows": [[1], [0.9, 1], [0.9, -0.9, 1]]}},
            "not a correlation",
        ),
        ({}, "none of its groups"),
    ],
)
def test_a_prior_that_cannot_serve_is_refused(folder, tmp_path, change, words):
    (tmp_path / "prior.toml").write_text(
        tomli_w.dumps(tomllib.loads((folder / "prior.toml").read_text("utf-8")) | change)
    )
    with pytest.raises(InputError, match=f"fleet_prior: .*{words}"):
        bayeshull.load_ship(write_ship(tmp_path, fleet_prior="prior.toml"))


def test_fleets_that_cannot_be_one_are_refused_before_any_sampling(run, box, tmp_path):
    first, second = ([survey(2015, readings(box, 1.0, np.random.default_rng(seed)))] for seed in range(2))
    one = write_ship(tmp_path / "one", first)
    linear = {"deck": {"law": "linear", "coating_life_years": 0, "rate_mm_per_year": 0.1}}
    others = {
        "two ship files": [],
        "count twice": [write_ship(tmp_path / "copy", first, name="Copy")],
        "no survey": [write_ship(tmp_path / "new", name="New")],
        "one law": [write_ship(tmp_path / "law", second, name="Other", corrosion=linear)],
    }
    for words, paths in others.items():
        done = run("calibrate", "fleet", one, *paths, "--out", tmp_path / "out")
        assert (done.code, words in done.err, "sampling" in done.err) == (2, True, False)
