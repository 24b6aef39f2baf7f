"""Woloszyk and Garbatov (2019): a 108 m tanker in three loading conditions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize.elementwise import find_root

from bayeshull import loads
from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.reliability import Variable, form
from bayeshull.reliability.annual import summed_beta
from bayeshull.strength import woloszyk_moment_scale
from bayeshull.studies.validation.checks import Check, Misprint, paper_table

SOURCE = "Woloszyk and Garbatov 2019"
# The block coefficient is not printed; it follows from Eq. 17.
_HULL = (108.0, 16.0, 0.86)
# Nor is the Weibull shape, which is the one that gives Table 3.
_WEIBULL_SHAPE = 1.162
_GUMBEL_SD_PER_SCALE = np.pi / np.sqrt(6)
_TOLERANCES = {4: 0.02, 5: 0.06}
_SOLVED_CAPACITIES_KNM = {4: (742384, 577570), 5: (959419, 614229)}


def checks() -> Iterator[Check]:
    yield Check(SOURCE, "Eq. 9, moment scale", 1200, woloszyk_moment_scale(20, 3), 0)
    rules = [
        (rule, direction)
        for rule in (loads.csr_still_water_moment_knm, loads.csr_wave_moment_knm)
        for direction in ("hogging", "sagging")
    ]
    for number, published, (rule, direction) in zip(
        range(15, 19), (156043, 121714, 246686, 259537), rules, strict=True
    ):
        yield Check(SOURCE, f"Eq. {number}, CSR {direction} moment, kNm", published, rule(*_HULL, direction), 1)

    conditions = paper_table("woloszyk-2019-loads.csv").set_index("condition")
    for name, row in conditions.iterrows():
        found = loads.guedes_soares_moan_still_water_knm(
            row.deadweight_ratio, _HULL[0], loads.csr_still_water_moment_knm(*_HULL, "hogging")
        )
        yield Check(SOURCE, f"Table 2, {name}, mean, kNm", row.still_water_mean_knm, found.mean, 1)
        yield Check(SOURCE, f"Table 2, {name}, sd, kNm", row.still_water_sd_knm, found.sd, 1)
    for name, row in conditions.iterrows():
        log_cycles = np.log(loads.wave_cycles(1, row.time_share))
        weibull_scale = _WEIBULL_SHAPE * 246686 / np.log(1e8)
        misprinted = {
            "mode": weibull_scale * log_cycles**_WEIBULL_SHAPE,
            "scale": weibull_scale / _WEIBULL_SHAPE * log_cycles ** (1 / _WEIBULL_SHAPE - 1),
        }
        for part, value_knm in misprinted.items():
            published = row[f"wave_{part}_knm"]
            yield Check(
                SOURCE, f"Table 3 with its misprint, {name}, {part}, kNm", published, value_knm, 0.002 * published
            )
    for part, expected_knm, found_knm in zip(("mode", "scale"), (198036, 11942), _corrected_gumbel_knm(), strict=True):
        yield Check(
            SOURCE,
            f"Table 3 corrected (second implementation), {part}, kNm",
            expected_knm,
            found_knm,
            0.002 * expected_knm,
        )

    for table, rows in paper_table("woloszyk-2019-beta.csv").groupby("table"):
        yield from _beta_checks(table, rows, conditions)


def misprints() -> Iterator[Misprint]:
    yield Misprint(
        SOURCE,
        "Eq. 28 and Table 3",
        "The exponent is h where 1/h belongs, which puts a year's mode, 341,542 kNm, above the 10⁻⁸ moment of 246,686. "
        f"Corrected, it is {_corrected_gumbel_knm()[0]:,.0f}. Table 3 is used only as the input to Tables 4-5.",
    )
    yield Misprint(
        SOURCE,
        "Eq. 21 and Tables 4-5",
        "The tables reproduce only without the sagging non-linearity factor; the case is hogging.",
    )


def _corrected_gumbel_knm() -> tuple[float, float]:
    wave = loads.weibull_to_gumbel(
        loads.csr_wave_moment_knm(*_HULL, "hogging"), loads.wave_cycles(1, 0.4), _WEIBULL_SHAPE
    )
    scale_knm = wave.sd / _GUMBEL_SD_PER_SCALE
    return wave.mean - np.euler_gamma * scale_knm, scale_knm


def _beta_checks(table: int, rows: pd.DataFrame, conditions: pd.DataFrame) -> Iterator[Check]:
    """The capacities were printed only as a figure. They are solved from the ballast column, to predict the others."""

    def beta(capacity_knm: Tensor, condition: str) -> Floats:
        moments, unit = conditions.loc[condition], Variable("normal", mean=1.0, sd=0.1)
        return form(
            lambda bias, x_u, m_u, x_sw, m_sw, x_w, m_w: bias * x_u * m_u - x_sw * m_sw - x_w * m_w,
            bias=1.0 if table == 4 else Variable("normal", mean=0.893, sd=0.052),
            x_u=Variable("normal", mean=1.1, sd=0.1),
            m_u=Variable("normal", mean=capacity_knm, cov=0.0208 if table == 4 else 0.0363),
            x_sw=unit,
            m_sw=Variable("normal", mean=moments.still_water_mean_knm, sd=moments.still_water_sd_knm),
            x_w=unit,
            m_w=Variable(
                "gumbel",
                mean=moments.wave_mode_knm + np.euler_gamma * moments.wave_scale_knm,
                sd=moments.wave_scale_knm * _GUMBEL_SD_PER_SCALE,
            ),
        ).beta

    capacities_knm = find_root(
        lambda knm, ballast: beta(knm, "ballast") - ballast,
        (5e5, 1.1e6),
        args=(rows.ballast.to_numpy(),),
        tolerances={"xatol": 1},
    ).x
    for row, expected_knm in zip((0, -1), _SOLVED_CAPACITIES_KNM[table], strict=True):
        name = f"Table {table}, capacity at {rows.age_years.iloc[row]} years (second implementation), kNm"
        yield Check(SOURCE, name, expected_knm, capacities_knm[row], 0.001 * expected_knm)
    betas = {condition: beta(capacities_knm, condition) for condition in conditions.index}
    betas["total"] = summed_beta(np.array(list(betas.values())))
    for column in ("full", "partial", "total"):
        for age_years, published, found in zip(rows.age_years, rows[column], betas[column], strict=True):
            yield Check(SOURCE, f"Table {table}, β, {column}, {age_years} years", published, found, _TOLERANCES[table])
