"""The hull girder methods, against a second implementation. The papers print no section that can be rebuilt."""

from collections.abc import Iterator

from bayeshull._utils.bundled import EXAMPLE_TANKER
from bayeshull.hull_girder.limit_states import limit_states
from bayeshull.io.ship_file.reader import read_ship
from bayeshull.reliability.annual import annual_beta
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.strength import (
    Panel,
    Part,
    paik_mansour,
    paik_thayamballi,
    panel_strength,
    section_properties,
    smith_moment_knm,
)
from bayeshull.strength.lumped_girder import PaikMansourResult
from bayeshull.studies.validation.checks import Check, Misprint

_HU = "Hu et al. 2004"
_FORMULAS = f"{_HU} (second implementation)"
_SMITH = "Smith method (second implementation)"
# Areas in m² and ultimate stresses of the deck, bottom, inner bottom and sides, and the yield stress.
_GIRDERS = {
    "A": ((0.70, 0.50, 0.30, 1.10), (250, 260, 255, 240), 315),
    "B": ((0.44, 0.54, 0.49, 1.00), (200, 210, 210, 200), 235),
}
_PAIK_MANSOUR = (
    ("A", "sagging", "collapsed_m", 11.3409, 3963810),
    ("A", "hogging", "collapsed_m", 13.1040, 4171000),
    ("B", "sagging", "collapsed_m", 7.5396, 2633200),
    ("B", "hogging", "yielded_m", 4.036, 2761100),
)
_PANEL_FORMULA = {(0.5, 2): 0.69125, (1, 2): 0.55082, (2, 2): 0.25, (0, 0): 1.0}
_CURVES_MPA = {
    "T 350x11+120x16": (260.52, 256.52, 270.64),
    "L 300x10+90x15": (251.65, 258.07, 266.79),
    "FB 250x16": (230.09, 253.98, 256.27),
}
_TANKER = {
    0: (2614829, 3111354, 4.253),
    1: (2321884, 2818424, 3.663),
    2: (2036694, 2526819, 2.992),
    3: (1760176, 2238380, 2.225),
}


def checks() -> Iterator[Check]:
    for case, direction, depth, expected_m, expected_knm in _PAIK_MANSOUR:
        found = _solved(case, direction)
        yield Check(
            _FORMULAS, f"Paik-Mansour, case {case}, {direction}, {depth}", expected_m, getattr(found, depth), 5e-4
        )
        yield Check(_FORMULAS, f"Paik-Mansour, case {case}, {direction}, kNm", expected_knm, found.moment_knm, 50)
    for (column, plate), expected in _PANEL_FORMULA.items():
        yield Check(
            _FORMULAS,
            f"Eq. 30 with its caps, λ = {column}, β = {plate}",
            expected,
            paik_thayamballi(column, plate),
            1e-5,
        )

    for profile, stresses_mpa in _CURVES_MPA.items():
        by_mode_mpa = panel_strength(Panel(800, 4000, 15, profile), yield_mpa=315).by_mode_mpa
        for (mode, found_mpa), expected in zip(by_mode_mpa.items(), stresses_mpa, strict=True):
            yield Check(_SMITH, f"{profile}, {mode} curve at yield strain, MPa", expected, found_mpa, 0.001 * expected)
    tanker = read_ship(EXAMPLE_TANKER, needs_priors=False)
    properties, states = section_properties(tanker.section), limit_states(tanker)
    yield Check(_SMITH, "Example tanker, area, m²", 2.734, properties.area_m2, 0.001)
    yield Check(_SMITH, "Example tanker, neutral axis, m", 6.71, properties.neutral_axis_m, 0.005)
    for loss_mm, (*moments_knm, beta) in _TANKER.items():
        found_knm = {
            name: smith_moment_knm(tanker.section, name, tanker.section.as_built_mm - loss_mm) for name in DIRECTIONS
        }
        for (direction, moment_knm), expected in zip(found_knm.items(), moments_knm, strict=True):
            yield Check(
                _SMITH, f"Example tanker less {loss_mm} mm, {direction}, kNm", expected, moment_knm, 0.01 * expected
            )
        yield Check(_SMITH, f"Example tanker less {loss_mm} mm, annual β", beta, annual_beta(states, found_knm), 0.01)


def misprints() -> Iterator[Misprint]:
    yield Misprint(
        _HU, "Eq. 28", "The braces of the inner-bottom term are misplaced, which leaves it with the wrong dimension."
    )
    yield Misprint(
        _HU,
        "Eq. 29",
        "It holds only for H ≤ D − D_B, which is not stated and which double bottoms often break. For case B "
        f"it gives 2,454,200 kNm, where the stresses in balance give {_solved('B', 'hogging').moment_knm:,.0f}.",
    )
    yield Misprint(
        _HU, "Eq. 30", "It lacks the caps at yield and at Euler's stress, so it rises again for slender columns."
    )
    yield Misprint(
        _HU, "Eqs. 37 and 41", "The exponent of Eq. 37 belongs outside the bracket. Eq. 41 prints R where R_a is meant."
    )
    yield Misprint(
        _HU,
        "Variance equations",
        "Eqs. 3, 4, 6, 8, 17, 21, 31 and 32 are garbled. bayeshull carries draws through the formulas instead.",
    )
    yield Misprint(_HU, "Table 3", "Its β and η columns look swapped: the paper's own fit has β = 2.81 and η = 20.58.")


def _solved(case: str, direction: str) -> PaikMansourResult:
    areas_m2, ultimate_mpa, yield_mpa = _GIRDERS[case]
    deck, bottom, inner, sides = (
        Part(area, yield_mpa, stress) for area, stress in zip(areas_m2, ultimate_mpa, strict=True)
    )
    return paik_mansour(
        direction, depth_m=16, double_bottom_m=2, deck=deck, bottom=bottom, inner_bottom=inner, sides=sides
    )
