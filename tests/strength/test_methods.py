from dataclasses import replace

import numpy as np
import pytest

from bayeshull import InputError, strength
from bayeshull.hull_girder.capacity import range_warnings, states_of, ultimate_moments_knm
from bayeshull.hull_girder.rule_checks import check_ratios
from bayeshull.ship.hull import Hull
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.strength import Panel, Part
from tests.ships import make_ship
from tests.strength.random_sections import random_section
from tests.strength.test_smith import SOLID_BOX

TESTED = {"degradation_percent": [0, 20, 40], "strength_ratio": [0.9, 0.7, 0.4], "thickness_scale": 3}


def with_section(ship, section):
    return replace(ship, hull=Hull.of([(ship.settings.section, section)], ship.settings.length_m))


def random_girder(rng, count):
    yield_mpa = rng.uniform(235, 355, (4, count))
    deck, bottom, inner, sides = map(
        Part,
        rng.uniform(0.2, 1.0, (4, count)) * [[1], [1], [0.6], [2]],
        yield_mpa,
        yield_mpa * rng.uniform(0.5, 1, (4, count)),
    )
    return {
        "depth_m": 16.0,
        "double_bottom_m": 2.0,
        "deck": deck,
        "bottom": bottom,
        "inner_bottom": inner,
        "sides": sides,
    }


def test_paik_mansour_equals_hus_closed_forms_where_they_hold():
    """Eqs. 25-29, with the braces of Eq. 28 put right."""
    girder = random_girder(np.random.default_rng(0), 500)
    (ad, yd, ud), (ab, yb, ub), (ai, _, ui), (both_sides, ys, us) = (
        vars(girder[name]).values() for name in ("deck", "bottom", "inner_bottom", "sides")
    )
    a_s, total, depth, inner = both_sides / 2, us + ys, 16, 2

    def sides_mnm(h, g):
        return a_s / depth * (depth - h) * (depth + h - 2 * g) * us + a_s * h / (3 * depth) * (
            (2 * h - 3 * g) * us - (h - 3 * g) * ys
        )

    c1, c2 = (ad * ud + 2 * a_s * us - ab * yb - ai * ys) / (a_s * total), ai * inner / a_s
    h = (c1 * depth + np.sqrt(c1**2 * depth**2 + 4 * c2 * depth)) / 2
    # An inner bottom that collapses sooner than the sides may give a second balance, with the collapse below it.
    is_only_balance = ad * ud + ai * ui + 2 * a_s * us - a_s * total * inner / depth > ab * yb
    g, valid = h * ys / total, (h >= inner) & (h <= depth) & is_only_balance
    sagging_mnm = (
        ad * (depth - g) * ud + ab * g * yb - ai / h * (g - inner) * (total * inner - h * ys) + sides_mnm(h, g)
    )
    assert valid.sum() > 200
    assert strength.paik_mansour("sagging", **girder).moment_knm[valid] == pytest.approx(
        1e3 * sagging_mnm[valid], rel=1e-9
    )

    h = depth * (ab * ub + ai * ui + 2 * a_s * us - ad * yd) / (a_s * total)
    g, valid = h * ys / total, (h >= 0) & (h <= depth - inner)
    hogging_mnm = ad * g * yd + ab * (depth - g) * ub + ai * (depth - g - inner) * ui + sides_mnm(h, g)
    assert valid.sum() > 50
    assert strength.paik_mansour("hogging", **girder).moment_knm[valid] == pytest.approx(
        1e3 * hogging_mnm[valid], rel=1e-9
    )


def test_a_flange_that_cannot_be_balanced_is_reported():
    """With no sides, the moment is the weaker flange's force times the depth."""
    for direction, force_mn in (("sagging", 0.1 * 200), ("hogging", 0.1 * 300)):
        result = strength.paik_mansour(
            direction, depth_m=10, deck=Part(0.1, 300, 200), bottom=Part(1, 300, 200), sides=Part(0, 300, 200)
        )
        assert not result.balanced
        assert result.moment_knm == pytest.approx(force_mn * 10 * 1e3)


def test_the_panel_formula_never_rises_with_slenderness():
    ratios = strength.paik_thayamballi(np.linspace(0, 9, 400)[:, None], np.linspace(0, 4, 9))
    assert np.all(np.diff(ratios, axis=0) <= 0)
    assert ratios[-1] == pytest.approx(1 / 81)


def test_a_solid_box_has_the_closed_form_moments(tmp_path):
    ship = make_ship(tmp_path, section_csv=SOLID_BOX, strength={"tested": TESTED})
    flange_m2, sides_m2 = 16 * 0.02, 2 * 10 * 0.01
    modulus_m3 = flange_m2 * 10 + sides_m2 * 10 / 6
    expected_m3 = {
        "first-yield": modulus_m3,
        "paik-mansour": modulus_m3,
        "plastic": flange_m2 * 10 + sides_m2 * 10 / 4,
        "tested": 0.9 * modulus_m3,
    }
    for method, expected in expected_m3.items():
        assert list(ultimate_moments_knm(ship, ship.section.as_built_mm, method).values()) == pytest.approx(
            [300e3 * expected] * 2, rel=1e-4
        )

    # The deck loses 5%, which is 15% of a specimen three times thinner; then 15%, past the table's end.
    is_deck = np.array([member.zone == "deck" for member in ship.section.members])
    ship = make_ship(
        tmp_path,
        section_csv=SOLID_BOX,
        section={"deck_zones": ["deck"]},
        strength={"tested": TESTED, "method": "tested"},
    )
    thickness_mm = ship.section.as_built_mm - is_deck * np.array([[1.0], [3.0]])
    found_knm = ultimate_moments_knm(ship, thickness_mm)
    assert found_knm["sagging"] == pytest.approx(300e3 * modulus_m3 * np.array([0.75, 0.325]), rel=1e-4)
    assert not list(range_warnings(ship, thickness_mm[0]))
    assert "past the end" in next(range_warnings(ship, thickness_mm[1]))


def test_the_slendernesses_are_those_worked_by_hand(box):
    states = states_of(box, box.section.as_built_mm)
    plate_mm2, bar_mm2 = 10000 / 6 * 13, 250 * 16
    inertia_mm4 = (
        plate_mm2 * 13**2 / 12 + bar_mm2 * 250**2 / 12 + plate_mm2 * bar_mm2 / (plate_mm2 + bar_mm2) * 131.5**2
    )
    column = 2500 / (np.pi * np.sqrt(inertia_mm4 / (plate_mm2 + bar_mm2))) * np.sqrt(315 / 206000)
    # The deck's ten elements come first.
    assert (states.column_slenderness[10], states.plate_slenderness[10]) == pytest.approx(
        (column, 10000 / 6 / 13 * np.sqrt(315 / 206000))
    )


def test_no_method_passes_the_plastic_moment(box):
    for seed in range(40):
        section, thickness_mm = random_section(seed)
        ship = with_section(box, section)
        plastic_knm = strength.plastic_moment_knm(section, thickness_mm)
        for method in ("smith", "first-yield"):
            assert 0 < max(ultimate_moments_knm(ship, thickness_mm, method).values()) <= 1.001 * plastic_knm


def test_paik_mansour_is_near_smith_on_the_double_bottom_tanker(tanker):
    thickness_mm = tanker.section.as_built_mm - np.array([[0], [1], [2], [3]])
    smith, simple = (ultimate_moments_knm(tanker, thickness_mm, method) for method in ("smith", "paik-mansour"))
    for direction in DIRECTIONS:
        assert simple[direction] == pytest.approx(smith[direction], rel=0.1)


@pytest.mark.parametrize("method", ["smith", "paik-mansour", "first-yield", "plastic"])
def test_degrading_material_equals_a_section_built_of_the_weaker_steel(tanker, method):
    """With 20% off every member, Garbatov's curves give a yield stress of 236.942/235 and a modulus of 175.302/196."""
    degrading = replace(
        tanker,
        settings=tanker.settings.model_copy(
            update={"strength": tanker.settings.strength.model_copy(update={"material_degrades": True})}
        ),
    )
    share = 236.942 / 235
    strakes = tuple(
        replace(strake, yield_mpa=strake.yield_mpa * share, stiffener_yield_mpa=strake.stiffener_yield_mpa * share)
        for strake in tanker.section.strakes
    )
    weaker = with_section(tanker, replace(tanker.section, strakes=strakes, young_modulus_mpa=210000 * 175.302 / 196))
    thickness_mm = 0.8 * tanker.section.as_built_mm
    found, expected = (
        np.array(list(ultimate_moments_knm(ship, thickness_mm, method).values())) for ship in (degrading, weaker)
    )
    assert found == pytest.approx(expected, rel=1e-6)
    assert not list(range_warnings(degrading, thickness_mm))
    assert "25%" in next(range_warnings(degrading, 0.9 * thickness_mm))


def test_the_rule_checks_worked_by_hand(tmp_path):
    ship = make_ship(
        tmp_path, section_csv=SOLID_BOX, length_m=200, breadth_m=32, checks={"hogging_still_water_knm": 1e6}
    )
    ratios = check_ratios(ship, 0.88 * ship.section.as_built_mm, {"sagging": 4e6, "hogging": 4e6})
    expected = {
        "csr-sagging": 4e6 / 1.1 / (967450 + 1.26 * 2062944),
        "csr-hogging": 4e6 / 1.21 / (1e6 + 1.26 * 1896960),
    }
    expected |= {f"{flange}-{name}": 0.88 / 0.9 for flange in ("deck", "bottom") for name in ("modulus", "area")}
    assert ratios == pytest.approx(expected, rel=1e-5)


def test_a_panel_names_its_governing_mode_for_arrays_of_steel():
    """At 315 MPa the second implementation has 256.52 in tripping for this tee; a long one buckles as a column."""
    found = strength.panel_strength(
        Panel(800, 4000, 15, "T 350x11+120x16"), np.array([[0.0], [2.0]]), np.array([315.0, 235.0])
    )
    assert (found.ultimate_mpa[0, 0], found.mode[0, 0]) == (pytest.approx(256.52, rel=1e-4), "torsional")
    assert found.area_share[1, 1] == pytest.approx(1 - 2 * (800 + 350 + 120) / (12000 + 3850 + 1920))
    assert strength.panel_strength(Panel(800, 9000, 15, "T 350x11+120x16")).mode == "beam-column"
    with pytest.raises(InputError, match="Did you mean 'torsional'"):
        strength.panel_strength(Panel(800, 4000, 15, "FB 250x16"), modes=["torsion"])
