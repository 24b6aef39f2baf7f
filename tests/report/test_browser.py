"""The report in Chromium. The figures that it shows are held against members.csv."""

import datetime
import re
import shutil
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import bayeshull
from tests.ships import CONDITION, TANKS_SECTION, WING_TANK, lognormal, make_ship, make_tank_ship, sections, survey

playwright = pytest.importorskip("playwright.sync_api")
axe = pytest.importorskip("axe_playwright_python.sync_playwright")
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="there is no Chromium on the PATH")]

SHIP = '</script><script>alert("ship")</script><b>&amp;'
STRAKE = "<img src=x onerror=alert(1)></script><!--"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two sections, of which the second's port wing tank has wasted. She meets her target, and fails class."""
    folder, rng = tmp_path_factory.mktemp("browsed"), np.random.default_rng(0)
    bare = make_tank_ship(folder)
    is_wing = bare.division.is_facing[bare.division.named("wing P")[0]]
    rows = [
        f"{frame},{','.join(member.key).replace('DW', STRAKE)},{rng.normal(member.as_built_mm - loss_mm, 0.12):.1f}"
        for frame in (30, 50)
        for member, in_wing in zip(bare.hull.members[:-1], is_wing, strict=False)
        for loss_mm in [(2.4 if in_wing and frame == 50 else 0.3) * rng.lognormal(0, 0.15)] * 2
    ]
    law = {"law": "linear", "coating_life_years": lognormal(8, 0.3), "rate_mm_per_year": lognormal(0.12, 0.4)}
    ship = make_ship(
        folder,
        [survey(2016, rows, "position,member,part,side,thickness_mm")],
        TANKS_SECTION.replace("\nDW,", f"\n{STRAKE},"),
        name=SHIP,
        section=sections(Fr30=30, Fr50=50),
        space=[WING_TANK | {"name": f"No. {frame} <i>wing", "sections": [frame]} for frame in (30, 50)],
        corrosion={"deck": law, "hull": law},
        loads={"condition": [CONDITION]},
        assessment={"target_beta": 2.5},
        plan={"dock_date": datetime.date(2020, 1, 1), "horizon_years": 26, "policy": [{"name": "do nothing"}]},
    )
    assessment = bayeshull.assess(ship)
    assessment.write(folder)
    bayeshull.plan(assessment).write(folder)
    return folder


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM)


@contextmanager
def opened(browser, path, **options):
    """Anything in the console, any dialog and any request but that for the page itself fails the test."""
    page, events = browser.new_page(**options), []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(str(event)))
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    page.goto(path.as_uri())
    yield page
    assert events == [path.as_uri()]
    page.close()


@pytest.fixture
def page(browser, folder):
    with opened(browser, folder / "report.html") as found:
        yield found


def figures(text):
    return [float(number) for number in re.findall(r"\d+\.\d+", text)]


def test_a_members_figures_follow_the_year_as_members_csv_has_them(page, folder):
    members = pd.read_csv(folder / "members.csv").set_index(["section", "member", "part", "side", "age_years"])
    assert page.locator(".section:visible h3").inner_text().startswith("2: Fr. 50")
    page.get_by_role("link", name="1: Fr. 30").click()
    assert page.locator(".section:visible h3").inner_text().startswith("1: Fr. 30")
    page.locator(".members:visible summary").click()
    for search, key in (("s.1 web p", ("Fr. 30", "S.1", "web", "P")), ("L plate P 50", ("Fr. 50", "L", "plate", "P"))):
        page.get_by_label("Find a member").fill(search)
        assert page.inner_text("#member-name") == f"{' '.join(key[1:])} at {key[0]}"
        for press, age_years in (("End", 25), ("ArrowLeft", 24), ("Home", 0)):
            page.locator("#year").press(press)
            row = members.loc[(*key, age_years)]
            assert f"age {age_years}" in page.inner_text("#year-label")
            shown = figures(" ".join(page.inner_text(f"#member-{name}") for name in ("thickness", "renewal")))
            assert shown == pytest.approx([row.thickness_mm, row.lower_mm, row.upper_mm, row.renewal_mm], abs=0.0051)
            assert figures(page.inner_text("#member-chance")) == pytest.approx([100 * row.probability_renew], abs=0.051)
    assert re.fullmatch(r"1 January 2016: [\d.]+, [\d.]+ mm", page.inner_text("#member-readings"))

    page.locator("#year").press("End")
    in_table = page.locator(".members[open] tbody tr").evaluate_all("rows => rows.map(row => row.cells[5].textContent)")
    expected_mm = members.xs(("Fr. 30", 25), level=["section", "age_years"]).thickness_mm
    assert list(map(float, in_table)) == pytest.approx(list(expected_mm), abs=0.0051)


def shades(page):
    return page.locator(".steel [data-member], .tank, .chip").evaluate_all(
        "all => all.map(one => one.className.baseVal)"
    )


def test_the_shades_follow_the_year_and_the_choice(page, browser, folder):
    with opened(browser, folder / "report.html", java_script_enabled=False) as plain:
        assert plain.locator(".section:visible").count() == 2
        assert not plain.locator("#year").is_visible()
        assert [
            one.get_attribute("class") for one in plain.locator(".steel [data-member], .tank, .chip").all()
        ] == shades(page)
    page.locator("#year").press("End")
    page.select_option("#shading", "renewal")
    chances = pd.read_csv(folder / "members.csv").query("age_years == 25").probability_renew
    is_darkest = [shade == "s4" for shade in shades(page) if " " not in shade]
    assert is_darkest == list(chances.round(3) > 0.9)
    assert 0 < sum(is_darkest) < len(chances)


def test_pointing_and_the_keyboard_choose_members_and_markup_stays_text(page):
    page.get_by_label("Find a member").fill("onerror plate s 50")
    assert page.inner_text("#member-name") == f"{STRAKE} plate S at Fr. 50"
    assert page.title().startswith(SHIP)
    assert SHIP in page.inner_text(".first")
    assert page.locator("img[src='x'], .first p b, td i").count() == 0

    drawing = page.locator(".section:visible svg")
    drawing.scroll_into_view_if_needed()
    box = drawing.locator("path", has_text="BC.2 web P").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2 + 2, box["y"] + box["height"] / 3)
    assert page.inner_text("#member-name") == "BC.2 web P at Fr. 50"
    page.mouse.down()
    page.mouse.up()
    drawing.press("ArrowRight")
    assert page.inner_text("#member-name") == "BC.3 web P at Fr. 50"
    page.locator(".section:visible .badge text").first.click()
    assert (
        page.inner_text("#member-name").removesuffix(" at Fr. 50")
        in page.locator(".section:visible .worst span").first.inner_text()
    )
    page.locator(".tank", has_text="No. 30 <i>wing, starboard").click()
    assert re.search(r" S at Fr. 30$", page.inner_text("#member-name"))


def test_a_table_sorts_by_its_figures_and_filters_by_its_words(page):
    table = page.get_by_role("group", name="Steel to renew", exact=True)
    for way in (False, True):
        table.get_by_role("button", name="Tonnes").click()
        tonnes = list(map(float, table.locator("td:last-child").all_inner_texts()))
        assert tonnes == sorted(tonnes, reverse=way)
    page.get_by_label("Filter: Steel to renew").fill("PLATE port fr.50")
    left = table.locator("tbody tr:visible td:first-child").all_inner_texts()
    assert 0 < len(left) < len(tonnes)
    assert all(name.endswith(" plate P") for name in left)


@pytest.mark.parametrize("width", [1280, 390])
def test_it_fits_the_screen_and_has_no_serious_fault_of_accessibility(browser, folder, width):
    with opened(browser, folder / "report.html", viewport={"width": width, "height": 800}) as page:
        assert page.inner_text("h1") == "She fails class."
        assert page.inner_text("main").startswith(page.inner_text(".first"))
        assert 150 < len(page.inner_text(".first").split()) < 300
        page.locator(".members:visible summary").click()
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        violations = axe.Axe().run(page).response["violations"]
    assert [one["id"] for one in violations if one["impact"] in ("serious", "critical")] == []
