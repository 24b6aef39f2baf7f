"""A plan's summary in plain words."""

from collections.abc import Iterator
from typing import Any

from bayeshull.report.text.class_verdict import percent
from bayeshull.report.text.everyday import counted

_MEMBERS_NAMED = 5


def plan_lines(summary: dict[str, Any]) -> list[str]:
    width = max(len(policy["policy"]) for policy in summary["policies"]) + 2
    has_costs = "cost" in summary["policies"][0]
    lines = [
        f"{summary['ship']}: a plan for the dry dock on {summary['dock_date']}, at "
        f"{summary['dock_age_years']:.1f} years",
        "",
        f"{'Policy':<{width}}{'Target reached at, years':<32}{'Tonnes':<24}{'Cost' if has_costs else ''}".rstrip(),
    ]
    for row in summary["policies"]:
        cost = with_interval(row, "cost") if has_costs else ""
        lines.append(
            f"{row['policy']:<{width}}{life_text(row, summary):<32}{with_interval(row, 'tonnes'):<24}{cost}".rstrip()
        )
    return [*lines, "", *plan_findings(summary)]


def plan_findings(summary: dict[str, Any]) -> Iterator[str]:
    survey = summary["next_survey"]
    least = summary["least_steel"]
    best = summary["zones"][0]
    gauging = summary["gauging"]
    if not summary["trusted"]:
        yield "DO NOT TRUST this plan. The sampling of its assessment failed."
    yield from class_steel_lines(summary)
    if summary["beta"] < summary["target_beta"]:
        yield f"β is BELOW its target of {summary['target_beta']:g} today, so the survey and the work are due now."
    else:
        reason = "β reaches its target" if survey["set_by"] == "target" else "the interval between surveys has run out"
        yield f"Survey by {survey['latest_date']} at the latest, when {reason}."
    if (doubt := survey["band_reaches_target_date"]) and doubt < survey["latest_date"]:
        yield f"From {doubt} the band's lower edge is under the target, so an earlier survey could settle a real doubt."
    if failed := summary.get("checks_failed_by_dock"):
        apart = "These are no part of the class verdict." if "steel" in summary else "The plan serves β alone."
        yield f"By the dock these rule checks are likely to be failed: {', '.join(failed)}. {apart}"
    now, later = (summary["renewals"][when] for when in ("now", "next"))
    spaces = later.get("spaces", ())
    most = ""
    if len(spaces) > 1 and spaces[0]["tonnes"] >= 0.5:
        most = (
            f" The space with the most is the {spaces[0]['description']}: {with_interval(spaces[0], 'tonnes')} tonnes."
        )
    yield (
        f"Under its renewal thickness: {with_interval(now, 'tonnes')} tonnes today, and "
        f"{with_interval(later, 'tonnes')} at the dock, over {_lengths(summary)}.{most}"
    )
    aim = f"on target until {least['until_age_years']:.1f} years"
    if not least["possible"]:
        yield f"No renewal surely keeps β {aim}: with all steel new it would be {least['beta']:.2f}."
    elif least["members"]:
        yield (
            f"To keep β {aim}, renew {least['members']} members: {least['tonnes']:,.0f} tonnes. Whole zones "
            f"({', '.join(least['whole_zones'])}) would take {least['whole_zones_tonnes']:,.0f}. "
            "That is for β alone: members under their renewal thickness are due besides."
        )
    else:
        yield f"β stays {aim}, the age planned for, with no renewal."
    if best["years_per_m2"] is not None:
        yield (
            f"The zone that gains the most life for its area is {best['zone']}: {best['life_gained_years']:.1f} years, "
            f"or {best['years_per_m2']:.1f} per m² of section."
        )
    yield (
        f"Gauging the best {gauging['members']} members should narrow the band on β at "
        f"{gauging['age_years']:.1f} years "
        f"from {gauging['band_width']:.2f} to {gauging['band_width_after']:.2f}. The first are "
        f"{', '.join(gauging['best'][:_MEMBERS_NAMED])}."
    )


def class_steel_lines(summary: dict[str, Any]) -> Iterator[str]:
    """Plans of format 1 serve β alone, and give no lines."""
    if "steel" not in summary:
        return
    steel, budget = summary["steel"], summary["budget"]
    if (summary["class"] or {}).get("verdict") == "fails":
        yield f"She fails class today. Due now in the sections: {steel['tonnes_due_now']:,.0f} tonnes."
    most = f" Most is in the {budget['spaces'][0]['description']}." if budget["spaces"] and budget["tonnes"] else ""
    yield f"Budget: class is expected to ask for {with_interval(budget, 'tonnes')} tonnes at the dock.{most}"
    until = f"until {steel['until_age_years']:.1f} years"
    work = (
        f"renew {counted(steel['members'], 'member')}, {steel['tonnes']:,.0f} tonnes"
        if steel["members"]
        else "renew nothing in the sections"
    )
    outcome = (
        f"The chance that all the sections then pass throughout is {percent(steel['probability_passes'])}, and β is at "
        f"least {steel['beta']:.2f}."
    )
    if steel["meets_class"] and steel["meets_target"]:
        aims = f"the target β, and class with {steel['confidence']:.0%} confidence in each space"
        yield f"To meet {aims}, {until}: {work}. {outcome}"
    else:
        missed = [
            aim
            for aim, key in (("class with that confidence", "meets_class"), ("the target β", "meets_target"))
            if not steel[key]
        ]
        yield f"NO renewal meets {' or '.join(missed)} {until}: plan for less time. For the rest, {work}. {outcome}"
    if steel["other_items"]:
        yield f"Also to renew, outside the sections and not weighed: {counted(steel['other_items'], 'gauged item')}."
    for row in (best for best in budget["recoating"][:1] if best["tonnes_saved_upper"] >= 0.5):
        yield (
            f"Recoating the {row['description']} now, {row['coated_m2']:,.0f} m², would save "
            f"{with_interval(row, 'tonnes_saved')} of the budget's tonnes."
        )
    if first := summary["gauging"]["first_on_the_sheet"]:
        yield f"Gauge first at the next survey: {', '.join(first[:_MEMBERS_NAMED])}."


def _lengths(summary: dict[str, Any]) -> str:
    sections = summary["renewals"]["next"].get("sections", ())
    if len(sections) < 2:
        return f"a length of {summary['renewal_length_m']:.0f} m"
    lengths_m = summary["renewal_lengths_m"]
    return ", ".join(
        f"{lengths_m[row['section']]:.0f} m at {row['section']} ({row['tonnes']:,.0f} tonnes)" for row in sections
    )


def with_interval(row: dict[str, Any], key: str) -> str:
    median, lower, upper = (f"{row[key + edge]:,.0f}" for edge in ("", "_lower", "_upper"))
    return median if lower == upper else f"{median} ({lower} to {upper})"


def life_text(row: dict[str, Any], summary: dict[str, Any]) -> str:
    age, earliest, latest = (
        f"over {summary['horizon_years']}" if row[key] is None else f"{row[key]:.1f}"
        for key in ("life_years", "life_lower_years", "life_upper_years")
    )
    return age if age == earliest == latest else f"{age} ({earliest} to {latest})"
