"""Seeded random sections: boxes with decks and bulkheads, of mixed steel and framing, some badly wasted."""

import numpy as np

from bayeshull.ship.profiles import parse_profile
from bayeshull.ship.section import Section, Strake


def random_section(seed):
    """A section, and its members' thicknesses."""
    rng = np.random.default_rng(seed)
    breadth_m, depth_m = rng.uniform(5, 25), rng.uniform(6, 28)
    lines = [
        (0, 0, breadth_m, 0),
        (breadth_m, 0, breadth_m, depth_m),
        (breadth_m, depth_m, breadth_m * rng.choice([0, 0.7]), depth_m),
    ]
    lines += [(breadth_m, z_m, 0, z_m) for z_m in rng.uniform(0.08, 0.85, rng.integers(3)) * depth_m]
    lines += [(y_m, 0, y_m, depth_m) for y_m in rng.uniform(0.2, 0.9, rng.integers(2)) * breadth_m]
    transverse_share = rng.choice([0, 0, 0.4, 0.9])
    strakes = []
    for number, line in enumerate(lines):
        height_mm, web_mm = rng.integers(120, 500), rng.integers(8, 18)
        flange = f"+{rng.integers(80, 200)}x{rng.integers(10, 25)}"
        shape = rng.choice(["T", "L", "FB", "HP"])
        profile = parse_profile(f"{shape} {height_mm}x{web_mm}{flange if shape in 'TL' else ''}")
        count, frame_mm = (
            int(np.hypot(line[2] - line[0], line[3] - line[1]) / rng.uniform(0.6, 0.95)) + 1,
            rng.uniform(2000, 5500),
        )
        if rng.random() < transverse_share:
            profile, count, frame_mm = "transverse", 0, rng.uniform(550, 900)
        elif rng.random() < 0.08:
            profile, count = "corner", 0
        plate_mpa, stiffener_mpa = rng.choice([235.0, 315.0, 355.0, 460.0], 2)
        strake = Strake(
            f"S{number}", "S", *line, rng.uniform(8, 28), plate_mpa, count, profile, stiffener_mpa, frame_mm, "", "", ""
        )
        strakes += [strake, strake.to_port()]
    section = Section(tuple(strakes), 206000.0)
    loss_mm = rng.choice([0, 1.5, 4, 8]) * rng.lognormal(0, 0.4, len(section.members))
    return section, np.maximum(section.as_built_mm - loss_mm, 0.01)
