import datetime
import shutil

import numpy as np
import pytest

import bayeshull
from bayeshull._utils.progress import silent
from bayeshull.assessment.stages import Stages
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.corrosion.variables import draw_prior
from bayeshull.strength import smith_moment_knm
from tests.ships import CRACK, EXACT, lognormal, make_ship, make_tank_ship, readings, repair, survey

STEADY = {"law": "linear", "coating_life_years": 4, "rate_mm_per_year": 0.1}


def last_stage(ship, seed=0):
    stages = Stages(ship, seed, 35.0)
    return stages.fit(stages.dates[-1], silent)


def in_zone(ship, zone):
    return np.array([member.zone == zone for member in ship.section.members])


def test_renewing_and_recoating_follow_the_law_written_out(tmp_path):
    repairs = [
        repair(2010, "recoat", zone="deck"),
        repair(2012, "renew", members=["B S"], thickness_mm=18.0),
        repair(2015, "recoat", members=["B"], coating_life_years=7),
        repair(2002, "recoat", members=["S S"]),
    ]
    ship = make_ship(tmp_path, repair=repairs, corrosion={"deck": STEADY, "hull": STEADY}, corrosion_model=EXACT)
    corrosion = last_stage(ship).hull_draws.corrosion
    expected_mm = {
        ("D", "P"): {9: 14 - 0.5, 13: 14 - 0.6, 20: 14 - 0.6 - 0.6},
        ("B", "S"): {11: 16 - 0.7, 13: 18, 21: 18, 25: 18 - 0.3},
        ("B", "P"): {21: 16 - 1.1, 25: 16 - 1.1 - 0.3},
        ("S", "S"): {5: 13, 10: 13 - 0.4},
        ("S", "P"): {10: 13 - 0.6},
    }
    for (name, side), by_age in expected_mm.items():
        found_mm = [corrosion.thickness_mm(age)[0, ship.section.member_index[name, "plate", side]] for age in by_age]
        assert found_mm == pytest.approx(list(by_age.values()), abs=0.002)


def test_recoating_a_space_stops_the_faces_inside_it_and_renewing_it_takes_its_walls(tmp_path):
    """Written out: 0.1 mm a year from 4 years on, half of it from each face of a bulkhead."""
    repairs = [repair(2010, "recoat", space="wing P", coating_life_years=30), repair(2012, "renew", space="wing S")]
    exact = {"corrosion": {"deck": STEADY, "hull": STEADY}, "corrosion_model": EXACT | {"worse_face_weight": 0}}
    ship = make_tank_ship(tmp_path, repair=repairs, **exact)
    depth_mm = last_stage(ship).hull_draws.corrosion.depth_mm(20.0)[0]
    expected_mm = {
        "S.1 web P": 0.6,
        "L plate P": (0.6 + 1.6) / 2,
        "DC plate P": 1.6,
        "L plate S": 0.4,
        "DW.2 web S": 0.4,
    }
    found_mm = {key: depth_mm[ship.section.member_index[tuple(key.split())]] for key in expected_mm}
    assert found_mm == pytest.approx(expected_mm, abs=0.003)


@pytest.mark.parametrize("seed", range(4))
def test_the_forecast_and_the_fitted_model_agree_through_any_repairs(tmp_path, seed):
    rng, zones = np.random.default_rng(seed), ["deck", "side", "bottom"]
    lives = [{}, {"coating_life_years": lognormal(3, 0.3)}]
    repairs = [
        repair(int(year), ["renew", "recoat"][rng.integers(2)], zone=zones[rng.integers(3)], **lives[rng.integers(2)])
        for year in rng.integers(2002, 2020, 6)
    ]
    repairs += [repair(2008, "recoat", space="wing P"), repair(2014, ["renew", "recoat"][seed % 2], space="wing")]
    ship = make_tank_ship(tmp_path, [survey(year, ["DW,plate,P,13"]) for year in (2011, 2021)], repair=repairs)
    layout = CorrosionData(ship)
    drawn = draw_prior(layout, 20, rng)
    corrosion = Corrosion.from_variables(layout, drawn)
    for number, gauged in enumerate(ship.surveys):
        pieces = layout.evidence.pieces.in_section(gauged.terms.date)
        # The forecast holds the coats' shares in single precision.
        assert corrosion.depth_mm(gauged.age_years - 1e-9) == pytest.approx(
            drawn["depth_mm"][:, pieces, number], rel=1e-7, abs=1e-7
        )


def test_renewing_every_member_restores_the_as_built_capacity(tmp_path, box):
    repairs = [repair(2020, "renew", zone=zone) for zone in box.section.zones]
    surveys = [survey(2015, readings(box, 1.5, np.random.default_rng(0)))]
    crack = CRACK | {"stress_range_mpa": lognormal(60, 0.1)}
    hull_draws = last_stage(make_ship(tmp_path, surveys, repair=repairs, crack=[crack])).hull_draws
    for direction, after_knm in hull_draws.capacity_knm(20.0).items():
        assert np.median(after_knm) == pytest.approx(smith_moment_knm(box.section, direction), rel=0.002)
        assert np.median(hull_draws.capacity_knm(19.9)[direction]) < 0.87 * np.median(after_knm)


@pytest.mark.slow
def test_the_tanker_with_a_new_deck_has_that_section_s_capacity(tmp_path, tanker):
    shutil.copytree(tanker.path.parent, tmp_path / "ship")
    with (tmp_path / "ship/ship.toml").open("a") as file:
        file.write('[[repair]]\ndate = 2025-06-01\naction = "renew"\nzone = "deck"\n')
    date = datetime.date(2014, 12, 1)
    plain, repaired = (
        last_stage(ship.until(date)).hull_draws for ship in (tanker, bayeshull.load_ship(tmp_path / "ship/ship.toml"))
    )
    mixed_mm = np.where(in_zone(tanker, "deck"), tanker.section.as_built_mm, plain.corrosion.thickness_mm(21))
    for direction, found_knm in repaired.capacity_knm(21).items():
        assert found_knm[:, 0] == pytest.approx(smith_moment_knm(tanker.section, direction, mixed_mm), rel=0.012)
        assert found_knm.mean() == pytest.approx(
            smith_moment_knm(tanker.section, direction, mixed_mm).mean(), rel=0.001
        )
    assert repaired.capacity_knm(20.9)["sagging"] == pytest.approx(plain.capacity_knm(20.9)["sagging"])


@pytest.fixture(scope="module")
def deck_renewed(box, tmp_path_factory):
    """Every member loses 0.12 mm a year from 4 years on. The deck is renewed at 14, between surveys at 14 and 20."""
    rng, factors = np.random.default_rng(0), np.random.default_rng(1).lognormal(0, 0.15, len(box.section.members))
    losses_mm = {2014: 1.2 * factors, 2020: np.where(in_zone(box, "deck"), 0.24, 1.92) * factors}
    rows = {
        year: [
            f"{','.join(member.key)},{member.as_built_mm - mm + rng.normal(0, 0.15):.1f}"
            for member, mm in zip(box.section.members, by_member, strict=True)
            for _ in range(3)
        ]
        for year, by_member in losses_mm.items()
    }
    law = {"law": "linear", "coating_life_years": lognormal(4, 0.3), "rate_mm_per_year": lognormal(0.08, 0.5)}
    as_drawn = {"plate_rolling_offset_mm": 0, "stiffener_rolling_offset_mm": 0}
    return [survey(*item, bias_mm=0) for item in rows.items()], {
        "corrosion": {"deck": law, "hull": law},
        "corrosion_model": as_drawn,
    }


def test_readings_after_a_renewal_belong_to_the_new_steel(tmp_path, deck_renewed):
    ship = make_ship(tmp_path, deck_renewed[0], repair=[repair(2014, "renew", zone="deck")], **deck_renewed[1])
    stage, deck = last_stage(ship), in_zone(ship, "deck")
    assert stage.diagnostics.trusted
    assert not stage.warnings
    depths_mm = [stage.hull_draws.corrosion.depth_mm(age)[:, deck].mean() for age in (13.99, 20)]
    assert depths_mm == pytest.approx([1.2, 0.24], abs=0.1)
    # What was learnt of the group stays: 14 years on, the new deck is as the old one was, but for its own coat.
    lower_mm, upper_mm = np.quantile(stage.hull_draws.corrosion.depth_mm(28)[:, deck].mean(axis=1), [0.025, 0.975])
    assert 0.4 < lower_mm < 1.2 < upper_mm < 2.0


@pytest.mark.slow
def test_an_unrecorded_renewal_is_flagged_and_does_not_bend_the_fit(tmp_path, deck_renewed):
    surveys, priors = deck_renewed
    without_deck = (surveys[1][0], "\n".join(line for line in surveys[1][1].split("\n") if not line.startswith("D")))
    flagged, clean = (
        last_stage(make_ship(tmp_path / name, surveyed, **priors))
        for name, surveyed in (("a", surveys), ("b", [surveys[0], without_deck]))
    )
    assert "likely an unrecorded renewal" in flagged.warnings[0]
    assert not clean.warnings
    found_mm, expected_mm = (stage.hull_draws.corrosion.depth_mm(25).mean(axis=0) for stage in (flagged, clean))
    assert found_mm == pytest.approx(expected_mm, rel=0.05)


def test_an_ok_on_a_wasted_member_is_flagged_but_recorded_new_steel_is_not(tmp_path):
    webs = [f"D.{number},web,S" for number in range(1, 6)]
    old = survey(2012, [*(f"{web},8.8" for web in webs * 2), "D,plate,S,12", "B,plate,S,13.8", "B,plate,S,13.7"])
    new = survey(2017, [*(f"{web},11" for web in webs * 2), "D,plate,S,14", "B,plate,S,ok"])
    layout = CorrosionData(make_ship(tmp_path, [old, new], repair=[repair(2013, "renew", members=["D S"])]))
    kept = layout.records[layout.records.survey == 1].piece
    assert [layout.coords["piece"][piece] for piece in kept] == ["D plate S from repair[1]"]


def test_ordinary_scatter_is_not_taken_for_a_renewal(tanker):
    assert not any("renewal" in warning for warning in CorrosionData(tanker).evidence.warnings)


def test_a_simulated_ship_keeps_its_repairs(tmp_path):
    (tmp_path / "list.csv").write_text("member,side,thickness_mm\nD,S,17\n")
    ship = make_ship(tmp_path, repair=[repair(2014, "renew", file="list.csv")])
    bayeshull.simulate(ship).write(tmp_path / "true")
    again = bayeshull.load_ship(tmp_path / "true/ship.toml")
    readings = again.surveys[1].readings
    assert readings.thickness_mm[readings.member == again.repairs[0].members[0]] == pytest.approx(17, abs=1)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (repair(2010, "renew"), "exactly one of zone, members and file"),
        (repair(2010, "renew", zone="dek"), r"repair\[1\]: unknown zone 'dek'. Did you mean 'deck'"),
        (repair(2010, "renew", space="fuel tank"), r"repair\[1\]: unknown space 'fuel tank'"),
        (repair(1990, "renew", zone="deck"), "before delivery"),
        (repair(2010, "recoat", zone="deck", thickness_mm=12.0), "that of new steel"),
        (repair(2010, "renew", zone="deck", thickness_mm=0.5), "was built 14 mm thick"),
        (repair(2010, "renew", file="list.csv"), "list.csv, line 3: unknown member 'X'"),
    ],
)
def test_a_bad_repair_is_refused_with_its_cure(tmp_path, terms, message):
    (tmp_path / "list.csv").write_text("member,side\nD.1,S\nX,\n")
    with pytest.raises(bayeshull.InputError, match=message):
        make_ship(tmp_path, repair=[terms])
