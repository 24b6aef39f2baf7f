"""Draws that a user made of a ship's PyMC model: checking that they are this ship's, and taking them in."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.variables import corrosion_deterministics
from bayeshull.bayes.sampling.diagnostics import Diagnostics, diagnose
from bayeshull.bayes.sampling.fitted import Fitted, GivenDraws
from bayeshull.errors import InputError
from bayeshull.ship.ship import Ship

if TYPE_CHECKING:
    import pymc as pm

_CURE = "Sample bayeshull.build_model(ship) of this very ship"
# In a result's posterior, though not in the model.
_RESULT_NAMES = ("last_depth_mm", "crack_poi")
_DRAWS_COMPARED, _RELATIVE_TOLERANCE = 5, 1e-3


@dataclass(frozen=True, eq=False)
class UserPosterior:
    """The last stage of a model that a user extended or sampled. `origin` is the argument of `assess` that gave it.

    `added` names what the model had beyond ours, and `groups` has its posterior, records and log-likelihood.
    """

    origin: str
    draws: GivenDraws
    added: tuple[str, ...]
    groups: dict[str, xr.Dataset]
    warnings: tuple[str, ...] = ()
    retried: bool = False

    def additions(self) -> Fitted[None]:
        """Return the user's own variables, judged as ours are, with the divergences of the whole model."""
        posterior = self.groups.get("posterior", xr.Dataset())
        stats = self.draws.sample_stats
        divergences = int(stats["diverging"].sum()) if "diverging" in stats else 0
        diagnostics = Diagnostics(1.0, np.inf, divergences, "", False)
        not_finite = [str(name) for name, values in posterior.items() if not np.isfinite(values).all()]
        judged = posterior.drop_vars(not_finite).astype(float)
        if any(np.ptp(values.to_numpy(), axis=(0, 1)).any() for values in judged.values()):
            diagnostics = diagnose(judged, divergences)
        unjudged = [f"'{name}' has values that are not finite, so its mixing was not judged." for name in not_finite]
        how = "was extended in Python" if self.origin == "extend" else "rests on draws that were made outside bayeshull"
        added = f", with {', '.join(self.added)} added" if self.added else ""
        mark = f"The last stage {how}{added}. The ship's files alone do not give this result."
        return Fitted(
            posterior, None, None, replace(diagnostics, retried=self.retried), (mark, *self.warnings, *unjudged)
        )


def checked_posterior(ship: Ship, idata: Any) -> UserPosterior:
    """Return a user's draws of `build_model(ship)`, or refuse them by the name of what does not fit."""
    from bayeshull.bayes.model import build_model

    groups, model = _groups_of(idata), build_model(ship)
    posterior = groups["posterior"].transpose("chain", "draw", ...)
    if problems := list(_free_variable_problems(model, posterior)):
        raise InputError(*(f"posterior: {problem}" for problem in problems))
    scores = {rv.name: _by_draw(posterior[rv.name], model) for rv in model.free_RVs}
    comparisons = dict(_comparisons(ship, model, groups, scores))
    if unlike := [name for name, is_alike in comparisons.items() if not is_alike]:
        raise InputError(
            f"posterior: these draws are of other records or priors, since {', '.join(unlike[:3])} differ"
            f"{'s' if len(unlike) == 1 else ''} from this ship's. {_CURE}."
        )

    refuse_reserved_names(posterior.data_vars)
    chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
    stats = groups.get("sample_stats", xr.Dataset())
    kept_stats = stats[[name for name in ("diverging", "energy", "n_steps", "step_size") if name in stats]]
    added_groups: dict[str, xr.Dataset] = {
        name: _renumbered(groups[name][[key for key in groups[name].data_vars if not _is_ours(str(key), model)]])
        for name in ("posterior", "observed_data", "constant_data", "log_likelihood")
        if name in groups
    }
    doubts = {
        "The draws come with no record of divergences, so none could be counted.": "diverging" not in stats,
        "The draws come with no observed_data, so it is not certain that they are of this ship's records.": (
            bool(model.observed_RVs) and "observed_data" not in groups
        ),
    }
    return UserPosterior(
        "posterior",
        GivenDraws(scores, chains, draws, ship.settings.sampling.carried_count, _renumbered(kept_stats)),
        tuple(dict.fromkeys(str(name) for group in added_groups.values() for name in group.data_vars)),
        added_groups,
        tuple(doubt for doubt, holds in doubts.items() if holds),
    )


def refuse_reserved_names(names: Iterable[Hashable]) -> None:
    if taken := [name for name in names if name in _RESULT_NAMES]:
        raise InputError(f"a result has a variable '{taken[0]}' of its own. Give yours another name.")


def _groups_of(idata: Any) -> dict[str, xr.Dataset]:
    groups = {"posterior": idata} if isinstance(idata, xr.Dataset) else {}
    if isinstance(idata, xr.DataTree):
        groups = {name: node.to_dataset() for name, node in idata.children.items()} or {"posterior": idata.to_dataset()}
    if "posterior" not in groups or not {"chain", "draw"} <= set(groups["posterior"].dims):
        raise InputError("posterior: it has no group 'posterior' by chain and draw. Give what pm.sample returns.")
    return groups


def _is_ours(name: str, model: "pm.Model") -> bool:
    """PyMC names a variable on its unbounded scale with two underscores at the end."""
    return name in model.named_vars or name.endswith("__")


def _renumbered(group: xr.Dataset) -> xr.Dataset:
    numbers = {dim: np.arange(group.sizes[dim]) for dim in ("chain", "draw") if dim in group.dims}
    return group.drop_attrs().drop_encoding().assign_coords(numbers).transpose(*numbers, ...)


def _by_draw(values: xr.DataArray, model: "pm.Model") -> np.ndarray:
    dims = [dim for dim in model.named_vars_to_dims.get(values.name, ()) if dim in values.dims]
    ordered = values.transpose("chain", "draw", *dims, ...)
    return ordered.to_numpy().reshape(ordered.shape[0] * ordered.shape[1], *ordered.shape[2:]).astype(float)


def _free_variable_problems(model: "pm.Model", posterior: xr.Dataset) -> Iterator[str]:
    if missing := [rv.name for rv in model.free_RVs if rv.name not in posterior]:
        yield f"the draws lack {', '.join(map(repr, missing))}. {_CURE}, and keep all its free variables."
    for name in (rv.name for rv in model.free_RVs if rv.name in posterior):
        dims = model.named_vars_to_dims.get(name, ())
        if set(posterior[name].dims) != {"chain", "draw", *dims}:
            yield f"'{name}' has the dimensions {posterior[name].dims[2:]}, and should have {tuple(dims)}. {_CURE}."
        elif unlike := [dim for dim in dims if list(posterior[dim].to_numpy()) != list(model.coords[dim])]:
            yield f"'{name}' is of another ship, or of other records: its labels of '{unlike[0]}' differ. {_CURE}."
        elif not np.isfinite(posterior[name]).all():
            yield f"'{name}' has draws that are not finite. Sample it again."


def _comparisons(
    ship: Ship, model: "pm.Model", groups: dict[str, xr.Dataset], scores: dict[str, np.ndarray]
) -> Iterator[tuple[str, bool]]:
    """Yield whether each record, datum and deterministic that came with the draws is what this ship gives."""
    from bayeshull.bayes.sampling.evaluation import evaluated, observed_values

    first_scores = {name: values[:_DRAWS_COMPARED] for name, values in scores.items()}
    derived = corrosion_deterministics(CorrosionData(ship), first_scores)
    if others := [variable for variable in model.deterministics if variable.name not in derived]:
        known = {model[name]: values for name, values in first_scores.items()}
        derived |= zip((variable.name for variable in others), evaluated(others, known), strict=True)
    # `pm.do` turns the variable that it fixes into data.
    yield from ((f"constant_data '{name}'", False) for name in derived if name in groups.get("constant_data", ()))
    expected = {
        "observed_data": observed_values(model),
        "constant_data": {datum.name: datum.get_value() for datum in model.data_vars},
        "posterior": derived,
    }
    for group, arrays in expected.items():
        for name in (name for name in arrays if name in groups.get(group, ())):
            given = groups[group][name]
            values = _by_draw(given, model)[:_DRAWS_COMPARED] if group == "posterior" else given.to_numpy()
            is_alike = values.size == np.size(arrays[name]) and np.allclose(
                values.ravel(), np.ravel(arrays[name]), _RELATIVE_TOLERANCE, 1e-4, equal_nan=True
            )
            yield f"{group} '{name}'", bool(is_alike)
