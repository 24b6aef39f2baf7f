"""A single corroded stiffened panel as a limit state: Woloszyk and Garbatov (2020)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from bayeshull._utils.arguments import FINITE, MAGNITUDE, takes
from bayeshull._utils.arrays import Tensor
from bayeshull.errors import InputError, suggest
from bayeshull.reliability.first_order import FormResult, form
from bayeshull.reliability.problem import plain
from bayeshull.ship.strength_terms import IMPERFECTION_FACTOR, RESIDUAL_STRESS_FACTOR
from bayeshull.ship.variables import Variable
from bayeshull.strength.panels import MODES, Panel, checked_modes, panel_strength

_HELD = ("force", "stress")


@dataclass(frozen=True, eq=False)
class PanelReliability:
    """β of the governing mode, which is the one with the least. It is NaN if any mode's search failed."""

    beta: Tensor
    pf: Tensor
    mode: Tensor
    held: str
    by_mode: dict[str, FormResult]


def panel_reliability(
    panel: Panel,
    *,
    stress_mpa: Tensor,
    yield_mpa: Tensor,
    young_modulus_mpa: Tensor = 206000.0,
    loss_mm: Tensor = 0.0,
    imperfection_factor: Tensor = IMPERFECTION_FACTOR,
    residual_stress_factor: Tensor = RESIDUAL_STRESS_FACTOR,
    held: str = "force",
    modes: Sequence[str] = MODES,
    torsion_edition: str = "older",
) -> PanelReliability:
    """Find a corroded panel's reliability in compression, by FORM on g = X_R · X_I · σ_u − σ.

    Each value is a `Variable` or a number, and may hold arrays.

    Parameters
    ----------
    panel
        The stiffener with its plating.
    stress_mpa
        The stress on the panel as built, in MPa.
    yield_mpa
        The yield stress, in MPa.
    young_modulus_mpa
        Young's modulus, in MPa.
    loss_mm
        The thickness lost from every part, in mm.
    imperfection_factor
        X_I, for initial deflections.
    residual_stress_factor
        X_R, for welding stresses.
    held
        With "force", the stress rises as the steel thins. With "stress" it does not, which is what the paper's Table 4
        assumes and is the less safe.
    modes
        The buckling modes to take the least of.
    torsion_edition
        Which edition of the rules' curve for torsional buckling to use: see the ship file's `[strength]`.

    Returns
    -------
    PanelReliability
        It has `beta`, `pf`, `mode`, `held` and `by_mode`.

    Notes
    -----
    **Valid for** axial compression, with no pressure.

    **Source:** Eq. 8 of Woloszyk and Garbatov (2020).
    """
    if held not in _HELD:
        raise InputError(f"unknown held '{held}'. {suggest(held, _HELD)}")

    def margin(mode: str, **values: Tensor) -> Tensor:
        material = (values["loss_mm"], values["yield_mpa"], values["young_modulus_mpa"])
        # The search may try values that no steel has; NaN turns it back.
        is_real = (material[1] > 0) & (material[2] > 0) & np.isfinite(sum(material))
        strength = panel_strength(
            panel, *(np.where(is_real, value, 1.0) for value in material), torsion_edition=torsion_edition
        )
        resistance_mpa = strength.by_mode_mpa[mode] * (strength.area_share if held == "force" else 1.0)
        factor = values["imperfection_factor"] * values["residual_stress_factor"]
        return np.where(is_real, factor * resistance_mpa - values["stress_mpa"], np.nan)

    variables = {
        "stress_mpa": stress_mpa,
        "yield_mpa": yield_mpa,
        "young_modulus_mpa": young_modulus_mpa,
        "loss_mm": loss_mm,
    }
    variables |= {"imperfection_factor": imperfection_factor, "residual_stress_factor": residual_stress_factor}
    by_mode = {mode: form(partial(margin, mode), **variables) for mode in checked_modes(modes)}
    betas = np.array([result.beta for result in by_mode.values()])
    beta = betas.min(axis=0)
    mode = np.where(np.isnan(beta), "", np.array(list(by_mode))[betas.argmin(axis=0)])
    return PanelReliability(plain(beta), plain(special.ndtr(-beta)), plain(mode), held, by_mode)


@takes(depth_mean_mm=MAGNITUDE, depth_sd_mm=MAGNITUDE, threshold_mm=MAGNITUDE, probability_of_inspection=FINITE)
def woloszyk_detection_beta(
    beta: Tensor, depth_mean_mm: Tensor, depth_sd_mm: Tensor, threshold_mm: Tensor, probability_of_inspection: Tensor
) -> Tensor:
    """Return β of failing with the wastage undetected.

    `assess` does not use it: there, detection enters the surveys' likelihood.

    Parameters
    ----------
    beta
        The reliability index with no inspection.
    depth_mean_mm
        The mean of the lognormal corrosion depth, in mm.
    depth_sd_mm
        Its standard deviation, in mm.
    threshold_mm
        The least depth that is detected, in mm.
    probability_of_inspection
        The chance that the panel is looked at.

    Returns
    -------
    number or array
        The reliability index.

    Notes
    -----
    **Valid for** failure and non-detection that are independent, with whatever is detected renewed.

    **Source:** Eqs. 13-19 of Woloszyk and Garbatov (2020).
    """
    if np.any((np.asarray(probability_of_inspection) < 0) | (np.asarray(probability_of_inspection) > 1)):
        raise InputError("probability_of_inspection is not a probability. Give a share from 0 to 1.")
    is_corroded = np.asarray(depth_mean_mm) != 0
    depth_mm = Variable("lognormal", mean=np.where(is_corroded, depth_mean_mm, 1.0), sd=depth_sd_mm)
    with np.errstate(all="ignore"):
        reached = np.where(depth_mm.sd > 0, 1 - depth_mm.probability_below(threshold_mm), depth_mm.mean >= threshold_mm)
    detection = is_corroded * reached
    with np.errstate(divide="ignore"):
        return plain(
            -special.ndtri_exp(special.log_ndtr(np.negative(beta)) + np.log1p(-probability_of_inspection * detection))
        )
