"""Following Hamiltonian paths, a run in each lane. Each goes at its own pace, so none waits for another's retries.

Curvature varies over the posterior, so a path that goes astray is tried again with half the step. Its end is accepted
only if the way back would have needed just as many halvings, which keeps the run reversible. A **trip** is one try at
a path, out or back.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit, typeof, types

from bayeshull._utils import lanes
from bayeshull._utils.arrays import Floats, Singles
from bayeshull._utils.kernels import OPTIONS, internal, source_stamp
from bayeshull._utils.lanes import LANES, as_lanes
from bayeshull.bayes.sampling import c_density
from bayeshull.bayes.sampling.c_density import call_density
from bayeshull.bayes.sampling.hmc import metric as metric_module
from bayeshull.bayes.sampling.hmc.metric import Metric, kick, move

# Steps come in threes of unequal size, which err less than leapfrog's (Blanes, Casas and Sanz-Serna 2014).
STEPS_IN_A_LEG, _FIRST_KICK, _FIRST_MOVE = 3, 0.11888010966548, 0.29619504261126
_MOVES = STEPS_IN_A_LEG * np.array([_FIRST_MOVE, 1 - 2 * _FIRST_MOVE, _FIRST_MOVE])
_KICKS = STEPS_IN_A_LEG * np.array([_FIRST_KICK, 0.5 - _FIRST_KICK, 0.5 - _FIRST_KICK, _FIRST_KICK])
_MOST_TRIES = 5
# A trip has run away once its log-density spans its dimension, and this many times the error that leads it astray.
_RUNAWAY_ERRORS = 100.0
_POINT, _MOMENTUM, _GRADIENT = range(3)
_STAMP = source_stamp(c_density, lanes, metric_module)

# By (run, path). A path is accepted if its error in energy is under its `allowance`. It leaves with its `energy`; its
# `error` at the usual step; whether it `diverged` even at the smallest; and the `steps` of every trip out.
PATH = np.dtype(
    [(name, int) for name in ("legs", "steps", "diverged")]
    + [(name, float) for name in ("step_size", "allowance", "energy", "error")]
)
# By run. `here` is which of its two kept states it stands at. On the way back, `halvings_out` is above 0.
TRIP = np.dtype(
    [(name, int) for name in ("path", "here", "halvings", "halvings_out", "legs_left")]
    + [(name, float) for name in ("first_energy", "lowest_logp", "highest_logp", "error_out")]
)


class Workspace(NamedTuple):
    """A state is a point, a momentum and a gradient. Each run has one on the move, and keeps both ends of its path."""

    moving: Singles  # part of the state, coordinate, lane
    moving_logp: Floats  # lane
    step_sizes: Singles  # 1, lane
    kept: Singles  # run, end, part of the state, coordinate
    kept_logp: Floats  # run, end
    trips: np.ndarray


def workspace_at(points: Floats) -> Workspace:
    """For runs that stand at these points."""
    runs, size = points.shape
    moving, kept = np.zeros((3, size, LANES), np.float32), np.empty((runs, 2, 3, size), np.float32)
    moving[_POINT, :, :runs] = points.T
    step_sizes = np.zeros((1, LANES), np.float32)
    return Workspace(moving, np.zeros(LANES), step_sizes, kept, np.empty((runs, 2)), np.zeros(runs, TRIP))


def compile_travel() -> None:
    """Do now what the first call of `travel` would do, for arguments of the usual types."""
    line, table, block = (np.zeros((1,) * axes, np.float32) for axes in (1, 2, 3))
    metric = Metric(table, table, line, block, np.zeros(1, np.int64))
    arguments = (0, 0), metric, workspace_at(np.zeros((1, 1))), np.zeros((1, 1), PATH), block, 0.0
    travel.compile((*map(typeof, arguments), types.Omitted(_STAMP)))


@njit(cache=True, nogil=True, **OPTIONS)
def travel(
    addresses: tuple[int, int],
    metric: Metric,
    work: Workspace,
    paths: np.ndarray,
    rows: Singles,
    astray_error: float,
    stamp: int = _STAMP,
) -> None:
    """Take each run along its paths. Each has a row, which comes in as a momentum and leaves as the point reached."""
    call_density(addresses, work.moving[_POINT], work.moving[_GRADIENT], work.moving_logp)
    is_first, under_way = True, len(paths)
    while under_way:
        if not is_first:
            _leg(addresses, metric, work)
        for run in range(len(paths)):
            trip = work.trips[run]
            if trip.path == paths.shape[1] or (not is_first and _goes_on(work, run, astray_error)):
                continue
            # The trip's end is kept beside its start. That of a trip back is of no more use.
            kept_at = trip.here if is_first else 1 - trip.here
            energy = _kinetic_energy(work, run) - work.moving_logp[run]
            if not trip.halvings_out:
                _keep(work, run, kept_at)
            error = math.inf if trip.legs_left else energy - trip.first_energy
            if not is_first and _is_settled(trip, paths[run, trip.path], error, astray_error):
                _copy(rows[run, trip.path], work.kept[run, trip.here, _POINT])
                trip.path, trip.halvings, trip.halvings_out = trip.path + 1, 0, 0
            if trip.path < paths.shape[1]:
                _set_out(work, run, paths[run, trip.path], rows[run, trip.path])
            else:
                work.step_sizes[0, run], under_way = 0.0, under_way - 1
        is_first = False


@internal
def _leg(addresses: tuple[int, int], metric: Metric, work: Workspace) -> None:
    state, step_size = as_lanes(work.moving), as_lanes(work.step_sizes)[0]
    for step in range(len(_KICKS)):
        kick(metric, state[_MOMENTUM], state[_GRADIENT], step_size * _KICKS[step])
        if step < len(_MOVES):
            move(metric, state[_POINT], state[_MOMENTUM], step_size * _MOVES[step])
            call_density(addresses, work.moving[_POINT], work.moving[_GRADIENT], work.moving_logp)


@internal
def _goes_on(work: Workspace, run: int, astray_error: float) -> bool:
    """Count a leg. A trip that has run away ends with legs left."""
    trip, logp = work.trips[run], work.moving_logp[run]
    trip.lowest_logp, trip.highest_logp = min(trip.lowest_logp, logp), max(trip.highest_logp, logp)
    most_span = _RUNAWAY_ERRORS * astray_error + work.moving.shape[1]
    if not abs(logp) < math.inf or trip.highest_logp - trip.lowest_logp > most_span:
        return False
    trip.legs_left -= 1
    return bool(trip.legs_left)


@internal
def _is_settled(trip: Any, path: Any, error: float, astray_error: float) -> bool:
    """Judge a trip that has ended. Return whether its path is now accepted or refused; if not, choose the next trip."""
    is_astray = not abs(error) < astray_error
    if trip.halvings_out:
        return _is_settled_on_the_way_back(trip, path, is_astray)
    trip.halvings += is_astray
    if is_astray and trip.halvings < _MOST_TRIES:
        return False
    path.error, path.diverged = math.inf if trip.halvings else error, is_astray
    if is_astray or error >= path.allowance:
        return True
    trip.error_out, trip.halvings_out, trip.halvings = error, trip.halvings, 0
    if not trip.halvings_out:
        _accept(trip, path)
    return not trip.halvings_out


@internal
def _is_settled_on_the_way_back(trip: Any, path: Any, is_astray: bool) -> bool:
    """The path is accepted once as many trips back have gone astray as did out, and refused if one gets home."""
    trip.halvings += 1
    if is_astray and trip.halvings == trip.halvings_out:
        _accept(trip, path)
    return not is_astray or trip.halvings == trip.halvings_out


@internal
def _accept(trip: Any, path: Any) -> None:
    trip.here = 1 - trip.here
    path.energy += trip.error_out


@internal
def _set_out(work: Workspace, run: int, path: Any, momentum: Singles) -> None:
    trip = work.trips[run]
    start, direction = (1 - trip.here, -1.0) if trip.halvings_out else (trip.here, 1.0)
    state, logp = work.kept[run, start], work.kept_logp[run, start]
    if not trip.halvings_out:
        _copy(state[_MOMENTUM], momentum)
    for part in range(len(state)):
        for at in range(state.shape[1]):
            work.moving[part, at, run] = state[part, at]
    trip.first_energy, trip.lowest_logp, trip.highest_logp = _kinetic_energy(work, run) - logp, logp, logp
    trip.legs_left, work.step_sizes[0, run] = path.legs << trip.halvings, direction * path.step_size / 2**trip.halvings
    if not trip.halvings_out:
        path.energy, path.steps = trip.first_energy, path.steps + STEPS_IN_A_LEG * trip.legs_left


@internal
def _keep(work: Workspace, run: int, end: int) -> None:
    state, work.kept_logp[run, end] = work.kept[run, end], work.moving_logp[run]
    for part in range(len(state)):
        for at in range(state.shape[1]):
            state[part, at] = work.moving[part, at, run]


@internal
def _kinetic_energy(work: Workspace, run: int) -> float:
    twice = 0.0
    for at in range(work.moving.shape[1]):
        twice += np.float64(work.moving[_MOMENTUM, at, run]) ** 2
    return twice / 2


@internal
def _copy(target: Singles, source: Singles) -> None:
    """A slice's assignment would take seconds to compile."""
    for at in range(len(source)):
        target[at] = source[at]
