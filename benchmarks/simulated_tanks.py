"""Simulated ships that rust tank by tank. Nothing here uses the model's own generator, or the priors' laws.

Only the section's geometry is shared with the model: which cell each face looks into. The true tanks are often
several cells, which the ship file does not say.
"""

import numpy as np

from benchmarks.simulated_ships import AGES_YEARS, TrueShip

ONE_FAILED, TOP_DOWN, WELL_KEPT = "one failed tank", "several tanks, top down", "well kept"


def true_tanks(ship):
    """Each space's tank, and the tanks that hold ballast: a double bottom is one with its hopper, on each side."""
    names = [
        f"{'double bottom' if space.name.startswith(('double', 'hopper')) else space.name} {space.side}"
        for space in ship.division.spaces
    ]
    tanks, tank = np.unique(names, return_inverse=True)
    return tank, np.flatnonzero([not name.endswith("C") for name in tanks])


def member_heights_m(ship):
    return np.array(
        [
            strake.point_m(0.5 if part == "plate" else (int(name.split(".")[-1]) - 0.5) / strake.stiffeners)[1]
            for strake in ship.section.strakes
            for name, part, _ in (member.key for member in strake.members())
        ]
    )


def draw_tank_ship(ship, kind, rng):
    """A tank's coat holds for its life, and then its steel goes at a power of 0.8 to 1.2 of the years since.

    One failed tank: a ballast tank's coat lasts 6 to 12 years, and it loses 0.12 to 0.3 mm a year. The others last 22
    to 45. Several tanks: each lasts 6 to 24 years at its top and 30 to 80% longer at its foot, and loses about
    0.14 mm a year. Well kept: every coat lasts 24 to 50 years, and the plates were rolled 0.15 to 0.35 mm thick.

    Sound steel loses 0.003 to 0.02 mm a year. On half the ships a plate loses the mean of its two faces, the outside
    of the shell being sound; on the others, what its worse face would.
    """
    (tank, ballast), count = true_tanks(ship), len(ship.section.members)
    face_tank, tanks = tank[ship.division.face_space], tank.max() + 1
    life_years = rng.uniform(*{ONE_FAILED: (22, 45), TOP_DOWN: (6, 24), WELL_KEPT: (24, 50)}[kind], tanks)
    rate_mm_per_year = 0.14 * rng.lognormal(0, 0.35, tanks)
    if kind == ONE_FAILED:
        failed = rng.choice(ballast)
        life_years[failed], rate_mm_per_year[failed] = rng.uniform(6, 12), rng.uniform(0.12, 0.3)

    face_life_years, height_m = life_years[face_tank], np.broadcast_to(member_heights_m(ship)[:, None], face_tank.shape)
    for number in range(tanks if kind == TOP_DOWN else 0):
        inside = face_tank == number
        face_life_years[inside] *= 1 + rng.uniform(0.3, 0.8) * (height_m[inside].max() - height_m[inside]) / np.ptp(
            height_m[inside]
        )
    face_life_years *= rng.lognormal(0, 0.1, (count, 1))
    exposure_years = np.maximum(AGES_YEARS - face_life_years[..., None], 0)
    rust_mm = 10 * rate_mm_per_year[face_tank, None] * (exposure_years / 10) ** rng.uniform(0.8, 1.2)

    is_plate = np.array([member.key.part == "plate" for member in ship.section.members])
    if rng.random() < 0.5:
        is_shell = is_plate & (ship.division.face_space[:, 0] == ship.division.face_space[:, 1])
        rust_mm = rust_mm.mean(axis=1) / np.where(is_shell, 2, 1)[:, None]
    else:
        rust_mm = rust_mm.max(axis=1)
    by_group = rng.lognormal(0, 0.15, len(ship.group_priors))[ship.member_group, None]
    smooth_mm = by_group * rust_mm + rng.uniform(0.003, 0.02) * AGES_YEARS
    wander = rng.normal(0, 0.1 * np.sqrt(AGES_YEARS[1] / 5), smooth_mm.shape).cumsum(axis=1)
    growth_mm = np.diff(smooth_mm, prepend=0) * np.exp(wander) * rng.lognormal(-(0.22**2) / 2, 0.22, (count, 1))

    plates_mm = rng.uniform(0.15, 0.35) if kind == WELL_KEPT else rng.uniform(-0.05, 0.15)
    offset_mm = np.where(is_plate, plates_mm, plates_mm * rng.uniform(0, 1)) + rng.normal(0, 0.1, count)
    return TrueShip(ship, growth_mm.cumsum(axis=1), offset_mm)


def draw_tank_surveyed(ship, kind, number, rng):
    """A true ship, and the ship with 60% of its members gauged at 15 and 20 years; even numbers at 10 years too."""
    truth = draw_tank_ship(ship, kind, rng)
    return truth, truth.with_surveys(*(truth.survey(age_years, rng) for age_years in (10, 15, 20)[number % 2 :]))
