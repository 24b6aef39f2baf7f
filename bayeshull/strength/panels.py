"""The compressive strength of one stiffened panel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayeshull._utils.arguments import MAGNITUDE, takes
from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.errors import InputError, suggest
from bayeshull.ship.profiles import parse_profile
from bayeshull.ship.section import LEAST_THICKNESS_MM, Section, Strake
from bayeshull.strength.curves import is_newer
from bayeshull.strength.element_states import element_states
from bayeshull.strength.elements import Elements, cut_into_elements

MODES = ("beam-column", "torsional", "web")


@dataclass(frozen=True)
class Panel:
    """One stiffener with its plating, as built. `profile` is written as in a section file: "FB 100x5"."""

    spacing_mm: float
    span_mm: float
    plate_mm: float
    profile: str

    def __post_init__(self) -> None:
        parse_profile(self.profile)
        if not all(
            np.ndim(size_mm) == 0 and 0 < size_mm < np.inf for size_mm in (self.spacing_mm, self.span_mm, self.plate_mm)
        ):
            raise InputError(
                f"{self} cannot be made. Give a spacing, a span and a plate thickness, each one number above 0."
            )


@dataclass(frozen=True, eq=False)
class PanelStrength:
    """Stresses are force over the area that is left, which is `area_share` of that as built."""

    ultimate_mpa: Floats
    mode: np.ndarray
    by_mode_mpa: dict[str, Floats]
    area_share: Floats


@takes()
def panel_strength(
    panel: Panel,
    loss_mm: Tensor = 0.0,
    yield_mpa: Tensor = 235.0,
    young_modulus_mpa: Tensor = 206000.0,
    *,
    modes: Sequence[str] = MODES,
    torsion_edition: str = "older",
) -> PanelStrength:
    """Return the least of the IACS load-end shortening curves at the yield strain, with `loss_mm` off every part.

    This is the CSR column of Woloszyk and Garbatov (2020), Table 5, once multiplied by `area_share` and with the
    torsional mode left out. That paper's Eqs. 2-7 do not give it: Eq. 3 lacks l², and Eq. 5 the degree of fixation.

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
    modes
        The buckling modes to take the least of.
    torsion_edition
        Which edition of the rules' curve for torsional buckling to use: see the ship file's `[strength]`.

    Returns
    -------
    PanelStrength
        It has `ultimate_mpa`, `mode`, `by_mode_mpa` and `area_share`.

    Notes
    -----
    **Valid for** axial compression, with no pressure.

    **Source:** the IACS Common Structural Rules for Bulk Carriers, Ch 5 App 1, and UR S11A.
    """
    elements, members_mm, as_built_mm2 = panel_elements(panel, loss_mm, yield_mpa, young_modulus_mpa)
    states, shape = element_states(elements, members_mm, is_newer(torsion_edition), False), as_built_mm2.shape
    by_mode_mpa = {mode: states.buckling_mpa[MODES.index(mode)].reshape(shape) for mode in checked_modes(modes)}
    stresses_mpa = np.array(list(by_mode_mpa.values()))
    weakest = np.array(list(by_mode_mpa))[stresses_mpa.argmin(axis=0)]
    return PanelStrength(stresses_mpa.min(axis=0), weakest, by_mode_mpa, states.area_mm2.reshape(shape) / as_built_mm2)


def panel_elements(
    panel: Panel, loss_mm: Tensor, yield_mpa: Tensor, young_modulus_mpa: Tensor
) -> tuple[Elements, Floats, Floats]:
    """Return an element for each case, all their members' thicknesses, and their areas as built in the cases' shape."""
    loss_mm, yield_mpa, young_modulus_mpa = np.broadcast_arrays(loss_mm, yield_mpa, young_modulus_mpa)
    if not (np.isfinite(loss_mm + yield_mpa + young_modulus_mpa) & (yield_mpa > 0) & (young_modulus_mpa > 0)).all():
        raise InputError("a panel needs a finite loss, and a yield stress and a modulus above 0.")
    profile = parse_profile(panel.profile)
    strake = Strake(
        "panel", "S", 0, 0, 0, panel.spacing_mm / 1e3, panel.plate_mm, 1, 1, profile, 1, panel.span_mm, "", "", ""
    )
    section = Section((strake,), 1.0)

    # One element for each case, each with its own run of members.
    elements = np.repeat(cut_into_elements(section), loss_mm.size)
    for part in ("plating", "web", "flange"):
        elements[part] += len(section.members) * np.arange(loss_mm.size)
    elements["plate_yield_mpa"] = elements["stiffener_yield_mpa"] = yield_mpa.ravel()
    elements["young_modulus_mpa"] = young_modulus_mpa.ravel()
    members_mm = np.maximum(section.as_built_mm - loss_mm.reshape(-1, 1), LEAST_THICKNESS_MM)
    as_built_mm2 = elements["width_mm"] * elements["built_plate_mm"] + elements["built_stiffener_mm2"]
    return elements, members_mm.ravel(), as_built_mm2.reshape(loss_mm.shape)


def checked_modes(modes: Sequence[str]) -> Sequence[str]:
    for mode in modes or [""]:
        if mode not in MODES:
            raise InputError(f"unknown buckling mode '{mode}'. {suggest(mode, MODES)}")
    return modes


@takes(column_slenderness=MAGNITUDE, plate_slenderness=MAGNITUDE)
def paik_thayamballi(column_slenderness: Tensor, plate_slenderness: Tensor) -> Floats:
    """Return a stiffened panel's strength in compression, by Paik and Thayamballi's formula.

    It is capped at 1 and at Euler's stress, 1/λ². The paper has neither cap, and uncapped the formula rises again for
    slender columns and then has no value.

    Parameters
    ----------
    column_slenderness
        λ, of the stiffener with its plating.
    plate_slenderness
        (b/t) √(σ_Y/E), of the plating.

    Returns
    -------
    array
        The ultimate stress over the yield stress.

    Notes
    -----
    **Valid for** panels like the tests that it was fitted to, under axial load alone.

    **Source:** Eq. 30 of Hu et al. (2004).
    """
    column, plate = np.square(column_slenderness), np.square(plate_slenderness)
    bracket = 0.995 + 0.936 * column + 0.170 * plate + 0.188 * column * plate - 0.067 * column**2
    return 1 / np.maximum(np.maximum(1.0, column), np.sqrt(np.maximum(bracket, 0.0)))
