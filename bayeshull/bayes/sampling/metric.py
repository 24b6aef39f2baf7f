"""The sampler's metric: moves of unit length that suit a posterior of a few shared coordinates and many pieces.

The surveys' biases, the coating lives and the drift trade off against each other, and a well gauged piece must move
against them to stay at its readings. A scale for each axis cannot follow such ridges, and nutpie's own low-rank
adaptation spends itself on the thousands of pieces. Pieces meet only through what they share, so the curvature has
the shape of an arrowhead, which is cheap to measure.

A piece's own coordinates do get just a scale each. A full matrix makes them all swing at one pace, and on the example
tanker that halves the effective draws of what they share.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayeshull._utils.arrays import Floats, Indices
from bayeshull._utils.kernels import dot, internal

# The step is long enough to span the corners of a tabled prior, which a tiny one would now and then take for a wall.
_CURVATURE_DRAWS, _STEP = 20, 0.02
# A standard normal prior alone gives 1. Less than this is the noise of a short run.
_LEAST_CURVATURE = 0.25
_LEAST_VARIANCE = 1e-12
# A group's pieces follow a shared move that would push them, all together, by more than this many of their sds.
_LEAST_PUSH, _MOST_CUES = 3.0, 12

type LogDensity = Callable[[Floats], tuple[float, Floats]]


class Metric(NamedTuple):
    """A point has the shared coordinates, and then rows with a column for each piece.

    `axes` maps the shared momenta to the shared moves, and then to each group's cues. A piece moves by its own
    momenta times `scales`, and by its group's cues times `responses`, which is by (cue, row, piece).
    """

    axes: Floats
    transposed: Floats
    scales: Floats
    responses: NDArray[np.float32]
    piece_group: Indices


def fit_metric(log_density: LogDensity, points: Floats, shared_count: int, piece_group: Indices) -> Metric:
    """From draws of the posterior. Each scale lies midway between their spread and what the curvature implies."""
    some = points[:: max(1, len(points) // _CURVATURE_DRAWS)]
    among_shared, across, within = _curvature(log_density, some, shared_count, len(piece_group))
    sizes, turns = np.linalg.eigh(within)
    piece_axes = turns / np.sqrt(np.maximum(sizes, _LEAST_CURVATURE))[:, None]
    pushes = piece_axes.mT @ across

    def shared_axes(followed: Floats) -> Floats:
        flat = followed.reshape(-1, shared_count)
        sizes, axes = np.linalg.eigh(among_shared - flat.T @ flat)
        roots = np.sqrt(np.maximum(sizes, _LEAST_CURVATURE))
        variances, turn = np.linalg.eigh(np.atleast_2d(np.cov((points[:, :shared_count] @ axes * roots).T)))
        return (axes / roots) @ turn * np.maximum(variances, 1.0) ** 0.25

    widest = shared_axes(pushes)
    cues, responses = _strongest(pushes @ widest, piece_group)
    cues = cues @ np.linalg.inv(widest)
    axes = shared_axes(responses @ cues[piece_group])
    axes = np.vstack([axes, *(cues @ axes)])

    variances = np.maximum(points[:, shared_count:].var(axis=0), _LEAST_VARIANCE)
    curvatures = np.maximum(np.diagonal(within, axis1=1, axis2=2).T.ravel(), _LEAST_CURVATURE)
    by_cue = np.ascontiguousarray(-(piece_axes @ responses).T, np.float32)
    return Metric(axes, np.ascontiguousarray(axes.T), (variances / curvatures) ** 0.25, by_cue, piece_group)


def _curvature(log_density: LogDensity, points: Floats, shared_count: int, pieces: int) -> tuple[Floats, ...]:
    """Its mean among the shared coordinates; by (piece, row, shared coordinate); and by (piece, row, row)."""
    rows = (points.shape[1] - shared_count) // pieces
    nudged_by = np.concatenate([np.arange(shared_count), shared_count + np.repeat(np.arange(rows), pieces)])
    total = np.zeros((shared_count + rows, points.shape[1]))
    for point in points:
        total += log_density(point)[1]
        for number, change in enumerate(total):
            change -= log_density(point + _STEP * (nudged_by == number))[1]
    mean = np.nan_to_num(total / (_STEP * len(points)), posinf=0, neginf=0)
    among_shared = mean[:shared_count, :shared_count]
    across, within = np.split(mean[:, shared_count:].reshape(-1, rows, pieces).T, [shared_count], axis=-1)
    return (among_shared + among_shared.T) / 2, across, (within + within.mT) / 2


def _strongest(pushes: Floats, piece_group: Indices) -> tuple[Floats, Floats]:
    """Pushes by (piece, row, shared move), as each group's few cues and its pieces' responses to them."""
    by_group = (pushes[piece_group == group].reshape(-1, pushes.shape[-1]) for group in range(piece_group.max() + 1))
    largest = (
        [part[..., ::-1][..., :_MOST_CUES].copy() for part in np.linalg.eigh(flat.T @ flat)] for flat in by_group
    )
    squares, cues = map(np.array, zip(*largest, strict=True))
    cues = cues[..., : (squares > _LEAST_PUSH**2).sum(axis=1).max()]
    return cues.mT, pushes @ cues[piece_group]


@internal
def kinetic_energy(momentum: Floats) -> float:
    return dot(momentum, momentum) / 2


@internal
def move(metric: Metric, point: Floats, momentum: Floats, by: float) -> None:
    """Add `by` times the move that the momentum stands for."""
    first, (cue_count, rows, pieces) = metric.axes.shape[1], metric.responses.shape
    own_point, own_momentum, cues = point[first:], momentum[first:], np.empty(pieces)
    shared = np.empty(len(metric.axes))
    for index in range(len(shared)):
        shared[index] = by * dot(metric.axes[index], momentum)
    for index in range(first):
        point[index] += shared[index]
    for index in range(len(own_point)):
        own_point[index] += by * metric.scales[index] * own_momentum[index]
    for cue in range(cue_count):
        for piece in range(pieces):
            cues[piece] = shared[np.uint64(first + metric.piece_group[piece] * cue_count + cue)]
        for row in range(rows):
            own_row = own_point[row * pieces :]
            for piece in range(pieces):
                own_row[piece] += metric.responses[cue, row, piece] * cues[piece]


@internal
def kick(metric: Metric, momentum: Floats, gradient: Floats, by: float) -> None:
    """Add `by` times the gradient, through the transpose of `move`."""
    first, (cue_count, rows, pieces) = metric.axes.shape[1], metric.responses.shape
    own_gradient, own_momentum, cues = gradient[first:], momentum[first:], np.zeros((cue_count, pieces))
    shared = np.zeros(len(metric.axes))
    for index in range(first):
        shared[index] = gradient[index]
    for index in range(len(own_gradient)):
        own_momentum[index] += by * metric.scales[index] * own_gradient[index]
    for cue in range(cue_count):
        for row in range(rows):
            own_row = own_gradient[row * pieces :]
            for piece in range(pieces):
                cues[cue, piece] += metric.responses[cue, row, piece] * own_row[piece]
    for piece in range(pieces):
        for cue in range(cue_count):
            shared[np.uint64(first + metric.piece_group[piece] * cue_count + cue)] += cues[cue, piece]
    for index in range(first):
        momentum[index] += by * dot(metric.transposed[index], shared)
