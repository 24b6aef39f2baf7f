"""The rule moments, against a second implementation."""

from collections.abc import Iterator

from bayeshull import loads
from bayeshull.studies.validation.checks import Check, Misprint

SOURCE = "Rule loads (second implementation)"
_COEFFICIENTS = {90: 7.7068, 168.5: 9.2420, 200: 9.75, 400: 10.5575, 500: 9.75}
_MOMENTS_KNM = (
    ("UR S11 wave", loads.s11_wave_moment_knm, 1896960, 2059200),
    ("CSR wave", loads.csr_wave_moment_knm, 1896960, 2062944),
    ("CSR least still water", loads.csr_still_water_moment_knm, 1304160, 967450),
    ("Hu Eq. 34 still water", loads.hu_still_water_moment_knm, 1379102, 1216800),
)


def checks() -> Iterator[Check]:
    for length_m, expected in _COEFFICIENTS.items():
        yield Check(SOURCE, f"Wave coefficient at {length_m} m", expected, loads.wave_coefficient(length_m), 1e-4)
    for name, rule, *expected_knm in _MOMENTS_KNM:
        for direction, expected in zip(("hogging", "sagging"), expected_knm, strict=True):
            yield Check(
                SOURCE, f"{name}, {direction}, 200 × 32 m, Cb 0.8, kNm", expected, rule(200, 32, 0.8, direction), 1
            )


def misprints() -> Iterator[Misprint]:
    yield Misprint(
        "Hu et al. 2004",
        "Wave coefficient",
        "Its branch above 350 m jumps, and gives 9.75 at 400 m where UR S11 has "
        f"{loads.wave_coefficient(400):.4f}. Its branch below 90 m is outside the rule.",
    )
