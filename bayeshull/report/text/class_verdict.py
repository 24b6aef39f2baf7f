"""The class verdict in plain words."""

from collections.abc import Iterator
from typing import Any

from bayeshull.report.text.everyday import counted

_NAMED = 4
_OPENINGS = {
    "passes": "Class: she passes",
    "in doubt": "Class: a pass is IN DOUBT",
    "fails": "Class: she FAILS",
    "not known": "Class: NOT KNOWN, since the sampling cannot be trusted",
}


def percent(chance: float) -> str:
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def class_lines(summary: dict[str, Any]) -> Iterator[str]:
    """Results of format 1 have no verdict, and give no lines."""
    if not (verdict := summary.get("class")):
        return
    yield (
        f"{_OPENINGS[verdict['verdict']]} ({verdict['rules']} rules). {_readings_line(verdict)} The chance that the "
        f"sections fail today, ungauged steel included, is {percent(verdict['probability_failed'])}."
    )
    if (due := verdict["due_now"])["members"] >= 1:
        yield (
            f"Due now in the sections: about {counted(due['members'], 'member')} ({due['members_lower']:.0f} to "
            f"{due['members_upper']:.0f}), or {due['tonnes']:,.0f} tonnes ({due['tonnes_lower']:,.0f} to "
            f"{due['tonnes_upper']:,.0f}) as whole plates and stiffeners, most in the {due['space']}."
        )
    elif (age_years := verdict["likely_failed_age_years"]) is not None and age_years > summary["age_years"]:
        yield f"With no renewals, her sections are likely to fail class from an age of {age_years:.1f} years."


def _readings_line(verdict: dict[str, Any]) -> str:
    if (read := verdict["by_readings"]) is None:
        return "There are no readings, so this is a forecast alone."
    girder = [
        f", and the {name} criterion is failed at {found['section']}"
        for name, criterion in verdict["criteria"].items()
        if (found := criterion["by_readings"]) and "ratios" in found and not found["passes"]
    ]
    unjudged = f" {read['not_judged']} cannot be judged from the report." * bool(read["not_judged"])
    named = f" ({'; '.join(read['worst'][:_NAMED])}{'; ...' * (read['renew'] > _NAMED)})" * bool(read["renew"])
    return (
        f"Of {counted(read['items'], 'item')} gauged up to {read['date']}, {read['renew'] or 'none'} must be "
        f"renewed{named} and {read['substantial'] or 'none'} {'is' if read['substantial'] < 2 else 'are'} "
        f"substantially corroded{''.join(girder)}.{unjudged}"
    )


def criterion_rows(summary: dict[str, Any]) -> Iterator[tuple[str, str, str, str]]:
    """Yield each criterion's name, what the readings say, its chance of being failed today, and its source."""
    for name, criterion in summary["class"]["criteria"].items():
        found, chance = criterion["by_readings"], criterion["probability_failed"]
        if found is None:
            read = "not judged"
        elif "ratios" in found:
            read = f"{'passes' if found['passes'] else 'FAILS'}, at {found['ratios'][found['section']]:.2f}"
        else:
            read = (
                f"passes: all {found['items']}" if found["passes"] else f"FAILS: {found['renew']} of {found['items']}"
            )
        source = criterion["source"] + " (assumed)" * criterion["assumed"]
        yield name, read, "" if chance is None else percent(chance), source


def criteria_table(summary: dict[str, Any]) -> list[str]:
    if not summary.get("class"):
        return []
    rows = [("Class criterion", "By the readings", "Chance today", "Source"), *criterion_rows(summary)]
    return ["", *(f"{name:<20}{read:<20}{chance:<14}{source}" for name, read, chance, source in rows)]
