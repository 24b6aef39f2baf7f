import numpy as np
import pytest

from bayeshull.hull_girder.capacity import cracked_moments_knm, ultimate_moments_knm
from bayeshull.ship.section import MemberKey
from bayeshull.strength import hu_cracked_panel_force_n, plastic_moment_knm
from bayeshull.strength.cracked import CrackedMembers
from tests.ships import SECTION_HEADER, make_ship


def everywhere(ship):
    members = np.arange(len(ship.section.members))
    return CrackedMembers(ship.section, members, np.array([one.key.part != "plate" for one in ship.section.members]))


def moments_knm(ship, cracked, size_mm, method=None):
    thickness_mm = np.tile(ship.section.as_built_mm - 1, (len(size_mm), 1))
    return cracked_moments_knm(ship, thickness_mm, cracked.strength_shares(size_mm, thickness_mm), method)


@pytest.mark.parametrize("method", ["smith", "isum", "paik-mansour", "plastic"])
def test_cracks_of_no_size_change_nothing(tanker, method):
    cracked, intact_knm = everywhere(tanker), ultimate_moments_knm(tanker, tanker.section.as_built_mm - 1, method)
    found_knm = moments_knm(tanker, cracked, np.outer([0, 1e-6], np.ones(len(cracked.members))), method)
    for direction, (none_knm, faint_knm) in found_knm.items():
        assert none_knm == pytest.approx(intact_knm[direction], rel=1e-12)
        assert faint_knm == pytest.approx(intact_knm[direction], rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_a_longer_crack_never_raises_the_capacity(tanker, seed):
    rng, cracked = np.random.default_rng(seed), everywhere(tanker)
    chosen = rng.random(len(cracked.members)) < [0.005, 0.05, 1.0][seed % 3]
    size_mm = np.outer(np.linspace(0, 1, 41), chosen * rng.uniform(0.5, 1, len(chosen)) * cracked.width_mm)
    for found_knm in moments_knm(tanker, cracked, size_mm).values():
        assert (found_knm <= found_knm[0]).all()
        # The peak is searched for to a tolerance of 1e-3.
        assert (np.diff(found_knm) <= 2e-4 * found_knm[0]).all()
        assert found_knm[-1] < found_knm[0] or not chosen.any()


def test_an_element_keeps_the_share_of_eq_7(box):
    members = [box.section.member_index[key] for key in (MemberKey("S", "plate", "S"), MemberKey("S.4", "web", "S"))]
    cracked = CrackedMembers(box.section, np.array(members), np.array([False, True]))
    assert cracked.width_mm == pytest.approx([10_000 / 6, 250])
    shares = cracked.strength_shares(cracked.width_mm[None] * [0.3, 0.6], box.section.as_built_mm[None])[0, 0]
    forces = {"plate_yield_n": 10_000 / 6 * 13 * 315, "web_yield_n": 250 * 16 * 315}
    ratio = hu_cracked_panel_force_n(**forces, plate_share=0.3, web_share=0.6) / hu_cracked_panel_force_n(
        **forces, plate_share=0, web_share=0
    )
    assert shares[shares < 1] == pytest.approx([ratio], rel=1e-3)


def test_a_cracked_flange_in_tension_gives_the_plastic_moment_of_what_is_left(tmp_path):
    """No element buckles, so the peak is the plastic moment with a bottom that Eq. 1 has thinned."""
    rows = ["D,8,10,0,10,14", "S,8,0,8,10,13", "B,0,0,8,0,16"]
    section = "\n".join([SECTION_HEADER, *(f"{row},315,0,corner,,hull,hull," for row in rows)])
    ship = make_ship(tmp_path, section_csv=section)
    is_bottom = np.array([member.key.member == "B" for member in ship.section.members])
    cracked = CrackedMembers(ship.section, np.flatnonzero(is_bottom), np.zeros(2, dtype=bool))
    left = (1.279 - 3.5 * 0.5 + 8.974 * 0.5**2 - 11.975 * 0.5**3 + 5.231 * 0.5**4) / 1.279
    expected_knm = plastic_moment_knm(ship.section, (ship.section.as_built_mm - 1) * np.where(is_bottom, left, 1))
    assert moments_knm(ship, cracked, np.full((1, 2), 4000.0))["sagging"] == pytest.approx(expected_knm, rel=0.003)
