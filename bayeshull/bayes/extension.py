"""Sampling a ship's PyMC model after a user has added to it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pymc as pm
import xarray as xr
from pytensor import config
from pytensor.graph import ancestors

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull._utils.progress import Progress
from bayeshull.bayes.corrosion.chains import Scores, pymc_target, sample_corrosion
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.fit import interpreted, rows_of
from bayeshull.bayes.corrosion.points import FREE_VARIABLES, PointLayout
from bayeshull.bayes.corrosion.variables import corrosion_deterministics
from bayeshull.bayes.cracks.data import crack_data
from bayeshull.bayes.cracks.fit import starting_scores
from bayeshull.bayes.model import build_model
from bayeshull.bayes.sampling.c_density import POINT
from bayeshull.bayes.sampling.evaluation import evaluated, labelled, log_likelihoods, observed_values
from bayeshull.bayes.sampling.fitted import Fit, GivenDraws
from bayeshull.bayes.sampling.nuts import sample_until_trusted
from bayeshull.bayes.sampling.pymc_density import PYTENSOR_LOCK, PymcDensity, split_points
from bayeshull.bayes.user_draws import UserPosterior, refuse_reserved_names
from bayeshull.errors import InputError
from bayeshull.ship.ship import Ship

# How far chains start from PyMC's initial point, on the unbounded scale.
_JITTER = 0.5


@dataclass(frozen=True, eq=False)
class ExtendedModel:
    """`build_model` of a ship, with the variables and potentials named in `added`."""

    ship: Ship
    model: pm.Model
    added: tuple[str, ...]

    @classmethod
    def of(cls, ship: Ship, extend: Callable[[pm.Model], object]) -> "ExtendedModel":
        """Call `extend` inside the ship's model, and refuse what could not be carried on to β."""
        if not callable(extend):
            raise InputError("extend is no function. Give one that takes the model, and adds to it.")
        model = build_model(ship)
        our_names = set(model.named_vars)
        our_data = {datum: datum.get_value() for datum in model.data_vars}
        with model:
            returned = extend(model)
        if isinstance(returned, pm.Model) and returned is not model:
            raise InputError("extend returned another model, which would be ignored. Add to the one that it is given.")
        if changed := [
            datum.name for datum, values in our_data.items() if not np.array_equal(datum.get_value(), values)
        ]:
            raise InputError(f"extend changed '{changed[0]}', which comes from the ship's files. Change it there.")
        if discrete := [rv.name for rv in model.free_RVs if not rv.dtype.startswith("float")]:
            raise InputError(
                f"'{discrete[0]}' is discrete, and the sampler needs gradients. Sum it out, or sample the model "
                "yourself and give the draws as posterior=."
            )
        extended = cls(ship, model, tuple(name for name in model.named_vars if name not in our_names))
        refuse_reserved_names(extended.added)
        extended._check_depths()
        extended._check_start()
        return extended

    def sample(self, rng: np.random.Generator, progress: Progress, label: str) -> UserPosterior:
        """Sample the corrosion with all that is tied to it by long paths, and the rest by NUTS."""
        progress(f"{label}: compiling your model", 0.0)
        with_corrosion, apart = self._independent_parts()
        fits = [self._sample_with_corrosion(with_corrosion, rng, progress, label)]
        fits += [self._sample_by_nuts(apart, rng, progress, label)] if apart else []
        unbounded = {name: values for fit in fits for name, values in fit.extra.items()}
        stats = fits[0].sample_stats.assign(diverging=fits[0].sample_stats.diverging | fits[-1].sample_stats.diverging)
        sampling = self.ship.settings.sampling
        ours = {name: values for name, values in unbounded.items() if name not in self.added}
        draws = GivenDraws(ours, sampling.chains, sampling.draws, sampling.carried_count, stats)
        retried = any(fit.diagnostics.retried for fit in fits)
        return UserPosterior("extend", draws, self.added, self._added_groups(unbounded), retried=retried)

    @cached_property
    def _data(self) -> CorrosionData:
        return CorrosionData(self.ship)

    @cached_property
    def _initial_point(self) -> Scores:
        """PyMC's, on the unbounded scale, by the name of each free variable."""
        with PYTENSOR_LOCK, config.change_flags(mode="FAST_COMPILE"):
            point = self.model.initial_point(random_seed=0)
        return {rv.name: point[self.model.rvs_to_values[rv].name] for rv in self.model.free_RVs}

    def _check_depths(self) -> None:
        """With no survey, the model's depths are those at delivery, and evidence on them would teach nothing."""
        depths = {self.model["depth_mm"], self.model["group_depth_mm"]}
        for name in self.added if not self.ship.surveys else ():
            if depths.intersection(ancestors([self.model[name]])):
                raise InputError(
                    f"'{name}' rests on a depth, but the ship has no thickness survey, so the model has depths only "
                    "at delivery. Enter the measurement as a [[survey]], or tie it to 'magnitude' and 'parameter'."
                )

    def _check_start(self) -> None:
        terms = [term for term in (*self.model.basic_RVs, *self.model.potentials) if term.name in self.added]
        start = {self.model.rvs_to_values[rv]: self._initial_point[rv.name][None] for rv in self.model.free_RVs}
        try:
            logps = evaluated(self.model.logp(terms, sum=False), start) if terms else []
        except (ValueError, IndexError, AssertionError) as error:
            problem = str(error).splitlines()[0]
            raise InputError(f"what extend added cannot be worked out ({problem}). Try model.debug().") from error
        if broken := [term.name for term, logp in zip(terms, logps, strict=True) if not np.isfinite(logp).all()]:
            raise InputError(
                f"'{broken[0]}' has no finite log-density at the model's initial point. Check its observed values, or "
                "give its variables an initval."
            )

    def _independent_parts(self) -> tuple[list[Tensor], list[Tensor]]:
        """Return the terms of the log-density that are tied to the corrosion, at any remove, and the others."""
        terms = [*self.model.basic_RVs, *self.model.potentials]
        free = set(self.model.free_RVs)
        depends_on = {term: free.intersection(ancestors([term])) for term in terms}
        tied = {self.model[name] for name in FREE_VARIABLES}
        while more := {rv for parents in depends_on.values() if parents & tied for rv in parents} - tied:
            tied |= more
        is_apart = {term: bool(parents) and not parents & tied for term, parents in depends_on.items()}
        return [term for term in terms if not is_apart[term]], [term for term in terms if is_apart[term]]

    def _shapes(self, terms: Sequence[Tensor]) -> dict[str, tuple[int, ...]]:
        """Return the shapes of the free variables among these terms, but for the corrosion model's."""
        names = [term.name for term in terms if term.name in self._initial_point and term.name not in FREE_VARIABLES]
        return {name: self._initial_point[name].shape for name in names}

    def _start(self, names: Sequence[str], rng: np.random.Generator) -> Scores:
        points = {name: self._initial_point[name] for name in names}
        start = {name: point + rng.uniform(-_JITTER, _JITTER, point.shape) for name, point in points.items()}
        if "crack_growth_score" in start:
            cracks = starting_scores(crack_data(self.ship), rng)
            start |= {name: scores for name, scores in cracks.items() if name in start}
        return start

    def _sample_with_corrosion(
        self, terms: list[Tensor], rng: np.random.Generator, progress: Progress, label: str
    ) -> Fit[Scores]:
        # Evidence may have been added on steel that has no record, so every piece is sampled.
        layout = PointLayout(self._data, np.arange(len(self._data.pieces)), self._shapes(terms))
        target = replace(
            pymc_target(layout, self.model, terms), start_others=lambda rng: self._start(list(layout.other_shapes), rng)
        )

        def interpret(points: Floats) -> tuple[xr.Dataset, Scores]:
            scores, sampling = layout.unpack(points), self.ship.settings.sampling
            judged = interpreted(self._data, partial(rows_of, scores), sampling, rng)[0]
            return judged.merge(self._judged(points[:, layout.others], "added")), scores

        return sample_corrosion(target, interpret, rng, progress, label)

    def _sample_by_nuts(
        self, terms: list[Tensor], rng: np.random.Generator, progress: Progress, label: str
    ) -> Fit[Scores]:
        shapes = self._shapes(terms)
        density = PymcDensity(self.model, [self.model[name] for name in shapes], terms).bound(shapes)

        def first_point(seed: int) -> Floats:
            start = self._start(list(shapes), np.random.default_rng(seed))
            return np.concatenate([np.ravel(start[name]) for name in shapes])

        def interpret(draws: xr.Dataset) -> tuple[xr.Dataset, Scores]:
            points = draws[POINT].to_numpy().reshape(-1, density.size)
            return self._judged(points, POINT), split_points(points, shapes)

        model, sampling = density.as_nutpie_model(first_point), self.ship.settings.sampling
        return sample_until_trusted(model, interpret, sampling, rng, progress, label)

    def _judged(self, points: Floats, name: str) -> xr.Dataset:
        return labelled(self.model, {name: points}, self._chains_and_draws)

    @property
    def _chains_and_draws(self) -> tuple[int, int]:
        return self.ship.settings.sampling.chains, self.ship.settings.sampling.draws

    def _added_groups(self, unbounded: Scores) -> dict[str, xr.Dataset]:
        """Return the posterior, the records and the log-likelihood of what was added."""
        model = self.model
        free, derived, observed = (
            [variable for variable in variables if variable.name in self.added]
            for variables in (model.free_RVs, model.deterministics, model.observed_RVs)
        )
        data = {datum.name: np.asarray(datum.get_value()) for datum in model.data_vars if datum.name in self.added}
        if not free + derived + observed:
            return {"constant_data": labelled(model, data)}
        known = {model[name]: values for name, values in unbounded.items()}
        values = {model.rvs_to_values[rv]: draws for rv, draws in known.items()}
        known |= zip(free, evaluated(model.replace_rvs_by_values(free), values), strict=True)
        known |= {model[name]: draws for name, draws in corrosion_deterministics(self._data, unbounded).items()}
        # Where a term depends on an observed variable, that stands at its records and is not drawn again.
        count = len(unbounded["severity"])
        known |= {
            model[name]: np.broadcast_to(seen, (count, *seen.shape)) for name, seen in observed_values(model).items()
        }
        known |= zip(derived, evaluated(derived, known), strict=True)
        records = {name: values for name, values in observed_values(model).items() if name in self.added}
        return {
            "posterior": labelled(model, {rv.name: known[rv] for rv in free + derived}, self._chains_and_draws),
            "observed_data": labelled(model, records),
            "constant_data": labelled(model, data),
            "log_likelihood": labelled(model, log_likelihoods(model, observed, known), self._chains_and_draws),
        }
