"""Draws of a ship's cracks at any age."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.integrate import cumulative_trapezoid

from bayeshull._utils.arrays import NUMPY, Floats
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.cracks.sites import TRAITS, CrackSites, Lives, draw_lives, grown
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.strength.properties import section_properties

_FLANGES = ("deck", "bottom")


def stress_rise(corrosion: Corrosion, age_years: float, first_year: int = 0) -> Floats:
    """The as-built section modulus over the wasted one, by (draw, deck or bottom, whole year up to past the age).

    Each section has its two flanges, one after another.
    """
    hull, depth_m = corrosion.ship.hull, corrosion.ship.settings.depth_m

    def moduli_m3(thickness_mm: Floats) -> Floats:
        found = (section_properties(at.section, thickness_mm[..., at.members], depth_m) for at in hull.stations)
        return np.stack([m3 for one in found for m3 in (one.deck_modulus_m3, one.bottom_modulus_m3)], axis=-1)

    years = range(first_year, max(1, math.ceil(age_years)) + 1)
    return moduli_m3(hull.as_built_mm)[:, None] / np.stack(
        [moduli_m3(corrosion.thickness_mm(age)) for age in years], -1
    )


@dataclass(frozen=True, eq=False)
class Wear:
    """Effective years at each site, from `stress_rise`. A site above the neutral axis follows the deck's."""

    sites: CrackSites
    rise: Floats

    @cached_property
    def _by_exponent(self) -> tuple[Floats, np.ndarray]:
        exponents, site_exponent = np.unique([terms.paris_m for terms in self.sites.terms], return_inverse=True)
        return cumulative_trapezoid(self.rise[:, :, None] ** exponents[:, None], initial=0), site_exponent

    def effective_years(self, age_years: float) -> Floats:
        """By (draw, site)."""
        sums, exponent = self._by_exponent
        year = min(int(age_years), sums.shape[-1] - 2)
        at_age = sums[..., year] + (age_years - year) * (sums[..., year + 1] - sums[..., year])
        return at_age[:, self.sites.flange, exponent]


@dataclass(frozen=True, eq=False)
class Generation:
    """New lives from one age on, where `begun`. Arrays are by (draw, site)."""

    age_years: float
    begun: np.ndarray
    lives: Lives


@dataclass(frozen=True, eq=False)
class Cracks:
    """Each draw fixes the size at every site and age. `details` is by (draw, detail, trait)."""

    wear: Wear
    details: Floats
    generations: tuple[Generation, ...] = ()

    @property
    def sites(self) -> CrackSites:
        return self.wear.sites

    def restarted(self, age_years: float, chosen: np.ndarray, rng: np.random.Generator) -> "Cracks":
        """With a new life, like its detail's others, at the `chosen` sites: by (draw, site) or by site."""
        source = NumpySource({"crack_life": range(len(self.sites))}, len(self.details), rng)
        lives = draw_lives(self._table, self.details, source)
        new = Generation(age_years, np.broadcast_to(chosen, lives.log_rate.shape), lives)
        return replace(
            self, generations=tuple(sorted((*self.generations, new), key=lambda generation: generation.age_years))
        )

    def at(self, age_years: float) -> tuple[Floats, np.ndarray]:
        """By (draw, site): the size in mm, and whether it is critical. A repair at this very age has been made."""
        lives, since_years = self.generations[0].lives, np.zeros(1)
        for later in (generation for generation in self.generations[1:] if generation.age_years <= age_years):
            lives = Lives(*(np.where(later.begun, *pair) for pair in zip(later.lives, lives, strict=True)))
            since_years = np.where(later.begun, self.wear.effective_years(later.age_years), since_years)
        years = self.wear.effective_years(age_years) - since_years
        log_size_mm, progress = grown(self._table, lives, np.arange(len(self.sites)), years, NUMPY)
        is_critical = (progress >= 0) & (years >= lives.initiation_years)
        return np.where(is_critical, self.sites.critical_mm, np.exp(log_size_mm).round(6)), is_critical

    def cut_mm(self, age_years: float) -> Floats:
        """By (draw, site), the length that bears no load. A critical crack has run through its member's width."""
        size_mm, is_critical = self.at(age_years)
        return np.where(is_critical, self.sites.width_mm, size_mm)

    def under(self, corrosion: Corrosion, from_years: float, to_years: float) -> "Cracks":
        """With the stress following this corrosion from an age on."""
        first_year = min(math.ceil(from_years), self.wear.rise.shape[-1])
        if first_year > math.ceil(to_years):
            return self
        rise = np.concatenate([self.wear.rise[..., :first_year], stress_rise(corrosion, to_years, first_year)], axis=-1)
        return replace(self, wear=Wear(self.sites, rise))

    @cached_property
    def _table(self) -> dict[str, np.ndarray]:
        return self.sites.table(np.arange(len(self.sites)))

    @classmethod
    def from_dataset(cls, sites: CrackSites, stored: xr.Dataset) -> "Cracks":
        generations = tuple(
            Generation(
                float(generation.generation),
                generation.begun.to_numpy(),
                Lives(*(generation[name].to_numpy() for name in Lives._fields)),
            )
            for generation in (stored.isel(generation=number) for number in range(stored.sizes["generation"]))
        )
        return cls(Wear(sites, stored.stress_rise.to_numpy()), stored.crack_detail.to_numpy(), generations)

    def to_dataset(self) -> xr.Dataset:
        """All that is needed to work out the sizes again."""
        dims, hull = ("generation", "sample", "site"), self.sites.ship.hull
        variables = {
            name: (dims, np.array([getattr(generation.lives, name) for generation in self.generations]))
            for name in Lives._fields
        }
        return xr.Dataset(
            variables
            | {
                "begun": (dims, np.array([generation.begun for generation in self.generations])),
                "crack_detail": (("sample", "detail", "crack_trait"), self.details),
                "stress_rise": (("sample", "flange", "year"), self.wear.rise),
            },
            {
                "generation": [generation.age_years for generation in self.generations],
                "site": self.sites.labels,
                "detail": self.sites.details,
                "crack_trait": list(TRAITS),
                "flange": [hull.located(flange, at.members.start) for at in hull.stations for flange in _FLANGES],
            },
        )
