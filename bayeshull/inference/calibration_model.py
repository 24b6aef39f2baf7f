"""A corrosion law fitted to measured losses: population, group, member, measurement.

Members measured together also share how far their group stood from its law on that occasion.
Every prior is assumed, and scaled by the table's own losses and ages, so that it serves any size of loss.
A group is described by its depth at a reference age, which the data pin down whatever the law's shape.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from bayeshull.arrays import NUMPY, Backend, Floats, Indices, Tensor
from bayeshull.degradation.detection import TAIL_DEGREES, reading_variance_mm2
from bayeshull.degradation.laws import COATING_LIFE, Law
from bayeshull.inference.likelihoods import TENSOR

LEVEL = "reference_depth_mm"
# The coating must have failed before the last measurement, or nothing could be said of the law.
_LONGEST_COATING_SHARE = 0.9
_SPREAD_LOG_SD = 0.5
# As shares of the last age: the usual coating life of bare steel, and the life that shows a group to be coated.
_BARE_SHARE, _COATED_SHARE = 0.05, 0.25
SCATTER_NAMES = ("member_spread", "occasion_spread", "gauge_error_mm", "roughness")


@dataclass(frozen=True)
class _Trait:
    """Priors on the logarithm of a group's value: the population's mean and its sd, and the groups' typical spread."""

    mean: float
    mean_sd: float
    spread: float


@dataclass(frozen=True, eq=False)
class LossTable:
    """A table of losses with a law, and the scales that the priors take from it."""

    losses: pd.DataFrame
    law: Law
    coating_life_years: float | None

    @cached_property
    def groups(self) -> pd.Index:
        return pd.Index(self.losses.group.unique())

    @cached_property
    def members(self) -> pd.MultiIndex:
        return pd.MultiIndex.from_frame(self.losses[["group", "member"]].drop_duplicates())

    @cached_property
    def occasions(self) -> pd.MultiIndex:
        """Each group at each age that it was measured at."""
        return pd.MultiIndex.from_frame(self.losses[["group", "age_years"]].drop_duplicates())

    @property
    def row_member(self) -> Indices:
        return self.members.get_indexer(pd.MultiIndex.from_frame(self.losses[["group", "member"]]))

    @property
    def row_occasion(self) -> Indices:
        return self.occasions.get_indexer(pd.MultiIndex.from_frame(self.losses[["group", "age_years"]]))

    @cached_property
    def shares_occasions(self) -> bool:
        """Whether members were measured together, so that what they have in common can be told from their scatter."""
        return len(self.losses) >= 2 * len(self.occasions)

    @cached_property
    def last_age_years(self) -> float:
        return float(self.losses.age_years.max())

    @cached_property
    def typical_loss_mm(self) -> float:
        return float(self.losses.loss_mm[self.losses.age_years >= self.losses.age_years.median()].abs().mean())

    @cached_property
    def rounding_sd_mm(self) -> float:
        """From the last decimal written, so that data which fit exactly still have some scatter."""
        written = self.losses.loss_mm.to_numpy()
        step = next(
            (10.0**-digits for digits in range(1, 7) if np.allclose(written.round(digits), written, rtol=0, atol=1e-9)),
            0,
        )
        return max(min(step / 12**0.5, 0.1 * self.typical_loss_mm), 0.005 * self.typical_loss_mm)

    @cached_property
    def traits(self) -> dict[str, _Trait]:
        """The coating life is a log-odds of its share of the longest possible; the others are logarithms."""
        time_scale = _Trait(np.log(self.last_age_years), 1.0, 0.4)
        known = {
            LEVEL: _Trait(np.log(self.typical_loss_mm), 1.5, 0.6),
            COATING_LIFE: _Trait(-2.0, 2.5, 0.6),
            "exponent": _Trait(np.log(0.8), 0.6, 0.25),
            "transition_years": time_scale,
            "scale_years": time_scale,
            "shape": _Trait(np.log(1.3), 0.6, 0.25),
        } | {name: _Trait(np.log(value), 0.8, 0.3) for name, value in self.law.typical.items()}
        learnt = [COATING_LIFE] * (self.coating_life_years is None)
        return {name: known[name] for name in (LEVEL, *learnt, *self.law.own_parameters[1:])}

    def law_parameters(self, traits: Tensor, xp: Backend) -> dict[str, Tensor]:
        """The law's parameters, from traits on the last axis."""
        values = {name: xp.exp(traits[..., index]) for index, name in enumerate(self.traits)}
        level_mm = values.pop(LEVEL)
        if self.coating_life_years is None:
            odds = values[COATING_LIFE]
            values[COATING_LIFE] = _LONGEST_COATING_SHARE * self.last_age_years * odds / (1 + odds)
        else:
            values[COATING_LIFE] = self.coating_life_years + 0 * level_mm
        values[self.law.magnitude] = level_mm / self.law.depth_mm(
            self.last_age_years, values | {self.law.magnitude: 1.0}, xp
        )
        return values

    def occasion_depth_mm(self, traits: Tensor, xp: Backend) -> Tensor:
        """The law's depth on each occasion, from traits by (..., group, trait)."""
        group = self.groups.get_indexer(self.occasions.get_level_values("group"))
        parameters = {name: value[..., group] for name, value in self.law_parameters(traits, xp).items()}
        return self.law.depth_mm(self.occasions.get_level_values("age_years").to_numpy(), parameters, xp)

    @property
    def faint_loss_mm(self) -> float:
        return 0.02 * self.typical_loss_mm


def calibration_model(table: LossTable) -> pm.Model:
    """Its `_centring` and `_typical` data choose the sampler's coordinates and change no distribution."""
    losses, traits = table.losses, table.traits.values()
    coords = {"trait": list(table.traits), "group": table.groups, "member": [": ".join(key) for key in table.members]}
    member_group = table.groups.get_indexer(table.members.get_level_values("group"))
    coords["occasion"] = np.arange(len(table.occasions))
    start = first_coordinates(table)

    with pm.Model(coords=coords, check_bounds=False) as model:
        data = {name: pm.Data(name, values, shape=values.shape) for name, values in start.items()}
        shape = (len(traits),)
        mean = pm.Normal(
            "trait_mean",
            [trait.mean for trait in traits],
            [trait.mean_sd for trait in traits],
            shape=shape,
            dims="trait",
        )
        log_spread = pm.Normal(
            "log_trait_spread", np.log([trait.spread for trait in traits]), _SPREAD_LOG_SD, shape=shape, dims="trait"
        )
        medians = np.array([0.2, 0.05, 0.05 * table.typical_loss_mm, 0.1])
        scatter = pt.exp(pm.Normal("log_scatter", np.log(medians), [0.7, 0.8, 1.2, 1.0], shape=len(SCATTER_NAMES)))
        member_spread, occasion_spread, gauge_error_mm, roughness = (
            scatter[index] for index in range(len(SCATTER_NAMES))
        )

        departure = _departure(
            "group_score", mean, pt.exp(log_spread), data["group_typical"], data["group_centring"], ("group", "trait")
        )
        group_traits = mean + departure
        group_depth_mm = table.occasion_depth_mm(group_traits, TENSOR)
        if table.shares_occasions:
            level = pt.log(group_depth_mm + table.faint_loss_mm)
            departure = _departure(
                "occasion_score",
                level,
                occasion_spread,
                data["occasion_typical"],
                data["occasion_centring"],
                ("occasion",),
            )
            group_depth_mm *= pt.exp(departure)
        level = group_traits[:, 0][member_group]
        departure = _departure(
            "member_score", level, member_spread, data["member_typical"], data["member_centring"], ("member",)
        )
        depth_mm = group_depth_mm[table.row_occasion] * pt.exp(departure - member_spread**2 / 2)[table.row_member]

        variance_mm2 = reading_variance_mm2(depth_mm, gauge_error_mm, roughness, table.rounding_sd_mm)
        scale_mm = pt.sqrt(variance_mm2 * (TAIL_DEGREES - 2) / TAIL_DEGREES)
        pm.StudentT("loss_mm", TAIL_DEGREES, mu=depth_mm, sigma=scale_mm, observed=losses.loss_mm.to_numpy())
    return model


def first_coordinates(table: LossTable) -> dict[str, Floats]:
    return {
        "group_centring": np.full((len(table.groups), len(table.traits)), 0.8),
        "group_typical": np.array([trait.spread for trait in table.traits.values()]),
        "member_centring": np.full(len(table.members), 0.5),
        "member_typical": np.array([0.2]),
    } | (
        {"occasion_centring": np.full(len(table.occasions), 0.5), "occasion_typical": np.array([0.1])}
        if table.shares_occasions
        else {}
    )


def _departure(
    name: str, level: Tensor, spread: Tensor, typical: Tensor, centring: Tensor, dims: tuple[str, ...]
) -> Tensor:
    """A Normal(0, spread) departure from `level`.

    With a centring of 0 the sampler moves it in units of its spread, which is best when the data say little;
    with 1 it moves level + departure, which is best when they say much.
    """
    stretch = _stretch(spread, typical, centring)
    return stretch * (
        pm.Normal(name, centring * level, spread / stretch, shape=centring.type.shape, dims=dims) - centring * level
    )


def _stretch(spread: Tensor, typical: Tensor, centring: Tensor) -> Tensor:
    return centring + (1 - centring) * spread / typical


def natural_draws(table: LossTable, scores: dict[str, Floats], coordinates: dict[str, Floats]) -> dict[str, Floats]:
    """The model's variables from its free ones, all with the draws first."""
    mean, spread = scores["trait_mean"][:, None], np.exp(scores["log_trait_spread"])[:, None]
    draws = dict(zip(SCATTER_NAMES, np.exp(scores["log_scatter"]).T, strict=True))
    member_spread = draws["member_spread"]
    centring = coordinates["group_centring"]
    traits = mean + _stretch(spread, coordinates["group_typical"], centring) * (scores["group_score"] - centring * mean)
    level = traits[:, table.groups.get_indexer(table.members.get_level_values("group")), 0]
    centring = coordinates["member_centring"]
    stretch = _stretch(member_spread[:, None], coordinates["member_typical"], centring)
    if table.shares_occasions:
        by_law = np.log(table.occasion_depth_mm(traits, NUMPY) + table.faint_loss_mm)
        own = coordinates["occasion_centring"]
        widening = _stretch(draws["occasion_spread"][:, None], coordinates["occasion_typical"], own)
        draws["occasion_level"] = by_law + widening * (scores["occasion_score"] - own * by_law)
    else:
        draws["occasion_spread"] = np.zeros(len(traits))
    return draws | {
        "trait_mean": mean[:, 0],
        "trait_spread": spread[:, 0],
        "group_traits": traits,
        "member_level": level,
        "member_multiplier": np.exp(
            stretch * (scores["member_score"] - centring * level) - member_spread[:, None] ** 2 / 2
        ),
    }


def fitted_coordinates(draws: dict[str, Floats]) -> dict[str, Floats]:
    """From a pilot run: centre each variable by the share of its prior variance that the data take away."""
    own_level = draws["member_level"] + np.log(draws["member_multiplier"])
    coordinates = {}
    levels = {
        "group": (draws["group_traits"], draws["trait_spread"]),
        "member": (own_level, draws["member_spread"][:, None]),
    }
    if "occasion_level" in draws:
        levels["occasion"] = draws["occasion_level"], draws["occasion_spread"][:, None]
    for name, (values, spread) in levels.items():
        coordinates[f"{name}_typical"] = typical = np.median(spread, axis=0)
        coordinates[f"{name}_centring"] = np.clip(1 - values.var(axis=0) / typical**2, 0.0, 1.0)
    return coordinates


def looks_bare(table: LossTable, draws: dict[str, Floats]) -> bool:
    """Whether no group shows a coating. A life near 0 is a funnel that the sampler cannot be trusted in."""
    lives_years = table.law_parameters(draws["group_traits"], NUMPY)[COATING_LIFE]
    shortest_years = np.quantile(lives_years, 0.05, axis=0)
    return COATING_LIFE in table.traits and bool(
        np.median(lives_years) < _BARE_SHARE * table.last_age_years
        and shortest_years.max() < _COATED_SHARE * table.last_age_years
    )
