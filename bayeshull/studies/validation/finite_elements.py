"""The strength methods, against panels and box girders that we computed by nonlinear finite elements.

`benchmarks/finite_elements` makes the tables in data/strength.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd

from bayeshull._utils.bundled import DATA
from bayeshull.ship.profiles import parse_profile
from bayeshull.ship.section import Point, Section, Strake
from bayeshull.ship.strength_terms import BENCHMARK_FACTORS, DEFAULT_MODEL_FACTOR, METHODS
from bayeshull.strength import (
    Panel,
    first_yield_moment_knm,
    isum_moment_knm,
    paik_thayamballi,
    plastic_moment_knm,
    smith_moment_knm,
)
from bayeshull.strength.element_states import element_states
from bayeshull.strength.elements import cut_into_elements
from bayeshull.strength.isum.layout import Imperfections
from bayeshull.strength.isum.panel import panel_table, unit_peaks
from bayeshull.strength.lumped_girder import paik_mansour_of_section
from bayeshull.strength.panels import panel_elements
from bayeshull.studies.validation.checks import Check, Misprint

YOUNG_MODULUS_MPA = 206000.0
_SOURCE = "Finite elements, computed by us"
_NOTABLE_BIAS = 0.05
_PANEL_TOLERANCE, _MEAN_PANEL_TOLERANCE, _BOX_TOLERANCE = 0.15, 0.08, 0.10


def panel_strengths_mpa(
    panel: Panel, loss_mm: float, plate_yield_mpa: float, stiffener_yield_mpa: float, young_modulus_mpa: float
) -> dict[str, float]:
    """Return a panel's ultimate stress, as each method of the hull girder that has one takes it."""
    elements, members_mm, _ = panel_elements(panel, loss_mm, plate_yield_mpa, young_modulus_mpa)
    elements["stiffener_yield_mpa"] = stiffener_yield_mpa
    states, imperfections = element_states(elements, members_mm, False, False), Imperfections.of("average", "none")
    isum_n = unit_peaks(panel_table(elements, members_mm, imperfections), elements, imperfections).force_n
    return {
        "smith": states.buckling_mpa.min().item(),
        "isum": (isum_n / states.area_mm2).item(),
        "paik-mansour": (
            states.yield_mpa * paik_thayamballi(states.column_slenderness, states.plate_slenderness)
        ).item(),
    }


@cache
def computed_panels() -> pd.DataFrame:
    """Return the table, with a column of ultimate stresses for each method."""
    table = pd.read_csv(DATA / "strength" / "computed-panels.csv")
    by_method = [
        panel_strengths_mpa(
            Panel(row["spacing_mm"], row["span_mm"], row["plate_mm"], row["profile"]),
            row["loss_mm"],
            row["yield_mpa"],
            row["stiffener_yield_mpa"],
            YOUNG_MODULUS_MPA,
        )
        for row in table.to_dict("records")
    ]
    return table.join(pd.DataFrame(by_method))


@cache
def computed_boxes() -> pd.DataFrame:
    """Return the table, with a column of ultimate moments for each method."""
    table = pd.read_csv(DATA / "strength" / "computed-boxes.csv")
    return table.join(pd.DataFrame([_box_moments_knm(box) for box in table.to_dict("records")]))


@cache
def method_ratios() -> pd.DataFrame:
    """Return the `mean` and `cov` of each `method`'s strength over that of each `reference`."""
    tables = [pd.read_csv(DATA / "strength" / "tee-panel-ratios.csv").assign(reference="the published tee panels")]
    computed = (("our panels", computed_panels(), "ultimate_mpa"), ("our boxes", computed_boxes(), "ultimate_knm"))
    for reference, table, ultimate in computed:
        ratios = table.filter(METHODS).div(table[ultimate], axis=0)
        columns = {"cases": ratios.count(), "mean": ratios.mean(), "cov": ratios.std() / ratios.mean()}
        tables.append(pd.DataFrame(columns).rename_axis("method").reset_index().assign(reference=reference))
    return pd.concat(tables, ignore_index=True)


def model_factors() -> pd.DataFrame:
    """Return by method the `mean` and `cov` of the reference's strength over its own, with equal weights.

    The cov is never under the default's, because no test of real steel stands behind the references.
    """
    ratios = method_ratios()
    factors = ratios.assign(mean=(1 + ratios["cov"] ** 2) / ratios["mean"], within=ratios["cov"] ** 2)
    by_method = factors.groupby("method", sort=False)
    mean = by_method["mean"].mean()
    cov = (by_method["within"].mean() + by_method["mean"].var(ddof=0) / mean**2) ** 0.5
    return pd.DataFrame({"mean": mean, "cov": cov.clip(lower=DEFAULT_MODEL_FACTOR.sd / DEFAULT_MODEL_FACTOR.mean)})


def checks() -> Iterator[Check]:
    panels = computed_panels()
    for panel in panels.to_dict("records"):
        name = f"ISUM, panel {panel['panel']} less {panel['loss_mm']} mm, MPa"
        yield Check(_SOURCE, name, panel["ultimate_mpa"], panel["isum"], _PANEL_TOLERANCE * panel["ultimate_mpa"])
    mean_error = (panels["isum"] / panels["ultimate_mpa"] - 1).abs().mean()
    yield Check(_SOURCE, "ISUM, the panels' mean error, as a share", 0.0, mean_error, _MEAN_PANEL_TOLERANCE)
    for box in computed_boxes().to_dict("records"):
        name = f"ISUM, {box['box']} box, {box['direction']}, kNm"
        yield Check(_SOURCE, name, box["ultimate_knm"], box["isum"], _BOX_TOLERANCE * box["ultimate_knm"])
    for method, (mean, cov) in BENCHMARK_FACTORS.items():
        found = model_factors().loc[method]
        yield Check(_SOURCE, f'The "benchmark" model factor of {method}, mean', mean, found["mean"], 0.005)
        yield Check(_SOURCE, f'The "benchmark" model factor of {method}, cov', cov, found["cov"], 0.005)


def misprints() -> Iterator[Misprint]:
    yield Misprint(
        "El-Badan et al. 2002",
        "Section 6.1",
        "It gives no unit equations, scantlings or imperfections, so its ISUM model cannot be rebuilt.",
    )
    for method, ratios in method_ratios().groupby("method", sort=False):
        if (ratios["mean"] - 1).abs().max() > _NOTABLE_BIAS:
            found = ", ".join(f"{row['mean']:.2f} times {row['reference']}" for row in ratios.to_dict("records"))
            yield Misprint(_SOURCE, f"The {method} method", f"On average it gives {found}.")


def _box_moments_knm(box: dict[Any, Any]) -> dict[str, float]:
    section, direction = _box_section(box), box["direction"]
    thickness_mm, elements = section.as_built_mm - box["loss_mm"], cut_into_elements(section)
    states = element_states(elements, thickness_mm, False, False)
    return {
        "smith": float(smith_moment_knm(section, direction, thickness_mm)),
        "isum": float(isum_moment_knm(section, direction, thickness_mm)),
        "paik-mansour": float(paik_mansour_of_section(direction, elements, states, section.height_range_m).moment_knm),
        "first-yield": float(first_yield_moment_knm(section, thickness_mm)),
        "plastic": float(plastic_moment_knm(section, thickness_mm)),
    }


def _box_section(box: dict[Any, Any]) -> Section:
    """Return the box as a user would type it: rows of stiffeners, with half a bay of hard corner at each end."""
    spacing_m = box["spacing_mm"] / 1e3
    breadth_m, depth_m = box["bays_across"] * spacing_m, box["bays_up"] * spacing_m
    corners: list[Point] = [(0, 0), (breadth_m, 0), (breadth_m, depth_m), (0, depth_m)]
    strakes = []
    for number, wall in enumerate(("bottom", "side", "deck", "side")):
        (y1_m, z1_m), (y2_m, z2_m) = corners[number], corners[(number + 1) % 4]
        bays = box["bays_up" if wall == "side" else "bays_across"]
        edges = [
            (y1_m + (y2_m - y1_m) * at / bays, z1_m + (z2_m - z1_m) * at / bays) for at in (0, 0.5, bays - 0.5, bays)
        ]
        for part in range(3):
            plating = (*edges[part], *edges[part + 1], box[f"{wall}_mm"], box["yield_mpa"])
            strake = Strake(
                f"R{number}{part}", "S", *plating, 0, "corner", box["yield_mpa"], box["span_mm"], "", "", ""
            )
            stiffened = replace(strake, stiffeners=bays - 1, profile=parse_profile(box[f"{wall}_profile"]))
            strakes.append(stiffened if part == 1 else strake)
    return Section(tuple(strakes), YOUNG_MODULUS_MPA)
