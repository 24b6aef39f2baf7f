import numpy as np
import pytest

from bayeshull import InputError
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.strength.properties import section_properties
from bayeshull.strength.smith import moment_curvature, smith_moment_knm
from tests.ships import SECTION_HEADER, make_ship
from tests.strength.plain_smith import plain_moments_knm
from tests.strength.random_sections import random_section

SOLID_BOX = f"""{SECTION_HEADER}
D,8,10,0,10,20,300,0,corner,,deck,deck,
S,8,0,8,10,10,300,0,corner,,side,hull,
B,0,0,8,0,20,300,0,corner,,bottom,hull,
"""


@pytest.mark.parametrize(
    ("loss_mm", "sagging_knm", "hogging_knm"),
    [(0, 2614829, 3111354), (1, 2321884, 2818424), (2, 2036694, 2526819), (3, 1760176, 2238380)],
)
def test_the_tanker_matches_a_second_implementation(tanker, loss_mm, sagging_knm, hogging_knm):
    found = [
        smith_moment_knm(tanker.section, direction, tanker.section.as_built_mm - loss_mm) for direction in DIRECTIONS
    ]
    assert found == pytest.approx([sagging_knm, hogging_knm], rel=2e-3)


def test_a_box_that_cannot_buckle_has_the_closed_form_properties_and_plastic_moment(tmp_path):
    section = make_ship(tmp_path, section_csv=SOLID_BOX).section
    flange_m2, sides_m2 = 16 * 0.02, 2 * 10 * 0.01
    inertia_m4 = 2 * flange_m2 * 5**2 + sides_m2 * 10**2 / 12
    expected = (2 * flange_m2 + sides_m2, 5, inertia_m4, inertia_m4 / 5, inertia_m4 / 5)
    assert list(vars(section_properties(section)).values()) == pytest.approx(expected, rel=1e-5)
    assert smith_moment_knm(section, "sagging") == pytest.approx(300e3 * (flange_m2 * 10 + sides_m2 * 10 / 4), rel=1e-4)
    curve = moment_curvature(section, "hogging")
    assert curve.moment_knm[1] / curve.curvature_per_m[1] == pytest.approx(206e6 * inertia_m4, rel=1e-3)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_the_peak_search_finds_what_fine_stepping_finds(direction):
    errors = []
    for seed in range(400):
        section, thickness_mm = random_section(seed)
        edition = ("older", "newer")[seed % 2]
        stepped_knm = moment_curvature(
            section, direction, thickness_mm, torsion_edition=edition, step=0.001
        ).moment_knm.max()
        errors.append(smith_moment_knm(section, direction, thickness_mm, torsion_edition=edition) / stepped_knm - 1)
    assert np.abs(errors).max() < 0.002


@pytest.mark.parametrize("seed", range(12))
def test_the_curve_matches_the_rule_written_out_in_numpy(seed):
    section, thickness_mm = random_section(seed)
    for direction in DIRECTIONS:
        curve = moment_curvature(section, direction, thickness_mm, step=0.05)
        rising = slice(1, curve.moment_knm.argmax() + 1)
        expected_knm = plain_moments_knm(section, direction, thickness_mm, curve.curvature_per_m[rising])
        assert curve.moment_knm[rising] == pytest.approx(expected_knm, rel=1e-4)


def test_wastage_only_weakens_and_a_vanished_hull_carries_next_to_nothing(tanker):
    thickness_mm = tanker.section.as_built_mm - np.linspace(0, 20, 81)[:, None]
    for direction in DIRECTIONS:
        moments_knm = smith_moment_knm(tanker.section, direction, thickness_mm)
        assert np.all(np.diff(moments_knm) <= 0)
        assert 0 < moments_knm[-1] < 1e-3 * moments_knm[0]


def test_threads_and_array_shapes_change_nothing(box):
    thickness_mm = box.section.as_built_mm - np.random.default_rng(0).uniform(0, 3, (30, 20, len(box.section.members)))
    together = smith_moment_knm(box.section, "sagging", thickness_mm, threads=3)
    assert np.array_equal(together, smith_moment_knm(box.section, "sagging", thickness_mm, threads=1))
    assert together[17, 5] == smith_moment_knm(box.section, "sagging", thickness_mm[17, 5])


def test_bad_thicknesses_are_refused(box):
    with pytest.raises(InputError, match="NaN"):
        smith_moment_knm(box.section, "sagging", box.section.as_built_mm * np.nan)
    with pytest.raises(InputError, match="last axis"):
        smith_moment_knm(box.section, "sagging", [12.0])
