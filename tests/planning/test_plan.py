import datetime
import json
import math
import random
import tomllib
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayeshull
from bayeshull._utils.progress import silent
from bayeshull.assessment.stages import Stages
from bayeshull.assessment.stored import stored_hull_draws
from bayeshull.planning.basis import PlanBasis
from bayeshull.planning.job import plan_settings
from bayeshull.planning.policies import play, recoating_warnings
from bayeshull.planning.renewals import renewal_list
from bayeshull.planning.zones import rank_zones
from bayeshull.reliability.annual import annual_beta, mean_pf_beta
from bayeshull.reliability.bands import headline_error
from bayeshull.ship.plan import Policy
from bayeshull.strength import section_properties, smith_moment_knm
from benchmarks import gauging_value
from benchmarks.sisters import STARTER
from tests import monte_carlo as mc
from tests.ships import (
    BOX_SECTION,
    CONDITION,
    CRACK,
    EXACT,
    NO_CORROSION,
    SECTION_HEADER,
    lognormal,
    make_ship,
    readings,
    survey,
)

pytestmark = pytest.mark.slow

TODAY = datetime.date(2018, 1, 1)
LOADS = {"condition": [CONDITION | {"wave_knm": {"dist": "gumbel", "mean": 250_000, "sd": 22_000}}]}


def basis_of(ship, dock_date=TODAY):
    hull_draws = Stages(ship, 0, 60.0).fit(None, silent).hull_draws
    return PlanBasis(hull_draws, plan_settings(ship, TODAY, None, None), TODAY, dock_date, (0.3, 0.1))


@pytest.fixture(scope="module")
def surveyed(box, tmp_path_factory):
    """The ship's keys, its assessment, and the plan from that as stored."""
    folder = tmp_path_factory.mktemp("surveyed")
    keys = {
        "surveys": [survey(2016, readings(box, 1.4, np.random.default_rng(0)))],
        "loads": LOADS,
        "assessment": {"horizon_years": 30, "target_beta": 2.9},
        "sampling": {"carried_draws": 500},
        "plan": {"until_age_years": 27.0, "horizon_years": 30, "costs": {"steel_per_tonne": 5000}},
    }
    assessment = bayeshull.assess(make_ship(folder, **keys))
    assessment.write(folder / "out")
    return keys, assessment, bayeshull.plan(bayeshull.load_result(folder / "out")), folder


def test_a_stored_result_gives_back_its_draws(surveyed):
    _, assessment, plan, _ = surveyed
    nothing = plan.policy_beta.query("policy == 'do nothing'").merge(
        assessment.beta.query("stage != 'prior'").astype({"age_years": float}), on="age_years"
    )
    assert len(nothing) == 13
    # Between every fifth year the two are interpolated from different first ages.
    assert np.all(np.abs(nothing.beta_x - nothing.beta_y) < np.where(nothing.age_years % 5, 1e-3, 1e-4))


def test_the_least_steel_meets_the_target_as_a_repair_and_beats_whole_zones(surveyed):
    keys, assessment, plan, folder = surveyed
    plan.write(folder / "out")
    repairs = tomllib.loads((folder / "out/least-steel.toml").read_text("utf-8"))["repair"]
    ship = make_ship(folder / "out", **keys | {"sampling": {"carried_draws": 2000}}, repair=repairs)
    least = plan.summary["least_steel"]
    # Members come whole, so the plan may overshoot by as much as one of them gives.
    assert 0 <= least["beta"] - least["margin"] - 2.9 < (least["beta"] - least["beta_without"]) / least["members"]
    for seed in (0, 1):
        betas = bayeshull.assess(ship, seed=seed).tree["reliability"].beta.isel(stage=-1).sel(age_years=slice(27))
        after_dock = betas.sel(age_years=slice(plan.summary["dock_age_years"], None))
        assert mean_pf_beta(after_dock.data).argmin() == after_dock.sizes["age_years"] - 1
        # A few bad draws rule the headline, and the plan's margin is three of its own errors.
        afresh = mean_pf_beta(betas.data[:, 27]), headline_error(betas.data[:, 27])
        mc.assert_agree(afresh, (least["beta"], least["margin"] / 3))

    hull_draws, zones = stored_hull_draws(assessment.tree), np.array([member.zone for member in ship.section.members])
    tonnes = plan.renewals.groupby("zone").tonnes.sum()
    assert tonnes.sum() == pytest.approx(section_properties(ship.section).area_m2 * 40 * 7.85)
    holding = []
    for chosen in (zones for count in (1, 2, 3) for zones in combinations(ship.section.zones, count)):
        new = hull_draws.renewed(
            plan.summary["dock_age_years"], np.flatnonzero(np.isin(zones, chosen)), np.random.default_rng(0)
        )
        holding += [tonnes[list(chosen)].sum()] * bool(mean_pf_beta(new.states.beta(new.capacity_knm(27))) >= 2.9)
    assert 0 < plan.summary["least_steel"]["tonnes"] <= min(holding)


def test_the_command_writes_beside_the_assessment_and_takes_other_settings(surveyed, run):
    folder = surveyed[3]
    policy = '[[plan.policy]]\nname = "side"\nrenew_zones = ["side"]\nrenew_date = 2024-01-01\n'
    (folder / "csr.toml").write_text(
        f'[plan]\nrule = "csr"\ncorrosion_addition_mm = {{ deck = 2.0, default = 3.0 }}\n{policy}'
    )
    done = run("plan", folder / "out/result.nc", "--out", folder / "out", "--settings", folder / "csr.toml", "--json")
    assert done.code == 0
    assert [policy["policy"] for policy in json.loads(done.out)["policies"]] == ["do nothing", "side"]
    found = pd.read_csv(folder / "out/renewals.csv")
    assert (found.as_built_mm - found.renewal_mm).groupby(found.zone).mean().to_dict() == pytest.approx(
        {"deck": 2, "side": 3, "bottom": 3}
    )
    assert bayeshull.load_result(folder / "out/plan.nc").assessment.summary == surveyed[1].summary


def test_the_survey_is_due_when_beta_reaches_its_target_or_the_interval_ends(surveyed):
    _, assessment, plan, _ = surveyed
    assert plan.summary["dock_age_years"] == pytest.approx(min(21, assessment.summary["target_age_years"]), abs=0.01)


@pytest.mark.parametrize(
    ("terms", "renewal_mm", "substantial_mm"),
    [
        ({"allowance_percent": 15}, 2.1, 1.575),
        ({"rule": "csr", "corrosion_addition_mm": 1.5, "voluntary_addition_mm": 0.5}, 2.0, 1.5),
    ],
)
def test_the_renewal_list_has_a_lognormal_loss_s_probabilities(tmp_path, terms, renewal_mm, substantial_mm):
    law = {"law": "linear", "coating_life_years": 0, "rate_mm_per_year": lognormal(0.1, 0.3)}
    ship = make_ship(
        tmp_path, corrosion={"deck": law}, corrosion_model=EXACT, plan=terms, sampling={"carried_draws": 4000}
    )
    found = renewal_list(basis_of(ship, datetime.date(2022, 1, 1)))[0].query("member == 'D'").iloc[0]
    for when, age_years in (("now", 18), ("next", 22)):
        loss = stats.lognorm(np.sqrt(np.log1p(0.09)), scale=0.1 * age_years / np.sqrt(1.09))
        # No share of 4,000 independent draws has a larger error than a half's.
        allowed = mc.ERRORS_ALLOWED * 0.5 / np.sqrt(4000)
        assert found[f"probability_renew_{when}"] == pytest.approx(loss.sf(renewal_mm), abs=allowed)
        assert found[f"probability_substantial_{when}"] == pytest.approx(
            loss.sf(substantial_mm) - loss.sf(renewal_mm), abs=allowed
        )


def plain_loop(ship, tonnes, ships):
    """Hu's rule with recoating, one ship and one member at a time. Rates are steady, so a loss is rate × bare years."""
    rng, surveys, count = (
        random.Random(np.random.default_rng(0).random()),
        [18.0014 + 5 * step for step in range(3)],
        len(tonnes),
    )
    recoats, built = [18.0014, 28.0014], ship.section.as_built_mm

    def bare_years(age, since):
        coats = [since, *(recoat for recoat in recoats if since < recoat < age), age]
        return sum(max(0, later - earlier - 3) for earlier, later in pairwise(coats))

    def unit(log_sd):
        return rng.lognormvariate(-(log_sd**2) / 2, log_sd)

    fleet = [
        {
            "rate": 0.13 * unit(math.sqrt(math.log(1.09))),
            "since": [0.0] * count,
            "factor": [unit(0.25) for _ in built],
            "tonnes": 0.0,
        }
        for _ in range(ships)
    ]
    for age in surveys:
        # The surveyor does not know of recoats to come.
        known = [recoat for recoat in recoats if recoat <= age]
        all_recoats, recoats = recoats, known
        further = [
            sum(
                one["rate"]
                * one["factor"][at]
                * (bare_years(age + 5, one["since"][at]) - bare_years(age, one["since"][at]))
                for one in fleet
            )
            / ships
            for at in range(count)
        ]
        recoats = all_recoats
        for one in fleet:
            bias = rng.gauss(0, 0.1)
            for at, member in enumerate(ship.section.members):
                loss = one["rate"] * one["factor"][at] * bare_years(age, one["since"][at])
                scatter = math.sqrt((0.3**2 + 0.01 / 12 + (0.1 * loss) ** 2) / (4 if member.key.part == "plate" else 2))
                if rng.random() < 0.7 and rng.gauss(loss + bias, scatter) + further[at] > 0.2 * built[at]:
                    one["since"][at], one["factor"][at], one["tonnes"] = age, unit(0.25), one["tonnes"] + tonnes[at]
    losses = [
        [one["rate"] * one["factor"][at] * bare_years(32, one["since"][at]) for at in range(count)] for one in fleet
    ]
    return np.array([one["tonnes"] for one in fleet]), built - np.array(losses)


def test_a_policy_matches_a_plain_loop_over_simulated_ships(tmp_path, box):
    law = {"law": "linear", "coating_life_years": 3, "rate_mm_per_year": lognormal(0.13, 0.3)}
    ship = make_ship(
        tmp_path,
        section_csv=BOX_SECTION.replace("deck,deck,deck", "deck,hull,hull"),
        corrosion={"hull": law},
        corrosion_model=EXACT | {"member_spread": 0.25},
        loads=LOADS,
        sampling={"carried_draws": 4000},
        plan={"probability_of_inspection": 0.7, "horizon_years": 32},
    )
    basis = basis_of(ship)
    played = play(basis, Policy(name="both", minimum_thickness=True, recoat_every_years=10.0), 0)
    tonnes, thickness_mm = plain_loop(ship, basis.scantlings.tonnes, 2000)
    assert stats.ks_2samp(played.tonnes, tonnes).pvalue > 0.001
    mc.assert_agree(mc.mean(played.tonnes), mc.mean(tonnes))
    mc.assert_agree(mc.mean(played.hull_draws.corrosion.thickness_mm(32)), mc.mean(thickness_mm))
    expected = annual_beta(
        basis.hull_draws.states.by_section[0], {"sagging": smith_moment_knm(ship.section, "sagging", thickness_mm)}
    )
    found = played.hull_draws.reliability(np.array([32.0])).beta.to_numpy()[:, 0]
    mc.assert_agree(mc.estimate(mean_pf_beta, found), mc.estimate(mean_pf_beta, expected))


def test_a_policy_repairs_the_cracks_that_it_finds(tmp_path):
    terms = {
        "probability_of_inspection": 0.6,
        "horizon_years": 23,
        "until_age_years": 20.0,
        "crack_method": "visual-easy",
    }
    ship = make_ship(tmp_path, crack=[CRACK], corrosion=NO_CORROSION, plan=terms, sampling={"carried_draws": 4000})
    basis = basis_of(ship)
    size_mm, was_critical = basis.hull_draws.cracks.at(basis.dock_years)
    played = play(basis, Policy(name="Hu", minimum_thickness=True), 0)
    found = 0.6 * (1 - 1 / (1 + (size_mm / 15.78) ** 1.079))
    mc.assert_agree(mc.mean(played.crack_repairs - found.sum(axis=1)), mc.exactly(0))
    left = played.hull_draws.cracks.at(basis.dock_years)[1]
    mc.assert_agree(mc.mean((left - was_critical * (1 - found)).mean(axis=1)), mc.exactly(0))


def test_hu_s_life_gained_and_allowable_wastage_match_root_finding(tmp_path):
    law = {"law": "linear", "coating_life_years": 0, "rate_mm_per_year": 0.06}
    ship = make_ship(
        tmp_path, corrosion={"deck": law, "hull": law}, corrosion_model=EXACT, loads=LOADS, plan={"local_share": 0.3}
    )
    zones, due = rank_zones(basis_of(ship), np.random.default_rng(0), silent)
    section, in_deck = ship.section, np.array([member.zone == "deck" for member in ship.section.members])

    def spare(age_years, renewed_years=0.0):
        thickness_mm = section.as_built_mm - 0.06 * (age_years - renewed_years * in_deck)
        return smith_moment_knm(section, "sagging", thickness_mm) / smith_moment_knm(section, "sagging") - 0.9

    due_years = optimize.brentq(spare, 0, 60)
    gain_years = optimize.brentq(spare, due_years, 60, args=(due_years,)) - due_years
    best = zones.iloc[0]
    assert (best.zone, best.governed_by) == ("deck", "girder")
    assert [due["age_years"], best.life_gained_years] == pytest.approx([due_years, gain_years], abs=0.1)
    assert best.years_per_m2 == pytest.approx(gain_years / ((16_000 * 14 + 10 * (350 * 11 + 120 * 16)) / 1e6), rel=0.02)
    assert best.allowable_plate_mm == pytest.approx(0.06 * due_years, abs=0.01)


def test_the_local_criterion_on_steel_that_cannot_buckle_is_its_loss_of_area(tmp_path):
    rows = [
        "D,8,10,0,10,14,315,0,corner,,deck,deck,",
        "S,8,0,8,10,10,315,0,corner,,side,hull,",
        "B,0,0,8,0,16,315,0,corner,,bottom,hull,",
    ]
    law = {"law": "linear", "coating_life_years": 0, "rate_mm_per_year": 0.1}
    ship = make_ship(
        tmp_path,
        section_csv="\n".join([SECTION_HEADER, *rows]),
        corrosion={"deck": law, "hull": law},
        corrosion_model=EXACT,
        plan={"girder_share": 0.3},
    )
    zones = rank_zones(basis_of(ship), np.random.default_rng(0), silent)[0].set_index("zone")
    assert zones.allowable_plate_mm.to_dict() == pytest.approx({"deck": 2.8, "side": 2.0, "bottom": 3.2}, abs=0.01)
    assert set(zones.governed_by) == {"local"}


def test_gauging_the_top_ranked_members_narrows_the_band_more_than_at_random():
    ship = bayeshull.load_ship(STARTER)
    found = pd.DataFrame(gauging_value.widths(ship, 10, np.random.default_rng(seed)) for seed in range(3))
    assert found.top.mean() < 0.9 * found.random.mean()
    assert found.top.mean() == pytest.approx(found.expected.mean(), rel=0.3)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"rule": "csr"}, "corrosion_addition_mm"),
        ({"allowance_percent": 0.2}, "20, not 0.2"),
        ({"allowance_percent": {"dekk": 20}}, "Did you mean 'deck'"),
        ({"allowance_percent": {"deck": 20}}, "no value for"),
        ({"dock_date": datetime.date(2010, 1, 1)}, "goes in a"),
        ({"policy": [{"name": "a", "renew_zones": ["keel"]}]}, "unknown zone 'keel'"),
    ],
)
def test_bad_settings_are_refused_before_any_sampling(tmp_path, terms, message):
    with pytest.raises(bayeshull.InputError, match=message):
        plan_settings(make_ship(tmp_path, plan=terms), TODAY, None, None)


def test_rule_checks_that_fail_before_the_dock_are_named(tmp_path):
    """Closed form: at 0.06 mm a year the deck's steel, 13.5 mm on average, has lost a tenth at 22.5 years."""
    corrosion = NO_CORROSION | {"deck": {"law": "linear", "coating_life_years": 0, "rate_mm_per_year": 0.06}}
    sections = {"file": "section.csv", "frame_spacing_mm": 2500, "deck_zones": ["deck"]}
    ship = make_ship(tmp_path, corrosion=corrosion, corrosion_model=EXACT, section=sections, loads=LOADS)
    assessment = bayeshull.assess(ship)
    assert assessment.summary["checks"]["deck-area"]["likely_failed_age_years"] == 23
    assert "deck-area by 23" in repr(assessment)
    for year, is_named in ((2021, False), (2024, True)):
        (tmp_path / "plan.toml").write_text(f"[plan]\ndock_date = {year}-01-01\n")
        assert ("deck-area" in repr(bayeshull.plan(assessment, settings=tmp_path / "plan.toml"))) == is_named


def test_a_recoating_that_comes_out_worse_than_nothing_is_explained():
    paint, steel = Policy(name="paint", recoat_every_years=5), Policy(name="steel", renew_zones=("deck",))
    compared = pd.DataFrame({"policy": ["do nothing", "paint", "steel"], "least_beta": [3.8, 3.4, 3.7]})
    [warning] = recoating_warnings((paint, steel), compared)
    assert "'paint' comes out worse" in warning
    assert not list(recoating_warnings((paint,), compared.assign(least_beta=[3.8, 3.79, 3.7])))
