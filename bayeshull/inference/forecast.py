"""Draws of a ship's corrosion, carried on beyond its records."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from bayeshull.arrays import Floats, Tensor
from bayeshull.degradation import wastage
from bayeshull.inference.layout import Layout
from bayeshull.ship.section import LEAST_THICKNESS_MM
from bayeshull.ship.ship import Ship


@dataclass(frozen=True, eq=False)
class Corrosion:
    """Each draw fixes the thickness of every member of the section at every age. Arrays have the draws first."""

    ship: Ship
    law_parameters: dict[str, dict[str, Floats]]
    log_drift: Floats
    drift_trend: Floats
    member_noise: Floats
    member_multiplier: Floats
    member_rate_factor: Floats
    as_built_offset_mm: Floats

    @classmethod
    def from_generated(cls, layout: Layout, variables: dict[str, Tensor]) -> "Corrosion":
        values = dict(zip(layout.parameters, variables["parameter"].T, strict=True))
        law_parameters = {}
        for magnitude, (group, prior) in zip(variables["magnitude"].T, layout.ship.group_priors.items(), strict=True):
            law_parameters[group] = {name: values.get(f"{group}.{name}", magnitude) for name in prior.law.parameters}
        in_section = slice(len(layout.ship.section.members))
        by_member = (
            variables[name][:, in_section] for name in ("member_multiplier", "member_rate_factor", "as_built_offset_mm")
        )
        return cls(
            layout.ship,
            law_parameters,
            variables["log_drift"],
            values["drift_trend"],
            values["member_noise"],
            *by_member,
        )

    def __len__(self) -> int:
        return len(self.log_drift)

    def extended(self, age_years: float, rng: np.random.Generator) -> "Corrosion":
        """With the drift and the members' noise drawn forward to this age. No record bears on them."""
        stated = self.ship.stated.corrosion_model
        drifts, rates = [self.log_drift], [self.member_rate_factor]
        # Period by period, so that a longer horizon leaves the earlier years as they were.
        for period in range(self.log_drift.shape[-1], wastage.period_count(age_years)):
            ship_scores, group_scores = (
                rng.standard_normal((len(self), size, 1)) for size in (1, len(self.law_parameters))
            )
            steps = wastage.drift_steps(
                ship_scores, group_scores, stated.drift, stated.drift_ship_share, range(period, period + 1)
            )
            tilt = self.drift_trend[:, None, None] * np.diff(wastage.trend_levers(range(period - 1, period + 1)))
            drifts.append(drifts[-1][..., -1:] + steps + tilt)
            noise = wastage.unit_lognormal(
                rng.standard_normal(self.member_multiplier.shape), self.member_noise[:, None]
            )
            rates.append((self.member_multiplier * noise)[..., None])
        return replace(
            self, log_drift=np.concatenate(drifts, axis=-1), member_rate_factor=np.concatenate(rates, axis=-1)
        )

    def depth_mm(self, age_years: float) -> Floats:
        """By (draw, member). The age must lie within the periods drawn."""
        periods = wastage.period_count(age_years)
        if periods > self.log_drift.shape[-1]:
            raise ValueError(f"The draws do not reach {age_years:g} years: call extended() first.")
        ends_years = wastage.period_ends_years(np.array([age_years]), periods)
        priors = self.ship.group_priors
        by_law_mm = [
            wastage.period_growth_mm(priors[group].law, own, ends_years) for group, own in self.law_parameters.items()
        ]
        growth_mm = np.concatenate(by_law_mm, axis=1) * np.exp(self.log_drift[..., :periods])
        return np.einsum("nmp,nmp->nm", growth_mm[:, self.ship.member_group], self.member_rate_factor[..., :periods])

    def thickness_mm(self, age_years: float) -> Floats:
        """The true thickness by (draw, member). Steel that has wasted away keeps a token film."""
        return np.maximum(
            self.ship.section.as_built_mm + self.as_built_offset_mm - self.depth_mm(age_years), LEAST_THICKNESS_MM
        )

    def to_dataset(self) -> xr.Dataset:
        """All that is needed to work out the thicknesses again. Members follow the order of the section."""
        parameters = {
            f"{group}.{name}": values for group, own in self.law_parameters.items() for name, values in own.items()
        }
        variables = {
            "law_parameter": (("sample", "law_parameter_name"), np.column_stack(list(parameters.values()))),
            "log_drift": (("sample", "group", "period"), self.log_drift),
            "drift_trend": (("sample",), self.drift_trend),
            "member_noise": (("sample",), self.member_noise),
            "member_multiplier": (("sample", "member_index"), self.member_multiplier),
            "member_rate_factor": (("sample", "member_index", "period"), self.member_rate_factor),
            "as_built_offset_mm": (("sample", "member_index"), self.as_built_offset_mm),
        }
        coords = {
            "law_parameter_name": list(parameters),
            "group": list(self.law_parameters),
            "period": wastage.PERIOD_YEARS * np.arange(self.log_drift.shape[-1]),
        }
        return xr.Dataset(variables, coords).astype(np.float32)
