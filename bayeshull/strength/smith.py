"""Hull girder ultimate strength by the IACS incremental-iterative (Smith) method."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from bayeshull._utils.arguments import takes
from bayeshull._utils.arrays import Floats, Indices
from bayeshull._utils.kernels import threaded_map
from bayeshull.errors import CalculationError, InputError
from bayeshull.ship.loading import is_sagging
from bayeshull.ship.section import Section
from bayeshull.strength import smith_kernel
from bayeshull.strength.curves import blocks_of, is_newer
from bayeshull.strength.elements import (
    CORNER,
    TRANSVERSE,
    Elements,
    checked_thickness_mm,
    cut_into_elements,
    cut_of,
    shaped_thickness_mm,
)
from bayeshull.strength.smith_kernel import KindsEnd

_ROWS_PER_TASK = 250
KNM_PER_NMM = 1e-6


@dataclass(frozen=True)
class MomentCurvature:
    """The section's response in one direction. Curvature and moment are magnitudes, in the vertical plane.

    An axis that turns has its height taken at the elastic centroid.
    """

    curvature_per_m: Floats
    moment_knm: Floats
    neutral_axis_m: Floats


@takes()
def smith_moment_knm(
    section: Section,
    direction: str,
    thickness_mm: ArrayLike | None = None,
    *,
    torsion_edition: str = "older",
    degrades: bool = False,
    turning_axis: bool = False,
    threads: int | None = None,
) -> Floats:
    """Return the hull girder's ultimate moment by the Smith method of progressive collapse.

    Parameters
    ----------
    section
        A section, such as `ship.section`.
    direction
        "sagging" or "hogging".
    thickness_mm
        Each member's thickness in mm, on the last axis. By default, as built.
    torsion_edition
        Which edition of the rules' curve for torsional buckling to use: see the ship file's `[strength]`.
    degrades
        Whether the yield stress and the modulus fall as the steel wastes.
    turning_axis
        Whether the neutral axis turns until there is no horizontal moment. By default it stays level.
    threads
        The number of threads. By default NUMBA_NUM_THREADS, which is every core unless set.

    Returns
    -------
    array
        The moment's magnitude in kNm, with the other axes of `thickness_mm`.

    Notes
    -----
    **Valid for** plane sections that stay plane, and elements that fail independently between two frames.

    **Source:** the IACS Common Structural Rules for Bulk Carriers, Ch 5 App 1, and UR S11A.
    """
    return in_tasks(
        lambda rows: peaks_knm_of(section, direction, rows, torsion_edition, degrades, turning_axis),
        shaped_thickness_mm(section, thickness_mm),
        threads,
    )


def in_tasks(peaks_of: Callable[[Floats], Floats], members_mm: Floats, threads: int | None) -> Floats:
    """Return one peak for each set of thicknesses, with the sets shared out among threads."""
    rows_mm = members_mm.reshape(-1, members_mm.shape[-1])
    tasks = np.array_split(rows_mm, max(1, len(rows_mm) // _ROWS_PER_TASK))
    return np.concatenate(list(threaded_map(peaks_of, tasks, threads))).reshape(members_mm.shape[:-1])


def peaks_knm_of(
    section: Section,
    direction: str,
    rows_mm: Floats,
    torsion_edition: str,
    degrades: bool,
    turning_axis: bool,
    shares: Floats | None = None,
) -> Floats:
    """On one thread. `shares` is what cracks leave, by (row, tension or compression, element)."""
    order, elements, blocks, kinds_end = _in_kernel_order(section, direction)
    left = np.empty((0, 2, len(order))) if shares is None else np.ascontiguousarray(shares[..., order])
    options = (is_newer(torsion_edition), bool(degrades), upward_of(direction), bool(turning_axis))
    rows_mm = np.ascontiguousarray(cut_of(section).with_mixed_plating(checked_thickness_mm(section, rows_mm)))
    return _checked(
        smith_kernel.peak_moments(elements, blocks.copy(), kinds_end, rows_mm, left, *options) * KNM_PER_NMM
    )


@takes()
def moment_curvature(
    section: Section,
    direction: str,
    thickness_mm: ArrayLike | None = None,
    *,
    torsion_edition: str = "older",
    degrades: bool = False,
    turning_axis: bool = False,
    step: float = 0.01,
) -> MomentCurvature:
    """Return a section's whole curve of moment against curvature, by the Smith method.

    Parameters
    ----------
    section
        A section, such as `ship.section`.
    direction
        "sagging" or "hogging".
    thickness_mm
        One thickness for each member, in mm. By default, as built.
    torsion_edition
        Which edition of the rules' curve for torsional buckling to use: see the ship file's `[strength]`.
    degrades
        Whether the yield stress and the modulus fall as the steel wastes.
    turning_axis
        Whether the neutral axis turns until there is no horizontal moment. By default it stays level.
    step
        The step in curvature, as a share of that at first yield.

    Returns
    -------
    MomentCurvature
        It has `curvature_per_m`, `moment_knm` and `neutral_axis_m`.

    Notes
    -----
    **Valid for** the same sections as `smith_moment_knm`.

    **Source:** the IACS Common Structural Rules for Bulk Carriers, Ch 5 App 1, and UR S11A.
    """
    members_mm = checked_thickness_mm(section, thickness_mm)
    if members_mm.ndim != 1 or not 1e-4 <= step <= 1:
        raise InputError("moment_curvature takes one thickness for each member, and a step from 0.0001 to 1.")
    members_mm = cut_of(section).with_mixed_plating(members_mm)
    _, elements, blocks, kinds_end = _in_kernel_order(section, direction)
    options = (is_newer(torsion_edition), bool(degrades), upward_of(direction), bool(turning_axis))
    curvature_per_mm, moment_nmm, level_mm, _ = _checked(
        smith_kernel.stepped_curve(elements, blocks.copy(), kinds_end, members_mm, *options, float(step))
    )
    return MomentCurvature(curvature_per_mm * 1e3, moment_nmm * KNM_PER_NMM, level_mm * upward_of(direction) / 1e3)


@lru_cache(maxsize=64)
def _in_kernel_order(section: Section, direction: str) -> tuple[Indices, Elements, Floats, KindsEnd]:
    """The order, the elements in it and their blocks, and where the stiffeners and the transverse plates end."""
    elements = cut_into_elements(section)
    rank = (elements["kind"] == TRANSVERSE) + 2 * (elements["kind"] == CORNER)
    order = np.lexsort((upward_of(direction) * elements["height_mm"], rank))
    return order, elements[order], blocks_of(elements[order]), KindsEnd(int(np.sum(rank == 0)), int(np.sum(rank <= 1)))


def upward_of(direction: str) -> float:
    """The sign that makes heights run from the compressed flange to the other."""
    return -1.0 if is_sagging(direction) else 1.0


def _checked(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise CalculationError(
            "The Smith method found no balanced neutral axis. Check the section with `bayeshull strength --plot`."
        )
    return values
