"""Cutting sections out of OCX models: a made-up barge whose areas are summed by hand, and a real export."""

import gzip
import json
import math
import zipfile

import numpy as np
import pytest
import shapely

import bayeshull
from bayeshull.io.ocx import document
from bayeshull.io.ocx.structure import Structure
from bayeshull.ship.section import MemberKey
from bayeshull.strength import section_properties, smith_moment_knm
from tests.io.ocx.models import TEE_MM2, Barge, tag
from tests.ships import shared_file

# Bottom, bilges, sides, deck and bulkhead; 24 tees and 14 flat bars.
AREA_M2 = 12 * 0.015 + 2 * math.pi * 0.015 + 8 * 0.025 + 16 * 0.014 + 10 * 0.01 + 24 * TEE_MM2 / 1e6 + 14 * 0.0024


def imported(folder, barge, x_m=48, **options):
    result = bayeshull.import_model(barge.write(folder), x_m, **options)
    assert not result.summary["problems"]
    return result


def area_m2(result):
    return float(section_properties(result.ship.section).area_m2)


@pytest.mark.parametrize(
    "style",
    [
        {},
        {"unit": "Umm", "version": "3.1.0", "bilge": "Cylinder3D"},
        {"unit": "Uft", "version": "3.2.0", "bilge": "ExtrudedSurface", "tee_height_m": 0.3},
        {"bilge": "NURBSSurface, by columns", "has_weights": False},
    ],
)
def test_every_way_of_exporting_gives_the_area_summed_by_hand(tmp_path, style):
    result = imported(tmp_path, Barge(**style))
    assert area_m2(result) == pytest.approx(AREA_M2, rel=3e-4)
    assert any("No weight bears that out" in text for text in result.summary["assumed"]) == ("has_weights" in style)
    rows = [line.split(",") for line in result.files["plates-48.csv"].decode().splitlines() if "BILGE" in line]
    assert [float(row[9]) for row in rows] == pytest.approx([2, 2], abs=0.01)


def test_the_files_have_the_models_names_sides_spaces_and_place(tmp_path, run):
    done = run("import", Barge().write(tmp_path), "--x-m", 40, "--x-m", 56, "--out", tmp_path / "ship")
    assert done.code == 0
    assert run("check", tmp_path / "ship/ship.toml").code == 0
    ship = bayeshull.load_ship(tmp_path / "ship/ship.toml")
    # The rule length ends at the stem, x = 97 m, so it starts at x = −1 m.
    placed = [(one.name, one.x_m, one.length_m, one.frame_spacing_mm) for one in ship.settings.sections]
    assert placed == [("Fr. 50", 41, 16, 4000), ("Fr. 70", 57, 16, 4000)]
    section = ship.sections["Fr. 70"]
    assert section.members[section.member_index[MemberKey("SIDEP-2", "plate", "P")]].as_built_mm == 13
    assert MemberKey("BL3S", "flange", "S") in section.member_index
    assert {(space.label, space.kind) for space in ship.division.spaces} == {
        ("No.1 WBT P P", "ballast"),
        ("No.1 COT S S", None),
    }
    assert (tmp_path / "ship/section-56.png").stat().st_size > 10_000
    assert "BlockCoefficient" in (tmp_path / "ship/ship.toml").read_text("utf-8")


@pytest.mark.parametrize(("purpose", "ship_type"), [("Cargo", "other"), ("Cargo, crude oil", "tanker")])
def test_a_model_that_names_no_type_is_a_tanker_if_it_has_oil_tanks(tmp_path, purpose, ship_type):
    path = Barge().write(tmp_path)
    path.write_text(path.read_text("utf-8").replace('Purpose="Cargo"', f'Purpose="{purpose}"'), "utf-8")
    bayeshull.import_model(path, x_m=[40]).write(tmp_path / "ship")
    assert bayeshull.load_ship(tmp_path / "ship/ship.toml").settings.ship_type == ship_type
    assert f"ship_type is {ship_type}" in (tmp_path / "ship/ship.toml").read_text("utf-8")


def test_a_ship_file_that_was_edited_is_not_overwritten(tmp_path):
    result = imported(tmp_path, Barge())
    (tmp_path / "ship.toml").write_text("mine")
    with pytest.raises(bayeshull.InputError, match="would be overwritten"):
        result.write(tmp_path)
    assert (tmp_path / "ship.toml").read_text() == "mine"


@pytest.mark.parametrize("x_m", [30, 50, 52, 70])
def test_a_cut_on_a_butt_a_frame_or_an_end_meets_each_plate_once(tmp_path, x_m):
    assert area_m2(imported(tmp_path, Barge(), x_m)) == pytest.approx(AREA_M2, rel=3e-4)


@pytest.mark.parametrize("bilge", ["NURBSSurface", "Cylinder3D", "ExtrudedSurface"])
def test_a_curved_plate_has_its_girth_at_every_station(tmp_path, bilge):
    structure = Structure(document.open_model(Barge(bilge=bilge).write(tmp_path)))
    for x_m in np.arange(30.5, 70, 0.5):
        lines_m = [line_m for plate, line_m in structure.plating_at(x_m) if plate.name.startswith("BILGE")]
        assert shapely.length(list(map(shapely.LineString, lines_m))) == pytest.approx([math.pi] * 2, rel=1e-3)


def test_a_plate_that_is_off_its_surface_is_named(tmp_path):
    path = Barge(bilge="Cylinder3D").write(tmp_path)
    path.write_text(path.read_text().replace('Radius numericvalue="2.0"', 'Radius numericvalue="3.0"'))
    assert any("'BILGEP-1' is off its surface" in text for text in bayeshull.import_model(path, 48).summary["assumed"])


def test_a_model_of_the_port_half_is_mirrored(tmp_path):
    result = imported(tmp_path, Barge(sides=(1,)))
    assert area_m2(result) == pytest.approx(AREA_M2 + 8 * 0.001, rel=3e-4)
    assert [space.side for space in result.ship.division.spaces if space.is_stated] == ["P", "S"]


def test_an_opening_is_deducted_where_it_is_cut_and_a_large_one_casts_a_shadow(tmp_path):
    barge = Barge()
    barge.deck_holes = barge.hole(48, 4.5)
    through, beside = (imported(tmp_path, barge, x_m) for x_m in (48, 49))
    assert AREA_M2 - area_m2(through) == pytest.approx(0.6 * 0.014, abs=3e-4)
    assert area_m2(beside) == pytest.approx(AREA_M2, rel=3e-4)
    assert "NOT deducted" in beside.summary["left_out"][0]
    # The hatch reaches from y = 1.5 to 7.5 m, over six tees, and ends at x = 53 m.
    barge.deck_holes = barge.hole(48, 4.5, "hatch")
    assert AREA_M2 - area_m2(imported(tmp_path, barge)) == pytest.approx(6 * 0.014 + 6 * TEE_MM2 / 1e6, abs=3e-4)
    shadow_m = 6 - 2 * 4 * math.tan(math.radians(15))
    assert AREA_M2 - area_m2(imported(tmp_path, barge, 57)) == pytest.approx(
        shadow_m * 0.014 + 4 * TEE_MM2 / 1e6, abs=3e-4
    )


def test_what_is_short_sniped_or_no_part_of_the_girder_carries_nothing_and_is_listed(tmp_path):
    barge, sniped = Barge(), tag("EndCutEnd1", sniped="true") + tag("EndCutEnd2", sniped="true")
    pieces = [
        barge.stiffener(f"{name}{aft_m}", (y_m, 10), (0, -1), "flat", aft_m, aft_m + 4, ends)
        for name, y_m, ends in (("BUTTED", 2.5, ""), ("SNIPED", 3.5, sniped))
        for aft_m in range(30, 70, 4)
    ]
    barge.deck_stiffeners = "".join([*pieces, barge.stiffener("CARLING", (5.5, 10), (0, -1), "flat", 47.5, 48.5)])
    barge.more = [
        barge.panel("PLATFORM", (8, 5.5), (5, 5.5), 10, butts_m=(45, 51)),
        barge.panel("COVER", (3, 11), (-3, 11), 10, functionType="HATCH_COVER"),
        barge.panel("STRINGER", (-8, 5.5), (-7, 5.5), 10),
        tag("Bracket", barge.strip("OuterContour", (0, 9), (1, 9), 47, 49), name="KNEE"),
    ]
    result = imported(tmp_path, barge, leave_out=["stringer"])
    assert area_m2(result) == pytest.approx(AREA_M2 + 0.0024, rel=3e-4)
    assert MemberKey("SNIPED46", "web", "P") in result.ship.section.member_index
    listed = " ".join(result.summary["left_out"])
    assert all(
        word in listed for word in ("PLATFORM", "COVER", "STRINGER", "KNEE", "not continuous", "Short or slanting")
    )


@pytest.mark.parametrize("x_m", [48, 48.5])
def test_short_plating_borrows_no_continuity_from_what_lies_near(tmp_path, x_m):
    barge = Barge()
    barge.more = [
        barge.panel("PAD", (3, 10.25), (-3, 10.25), 20, butts_m=(47, 49)),
        *(barge.panel(f"PIECE{at}", (4.5, 0), (4.5, 1), 10, butts_m=(at + 0.6, at + 3.4)) for at in range(30, 70, 4)),
        barge.panel("CROSS", (8, 5.5), (0, 5.5), 10, butts_m=(41.5, 54.5)),
        barge.panel("COVER", (3, 11), (-3, 11), 10, functionType="HATCH_COVER").replace(
            "<o:Plate ", '<o:Plate functionType="DECK" '
        ),
        barge.panel("INSERTED", (-8, 5.5), (-7, 5.5), 10, butts_m=(30, 49.1, 49.4, 70)),
    ]
    assert area_m2(imported(tmp_path, barge, x_m)) == pytest.approx(AREA_M2 + 0.01, rel=3e-4)


def test_a_half_model_ends_at_its_centreline(tmp_path):
    barge = Barge(sides=(1,))
    barge.more = [barge.panel("FLAT", (0.5, 5), (-0.5, 5), 20)]
    assert area_m2(imported(tmp_path, barge)) == pytest.approx(AREA_M2 + 0.008 + 0.02, rel=3e-4)


def test_a_knuckled_plate_with_no_surface_follows_its_butt(tmp_path):
    barge, knuckle_m = Barge(), [(8, 5.5), (7.5, 5.5), (7.2, 5.9)]
    contour = barge.polygon(
        "OuterContour", *((30, *at_m) for at_m in knuckle_m), *((70, *at_m) for at_m in knuckle_m[::-1])
    )
    barge.more = [barge.plate("BENT", contour, 10)]
    assert area_m2(imported(tmp_path, barge)) == pytest.approx(AREA_M2 + 0.01, rel=3e-4)


def test_only_what_crosses_most_of_a_plate_holds_it(tmp_path):
    barge = Barge()
    corners_m = [(0.3, 10), (-0.3, 10), (0, 9.5)]
    barge.more = [
        tag("Bracket", barge.polygon("OuterContour", *((x_m, *at) for at in corners_m))) for x_m in (47.5, 48.5)
    ]
    assert {strake.frame_spacing_mm for strake in imported(tmp_path, barge).ship.section.strakes} == {4000}


def test_transversely_framed_plating_takes_the_spacing_of_its_own_frames(tmp_path):
    barge = Barge()
    frames = (
        tag("Stiffener", tag("TraceLine", barge.line((x_m / 10, 4.5, 0), (x_m / 10, 4.5, 10))))
        for x_m in range(304, 700, 8)
    )
    barge.more = [barge.panel("WALL", (4.5, 0), (4.5, 10), 10, tag("StiffenedBy", *frames))]
    strakes = imported(tmp_path, barge, 47.5).ship.section.strakes
    assert {strake.name: strake.frame_spacing_mm for strake in strakes if strake.name[:2] in ("WA", "CL")} == {
        "WALL-1": 800,
        "CLBHD-1": 4000,
    }


def test_a_zipped_or_gzipped_model_is_read_and_places_are_proposed(tmp_path, run):
    path = Barge().write(tmp_path)
    (tmp_path / "m.gz").write_bytes(gzip.compress(path.read_bytes()))
    with zipfile.ZipFile(tmp_path / "m.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(path, "export/barge.3docx")
        archive.writestr("export/read me.txt", "")
    for name in ("m.gz", "m.zip"):
        proposal = json.loads(run("import", tmp_path / name, "--json").out)
        assert proposal["places"] == [{"x_m": 48, "reason": "the middle of No.1 COT S"}]


@pytest.mark.parametrize(
    ("change", "x_m", "expected"),
    [
        (lambda text: text, 80, "x = 80 m meets no steel of the hull girder. The model's plating runs from 30 to 70 m"),
        (lambda text: text[: len(text) // 2], 48, "it is truncated, or is not XML"),
        (lambda text: "", 48, "it is truncated, or is not XML"),
        (lambda text: text.replace('"3.0.0"', '"2.8.6"'), 48, "the schema version '2.8.6' is not known"),
        (lambda text: text.replace("o:TBar", "o:ZBar"), 48, "BarSection 'tee': the bar section ZBar is not known"),
        (lambda text: text.replace('id="flat"', 'id="other"'), 48, "its SectionRef 'flat' is not in the file"),
        (lambda text: text.replace('"Um"', '"Ucubit"'), 48, "the unit 'Ucubit' of its"),
        (lambda text: text.replace("ocxXML", "html"), 48, "its root is 'html'"),
        (lambda text: text.replace('"0.014"', '"thick"'), 48, "the numericvalue of its Thickness cannot be read"),
    ],
)
def test_a_model_that_cannot_be_cut_gets_exit_2_and_the_cause(tmp_path, run, change, x_m, expected):
    (tmp_path / "m.3docx").write_text(change(Barge().text()))
    done = run("import", tmp_path / "m.3docx", "--x-m", x_m, "--out", tmp_path / "ship")
    assert (done.code, expected in done.err, (tmp_path / "ship").exists()) == (2, True, False), done.err


def test_a_truncated_archive_an_entity_and_a_model_over_the_limit_are_refused(tmp_path, monkeypatch):
    text, path = Barge().text(), tmp_path / "m.3docx"
    path.write_bytes(gzip.compress(text.encode())[:-200])
    with pytest.raises(bayeshull.InputError, match="the archive is truncated"):
        bayeshull.import_model(path, 48)
    (tmp_path / "private.txt").write_text("private")
    entity = f'<!DOCTYPE x [<!ENTITY e SYSTEM "{(tmp_path / "private.txt").as_uri()}">]>'
    path.write_text(entity + text.replace("<o:Arrangement>", "<o:Arrangement>&e;"))
    with pytest.raises(bayeshull.InputError, match="it has a DOCTYPE"):
        bayeshull.import_model(path, 48)
    monkeypatch.setattr(document, "LARGEST_MODEL_MB", 1)
    path.write_bytes(gzip.compress(text.replace("<o:Arrangement>", "<o:Arrangement>" + " " * 2_000_000).encode()))
    with pytest.raises(bayeshull.InputError, match="over the limit of 1 MB"):
        bayeshull.import_model(path, 48)


@pytest.mark.slow
def test_the_vlcc_has_the_properties_of_a_direct_integration():
    """Expected: the figures that come with the model, from a separate cut of it typed in format 1."""
    result = bayeshull.import_model(shared_file("data/vlcc/model.3docx.gz"), 170)
    section = result.ship.section
    found = section_properties(section)
    assert not result.summary["problems"]
    assert (found.area_m2, found.neutral_axis_m, found.inertia_m4) == pytest.approx((10.889, 14.217, 1524.7), rel=0.01)
    moments_knm = [smith_moment_knm(section, direction) for direction in ("sagging", "hogging")]
    assert moments_knm == pytest.approx([31_473e3, 32_827e3], rel=0.03)
    assert result.summary["spaces"] == ["CO_C3", "CO_P3", "CO_S3", "WB3P", "WB3S"]
