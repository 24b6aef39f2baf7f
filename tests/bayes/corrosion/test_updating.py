"""What surveys teach. Every test here really samples."""

from itertools import groupby

import numpy as np
import pytest
from scipy import stats

from bayeshull._utils.progress import silent
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.fit import fit_corrosion
from bayeshull.bayes.corrosion.variables import draw_prior
from bayeshull.bayes.sampling.hmc.chains import LongPathHmc
from tests import monte_carlo as mc
from tests.ships import lognormal, make_ship, readings, survey

pytestmark = pytest.mark.slow


def fitted(ship, seed=0):
    stage = fit_corrosion(ship, np.random.default_rng(seed), silent)
    assert stage.diagnostics.trusted
    return stage


def depth_mm(stage, piece):
    return stage.posterior.last_depth_mm.sel(piece=piece).to_numpy().ravel()


def test_the_sampler_agrees_with_weighting_prior_draws_by_the_likelihood(tmp_path):
    """Importance sampling from the prior, with the likelihood written out here, is the independent calculation."""
    rows = ["D,plate,P,12.6", "D,plate,S,ok", "B,plate,S,ok"]
    ship = make_ship(tmp_path, [survey(2012, rows, readings_per_member=2)], sampling={"draws": 2000})
    stage, layout = fitted(ship), CorrosionData(ship)
    prior = draw_prior(layout, 60000, np.random.default_rng(1))
    gauge_mm, roughness = prior["values"][:, layout.parameters.places(["gauge_error_mm", "roughness"])].T[..., None]
    depths_mm = prior["depth_mm"][..., 0]
    shown_mm, sd_mm = (
        depths_mm - prior["as_built_offset_mm"] - prior["values"][:, layout.parameters.places(["2012.csv.bias_mm"])],
        np.sqrt(gauge_mm**2 + 0.1**2 / 12 + (roughness * depths_mm) ** 2),
    )
    read, *clear = (ship.section.member_index[tuple(row.split(",")[:3])] for row in rows)
    weights = stats.t.pdf(1.4, 6, shown_mm[:, read], sd_mm[:, read] * np.sqrt(4 / 6))
    weights *= stats.norm.sf((shown_mm[:, clear] - 0.8) / sd_mm[:, clear] * np.sqrt(2)).prod(axis=1)
    for piece in ("D plate P", "D plate S", "B plate S", "S.3 web P"):
        own_mm = depths_mm[:, layout.coords["piece"].index(piece)]
        expected = np.quantile(own_mm, [0.1, 0.5, 0.9], weights=weights, method="inverted_cdf")
        weighted = mc.estimate(
            lambda is_below, weight: np.average(is_below, axis=0, weights=weight), own_mm[:, None] < expected, weights
        )
        mc.assert_agree(mc.shares_below(depth_mm(stage, piece), expected), weighted)


def test_an_ungauged_group_learns_from_the_others(box, tmp_path):
    deck_rows = [row for row in readings(box, 3.0, np.random.default_rng(0)) if row.startswith("D")]
    hull_rate = fitted(make_ship(tmp_path, [survey(2015, deck_rows)])).posterior.magnitude.sel(group="hull")
    assert hull_rate.mean() > 1.1 * 0.08


def test_steel_at_another_position_teaches_the_group_and_not_the_member(box, tmp_path):
    rng = np.random.default_rng(0)
    rows = [f"D,plate,P,frame {frame},{14 - 2.5 * rng.lognormal(0, 0.25):.1f}" for frame in range(40) for _ in range(2)]
    stage = fitted(make_ship(tmp_path, [survey(2015, rows, header="member,part,side,position,thickness_mm")]))
    port, starboard = (depth_mm(stage, f"D plate {side}") for side in "PS")
    assert port.mean() == pytest.approx(2.55, rel=0.1)
    mc.assert_agree(mc.sd(port), mc.sd(starboard))
    assert stage.for_beta.thickness_mm(15).shape[1] == len(box.section.members)


@pytest.mark.parametrize(
    ("others", "warning"), [([], "far thinner"), (["13.0"], None), (["13.0", "12.9"], "set aside")]
)
def test_a_stray_reading_does_not_drag_its_member(box, tmp_path, others, warning):
    rows = [row for row in readings(box, 1.0, np.random.default_rng(0)) if not row.startswith("D,plate,P")]
    rows += [f"D,plate,P,{value}" for value in ("1.3", *others)]
    stage = fitted(make_ship(tmp_path, [survey(2012, rows)]))
    assert np.median(depth_mm(stage, "D plate P")) == pytest.approx(1.0, abs=0.25)
    assert any(f"line {len(rows) + 1 - len(others)}" in text and (warning or "") in text for text in stage.warnings)


def test_a_member_that_keeps_reading_thin_is_believed(box, tmp_path):
    rows = [row for row in readings(box, 1.0, np.random.default_rng(0)) if not row.startswith("D,plate,P")]
    stage = fitted(
        make_ship(tmp_path, [survey(2012, [*rows, *(f"D,plate,P,{value}" for value in (11.4, 11.6, 11.5, 11.3))])])
    )
    assert np.median(depth_mm(stage, "D plate P")) == pytest.approx(2.55, abs=0.35)


def test_a_known_bias_is_taken_off(box, tmp_path):
    rows = readings(box, 1.0, np.random.default_rng(0))
    plain, biased = (fitted(make_ship(tmp_path, [survey(2012, rows, bias_mm=bias)])) for bias in (0, 0.3))
    # The thickness, since one survey cannot tell a deeper loss from plates that were rolled thin.
    plain_mm, biased_mm = (stage.for_beta.thickness_mm(12).mean(axis=1) for stage in (plain, biased))
    # The prior pulls a little on both.
    mc.assert_agree(mc.mean(plain_mm - 0.3), mc.mean(biased_mm), allowing=0.015)


def test_the_probability_of_inspection_is_learnt(box, tmp_path):
    """All members are far over the threshold, so the share reported is binomial and the beta prior is conjugate."""
    rng = np.random.default_rng(0)
    first, second = readings(box, 2.5, rng), readings(box, 2.7, rng)
    terms = {
        "probability_of_inspection": {"dist": "beta", "mean": 0.5, "sd": 0.2},
        "detection_threshold_mm": lognormal(0.5, 0.1),
    }
    stage = fitted(make_ship(tmp_path, [survey(2020, first), survey(2021, second[:20], reporting="findings", **terms)]))
    draws = stage.posterior.parameter.sel(parameter_name="2021.csv.probability_of_inspection.default")
    exact = stats.beta(2.625 + 10, 2.625 + len(box.section.members) - 10)
    mc.assert_agree(mc.mean(draws.to_numpy().ravel()), mc.exactly(exact.mean()))
    mc.assert_agree(mc.sd(draws.to_numpy().ravel()), mc.exactly(exact.std()))


def test_dense_surveys_converge_and_find_each_members_loss(box, tmp_path):
    """Simulated: forty readings a member pin its loss to 0.03 mm, far inside what its group allows."""
    rng, members = np.random.default_rng(0), box.section.members
    rates_mm_per_year, surveys = rng.lognormal(np.log(0.08), 0.3, len(members)), []
    for age_years in (8, 13, 18):
        rows = [
            f"{','.join(member.key)},{read_mm:.1f}"
            for member, rate in zip(members, rates_mm_per_year, strict=True)
            for read_mm in rng.normal(member.as_built_mm - rate * age_years, 0.2, 40)
        ]
        surveys.append(survey(2000 + age_years, rows))
    fit = fit_corrosion(make_ship(tmp_path, surveys), rng, silent)
    assert fit.diagnostics.trusted
    errors_mm = fit.for_beta.thickness_mm(18.0).mean(axis=0) - (box.section.as_built_mm - 18 * rates_mm_per_year)
    assert errors_mm.std() < 0.05
    assert abs(errors_mm.mean()) < 0.1


def test_a_lone_stray_makes_a_stage_begin_again_with_a_warning_and_the_same_posterior(tmp_path, monkeypatch):
    """Against a fit that met no stray."""
    ship = make_ship(tmp_path, [survey(2012, ["D,plate,P,12.6"])])
    monkeypatch.setattr(LongPathHmc, "has_lone_stray", False)
    plain = fitted(ship)
    monkeypatch.setattr(LongPathHmc, "has_lone_stray", True)
    again = fitted(ship)
    assert again.diagnostics.retried
    assert [any("begun again" in text for text in fit.warnings) for fit in (plain, again)] == [False, True]
    plain_mm, again_mm = (depth_mm(fit, "D plate P") for fit in (plain, again))
    assert not np.array_equal(plain_mm, again_mm)
    mc.assert_agree(mc.mean(again_mm), mc.mean(plain_mm))


def test_a_stage_begins_again_only_once(tmp_path, monkeypatch):
    """Forty draws cannot be trusted, so further tries follow, and each seems to have a stray."""
    ship, tasks = make_ship(tmp_path, [survey(2012, ["D,plate,P,12.6"])], sampling={"draws": 10}), []
    monkeypatch.setattr(LongPathHmc, "has_lone_stray", True)
    fit = fit_corrosion(ship, np.random.default_rng(0), lambda task, share: tasks.append(task.split(": ")[1]))
    in_turn = [task for task, _ in groupby(tasks)]
    assert in_turn == ["pilot run", "sampling", "pilot run", "sampling from new starts", "sampling again, harder"]
    assert not fit.diagnostics.trusted
