"""`check`, `init` and the library of priors."""

import json
import subprocess
import sys

import pandas as pd
import pytest

import bayeshull
from bayeshull.io.ship_file.priors import from_library, library
from bayeshull.ship.corrosion import to_group_prior
from tests.ships import BOX_SECTION, lognormal, make_ship, survey, write_ship


def test_check_lists_every_problem_at_once(run, tmp_path):
    header = "member,part,side,original_mm,thickness_mm"
    doubtful = survey(
        2010, ["D,plate,P,12,11.5", "D,plate,S,14,1.35", "B,plate,S,16,17.5", "B,plate,P,16,152"], header=header
    )
    surveys = [
        doubtful,
        survey(2012, ["DD,plate,P,12"]),
        (doubtful[0] | {"date": survey(2014, [])[0]["date"]}, doubtful[1]),
    ]
    path = write_ship(
        tmp_path,
        surveys,
        BOX_SECTION.replace("side,hull,hull", "side,hul,hull"),
        breadth_m=26,
        lenght=5,
        checks={"gamma": 1},
    )
    done = run("check", path)
    assert done.code == 2
    expected = [
        "'lenght'",
        "'gamma'",
        "'hul'",
        "unknown member 'DD'. Did you mean 'D'",
        "listed twice",
        "breadth_m is 26",
    ]
    expected += [
        "line 2: 'D plate P' has an original thickness of 12",
        "write 13.5",
        "write 15.2",
        "line 4: 'B plate S' reads 17.5 mm, thicker",
    ]
    assert [words for words in expected if words not in done.out] == []
    assert "10 problems" in done.out


def test_check_passes_the_tanker_and_imports_nothing_slow():
    code = (
        "import sys, contextlib, bayeshull, bayeshull.cli\n"
        "with contextlib.suppress(SystemExit): bayeshull.cli.main(['check', str(bayeshull.EXAMPLE_TANKER)])\n"
        "print([name for name in ('pymc', 'pandas', 'numba', 'scipy.stats') if name in sys.modules])"
    )
    lines = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.splitlines()
    assert lines[-2:] == ["No problems found.", "[]"]


def test_what_answers_an_unchanged_run_imports_nothing_slow():
    code = (
        "import sys, bayeshull.assessment.reruns.done, bayeshull.report.text.verdict\n"
        "print([name for name in ('pymc', 'pandas', 'numba', 'scipy.stats') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_init_gives_a_ship_that_checks_and_takes_its_filled_sheet(run, tmp_path):
    assert run("init", tmp_path).code == 0
    assert json.loads(run("check", tmp_path / "ship.toml", "--json").out)["passed"]
    sheet = pd.read_csv(tmp_path / "gaugings.csv")
    sheet.assign(port_mm=sheet.index.map({0: 11.5})).to_csv(tmp_path / "gaugings.csv", index=False)
    text = (tmp_path / "ship.toml").read_text("utf-8")
    uncommented = "\n".join(
        line[2:] if line.startswith("# ") and line[2:].split()[0][:1] == "[" else line for line in text.split("\n")
    )
    for key in (
        "prior",
        "law",
        "coating_life_years",
        "rate_mm_per_year",
        "date",
        "file",
        "action",
        "members",
        "name",
        "kind",
        "inside",
    ):
        uncommented = uncommented.replace(f"# {key} = ", f"{key} = ")
    (tmp_path / "ship.toml").write_text(uncommented)
    ship = bayeshull.load_ship(tmp_path / "ship.toml")
    assert ship.surveys[0].readings.thickness_mm.tolist() == [11.5]
    assert "would be overwritten" in run("init", tmp_path).err
    assert (tmp_path / "ship.toml").read_text("utf-8") == uncommented


def test_every_prior_of_the_library_is_whole_and_names_its_source():
    for name in library():
        keys, source = from_library({"prior": name})
        assert to_group_prior(keys).law_name == keys["law"]
        assert "assumed" in source


def test_a_group_takes_a_library_prior_by_its_own_name_or_by_choice(tmp_path):
    deck = {"prior": "deck-plate-ballast", "coating_life_years": lognormal(12, 0.2)}
    ship = make_ship(
        tmp_path, section_csv=BOX_SECTION.replace("side,hull,hull", "side,Side-Plate,hull"), corrosion={"deck": deck}
    )
    # Paik et al. (2003), A/B-H.
    assert {name: variable.mean for name, variable in ship.group_priors["deck"].parameters.items()} == {
        "coating_life_years": 12,
        "rate_mm_per_year": 0.1084,
    }
    assert ship.group_priors["side-plate"].law_name == "qin-cui"
    assert "The prior of 'side-plate' is the library's: assumed." in ship.warnings
    with pytest.raises(bayeshull.InputError, match="Did you mean 'deck-plate-ballast'"):
        make_ship(tmp_path, corrosion={"deck": {"prior": "deck-plate-balast"}})
