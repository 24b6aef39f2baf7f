"""Sections with a table of longitudinals: the rule's elements, and what typing gets wrong."""

import dataclasses
import math

import numpy as np
import pytest

import bayeshull
from bayeshull.ship.section import MemberKey
from bayeshull.strength import plastic_moment_knm, section_properties, smith_moment_knm
from bayeshull.strength.elements import CORNER, TRANSVERSE, cut_of
from tests.ships import DRAWN_LONGITUDINALS, DRAWN_PLATES, make_drawn_ship, write_drawn_ship

BOTTOM, SIDE, DECK = DRAWN_PLATES
DIRECTIONS = ("sagging", "hogging")


def plating_of(section, longitudinal, side="S"):
    elements = cut_of(section).elements
    web = section.member_index[MemberKey(longitudinal, "web", side)]
    (element,) = elements[(elements["web"] == web) & (elements["web_height_mm"] > 0)]
    return element


def bare(section, plate, kind):
    elements = cut_of(section).elements
    is_of_plate = elements["plate"] == section.member_index[MemberKey(plate, "plate", "S")]
    return elements[is_of_plate & (elements["kind"] == kind)]


def test_members_carry_the_names_of_the_drawing(tmp_path):
    keys = {str(member.key) for member in make_drawn_ship(tmp_path).section.members}
    assert {"DL3 web P", "DL3 flange S", "D plate P", "BL0 web C"} <= keys
    assert not {"BL0 web P", "BL3 flange S"} & keys


def test_a_stiffener_takes_the_mean_spacing_and_a_corner_half_a_bay(tmp_path):
    """Expected: the rule's extents, by hand. DL3 is moved from 3 to 3.4 m."""
    moved = [row.replace("DL3,3,", "DL3,3.4,") for row in DRAWN_LONGITUDINALS]
    section = make_drawn_ship(tmp_path, DRAWN_PLATES, moved).section
    assert [plating_of(section, f"DL{y}")["width_mm"] for y in (2, 3, 4, 7)] == pytest.approx([1200, 1000, 800, 1000])
    assert bare(section, "D", CORNER)["width_mm"].sum() == pytest.approx(500)
    assert not len(bare(section, "D", TRANSVERSE))


def test_a_transversely_framed_side_is_one_panel_between_corners_of_20_t(tmp_path):
    plates = [BOTTOM, "S1,8,0,8,4,13,315,side,hull,,,800", "S2,8,4,8,10,15,315,side,hull,,,800", DECK]
    section = make_drawn_ship(tmp_path, plates, [row for row in DRAWN_LONGITUDINALS if "SL" not in row]).section
    assert [bare(section, name, CORNER)["width_mm"].sum() for name in ("S1", "S2")] == pytest.approx([260, 300])
    panel = bare(section, "S1", TRANSVERSE)
    assert panel["width_mm"].sum() == pytest.approx(4000 - 260)
    assert [*np.unique(panel["panel_width_mm"]), *np.unique(panel["span_mm"])] == pytest.approx([10_000, 800])


def test_plating_of_mixed_strakes_has_their_mean_thickness_and_yield_stress(tmp_path):
    """Expected: t = Σ t s / s and R = Σ R t s / (t s), with a seam 0.2 m from DL4."""
    plates = [BOTTOM, SIDE, "D1,8,10,4.2,10,20,355,deck,deck", "D2,4.2,10,0,10,10,235,deck,deck"]
    section = make_drawn_ship(tmp_path, plates).section
    element = plating_of(section, "DL4")
    assert element["built_plate_mm"] == pytest.approx(0.3 * 20 + 0.7 * 10)
    assert element["plate_yield_mpa"] == pytest.approx((6 * 355 + 7 * 235) / 13)
    wasted_mm = section.as_built_mm - 2 * np.array([member.key.member == "D1" for member in section.members])
    assert cut_of(section).with_mixed_plating(wasted_mm)[element["plating"]] == pytest.approx(0.3 * 18 + 7)


@pytest.mark.parametrize(
    "bilge",
    [
        ["E,6.5,0,8,1.5,16,315,bottom,hull,1.5"],
        ["E,6.5,0,7.56,0.44,16,315,bottom,hull", "E,7.56,0.44,8,1.5,16,315,bottom,hull"],
    ],
)
def test_a_bilge_is_a_hard_corner_as_an_arc_or_as_chords(tmp_path, bilge):
    plates = ["B,0,0,6.5,0,16,315,bottom,hull", *bilge, "S,8,1.5,8,10,13,315,side,hull", DECK]
    section = make_drawn_ship(tmp_path, plates, [row for row in DRAWN_LONGITUDINALS if "BL7" not in row]).section
    assert not len(bare(section, "E", TRANSVERSE))
    assert bare(section, "E", CORNER)["width_mm"].sum() == pytest.approx(1500 * math.pi / 2, rel=0.03)
    assert [str(member.key) for member in section.members if member.key.member == "E"] == ["E plate P", "E plate S"]


def test_arcs_give_the_properties_of_a_tube(tmp_path):
    """Expected: A = 2π r t and I = π r³ t."""
    plates = ["L,0,0,5,5,20,315,hull,hull,5", "U,5,5,0,10,20,315,hull,deck,5"]
    found = section_properties(make_drawn_ship(tmp_path, plates, [], breadth_m=10).section)
    expected = (2 * math.pi * 5 * 0.02, 5, math.pi * 5**3 * 0.02)
    assert (found.area_m2, found.neutral_axis_m, found.inertia_m4) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("rise_m", "is_hard"), [(0.9, False), (1.3, True)])
def test_a_knuckle_is_hard_beyond_30_degrees(tmp_path, rise_m, is_hard):
    """The deck slopes down over its last 2 m: by 24° or by 33°."""
    side_m = 10 - rise_m
    plates = [
        BOTTOM,
        f"S,8,0,8,{side_m},13,315,side,hull",
        f"K,8,{side_m},6,10,14,315,deck,deck",
        "D,6,10,0,10,14,315,deck,deck",
    ]
    rows = [row for row in DRAWN_LONGITUDINALS if not row.startswith(("DL6", "DL7"))]
    section = make_drawn_ship(tmp_path, plates, [*rows, f"KL,7,{10 - rise_m / 2},FB 250x16,315,deck"]).section
    assert bare(section, "D", CORNER)["width_mm"].sum() == pytest.approx(500 * is_hard)


def test_what_is_not_effective_carries_nothing_and_still_weighs(tmp_path):
    whole = make_drawn_ship(tmp_path / "whole").section
    coamings = {share: f"HC,4.5,10,4.5,11,20,315,deck,deck,,{share}" for share in (0, 0.5, 1)}
    with_coaming = {
        share: make_drawn_ship(tmp_path / str(share), [*DRAWN_PLATES, row]).section for share, row in coamings.items()
    }
    areas_m2 = [section_properties(section).area_m2 for section in (whole, *with_coaming.values())]
    assert np.subtract(areas_m2, areas_m2[0]) == pytest.approx([0, 0, 0.02, 0.04], abs=1e-9)
    assert plastic_moment_knm(with_coaming[0]) == pytest.approx(plastic_moment_knm(whole))
    # In hogging the deck only yields, so the support that a coaming gives it does not matter.
    hogging_knm = [smith_moment_knm(section, "hogging") for section in (whole, *with_coaming.values())]
    assert hogging_knm[1] == pytest.approx(hogging_knm[0], rel=2e-3)
    assert hogging_knm[1] < hogging_knm[2] < hogging_knm[3]


def test_a_sniped_stiffener_divides_its_panel_and_has_no_area(tmp_path):
    sniped = make_drawn_ship(tmp_path / "a", DRAWN_PLATES, [*DRAWN_LONGITUDINALS, "X,3.5,10,FB 100x10,315,deck,,0"])
    assert section_properties(sniped.section).area_m2 == pytest.approx(
        section_properties(make_drawn_ship(tmp_path).section).area_m2
    )
    assert plating_of(sniped.section, "DL3")["width_mm"] == pytest.approx(750)
    assert bare(sniped.section, "D", TRANSVERSE)["panel_width_mm"] == pytest.approx(500)
    deeper = make_drawn_ship(tmp_path / "b", DRAWN_PLATES, [*DRAWN_LONGITUDINALS, "X,3.5,10,FB 600x30,315,deck,,0"])
    assert smith_moment_knm(deeper.section, "sagging") == pytest.approx(smith_moment_knm(sniped.section, "sagging"))


@pytest.mark.parametrize("radius_m", [1.2, 1.5, 1.8, 2.1, 2.4])
@pytest.mark.parametrize("angle_deg", [0, 30, 45, 90])
def test_a_longitudinal_anywhere_on_a_bilge_leaves_the_plating_counted_once_and_symmetric(
    tmp_path, radius_m, angle_deg
):
    inner_m, angle = 8 - radius_m, math.radians(angle_deg)
    plates = [f"B,0,0,{inner_m},0,16,315,bottom,hull", f"E,{inner_m},0,8,{radius_m},16,315,bottom,hull,{radius_m}"]
    plates += [f"S,8,{radius_m},8,10,13,315,side,hull", DECK]
    toe_m = inner_m + (radius_m + 0.008) * math.sin(angle), radius_m - (radius_m + 0.008) * math.cos(angle)
    rows = [row for row in DRAWN_LONGITUDINALS if not row.startswith(("BL6", "BL7", "SL2"))]
    section = make_drawn_ship(tmp_path, plates, [*rows, "EL,{},{},FB 200x12,315,hull".format(*toe_m)]).section
    cut = cut_of(section)
    assert cut.strips["width_mm"].sum() == pytest.approx(sum(strake.width_mm for strake in section.strakes))
    assert plating_of(section, "EL", "P")["width_mm"] == pytest.approx(plating_of(section, "EL")["width_mm"])


def test_a_web_stands_at_its_stated_angle_and_is_mirrored(tmp_path):
    rows = [*DRAWN_LONGITUDINALS, "UP,3.5,10,FB 200x10,315,deck,60"]
    section = make_drawn_ship(tmp_path, DRAWN_PLATES, rows).section
    port, starboard = (plating_of(section, "UP", side) for side in "PS")
    assert (starboard["web_run"], port["web_run"], port["web_rise"]) == pytest.approx(
        (0.5, -0.5, math.sin(math.pi / 3))
    )
    assert plating_of(section, "DL3")["web_rise"] == -1


def redrawn(section):
    """The rows of the two tables for a section of format 1, with no corner marked."""
    plates, longitudinals = [], []
    for strake in (strake for strake in section.strakes if not strake.mirrored):
        cells = (strake.name, *np.ravel(strake.ends_m), strake.thickness_mm, strake.yield_mpa, strake.zone, "hull")
        plates.append(",".join(map(str, cells)))
        for bar in strake.all_longitudinals:
            sizes = dataclasses.astuple(bar.profile)
            profile = "{} {}x{}".format(*sizes) + "+{}x{}".format(*sizes[3:]) * bar.profile.has_gauged_flange
            longitudinals.append(f"{bar.name},{bar.toe_m[0]},{bar.toe_m[1]},{profile},{bar.yield_mpa},deck")
    return plates, longitudinals


def test_the_tanker_redrawn_has_the_properties_and_nearly_the_moments_of_format_1(tmp_path, tanker):
    terms = {"frame_spacing_mm": 3925, "young_modulus_mpa": 210_000}
    drawn = make_drawn_ship(tmp_path, *redrawn(tanker.section), section=terms, breadth_m=28, depth_m=15)
    assert not drawn.likely_mistakes
    assert drawn.section.member_index.keys() == tanker.section.member_index.keys()
    found, stated = (dataclasses.astuple(section_properties(ship.section)) for ship in (drawn, tanker))
    assert found == pytest.approx(stated, rel=1e-6)
    for direction in DIRECTIONS:
        assert smith_moment_knm(drawn.section, direction) == pytest.approx(
            smith_moment_knm(tanker.section, direction), rel=0.04
        )


@pytest.mark.parametrize("seed", range(8))
def test_seams_and_the_way_of_walking_change_nothing(tmp_path, seed):
    """Each plate is parted at random, its rows are shuffled, and some are walked the other way."""
    rng, rows = np.random.default_rng(seed), []
    for row in DRAWN_PLATES:
        name, *ends_m, rest = row.split(",", 5)
        start_m, end_m = np.reshape(np.array(ends_m, float), (2, 2))
        shares = np.r_[0, np.sort(rng.choice(np.arange(1, 40), 3, replace=False)) / 40, 1]
        for number in range(4):
            points_m = start_m + shares[number : number + 2, None][:: rng.choice([1, -1])] * (end_m - start_m)
            rows.append(f"{name}{number},{','.join(map(str, points_m.ravel()))},{rest}")
    angles = {"B": 90, "S": 180, "D": 270}
    aimed = [f"{row},{angles[row[0]]}" for row in DRAWN_LONGITUDINALS]
    plain = make_drawn_ship(tmp_path / "plain").section
    parted = make_drawn_ship(tmp_path, list(rng.permutation(rows)), list(rng.permutation(aimed))).section
    assert section_properties(parted).inertia_m4 == pytest.approx(section_properties(plain).inertia_m4, rel=1e-9)
    for direction in DIRECTIONS:
        assert smith_moment_knm(parted, direction) == pytest.approx(smith_moment_knm(plain, direction), rel=2e-3)


def changed(rows, old, new):
    assert any(old in row for row in rows)
    return [row.replace(old, new) for row in rows]


@pytest.mark.parametrize(
    ("table", "old", "new", "expected"),
    [
        (
            "longitudinals",
            "DL3,3,10",
            "DL3,3,9.7",
            "longitudinals.csv, line 17: the longitudinal 'DL3' is 0.30 m off the nearest plate, 'D'",
        ),
        (
            "longitudinals",
            "DL3,3,10",
            "DL3,3000,10000",
            "y_m is 3000, but no section reaches beyond 200 m. If that is in millimetres, write 3",
        ),
        ("longitudinals", "DL3,3,", "dl2,3,", "line 17: the name 'DL2' is used twice: at line 16 too"),
        ("longitudinals", "DL3,3,", "D,3,", "'D' is also the name of a plate"),
        ("longitudinals", "DL3,3,", "DL3,2.01,", "'DL2' and 'DL3' stand in one place"),
        ("longitudinals", "DL3,3,", "DL3,-3,", "y is negative, but the plates are the starboard half"),
        ("longitudinals", "FB 250x16,315,hull", "FB 0.25x0.016,315,hull", "the web is 0.25 mm high"),
        (
            "longitudinals",
            "DL3,3,10,T 350x11+120x16,315,deck",
            "DL3,3,10,FB 99x9,315,deck,180",
            "the web lies along the plate 'D'",
        ),
        ("plates", "S,8,0,8,10", "S,8,0.2,8,10", "there is a gap of 0.20 m between the plate"),
        ("plates", "B,0,0,8,0", "B,0,0,6,0", "the shell is open at the end of 'B'"),
        ("plates", "B,0,0,8,0", "B,8,0,0,0", "the longitudinal 'BL3' stands in the sea"),
        ("plates", "0,16,315", "0,160,315", "the plate 'B' is 160 mm thick, beside plating of 13 mm"),
        ("plates", "deck,deck", "deck,deck\nG,0.008,0,0.008,2,16,315,side,hull", "Put it at y = 0"),
        ("plates", "deck,deck", "deck,deck\nF,3,5,4,5,16,315,side,hull", "the plate 'F' touches no other plating"),
        ("plates", "side,hull", "side,hull,,,25000", "has frames 25000 mm apart"),
        ("longitudinals", "BL3,3,0,HP 280x11", "BL3,3,0,FB 12000x20", "reaches through other plating"),
        ("plates", "B,0,0,8,0", "B,0.4,0,8,0", "there is a gap of 0.80 m between the plate 'B'"),
        (
            "plates",
            "S,8,0,8,10,13",
            "S,8,0,8,6,13,315,side,hull\nS2,8,5.5,8,10,13",
            "line 4: the plate 'S2' overlaps 'S' by 0.50 m",
        ),
        (
            "plates",
            "S,8,0,8,10,13",
            "B,8,0,8,10,13",
            "strake 'B' has the same name as line 2, but they differ in thickness",
        ),
        ("plates", "D,8,10,0,10,14,315,deck,deck", "B,8,10,0,10,16,315,bottom,hull", "but they do not join"),
        ("plates", "S,8,0,8,10,13", "S,8000,0,8000,10000,13", "If that is in millimetres, write 8"),
        ("plates", "315,side,hull", "315,side,hull,4", "radius_m is 4. No arc of that radius joins points 10 m apart"),
        ("plates", "315,side,hull", "315,side,hull,1600", "If that is in millimetres, write 1.6"),
    ],
)
def test_check_finds_what_typing_gets_wrong(tmp_path, run, table, old, new, expected):
    tables = {"plates": DRAWN_PLATES, "longitudinals": DRAWN_LONGITUDINALS}
    result = run("check", write_drawn_ship(tmp_path, **tables | {table: changed(tables[table], old, new)}))
    assert result.code == 2
    assert expected in result.out


def test_an_arc_that_is_walked_backwards_is_found_and_a_tall_coaming_is_no_mistake(tmp_path):
    plates = ["B,0,0,7,0,16,315,bottom,hull", "S,8,1,8,10,13,315,side,hull", DECK, "HC,4.5,10,4.5,12,20,315,deck,deck"]
    rows = [row for row in DRAWN_LONGITUDINALS if "BL7" not in row]
    right, wrong = (
        make_drawn_ship(tmp_path, [*plates, f"E,{ends},16,315,bottom,hull,1"], rows) for ends in ("7,0,8,1", "8,1,7,0")
    )
    assert not right.likely_mistakes
    assert ["the arc 'E' seems to bulge the wrong way" in text for text in wrong.likely_mistakes] == [True]


def test_check_draws_a_section_that_assess_refuses(tmp_path, run):
    path = write_drawn_ship(tmp_path, DRAWN_PLATES, changed(DRAWN_LONGITUDINALS, "DL3,3,10", "DL3,3,9"))
    with pytest.raises(bayeshull.InputError, match="off the nearest plate"):
        bayeshull.load_ship(path)
    assert run("check", path, "--plot", tmp_path / "drawn.svg").code == 2
    assert all(f"<!-- {name} -->" in (tmp_path / "drawn.svg").read_text("utf-8") for name in ("DL3", "BL0", "S"))
    assert run("check", write_drawn_ship(tmp_path / "sound")).code == 0


def test_rows_of_stiffeners_beside_a_table_of_longitudinals_are_refused(tmp_path):
    path = write_drawn_ship(tmp_path)
    header = "strake,y1_m,z1_m,y2_m,z2_m,t_mm,yield_mpa,stiffeners,profile,plate_group"
    (tmp_path / "section.csv").write_text(f"{header}\nS,8,0,8,10,13,315,6,FB 250x16,hull\n")
    with pytest.raises(bayeshull.InputError, match=r"line 2: the longitudinals are in longitudinals\.csv"):
        bayeshull.load_ship(path)
