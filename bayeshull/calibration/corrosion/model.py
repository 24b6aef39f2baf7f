"""A corrosion law fitted to measured losses: population, group, member, measurement.

Members measured together also share how far their group stood from its law on that occasion.
Every prior is assumed, and scaled by the table's own losses and ages, so that it serves any size of loss.
A group is described by its depth at a reference age, which the data pin down whatever the law's shape.
"""

from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from bayeshull._utils.arrays import NUMPY, Backend, Floats, Tensor
from bayeshull.bayes.sampling.pymc_source import TENSOR, PymcSource, as_data
from bayeshull.bayes.sampling.source import Source
from bayeshull.degradation.detection import TAIL_DEGREES, reading_variance_mm2
from bayeshull.degradation.laws import COATING_LIFE, Law

LEVEL = "reference_depth_mm"
# The coating must have failed before the last measurement, or nothing could be said of the law.
_LONGEST_COATING_SHARE = 0.9
_SPREAD_LOG_SD = 0.5
_LEAST_ZEROS = 3
# Groups scatter about the population as a Student t, so one that is well measured and unlike the rest is let go.
POPULATION_DEGREES = 3.0
# As shares of the last age: the usual coating life of bare steel, and the life that shows a group to be coated.
_BARE_SHARE, _COATED_SHARE = 0.05, 0.25
SCATTER_NAMES = ("member_spread", "occasion_spread", "gauge_error_mm", "roughness")
_SCATTER_LOG_SDS = np.array([0.7, 0.8, 1.2, 1.0])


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
    coordinates: Mapping[str, Floats] = field(default_factory=dict)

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
    def zero_limit_mm(self) -> float | None:
        """Where zeros pile up and no loss is negative, a zero is no reading: it says that the loss was under this."""
        losses_mm = self.losses.loss_mm
        return (
            losses_mm[losses_mm > 0].min() / 2
            if (losses_mm == 0).sum() >= _LEAST_ZEROS and losses_mm.min() == 0
            else None
        )

    def is_censored(self, losses: pd.DataFrame) -> np.ndarray:
        return (losses.loss_mm == 0).to_numpy() & (self.zero_limit_mm is not None)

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
        learnt = [COATING_LIFE] if self.coating_life_years is None else []
        return {name: known[name] for name in (LEVEL, *learnt, *self.law.curve_parameters[1:])}

    @property
    def faint_loss_mm(self) -> float:
        return 0.02 * self.typical_loss_mm

    @property
    def coords(self) -> dict[str, list[Any]]:
        return {
            "trait": list(self.traits),
            "scatter": list(SCATTER_NAMES),
            "group": list(self.groups),
            "member": [": ".join(key) for key in self.members],
            "occasion": list(range(len(self.occasions))),
        }

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        """The `_centring` and `_typical` entries choose the sampler's coordinates and change no distribution."""
        means, mean_sds, spreads = np.array([astuple(trait) for trait in self.traits.values()]).T
        is_censored = self.is_censored(self.losses)
        numbers = {
            "trait_means": means,
            "trait_mean_sds": mean_sds,
            "trait_spreads": spreads,
            "scatters": [0.2, 0.05, 0.05 * self.typical_loss_mm, 0.1],
            "last_age_years": self.last_age_years,
            COATING_LIFE: self.coating_life_years or 0.0,
            "faint_loss_mm": self.faint_loss_mm,
            "rounding_sd_mm": self.rounding_sd_mm,
            "age_years": self.occasions.get_level_values("age_years"),
            "loss_mm": self.losses.loss_mm[~is_censored],
            "zero_limit_mm": self.zero_limit_mm or 0.0,
            "group_centring": np.full((len(self.groups), len(self.traits)), 0.8),
            "group_typical": spreads,
            "member_centring": np.full(len(self.members), 0.5),
            "member_typical": 0.2,
            "occasion_centring": np.full(len(self.occasions), 0.5),
            "occasion_typical": 0.1,
            **self.coordinates,
        }
        return {name: np.asarray(value, dtype=float) for name, value in numbers.items()} | {
            "measured_row": np.flatnonzero(~is_censored),
            "zero_row": np.flatnonzero(is_censored),
            "member_group": self.groups.get_indexer(self.members.get_level_values("group")),
            "occasion_group": self.groups.get_indexer(self.occasions.get_level_values("group")),
            "row_member": self.members.get_indexer(pd.MultiIndex.from_frame(self.losses[["group", "member"]])),
            "row_occasion": self.occasions.get_indexer(pd.MultiIndex.from_frame(self.losses[["group", "age_years"]])),
        }

    def law_parameters(
        self, traits: Tensor, xp: Backend = NUMPY, data: Mapping[str, Tensor] | None = None
    ) -> dict[str, Tensor]:
        """The law's parameters, from traits on the last axis."""
        values = {name: xp.exp(traits[..., index]) for index, name in enumerate(self.traits)}
        data = data or self.data
        level_mm = values.pop(LEVEL)
        if self.coating_life_years is None:
            odds = values[COATING_LIFE]
            values[COATING_LIFE] = _LONGEST_COATING_SHARE * data["last_age_years"] * odds / (1 + odds)
        else:
            values[COATING_LIFE] = data[COATING_LIFE] + 0 * level_mm
        unit_depth_mm = self.law.depth_mm(data["last_age_years"], values | {self.law.magnitude: 1.0}, xp)
        return values | {self.law.magnitude: level_mm / unit_depth_mm}


def generate_losses(table: LossTable, data: Mapping[str, Tensor], source: Source) -> dict[str, Tensor]:
    """The model's variables. A `level` is a logarithm of depth, and the rows' depths follow by `row_depth_mm`."""
    xp = source.xp
    mean = source.normal("trait_mean", ("trait",), data["trait_means"], data["trait_mean_sds"])
    spread = xp.exp(source.normal("log_trait_spread", ("trait",), xp.log(data["trait_spreads"]), _SPREAD_LOG_SD))
    scatters = xp.exp(source.normal("log_scatter", ("scatter",), xp.log(data["scatters"]), _SCATTER_LOG_SDS))
    found = {name: scatters[..., index] for index, name in enumerate(SCATTER_NAMES)}

    def departure(dims: tuple[str, ...], level: Tensor, sd: Tensor, variable: Callable[..., Tensor]) -> Tensor:
        """A departure from `level` with the scale `sd`. `variable` is one of the source's.

        With a centring of 0 the sampler moves it in units of its sd, which is best when the data say little;
        with 1 it moves level + departure, which is best when they say much.
        """
        centring = data[f"{dims[0]}_centring"]
        widening = centring + (1 - centring) * sd / data[f"{dims[0]}_typical"]
        return widening * (variable(f"{dims[0]}_score", dims, centring * level, sd / widening) - centring * level)

    heavy_tailed = partial(source.student_t, degrees=POPULATION_DEGREES)
    traits = mean[..., None, :] + departure(("group", "trait"), mean[..., None, :], spread[..., None, :], heavy_tailed)
    parameters = {
        name: values[..., data["occasion_group"]] for name, values in table.law_parameters(traits, xp, data).items()
    }
    depth_mm = table.law.depth_mm(data["age_years"], parameters, xp)
    if table.shares_occasions:
        level = xp.log(depth_mm + data["faint_loss_mm"])
        occasion_effect = departure(("occasion",), level, found["occasion_spread"][..., None], source.normal)
        found["occasion_level"] = level + occasion_effect
        depth_mm = depth_mm * xp.exp(occasion_effect)
    else:
        found["occasion_spread"] = 0 * found["occasion_spread"]
    level, member_spread = traits[..., 0][..., data["member_group"]], found["member_spread"][..., None]
    occasion_effect = departure(("member",), level, member_spread, source.normal) - member_spread**2 / 2
    return found | {
        "trait_mean": mean,
        "trait_spread": spread,
        "group_traits": traits,
        "occasion_depth_mm": depth_mm,
        "member_level": level + occasion_effect,
        "member_multiplier": xp.exp(occasion_effect),
    }


def row_depth_mm(variables: Mapping[str, Tensor], data: Mapping[str, Tensor]) -> Tensor:
    by_occasion_mm, multiplier = variables["occasion_depth_mm"], variables["member_multiplier"]
    return by_occasion_mm[..., data["row_occasion"]] * multiplier[..., data["row_member"]]


@dataclass(frozen=True)
class AddLosses:
    """Adds a table's model to the one in context. The fields are all that shapes it, so equal ones compile once."""

    formula: Callable[..., Tensor]
    traits: tuple[str, ...]
    shares_occasions: bool

    @classmethod
    def of(cls, table: LossTable) -> "AddLosses":
        return cls(table.law.formula, tuple(table.traits), table.shares_occasions)

    def __call__(self, table: LossTable) -> None:
        data = as_data("losses", table)
        found = generate_losses(table, data, PymcSource())
        depth_mm = row_depth_mm(found, data)
        variance_mm2 = reading_variance_mm2(
            depth_mm, found["gauge_error_mm"], found["roughness"], data["rounding_sd_mm"]
        )
        scale_mm = pt.sqrt(variance_mm2 * (TAIL_DEGREES - 2) / TAIL_DEGREES)
        measured, zero = data["measured_row"], data["zero_row"]
        pm.StudentT("loss_mm", TAIL_DEGREES, mu=depth_mm[measured], sigma=scale_mm[measured], observed=data["loss_mm"])
        pm.Potential("no_loss_seen", log_t_cdf((data["zero_limit_mm"] - depth_mm[zero]) / scale_mm[zero], TENSOR))


def log_t_cdf(score: Tensor, xp: Backend = NUMPY) -> Tensor:
    """In closed form, which the six degrees of freedom of a reading's error have."""
    assert TAIL_DEGREES == 6
    # 1 + x, where x = score / √(6 + score²), written so that it keeps its digits far below 0.
    log_rise = np.log(2) - xp.softplus(-2 * xp.arcsinh(score / 6**0.5))
    x = xp.expm1(log_rise)
    return 3 * log_rise + xp.log((3 * x**2 - 9 * x + 8) / 16)


def fitted_coordinates(draws: dict[str, Floats]) -> dict[str, Floats]:
    """From a pilot run: centre each variable by the share of its prior variance that the data take away."""
    coordinates = {}
    levels = {
        "group": (draws["group_traits"], draws["trait_spread"]),
        "member": (draws["member_level"], draws["member_spread"]),
    }
    if "occasion_level" in draws:
        levels["occasion"] = draws["occasion_level"], draws["occasion_spread"]
    for name, (values, spread) in levels.items():
        coordinates[f"{name}_typical"] = typical = np.median(spread, axis=0)
        coordinates[f"{name}_centring"] = np.clip(1 - values.var(axis=0) / typical**2, 0.0, 1.0)
    return coordinates


def looks_bare(table: LossTable, draws: dict[str, Floats]) -> bool:
    """Whether no group shows a coating. A life near 0 is a funnel that the sampler cannot be trusted in."""
    lives_years = table.law_parameters(draws["group_traits"])[COATING_LIFE]
    shortest_years = np.quantile(lives_years, 0.05, axis=0)
    return COATING_LIFE in table.traits and bool(
        np.median(lives_years) < _BARE_SHARE * table.last_age_years
        and shortest_years.max() < _COATED_SHARE * table.last_age_years
    )
