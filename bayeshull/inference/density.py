"""A ship's layout packed for the density kernel."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from bayeshull.arrays import Floats, Indices
from bayeshull.degradation.laws import COATING_LIFE
from bayeshull.degradation.wastage import trend_levers
from bayeshull.inference import density_kernel as kernel
from bayeshull.inference import density_laws, density_pieces
from bayeshull.inference.c_density import BoundKernel
from bayeshull.inference.coordinates import coordinates_of
from bayeshull.inference.density_bridge import corrosion_density
from bayeshull.inference.layout import ONE, Layout, Parameter

# Each law as the kernel has it: whether it levels off, and the parameters that are its scale and its exponent.
_KERNEL_LAWS = {
    "linear": (False, None, None),
    "power": (False, None, "exponent"),
    "guedes-soares": (True, "transition_years", None),
    "qin-cui": (True, "scale_years", "shape"),
}
_PIECE_SCORES: dict[str, int | slice] = {
    "member_score": 0,
    "member_noise_score": slice(1, -2),
    "as_built_score": -2,
    "member_lateness": -1,
}
_STATISTICS = ["count", "loss_mm", "squares_mm2", "threshold_mm", "inspection_share", "offset_shift"]
_KNOTS = np.linspace(-kernel.LAST_KNOT, kernel.LAST_KNOT, round(2 * kernel.LAST_KNOT / kernel.KNOT_STEP) + 1)


@dataclass(frozen=True, eq=False)
class Density:
    """The log-density of the ship's PyMC model, over the pieces that have a record. The others need no sampling."""

    layout: Layout

    @cached_property
    def recorded(self) -> Indices:
        return np.unique(self.layout.records.piece)

    @property
    def shared_count(self) -> int:
        """The coordinates that belong to no piece. They come first."""
        return sum(math.prod(shape) for shape in self._shared_shapes.values())

    @cached_property
    def kernel(self) -> BoundKernel:
        size = self.shared_count + len(self.recorded) * (self.layout.periods + 3)
        return BoundKernel(corrosion_density(), size, self._arguments)

    def pack(self, scores: dict[str, Floats]) -> Floats:
        """One point, from the free variables of one draw of the whole model."""
        own = np.column_stack([scores[name] for name in _PIECE_SCORES])[self.recorded]
        return np.concatenate([*(np.ravel(scores[name]) for name in self._shared_shapes), own.T.ravel()])

    def unpack(self, points: Floats) -> dict[str, Floats]:
        """The free variables of many points, with NaN for the pieces that have no record."""
        shapes, count = self._shared_shapes, len(points)
        *shared, recorded = np.split(points, np.cumsum([math.prod(shape) for shape in shapes.values()]), axis=1)
        own = np.full((count, len(self.layout.piece_group), self.layout.periods + 3), np.nan)
        own[:, self.recorded] = recorded.reshape(count, -1, len(self.recorded)).mT
        scores = {name: part.reshape(count, *shapes[name]) for name, part in zip(shapes, shared, strict=True)}
        return scores | {name: own[..., columns] for name, columns in _PIECE_SCORES.items()}

    @property
    def _shared_shapes(self) -> dict[str, tuple[int, ...]]:
        groups, periods = len(self.layout.magnitudes), self.layout.periods
        return {
            "severity": (),
            "parameter_score": (len(self.layout.uncertain),),
            "ship_drift_score": (periods,),
            "group_drift_score": (groups, periods),
            "magnitude_score": (groups,),
        }

    @cached_property
    def _arguments(self) -> tuple[np.ndarray, ...]:
        layout, stated = self.layout, self.layout.ship.stated.corrosion_model
        settings = [stated.drift, stated.drift_ship_share, stated.as_built_sd_mm]
        parameters = [*layout.parameters.values(), *layout.magnitudes]
        is_uncertain = np.array([not parameter.prior.is_fixed for parameter in parameters])
        priors = {
            "score": np.where(is_uncertain, np.cumsum(is_uncertain), -1),
            "is_log": [parameter.lower == 0 for parameter in parameters],
            "fixed": [parameter.prior.mean for parameter in parameters],
        }
        spans_years, lives = layout.coats
        terms = np.repeat(np.column_stack([lives, layout.coat_sides])[:, None], spans_years.shape[1], axis=1)
        coats = np.concatenate([spans_years, terms], axis=-1)
        distinct, ends = np.unique(coats.reshape(-1, coats.shape[-1]), axis=0, return_inverse=True)
        coordinates, group = coordinates_of(layout), layout.piece_group[self.recorded]
        by_group = np.column_stack([coordinates.reach, coordinates.typical_sd, coordinates.directions])
        records = self._sorted_records()
        starts = np.flatnonzero(records.cell.diff().ne(0))
        counts = [records.measured.sum(), len(records) - records.is_plain.sum()]
        return (
            np.array(
                [
                    *settings,
                    len(layout.uncertain),
                    *counts,
                    len(layout.ages_years),
                    *trend_levers(range(layout.periods)),
                ],
                dtype=float,
            ),
            _rows(pd.DataFrame(priors), kernel.PRIOR),
            np.ascontiguousarray([_spline(parameter) for parameter in parameters]),
            _rows(self._groups(), density_laws.GROUP),
            distinct,
            ends.reshape(spans_years.shape[:2]),
            np.array([coordinates.level_weights, coordinates.bias_lift]),
            layout.biases,
            np.vstack([coordinates.piece_centring[self.recorded], by_group[group].T]),
            group,
            np.searchsorted(self.recorded, records.piece),
            np.column_stack(
                [
                    records.cell[starts],
                    records.bias[starts],
                    starts,
                    np.append(starts[1:], len(records)),
                    np.diff(spans_years.sum(axis=-1)).astype(bool).sum(axis=-1)[records.occasion[starts]],
                ]
            ),
            records[_STATISTICS].to_numpy(float).T,
            _rows(records.assign(record=records.index)[records.is_detected], density_pieces.DETECTION),
            layout.mixing,
            coordinates.drift_shift,
        )

    def _sorted_records(self) -> pd.DataFrame:
        """In the kernel's order, and marked with the way that detection enters their likelihood, if it does."""
        layout, records = self.layout, self.layout.records
        means = np.array([parameter.prior.mean for parameter in layout.parameters.values()])
        is_known = (
            (records.median_mm == 0) & (records.blur_mm == 0) & ~records.inspection.isin(layout.index(layout.uncertain))
        )
        is_plain = is_known & ~records.reported & (means[records.inspection] < 1)
        return records.assign(
            cell=records.group * len(layout.biases) + records.occasion,
            threshold_mm=means[records.threshold],
            inspection_share=means[records.inspection],
            offset_shift=coordinates_of(layout).offset_shift[records.piece, records.survey],
            is_plain=is_plain,
            is_detected=(records.finding & ~is_known) | (~records.measured & ~is_plain),
        ).sort_values(["measured", "is_plain", "cell"], ascending=[False, True, True], ignore_index=True)

    def _groups(self) -> pd.DataFrame:
        layout, rows = self.layout, []
        for group, prior in layout.ship.group_priors.items():
            levels_off, *names = _KERNEL_LAWS[prior.law_name]
            rows.append(
                [levels_off, *layout.index([f"{group}.{name}" if name else ONE for name in (COATING_LIFE, *names)])]
            )
        return pd.DataFrame(rows, columns=["levels_off", "life", "scale", "exponent"]).assign(
            typical=[magnitude.prior.mean for magnitude in layout.magnitudes],
            shift=coordinates_of(layout).group_shift,
        )


def _rows(table: pd.DataFrame, dtype: np.dtype) -> np.ndarray:
    rows = np.empty(len(table), dtype=dtype)
    for name in dtype.names or ():
        rows[name] = table[name].to_numpy()
    return rows


def _spline(parameter: Parameter) -> Floats:
    if parameter.prior.is_fixed:
        return np.zeros((len(_KNOTS) - 1, 4))
    values = parameter.prior.from_score_within(_KNOTS, parameter.lower, parameter.upper)
    return CubicSpline(_KNOTS, np.log(np.maximum(values, 1e-300)) if parameter.lower == 0 else values).c.T
