"""The examples in the README and the docs, run as they stand."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
import typer

import bayeshull
from bayeshull.calibration.corrosion.laws import chosen_laws
from bayeshull.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    """Each fenced block's language and text, after the file that the line before it names, if any."""
    return re.findall(r"(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)


def python_of(page):
    names = {}
    exec("\n".join(text for _, language, text in blocks(page) if language == "python"), names)
    return names


def test_the_first_guide_and_the_python_that_builds_on_it(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file, language, text in blocks("docs/your-ship.md"):
        if language != "sh":
            Path(file).write_text(text)
            continue
        for line in text.splitlines():
            done = run(*shlex.split(line)[1:])
            assert done.code == 0, done.err
    assert "Plan for the dry dock" in Path("my-ship/results/report.html").read_text(encoding="utf-8")

    names = python_of("docs/python.md")
    assert names["result"].summary["reused_stages"] == ["prior", "2024-03-10"]
    assert names["deck_at_25"].thickness_mm.between(10.5, 11.9).all()
    assert list(chosen_laws(names["logarithmic"], 20)) == ["logarithmic"]
    assert python_of("README.md")["result"].summary["beta"] == names["result"].summary["beta"]


def test_the_library_page_runs_and_its_methods_agree():
    names = python_of("docs/library.md")
    assert [names[name].beta for name in ("curved", "sampled", "paired")] == pytest.approx(
        [names["result"].beta] * 3, abs=0.03
    )
    assert names["undetected"] > names["corroded"].beta


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_toml_is_toml(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!http)(\S+?)\)", page.read_text("utf-8"))
    ):
        linked = page.parent / (target or page.name)
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-") for title in titles]
    assert all(tomllib.loads(text) for _, language, text in blocks(page) if language == "toml")


def test_every_command_and_public_name_is_documented():
    commands, python = ((ROOT / "docs" / name).read_text("utf-8") for name in ("commands.md", "python.md"))
    assert not [name for name in typer.main.get_command(app).commands if f"`{name}" not in commands]
    assert not [name for name in bayeshull.__all__ if name not in python]
