"""A ship's corrosion draws as a result keeps them: all that is needed to work out the thicknesses again."""

from dataclasses import replace

import numpy as np
import xarray as xr

from bayeshull._utils.arrays import Floats, Indices, Tensor, trimmed
from bayeshull.bayes.corrosion.predict import SHIP_WIDE_DRAWS, Corrosion, Steel, Work
from bayeshull.degradation.laws import COATING_LIFE
from bayeshull.degradation.wastage import PERIOD_YEARS
from bayeshull.ship.geometry.spaces import LEVELS
from bayeshull.ship.ship import Ship

_WORK_DIMS = ("sample", "member_index", "period")
# Each member's own draws are rounded to steps of about this share of their sd.
_PARTS_IN_A_SPREAD = 8
# In a section of fewer members those errors do not average out of its strength, so its steps are finer.
_MANY_MEMBERS, _FINE_PARTS = 200, 64
# An error in the drift moves a whole group, and never averages out.
_DRIFT_PARTS = 4096


def corrosion_datasets(corrosion: Corrosion) -> dict[str, xr.Dataset]:
    """Return the groups to store: what is shared under "", and then each work."""
    parameters = {
        f"{group}.{name}": values
        for group, by_name in corrosion.law_parameters.items()
        for name, values in by_name.items()
    }
    shared = {name: (("sample",), values) for name, values in corrosion.ship_wide.items()} | {
        "law_parameter": (("sample", "law_parameter_name"), np.column_stack(list(parameters.values()))),
        "log_drift": (("sample", "group", "period"), corrosion.log_drift),
        "space_coating_factor": (("sample", "space", "level"), corrosion.space_coating_factor),
        "space_rate_factor": (("sample", "space"), corrosion.space_rate_factor),
    }
    coords = {
        "law_parameter_name": list(parameters),
        "group": list(corrosion.law_parameters),
        "period": PERIOD_YEARS * np.arange(corrosion.log_drift.shape[-1]),
        "space": corrosion.ship.division.labels,
        "level": list(LEVELS),
    }
    datasets = {"": xr.Dataset(shared, coords).astype(np.float32)}
    for number, work in enumerate(corrosion.works):
        by_name = {COATING_LIFE: work.coating_life_years, "coating_factor": work.coating_factor}
        by_name |= vars(work.steel) if work.steel else {}
        arrays = {name: (_WORK_DIMS[: values.ndim], values) for name, values in by_name.items() if values is not None}
        dataset = xr.Dataset(arrays, {"member_index": work.members}).astype(np.float32)
        attributes = {"age_years": work.age_years} | ({"spaces": list(work.spaces)} if work.spaces else {})
        datasets[f"work_{number}"] = dataset.assign_attrs(attributes)
    return datasets


def stored_corrosion(ship: Ship, stored: xr.DataTree) -> Corrosion:
    """Return the draws in a result's `corrosion` group.

    A term that the result's model lacked is taken as switched off, so the thicknesses are those that it reported.
    """
    count, spaces = stored.sizes["sample"], len(ship.division.spaces)

    def values(group: xr.DataTree, name: str, otherwise: Floats | None = None) -> Tensor:
        if name not in group.data_vars:
            return otherwise
        # The largest array only ever multiplies doubles, so it can stay as it is stored.
        return group[name].to_numpy() if name == "rate_factor" else group[name].to_numpy().astype(float)

    def work_of(group: xr.DataTree) -> Work:
        members, steel = group["member_index"].to_numpy(), None
        if "built_mm" in group.data_vars:
            steel = Steel(*(values(group, name, np.zeros((count, len(members)))) for name in Steel.__annotations__))
        coat = values(group, COATING_LIFE), values(group, "coating_factor")
        coated_spaces = tuple(np.atleast_1d(group.attrs.get("spaces", [])).tolist())
        return Work(float(group.attrs["age_years"]), members, *coat, steel, spaces=coated_spaces)

    by_label = dict(zip(stored["law_parameter_name"].to_numpy(), values(stored, "law_parameter").T, strict=True))
    return Corrosion(
        ship,
        {
            group: {name: by_label[f"{group}.{name}"] for name in prior.law.parameters}
            for group, prior in ship.group_priors.items()
        },
        {name: values(stored, name, np.full(count, 1.0 * (name == "coating_life_factor"))) for name in SHIP_WIDE_DRAWS},
        values(stored, "log_drift"),
        values(stored, "space_coating_factor", np.ones((count, spaces, len(LEVELS)))),
        values(stored, "space_rate_factor", np.ones((count, spaces))),
        tuple(work_of(stored.children[f"work_{number}"]) for number in range(len(stored.children))),
    )


def as_stored(corrosion: Corrosion) -> Corrosion:
    """Return the draws rounded as a result keeps them, so that what is worked out from it later is the same."""

    def of_work(work: Work) -> Work:
        steel = work.steel and Steel(*(trimmed(values, _parts(corrosion.ship)) for values in vars(work.steel).values()))
        return replace(work, steel=steel)

    works, log_drift = tuple(map(of_work, corrosion.works)), trimmed(corrosion.log_drift, _DRIFT_PARTS)
    datasets = corrosion_datasets(replace(corrosion, works=works, log_drift=log_drift))
    return stored_corrosion(corrosion.ship, xr.DataTree.from_dict({f"/{name}": one for name, one in datasets.items()}))


def rounded_scores(scores: Floats, ship: Ship) -> Floats:
    """Return the pieces' scores, whose spread is about 1, to the nearest step. That adds at most 0.13% of variance."""
    return np.round(scores * _parts(ship)) / _parts(ship)


def _parts(ship: Ship) -> int:
    fewest_members = np.bincount(ship.hull.member_station).min()
    return _PARTS_IN_A_SPREAD if fewest_members >= _MANY_MEMBERS else _FINE_PARTS


def packed_scores(scores: Floats) -> np.ndarray:
    """Return scores as whole steps in one byte each, if that loses nothing. There are millions."""
    steps = scores * _PARTS_IN_A_SPREAD
    packed = steps.clip(-127, 127).astype(np.int8)
    return packed if np.array_equal(packed, steps) else scores.astype(np.float32)


def unpacked_scores(stored: np.ndarray) -> Floats:
    return stored / _PARTS_IN_A_SPREAD if stored.dtype == np.int8 else stored.astype(float)


def has_every_draw(free_variables: xr.Dataset) -> bool:
    """Whether they are whole, as the last stage needs them, and not just what `only_for_beta` keeps."""
    return "sample" not in free_variables.dims


def only_for_beta(free_variables: xr.Dataset, carried: Indices) -> xr.Dataset:
    """Return those that β cannot be worked out again without: the carried draws, and the pieces with a record."""
    if not has_every_draw(free_variables):
        return free_variables
    chain, draw = (xr.DataArray(at, dims="sample") for at in np.divmod(carried, free_variables.sizes["draw"]))
    chosen = free_variables.drop_vars(["chain", "draw"]).isel(chain=chain, draw=draw)
    return chosen.isel(piece=np.flatnonzero(chosen.has_record))
