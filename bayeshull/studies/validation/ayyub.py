"""Ayyub, White and Purcell: the service life of a patrol boat."""

from collections.abc import Iterator

import numpy as np

from bayeshull._utils.bundled import PATROL_BOAT
from bayeshull.io.toml_file import read_toml, validated
from bayeshull.reliability.systems import cumulative_pf, k_of_n_pf
from bayeshull.ship.service import MPA_PER_PSI, ServiceModel
from bayeshull.ship.variables import weibull_shape
from bayeshull.strength import hughes_pressure
from bayeshull.studies.life.modes import Plate, detail_life_years, extreme_pressure_mpa, records_in
from bayeshull.studies.validation.checks import Check, Misprint, paper_table

SOURCE = "Ayyub, White and Purcell"
_TABLE_7 = {1: (0.06765, 0.009895), 2: (0.09403, 0.042719)}
_HUGHES_PSI = {0.1: 49.982, 2: 88.265, 3: 107.724}
_TABLE_5 = {"thickness": 0.161, "width": 11.75, "length": 23.5, "yield_stress": 47.8e3, "young_modulus": 29774e3}


def checks() -> Iterator[Check]:
    boat = validated(PATROL_BOAT, ServiceModel, read_toml(PATROL_BOAT))
    assert boat.plating is not None
    assert boat.fatigue is not None
    for row in paper_table("ayyub-extremes.csv").itertuples():
        case, name = boat.plating.cases[row.case - 1], f"Table {row.table}, case {row.case}, {row.years:g} years"
        extreme = extreme_pressure_mpa(boat.plating, case, row.years)
        yield Check(SOURCE, f"{name}: intervals", row.intervals, records_in(boat.plating, case, row.years), 0.5)
        # The parent means are printed to 0.01 psi, and that rounding grows with the extreme.
        yield Check(SOURCE, f"{name}: mean, psi", row.mean_psi, extreme.mean / MPA_PER_PSI, 0.02)
        yield Check(SOURCE, f"{name}: cov", row.cov, extreme.sd / extreme.mean, 5e-5)
    for ratio, expected_psi in _HUGHES_PSI.items():
        name = f"Eq. 11 at a set of {ratio:g} t (second implementation), psi"
        yield Check(SOURCE, name, expected_psi, hughes_pressure(ratio, **_TABLE_5), 5e-4)
    plate = Plate(boat.plating, np.random.default_rng(0))
    for row in paper_table("ayyub-plate-pf.csv").itertuples():
        found, name = plate.pf(row.years)[0], f"Table 6, {row.years:g} years"
        yield Check(SOURCE, name, row.pf, found, 0.2 * row.pf)
        yield Check(SOURCE, f"{name} (second implementation)", row.second_pf, found, 0.02 * row.second_pf)
    lower = {years: k_of_n_pf(plate_pf, 6, 28) for years, (plate_pf, _) in _TABLE_7.items()}
    for years, (_, published) in _TABLE_7.items():
        # The paper's last digit is one lower in both rows, which the rounding of its plate's Pf explains.
        yield Check(SOURCE, f"Table 7, 6 of 28 plates in {years} years", published, lower[years], 1.5e-6)
    lasting = 1 - cumulative_pf(np.array([lower[1], *[lower[2]] * 7]))[-1]
    yield Check(SOURCE, "Plating lasts 15 years, from Table 7 (read off a figure as 72%)", 0.729, lasting, 5e-4)

    life_years = detail_life_years(boat.fatigue)
    yield Check(SOURCE, "Weibull shape k of detail 36", 0.969, weibull_shape(life_years.sd / life_years.mean), 5e-4)
    for years, published in ((1, 0.00150), (2, 0.00293)):
        name = f"Detail 36 fails in {years} years, with the load that its w implies"
        yield Check(SOURCE, name, published, life_years.probability_below(years), 1.5e-5)
    yield Check(SOURCE, "Correlated details last 15 years", 0.98, 1 - life_years.probability_below(15), 0.005)


def misprints() -> Iterator[Misprint]:
    yield Misprint(
        SOURCE,
        "Table 6",
        "Every row comes out 5 to 15% lower with normal strength variables, for no known reason. So the patrol boat's "
        "plating lasts 15 years with a chance near 81%, where the paper's own Table 7 gives 72.9%.",
    )
    yield Misprint(
        SOURCE,
        "0.01075 and 0.01996",
        f"One of 76 independent details fails with a chance of {k_of_n_pf(0.0015, 1, 76):.4f} in a year and "
        f"{k_of_n_pf(0.00293, 1, 76):.4f} in two: ten times as much. Its 98% holds only for fully correlated details.",
    )
