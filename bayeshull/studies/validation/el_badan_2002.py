"""El-Badan, Leheta, Abdel-Nasser and Moussa (2002): a bulk carrier."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq

from bayeshull import loads
from bayeshull.reliability import Variable, form
from bayeshull.studies.validation.checks import Check, Misprint

SOURCE = "El-Badan et al. 2002"
# Table 2's still-water and wave moments, β as built, the capacity that a second implementation solved from it,
# and the printed β at each percentage of that capacity.
_CASES: dict[str, tuple[float, float, float, float, dict[float, float]]] = {
    "hogging": (538120, 980000, 2.177, 2.409e6, {96: 2.05, 93.5: 1.955, 91: 1.86, 90: 1.82, 87: 1.695}),
    "sagging": (503404, 1064910, 2.05, 2.404e6, {87: 1.568}),
}


def checks() -> Iterator[Check]:
    for direction, (still_water_knm, wave_knm, built_beta, expected_knm, printed) in _CASES.items():
        capacity_knm = brentq(
            lambda knm, *case: _beta(knm, *case[:2]) - case[2], 2e6, 3e6, (still_water_knm, wave_knm, built_beta), 1
        )
        yield Check(
            SOURCE,
            f"Capacity for β = {built_beta}, {direction} (second implementation), kNm",
            expected_knm,
            capacity_knm,
            1000,
        )
        for percent, published in printed.items():
            found = _beta(capacity_knm * percent / 100, still_water_knm, wave_knm)
            yield Check(SOURCE, f"β at {percent}% of capacity, {direction}", published, found, 0.05)
    exact_cov = np.pi / np.sqrt(6) / (np.log(1e8) + np.euler_gamma)
    yield Check(
        SOURCE, "Eq. 7 against the exact cov of 10⁸ exponential peaks", exact_cov, loads.el_badan_wave_cov(1e8), 0.002
    )


def misprints() -> Iterator[Misprint]:
    rule_knm = loads.s11_wave_moment_knm(190, 32.26, 0.875, "hogging")
    yield Misprint(
        SOURCE,
        "Table 2",
        f"Its means are not the rule moments that the text names: Eq. 6b gives {rule_knm:,.0f} kNm, not 980,000.",
    )


def _beta(capacity_knm: float, still_water_knm: float, wave_knm: float) -> float:
    return form(
        lambda x_u, m_u, x_sw, m_sw, x_w, m_w: x_u * m_u - x_sw * m_sw - x_w * m_w,
        x_u=Variable("normal", mean=1.0, cov=0.1),
        m_u=Variable("normal", mean=capacity_knm, cov=0.15),
        x_sw=Variable("normal", mean=1.0, cov=0.05),
        m_sw=Variable("normal", mean=still_water_knm, cov=0.2),
        x_w=Variable("normal", mean=0.9, cov=0.15),
        m_w=Variable("gumbel", mean=wave_knm, cov=0.15),
    ).beta
