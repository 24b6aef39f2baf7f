"""A ship's corrosion draws as a result keeps them: all that is needed to work out the thicknesses again."""

import numpy as np
import xarray as xr

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.bayes.corrosion.predict import SHIP_WIDE_DRAWS, Corrosion, Steel, Work
from bayeshull.degradation.laws import COATING_LIFE
from bayeshull.degradation.wastage import PERIOD_YEARS
from bayeshull.ship.geometry.spaces import LEVELS
from bayeshull.ship.ship import Ship

_WORK_DIMS = ("sample", "member_index", "period")
_PARTS_IN_A_SCORE = 1000.0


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
    """Return the draws rounded as a result keeps them, so that a stage gives the same fresh or used again."""
    groups = {f"/{name}": dataset for name, dataset in corrosion_datasets(corrosion).items()}
    return stored_corrosion(corrosion.ship, xr.DataTree.from_dict(groups))


def packed_scores(scores: Floats) -> np.ndarray:
    """Return scores with a spread of about 1 in whole thousandths. There are millions, and these take half the room."""
    limits = np.iinfo(np.int16)
    return np.round(scores * _PARTS_IN_A_SCORE).clip(limits.min, limits.max).astype(np.int16)


def unpacked_scores(stored: np.ndarray) -> Floats:
    return stored / _PARTS_IN_A_SCORE if stored.dtype == np.int16 else stored.astype(float)
