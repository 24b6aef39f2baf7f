"""What was cut from a design model, in plain words."""

from collections.abc import Iterator
from typing import Any


def import_lines(summary: dict[str, Any]) -> Iterator[str]:
    yield f"{summary['ship']}, from {summary['model']}"
    for row in summary["sections"]:
        yield (
            f"{row['section']}: the model's x = {row['model_x_m']:g} m is {row['x_m']:g} m from the aft end of the "
            f"rule length. {row['plates']} plates and {row['longitudinals']} longitudinals: area {row['area_m2']:.3f} "
            f"m², neutral axis {row['neutral_axis_m']:.3f} m, inertia {row['inertia_m4']:,.1f} m⁴."
        )
    yield f"Spaces: {', '.join(summary['spaces']) or 'none are named, so they will be named by their place'}."
    headings = {
        "assumed": "Assumed:",
        "left_out": "Left out, or to be looked at:",
        "problems": "To mend before it can be assessed:",
    }
    for key, heading in headings.items():
        if summary[key]:
            yield from ("", heading, *(f"  {text}" for text in summary[key]))


def place_lines(summary: dict[str, Any]) -> Iterator[str]:
    first_m, last_m = summary["x_range_m"]
    yield f"{summary['model']} has steel from x = {first_m:g} to {last_m:g} m. Good places to cut:"
    yield from (f"  {place['x_m']:g} m, {place['reason']}" for place in summary["places"])
    flags = " ".join(f"--x-m {place['x_m']:g}" for place in summary["places"])
    yield f"Nothing was written. To cut there, add: {flags} --out DIR"
