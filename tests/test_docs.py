"""The examples in the README and the docs, run as they stand."""

import inspect
import re
import shlex
import tomllib
from pathlib import Path

import pytest
import typer

import bayeshull
from bayeshull import degradation, loads, reliability, strength
from bayeshull.cli import app
from bayeshull.ship.ship import ShipFile

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    """Each fenced block's language and text, after the file that the line before it names, if any."""
    return re.findall(r"(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)


def python_of(page):
    names = {}
    exec("\n".join(text for _, language, text in blocks(page) if language == "python"), names)
    return names


def toml_of(page):
    return "\n".join(text for _, language, text in blocks(page) if language == "toml")


@pytest.mark.slow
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
    assert python_of("README.md")["result"].summary["beta"] == names["result"].summary["beta"]

    # The page's coupon has lost more than the deck's readings show.
    yours = python_of("docs/your-model.md")
    assert yours["extended"].summary["beta_median"] < names["result"].summary["beta_median"]
    assert yours["from_draws"].summary["beta_median"] == pytest.approx(names["result"].summary["beta_median"], abs=0.05)
    ship_file = Path("my-ship/ship.toml")
    ship_file.write_text(ship_file.read_text() + toml_of("docs/your-model.md"))
    assert bayeshull.load_ship(ship_file, [yours["logarithmic"]]).group_priors["deck-plate"].law_name == "logarithmic"


def test_the_examples_of_keys_make_a_ship_file():
    pages = (f"docs/{page}.md" for page in ("files", "planning", "cracks"))
    settings = ShipFile.model_validate(tomllib.loads("\n".join(map(toml_of, pages))))
    assert (len(settings.survey), len(settings.repair), len(settings.crack), len(settings.plan.policies)) == (
        1,
        1,
        1,
        1,
    )


@pytest.mark.parametrize(
    "module", [bayeshull, degradation, loads, reliability, strength], ids=lambda module: module.__name__
)
def test_every_public_function_is_in_the_reference_with_its_parameters_result_range_and_source(module):
    reference = (ROOT / "docs/api.md").read_text("utf-8")
    for function in filter(inspect.isfunction, (getattr(module, name) for name in module.__all__)):
        assert f"::: {function.__module__}.{function.__name__}\n" in reference
        wanted = [f"{name}\n    " for name in inspect.signature(function).parameters]
        wanted += ["Returns\n", "**Valid for**", "**Source:**"]
        assert [words for words in wanted if words not in inspect.getdoc(function)] == [], function.__name__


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
