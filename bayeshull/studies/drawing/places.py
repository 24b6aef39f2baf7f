"""Where to cut a design model, and how much of the hull each cut stands for."""

from itertools import pairwise

import numpy as np

from bayeshull.io.ocx.compartments import Compartment
from bayeshull.io.ocx.frames import Frames
from bayeshull.io.ocx.structure import Structure

# With no holds to go by, a model has a cut for every so many metres, up to three.
_STRETCH_M, _MOST_PLACES = 60.0, 3
_SAME_HOLD_M = 1.0


def hold_stretches_m(compartments: list[Compartment]) -> dict[tuple[float, float], list[str]]:
    """Return the names of the holds and cargo tanks that lie abreast, by the x between which they do."""
    found: dict[tuple[float, float], list[str]] = {}
    for hold in compartments:
        if hold.is_hold and (stretch_m := hold.x_range_m):
            alike = (other_m for other_m in found if np.abs(np.subtract(other_m, stretch_m)).max() < _SAME_HOLD_M)
            found.setdefault(next(alike, stretch_m), []).append(hold.name)
    return dict(sorted(found.items()))


def proposed_places(structure: Structure, compartments: list[Compartment]) -> list[dict[str, object]]:
    """Return an x in the middle of each hold that has steel, half way between two web frames, with the reason."""
    first_m, last_m = structure.x_range_m
    middles_m = {
        (max(aft_m, first_m) + min(forward_m, last_m)) / 2: f"the middle of {', '.join(names)}"
        for (aft_m, forward_m), names in hold_stretches_m(compartments).items()
        if min(forward_m, last_m) - max(aft_m, first_m) > (forward_m - aft_m) / 3
    }
    count = int(np.clip((last_m - first_m) // _STRETCH_M, 1, _MOST_PLACES))
    evenly_m = np.linspace(first_m, last_m, count + 2)[1:-1].tolist()
    between_m = [(aft_m + forward_m) / 2 for aft_m, forward_m in pairwise(Frames(structure).x_m.tolist())]
    places = {}
    for x_m, reason in (middles_m or dict.fromkeys(evenly_m, "along the model, which names no holds")).items():
        places[round(min(between_m, key=lambda at_m: abs(at_m - x_m), default=x_m), 2)] = reason
    return [{"x_m": x_m, "reason": reason} for x_m, reason in places.items()]


def stretch_length_m(x_m: float, every_x_m: list[float], compartments: list[Compartment]) -> float | None:
    """Return the length of the hold that a cut lies in, shared among the cuts in it; None if it is in no hold."""
    for aft_m, forward_m in hold_stretches_m(compartments):
        if aft_m <= x_m <= forward_m:
            return round((forward_m - aft_m) / sum(aft_m <= other_m <= forward_m for other_m in every_x_m), 2)
    return None
