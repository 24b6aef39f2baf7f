"""What `bayeshull strength` prints."""

from collections.abc import Iterator
from itertools import groupby, islice
from typing import Any

from bayeshull.report.text.verdict import at_section
from bayeshull.ship.loading import DIRECTIONS

_MOST_LINES, _MOST_NAMES = 6, 4


def strength_lines(summary: dict[str, Any]) -> list[str]:
    state = f"with {summary['loss_mm']:g} mm lost everywhere" if summary["loss_mm"] else "as built"
    keys = (
        "area_m2",
        "neutral_axis_m",
        "inertia_m4",
        "deck_modulus_m3",
        "bottom_modulus_m3",
        "sagging_knm",
        "hogging_knm",
    )
    return [
        f"{summary['ship']}{at_section(summary, summary)}, {state}: {summary['method']} method, "
        f"{summary['torsion_edition']} torsional edition{', turning axis' * summary['turning_axis']['counted']}",
        *(f"{key:<18}{summary[key]:>14,.{0 if key.endswith('knm') else 3}f}" for key in keys),
        "",
        f"{'Method':<18}{'sagging_knm':>14}{'hogging_knm':>14}",
        *(
            f"{name:<18}{method['sagging_knm']:>14,.0f}{method['hogging_knm']:>14,.0f}"
            for name, method in summary["methods"].items()
        ),
        *(_failure_lines(summary["isum"]) if "isum" in summary else ()),
    ]


def _failure_lines(isum: dict[str, Any]) -> Iterator[str]:
    yield ""
    yield (
        f"ISUM's units are our own derivation. Initial deflection: {isum['initial_deflection']}. "
        f"Residual stress: {isum['residual_stress']}."
    )
    for direction in DIRECTIONS:
        collapse = isum[direction]
        peak_knm = max(collapse["moment_knm"])
        failed = [unit for unit in collapse["failures"] if unit["step"] <= collapse["peak_step"]]
        yield f"In {direction}, {len(failed)} units fail up to the peak. The first, by the share of the peak moment:"
        rows = [
            (f"{unit['moment_knm'] / peak_knm:.0%}", unit["mode"], f"{unit['member']} {unit['side']}")
            for unit in failed
        ]
        for (share, mode), together in islice(groupby(rows, lambda row: row[:2]), _MOST_LINES):
            names = list(dict.fromkeys(name for *_, name in together))
            more = f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
            yield f"  {share:>4}  {mode:<12} {', '.join(names[:_MOST_NAMES])}{more}"
    yield "--json gives the curves and every unit, and --plot draws them."
