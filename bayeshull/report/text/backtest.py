"""A backtest's summary in plain words."""

from collections.abc import Iterator
from typing import Any

from bayeshull.degradation.rates import (
    LONG_TERM,
    MODEL,
    SHORT_TERM,
)
from bayeshull.report.text.verdict import trust_line

_COLUMNS = {
    "coverage_50": ("In 50%", ".0%"),
    "coverage_90": ("In 90%", ".0%"),
    "error_mm": ("Error", ".2f"),
    "too_thick_mm": ("Too thick", "+.2f"),
    "crps_mm": ("CRPS", ".2f"),
}
_LEAST_COVERAGE, _NOTABLY_THICK_MM = 0.8, 0.3


def shown_scores(summary: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """For each survey, its members that were gauged before, which all methods predict; or else all of them."""
    shown: dict[str, list[dict[str, Any]]] = {}
    for row in summary["scores"]:
        if (rows := shown.setdefault(row["survey"], [])) == [] or rows[0]["on"] == row["on"]:
            rows.append(row)
    return shown


def backtest_lines(summary: dict[str, Any]) -> Iterator[str]:
    yield f"{summary['ship']}: each member's mean reading, predicted from the earlier surveys. Errors are in mm."
    yield f"\n{'':<18}{''.join(f'{title:>11}' for title, _ in _COLUMNS.values())}"
    shown = shown_scores(summary)
    for survey, rows in shown.items():
        yield f"{survey}: {rows[0]['members']} {rows[0]['on'].removeprefix('all ')}"
        for row in rows:
            cells = ("-" if row[key] is None else format(row[key], form) for key, (_, form) in _COLUMNS.items())
            yield f"  {row['method']:<16}{''.join(f'{cell:>11}' for cell in cells)}"
    last = {row["method"]: row for row in list(shown.values())[-1]}
    coverage = last[MODEL]["coverage_90"]
    doubt = (
        " That is too few: check the files and the priors, and for unlisted repairs."
        if coverage < _LEAST_COVERAGE
        else ""
    )
    yield f"\nThe model's 90% intervals held {coverage:.0%} of the readings.{doubt}"
    if LONG_TERM in last:
        better = min((LONG_TERM, SHORT_TERM), key=lambda method: last[method]["error_mm"])
        yield (
            f"Its mean error was {last[MODEL]['error_mm']:.2f} mm, against {last[better]['error_mm']:.2f} mm for the "
            f"better rate method, the {better}. Both include the readings' own scatter."
        )
    for space in [space for space in summary.get("spaces", ()) if space["too_thick_mm"] >= _NOTABLY_THICK_MM][:1]:
        yield (
            f"At the last survey it erred most to the unsafe side in the {space['description']}, which it forecast "
            f"{space['too_thick_mm']:.2f} mm too thick."
        )
    yield trust_line(summary["diagnostics"])
