"""A calibration's summary in plain words."""

from collections.abc import Iterator
from typing import Any

from bayeshull.report.text.verdict import trust_line

_MOST_PARAMETERS_SHOWN = 24


def calibration_lines(summary: dict[str, Any]) -> list[str]:
    rows = summary["parameters"]
    shown = rows if len(rows) <= _MOST_PARAMETERS_SHOWN else [row for row in rows if not row["group"]]
    names = [f"{row.get('group', '')} {row['parameter']}".strip() for row in shown]
    width = max(map(len, names), default=0)
    return [
        *_opening(summary),
        *(
            f"{name:<{width}}  {_figure(row['median']):>9}  (90% interval {_figure(row['lower'])} to "
            f"{_figure(row['upper'])})"
            for name, row in zip(names, shown, strict=True)
        ),
        *(["The groups' parameters are in parameters.csv."] if len(shown) < len(rows) else []),
        *(["For a ship file:", summary["ship_file"]] if summary.get("ship_file") and summary["trusted"] else []),
        *([trust_line(summary["diagnostics"])] if summary["diagnostics"] else []),
    ]


def _opening(summary: dict[str, Any]) -> Iterator[str]:
    if "law" in summary:
        yield from _comparison_lines(summary["comparison"]) if summary.get("comparison") else ()
        yield (
            f"The {summary['law']} law fitted to {summary['measurements']} measurements; groups: {summary['groups']}, "
            f"members: {summary['members']}."
        )
    elif "details" in summary:
        yield f"Paris' law fitted to {summary['measurements']} measurements on {summary['details']} details."
    elif "a50" in summary:
        a50, a90, a90_95 = (
            "none" if summary[key] is None else f"{summary[key]:.4g}" for key in ("a50", "a90", "a90_95")
        )
        yield (
            f"From {summary['trials']} trials, in the file's unit: a50 {a50}, a90 {a90}, a90/95 {a90_95}. That unit is "
            f"taken as {summary['mm_per_unit']:g} mm."
        )
    elif route := summary.get("route"):
        yield (
            f"The largest wave moment in {summary['time_share']:.1%} of a year has a mean of "
            f"{route['mean_knm']:,.0f} kNm and "
            f"an sd of {route['sd_knm']:,.0f}. One peak in 10⁸ passes {route['rule_level_knm']:,.0f} kNm; the Weibull "
            f"shape is {route['weibull_shape']:.2f} and the mean period {route['wave_period_s']:.1f} s."
        )
    elif counted := summary["fatigue"]:
        yield (
            f"{counted['cycles']:,.0f} rainflow cycles in {counted['hours']:,.1f} hours, with an equivalent range of "
            f"{_figure(counted['equivalent_range'])} {counted['unit']} for a slope of {counted['slope']:g}. That is "
            "for the weather recorded."
        )
    if summary.get("load") == "wave" and summary["parameters"]:
        yield f"The largest wave moment in {summary['time_share']:.1%} of a year, from {summary['records']} blocks:"
    elif summary.get("load") == "still_water":
        yield f"The still-water moment, from {summary['records']} voyages:"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def fleet_calibration_lines(summary: dict[str, Any]) -> Iterator[str]:
    surveys = sum(ship["surveys"] for ship in summary["ships"])
    rows = summary["parameters"]
    names = [f"{row['group']} {row['parameter']}".strip() for row in rows]
    width = max(map(len, names))
    yield f"A fleet of {len(summary['ships'])} ships with {surveys} surveys. Medians and 90% intervals:"
    yield f"{'':<{width}}  {'For a new sister':<28}As stated"
    for name, row in zip(names, rows, strict=True):
        sister, stated = (
            "{} ({} to {})".format(*(_figure(row[which + edge]) for edge in ("median", "lower", "upper")))
            for which in ("", "stated_")
        )
        yield f"{name:<{width}}  {sister:<28}{stated}"
    if summary["trusted"]:
        yield 'A new sister\'s file takes these with a first line such as fleet_prior = "fleet/prior.toml".'
        yield "One of these ships takes its own prior-without-….toml instead."
    yield trust_line(summary["diagnostics"])


def _comparison_lines(comparison: list[dict[str, Any]]) -> Iterator[str]:
    width = max(len(row["law"]) for row in comparison)
    yield f"{'':<{width}}  {'LOO (se)':>16}{'Held out (se)':>16}{'Error mm':>10}{'In 90%':>8}{'Weight':>8}"
    for row in comparison:
        loo, held_out = (
            "-" if row[key] is None else f"{row[key]:,.1f} ({row[f'{key}_gap_se']:.1f})"
            for key in ("elpd_loo", "elpd_held_out")
        )
        error, coverage, weight = (
            "-" if row[key] is None else format(row[key], form)
            for key, form in (("error_mm", ".3f"), ("coverage_90", ".0%"), ("weight", ".2f"))
        )
        yield f"{row['law']:<{width}}  {loo:>16}{held_out:>16}{error:>10}{coverage:>8}{weight:>8}"
    yield "Higher scores are better. In brackets is the standard error of the gap to the best law."
    yield "Predictions are the stacked mixture's. The parameters and the prior are the best law's."
