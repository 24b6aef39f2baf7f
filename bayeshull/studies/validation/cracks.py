"""Hu, Cui and Pedersen (2004): cracked plates, crack growth and the repair index. The first two have no tables."""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import quad

from bayeshull.degradation import paris_size_mm
from bayeshull.planning.zones import life_per_area
from bayeshull.strength import hu_compressive_strength, hu_tensile_strength
from bayeshull.studies.validation.checks import Check, Misprint

SOURCE = "Hu et al. 2004, cracks and repair"
# Worked from the printed coefficients.
_TENSION = {("centre", 0.0): 1.279, ("centre", 0.5): 0.6026, ("edge", 0.0): 1.281, ("edge", 0.5): 0.3479}
_COMPRESSION = {(0.0, 1.0): 0.9265, (0.5, 2.0): 0.4954}
_PARIS = {"Eq. 11, m = 3": (5.21e-13, 3.0), "Eq. 12, m = 2": (1e-10, 2.0)}
_REPAIRS = {
    (6, "deck"): (6.6, 0.4389, 15.03759),
    (6, "inner bottom"): (0.8, 0.4855, 1.647786),
    (6, "outer bottom"): (1.0, 0.5393, 1.854256),
    (6, "upper side"): (2.0, 0.3812, 5.24659),
    (6, "lower side"): (1.6, 0.6149, 2.602049),
    (7, "inner bottom"): (0.3, 0.4855, 0.62),
    (7, "outer bottom"): (4.1, 0.5393, 7.6),
    (7, "upper side"): (6.5, 0.3812, 17.05),
    (7, "lower side"): (9.2, 0.6149, 14.96),
}


def checks() -> Iterator[Check]:
    for (kind, share), expected in _TENSION.items():
        name = f"Eq. {1 if kind == 'centre' else 2}, {kind} crack over {share:g} of the width, σu/σY"
        yield Check(SOURCE, name, expected, hu_tensile_strength(kind, share), 1e-4)
    for (share, slenderness), expected in _COMPRESSION.items():
        name = f"Eq. 5, crack over {share:g} of the width, slenderness {slenderness:g}, σu/σY"
        yield Check(SOURCE, name, expected, hu_compressive_strength(share, slenderness), 1e-4)
    for name, (paris_c, paris_m) in _PARIS.items():
        cycles = quad(lambda mm, c, m: 1 / (c * (1.12 * 60 * np.sqrt(np.pi * mm)) ** m), 0.5, 40, (paris_c, paris_m))[0]
        law = {"paris_c": paris_c, "paris_m": paris_m, "stress_range_mpa": 60, "geometry_factor": 1.12}
        size_mm = paris_size_mm(cycles, initial_mm=0.5, critical_mm=100, **law)
        yield Check(SOURCE, f"{name}, against Eq. 9 integrated from 0.5 mm, mm", 40, size_mm, 1e-4)
    for (table, zone), (life_years, area_m2, published) in _REPAIRS.items():
        yield Check(SOURCE, f"Table {table}, T_r/A_r, {zone}", published, life_per_area(life_years, area_m2), 0.005)


def misprints() -> Iterator[Misprint]:
    yield Misprint(
        "Hu et al. 2004",
        "Eqs. 1, 2 and 5 without a crack",
        f"They give {hu_tensile_strength('centre', 0):.2f} and {hu_compressive_strength(0, 1):.2f} of yield for "
        "a stocky plate, so the hull girder takes each as a ratio to that value.",
    )
    yield Misprint("Hu et al. 2004", "Eq. 7", "It is a force, though the paper calls it a stress.")
