"""Ultimate strengths by nonlinear finite elements, with CalculiX (`apt install calculix-ccx`).

    python -m benchmarks.finite_elements FOLDER [PROCESSES]

It checks the model against a plate's elastic buckling stress and against finer meshes, and writes the panels' and the
boxes' strengths to data/strength/. FOLDER keeps each run's curve, so a later run goes on where this one stopped.
"""

import math
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bayeshull._utils.bundled import DATA
from benchmarks.finite_elements.mesh import YOUNG_MODULUS_MPA, Density
from benchmarks.finite_elements.structures import box_curve, one_bay, panel_curve, plate_buckling_mpa, wasted

PANELS = pd.DataFrame(
    [
        ("T1", 800, 2400, 20, "T 300x11+100x16", 315, 3),
        ("T2", 800, 4000, 15, "T 350x11+120x16", 315, 3),
        ("T3", 850, 4250, 13, "T 250x10+90x14", 315, 2),
        ("T4", 750, 3750, 14, "T 140x9+90x12", 315, 2),
        ("L1", 900, 4500, 19, "L 400x11.5+100x16", 355, 3),
        ("L2", 800, 4000, 16, "L 300x10+90x15", 315, 3),
        ("L3", 700, 2100, 11, "L 200x9+90x12", 235, 2),
        ("L4", 750, 3750, 13, "L 150x9+90x9", 235, 2),
        ("F1", 800, 4000, 24, "FB 350x25", 315, 3),
        ("F2", 800, 4000, 15, "FB 250x16", 315, 3),
        ("F3", 750, 2250, 14, "FB 200x14", 355, 2),
        ("F4", 600, 1800, 12, "FB 110x12", 235, 2),
        ("short waves", 800, 2000, 13, "T 300x11+100x16", 315, 2),
        ("mild stiffener", 800, 2400, 16, "T 300x11+100x16", 355, 2),
        ("mild and slender", 800, 4000, 16, "T 200x9+90x12", 355, 2),
        ("mild plate", 800, 4000, 16, "L 250x10+90x14", 235, 2),
    ],
    columns=["panel", "spacing_mm", "span_mm", "plate_mm", "profile", "yield_mpa", "loss_mm"],
)
PANELS["stiffener_yield_mpa"] = (
    PANELS.panel.map({"mild stiffener": 235, "mild and slender": 235, "mild plate": 355})
    .fillna(PANELS.yield_mpa)
    .astype(int)
)
BOXES = pd.DataFrame(
    [
        ("stocky", 5, 3, 600, 1800, 16, "FB 180x16", 14, "FB 140x12", 14, "FB 160x14", 235, 0),
        ("middling", 5, 3, 800, 2400, 15, "T 250x10+90x14", 13, "FB 160x13", 13, "T 200x9+90x12", 315, 0),
        ("wasted", 5, 3, 750, 2250, 13, "L 200x9+90x12", 12, "FB 140x12", 11, "L 150x9+90x9", 315, 2),
    ],
    columns=[
        *("box", "bays_across", "bays_up", "spacing_mm", "span_mm"),
        *(f"{wall}_{size}" for wall in ("bottom", "side", "deck") for size in ("mm", "profile")),
        *("yield_mpa", "loss_mm"),
    ],
)
USUAL = Density()
FINE = Density(half_wave=6, half_bay=5, web=5, plate_layers=3, web_layers=2, increment=0.02)
BOX_USUAL = replace(USUAL, half_wave=5, increment=0.05)
BOX_FINE = Density(half_wave=7, half_bay=4, web=4, increment=0.05)
BUCKLING_TOLERANCE, MESH_TOLERANCE = 0.01, 0.015
REFINED_PANELS, REFINED_BOX = ("T1", "L3", "F3"), ("middling", "sagging")


def panel_run(panel, density):
    bar = wasted(panel.profile, panel.loss_mm)
    wall = one_bay(panel.plate_mm - panel.loss_mm, panel.spacing_mm, bar, panel.yield_mpa)
    wall = replace(wall, stiffener_yield_mpa=panel.stiffener_yield_mpa)
    return lambda: panel_curve(wall, panel.span_mm, density)


def box_run(box, density):
    return lambda: box_curve(box, box.direction, density)


def peak_of(folder, name, run):
    path = folder / f"{name}.csv"
    if not path.exists():
        np.savetxt(path, run(), delimiter=",")
    return np.loadtxt(path, delimiter=",")[:, 1].max()


def main(folder, processes):
    folder.mkdir(parents=True, exist_ok=True)
    closed_form_mpa = 4 * math.pi**2 * YOUNG_MODULUS_MPA / (12 * (1 - 0.3**2)) * (12 / 800) ** 2
    for name, density in (("usual", USUAL), ("fine", FINE), ("boxes'", BOX_USUAL)):
        found_mpa = plate_buckling_mpa(12, 800, density)
        print(
            f"A square plate buckles at {found_mpa:.1f} MPa on the {name} mesh, for {closed_form_mpa:.1f}", flush=True
        )
        if abs(found_mpa / closed_form_mpa - 1) > BUCKLING_TOLERANCE:
            sys.exit("The model misses the buckling stress, so no table is written.")

    panels = pd.concat([PANELS.assign(loss_mm=0), PANELS]).sort_index(kind="stable")
    boxes = BOXES.merge(pd.DataFrame({"direction": ["sagging", "hogging"]}), how="cross")
    panel_rows = {f"{row.panel} less {row.loss_mm}": row for row in panels.itertuples()}
    box_rows = {f"{row.box} {row.direction}": row for row in boxes.itertuples()}
    runs = {name: box_run(row, BOX_USUAL) for name, row in box_rows.items()}
    runs |= {name: panel_run(row, USUAL) for name, row in panel_rows.items()}
    finer = {name: box_run(row, BOX_FINE) for name, row in box_rows.items() if (row.box, row.direction) == REFINED_BOX}
    finer |= {
        name: panel_run(row, FINE) for name, row in panel_rows.items() if row.panel in REFINED_PANELS and row.loss_mm
    }
    runs = {f"{name}, fine": run for name, run in finer.items()} | runs
    with ThreadPoolExecutor(processes) as pool:
        peaks = dict(zip(runs, pool.map(lambda name: peak_of(folder, name, runs[name]), runs), strict=True))

    changes = {name: peaks[f"{name}, fine"] / peaks[name] - 1 for name in finer}
    for name, change in changes.items():
        print(f"{name}: the fine mesh gives {change:+.1%}")
    if max(map(abs, changes.values())) > MESH_TOLERANCE:
        sys.exit("The mesh has not converged, so no table is written.")
    panels.assign(ultimate_mpa=[round(peaks[name], 1) for name in panel_rows]).to_csv(
        DATA / "strength" / "computed-panels.csv", index=False
    )
    boxes.assign(ultimate_knm=[round(peaks[name]) for name in box_rows]).to_csv(
        DATA / "strength" / "computed-boxes.csv", index=False
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 1)
