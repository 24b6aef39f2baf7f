"""A calibration's summary in plain words."""

from collections.abc import Iterator
from typing import Any

from bayeshull.report.verdict import trust_line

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
        *["The groups' parameters are in parameters.csv."] * (len(shown) < len(rows)),
        *(["For a ship file:", summary["ship_file"]] if summary.get("ship_file") and summary["trusted"] else []),
        *([trust_line(summary["diagnostics"])] if summary["diagnostics"] else []),
    ]


def _opening(summary: dict[str, Any]) -> Iterator[str]:
    if "law" in summary:
        yield (
            f"The {summary['law']} law fitted to {summary['measurements']} measurements; groups: {summary['groups']}, "
            f"members: {summary['members']}."
        )
    elif "details" in summary:
        yield f"Paris' law fitted to {summary['measurements']} measurements on {summary['details']} details."
    elif "a50" in summary:
        yield (
            f"From {summary['trials']} trials, in the file's unit: a50 {summary['a50']:.4g}, a90 {summary['a90']:.4g}, "
            f"a90/95 {summary['a90_95']:.4g}. That unit is taken as {summary['mm_per_unit']:g} mm."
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
