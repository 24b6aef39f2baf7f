"""The answers to an owner's questions, the worst news first. The page, the terminal and the fleet all open with them.

They have no statistician's terms, keys or codes.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from bayeshull.reliability.chances import LIKELY
from bayeshull.report.text.everyday import (
    about,
    amount,
    counted,
    date_at,
    day,
    drawn_frequency,
    frequency,
    listed,
    month_at,
    place,
    when,
)
from bayeshull.report.text.verdict import pf_of

type Summary = Mapping[str, Any]

UNTRUSTED, BAD, DOUBTFUL, PLAIN, GOOD = LEVELS = ("untrusted", "bad", "doubtful", "plain", "good")
RANGES = "Ranges in brackets hold 9 times in 10."
# Assumed: a limit that is reached within a survey's interval is near.
_NEAR_YEARS = 5.0


class Answer(NamedTuple):
    """`lead` is the answer in a few words, and `text` goes on from it."""

    question: str
    level: str
    lead: str
    text: str


@dataclass(frozen=True)
class Briefing:
    """`plan` is a plan's summary, if there is one. A result `is_outdated` if an earlier release got it wrong."""

    summary: Summary
    plan: Summary | None = None
    is_outdated: bool = False

    @property
    def title(self) -> str:
        return f"{self.summary['ship']} on {day(self.summary['date'])}, aged {self.summary['age_years']:.1f}"

    @property
    def level(self) -> str:
        if not self._is_trusted:
            return UNTRUSTED
        of_plan = (answer.level for answer in self._docking() if answer.level == BAD)
        return min(self._class().level, self._girder().level, *(DOUBTFUL for _ in of_plan), key=LEVELS.index)

    @property
    def rank(self) -> int:
        """0 for the worst news. A ship that is bad on both counts comes before one that is bad on one."""
        levels = sorted(LEVELS.index(answer.level) for answer in (self._class(), self._girder()))
        return 0 if not self._is_trusted else len(LEVELS) * levels[0] + levels[1]

    @property
    def headline(self) -> str:
        read = self._verdict.get("by_readings")
        if not self._is_trusted:
            return "Do not trust this result." + " Her readings alone fail class." * bool(read and not read["passes"])
        standing, faults = (
            self._standing,
            ["her hull girder is below its safety target"] * (not self.summary["meets_target"]),
        )
        faults += ["a crack is likely to be critical"] * self._has_critical_crack
        if faults:
            return f"She {standing}, {'but' if standing.startswith('passes') else 'and'} {listed(faults)}."
        if self._verdict.get("verdict") != "passes" or not read:
            return f"She {standing}."
        until = ""
        if self._girder().level == DOUBTFUL:
            age_years = self.summary["target_age_years"]
            until = f" until {month_at(age_years, self.summary)}" if self._is_near(age_years) else " today"
        return f"She {standing}, and her hull girder meets its safety target{until}."

    @property
    def _standing(self) -> str:
        if not (verdict := self._verdict):
            return "has no class verdict"
        read, failing_years = verdict["by_readings"], verdict["likely_failed_age_years"]
        if verdict["verdict"] == "fails":
            return "fails class" if read and not read["passes"] else "is likely to fail class"
        if read is None:
            return "has not been gauged"
        if verdict["verdict"] != "passes":
            return "may fail class"
        return "passes class" + (
            f" until about {month_at(failing_years, self.summary)}" if self._is_near(failing_years) else ""
        )

    @property
    def answers(self) -> list[Answer]:
        """Those that are as good as each other keep the order in which an owner asks them."""
        found = [self._class(), self._girder(), self._renew_now(), *self._docking(), *self._change(), self._trust()]
        return sorted(
            found, key=lambda answer: LEVELS.index(answer.level) if answer.level in (UNTRUSTED, BAD) else len(LEVELS)
        )

    @property
    def _verdict(self) -> Summary:
        return self.summary.get("class") or {}

    @property
    def _is_trusted(self) -> bool:
        return self.summary["trusted"] and not self.is_outdated

    @property
    def _has_critical_crack(self) -> bool:
        return self.summary.get("cracks", {}).get("probability_any_critical", 0) > LIKELY

    def _is_near(self, age_years: float | None) -> bool:
        return age_years is not None and 0 <= age_years - self.summary["age_years"] < _NEAR_YEARS

    def _class(self) -> Answer:
        question, verdict = "Does she pass class?", self._verdict
        if not verdict:
            return Answer(question, DOUBTFUL, "Not known.", "Her allowances could not be worked out: see the warnings.")
        read, sentences = verdict["by_readings"], []
        surveyed = read and day(read["date"]).partition(" ")[2]
        if read is None:
            sentences.append("There are no thickness readings, so this is a forecast alone.")
        elif read["renew"]:
            verb = "is" if read["renew"] == 1 else "are"
            sentences.append(
                f"{read['renew']:,} of the {read['items']:,} items gauged up to {surveyed} {verb} too thin."
            )
        elif read["not_judged"]:
            sentences.append(f"{counted(read['not_judged'], 'item')} cannot be judged from the readings.")
        elif read["passes"]:
            sentences.append(f"None of the {read['items']:,} items gauged up to {surveyed} is too thin.")
        sentences += self._girder_criteria()
        if "assumed" in (sources := verdict.get("allowances_from", ())):
            sentences.append(f"An allowance of one fifth is assumed{' where none is given' * (len(sources) > 1)}.")
        if self._is_trusted and (read is None or read["passes"]):
            chance = drawn_frequency(verdict["probability_failed"])
            sentences.append(
                f"The chance that {'some' if read is None else 'any'} steel is too thin today is {chance}."
            )
            if (age_years := verdict["likely_failed_age_years"] or 0) > self.summary["age_years"]:
                sentences.append(f"She is likely to fail from {when(age_years, self.summary)}.")
        if verdict["verdict"] == "fails" and (self._is_trusted or not (read or {"passes": True})["passes"]):
            level, lead = BAD, "No." if read and not read["passes"] else "Probably not."
        elif not self._is_trusted or read is None:
            level, lead = DOUBTFUL, "Not known."
        elif verdict["verdict"] != "passes":
            level, lead = DOUBTFUL, "In doubt."
        else:
            level, lead = (
                (DOUBTFUL, "Yes, for now.") if self._is_near(verdict["likely_failed_age_years"]) else (GOOD, "Yes.")
            )
        return Answer(question, level, lead, " ".join(sentences))

    def _girder_criteria(self) -> list[str]:
        failed = [
            criterion["by_readings"] or criterion
            for criterion in self._verdict["criteria"].values()
            if criterion["of_the_girder"]
            and (
                not (criterion["by_readings"] or {"passes": True})["passes"]
                or (self._is_trusted and criterion["probability_failed"] > LIKELY)
            )
        ]
        where = f" at {failed[0]['section']}" if failed and len(self.summary.get("sections", ())) > 1 else ""
        return [f"Her hull girder has lost more steel{where} than class allows."] * bool(failed)

    def _girder(self) -> Answer:
        question, summary = "How safe is the hull girder?", self.summary
        if not self._is_trusted:
            return Answer(question, DOUBTFUL, "Not known.", "No figure can be given.")
        text = (
            f"The chance that it breaks within a year is {frequency(summary['pf'])}; the target allows "
            f"{frequency(pf_of(summary['target_beta']))}."
        )
        if len(summary.get("sections", ())) > 1:
            text += f" It is weakest at {summary['governing_section']['now']}."
        age_years, earliest_years = summary["target_age_years"], summary["target_age_lower_years"]
        if not summary["meets_target"]:
            since = f" since {when(age_years, summary)}" if age_years and age_years <= summary["age_years"] else ""
            return Answer(question, BAD, f"Below its target{since}.", text)
        if self._has_critical_crack:
            return Answer(question, BAD, "A crack is likely to be critical already.", text)
        if self._girder_criteria():
            return Answer(question, DOUBTFUL, "On target today, but under the limit of class.", text)
        if age_years is None and summary["horizon_years"] <= summary["age_years"]:
            return Answer(question, DOUBTFUL, "On target today, with no forecast.", text)
        last_years = age_years or summary["horizon_years"]
        lead = f"On target {'beyond' if age_years is None else 'until'} {when(last_years, summary)}"
        if is_unsure := summary["beta_lower"] < summary["target_beta"]:
            lead += ", though at worst below it already"
        elif earliest_years and summary["age_years"] < earliest_years < last_years - 1:
            lead += f", or at worst {date_at(earliest_years, summary).year}"
        return Answer(question, DOUBTFUL if is_unsure or self._is_near(age_years) else GOOD, f"{lead}.", text)

    def _renew_now(self) -> Answer:
        question, verdict = "What must be renewed now?", self._verdict
        if not verdict:
            return Answer(question, PLAIN, "Not known.", "")
        due, read = verdict["due_now"], verdict["by_readings"]
        is_girder_weak = bool(self._girder_criteria()) or (self._is_trusted and not self.summary["meets_target"])
        more = " More is needed to restore the hull girder." * is_girder_weak
        if self._is_trusted and due["tonnes"] > 0 and read is None:
            return Answer(question, BAD, "Gauge her to find out.", f"The forecast is {about(due, 'tonnes', 'tonnes')}.")
        if self._is_trusted and due["tonnes"] > 0:
            unweighed = sum(
                (verdict["criteria"][name]["by_readings"] or {}).get("renew", 0) for name in ("other steel", "pits")
            )
            members = counted(due["members"], "member")
            text = f"The forecast has about {members} too thin by now, most in the {place(due['space'])}."
            text += f" Add {counted(unweighed, 'gauged item')} of unknown weight." * bool(unweighed)
            return Answer(question, BAD, f"{about(due, 'tonnes', 'tonnes').capitalize()}.", text + more)
        if read and read["renew"]:
            return Answer(
                question, BAD, f"{counted(read['renew'], 'gauged item')}.", f"The worst is {read['worst'][0]}.{more}"
            )
        if is_girder_weak:
            return Answer(question, BAD, "Enough to restore the hull girder.", "No one member is known to be too thin.")
        if not self._is_trusted:
            return Answer(question, PLAIN, "Not known.", "No gauged item is too thin." * bool(read))
        text = f"Up to {amount(due['tonnes_upper'])} tonnes may be too thin." * (due["tonnes_upper"] > 0)
        return Answer(question, PLAIN, "Nothing that is known.", text)

    def _docking(self) -> Iterator[Answer]:
        steel_question, plan = "How much steel for the docking?", self.plan
        if not plan or "steel" not in plan:
            text = "The command “bayeshull plan” gives the tonnes, and where to gauge next."
            yield Answer("What of the next docking?", PLAIN, "Not planned yet.", text)
            return
        if not self._is_trusted:
            yield Answer(steel_question, PLAIN, "Not known.", "The plan rests on the same calculation.")
            return
        steel, budget, survey = plan["steel"], plan["budget"], plan["next_survey"]
        until, is_enough = when(steel["until_age_years"], self.summary), steel["meets_class"] and steel["meets_target"]
        if not is_enough:
            text = f"No renewal will keep her in class and on target as far as {until}."
        elif amount(steel["tonnes"]) == amount(budget["tonnes"]):
            text = f"That should keep her in class and on target until {until}."
        else:
            text = f"To stay in class and on target until {until}, make it {amount(steel['tonnes'])} tonnes in all."
            if steel.get("tonnes_in_doubt", 0) > steel["tonnes"] / 2:
                text += " Most of that may prove sound, so gauge before ordering."
        is_late = survey["set_by"] == "target" and survey["latest_date"] < plan["dock_date"]
        text += " The hull girder cannot wait for that docking." * is_late
        text = "That includes what is due now, which cannot wait. " * (steel["tonnes_due_now"] > 0) + text
        lead = f"Budget {about(budget, 'tonnes', 'tonnes')} for {when(plan['dock_age_years'], self.summary)}."
        yield Answer(steel_question, PLAIN if is_enough and not is_late else BAD, lead, text)
        lead = f"The {place(plan['gauging']['spaces'][0])}." if plan["gauging"]["spaces"] else "As class requires."
        if is_overdue := survey["due_date"] < self.summary["date"]:
            text = f"A survey has been overdue since {day(survey['due_date'])}."
        else:
            text = (
                "Survey now."
                if survey["latest_date"] <= self.summary["date"]
                else f"Survey by {day(survey['latest_date'])}."
            )
        yield Answer(
            "Where to gauge next?", BAD if is_overdue else PLAIN, lead, f"{text} The gauging sheet has the order."
        )

    def _change(self) -> Iterator[Answer]:
        if not (change := self.summary.get("change")) or not self._is_trusted:
            return
        before, after = change["before"], change["after"]
        ratio = after["pf"] / max(before["pf"], 1e-300)
        lead = "Worse than expected." if ratio > 1.5 else "Better than expected." if ratio < 1 / 1.5 else "Little."
        chances = frequency(before["pf"]), frequency(after["pf"])
        moved = (
            "left the chance of a break at {}"
            if chances[0] == chances[1]
            else "moved the chance of a break from {} to {}"
        )
        text = f"The records of {day(change['stage'])} {moved.format(*chances)}."
        yield Answer("What did the last survey change?", PLAIN, lead, text)

    def _trust(self) -> Answer:
        question, summary, verdict = "How far to trust this?", self.summary, self._verdict
        if not summary["trusted"]:
            text = "The calculation did not settle, so its forecasts may be far out. Run it again for longer."
            return Answer(question, UNTRUSTED, "Not at all.", text)
        if self.is_outdated:
            return Answer(
                question, UNTRUSTED, "Not at all.", "An earlier release had a fault that bears on it. Assess her again."
            )
        cautions = {
            "the surveys are simulated": any(text.startswith("Simulated") for text in summary["warnings"]),
            "there are no thickness readings": bool(verdict) and verdict["by_readings"] is None,
            "the loads are assumed": any(text.startswith("Assumed from the rule") for text in summary["warnings"]),
            "a reading was far from the forecast": any("conflicts with" in text for text in summary["warnings"]),
            "her records hold a likely mistake": summary.get("likely_mistakes"),
            "the answer turns on what was assumed": (summary.get("prior_sensitivity") or {}).get("changes_verdict"),
            "it counts on repairs not yet done": any(
                "counts on work not yet done" in text for text in summary["warnings"]
            ),
            "our own checks find her strength overrated": summary.get("benchmark_factor"),
            "the model was added to": summary.get("extended"),
        }
        but = f", but {listed(found)}" if (found := [text for text, holds in cautions.items() if holds]) else ""
        text = f"The calculation passed its own checks{but}. The method is untried on real gaugings."
        return Answer(question, PLAIN, "As advice: the surveyor decides.", text)


def terminal_lines(briefing: Briefing, report: str) -> list[str]:
    """Return the first screen, and one line for the engineer."""
    summary = briefing.summary
    standing = "meets" if summary["meets_target"] else "is BELOW"
    figures = (
        f"β today is {summary['beta']:.2f} ({summary['beta_lower']:.2f} to {summary['beta_upper']:.2f}), which "
        f"{standing} the target of {summary['target_beta']:g}. The sampling can be trusted."
    )
    return [
        f"{briefing.title}: {briefing.headline}",
        *(f"- {answer.question} {answer.lead} {answer.text}".rstrip() for answer in briefing.answers),
        f"{figures} {RANGES}"
        if briefing.level != UNTRUSTED
        else "DO NOT TRUST this result. The report's warnings say why.",
        f"See {report}, or add --verbose for the rest.",
    ]
