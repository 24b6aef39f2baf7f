"""A result's summary in plain words."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from bayeshull.reliability.chances import LIKELY, NOTABLE_CHANCE
from bayeshull.report.text.class_verdict import class_lines, criteria_table, percent

_DRIVERS_SHOWN = 3
# The threshold of Kallioinen et al. (2024).
_NOTABLE_SENSITIVITY = 0.05
_SURELY_WORST = 0.8
_NEWBUILDING = " The csr checks are asked of a new ship, and are no part of the class verdict."


def assessment_lines(summary: dict[str, Any]) -> list[str]:
    lines = [f"{summary['ship']} on {summary['date']}, aged {summary['age_years']:.1f} years"]
    if len(summary["stages"]) > 1:
        lines += ["", f"{'Stage':<12}{'β today':>8}  {'90% band':<16}Target reached at"]
        for stage in summary["stages"]:
            band = f"{stage['beta_lower']:.2f} to {stage['beta_upper']:.2f}"
            lines.append(f"{stage['stage']:<12}{stage['beta']:>8.2f}  {band:<16}{target_age(stage, summary)}")
    if has_several_sections(summary):
        width = max(len("Section"), *(len(row["section"]) for row in summary["sections"])) + 2
        lines += ["", f"{'Section':<{max(width, 12)}}{'β today':>8}  {'90% band':<16}Target reached at"]
        for row in summary["sections"]:
            band = f"{row['beta_lower']:.2f} to {row['beta_upper']:.2f}"
            lines.append(f"{row['section']:<{max(width, 12)}}{row['beta']:>8.2f}  {band:<16}{target_age(row, summary)}")
    lines += criteria_table(summary)
    if reused := summary.get("reused_stages"):
        lines.append(f"Unchanged, and reused from the earlier result: {', '.join(reused)}.")
    return [*lines, "", *change_lines(summary), *outlook_lines(summary), "", *verdict_lines(summary)]


def verdict_lines(summary: dict[str, Any]) -> list[str]:
    standing = "meets" if summary["meets_target"] else "is BELOW"
    return [
        *class_lines(summary),
        f"β today is {summary['beta']:.2f} (90% band {summary['beta_lower']:.2f} to {summary['beta_upper']:.2f}), "
        f"which {standing} the target of {summary['target_beta']:g}.",
        f"Age at which the target is reached: {target_age(summary, summary, '90% interval ')}.",
        *governing_lines(summary),
        *dip_lines(summary),
        *worst_space_lines(summary),
        *(warning for warning in summary["warnings"] if warning.startswith("A crack is likely")),
        *(
            warning
            for warning in summary["warnings"]
            if summary.get("extended") and warning.startswith("The last stage")
        ),
        *prior_lines(summary),
        trust_line(summary["diagnostics"]),
    ]


def has_several_sections(summary: dict[str, Any]) -> bool:
    return len(summary.get("sections", ())) > 1


def at_section(row: dict[str, Any], summary: dict[str, Any]) -> str:
    """Return the words that say where a member or a check is, for a ship that has several sections."""
    return f" at {row['section']}" if has_several_sections(summary) else ""


def _most_at(check: dict[str, Any], summary: dict[str, Any]) -> str:
    """A check's chance is that of any section failing it."""
    return f" (most at {check['section']})" if has_several_sections(summary) else ""


def governing_lines(summary: dict[str, Any]) -> Iterator[str]:
    if has_several_sections(summary):
        now, later = (summary["governing_section"][when] for when in ("now", "at_horizon"))
        then = "and still does" if later == now else f"and {later}"
        yield f"The section {now} governs today, {then} at {summary['horizon_years']} years."


def dip_lines(verdict: dict[str, Any]) -> Iterator[str]:
    for dip in verdict.get("past_dips") or ():
        yield (
            f"In the past, β was under the target from an age of {dip['from_age_years']:.1f} years until the repair at "
            f"{dip['to_age_years']:.1f}, and fell to {dip['least_beta']:.2f}."
        )


def worst_space_lines(summary: dict[str, Any]) -> Iterator[str]:
    """The space that has lost the most. A section that is all one space has no such line."""
    if len(spaces := summary.get("spaces", ())) < 2 or not spaces[0]["upper_mm"]:
        return
    worst, chance = spaces[0], spaces[0]["probability_coat_failed"]
    coat = "" if chance is None else f", and the chance that its present coating has failed is {percent(chance)}"
    doubt = "" if worst["probability_worst"] > _SURELY_WORST else " Another space may well be worse."
    yield (
        f"Worst space: {worst['description']}. Its steel has lost {worst['loss_mm']:.1f} mm on average (90% interval "
        f"{worst['lower_mm']:.1f} to {worst['upper_mm']:.1f}){coat}.{doubt}"
    )


def prior_lines(summary: dict[str, Any]) -> Iterator[str]:
    if not (found := summary.get("prior_sensitivity")):
        return
    today, later = (found["sensitivity"][when] for when in ("today", "later"))
    if found["changes_verdict"]:
        opening = "The verdict turns on the priors"
    elif max(today, later) >= _NOTABLE_SENSITIVITY:
        opening = f"The {'result' if today >= _NOTABLE_SENSITIVITY else 'forecast'} leans on the priors"
        opening += f", most on that of {found['rests_most_on']}" if found["rests_most_on"] else ""
    else:
        opening = "Wider priors would change little"
    yield (
        f"{opening}: at half their weight, β today would be about {found['beta_at_half_weight']:.2f} and the target "
        f"reached at {_age(found['target_age_at_half_weight_years'], summary)} years. (Power-scaling sensitivity "
        f"{today:.2f} today and {later:.2f} at {found['later_age_years']} years; {_NOTABLE_SENSITIVITY} is notable.)"
    )


def _age(age_years: float | None, summary: dict[str, Any]) -> str:
    return f"over {summary['horizon_years']}" if age_years is None else f"{age_years:.1f}"


def pf_of(beta: float) -> float:
    return math.erfc(beta / math.sqrt(2)) / 2


def one_in(pf: float) -> str:
    """To two figures."""
    return "a billion or more" if pf < 1e-9 else f"{float(f'{1 / pf:.2g}'):,.10g}"


def check_lines(summary: dict[str, Any]) -> Iterator[str]:
    checks = summary["checks"].items()
    if failed := [name + _most_at(check, summary) for name, check in checks if check["probability_failed"] > LIKELY]:
        yield (
            f"These rule checks, which stand apart from the target and from class, are likely to be failed today: "
            f"{', '.join(failed)}.{_NEWBUILDING * any(name.startswith('csr-') for name in failed)}"
        )
    yield from _later_check_lines(summary)
    for panel in (weakest for weakest in summary["weakest_panels"][:1] if pf_of(weakest["beta"]) >= NOTABLE_CHANCE):
        yield (
            f"The panel {panel['member']} {panel['side']}{at_section(panel, summary)} has a "
            f"{pf_of(panel['beta']):.0%} chance of buckling within a year. "
            "The girder's β allows for that, but it would be local damage."
        )


def _later_check_lines(summary: dict[str, Any]) -> Iterator[str]:
    ages_years = {
        name: check["likely_failed_age_years"]
        for name, check in summary["checks"].items()
        if check["probability_failed"] <= LIKELY and (check.get("likely_failed_age_years") or 0) > summary["age_years"]
    }
    where = " at some section" * has_several_sections(summary)
    if named := [f"{name} by {ages_years[name]:.3g}" for name in sorted(ages_years, key=ages_years.__getitem__)]:
        yield f"Rule checks likely to be failed later{where}, at an age in years: {', '.join(named)}."


def change_lines(summary: dict[str, Any]) -> Iterator[str]:
    if change := summary.get("change"):
        before, after = change["before"], change["after"]
        widths = (f"{verdict['beta_upper'] - verdict['beta_lower']:.2f}" for verdict in (before, after))
        yield (
            f"The records of {change['stage']} changed β today from {before['beta']:.2f} to "
            f"{after['beta']:.2f}, its band's "
            f"width from {' to '.join(widths)}, and the age at the target from {target_age(before, summary)} to "
            f"{target_age(after, summary)}."
        )
        for surprise in change["surprises"][:_DRIVERS_SHOWN]:
            yield (
                f"{surprise['group']} was a surprise: {surprise['measure']} {surprise['observed']:.2f}, against "
                f"{surprise['expected']:.2f} expected."
            )


def outlook_lines(summary: dict[str, Any]) -> Iterator[str]:
    if life := summary["lifetime"]["at_horizon"]:
        since = summary["lifetime"]["from_age_years"]
        yield (
            f"Chance of failure by {summary['horizon_years']} years{f', having survived {since}' if since else ''}: "
            f"{life['pf']:.2g} (90% band {life['pf_lower']:.2g} to {life['pf_upper']:.2g})."
        )
    at_risk = [
        f"{name} {check['probability_failed']:.0%}{_most_at(check, summary)}"
        for name, check in summary["checks"].items()
        if check["probability_failed"] >= NOTABLE_CHANCE
    ]
    yield f"Chance that a rule check is failed today: {', '.join(at_risk) or 'under 1% for each'}.{_NEWBUILDING}"
    yield from _later_check_lines(summary)
    for panel in summary["weakest_panels"][:1]:
        name = f"{panel['member']} {panel['side']}{at_section(panel, summary)}"
        yield f"Weakest panel: {name}, β {panel['beta']:.2f} in {panel['mode']} buckling."
    if cracks := summary.get("cracks"):
        yield (
            f"Chance that a crack is critical today: {cracks['probability_any_critical']:.0%}; expected at "
            f"{cracks['expected_critical']:.1f} of {cracks['sites']} sites. Without cracks β would be "
            f"{cracks['beta_without_cracks']:.2f}."
        )
    for load in (load for load in summary.get("loads", ()) if load["parameter"] == "mean"):
        yield (
            f"Mean of {load['moment']} in '{load['condition']}': {load['lower_knm']:,.0f} to {load['upper_knm']:,.0f} "
            f"(90% interval; before the records {load['prior_lower_knm']:,.0f} to {load['prior_upper_knm']:,.0f})."
        )
    drivers = summary["drivers"]
    if factors := drivers["sensitivity_factors"]:
        largest = sorted(factors, key=lambda name: -abs(factors[name]))[:_DRIVERS_SHOWN]
        named = ", ".join(f"{name} ({factors[name]:+.2f})" for name in largest)
        yield f"Failure in '{drivers['governing_condition']}'{at_section(drivers, summary)} turns most on {named}."
    if shares := [source for source in drivers["band_shares"].items() if source[1] >= 0.005][:_DRIVERS_SHOWN]:
        yield f"The band's width is owed most to {', '.join(f'{group} ({share:.0%})' for group, share in shares)}."


def trust_line(diagnostics: dict[str, Any] | None) -> str:
    if diagnostics is None:
        return "There were no records to sample: the draws come straight from the prior."
    r_hat, ess = (float("nan") if diagnostics[key] is None else diagnostics[key] for key in ("r_hat", "ess_bulk"))
    figures = f"R-hat {r_hat:.3f}, bulk ESS {ess:.0f}, {diagnostics['divergences']} divergences"
    if diagnostics["trusted"]:
        return f"The sampling can be trusted: {figures}."
    return f"DO NOT TRUST this result. The sampling failed, also when tried harder: {figures}."


def target_age(verdict: dict[str, Any], summary: dict[str, Any], interval_name: str = "") -> str:
    age, earliest, latest = (
        _age(verdict[key], summary) for key in ("target_age_years", "target_age_lower_years", "target_age_upper_years")
    )
    if verdict["target_age_lower_years"] is None:
        return f"{age} years"
    return f"{age} years ({interval_name}{earliest} to {latest})"


def fleet_verdict(summary: dict[str, Any]) -> str:
    statuses = Counter(ship["status"] for ship in summary["ships"])
    counts = ", ".join(f"{count} {status}" for status, count in statuses.items())
    failing = sum(ship["class"] == "fails" for ship in summary["ships"])
    return (
        f"{statuses.total()} ship{'s' if statuses.total() > 1 else ''}: {counts}."
        + f" Failing class: {failing}." * bool(failing)
    )


def fleet_lines(summary: dict[str, Any]) -> Iterator[str]:
    width = max(len("Ship"), *(len(ship["ship"]) for ship in summary["ships"]))
    yield f"{'Ship':<{width}}  {'Class':<11}{'Status':<13}{'β today':>8}  {'90% band':<16}Target reached at"
    for row in sorted(summary["ships"], key=lambda ship: ship["rank"]):
        figures = ""
        if row["trusted"]:
            band = f"{row['beta_lower']:.2f} to {row['beta_upper']:.2f}"
            figures = f"{row['beta']:>8.2f}  {band:<16}{target_age(row, row)}"
            figures += f", {row['section']} governs" if row["sections"] > 1 else ""
        yield f"{row['ship']:<{width}}  {row['class'] or '':<11}{row['status']:<13}{figures}".rstrip()
    for ship in summary["ships"]:
        yield from (f"{ship['ship']}: {line}" for line in dip_lines(ship))
    if skipped := sum(ship["skipped"] for ship in summary["ships"]):
        yield f"Done before, and skipped: {skipped}."
    yield fleet_verdict(summary)
