"""Woloszyk and Garbatov (2020): a corroded flat-bar panel, 1060 by 400 mm."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special
from scipy.optimize import brentq

from bayeshull.degradation.laws import guedes_soares
from bayeshull.reliability import Variable
from bayeshull.reliability.panel import panel_reliability, woloszyk_detection_beta
from bayeshull.strength import Panel, garbatov_modulus_share, garbatov_yield_share, panel_strength
from bayeshull.studies.validation.checks import Check, Misprint, paper_table

SOURCE = "Woloszyk and Garbatov 2020"
# The paper's figures leave out the torsional mode.
_MODES = ("beam-column", "web")
_UNEXPLAINED = (5, 25)


def checks() -> Iterator[Check]:
    table = paper_table("woloszyk-2020-panels.csv")
    for row in table.drop_duplicates("degradation_percent").itertuples():
        at = f"at {row.degradation_percent}%"
        yield Check(
            SOURCE,
            f"Table 1, yield stress {at}, MPa",
            row.yield_mpa,
            235 * garbatov_yield_share(row.degradation_percent),
            0.05,
        )
        yield Check(
            SOURCE,
            f"Table 1, modulus {at}, GPa",
            row.young_modulus_gpa,
            196 * garbatov_modulus_share(row.degradation_percent),
            0.05,
        )
    rows = [(f"{row.plate_mm} mm at {row.degradation_percent}%", row) for row in table.itertuples()]
    for case, row in rows:
        yield Check(SOURCE, f"Table 3, sd of depth, {case}, mm", row.depth_sd_mm, _depth_sd_mm(row.depth_mm), 0.01)
    for case, row in rows:
        if (row.plate_mm, row.degradation_percent) != _UNEXPLAINED:
            yield Check(SOURCE, f"Table 4, β, {case}", row.beta, _beta(row), 0.01)
    for case, row in rows:
        yield Check(
            SOURCE, f"Table 5, CSR strength, {case}", row.csr_strength_ratio, _strength_ratio(row, _MODES), 0.001
        )

    # The paper plots Eqs. 13-19 and prints no value, so they are written out here for 8 mm at 25%.
    log_sd = np.sqrt(np.log(1 + 0.53**2 / 2.0**2))
    pod = 0.5 - 0.5 * special.erf((np.log(0.8) - np.log(2.0 / np.sqrt(1 + 0.53**2 / 2.0**2))) / (log_sd * np.sqrt(2)))
    as_printed = -special.ndtri(special.ndtr(-2.07) * (1 - 0.3 * pod))
    yield Check(
        SOURCE,
        "Eqs. 13-19 as printed, β with detection",
        as_printed,
        woloszyk_detection_beta(2.07, 2.0, 0.53, 0.8, 0.3),
        1e-6,
    )


def misprints() -> Iterator[Misprint]:
    rows = {
        (row.plate_mm, row.degradation_percent): row for row in paper_table("woloszyk-2020-panels.csv").itertuples()
    }
    yield Misprint(
        SOURCE,
        "Table 4, 5 mm at 25%",
        f"Printed 2.02; the method that gives the other eight gives {_beta(rows[_UNEXPLAINED]):.2f}. The cause "
        "is unknown.",
    )
    yield Misprint(
        SOURCE,
        "Table 4, acting stress",
        "It stays constant as the plate thins. With the force held instead, 6 mm at 10% has β = "
        f"{_beta(rows[6, 10], 'force'):.2f}, not 3.17.",
    )
    yield Misprint(
        SOURCE,
        "Eqs. 2-7 and Table 5",
        "Eq. 3 lacks l² and Eq. 5 the degree of fixation. Table 5 follows the CSR's own curves without the "
        "torsional mode, which would "
        f"lower 5 mm at 25% from 0.404 to {_strength_ratio(rows[5, 25], (*_MODES, 'torsional')):.3f}. bayeshull "
        "keeps all three.",
    )
    yield Misprint(
        SOURCE,
        "Table 1",
        "The modulus is labelled MPa; it is in GPa. No distributions are named. A lognormal yield stress with the rest "
        "normal is assumed for Table 4; with a normal one, 8 mm at 25% misses by 0.011.",
    )


def _panel(row: Any) -> Panel:
    return Panel(spacing_mm=400, span_mm=1060, plate_mm=row.plate_mm, profile=f"FB 100x{row.plate_mm}")


def _strength_ratio(row: Any, modes: tuple[str, ...]) -> float:
    strength = panel_strength(_panel(row), row.depth_mm, row.yield_mpa, 1e3 * row.young_modulus_gpa, modes=modes)
    return float(strength.ultimate_mpa * strength.area_share / row.yield_mpa)


def _beta(row: Any, held: str = "stress") -> float:
    return panel_reliability(
        _panel(row),
        stress_mpa=Variable("normal", mean=row.stress_mpa, cov=0.1),
        loss_mm=Variable("normal", mean=row.depth_mm, sd=row.thickness_sd_mm),
        yield_mpa=Variable("lognormal", mean=row.yield_mpa, sd=7.11),
        young_modulus_mpa=Variable("normal", mean=1e3 * row.young_modulus_gpa, sd=23.1e3),
        held=held,
        modes=_MODES,
    ).beta


def _depth_sd_mm(depth_mm: float) -> float:
    """Eq. 11, at the age when Eq. 10 reaches the depth."""
    years = brentq(lambda years: guedes_soares(years, 3.55, 17.5) - depth_mm, 0, 100)
    return 0.384 * np.log(years + 10.54) - 0.71
