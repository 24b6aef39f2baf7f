"""The order of the corrosion model's free variables in the flat point that a sampler moves."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.storage import rounded_scores

# A point has these free variables of the PyMC model, then any others, and then those of the pieces in rows.
SHARED_DIMS = {
    "coating_score": ("coating_effect",),
    "severity": (),
    "parameter_score": ("scored_parameter",),
    "magnitude_score": ("group",),
    "bias_score": ("survey",),
    "rate_score": ("space",),
    "ship_drift_score": ("period",),
    "group_drift_score": ("group", "period"),
}
_ONE_ROW_EACH, _ONE_ROW_A_PERIOD = ("member_score", "member_lateness", "as_built_score"), "member_noise_score"
PIECE_VARIABLES = (*_ONE_ROW_EACH, _ONE_ROW_A_PERIOD)
FREE_VARIABLES = (*SHARED_DIMS, *PIECE_VARIABLES)


@dataclass(frozen=True, eq=False)
class PointLayout:
    """A point has the variables of these `pieces` alone. `other_shapes` are those of variables that were added."""

    data: CorrosionData
    pieces: Indices
    other_shapes: dict[str, tuple[int, ...]] = field(default_factory=dict)

    @cached_property
    def _shared_shapes(self) -> dict[str, tuple[int, ...]]:
        ours = {name: tuple(len(self.data.coords[dim]) for dim in dims) for name, dims in SHARED_DIMS.items()}
        return ours | self.other_shapes

    @property
    def shared_count(self) -> int:
        return sum(map(math.prod, self._shared_shapes.values()))

    @property
    def others(self) -> slice:
        """Where the variables that were added lie in a point."""
        return slice(self.shared_count - sum(map(math.prod, self.other_shapes.values())), self.shared_count)

    @property
    def size(self) -> int:
        return self.shared_count + self._rows * len(self.pieces)

    @property
    def places(self) -> dict[str, Indices]:
        """Where each free variable's values lie in a point. Those of pieces that were left out have -1."""
        numbers = self.unpack(np.arange(self.size, dtype=float)[None])
        return {name: np.nan_to_num(values[0], nan=-1).astype(int) for name, values in numbers.items()}

    @property
    def _rows(self) -> int:
        return len(_ONE_ROW_EACH) + self.data.periods

    def pack(self, scores: dict[str, Floats]) -> Floats:
        """Return the point that holds one draw of the free variables."""
        rows = _in_rows(scores)
        return np.concatenate([*(np.ravel(scores[name]) for name in self._shared_shapes), rows[:, self.pieces].ravel()])

    def unpack(self, points: Floats) -> dict[str, Floats]:
        """Return the free variables of several points, with NaN for the pieces that were left out."""
        *parts, by_piece = np.split(points, np.cumsum(list(map(math.prod, self._shared_shapes.values()))), axis=1)
        scores = {
            name: part.reshape(len(points), *shape)
            for (name, shape), part in zip(self._shared_shapes.items(), parts, strict=True)
        }
        rows = np.full((len(points), self._rows, len(self.data.pieces)), np.nan)
        rows[..., self.pieces] = by_piece.reshape(len(points), -1, len(self.pieces))
        return scores | _named(rows)


@dataclass(frozen=True, eq=False)
class UnrecordedPieces:
    """Pieces with no record follow their prior, so they need not be sampled, or stored: `seed` gives them again."""

    data: CorrosionData
    seed: int

    def scores(self, draws: Indices, recorded: dict[str, Floats] | None = None) -> dict[str, Floats]:
        """Return every piece's free variables in these draws, given those of the pieces that have a record."""
        has_record, rows = self.data.has_record, len(_ONE_ROW_EACH) + self.data.periods
        streams = (np.random.default_rng([self.seed, draw]) for draw in draws)
        drawn = np.array([stream.standard_normal((rows, (~has_record).sum())) for stream in streams])
        known = _in_rows(recorded) if recorded else np.zeros((len(draws), rows, has_record.sum()))
        place = np.argsort(np.argsort(has_record, kind="stable"))
        return _named(np.concatenate([rounded_scores(drawn, self.data.ship), known], axis=-1).take(place, axis=-1))


def _in_rows(scores: dict[str, Floats]) -> Floats:
    """The inverse of `_named`."""
    one_each = np.stack([scores[name] for name in _ONE_ROW_EACH], axis=-2)
    return np.concatenate([one_each, scores[_ONE_ROW_A_PERIOD].mT], axis=-2)


def _named(rows: Floats) -> dict[str, Floats]:
    """Return the pieces' free variables, from their rows by (draw, row, piece)."""
    one_each = {name: rows[:, row] for row, name in enumerate(_ONE_ROW_EACH)}
    return one_each | {_ONE_ROW_A_PERIOD: rows[:, len(_ONE_ROW_EACH) :].mT}
