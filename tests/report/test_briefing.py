"""The first screen's words. Each case's headline is read off its figures by eye."""

import copy
import re

import pytest
from scipy import stats

from bayeshull.report.text.briefing import Briefing, terminal_lines
from bayeshull.report.text.everyday import frequency, when

SOUND_READINGS = {"passes": True, "items": 300, "renew": 0, "not_judged": 0, "worst": [], "date": "2019-06-01"}
NOTHING_DUE = dict.fromkeys(("tonnes", "tonnes_lower", "tonnes_upper", "members"), 0) | {"space": None}
SOUND = {
    "ship": "Box",
    "date": "2020-01-01",
    "age_years": 20.0,
    "trusted": True,
    "beta": 3.72,
    "beta_lower": 3.5,
    "beta_upper": 4.0,
    "pf": 1e-4,
    "target_beta": 3.09,
    "meets_target": True,
    "horizon_years": 35,
    "target_age_years": 30.5,
    "target_age_lower_years": 27.2,
    "warnings": [],
    "change": {"stage": "2019-06-01", "before": {"pf": 2e-5}, "after": {"pf": 1e-4}},
    "class": {
        "verdict": "passes",
        "by_readings": SOUND_READINGS,
        "probability_failed": 0.02,
        "likely_failed_age_years": 26.0,
        "due_now": NOTHING_DUE,
        "criteria": {"other steel": {"of_the_girder": False, "by_readings": None}},
    },
}
FAILING = {"verdict": "fails", "by_readings": SOUND_READINGS | {"passes": False, "renew": 2, "worst": ["D plate P"]}}
BELOW = {"meets_target": False, "pf": 0.004, "target_age_years": 18.0}


def briefing(changes=(), of_class=(), **more):
    summary = copy.deepcopy(SOUND) | dict(changes)
    summary["class"] |= dict(of_class)
    return Briefing(summary, **more)


# From the worst to the best.
CASES = {
    "Do not trust this result. Her readings alone fail class.": briefing({"trusted": False}, FAILING),
    "Do not trust this result.": briefing(is_outdated=True),
    "She fails class, and her hull girder is below its safety target.": briefing(BELOW, FAILING),
    "She fails class.": briefing((), FAILING),
    "She is likely to fail class.": briefing((), {"verdict": "fails", "probability_failed": 0.6}),
    "She passes class, but her hull girder is below its safety target.": briefing(BELOW),
    "She passes class, but a crack is likely to be critical.": briefing({"cracks": {"probability_any_critical": 0.8}}),
    "She may fail class.": briefing((), {"verdict": "in doubt", "probability_failed": 0.3}),
    "She has not been gauged.": briefing({"change": None}, {"by_readings": None}),
    "She passes class, and her hull girder meets its safety target until January 2022.": briefing(
        {"target_age_years": 22.04, "target_age_lower_years": 21.5}
    ),
    "She passes class until about July 2020, and her hull girder meets its safety target.": briefing(
        (), {"likely_failed_age_years": 20.52}
    ),
    "She passes class, and her hull girder meets its safety target today.": briefing(
        {"horizon_years": 15, "target_age_years": None}
    ),
    "She passes class, and her hull girder meets its safety target.": briefing(),
}


@pytest.mark.parametrize("headline", CASES)
def test_the_headline_and_the_worst_news_come_first_in_an_owners_words(headline):
    case = CASES[headline]
    assert case.headline == headline
    assert (case.level == "good") == (case is list(CASES.values())[-1])
    is_bad = [answer.level in ("untrusted", "bad") for answer in case.answers]
    assert is_bad == sorted(is_bad, reverse=True)
    text = " ".join(f"{answer.question} {answer.lead} {answer.text}" for answer in case.answers)
    assert len(text.split()) < 220
    assert not re.search(r"β|posterior|prior|R-hat|sampl|interval|median|csr|_|%|\de-\d", text)
    lines = terminal_lines(case, "report.html")
    assert len(lines) <= 10
    assert ("can be trusted" in lines[-2]) == (not headline.startswith("Do not trust"))


def test_a_fleet_is_ranked_by_the_same_verdict():
    ranks = [case.rank for case in CASES.values()]
    assert ranks == sorted(ranks)


def test_a_result_that_is_not_trusted_gives_no_forecast():
    text = " ".join(answer.lead + answer.text for answer in briefing({"trusted": False}).answers)
    assert not re.search(r"\d in \d|20[2-9]\d|Yes", text)


def test_the_answers_give_frequencies_and_dates():
    girder, change = (briefing().answers[number] for number in (1, 4))
    assert girder.lead == "On target until July 2030 (age 30.5), or at worst 2027."
    assert girder.text == "The chance that it breaks within a year is 1 in 10,000; the target allows 1 in 1,000."
    assert (change.lead, "from 1 in 50,000 to 1 in 10,000" in change.text) == ("Worse than expected.", True)
    assert when(26.0, SOUND) == "January 2026 (age 26)"


@pytest.mark.parametrize("chance", stats.loguniform(2e-6, 0.99).rvs(20, random_state=0).tolist())
def test_a_frequency_is_near_its_chance(chance):
    count, among = (float(number.replace(",", "")) for number in frequency(chance).split(" in "))
    assert count / among == pytest.approx(chance, rel=0.05, abs=0.05 * (chance > 0.09))


def test_a_weak_girder_needs_steel_though_no_member_is_too_thin():
    assert "Enough to restore the hull girder." in [answer.lead for answer in briefing(BELOW).answers]


def test_a_plan_that_comes_too_late_is_bad_news():
    plan = {"dock_date": "2023-01-01", "dock_age_years": 23.0, "gauging": {"spaces": ["wing tank, port"]}}
    plan |= {"budget": {"tonnes": 40, "tonnes_lower": 20, "tonnes_upper": 40}}
    plan |= {
        "steel": {"tonnes": 65, "tonnes_due_now": 0, "until_age_years": 28, "meets_class": True, "meets_target": True}
    }
    plan |= {"next_survey": {"set_by": "target", "latest_date": "2022-01-01", "due_date": "2019-12-01"}}
    steel, gauging, *_ = (late := briefing(plan=plan)).answers
    assert late.level == "doubtful"
    assert steel.lead == "Budget about 40 tonnes (perhaps only 20) for January 2023 (age 23)."
    assert steel.text.endswith("make it 65 tonnes in all. The hull girder cannot wait for that docking.")
    assert "overdue since 1 December 2019" in gauging.text
    plan["steel"]["tonnes_in_doubt"] = 40
    assert "65 tonnes in all. Most of that may prove sound" in briefing(plan=plan).answers[0].text


def test_a_likely_mistake_and_a_partly_assumed_allowance_are_told_for_what_they_are():
    answers = briefing({"likely_mistakes": 1}, {"allowances_from": {"assumed": 9, "its row of the form": 3}}).answers
    assert "one fifth is assumed where none is given." in answers[0].text
    assert "her records hold a likely mistake" in answers[-1].text
    assert "mistake" not in briefing({"likely_mistakes": 0}).answers[-1].text
