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

from bayeshull._utils.arrays import Floats, Indices, Singles
from bayeshull._utils.kernels import internal
from bayeshull._utils.lanes import LaneArray, Lanes, dot, empty, zeros

# The step is long enough to span the corners of a tabled prior, which a tiny one would now and then take for a wall.
_CURVATURE_DRAWS, _STEP = 20, 0.02
# A standard normal prior alone gives 1. Less than this is the noise of a short run.
_LEAST_CURVATURE = 0.25
_LEAST_VARIANCE = 1e-12
# The shared coordinates set the step, so the pieces can swing this much faster, and keep up with them.
_PIECE_PACE = 1.4
# A group's pieces follow a shared move that would push them, all together, by more than this many of their sds.
_LEAST_PUSH, _MOST_CUES = 3.0, 12

type LogDensity = Callable[[Floats], tuple[Floats, Floats]]


class Metric(NamedTuple):
    """A point has the shared coordinates, and then rows with a column for each piece.

    `axes` maps the shared momenta to the shared moves, and then to each group's cues. A piece moves by its own
    momenta times `scales`, and by its group's cues times `responses`, which is by (row, piece, cue).
    """

    axes: Singles
    transposed: Singles
    scales: Singles
    responses: Singles
    piece_group: Indices


def cautious_metric(log_density: LogDensity, points: Floats, shared_count: int, piece_group: Indices) -> Metric:
    """From points that may lie far from the posterior, where it bends either way: each bend counts by its size."""
    among_shared, within = np.zeros((shared_count, shared_count)), np.zeros(points.shape[1] - shared_count)
    for point in points:
        of_shared, _, of_pieces = _curvature(log_density, point[None], shared_count, len(piece_group))
        sizes, axes = np.linalg.eigh(of_shared)
        among_shared += axes * np.abs(sizes) @ axes.T / len(points)
        within += np.abs(_diagonals(of_pieces)) / len(points)
    sizes, axes = np.linalg.eigh(among_shared)
    no_responses = np.zeros((len(piece_group), len(within) // len(piece_group), 0))
    return _metric(axes / np.sqrt(np.maximum(sizes, 1.0)), np.maximum(within, 1.0) ** -0.5, no_responses, piece_group)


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

    curvatures = np.maximum(_diagonals(within), _LEAST_CURVATURE)
    variances = np.maximum(points[:, shared_count:].var(axis=0), _LEAST_VARIANCE)
    return _metric(axes, _PIECE_PACE * (variances / curvatures) ** 0.25, -piece_axes @ responses, piece_group)


def _metric(axes: Floats, scales: Floats, responses_by_piece: Floats, piece_group: Indices) -> Metric:
    parts = axes, axes.T, scales, responses_by_piece.swapaxes(0, 1)
    return Metric._make([*(np.ascontiguousarray(part, np.float32) for part in parts), piece_group])


def _diagonals(within: Floats) -> Floats:
    """Return the curvature along each of the pieces' coordinates, in the order of a point."""
    return np.diagonal(within, axis1=1, axis2=2).T.ravel()


def _curvature(log_density: LogDensity, points: Floats, shared_count: int, pieces: int) -> tuple[Floats, ...]:
    """Its mean among the shared coordinates; by (piece, row, shared coordinate); and by (piece, row, row)."""
    rows = (points.shape[1] - shared_count) // pieces
    nudged_by = np.concatenate([np.arange(shared_count), shared_count + np.repeat(np.arange(rows), pieces)])
    # The last nudges nothing.
    nudges = np.float32(_STEP) * (nudged_by == np.arange(shared_count + rows + 1)[:, None])
    total = np.zeros(nudges.shape)
    for point in points.astype(np.float32):
        total += log_density(point + nudges)[1]
    mean = np.nan_to_num((total[-1] - total[:-1]) / (_STEP * len(points)), posinf=0, neginf=0)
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
def move(metric: Metric, point: LaneArray, momentum: LaneArray, by: Lanes) -> None:
    """Add `by` times the move that the momentum stands for."""
    first, (rows, pieces, cue_count) = metric.axes.shape[1], metric.responses.shape
    own_point, own_momentum, shared = point[first:], momentum[first:], empty(len(metric.axes))
    for index in range(len(shared)):
        shared[index] = by * dot(metric.axes[index], momentum)
    for index in range(first):
        point[index] += shared[index]
    for index in range(len(own_point)):
        own_point[index] += by * metric.scales[index] * own_momentum[index]
    for row in range(rows if cue_count else 0):
        for piece in range(pieces):
            first_cue, response = first + metric.piece_group[piece] * cue_count, 0.0
            for cue in range(cue_count):
                response += metric.responses[row, piece, cue] * shared[np.uint64(first_cue + cue)]
            own_point[row * pieces + piece] += response


@internal
def kick(metric: Metric, momentum: LaneArray, gradient: LaneArray, by: Lanes) -> None:
    """Add `by` times the gradient, through the transpose of `move`."""
    first, (rows, pieces, cue_count) = metric.axes.shape[1], metric.responses.shape
    own_gradient, own_momentum, shared = gradient[first:], momentum[first:], zeros(len(metric.axes))
    for index in range(first):
        shared[index] = gradient[index]
    for index in range(len(own_gradient)):
        own_momentum[index] += by * metric.scales[index] * own_gradient[index]
    for row in range(rows if cue_count else 0):
        for piece in range(pieces):
            first_cue, slope = first + metric.piece_group[piece] * cue_count, own_gradient[row * pieces + piece]
            for cue in range(cue_count):
                shared[np.uint64(first_cue + cue)] += metric.responses[row, piece, cue] * slope
    for index in range(first):
        momentum[index] += by * dot(metric.transposed[index], shared)
