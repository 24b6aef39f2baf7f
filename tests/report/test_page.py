"""The report, stored results, and using stages again."""

import html.parser
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayeshull
from bayeshull.assessment.stored import stored_hull_draws
from tests.ships import BOX_SECTION, make_ship, readings, survey, write_ship

pytestmark = pytest.mark.slow

FORMAT_1 = Path(__file__).parents[1] / "format-1"
HOSTILE = '<script>alert("$x_1$")</script>'


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.links, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def surveys(box):
    rng = np.random.default_rng(0)
    return [survey(year, readings(box, loss_mm, rng)) for year, loss_mm in ((2008, 0.6), (2013, 1.0), (2017, 1.3))]


def test_a_new_survey_reuses_the_stages_before_it_and_gives_the_fresh_numbers(run, tmp_path, surveys):
    assert run("assess", write_ship(tmp_path, surveys[:2]), "--out", tmp_path / "out").code == 0
    path = write_ship(tmp_path, surveys, name="Renamed")
    added = run("assess", path, "--out", tmp_path / "out", "--verbose")
    assert "reused from the earlier result: prior, 2008-01-01, 2013-01-01" in added.out
    assert "The records of 2017-01-01 changed β today" in added.out
    assert {line[:20] for line in added.err.splitlines() if ": sampling" in line} == {"2017-01-01: sampling"}

    fresh = json.loads(run("assess", path, "--out", tmp_path / "fresh", "--json").out)
    assert json.loads((tmp_path / "out/summary.json").read_text("utf-8")) | {"reused_stages": []} == fresh
    for name in ("beta.csv", "members.csv", "report.html"):
        assert (tmp_path / "out" / name).read_bytes() == (tmp_path / "fresh" / name).read_bytes()
    assert ": sampling" not in run("assess", path, "--out", tmp_path / "out").err

    earlier = bayeshull.load_result(tmp_path / "out")
    changed = (surveys[2][0], surveys[2][1].replace("D,plate,P,12", "D,plate,P,11", 1))
    again = bayeshull.assess(make_ship(tmp_path, [*surveys[:2], changed]), earlier=earlier)
    assert again.summary["reused_stages"] == ["prior", "2008-01-01", "2013-01-01"]


@pytest.mark.parametrize(
    "changes",
    [
        {"corrosion_model": {"drift": 0.21}},
        {"section_csv": BOX_SECTION.replace(",14,", ",14.1,")},
        {"loads": {"wave_factor": 0.9}},
        {"sampling": {"thin": 4}},
    ],
)
def test_a_changed_input_or_seed_reuses_nothing(tmp_path, changes):
    earlier = bayeshull.assess(make_ship(tmp_path))
    assert bayeshull.assess(make_ship(tmp_path), earlier=earlier).summary["reused_stages"] == ["prior"]
    assert bayeshull.assess(make_ship(tmp_path), earlier=earlier, seed=1).summary["reused_stages"] == []
    assert bayeshull.assess(make_ship(tmp_path, **changes), earlier=earlier).summary["reused_stages"] == []


def test_a_survey_that_conflicts_with_the_forecast_is_warned_of(tmp_path, box, surveys):
    sudden = survey(2015, readings(box, 2.6, np.random.default_rng(1)))
    conflicts = [
        warning
        for warning in bayeshull.assess(make_ship(tmp_path, [surveys[1], sudden])).summary["warnings"]
        if "conflicts" in warning
    ]
    assert any(warning.startswith("2015.csv conflicts with the forecast") for warning in conflicts)
    assert not any(warning.startswith("2013.csv") for warning in conflicts)


def test_a_user_s_text_stays_text_and_the_page_needs_no_network(run, tmp_path):
    section = BOX_SECTION.replace("\nD,", "\n=1+1,").replace(",side,", ",<b>side,")
    assert run("assess", write_ship(tmp_path, section_csv=section, name=HOSTILE), "--out", tmp_path / "out").code == 0
    page = Page(tmp_path / "out/report.html")
    assert HOSTILE in page.text
    assert (tmp_path / "out/report.html").read_text("utf-8").count("<script") == 2
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert set(pd.read_csv(tmp_path / "out/members.csv").member.str[0]) == {"'", "S", "B"}

    first = (tmp_path / "out/report.html").read_bytes()
    for name in ("out/report.html", "ship.toml", "section.csv"):
        (tmp_path / name).unlink()
    assert run("report", tmp_path / "out/result.nc").code == 0
    assert (tmp_path / "out/report.html").read_bytes() == first


def test_the_ship_and_result_of_format_1_open_whole(run, tmp_path):
    ship, result = bayeshull.load_ship(FORMAT_1 / "ship.toml"), bayeshull.load_result(FORMAT_1 / "result.nc")
    assert (len(ship.surveys), len(ship.inspections), len(ship.monitoring), len(ship.repairs)) == (2, 1, 1, 2)
    # As that version wrote them.
    pd.testing.assert_frame_equal(result.beta, pd.read_csv(FORMAT_1 / "beta.csv"), rtol=1e-6, check_dtype=False)
    assert all(
        len(table)
        for table in (result.members, result.lifetime, result.checks, result.panels, result.cracks, result.loads)
    )

    assert run("plan", FORMAT_1 / "result.nc", "--out", tmp_path).code == 0
    nothing = pd.read_csv(tmp_path / "policy-beta.csv").query("policy == 'do nothing' and age_years == 20")
    assert nothing.beta.item() == pytest.approx(result.beta.query("age_years == 20").beta.iloc[-1], abs=0.01)
    text = Page(tmp_path / "report.html").text
    assert all(
        title in text for title in ("Cracks", "Loads", "Plan for the dry dock", "How well each survey", "SHA-256")
    )


def test_a_result_of_the_first_release_reports_and_plans_with_its_own_thicknesses(run, tmp_path):
    """Commit af98cd2 wrote it, and members.csv beside it. Its model had no spaces."""
    released = FORMAT_1 / "af98cd2"
    result = bayeshull.load_result(released)
    pd.testing.assert_frame_equal(
        result.members, pd.read_csv(released / "members.csv").assign(section="amidships"), atol=1e-4, check_dtype=False
    )
    assert result.spaces is None
    again_mm = np.median(stored_hull_draws(result.tree).corrosion.thickness_mm(24.0), axis=0)
    assert again_mm == pytest.approx(result.members.query("age_years == 24").thickness_mm.to_numpy(), abs=1e-4)

    assert run("report", released / "result.nc", "--out", tmp_path).code == 0
    assert f"{result.summary['beta']:.2f}" in Page(tmp_path / "report.html").text
    assert run("plan", released / "result.nc", "--out", tmp_path).code == 0
    nothing = pd.read_csv(tmp_path / "policy-beta.csv").query("policy == 'do nothing' and age_years == 20")
    assert nothing.beta.item() == pytest.approx(result.beta.query("age_years == 20").beta.iloc[-1], abs=0.001)


def test_what_is_no_result_of_ours_is_refused(run, tmp_path):
    shutil.copy(FORMAT_1 / "beta.csv", tmp_path / "a.nc")
    xr.DataTree(xr.Dataset(attrs={"format": 3, "kind": "assessment"})).to_netcdf(tmp_path / "b.nc", engine="h5netcdf")
    (tmp_path / "c.nc").write_bytes((FORMAT_1 / "result.nc").read_bytes()[:20_000])
    for name, words in (("a", "damaged"), ("b", "Upgrade"), ("c", "damaged"), ("d", "no such file")):
        done = run("report", tmp_path / f"{name}.nc")
        assert (done.code, words in done.err) == (2, True)


def test_a_result_whose_files_are_now_refused_still_opens_and_reports_with_a_warning(run, tmp_path):
    """Commit af98cd2 wrote it from a section and a survey with error cells. Its short chains are marked untrusted."""
    stored = FORMAT_1 / "refused-now/result.nc"
    assert len(bayeshull.load_result(stored).members) > 0
    done = run("report", stored, "--out", tmp_path)
    for said in (done.err, Page(tmp_path / "report.html").text):
        assert "now refused. error.xlsx, sheet 'Sheet', row 2, cell L2" in said
        assert "misses the low point before each repair" in said
    assert "now refused" in run("plan", stored, "--out", tmp_path).err
    assert (tmp_path / "plan.json").exists()
