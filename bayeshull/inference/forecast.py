"""Draws of a ship's corrosion, carried on beyond its records and through its repairs."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from bayeshull.arrays import Floats, Indices, Tensor
from bayeshull.degradation import wastage
from bayeshull.degradation.laws import COATING_LIFE
from bayeshull.inference.layout import Layout
from bayeshull.inference.pieces import Piece
from bayeshull.ship.section import LEAST_THICKNESS_MM
from bayeshull.ship.ship import Ship
from bayeshull.ship.variables import Variable

_SHARED = ("drift_trend", "member_spread", "member_noise", *wastage.Doubts._fields)
_WORK_DIMS = ("sample", "member_index", "period")


@dataclass(frozen=True, eq=False)
class Steel:
    """Some members' own effects, by (draw, member). `rate_factor` also has the periods of the steel's own life."""

    built_mm: Floats
    multiplier: Floats
    lateness: Floats
    rate_factor: Floats

    def with_period(self, noise: Floats, rng: np.random.Generator) -> "Steel":
        factor = self.multiplier * wastage.unit_lognormal(rng.standard_normal(self.multiplier.shape), noise[:, None])
        return replace(self, rate_factor=np.concatenate([self.rate_factor, factor[..., None]], axis=-1))


@dataclass(frozen=True, eq=False)
class Work:
    """A new coat on `members`. With `steel` it is a renewal, in the draws where `chosen`. The first is the building.

    Without `coating_life_years`, by draw, the coat lasts as its group's do.
    """

    age_years: float
    members: Indices
    coating_life_years: Floats | None = None
    steel: Steel | None = None
    chosen: Tensor = True


@dataclass(frozen=True, eq=False)
class Corrosion:
    """Each draw fixes the thickness of every member of the section at every age. Arrays have the draws first.

    New steel follows its group's law and drift from its own age of 0.
    """

    ship: Ship
    law_parameters: dict[str, dict[str, Floats]]
    log_drift: Floats
    drift_trend: Floats
    member_spread: Floats
    member_noise: Floats
    coating_spread: Floats
    steady_share: Floats
    works: tuple[Work, ...]
    _known: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def from_generated(cls, layout: Layout, variables: dict[str, Tensor]) -> "Corrosion":
        """With the repairs before the last survey."""
        values, pieces = dict(zip(layout.parameters, variables["parameter"].T, strict=True)), layout.evidence.pieces
        law_parameters = {}
        for magnitude, (group, prior) in zip(variables["magnitude"].T, layout.ship.group_priors.items(), strict=True):
            law_parameters[group] = {name: values.get(f"{group}.{name}", magnitude) for name in prior.law.parameters}

        def steel(own: list[int] | Indices) -> Steel:
            built_mm = pieces.built_mm[own] + variables["as_built_offset_mm"][:, own]
            return Steel(
                built_mm, *(variables[f"member_{name}"][:, own] for name in ("multiplier", "lateness", "rate_factor"))
            )

        members = np.arange(len(layout.ship.section.members))
        works = [Work(0.0, members, steel=steel(members))]
        for number, repair in enumerate(pieces.repairs):
            new = steel([pieces.index[Piece(own, "", number)] for own in repair.members]) if repair.renews else None
            works.append(Work(repair.age_years, repair.members, values.get(f"{repair.label}.{COATING_LIFE}"), new))
        shared = {name: values[name] for name in _SHARED}
        return cls(layout.ship, law_parameters, variables["log_drift"], works=tuple(works), **shared)

    def __len__(self) -> int:
        return len(self.log_drift)

    def thinned(self, count: int) -> "Corrosion":
        """At most this many draws, evenly spaced."""
        kept = slice(None, None, math.ceil(len(self) / count))
        works = tuple(
            replace(
                work,
                steel=work.steel and Steel(*(values[kept] for values in vars(work.steel).values())),
                coating_life_years=None if work.coating_life_years is None else work.coating_life_years[kept],
                chosen=work.chosen if work.chosen is True else work.chosen[kept],
            )
            for work in self.works
        )
        laws = {
            group: {name: values[kept] for name, values in own.items()} for group, own in self.law_parameters.items()
        }
        shared = {name: getattr(self, name)[kept] for name in ("log_drift", *_SHARED)}
        return Corrosion(self.ship, laws, works=works, **shared)

    def extended(self, age_years: float, rng: np.random.Generator) -> "Corrosion":
        """With the drift and the members' noise drawn forward to this age. No record bears on them."""
        stated, drifts, works = self.ship.stated.corrosion_model, [self.log_drift], self.works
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
            works = tuple(
                replace(own, steel=own.steel and own.steel.with_period(self.member_noise, rng)) for own in works
            )
        return replace(self, log_drift=np.concatenate(drifts, axis=-1), works=works)

    def completed(self, age_years: float, rng: np.random.Generator) -> "Corrosion":
        """`extended`, and with the ship's repairs since its last survey."""
        done = self.extended(age_years, rng)
        for repair in self.ship.repairs[len(self.works) - 1 :]:
            stated = (repair.age_years, repair.members, rng, repair.terms.coating_life_years)
            done = done.renewed(*stated, thickness_mm=repair.thickness_mm) if repair.renews else done.recoated(*stated)
        return done

    def recoated(
        self, age_years: float, members: Indices, rng: np.random.Generator, life_years: Variable | None = None
    ) -> "Corrosion":
        return self._with(Work(age_years, members, self._lives(life_years, rng)))

    def renewed(
        self,
        age_years: float,
        members: Indices,
        rng: np.random.Generator,
        life_years: Variable | None = None,
        thickness_mm: Floats | None = None,
        chosen: Tensor = True,
    ) -> "Corrosion":
        """With new steel where `chosen`, by (draw, member). It is as built unless `thickness_mm` is given."""
        shape, offset_sd_mm = (len(self), len(members)), self.ship.stated.corrosion_model.as_built_sd_mm
        built_mm = self.ship.section.as_built_mm[members] if thickness_mm is None else thickness_mm
        multiplier = wastage.unit_lognormal(rng.standard_normal(shape), self.member_spread[:, None])
        lateness = rng.standard_normal(shape)
        steel = Steel(built_mm + offset_sd_mm * rng.standard_normal(shape), multiplier, lateness, np.empty((*shape, 0)))
        for _ in range(self.log_drift.shape[-1]):
            steel = steel.with_period(self.member_noise, rng)
        return self._with(Work(age_years, members, self._lives(life_years, rng), steel, chosen))

    def depth_mm(self, age_years: float) -> Floats:
        """Of the steel then in place, by (draw, member). The age must lie within the periods drawn."""
        return self._built_and_depth_mm(age_years)[1]

    def thickness_mm(self, age_years: float) -> Floats:
        """The true thickness by (draw, member), after any work at this very age. Steel always keeps a token film."""
        return np.maximum(np.subtract(*self._built_and_depth_mm(age_years)), LEAST_THICKNESS_MM)

    def _lives(self, life_years: Variable | None, rng: np.random.Generator) -> Floats | None:
        return life_years.from_score_within(rng.standard_normal(len(self)), 0.0, np.inf) if life_years else None

    def forget(self) -> None:
        """Free the memory of what was worked out on the way to earlier answers. Another thread may be at work."""
        self._known.clear()

    def _with(self, work: Work) -> "Corrosion":
        found = replace(self, works=tuple(sorted((*self.works, work), key=lambda own: own.age_years)))
        found._known.update(self._known)
        return found

    def _built_and_depth_mm(self, age_years: float) -> tuple[Floats, Floats]:
        if wastage.period_count(age_years) > self.log_drift.shape[-1]:
            raise ValueError(f"The draws do not reach {age_years:g} years: call extended() first.")
        done = [work for work in self.works if work.age_years <= age_years]

        def of_steel(number: int) -> tuple[Floats, Floats]:
            work, recoats = done[number], tuple(later for later in done[number + 1 :] if not later.steel)
            assert work.steel is not None
            return work.steel.built_mm, self._own_depth_mm(age_years - work.age_years, work, recoats)

        built_mm, depth_mm = of_steel(0)
        renewals = [number for number, work in enumerate(done) if number and work.steel]
        built_mm = built_mm.copy() if renewals else built_mm
        for number in renewals:
            members, chosen = done[number].members, done[number].chosen
            for whole_mm, new_mm in zip((built_mm, depth_mm), of_steel(number), strict=True):
                whole_mm[:, members] = np.where(chosen, new_mm, whole_mm[:, members])
        return built_mm, depth_mm

    def _own_depth_mm(self, own_years: float, work: Work, recoats: tuple[Work, ...]) -> Floats:
        """At the steel's own age: what it had lost when that period began, which is kept, and its loss since."""
        assert work.steel is not None
        period, lateness = wastage.period_count(own_years) - 1, work.steel.lateness
        by_kind_mm, kind = self._kept((work, recoats, "law", own_years), self._law_growth_mm, own_years, work, recoats)
        shares = self._kept(work, lambda: np.array(wastage.coat_shares(lateness)))
        depth_mm = np.einsum("sdm,sdm->dm", by_kind_mm.take(kind, axis=-1), shares)
        depth_mm *= work.steel.rate_factor[..., period]
        if start_years := wastage.PERIOD_YEARS * period:
            earlier = tuple(own for own in recoats if own.age_years - work.age_years < start_years)
            depth_mm += self._kept((work, earlier, period), self._own_depth_mm, start_years, work, earlier)
        return depth_mm

    def _kept[T](self, key: Hashable, function: Callable[..., T], *arguments: Any) -> T:
        if (found := self._known.get(key)) is None:
            found = self._known[key] = function(*arguments)
        return found

    def _law_growth_mm(self, own_years: float, work: Work, recoats: tuple[Work, ...]) -> tuple[Floats, Indices]:
        """Since the period began, by (coats' side, draw, kind); and each member's kind: its group and recoatings."""
        period = wastage.period_count(own_years) - 1
        groups, ends_years = list(self.law_parameters), np.array([[wastage.PERIOD_YEARS * period, own_years]])
        traits = np.column_stack(
            [self.ship.member_group[work.members], *(np.isin(work.members, own.members) for own in recoats)]
        )
        kinds, kind = np.unique(traits, axis=0, return_inverse=True)
        doubts, by_kind_mm = wastage.Doubts(self.coating_spread, self.steady_share), []
        for group, *is_recoated in kinds:
            own, law = self.law_parameters[groups[group]], self.ship.stated.corrosion[groups[group]].law
            coats = [work, *(recoat for recoat, is_own in zip(recoats, is_recoated, strict=True) if is_own)]
            spans_years = wastage.coat_spans_years(ends_years, [coat.age_years - work.age_years for coat in coats])
            lives = [
                own[COATING_LIFE] if coat.coating_life_years is None else coat.coating_life_years for coat in coats
            ]
            lives_years = np.column_stack(lives)[:, None]
            growth_mm = wastage.period_growth_mm(law, own, spans_years, lives_years, wastage.COAT_SIDES, doubts)
            by_kind_mm.append(growth_mm[..., 0].T * np.exp(self.log_drift[:, group, period]))
        return np.stack(by_kind_mm, axis=-1), kind

    def as_built_only(self) -> "Corrosion":
        """As if nothing had been repaired."""
        return replace(self, works=self.works[:1])

    def as_stored(self) -> "Corrosion":
        """Rounded as a result keeps it, so that a stage gives the same whether it is fresh or used again."""
        return self.from_tree(
            self.ship, xr.DataTree.from_dict({f"/{name}": own for name, own in self.to_datasets().items()})
        )

    def to_datasets(self) -> dict[str, xr.Dataset]:
        """All that is needed to work out the thicknesses again: what is shared under "", and then each work."""
        parameters = {
            f"{group}.{name}": values for group, own in self.law_parameters.items() for name, values in own.items()
        }
        shared = {name: (("sample",), getattr(self, name)) for name in _SHARED} | {
            "law_parameter": (("sample", "law_parameter_name"), np.column_stack(list(parameters.values()))),
            "log_drift": (("sample", "group", "period"), self.log_drift),
        }
        coords = {
            "law_parameter_name": list(parameters),
            "group": list(self.law_parameters),
            "period": wastage.PERIOD_YEARS * np.arange(self.log_drift.shape[-1]),
        }
        datasets = {"": xr.Dataset(shared, coords).astype(np.float32)}
        for number, work in enumerate(self.works):
            own = {COATING_LIFE: work.coating_life_years} | (vars(work.steel) if work.steel else {})
            arrays = {name: (_WORK_DIMS[: values.ndim], values) for name, values in own.items() if values is not None}
            dataset = xr.Dataset(arrays, {"member_index": work.members}).astype(np.float32)
            datasets[f"work_{number}"] = dataset.assign_attrs(age_years=work.age_years)
        return datasets

    @classmethod
    def from_tree(cls, ship: Ship, stored: xr.DataTree) -> "Corrosion":
        def values(group: xr.DataTree, name: str) -> Floats:
            # A result from before these were in the model has none, which is the same as 0.
            like = {"coating_spread": "member_spread", "steady_share": "member_spread", "lateness": "multiplier"}
            found = group[name].to_numpy() if name in group else np.zeros(group[like[name]].shape)
            # The largest array only ever multiplies doubles, so it can stay as it is stored.
            return found if name == "rate_factor" else found.astype(float)

        by_name = dict(zip(stored["law_parameter_name"].to_numpy(), values(stored, "law_parameter").T, strict=True))
        law_parameters = {
            group: {name: by_name[f"{group}.{name}"] for name in prior.law.parameters}
            for group, prior in ship.group_priors.items()
        }
        works = tuple(
            Work(
                float(own.attrs["age_years"]),
                own["member_index"].to_numpy(),
                values(own, COATING_LIFE) if COATING_LIFE in own else None,
                Steel(*(values(own, name) for name in Steel.__annotations__)) if "built_mm" in own else None,
            )
            for own in (stored.children[f"work_{number}"] for number in range(len(stored.children)))
        )
        return cls(
            ship, law_parameters, works=works, **{name: values(stored, name) for name in ("log_drift", *_SHARED)}
        )
