"""The greatest load of a unit on its own, and with it the strength of one stiffened panel by ISUM."""

from typing import NamedTuple

import numpy as np

from bayeshull._utils.arguments import takes
from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.strength.curves import AREA, PER_YIELD_STRAIN, PLATE_STOCKINESS, blocks_of, is_newer
from bayeshull.strength.elements import TEE, Elements
from bayeshull.strength.isum import kernel
from bayeshull.strength.isum.layout import Imperfections, plate_shapes
from bayeshull.strength.panels import MODES, Panel, PanelStrength, panel_elements

# Multiples of the yield strain. Residual stress can put off a plate's peak to twice that.
_STRAINS = np.linspace(0.002, 2.5, 1250)
_AT_THE_PEAK = 0.9995
# Plating this stocky yields with no buckling to speak of.
_HARD = 2.0


class UnitPeaks(NamedTuple):
    """By unit: the strain at which it reaches its greatest load, its mode, and the greatest load of each mode."""

    strain: Floats
    mode: np.ndarray
    force_n: Floats
    by_mode_n: Floats


def unit_peaks(table: Floats, elements: Elements, imperfections: Imperfections) -> UnitPeaks:
    each = np.arange(len(elements))
    strains = _STRAINS[:, None] / table[PER_YIELD_STRAIN, each]
    by_mode_n = kernel.forces_by_mode(table, strains, imperfections.residual_stress)
    force_n = by_mode_n.min(axis=0)
    peak = np.argmax(force_n >= _AT_THE_PEAK * force_n.max(axis=0), axis=0)
    # The rule's curves sag a little from the start, so the mode is the one that governs just past the peak.
    mode = np.array(MODES)[by_mode_n[:, np.minimum(peak + 2, len(_STRAINS) - 1), each].argmin(axis=0)]
    mode = np.select([elements["kind"] >= TEE, table[PLATE_STOCKINESS, each] < _HARD], [mode, "plate"], "yield")
    return UnitPeaks(strains[peak, each], mode, force_n.max(axis=0), by_mode_n.max(axis=1))


def panel_table(
    elements: Elements, members_mm: Floats, imperfections: Imperfections, torsion_edition: str = "older"
) -> Floats:
    """Return the table of stiffened units that belong to no section."""
    shapes = plate_shapes(elements["width_mm"], elements["span_mm"])
    model = kernel.Model(elements, blocks_of(elements), shapes, imperfections, is_newer(torsion_edition), False, 1.0)
    return kernel.tabulated(model, members_mm, np.ones((2, len(elements))))[0]


@takes()
def isum_panel_strength(
    panel: Panel,
    loss_mm: Tensor = 0.0,
    yield_mpa: Tensor = 235.0,
    young_modulus_mpa: Tensor = 206000.0,
    *,
    initial_deflection: str = "average",
    residual_stress: str = "none",
    torsion_edition: str = "older",
) -> PanelStrength:
    """Return the greatest load of ISUM's beam-column unit, with `loss_mm` off every part.

    Parameters
    ----------
    panel
        The stiffener with its plating.
    loss_mm
        The thickness lost from every part, in mm.
    yield_mpa
        The yield stress, in MPa.
    young_modulus_mpa
        Young's modulus, in MPa.
    initial_deflection
        Of the plating and the stiffener: "none", "slight", "average" or "severe".
    residual_stress
        From welding, in the plating, with the same four levels.
    torsion_edition
        Which edition of the rules' curve for torsional buckling caps the unit: see the ship file's `[strength]`.

    Returns
    -------
    PanelStrength
        It has `ultimate_mpa`, `mode`, `by_mode_mpa` and `area_share`.

    Notes
    -----
    **Valid for** axial compression, with no pressure.

    **Source:** our derivation, from large-deflection plate theory and the Perry-Robertson column.
    """
    imperfections = Imperfections.of(initial_deflection, residual_stress)
    elements, members_mm, as_built_mm2 = panel_elements(panel, loss_mm, yield_mpa, young_modulus_mpa)
    table, shape = panel_table(elements, members_mm, imperfections, torsion_edition), as_built_mm2.shape
    peaks, area_mm2 = unit_peaks(table, elements, imperfections), table[AREA, : len(elements)].reshape(shape)
    by_mode_mpa = {
        mode: force_n.reshape(shape) / area_mm2 for mode, force_n in zip(MODES, peaks.by_mode_n, strict=True)
    }
    ultimate_mpa = peaks.force_n.reshape(shape) / area_mm2
    return PanelStrength(ultimate_mpa, peaks.mode.reshape(shape), by_mode_mpa, area_mm2 / as_built_mm2)
