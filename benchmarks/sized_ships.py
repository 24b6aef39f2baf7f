"""Simulated ships of any size: the example tanker with more or fewer stiffeners, wholly gauged six times."""

import datetime
import tomllib

import numpy as np
import pandas as pd
import tomli_w

import bayeshull
from benchmarks.simulated_ships import draw_true_ship

SURVEY_YEARS = (5, 10, 15, 20, 25, 30)


def write_sized_ship(folder, members, readings):
    """With about this many members, and this many readings over all its surveys."""
    folder.mkdir(parents=True)
    path, content = folder / "ship.toml", tomllib.loads(bayeshull.EXAMPLE_TANKER.read_text())
    tanker, rng = pd.read_csv(bayeshull.EXAMPLE_TANKER.with_name("section.csv")), np.random.default_rng(0)
    content |= {"delivered": datetime.date(1994, 6, 1), "survey": []}
    for factor in np.geomspace(0.2, 8, 200):
        scale, section = np.sqrt(factor), tanker.copy()
        section[["y1_m", "z1_m", "y2_m", "z2_m"]] *= scale
        section["stiffeners"] = np.maximum(tanker.stiffeners * factor, tanker.stiffeners > 0).round().astype(int)
        section.to_csv(folder / "section.csv", index=False)
        content |= {"breadth_m": 28 * scale, "depth_m": 15 * scale}
        path.write_text(tomli_w.dumps(content))
        if len((ship := bayeshull.load_ship(path)).section.members) >= members:
            break
    for condition in content["loads"]["condition"]:
        for moment in (condition["still_water_knm"], condition["wave_knm"]):
            moment |= {key: moment[key] * factor**1.2 for key in ("mean", "sd")}

    truth, keys = draw_true_ship(ship, rng), pd.DataFrame([member.key for member in ship.section.members])
    for age_years in SURVEY_YEARS:
        member = np.sort(np.arange(-(-readings // len(SURVEY_YEARS))) % len(keys))
        read_mm = rng.normal(
            truth.thickness_mm(age_years)[member], np.hypot(0.1, 0.15 * truth.depth_mm(age_years))[member]
        )
        keys.iloc[member].assign(thickness_mm=read_mm.clip(0.1).round(1)).to_csv(
            folder / f"{age_years}.csv", index=False
        )
        content["survey"].append(
            {"date": datetime.date(1994 + age_years, 5, 1), "file": f"{age_years}.csv", "simulated": True}
        )
    path.write_text(tomli_w.dumps(content))
    return path
