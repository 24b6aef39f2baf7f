from collections import Counter

import pytest

from bayeshull import InputError
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.ship.profiles import parse_profile
from bayeshull.strength.properties import section_properties
from bayeshull.strength.smith import smith_moment_knm
from tests.ships import BOX_SECTION, make_ship

PORT_HALF = """D,0,10,-8,10,14,315,5,T 350x11+120x16,315,deck,deck,deck
S,-8,10,-8,0,13,315,6,FB 250x16,315,side,hull,hull
B,-8,0,0,0,16,315,5,HP 280x11,315,bottom,hull,hull
"""


def test_the_tanker_is_mirrored_but_for_its_centre_girder(tanker):
    """Counted from section.csv: a side has 27 plates, 80 flanged stiffeners and 2 flat bars."""
    sides = Counter(member.key.side for member in tanker.section.members)
    assert sides == {"P": 27 + 2 * 80 + 2, "S": 27 + 2 * 80 + 2, "C": 3}


def test_stiffeners_stand_on_the_left_and_mirror_to_port(box):
    directions = {(strake.name, strake.side): strake.stiffener_direction for strake in box.section.strakes}
    assert directions["D", "S"] == directions["D", "P"] == pytest.approx((0, -1))
    assert directions["S", "S"] == pytest.approx((-1, 0))
    assert directions["S", "P"] == pytest.approx((1, 0))


def test_a_whole_section_equals_its_mirrored_half(box, tmp_path):
    whole = make_ship(tmp_path, section_csv=BOX_SECTION + PORT_HALF).section
    assert set(whole.member_index) == set(box.section.member_index)
    for direction in DIRECTIONS:
        assert smith_moment_knm(whole, direction) == pytest.approx(smith_moment_knm(box.section, direction))


def test_a_whole_section_may_be_unsymmetric(box, tmp_path):
    whole = make_ship(tmp_path, section_csv=BOX_SECTION + PORT_HALF.replace("-8,10,14", "-8,10,20")).section
    assert section_properties(whole).area_m2 - section_properties(box.section).area_m2 == pytest.approx(8 * 0.006)


@pytest.mark.parametrize(
    ("text", "sizes_mm"),
    [
        ("T 350x10.5+120x16", (350, 10.5, 120, 16)),
        ("l300 X 10 + 90×15", (300, 10, 90, 15)),
        ("FB 150x12", (150, 12, 0, 0)),
        # By hand from UR S11A: t_f = h/9.2 − 2, b_f = a (t_w + h/6.7 − 2).
        ("HP 280x11", (251.565, 11, 50.791, 28.435)),
        ("HP 100x6", (91.130, 6, 23.341, 8.870)),
    ],
)
def test_profiles_are_read(text, sizes_mm):
    assert list(vars(parse_profile(text)).values())[1:] == pytest.approx(sizes_mm, abs=1e-3)


@pytest.mark.parametrize("text", ["T 350x10.5", "FB 150x12+90x10", "FB 12x150", "FB 150x0", "HP 10x1", "Z 1x2"])
def test_bad_profiles_are_refused(text):
    with pytest.raises(InputError, match=r"profile|bulb"):
        parse_profile(text)
