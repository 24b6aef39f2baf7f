"""Expected values are those of a second, independent implementation of the IACS formulas.

All are for s = 800, t = 15, l = 4000 mm, yield 315 MPa and E = 206000 MPa.
"""

import numpy as np
import pytest

from bayeshull.strength import curves
from bayeshull.strength.elements import ANGLE, ELEMENT, FLAT_BAR, TEE, TRANSVERSE

PROFILES = {"tee": (TEE, 350, 11, 120, 16), "angle": (ANGLE, 300, 10, 90, 15), "flat": (FLAT_BAR, 250, 16, 0, 0)}


def tabulated(kind, hw=0, tw=1, bf=0, tf=1, newer=False, **changes):
    element = np.zeros(1, ELEMENT)
    values = {"kind": kind, "web": 1, "flange": 2, "width_mm": 800, "span_mm": 4000, "web_height_mm": hw}
    values |= {
        "flange_width_mm": bf,
        "plate_yield_mpa": 315,
        "stiffener_yield_mpa": 315,
        "young_modulus_mpa": 206000,
    } | changes
    for name, value in values.items():
        element[name] = value
    table = np.zeros((curves.TABLE_ROWS, curves.LANES))
    curves.tabulate(table, curves.blocks_of(element), element, np.array([15.0, tw, tf]), newer, False)
    return table


@pytest.mark.parametrize(
    ("profile", "constants", "newer_warping", "tripping_mpa"),
    [
        ("tee", (4.0328e8, 3.0229e5, 2.9529e11), 2.9529e11, (570.6, 598.9)),
        ("angle", (2.1765e8, 1.8852e5, 1.8124e11), 2.302e11, (757.4, 898.8)),
        ("flat", (8.3333e7, 3.2757e5, 1.7778e9), 1.7778e9, (527.8, 559.3)),
    ],
)
def test_torsional_constants_and_stress(profile, constants, newer_warping, tripping_mpa):
    kind, *sizes_mm = PROFILES[profile]
    assert curves.torsion_constants(kind, *map(float, sizes_mm), False) == pytest.approx(constants, rel=1e-3)
    assert curves.torsion_constants(kind, *map(float, sizes_mm), True)[2] == pytest.approx(newer_warping, rel=1e-3)
    found_mpa = [315 * tabulated(*PROFILES[profile], newer)[curves.TORSION_RATIO, 0] for newer in (False, True)]
    assert found_mpa == pytest.approx(tripping_mpa, rel=1e-3)


@pytest.mark.parametrize(
    ("profile", "strain", "beam_column", "torsional_older", "torsional_newer", "web"),
    [
        ("tee", 0.5, 149.41, 148.75, 148.92, 152.28),
        ("tee", 1.0, 260.52, 256.52, 257.19, 270.64),
        ("tee", 2.0, 216.88, 205.76, 207.09, 225.46),
        ("angle", 0.5, 147.38, 149.65, 149.99, 151.83),
        ("angle", 1.0, 251.65, 258.07, 259.45, 266.79),
        ("angle", 2.0, 202.45, 209.53, 212.27, 221.29),
        ("flat", 0.5, 141.06, 148.77, 148.93, 149.34),
        ("flat", 1.0, 230.09, 253.98, 254.65, 256.27),
        ("flat", 2.0, 168.42, 201.53, 202.85, 206.10),
    ],
)
def test_stiffener_curves(profile, strain, beam_column, torsional_older, torsional_newer, web):
    for newer, torsional in ((False, torsional_older), (True, torsional_newer)):
        table = tabulated(*PROFILES[profile], newer)
        stresses_mpa = min(strain, 1) * np.array(curves.buckling_forces(table, 0, strain)) / table[curves.AREA, 0]
        assert stresses_mpa == pytest.approx((beam_column, torsional, web), rel=1e-3)


@pytest.mark.parametrize(("strain", "stress_mpa"), [(0.5, 62.62), (1.0, 98.06), (2.0, 78.13)])
def test_transversely_framed_plate(strain, stress_mpa):
    table = tabulated(TRANSVERSE, span_mm=800, panel_width_mm=3200)
    assert min(strain, 1) * 315 * curves.transverse_plate_share(table, 0, strain) == pytest.approx(stress_mpa, rel=1e-3)


@pytest.mark.parametrize("panel_width_mm", [400, 800, 890, 1140, 8000])
def test_a_squarish_plate_never_pulls_when_it_is_pushed(panel_width_mm):
    """The rule's own formula turns negative here. At vanishing strain every plate is elastic."""
    table = tabulated(TRANSVERSE, span_mm=800, panel_width_mm=panel_width_mm)
    shares = np.array([curves.transverse_plate_share(table, 0, strain) for strain in np.geomspace(1e-9, 10, 200)])
    assert shares[0] == pytest.approx(1)
    assert np.all((shares > 0) & (shares <= 1))
