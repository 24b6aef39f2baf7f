"""The validation's summary as text, and as the tables of docs/validation.md."""

from itertools import groupby
from typing import Any

_HEADER = ("Check", "Published", "Ours", "Tolerance", "Verdict")


def validation_lines(summary: dict[str, Any]) -> list[str]:
    width, lines = max(len(check["name"]) for check in summary["checks"]), []
    for source, rows in _by_source(summary):
        lines += [
            source,
            *(f"  {name:<{width}}{''.join(f'{cell:>12}' for cell in cells)}" for name, *cells in (_HEADER, *rows)),
            "",
        ]
    lines.append("Known misprints, and what does not reproduce")
    lines += [f"  {misprint['source']}, {misprint['name']}: {misprint['reason']}" for misprint in summary["misprints"]]
    return [*lines, "", _tally(summary)]


def validation_markdown(summary: dict[str, Any]) -> list[str]:
    lines = [
        _tally(summary),
        "",
        "### Misprints, and what does not reproduce",
        "",
        "| Source | Place | Finding |",
        "|---|---|---|",
    ]
    lines += [f"| {' | '.join(misprint.values())} |" for misprint in summary["misprints"]]
    for source, rows in _by_source(summary):
        lines += [
            "",
            f"### {source}",
            "",
            *(f"| {' | '.join(row)} |" for row in (_HEADER, ("---", *["---:"] * 3, "---"), *rows)),
        ]
    return lines


def _by_source(summary: dict[str, Any]) -> list[tuple[str, list[tuple[str, ...]]]]:
    return [
        (source, [_row(check) for check in checks])
        for source, checks in groupby(summary["checks"], lambda check: check["source"])
    ]


def _row(check: dict[str, Any]) -> tuple[str, ...]:
    figures = (_figure(check[key], digits) for key, digits in (("published", 6), ("computed", 5), ("tolerance", 2)))
    return check["name"], *figures, "holds" if check["passed"] else "FAILS"


def _figure(value: float | None, digits: int) -> str:
    return (
        "none"
        if value is None
        else f"{value:,.0f}"
        if abs(value) >= 10**digits or abs(value) >= 1000
        else f"{value:.{digits}g}"
    )


def _tally(summary: dict[str, Any]) -> str:
    return f"{sum(check['passed'] for check in summary['checks'])} of {len(summary['checks'])} checks hold."
