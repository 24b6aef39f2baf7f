"""The Smith method straight from the rule's formulas, in NumPy, sharing no code with the kernel."""

import numpy as np

from bayeshull.strength.elements import ANGLE, CORNER, FLAT_BAR, TEE, TRANSVERSE, cut_into_elements


def plain_moments_knm(section, direction, thickness_mm, curvatures_per_m, halvings=40):
    with np.errstate(all="ignore"):
        return _moments_knm(section, direction, thickness_mm, curvatures_per_m, halvings)


def _moments_knm(section, direction, thickness_mm, curvatures_per_m, halvings):
    rows, young = cut_into_elements(section), section.young_modulus_mpa
    kind, s, span, hw, bf = (rows[name] for name in ("kind", "width_mm", "span_mm", "web_height_mm", "flange_width_mm"))
    t, tw = thickness_mm[rows["plate"]], thickness_mm[rows["web"]]
    tf = np.where(bf > 0, np.maximum(thickness_mm[rows["flange"]] + rows["flange_extra_mm"], 0.01), 0)
    rp, rs = rows["plate_yield_mpa"], rows["stiffener_yield_mpa"]
    ap, aw, af = s * t, hw * tw, bf * tf
    area, web_arm, flange_arm = ap + aw + af, t / 2 + hw / 2, t / 2 + hw + tf / 2
    mean_yield = (rp * ap + rs * (aw + af)) / area
    z = rows["height_mm"] + rows["web_rise"] * (aw * web_arm + af * flange_arm) / area

    ef = hw + tf / 2
    polar = aw * hw**2 / 3 + af * ef**2
    st_venant = hw * tw**3 / 3 * (1 - 0.63 * tw / hw) + np.where(bf > 0, bf * tf**3 / 3 * (1 - 0.63 * tf / bf), 0)
    tee = bf**3 * tf * ef**2 / 12
    warping = np.select([kind == TEE, kind == ANGLE], [tee, tee * (af + 2.6 * aw) / (af + aw)], hw**3 * tw**3 / 36)
    fixation = 1 + (span / np.pi) ** 2 / np.sqrt(warping * (0.75 * s / t**3 + hw / tw**3))
    tripping = young / polar * (fixation * np.pi**2 * warping / span**2 + 0.385 * st_venant)

    def frankland(x):
        return np.where(x > 1.25, 2.25 / x - 1.25 / x**2, 1)

    def stress(shortening):
        e = shortening * young / mean_yield

        def johnson(elastic, yield_mpa):
            return np.where(elastic <= yield_mpa * e / 2, elastic / e, yield_mpa * (1 - yield_mpa * e / (4 * elastic)))

        slenderness = s / t * np.sqrt(e * rp / young)
        plate_force, a1 = ap * frankland(slenderness) * rp, ap / np.maximum(slenderness, 1)
        axis = (aw * web_arm + af * flange_arm) / (a1 + aw + af)
        inertia = (
            a1 * (t**2 / 12 + axis**2)
            + aw * (hw**2 / 12 + (web_arm - axis) ** 2)
            + af * (tf**2 / 12 + (flange_arm - axis) ** 2)
        )
        effective, lp, ls = aw + af + ap * frankland(slenderness), axis + t / 2, t / 2 + hw + tf - axis
        column_yield = (rp * a1 * lp + rs * (aw + af) * ls) / (a1 * lp + (aw + af) * ls)
        column = johnson(np.pi**2 * young * inertia / (effective * span**2), column_yield) * effective
        flanged = (frankland(hw / tw * np.sqrt(e * rs / young)) * aw + af) * rs
        web = np.where(kind == FLAT_BAR, aw * johnson(160000 * (tw / hw) ** 2, rs), flanged)
        stiffened = np.minimum(column, plate_force + np.minimum((aw + af) * johnson(tripping, rs), web)) / area

        short = np.minimum(span, rows["panel_width_mm"])
        aspect, beta = short / rows["panel_width_mm"], short / t * np.sqrt(e * rp / young)
        plate = rp * np.minimum(1, aspect * frankland(beta) + 0.1 * (1 - aspect) * (1 + 1 / beta**2) ** 2)
        return np.clip(e, -1, 1) * np.select(
            [(e <= 0) | (kind == CORNER), kind == TRANSVERSE], [mean_yield, plate], stiffened
        )

    curvature = {"hogging": 1, "sagging": -1}[direction] * np.asarray(curvatures_per_m)[:, None] / 1e3
    low, high = np.full_like(curvature, z.min()), np.full_like(curvature, z.max())
    for _ in range(halvings):
        axis = (low + high) / 2
        force = area * stress(curvature * (axis - z))
        too_high = np.sign(curvature) * force.sum(axis=1, keepdims=True) > 0
        low, high = np.where(too_high, low, axis), np.where(too_high, axis, high)
    return np.abs(force * (z - axis)).sum(axis=1) / 1e6
