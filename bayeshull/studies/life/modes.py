"""The chance that one plate or one detail fails between two inspections."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special, stats

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.errors import InputError
from bayeshull.loads.extremes import normal_to_gumbel
from bayeshull.loads.fatigue import equivalent_stress_range, munse_life_cycles, munse_total_cov
from bayeshull.ship.service import Case, Fatigue, Plating
from bayeshull.ship.variables import Variable
from bayeshull.strength.permanent_set import hughes_pressure

_POINTS_POWER, _SCRAMBLES = 13, 8
_LEAST_RECORDS = 25
_VARIABLES = ("thickness_mm", "width_mm", "length_mm", "yield_mpa", "young_modulus_mpa", "still_water_mpa")


def records_in(plating: Plating, case: Case, years: float) -> float:
    return years * plating.hours_per_year * 3600 * case.time_share / case.record_s


def extreme_pressure_mpa(plating: Plating, case: Case, years: float) -> Variable:
    try:
        return normal_to_gumbel(case.pressure_mpa, records_in(plating, case, years))
    except InputError as error:
        raise InputError(f"plating.case '{case.name}', over {years:g} years: {error}") from None


@dataclass(frozen=True, eq=False)
class Plate:
    """Eq. 10 of Ayyub, White and Purcell. The extreme pressure is integrated exactly, and the rest by Sobol points."""

    plating: Plating
    rng: np.random.Generator

    @cached_property
    def _samples(self) -> dict[str, Floats]:
        """By (scramble, point)."""
        sobols = (stats.qmc.Sobol(len(_VARIABLES), rng=self.rng) for _ in range(_SCRAMBLES))
        scores = special.ndtri(np.array([sobol.random_base2(_POINTS_POWER) for sobol in sobols]).clip(1e-12))
        variables = {name: settings for name in _VARIABLES if (settings := getattr(self.plating, name))}
        return {
            name: variable.from_score_within(scores[..., _VARIABLES.index(name)], 0, np.inf)
            for name, variable in variables.items()
        }

    def pf(self, years: float, thickness_mm: Tensor = None) -> tuple[float, float]:
        """The chance of the set within `years`, and its standard error. The thickness is the file's unless given."""
        samples = self._samples
        spare_mpa = -samples["still_water_mpa"] + hughes_pressure(
            self.plating.set_ratio,
            thickness=samples["thickness_mm"] if thickness_mm is None else thickness_mm,
            width=samples["width_mm"],
            length=samples["length_mm"],
            yield_stress=samples["yield_mpa"],
            young_modulus=samples["young_modulus_mpa"],
        )
        exceedances = np.zeros_like(spare_mpa)
        for case in self.plating.cases:
            # The asymptotic law needs many records, so a short period takes its share of a longer one.
            share = min(1.0, records_in(self.plating, case, years) / _LEAST_RECORDS)
            extreme = extreme_pressure_mpa(self.plating, case, years / share)
            scale_mpa = extreme.sd * np.sqrt(6) / np.pi
            exceedances += share * np.exp(np.minimum((extreme.mean - spare_mpa) / scale_mpa - np.euler_gamma, 50))
        by_scramble = -np.expm1(-exceedances).mean(axis=-1)
        return float(by_scramble.mean()), float(stats.sem(by_scramble))


def detail_life_years(fatigue: Fatigue) -> Variable:
    """Munse's Weibull life."""
    stress = equivalent_stress_range(fatigue.stress_ranges, fatigue.cycles_per_year, fatigue.slope)
    covs = {name: getattr(fatigue, name) for name in ("model_cov", "intercept_cov", "stress_cov")}
    life = munse_life_cycles(
        stress, fatigue.slope, fatigue.log10_constant, munse_total_cov(fatigue.slope, fatigue.test_cov, **covs)
    )
    return Variable("weibull", mean=life.mean / sum(fatigue.cycles_per_year), cov=life.sd / life.mean)


def detail_pf(fatigue: Fatigue, ages_years: Floats) -> Floats:
    """In each period between these ages, for a detail that has lasted until its start. Damage builds up for life."""
    lasting = 1 - detail_life_years(fatigue).probability_below(ages_years)
    return 1 - lasting[1:] / np.maximum(lasting[:-1], 1e-300)
