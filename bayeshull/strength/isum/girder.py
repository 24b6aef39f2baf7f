"""The hull girder's ultimate moment by ISUM, with its curve and the order in which its units fail."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeshull._utils.arguments import takes
from bayeshull._utils.arrays import Floats, Indices
from bayeshull.errors import CalculationError, InputError
from bayeshull.ship.section import Section
from bayeshull.strength.bending import ACROSS
from bayeshull.strength.curves import CENTROID, PER_YIELD_STRAIN, YIELD_FORCE, blocks_of, is_newer
from bayeshull.strength.elements import TEE, checked_thickness_mm, cut_of, shaped_thickness_mm
from bayeshull.strength.isum import kernel
from bayeshull.strength.isum.layout import Imperfections, plate_shapes_of
from bayeshull.strength.isum.panel import unit_peaks
from bayeshull.strength.smith import KNM_PER_NMM, MomentCurvature, in_tasks, upward_of

_USUAL_STEP = 0.01


@dataclass(frozen=True)
class Collapse(MomentCurvature):
    """A curve, and a row of `failures` for each unit that fails along it, in their order.

    Their columns are `member`, `side`, `unit` ("plate" or "beam-column"), `mode`, `step`, `curvature_per_m`,
    `moment_knm`, and the place `y_m` and `z_m`. A unit fails when it passes its greatest load, or yields in tension.
    A strake's bare plating is several units, which share its name.
    """

    failures: pd.DataFrame


class Options(NamedTuple):
    initial_deflection: str
    residual_stress: str
    torsion_edition: str
    degrades: bool
    turning_axis: bool


@takes()
def isum_moment_knm(
    section: Section,
    direction: str,
    thickness_mm: ArrayLike | None = None,
    *,
    initial_deflection: str = "average",
    residual_stress: str = "none",
    torsion_edition: str = "older",
    degrades: bool = False,
    turning_axis: bool = False,
    threads: int | None = None,
) -> Floats:
    """Return the hull girder's ultimate moment by the Idealized Structural Unit Method.

    Parameters
    ----------
    section
        A section, such as `ship.section`.
    direction
        "sagging" or "hogging".
    thickness_mm
        Each member's thickness in mm, on the last axis. By default, as built.
    initial_deflection
        Of the plating and the stiffeners: "none", "slight", "average" or "severe".
    residual_stress
        From welding, in the plating, with the same four levels.
    torsion_edition
        Which edition of the rules' curve for torsional buckling caps the units: see the ship file's `[strength]`.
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
    **Valid for** one frame space whose ends stay plane, with rigid frames and no pressure. A solution that does not
    converge raises a `CalculationError`.

    **Source:** the method is that of El-Badan et al. (2002), who give no equations. The units' are our derivation.
    """
    options = Options(initial_deflection, residual_stress, torsion_edition, degrades, turning_axis)
    members_mm = shaped_thickness_mm(section, thickness_mm)
    return in_tasks(lambda rows: peaks_knm_of(section, direction, rows, options), members_mm, threads)


def peaks_knm_of(
    section: Section, direction: str, rows_mm: Floats, options: Options, shares: Floats | None = None
) -> Floats:
    """On one thread. `shares` is what cracks leave, by (row, tension or compression, element)."""
    order, model = _model(section, direction, options)
    left = np.empty((0, 2, len(order))) if shares is None else np.ascontiguousarray(shares[..., order])
    rows_mm = np.ascontiguousarray(cut_of(section).with_mixed_plating(checked_thickness_mm(section, rows_mm)))
    peaks_nmm = kernel.peak_moments(model, rows_mm, left, bool(options.turning_axis))
    # Where the quick search loses its way, small steps either find the peak or say which unit is to blame.
    for row in np.flatnonzero(~np.isfinite(peaks_nmm)):
        of_row = left[row] if len(left) else None
        peaks_nmm[row] = _bent(section, direction, rows_mm[row], options, _USUAL_STEP, of_row).moment_nmm.max()
    return peaks_nmm * KNM_PER_NMM


@takes()
def isum_collapse(
    section: Section,
    direction: str,
    thickness_mm: ArrayLike | None = None,
    *,
    initial_deflection: str = "average",
    residual_stress: str = "none",
    torsion_edition: str = "older",
    degrades: bool = False,
    turning_axis: bool = False,
    step: float = _USUAL_STEP,
) -> Collapse:
    """Return a section's curve of moment against curvature by ISUM, and the order in which its units fail.

    Parameters
    ----------
    section
        A section, such as `ship.section`.
    direction
        "sagging" or "hogging".
    thickness_mm
        One thickness for each member, in mm. By default, as built.
    initial_deflection
        Of the plating and the stiffeners: "none", "slight", "average" or "severe".
    residual_stress
        From welding, in the plating, with the same four levels.
    torsion_edition
        Which edition of the rules' curve for torsional buckling caps the units: see the ship file's `[strength]`.
    degrades
        Whether the yield stress and the modulus fall as the steel wastes.
    turning_axis
        Whether the neutral axis turns until there is no horizontal moment. By default it stays level.
    step
        The step in curvature, as a share of that at first yield.

    Returns
    -------
    Collapse
        It has `curvature_per_m`, `moment_knm`, `neutral_axis_m`, and the table `failures`.

    Notes
    -----
    **Valid for** the same sections as `isum_moment_knm`.

    **Source:** the method is that of El-Badan et al. (2002), who give no equations. The units' are our derivation.
    """
    members_mm = checked_thickness_mm(section, thickness_mm)
    if members_mm.ndim != 1 or not 1e-3 <= step <= 1:
        raise InputError("isum_collapse takes one thickness for each member, and a step from 0.001 to 1.")
    options = Options(initial_deflection, residual_stress, torsion_edition, degrades, turning_axis)
    bent = _bent(section, direction, cut_of(section).with_mixed_plating(members_mm), options, float(step))
    return Collapse(
        bent.curvature_per_mm * 1e3,
        bent.moment_nmm * KNM_PER_NMM,
        bent.level_mm * upward_of(direction) / 1e3,
        _failures(section, bent),
    )


class _Bent(NamedTuple):
    """A section's steps to collapse. `levels_mm` are its units', before the neutral axis turns."""

    model: kernel.Model
    table: Floats
    levels_mm: Floats
    curvature_per_mm: Floats
    moment_nmm: Floats
    level_mm: Floats
    slope: Floats

    def strains(self, step: int, balanced_at: int | None = None) -> Floats:
        """Return the units' shortening at a step, about the neutral axis of that step or of another."""
        at = step if balanced_at is None else balanced_at
        levels_mm = self.levels_mm + self.slope[at] * self.table[ACROSS, : len(self.levels_mm)]
        return self.curvature_per_mm[step] * (self.level_mm[at] - levels_mm)


def _bent(
    section: Section, direction: str, members_mm: Floats, options: Options, step: float, shares: Floats | None = None
) -> _Bent:
    order, model = _model(section, direction, options)
    table, elastic = kernel.tabulated(
        model, np.array(members_mm), np.ones((2, len(order))) if shares is None else shares
    )
    levels_mm = table[CENTROID, : len(order)].copy()
    bent = _Bent(
        model, table, levels_mm, *kernel.stepped_curve(model, table, elastic, bool(options.turning_axis), step)
    )
    if not np.isfinite(bent.moment_nmm).all():
        raise CalculationError(_why_not(section, direction, bent))
    return bent


def _why_not(section: Section, direction: str, bent: _Bent) -> str:
    """Name the unit whose force is no number, or else the one whose force the last step changed most."""
    step, count = len(bent.moment_nmm) - 1, len(bent.levels_mm)
    strains = np.array([bent.strains(step - 1), bent.strains(step, balanced_at=step - 1)])
    before_n, after_n = kernel.forces_by_mode(bent.table, strains, bent.model.imperfections.residual_stress).min(axis=0)
    is_broken = ~np.isfinite(bent.levels_mm + bent.table[YIELD_FORCE, :count])
    unit = int(np.argmax(is_broken) if is_broken.any() else np.argmax(np.abs(after_n - before_n)))
    member, side, kind = _name_of(section, bent.model.elements[unit])
    return (
        f"ISUM did not converge in {direction} at step {step}: no position of the end section balances the units' "
        f"forces. The {kind} unit {member} {side} is the furthest out of balance. Check its thickness, and the section "
        "with `bayeshull check`."
    )


def _name_of(section: Section, element: np.void) -> tuple[str, str, str]:
    is_stiffened = element["kind"] >= TEE
    key = section.members[element["web" if is_stiffened else "plate"]].key
    return key.member, key.side, "beam-column" if is_stiffened else "plate"


def _failures(section: Section, bent: _Bent) -> pd.DataFrame:
    elements, count = bent.model.elements, len(bent.levels_mm)
    peaks = unit_peaks(bent.table, elements, bent.model.imperfections)
    yield_strain = 1 / bent.table[PER_YIELD_STRAIN, :count]
    rows, is_standing = [], elements["effective_share"] > 1e-3
    for step in range(1, len(bent.moment_nmm)):
        strains = bent.strains(step)
        overload = np.where(strains > 0, strains / peaks.strain, -strains / yield_strain)
        failing = np.flatnonzero(is_standing & (overload >= 1))
        is_standing[failing] = False
        for unit in failing[np.argsort(-overload[failing], kind="stable")]:
            mode = peaks.mode[unit] if strains[unit] > 0 else "tension"
            when = (step, bent.curvature_per_mm[step] * 1e3, bent.moment_nmm[step] * KNM_PER_NMM)
            place_m = (elements[unit]["across_mm"] / 1e3, elements[unit]["height_mm"] / 1e3)
            rows.append((*_name_of(section, elements[unit]), mode, *when, *place_m))
    columns = ["member", "side", "unit", "mode", "step", "curvature_per_m", "moment_knm", "y_m", "z_m"]
    return pd.DataFrame(rows, columns=columns)


def _model(section: Section, direction: str, options: Options) -> tuple[Indices, kernel.Model]:
    order, blocks, shapes = _in_kernel_order(section, direction)
    imperfections = Imperfections.of(options.initial_deflection, options.residual_stress)
    choices = (is_newer(options.torsion_edition), bool(options.degrades), upward_of(direction))
    return order, kernel.Model(cut_of(section).elements[order], blocks.copy(), shapes, imperfections, *choices)


@lru_cache(maxsize=64)
def _in_kernel_order(section: Section, direction: str) -> tuple[Indices, Floats, Floats]:
    elements = cut_of(section).elements
    order = np.argsort(upward_of(direction) * elements["height_mm"], kind="stable")
    return order, blocks_of(elements[order]), np.ascontiguousarray(plate_shapes_of(section)[:, order])
