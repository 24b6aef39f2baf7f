"""Worked values are the relations of docs/strength.md evaluated apart. The finite strips are a separate model."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from bayeshull import CalculationError, InputError
from bayeshull._utils.bundled import EXAMPLE_BULK_CARRIER, EXAMPLE_TANKER
from bayeshull.io.ship_file.reader import read_ship
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.ship.profiles import parse_profile
from bayeshull.ship.section import Section, Strake
from bayeshull.strength import (
    Panel,
    isum_collapse,
    isum_moment_knm,
    isum_panel_strength,
    moment_curvature,
    panel_strength,
    smith_moment_knm,
)
from bayeshull.strength.elements import CORNER
from bayeshull.strength.isum import kernel
from bayeshull.strength.isum.layout import LEVELS, Imperfections
from bayeshull.strength.isum.panel import panel_table
from bayeshull.strength.panels import panel_elements
from tests.ships import SECTION_HEADER, SHARED, make_ship
from tests.strength.random_sections import random_section

MODULUS_MPA, YIELD_MPA = 206000.0, 315.0
YIELD_STRAIN = YIELD_MPA / MODULUS_MPA
PERFECT = {"initial_deflection": "none"}
# 16 by 9.6 m, with tees at 800 mm and frames at 2400 mm.
SHIP_SIZE_BOX = f"""{SECTION_HEADER}
R1,-8,0,-7.6,0,13,235,0,corner,,hull,hull,
R2,-7.6,0,7.6,0,13,235,19,T 300x10+100x14,,hull,hull,hull
R3,7.6,0,8,0,13,235,0,corner,,hull,hull,
R4,8,0,8,0.4,11,235,0,corner,,hull,hull,
R5,8,0.4,8,9.2,11,235,11,T 200x9+90x12,,hull,hull,hull
R6,8,9.2,8,9.6,11,235,0,corner,,hull,hull,
R7,8,9.6,7.6,9.6,12,315,0,corner,,deck,deck,
R8,7.6,9.6,-7.6,9.6,12,315,19,T 200x9+90x12,,deck,deck,deck
R9,-7.6,9.6,-8,9.6,12,315,0,corner,,deck,deck,
R10,-8,9.6,-8,9.2,11,235,0,corner,,hull,hull,
R11,-8,9.2,-8,0.4,11,235,11,T 200x9+90x12,,hull,hull,hull
R12,-8,0.4,-8,0,11,235,0,corner,,hull,hull,
"""


@pytest.fixture(scope="module")
def ship_size_box(tmp_path_factory):
    terms = {"frame_spacing_mm": 2400, "whole": True}
    return make_ship(tmp_path_factory.mktemp("box"), section_csv=SHIP_SIZE_BOX, section=terms, depth_m=9.6).section


def plate_mpa(strains, plate_mm, span_mm=800, deflection="average", residual="none"):
    """The mean stress of a bare plate unit 800 mm broad, at multiples of the yield strain."""
    elements, members_mm, _ = panel_elements(Panel(800, span_mm, plate_mm, "FB 100x10"), 0, YIELD_MPA, MODULUS_MPA)
    elements["kind"], elements["web_height_mm"] = CORNER, 0
    imperfections = Imperfections.of(deflection, residual)
    table = panel_table(elements, members_mm, imperfections)
    shortening = np.array(strains, dtype=float).reshape(-1, 1) * YIELD_STRAIN
    return kernel.forces_by_mode(table, shortening, imperfections.residual_stress)[0, :, 0] / (800 * plate_mm)


def thickness_at_mm(slenderness):
    return 800 / slenderness * math.sqrt(YIELD_STRAIN)


def stiffened_box(plate_mm, profile, span_mm, spacing_m=0.5):
    """10 m square, with one profile throughout, and its stiffeners' area and their centroid's lever from the plate."""
    bar, corners = parse_profile(profile), [(0, 0), (10, 0), (10, 10), (0, 10), (0, 0)]
    stiffening = (round(10 / spacing_m), bar, YIELD_MPA, span_mm, "", "", "")
    walls = [Strake(f"W{at}", "S", *corners[at], *corners[at + 1], plate_mm, YIELD_MPA, *stiffening) for at in range(4)]
    return Section(tuple(walls), MODULUS_MPA)


def box_rectangles(plate_mm, height_mm, web_mm):
    """The areas and the heights above mid-depth, in mm, of `stiffened_box` with flat bars, in fine slices."""
    up_mm, lever_mm = (np.arange(20) + 0.5) * 500 - 5000, (plate_mm + height_mm) / 2
    areas_mm2 = (
        [10_000 * plate_mm] * 2 + [20 * height_mm * web_mm] * 2 + [2 * (500 * plate_mm + height_mm * web_mm)] * 20
    )
    return np.array(areas_mm2), np.array([5000, -5000, 5000 - lever_mm, lever_mm - 5000, *up_mm])


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_perfect_section_starts_with_the_stiffness_of_beam_theory(direction):
    areas_mm2, heights_mm = box_rectangles(12, 200, 14)
    curve = isum_collapse(stiffened_box(12, "FB 200x14", 2500), direction, **PERFECT)
    expected_knm2 = MODULUS_MPA * (areas_mm2 @ heights_mm**2) / 1e9
    assert curve.moment_knm[1] / curve.curvature_per_m[1] == pytest.approx(expected_knm2, rel=0.002)


def test_a_stocky_perfect_section_reaches_its_plastic_moment():
    areas_mm2, heights_mm = box_rectangles(60, 400, 150)
    found_knm = isum_moment_knm(stiffened_box(60, "FB 400x150", 500), "sagging", **PERFECT)
    assert found_knm == pytest.approx(YIELD_MPA * (areas_mm2 @ np.abs(heights_mm)) / 1e6, rel=0.01)


@pytest.mark.parametrize(("span_mm", "waves"), [(800, 1), (2400, 3), (2050, 3), (1900, 2), (1050, 1)])
@pytest.mark.parametrize("plate_mm", [6, 12])
def test_a_perfect_plate_leaves_the_elastic_line_at_bryans_stress(span_mm, waves, plate_mm):
    coefficient = (waves * 800 / span_mm + span_mm / (waves * 800)) ** 2
    expected_mpa = coefficient * math.pi**2 * MODULUS_MPA / (12 * (1 - 0.3**2)) * (plate_mm / 800) ** 2
    strains = np.linspace(0.01, 1, 10_000)
    stresses_mpa = plate_mpa(strains, plate_mm, span_mm, "none")
    knee = np.argmax(stresses_mpa < 0.9999 * strains * YIELD_MPA)
    assert stresses_mpa[knee] == pytest.approx(expected_mpa, rel=0.002)


def test_a_buckled_square_plate_keeps_half_its_stiffness():
    assert np.diff(plate_mpa([0.7, 0.9], 12, deflection="none")) == pytest.approx(0.2 * YIELD_MPA / 2, rel=1e-4)


def test_a_slender_straight_column_fails_at_eulers_load():
    """The plating is too stocky to buckle, so the whole section bends."""
    areas_mm2, heights_mm = np.array([400 * 20, 100 * 12]), np.array([0, 60])
    centroid_mm = np.average(heights_mm, weights=areas_mm2)
    inertia_mm4 = 400 * 20**3 / 12 + 12 * 100**3 / 12 + areas_mm2 @ (heights_mm - centroid_mm) ** 2
    found = isum_panel_strength(Panel(400, 5000, 20, "FB 100x12"), yield_mpa=YIELD_MPA, **PERFECT)
    assert found.ultimate_mpa == pytest.approx(math.pi**2 * MODULUS_MPA * inertia_mm4 / 5000**2 / 9200, rel=0.001)
    assert found.mode == "beam-column"


def test_the_worked_plate_and_the_table_of_plate_strengths():
    assert plate_mpa([0.5, 1, 2], 12) == pytest.approx([111.8, 204.5, 186.6], abs=0.1)
    found = [plate_mpa(1, thickness_at_mm(slenderness))[0] / YIELD_MPA for slenderness in (1, 1.5, 2, 2.5, 3, 3.5, 4)]
    assert found == pytest.approx([0.989, 0.911, 0.764, 0.664, 0.607, 0.572, 0.551], abs=0.0015)


def test_the_worked_beam_column():
    found = isum_panel_strength(Panel(950, 4750, 15, "T 235x10+90x15"), 0, 313.6, 205800)
    assert found.ultimate_mpa == pytest.approx(179.3, rel=0.001)


@pytest.mark.parametrize("seed", range(20))
def test_the_plate_unit_solves_the_large_deflection_equation(seed):
    """Against a bracketed root of that equation in its own units."""
    rng = np.random.default_rng(seed)
    plate_mm, strain, level = rng.uniform(8.5, 40), rng.uniform(0.02, 1), rng.choice(["slight", "average", "severe"])
    initial_mm, wave = LEVELS[level][0] * 800**2 * YIELD_STRAIN / plate_mm, math.pi / 800
    buckling_mpa = 4 * wave**2 * MODULUS_MPA * plate_mm**2 / (12 * (1 - 0.3**2))

    def lost_mpa(deflection_mm):
        return MODULUS_MPA * wave**2 * (deflection_mm**2 - initial_mm**2) / 8

    def excess_mpa(deflection_mm):
        return buckling_mpa * (1 - initial_mm / deflection_mm) + 2 * lost_mpa(deflection_mm) - strain * YIELD_MPA

    expected_mpa = strain * YIELD_MPA - lost_mpa(optimize.brentq(excess_mpa, initial_mm, 800))
    assert plate_mpa(strain, plate_mm, deflection=level) == pytest.approx(expected_mpa, rel=1e-4)


def test_very_thin_plating_keeps_an_effective_width_in_proportion_to_its_thickness():
    assert plate_mpa(1, thickness_at_mm(10)) == pytest.approx(0.22 * YIELD_MPA)


def test_a_wide_plate_follows_the_rule():
    """Three times as wide as long. The values are worked from the IACS formula."""
    found = [plate_mpa(1, thickness_at_mm(3 * slenderness), 800 / 3)[0] / YIELD_MPA for slenderness in (1.5, 2, 2.5, 3)]
    assert found == pytest.approx([0.454, 0.375, 0.323, 0.286], abs=0.001)


def test_residual_stress_weakens_a_plate_as_much_as_in_finite_strips():
    """The strips' peaks are at the average levels of both imperfections."""
    strains = np.linspace(0, 3, 301)
    curves = [plate_mpa(strains, thickness_at_mm(one), residual="average") for one in (1, 1.5, 2, 2.5, 3, 3.5, 4)]
    assert np.max(curves, axis=1) / YIELD_MPA == pytest.approx(
        [0.978, 0.778, 0.678, 0.625, 0.592, 0.538, 0.489], rel=0.1
    )
    assert np.array(curves)[:, 0] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("setting", ["initial_deflection", "residual_stress"])
def test_each_level_of_imperfection_is_weaker_than_the_one_before(tanker, setting):
    moments_knm = [isum_moment_knm(tanker.section, "sagging", **{setting: level}) for level in LEVELS]
    assert (np.diff(moments_knm) < -0.005 * moments_knm[0]).all()
    with pytest.raises(InputError, match=f"unknown {setting} 'mean'"):
        isum_moment_knm(tanker.section, "sagging", **{setting: "mean"})


@pytest.mark.parametrize(("loss_mm", "strips_knm"), [(0, (619_100, 594_700)), (2, (477_500, 465_100))])
def test_a_ship_size_box_is_within_6_percent_of_finite_strips(ship_size_box, loss_mm, strips_knm):
    found_knm = [isum_moment_knm(ship_size_box, one, ship_size_box.as_built_mm - loss_mm) for one in DIRECTIONS]
    assert found_knm == pytest.approx(strips_knm, rel=0.06)


@pytest.mark.skipif(not (SHARED / "data/tee-panels.csv").exists(), reason="The table is not distributed.")
def test_published_tee_panels():
    table = pd.read_csv(SHARED / "data/tee-panels.csv").iloc[::7]
    profiles = [
        f"T {row.web_height_mm}x{row.web_mm}+{row.flange_width_mm}x{row.flange_mm}" for row in table.itertuples()
    ]
    panels = [Panel(950, 4750, *sizes) for sizes in zip(table.plate_mm, profiles, strict=True)]
    ratios = [isum_panel_strength(panel, 0, 313.6, 205800).ultimate_mpa for panel in panels] / table.ultimate_mpa
    assert 0.96 < ratios.mean() < 1.04
    assert ratios.std() / ratios.mean() < 0.07


@pytest.mark.parametrize(("profile", "mode"), [("T 900x7+300x10", "web"), ("T 550x14+30x8", "torsional")])
def test_the_rules_curves_cap_a_stiffener_that_trips_or_whose_web_buckles(profile, mode):
    panel = Panel(600, 3000, 25, profile)
    found, by_rule = isum_panel_strength(panel, 0, 355), panel_strength(panel, 0, 355)
    assert found.by_mode_mpa[mode] < 0.95 * found.by_mode_mpa["beam-column"]
    assert found.by_mode_mpa[mode] == pytest.approx(by_rule.by_mode_mpa[mode], rel=0.03)


@pytest.mark.parametrize("loss_mm", [0, 3])
@pytest.mark.parametrize("path", [EXAMPLE_TANKER, EXAMPLE_BULK_CARRIER, SHARED / "data/vlcc/ship.toml"])
def test_ships_are_within_10_percent_of_the_smith_method(path, loss_mm):
    if not path.exists():
        pytest.skip("The VLCC is not distributed.")
    for section, direction in product(read_ship(path, needs_priors=False).sections.values(), DIRECTIONS):
        given = (section, direction, section.as_built_mm - loss_mm)
        assert isum_moment_knm(*given) == pytest.approx(smith_moment_knm(*given), rel=0.1)


def random_options(seed):
    return {"initial_deflection": list(LEVELS)[seed % 4], "residual_stress": list(LEVELS)[seed // 4 % 4]}


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_the_peak_search_finds_what_fine_stepping_finds(direction):
    errors = []
    for seed in range(48):
        section, thickness_mm = random_section(seed)
        given, options = (section, direction, thickness_mm), random_options(seed)
        errors.append(
            isum_moment_knm(*given, **options) / isum_collapse(*given, **options, step=0.004).moment_knm.max()
        )
    assert errors == pytest.approx(np.ones(48), abs=0.003)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_less_steel_never_gives_more_strength(direction):
    """Each round thins a random share of the members. The peak search is good to 0.2%."""
    for seed in range(200):
        (section, thickness_mm), rng = random_section(seed), np.random.default_rng(seed)
        is_thinned = rng.random((8, len(thickness_mm))) < rng.choice([0.1, 0.5, 1], (8, 1))
        losses_mm = np.cumulative_sum(is_thinned * rng.uniform(0, 1, is_thinned.shape), axis=0, include_initial=True)
        options = random_options(seed) if seed % 2 else {}
        moments_knm = isum_moment_knm(section, direction, thickness_mm - losses_mm, **options)
        assert (moments_knm[1:] < 1.002 * moments_knm[:-1]).all(), seed


def test_units_fail_from_the_weakest_on(ship_size_box):
    thinned = np.array([member.key.member == "R8.7" for member in ship_size_box.members])
    collapse = isum_collapse(ship_size_box, "sagging", ship_size_box.as_built_mm - 4 * thinned)
    failures, peak = collapse.failures, collapse.moment_knm.argmax()
    assert failures.member[failures.member.str.startswith("R8.")].iloc[0] == "R8.7"
    assert [set(failures.unit[failures.member == name]) for name in ("R8.7", "R7")] == [{"beam-column"}, {"plate"}]
    assert failures.step.is_monotonic_increasing
    assert (failures.moment_knm == collapse.moment_knm[failures.step]).all()
    assert (failures.member[failures.step <= peak].str.startswith("R8.")).sum() == 19
    assert ((failures["mode"] == "tension") == (failures.z_m < collapse.neutral_axis_m[failures.step])).all()
    assert collapse.moment_knm[-1] < 0.9 * collapse.moment_knm[peak]


def test_the_axis_turns_only_for_a_lopsided_section(tanker):
    section = tanker.section
    port_mm = section.as_built_mm - 8 * np.array([member.key.side == "P" for member in section.members])
    level_knm, turned_knm = (
        isum_moment_knm(section, "sagging", [section.as_built_mm, port_mm], turning_axis=turns)
        for turns in (False, True)
    )
    assert turned_knm[0] == pytest.approx(level_knm[0], rel=1e-3)
    assert turned_knm[1] < 0.99 * level_knm[1]
    stepped_knm = isum_collapse(section, "sagging", port_mm, turning_axis=True).moment_knm.max()
    assert stepped_knm == pytest.approx(turned_knm[1], rel=0.003)


def test_the_turning_axis_starts_with_the_stiffness_of_unsymmetric_bending(tanker):
    """The Smith method's first step is elastic, and is held to the closed form in test_turning_axis.py."""
    section = tanker.section
    given = (section, "sagging", section.as_built_mm - 8 * np.array([one.key.side == "P" for one in section.members]))
    isum, smith = isum_collapse(*given, turning_axis=True, **PERFECT), moment_curvature(*given, turning_axis=True)
    assert isum.moment_knm[1] / isum.curvature_per_m[1] == pytest.approx(
        smith.moment_knm[1] / smith.curvature_per_m[1], rel=0.01
    )


@pytest.mark.parametrize("calculate", [isum_moment_knm, isum_collapse])
def test_a_solution_that_does_not_converge_names_the_unit_and_the_step(ship_size_box, calculate):
    overflowing = np.array([member.key[:2] == ("R5.3", "web") for member in ship_size_box.members])
    with pytest.raises(CalculationError, match=r"in sagging at step 1:.* beam-column unit R5\.3 S "):
        calculate(ship_size_box, "sagging", np.where(overflowing, 1e305, ship_size_box.as_built_mm))

    # One leaning wall can only be bent with no sideways moment about an axis that lies almost along it.
    wall = Section((replace(stiffened_box(12, "FB 60x14", 2500).strakes[1], y2_m=10.2),), MODULUS_MPA)
    with pytest.raises(CalculationError, match=r"in hogging at step \d+:.* unit W1\.\d+ S "):
        calculate(wall, "hogging", turning_axis=True)
