"""Draws of a ship's corrosion, carried on beyond its records and through its repairs."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numba import njit

from bayeshull._utils.arrays import Floats, Indices, Singles, Tensor
from bayeshull.bayes.corrosion.cohorts import Cohorts
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.evidence.pieces import Piece
from bayeshull.bayes.corrosion.variables import batched_draws
from bayeshull.degradation import wastage
from bayeshull.degradation.coating import RATE_POWER
from bayeshull.degradation.laws import COATING_LIFE
from bayeshull.ship.section import LEAST_THICKNESS_MM
from bayeshull.ship.ship import Ship
from bayeshull.ship.variables import Variable

# The keys of `[corrosion_model]` that a forecast needs.
SHIP_WIDE_DRAWS = (
    "drift_trend",
    "member_spread",
    "member_noise",
    "coating_spread",
    "steady_share",
    "sound_coat_rate_mm_per_year",
    "worse_face_weight",
    "space_coating_spread",
    "coating_life_factor",
)


@dataclass(frozen=True, eq=False)
class Steel:
    """Some members' own effects, by (draw, member). `rate_factor` also has the periods of the steel's own life."""

    built_mm: Floats
    multiplier: Floats
    lateness: Floats
    rate_factor: Floats

    def draw_rate_factor(self, noise: Floats, rng: np.random.Generator) -> Floats:
        """Draw the factor on the rate in one more period."""
        factor = self.multiplier * wastage.unit_lognormal(rng.standard_normal(self.multiplier.shape), noise[:, None])
        return factor.astype(self.rate_factor.dtype, copy=False)

    def with_periods(self, factors: Sequence[Floats]) -> "Steel":
        by_period = np.array([*np.moveaxis(self.rate_factor, -1, 0), *factors])
        return replace(self, rate_factor=np.moveaxis(by_period, 0, -1))


@dataclass(frozen=True, eq=False)
class Work:
    """A new coat on `members`. With `steel` it is a renewal, in the draws where `chosen`. The first is the building.

    By draw, the coat lasts `coating_life_years`, or else its group's life times `coating_factor`. The building has
    neither, and takes its factor from each space. With `spaces`, only the faces inside them are coated.
    """

    age_years: float
    members: Indices
    coating_life_years: Floats | None = None
    coating_factor: Floats | None = None
    steel: Steel | None = None
    chosen: Tensor = True
    spaces: tuple[int, ...] = ()

    def of_draws(self, draws: slice) -> "Work":
        def taken(values: Tensor) -> Tensor:
            return values[draws] if np.ndim(values) else values

        steel = self.steel and Steel(*map(taken, vars(self.steel).values()))
        coat = taken(self.coating_life_years), taken(self.coating_factor)
        return Work(self.age_years, self.members, *coat, steel, taken(self.chosen), self.spaces)


@dataclass(frozen=True, eq=False)
class Corrosion:
    """Each draw fixes the thickness of every member of the section at every age. Arrays have the draws first.

    New steel follows its group's law and drift from its own age of 0, at the rate of its spaces.
    """

    ship: Ship
    law_parameters: dict[str, dict[str, Floats]]
    ship_wide: dict[str, Floats]
    log_drift: Floats
    space_coating_factor: Floats
    space_rate_factor: Floats
    works: tuple[Work, ...]
    _known: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def from_variables(cls, data: CorrosionData, variables: dict[str, Floats]) -> "Corrosion":
        """Return the draws of `model_variables`, with the repairs before the last survey."""
        values = dict(zip(data.parameters.priors, variables["values"].T, strict=True))
        pieces = data.pieces
        law_parameters = {
            group: {name: values[f"{group}.{name}"] for name in prior.law.parameters}
            for group, prior in data.ship.group_priors.items()
        }

        def steel_of(numbers: list[int] | Indices) -> Steel:
            built_mm = pieces.built_mm[numbers] + variables["as_built_offset_mm"][:, numbers]
            names = ("member_multiplier", "member_lateness", "member_rate_factor")
            return Steel(built_mm, *(variables[name][:, numbers] for name in names))

        members = np.arange(len(data.ship.hull.members))
        works = [Work(0.0, members, steel=steel_of(members))]
        for number, repair in enumerate(pieces.repairs):
            life_years = values.get(f"{repair.label}.{COATING_LIFE}")
            factor = (
                variables["coating_factor"][:, data.effects.factor_of_repair(number)] if life_years is None else None
            )
            new_pieces = [pieces.index[Piece(member, "", number)] for member in repair.members if repair.renews]
            steel = steel_of(new_pieces) if repair.renews else None
            works.append(Work(repair.age_years, repair.members, life_years, factor, steel, spaces=repair.spaces))
        return cls(
            data.ship,
            law_parameters,
            {name: values[name] for name in SHIP_WIDE_DRAWS},
            variables["log_drift"],
            variables["space_coating_factor"],
            variables["space_rate_factor"],
            tuple(works),
        )

    def __len__(self) -> int:
        return len(self.log_drift)

    def thinned(self, count: int) -> "Corrosion":
        """Return at most this many draws, evenly spaced."""
        draws = slice(None, None, math.ceil(len(self) / count))

        def taken(by_name: dict[str, Floats]) -> dict[str, Floats]:
            return {name: values[draws] for name, values in by_name.items()}

        return Corrosion(
            self.ship,
            {group: taken(parameters) for group, parameters in self.law_parameters.items()},
            taken(self.ship_wide),
            self.log_drift[draws],
            self.space_coating_factor[draws],
            self.space_rate_factor[draws],
            tuple(work.of_draws(draws) for work in self.works),
        )

    def extended(self, age_years: float, rng: np.random.Generator) -> "Corrosion":
        """Return the draws with the drift and the members' noise drawn forward to an age. No record bears on them."""
        settings, drifts = self.ship.settings.corrosion_model, [self.log_drift]
        trend, noise = self.ship_wide["drift_trend"], self.ship_wide["member_noise"]
        factors: dict[Steel, list[Floats]] = {work.steel: [] for work in self.works if work.steel}
        # Period by period, so that a longer horizon leaves the earlier years as they were.
        for period in range(self.log_drift.shape[-1], wastage.period_count(age_years)):
            of_ship, of_groups = (rng.standard_normal((len(self), size, 1)) for size in (1, len(self.law_parameters)))
            steps = wastage.drift_steps(
                of_ship, of_groups, settings.drift, settings.drift_ship_share, range(period, period + 1)
            )
            tilt = trend[:, None, None] * np.diff(wastage.trend_levers(range(period - 1, period + 1)))
            drifts.append(drifts[-1][..., -1:] + steps + tilt)
            for steel, drawn in factors.items():
                drawn.append(steel.draw_rate_factor(noise, rng))
        if len(drifts) == 1:
            return self
        works = tuple(
            replace(work, steel=work.steel and work.steel.with_periods(factors[work.steel])) for work in self.works
        )
        return replace(self, log_drift=np.concatenate(drifts, axis=-1), works=works)

    def completed(self, age_years: float, rng: np.random.Generator) -> "Corrosion":
        """Return the draws `extended`, and with the ship's repairs since its last survey."""
        done = self.extended(age_years, rng)
        for repair in self.ship.repairs[len(self.works) - 1 :]:
            stated = (repair.age_years, repair.members, rng, repair.terms.coating_life_years)
            done = (
                done.renewed(*stated, repair.thickness_mm) if repair.renews else done.recoated(*stated, repair.spaces)
            )
        return done

    def recoated(
        self,
        age_years: float,
        members: Indices,
        rng: np.random.Generator,
        life_years: Variable | None = None,
        spaces: Sequence[int] = (),
    ) -> "Corrosion":
        """Return the draws with a new coat on some members: on both faces, or on those inside `spaces`."""
        return self._with(Work(age_years, members, *self._new_coat(life_years, rng), spaces=tuple(spaces)))

    def renewed(
        self,
        age_years: float,
        members: Indices,
        rng: np.random.Generator,
        life_years: Variable | None = None,
        thickness_mm: Floats | None = None,
        chosen: Tensor = True,
    ) -> "Corrosion":
        """Return the draws with new steel where `chosen`, by (draw, member): as built, or of `thickness_mm`."""
        shape = (len(self), len(members))
        offset_sd_mm = self.ship.settings.corrosion_model.as_built_sd_mm
        built_mm = self.ship.hull.as_built_mm[members] if thickness_mm is None else thickness_mm
        # Steel that only some draws renew is never stored, so it needs no more periods than it can live to see.
        periods = self.log_drift.shape[-1] - (wastage.period_count(age_years) - 1 if np.ndim(chosen) else 0)
        # The scores of the multiplier, the lateness, the offset and each period's noise.
        scores = rng.standard_normal((3 + periods, *shape), np.float32)
        if np.ndim(chosen):  # A member that no draw renews need not be followed.
            kept = np.flatnonzero(chosen.any(axis=0))
            members, chosen, built_mm, scores = members[kept], chosen[:, kept], built_mm[kept], scores[..., kept]
        spread, noise = (self.ship_wide[name][:, None] for name in ("member_spread", "member_noise"))
        multiplier = wastage.unit_lognormal(scores[0], spread)
        rate_factor = wastage.unit_lognormal(scores[3:], noise.astype(np.float32))
        rate_factor *= multiplier.astype(np.float32)
        built_mm = built_mm + offset_sd_mm * scores[2]
        steel = Steel(built_mm, multiplier, scores[1].astype(float), np.moveaxis(rate_factor, 0, -1))
        coat = self._new_coat(life_years, rng)
        return self._with(Work(age_years, members, *coat, steel, chosen)) if len(members) else self

    def scaled(self, factors: Floats) -> "Corrosion":
        """Return the draws with each member's losses multiplied by its factor."""

        def scaled_steel(work: Work) -> Steel | None:
            factor = factors[work.members, None]
            return work.steel and replace(work.steel, rate_factor=work.steel.rate_factor * factor)

        return replace(self, works=tuple(replace(work, steel=scaled_steel(work)) for work in self.works))

    def as_built_only(self) -> "Corrosion":
        """Return the draws as if nothing had been repaired."""
        return replace(self, works=self.works[:1])

    def depth_mm(self, age_years: float) -> Floats:
        """Return the depth of the steel then in place, by (draw, member). The age must lie within the periods drawn."""
        if wastage.period_count(age_years) > self.log_drift.shape[-1]:
            raise ValueError(f"The draws do not reach {age_years:g} years: call extended() first.")
        return self._in_place(
            age_years, lambda work, recoats: self._depth_mm(age_years - work.age_years, work, recoats)
        )

    def thickness_mm(self, age_years: float) -> Floats:
        """Return the true thickness by (draw, member), after any work at this very age. Steel keeps a token film."""
        built_mm = self._in_place(age_years, lambda work, _: work.steel and work.steel.built_mm.copy())
        built_mm -= self.depth_mm(age_years)
        return np.maximum(built_mm, LEAST_THICKNESS_MM, out=built_mm)

    def years_of_coat_left(self, age_years: float) -> Floats:
        """Return by (draw, member, face) how long the latest coat of such a face has yet to last, on a typical member.

        It is negative once the coat has broken down on 3% of its area, which comes sooner in a space that corrodes
        fast: see `coating`. It is NaN for steel that has no coat.
        """

        def of_steel(work: Work, recoats: tuple[Work, ...]) -> Floats:
            cohorts, histories = self._kept((work, recoats), self._cohorts, work, recoats)
            left_years = np.empty((len(self), len(cohorts.patch_group)))
            for patch, history in enumerate(cohorts.patch_history):
                latest = histories[history][-1]
                life_years = self._life_years(latest, cohorts, np.array([patch]))[0]
                life_years = life_years / self.space_rate_factor[:, cohorts.patch_space[patch]] ** RATE_POWER
                left_years[:, patch] = np.where(life_years > 0, latest.age_years + life_years - age_years, np.nan)
            return left_years[:, cohorts.face_patch]

        return self._in_place(age_years, of_steel)

    def forget(self) -> None:
        """Free the memory of what was worked out on the way to earlier answers. Another thread may be at work."""
        self._known.clear()

    def _new_coat(self, life_years: Variable | None, rng: np.random.Generator) -> tuple[Floats | None, Floats | None]:
        """Draw a work's `coating_life_years`; or, if none is stated, its `coating_factor`."""
        if life_years:
            return life_years.from_score_within(rng.standard_normal(len(self)), 0.0, np.inf), None
        effect = rng.logistic(size=len(self)) * self.ship_wide["space_coating_spread"] / wastage.LOGISTIC_SD
        return None, self.ship_wide["coating_life_factor"] * np.exp(effect)

    def _with(self, work: Work) -> "Corrosion":
        changed = replace(self, works=tuple(sorted((*self.works, work), key=lambda done: done.age_years)))
        changed._known.update(self._known)
        return changed

    def _kept[T](self, key: Hashable, function: Callable[..., T], *arguments: Any) -> T:
        if (found := self._known.get(key)) is None:
            found = self._known[key] = function(*arguments)
        return found

    def _in_place(self, age_years: float, of_steel: Callable[[Work, tuple[Work, ...]], Tensor]) -> Floats:
        """Return, for the steel in place at an age, what `of_steel` gives for a work's steel and its later recoats."""
        done = [work for work in self.works if work.age_years <= age_years]
        whole = of_steel(done[0], tuple(work for work in done if not work.steel))
        for number, work in enumerate(done[1:], start=1):
            if work.steel:
                new = of_steel(work, tuple(later for later in done[number + 1 :] if not later.steel))
                if np.ndim(work.chosen):
                    draws, columns = self._kept((work, "chosen"), np.nonzero, work.chosen)
                    whole[draws, work.members[columns]] = new[draws, columns]
                elif np.array_equal(work.members, done[0].members):
                    whole = new
                else:
                    whole[:, work.members] = new
        return whole

    def _depth_mm(self, steel_years: float, work: Work, recoats: tuple[Work, ...]) -> Floats:
        """Return the depth at the steel's own age: its loss when that period began, which is kept, and since."""
        assert work.steel is not None
        period = wastage.period_count(steel_years) - 1
        start_years = wastage.PERIOD_YEARS * period
        cohorts, _ = self._kept((work, recoats), self._cohorts, work, recoats)

        def law_mm(years: float) -> Floats:
            # Whole years are asked for again and again.
            work_out = partial(self._law_depth_mm, years, work, recoats)
            return work_out() if years % 1 else self._kept((work, recoats, years, "law"), work_out)

        growth_mm = law_mm(steel_years) - (law_mm(start_years) if period else 0.0)
        growth_mm *= np.exp(self.log_drift[:, :, period].T)[cohorts.cohort_group]

        shares = self._kept(work, _coat_shares_by_member, work.steel.lateness)
        by_draw_mm = np.ascontiguousarray(growth_mm.transpose(2, 1, 0))
        rate_factor = self._kept((work, period), np.ascontiguousarray, work.steel.rate_factor[..., period])
        if period:
            earlier = tuple(recoat for recoat in recoats if recoat.age_years - work.age_years < start_years)
            start_mm = self._kept((work, earlier, period), self._depth_mm, start_years, work, earlier)
        else:
            start_mm = np.zeros(rate_factor.shape)
        return _deepened_mm(start_mm, by_draw_mm, cohorts.steel_cohort.astype(np.uint64), shares, rate_factor)

    def _cohorts(self, work: Work, recoats: tuple[Work, ...]) -> tuple[Cohorts, list[list[Work]]]:
        """Return the cohorts of a work's steel, and the works that coated the faces of each history."""
        division, members = self.ship.division, work.members
        is_coated = [division.faces_coated(coat.members, coat.spaces)[members].ravel() for coat in (work, *recoats)]
        histories, face_history = np.unique(np.transpose(is_coated), axis=0, return_inverse=True)
        places = division.face_space[members], division.face_level[members]
        return (
            Cohorts.of(self.ship.member_group[members], face_history.reshape(-1, 2), *places),
            [[coat for coat, is_on in zip((work, *recoats), history, strict=True) if is_on] for history in histories],
        )

    def _life_years(self, coat: Work, cohorts: Cohorts, patches: Indices) -> Floats:
        """Return the life of a work's coat on some patches of one group, by (patch, draw)."""
        if coat.coating_life_years is not None:
            return coat.coating_life_years[None]
        group_years = list(self.law_parameters.values())[cohorts.patch_group[patches[0]]][COATING_LIFE]
        if coat.coating_factor is not None:
            return (group_years * coat.coating_factor)[None]
        factor = self.space_coating_factor[:, cohorts.patch_space[patches], cohorts.patch_level[patches]]
        return np.multiply(group_years, factor.T, order="C")

    def _law_depth_mm(self, steel_years: float, work: Work, recoats: tuple[Work, ...]) -> Floats:
        """Return the depth with no drift and no member's factors, by (side of the coats, cohort, draw)."""
        cohorts, histories = self._kept((work, recoats), self._cohorts, work, recoats)
        face_mm = np.empty((wastage.SIDE_COUNT, len(cohorts.patch_group), len(self)))
        for group, history in set(zip(cohorts.patch_group, cohorts.patch_history, strict=True)):
            patches = np.flatnonzero((cohorts.patch_group == group) & (cohorts.patch_history == history))
            (name, parameters) = list(self.law_parameters.items())[group]
            coats = histories[history]
            prior = self.ship.settings.corrosion[name]
            coated_years = [coat.age_years - work.age_years for coat in coats]
            spans_years = wastage.coat_spans_years(np.array(steel_years), coated_years)
            lateness, spread = wastage.COAT_SIDES[:, None, None], self.ship_wide["coating_spread"]
            exposed_years = sum(
                wastage.exposed_years(span_years, self._life_years(coat, cohorts, patches), lateness, spread)
                for coat, span_years in zip(coats, spans_years, strict=True)
            )
            shapes = [parameters[shape] for shape in prior.law.curve_parameters[1:]]
            unit_mm = wastage.unit_depth_mm(prior.law, shapes, exposed_years, self.ship_wide["steady_share"])
            wear = wastage.FaceWear(unit_mm, spans_years.sum() - exposed_years)
            magnitude = parameters[prior.law.magnitude] * self.space_rate_factor.T[cohorts.patch_space[patches]]
            sound_rate = prior.sound_coat_share * self.ship_wide["sound_coat_rate_mm_per_year"]
            face_mm[:, patches] = wear.depth_mm(magnitude, sound_rate)
        one, other = cohorts.cohort_patches.T
        depth_mm, is_wall = face_mm[:, one], one != other
        weight = self.ship_wide["worse_face_weight"]
        depth_mm[:, is_wall] = wastage.two_face_depth_mm(depth_mm[:, is_wall], face_mm[:, other[is_wall]], weight)
        return depth_mm


def _coat_shares_by_member(lateness: Floats) -> Singles:
    shares = np.empty((*lateness.shape, wastage.SIDE_COUNT), np.float32)
    for draws in batched_draws(len(shares)):
        shares[draws] = wastage.coat_shares(lateness[draws]).mT
    return shares


@njit(cache=True, nogil=True)
def _deepened_mm(
    start_mm: Floats, growth_mm: Floats, member_cohort: Indices, shares: Singles, rate_factor: Floats
) -> Floats:
    """Add to each depth, by (draw, member), its rate factor times its blend of the growth, by (draw, cohort, side).

    In NumPy this would take most of an assessment's memory traffic.
    """
    depth_mm = np.empty_like(start_mm)
    for draw in range(len(shares)):
        for member in range(len(member_cohort)):
            blend_mm = 0.0
            for side in range(wastage.SIDE_COUNT):
                blend_mm += shares[draw, member, side] * growth_mm[draw, member_cohort[member], side]
            depth_mm[draw, member] = start_mm[draw, member] + blend_mm * rate_factor[draw, member]
    return depth_mm
