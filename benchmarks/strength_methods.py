"""The bias and scatter of each strength method, the methods on whole ships, and how much β turns on the model factor.

    python -m benchmarks.strength_methods TEE-PANELS.csv [SHIP.toml ...]

The table is that of the 3,000 computed tee panels, which is not distributed here. Only the ratios' mean and cov are
kept, in data/strength/tee-panel-ratios.csv. The example tanker and bulk carrier are always among the ships.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from bayeshull._utils.bundled import DATA, EXAMPLE_BULK_CARRIER, EXAMPLE_TANKER
from bayeshull.hull_girder.capacity import states_of, ultimate_moments_knm
from bayeshull.hull_girder.limit_states import limit_states
from bayeshull.io.ship_file.reader import read_ship
from bayeshull.reliability.annual import annual_beta
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.ship.strength_terms import Strength
from bayeshull.strength import Panel, paik_thayamballi
from bayeshull.strength.elements import TEE, cut_into_elements
from bayeshull.studies.validation.finite_elements import method_ratios, model_factors, panel_strengths_mpa


def tee_panel_ratios(path):
    """Each method's strength over the table's. The spacing, the span and the steel are the same for all."""
    table = pd.read_csv(path)
    by_method = [
        panel_strengths_mpa(
            Panel(950, 4750, row.plate_mm, f"T {row.web_height_mm}x{row.web_mm}+{row.flange_width_mm}x{row.flange_mm}"),
            0.0,
            313.6,
            313.6,
            205800.0,
        )
        for row in table.itertuples()
    ]
    return pd.DataFrame(by_method).div(table.ultimate_mpa, axis=0).set_index(table.plate_mm)


def presumed_stresses_knm(ship, direction, thickness_mm):
    """Paik and Mansour's distribution of stress, with every element left at its own height and strength."""
    elements, states = cut_into_elements(ship.section), states_of(ship, thickness_mm)
    by_formula_mpa = states.yield_mpa * paik_thayamballi(states.column_slenderness, states.plate_slenderness)
    ultimate_mpa = np.where(elements["kind"] >= TEE, by_formula_mpa, states.web_mpa)
    area_mm2, height_mm = states.area_mm2 * elements["effective_share"], states.height_mm
    from_pulled = np.interp(height_mm, [height_mm.min(), height_mm.max()], [0, 1] if direction == "sagging" else [1, 0])

    def tension_n(progress):
        along = np.interp(from_pulled, [max(progress - 1, 0), min(progress, 1)], [0, 1])
        return area_mm2 * (states.yield_mpa - along * (states.yield_mpa + ultimate_mpa))

    return abs(tension_n(brentq(lambda progress: tension_n(progress).sum(), 1e-6, 2 - 1e-6)) @ height_mm) / 1e6


def ship_rows(path):
    whole_ship = read_ship(path, needs_priors=False, needs_gaugings=False)
    for ship, name in zip(whole_ship.by_section, whole_ship.hull.names, strict=True):
        for loss_mm in (0, 3):
            thickness_mm = ship.section.as_built_mm - loss_mm
            knm = {
                method: ultimate_moments_knm(ship, thickness_mm, method) for method in ("smith", "isum", "paik-mansour")
            }
            for direction in DIRECTIONS:
                moments_knm = {method: float(moments[direction]) for method, moments in knm.items()}
                moments_knm["not lumped"] = presumed_stresses_knm(ship, direction, thickness_mm)
                ratios = {method: moment_knm / moments_knm["smith"] for method, moment_knm in moments_knm.items()}
                row = {"ship": whole_ship.name, "section": name, "loss_mm": loss_mm, "direction": direction}
                yield row | ratios | {"smith": moments_knm["smith"] / 1e3}


def tanker_betas():
    tanker = read_ship(EXAMPLE_TANKER, needs_priors=False)
    for method in ("smith", "isum"):
        for factor in ({}, {"model_factor": "benchmark"}):
            ship = replace(
                tanker, settings=tanker.settings.model_copy(update={"strength": Strength(method=method, **factor)})
            )
            betas = {
                f"less {loss_mm} mm": float(
                    annual_beta(limit_states(ship), ultimate_moments_knm(ship, ship.section.as_built_mm - loss_mm))
                )
                for loss_mm in (0, 1, 2, 3)
            }
            yield {"method": method, "model_factor": factor.get("model_factor", "default"), **betas}


def main(tee_panels, ships):
    ratios = tee_panel_ratios(tee_panels)
    kept = pd.DataFrame({"cases": ratios.count(), "mean": ratios.mean(), "cov": ratios.std() / ratios.mean()})
    kept.round(4).to_csv(DATA / "strength" / "tee-panel-ratios.csv", index_label="method")
    tables = {
        "Tee panels: the mean ratio by plate thickness": ratios.groupby(level=0).mean(),
        "Each method over the reference": method_ratios(),
        "Model factors": model_factors(),
        "Smith in MNm, and the others over it": pd.DataFrame(row for path in ships for row in ship_rows(path)),
        "The tanker's β": pd.DataFrame(tanker_betas()),
    }
    for title, table in tables.items():
        print(f"\n{title}\n{table.round(3).to_string()}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), [EXAMPLE_TANKER, EXAMPLE_BULK_CARRIER, *map(Path, sys.argv[2:])])
