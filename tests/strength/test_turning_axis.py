"""A neutral axis that turns until there is no horizontal moment."""

import numpy as np
import pytest
from scipy import optimize

import bayeshull
from bayeshull.hull_girder.capacity import ultimate_moments_knm
from bayeshull.ship.profiles import parse_profile
from bayeshull.ship.section import Section, Strake
from bayeshull.ship.strength_terms import METHODS
from bayeshull.strength import first_yield_moment_knm, moment_curvature, plastic_moment_knm, smith_moment_knm
from bayeshull.strength.elements import cut_into_elements
from tests.ships import SECTION_HEADER, make_ship

DIRECTIONS = ("sagging", "hogging")
YIELD_MPA, MODULUS_MPA = 300.0, 200_000.0


def stocky(*plates):
    """Plates (y1, z1, y2, z2, t) that never buckle."""
    rest = (YIELD_MPA, 0, "corner", 0, 1000.0, "", "", "")
    return Section(tuple(Strake(str(at), "S", *plate, *rest) for at, plate in enumerate(plates)), MODULUS_MPA)


# A Z with flanges of 1 m and a web of 2 m, all 10 mm thick.
ZED = stocky((-1, 0, 0, 0, 10), (0, 0, 0, 2, 10), (0, 2, 1, 2, 10))


def test_an_elastic_zed_has_the_closed_form():
    """Expected: I_y = 8/3 t, I_z = 2/3 t and I_yz = t, so the stiffness is E (I_y − I_yz² / I_z) = 7/6 E t.

    The axis has the slope I_yz / I_z = 3/2, so the ends of the web yield first, at a lever of 1 m.
    """
    curve = moment_curvature(ZED, "sagging", turning_axis=True)
    assert curve.moment_knm[5] / curve.curvature_per_m[5] == pytest.approx(1e3 * MODULUS_MPA * 7 / 6 * 0.01, rel=5e-3)
    assert first_yield_moment_knm(ZED, turning_axis=True) == pytest.approx(1e3 * YIELD_MPA * 7 / 6 * 0.01, rel=1e-3)
    assert first_yield_moment_knm(ZED) == pytest.approx(1e3 * YIELD_MPA * 8 / 3 * 0.01, rel=1e-3)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_fully_plastic_zed_has_the_closed_form(direction):
    """Expected: each flange changes sign at 1/√2 of its width, so M = σ t (1 + 2 (√2 − 1)), for 3 σ t if held level."""
    expected_knm = 1e3 * YIELD_MPA * 0.01 * (2 * np.sqrt(2) - 1)
    assert plastic_moment_knm(ZED, turning_axis=True) == pytest.approx(expected_knm, rel=3e-3)
    assert smith_moment_knm(ZED, direction, turning_axis=True) == pytest.approx(expected_knm, rel=5e-3)
    assert smith_moment_knm(ZED, direction) == pytest.approx(3e3 * YIELD_MPA * 0.01, rel=5e-3)


@pytest.mark.parametrize("seed", range(5))
def test_a_lopsided_box_reaches_the_moment_of_linear_programming(seed):
    """Expected: the greatest moment of any stresses within yield that have no net force and no horizontal moment."""
    corners = [(-4, 0), (0, 0), (4, 0), (4, 5), (0, 5), (-4, 5), (-4, 0)]
    thicknesses_mm = np.random.default_rng(seed).uniform(5, 25, 6)
    box = stocky(*((*corners[at], *corners[at + 1], mm) for at, mm in enumerate(thicknesses_mm)))
    elements = cut_into_elements(box)
    force_kn = elements["width_mm"] * elements["built_plate_mm"] * YIELD_MPA / 1e3
    balance = [force_kn, force_kn * elements["across_mm"]]
    best = optimize.linprog(-force_kn * elements["height_mm"] / 1e3, A_eq=balance, b_eq=[0, 0], bounds=(-1, 1))
    assert plastic_moment_knm(box, turning_axis=True) == pytest.approx(-best.fun, rel=1e-4)
    assert smith_moment_knm(box, "hogging", turning_axis=True) == pytest.approx(-best.fun, rel=5e-3)


@pytest.mark.parametrize("method", [method for method in METHODS if method != "tested"])
def test_turning_changes_nothing_on_a_symmetric_section(tmp_path, box, method):
    turning = make_ship(tmp_path, strength={"turning_axis": True})
    thickness_mm = box.section.as_built_mm - np.array([[0.0], [3.0]])
    level_knm, turned_knm = (ultimate_moments_knm(ship, thickness_mm, method) for ship in (box, turning))
    for direction in DIRECTIONS:
        assert turned_knm[direction] == pytest.approx(level_knm[direction], rel=1e-6)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_the_search_finds_the_peak_of_the_stepped_curve_on_sections_wasted_on_one_side(tanker, direction):
    section, rng = tanker.section, np.random.default_rng(0)
    is_port = np.array([member.key.side == "P" for member in section.members])
    shares = rng.uniform(0, 0.6, (12, 1)) * is_port * rng.uniform(0.5, 1, (12, len(is_port)))
    wasted_mm = section.as_built_mm * (1 - shares)
    found_knm = smith_moment_knm(section, direction, wasted_mm, turning_axis=True)
    curves = (moment_curvature(section, direction, row_mm, turning_axis=True, step=0.002) for row_mm in wasted_mm)
    assert found_knm == pytest.approx([curve.moment_knm.max() for curve in curves], rel=3e-3)
    assert (found_knm < 1.002 * smith_moment_knm(section, direction, wasted_mm)).all()


def test_port_and_starboard_are_alike():
    def box(port_mm, starboard_mm):
        rest = (YIELD_MPA, 4, parse_profile("FB 150x10"), YIELD_MPA, 2000.0, "", "", "")
        corners = [(-3, 0), (3, 0), (3, 4), (0, 4), (-3, 4), (-3, 0)]
        sizes_mm = enumerate((12, 10, starboard_mm, port_mm, 10))
        return Section(
            tuple(Strake(str(at), "S", *corners[at], *corners[at + 1], mm, *rest) for at, mm in sizes_mm), 2e5
        )

    one_knm, other_knm = (smith_moment_knm(box(*mm), "sagging", turning_axis=True) for mm in ((4, 60), (60, 4)))
    assert one_knm == pytest.approx(other_knm, rel=1e-3)
    assert one_knm < 0.99 * smith_moment_knm(box(4, 60), "sagging")


def test_a_result_says_what_turning_costs_and_counts_it_if_asked(tmp_path, run):
    """The box has lost its port deck."""
    rows = [
        "D,8,10,0,10,24,315,5,T 350x11+120x16,315,deck,deck,deck",
        "B,-8,0,8,0,16,315,10,HP 280x11,315,bottom,hull,hull",
    ]
    rows += [
        f"{name},{ends},13,315,6,FB 250x16,315,side,hull,hull"
        for name, ends in (("S", "8,0,8,10"), ("P", "-8,10,-8,0"))
    ]
    ships = [
        make_ship(
            tmp_path / str(turns),
            (),
            "\n".join([SECTION_HEADER, *rows]),
            strength={"turning_axis": turns},
            section={"whole": True},
        )
        for turns in (False, True)
    ]
    assert "That is NOT counted" in run("strength", ships[0].path).err
    level, turned = map(bayeshull.assess, ships)
    assert any("would cost" in text and "NOT counted" in text for text in level.summary["warnings"])
    assert any("axis turns, which costs" in text for text in turned.summary["warnings"])
    cost = next(row["now"] for row in level.summary["turning_axis"]["costs"] if row["direction"] == "sagging")
    level_knm, turned_knm = (one.beta.query("age_years == 18").sagging_knm.iloc[-1] for one in (level, turned))
    assert cost > 0.01
    assert 1 - turned_knm / level_knm == pytest.approx(cost, abs=0.01)
    assert turned.summary["beta"] < level.summary["beta"]
