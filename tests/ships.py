"""Small made-up ships for the tests."""

import copy
import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

import bayeshull

SHARED = Path(__file__).parents[2] / "shared"
SECTION_HEADER = (
    "strake,y1_m,z1_m,y2_m,z2_m,t_mm,yield_mpa,stiffeners,profile,stiffener_yield_mpa,zone,plate_group,stiffener_group"
)
BOX_SECTION = f"""{SECTION_HEADER}
D,8,10,0,10,14,315,5,T 350x11+120x16,315,deck,deck,deck
S,8,0,8,10,13,315,6,FB 250x16,315,side,hull,hull
B,0,0,8,0,16,315,5,HP 280x11,315,bottom,hull,hull
"""
# The box with a bulkhead on each side: a wing tank, a centre tank, and the other wing tank.
TANKS_SECTION = f"""{SECTION_HEADER}
DW,8,10,4,10,14,315,3,FB 250x16,315,deck,deck,deck
DC,4,10,0,10,14,315,3,FB 250x16,315,deck,deck,deck
S,8,0,8,10,13,315,6,FB 250x16,315,side,hull,hull
L,4,10,4,0,12,315,6,FB 250x16,315,side,hull,hull
BC,0,0,4,0,16,315,3,HP 280x11,315,bottom,hull,hull
BW,4,0,8,0,16,315,3,HP 280x11,315,bottom,hull,hull
"""
WING_TANK = {"name": "wing", "kind": "ballast", "inside": [[6.0, 5.0]]}


def lognormal(mean, cov):
    return {"dist": "lognormal", "mean": mean, "cov": cov}


BOX = {
    "name": "Box",
    "delivered": datetime.date(2000, 1, 1),
    "length_m": 100,
    "breadth_m": 16,
    "depth_m": 10,
    "block_coefficient": 0.8,
    "assessment": {"horizon_years": 25, "date": datetime.date(2018, 1, 1)},
    "section": {"file": "section.csv", "frame_spacing_mm": 2500},
    "corrosion": {
        "deck": {
            "law": "guedes-soares",
            "coating_life_years": lognormal(5, 0.3),
            "long_term_depth_mm": lognormal(3, 0.4),
            "transition_years": lognormal(15, 0.3),
        },
        "hull": {"law": "linear", "coating_life_years": 0, "rate_mm_per_year": lognormal(0.08, 0.4)},
    },
    "sampling": {"carried_draws": 200},
}


NO_CORROSION = {group: {"law": "linear", "coating_life_years": 0, "rate_mm_per_year": 0} for group in ("deck", "hull")}
# A [corrosion_model] under which the steel follows its law exactly.
EXACT = {
    "member_spread": 1e-9,
    "member_noise": 0,
    "as_built_sd_mm": 0.0,
    "drift": 0.0,
    "drift_trend": 0,
    "coating_spread": 0,
    "steady_share": 0,
}
CRACK = {
    "name": "deck webs",
    "members": [f"D.{number} S" for number in range(1, 5)],
    "stress_range_mpa": lognormal(30, 0.15),
    "cycles_per_year": 4e6,
    "paris_c": lognormal(5.86e-13, 0.6),
    "paris_m": 2.88,
    "geometry_factor": 1.12,
    "critical_size_mm": 120,
    "initiation_years": {"dist": "weibull", "mean": 6, "cov": 0.5227},
}
CONDITION = {
    "name": "laden",
    "direction": "sagging",
    "time_share": 0.5,
    "still_water_knm": {"dist": "normal", "mean": 100_000, "sd": 25_000},
    "wave_knm": {"dist": "gumbel", "mean": 240_000, "sd": 22_000},
}


def inspection(year, rows, **terms):
    stated = {"date": datetime.date(year, 1, 1), "file": f"cracks-{year}.csv", **terms}
    return "inspection", stated, "\n".join(["member,part,side,result,size_mm", *rows, ""])


def repair(year, action, **terms):
    return {"date": datetime.date(year, 1, 1), "action": action, **terms}


def monitoring(table, **terms):
    return "monitoring", {"condition": "laden", "file": f"{table.columns[1]}.csv", **terms}, table.to_csv(index=False)


def simulated_growth(details, rng):
    """Hu's Eq. 11 from 5 to 30 mm with m = 3, Y = 1.12 and 80 MPa. C is 2e-13, and varies by detail and step."""
    sizes_mm = np.geomspace(5, 30, 40)
    paris_c = 2e-13 * rng.lognormal(0, 0.2, (details, 1)) * rng.lognormal(0, 0.1, (details, 39))
    steps = -2 * np.diff(sizes_mm**-0.5) / (paris_c * (1.12 * 80 * np.sqrt(np.pi)) ** 3)
    cycles = np.cumulative_sum(steps, axis=1, include_initial=True).round()
    names = np.repeat(np.arange(details).astype(str), 40)
    return pd.DataFrame({"detail": names, "cycles": cycles.ravel(), "crack_mm": np.tile(sizes_mm.round(6), details)})


def survey(year, rows, header="member,part,side,thickness_mm", **terms):
    return {"date": datetime.date(year, 1, 1), "file": f"{year}.csv", **terms}, "\n".join([header, *rows, ""])


def grades(year, rows, header="space,side,condition"):
    """A survey of the coating alone, for `records`."""
    return (
        "survey",
        {"date": datetime.date(year, 1, 1), "coating": f"coating-{year}.csv"},
        "\n".join([header, *rows, ""]),
    )


def write_ship(folder, surveys=(), section_csv=BOX_SECTION, records=(), **changes):
    """The box ship's files. A change that is a table is merged into the box's own."""
    content = copy.deepcopy(BOX)
    for key, value in changes.items():
        content[key] = content.get(key, {}) | value if isinstance(value, dict) else value
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "section.csv").write_text(section_csv, "utf-8")
    for table, terms, text in [*(("survey", *survey) for survey in surveys), *records]:
        (folder / (terms.get("file") or terms["coating"])).write_text(text, "utf-8")
        content.setdefault(table, []).append(terms)
    (folder / "ship.toml").write_text(tomli_w.dumps(content), "utf-8")
    return folder / "ship.toml"


def make_ship(folder, surveys=(), section_csv=BOX_SECTION, **changes):
    return bayeshull.load_ship(write_ship(folder, surveys, section_csv, **changes))


def readings(ship, loss_mm, rng, count=2, scatter_mm=0.15):
    """Rows for every member, with about `loss_mm` lost."""
    return [
        f"{','.join(member.key)},{max(0, member.as_built_mm - own_mm + rng.normal(0, scatter_mm)):.1f}"
        for member in ship.section.members
        for own_mm in [loss_mm * rng.lognormal(0, 0.2)] * count
    ]


def make_tank_ship(folder, surveys=(), **changes):
    """A ship of three tanks, all coated for about 12 years. Its wing tanks are named "wing"."""
    law = {"law": "linear", "coating_life_years": lognormal(12, 0.3), "rate_mm_per_year": lognormal(0.12, 0.4)}
    stated = {"corrosion": {"deck": law, "hull": law}, "space": [WING_TANK]}
    return make_ship(folder, surveys, TANKS_SECTION, **stated | changes)


def shared_file(name):
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is other people's data, which is not distributed with bayeshull")
    return SHARED / name


PLATES_HEADER = "strake,y1_m,z1_m,y2_m,z2_m,t_mm,yield_mpa,zone,plate_group,radius_m,effective_share,frame_spacing_mm"
LONGITUDINALS_HEADER = "name,y_m,z_m,profile,yield_mpa,stiffener_group,web_angle_deg,effective_share"
DRAWN_PLATES = ["B,0,0,8,0,16,315,bottom,hull", "S,8,0,8,10,13,315,side,hull", "D,8,10,0,10,14,315,deck,deck"]
# A metre apart on the bottom and the deck, and two on the side.
DRAWN_LONGITUDINALS = [
    *(f"BL{y},{y},0,HP 280x11,315,hull" for y in range(8)),
    *(f"SL{z},8,{z},FB 250x16,315,hull" for z in range(2, 10, 2)),
    *(f"DL{y},{y},10,T 350x11+120x16,315,deck" for y in range(8)),
]


def write_drawn_ship(folder, plates=DRAWN_PLATES, longitudinals=DRAWN_LONGITUDINALS, surveys=(), **changes):
    """The box, with a table of longitudinals. Rows may leave out their last cells."""
    section = {"longitudinals": "longitudinals.csv"} | changes.pop("section", {})
    path = write_ship(folder, surveys, "\n".join([PLATES_HEADER, *plates, ""]), section=section, **changes)
    (folder / "longitudinals.csv").write_text("\n".join([LONGITUDINALS_HEADER, *longitudinals, ""]), "utf-8")
    return path


def make_drawn_ship(folder, *tables, **changes):
    return bayeshull.load_ship(write_drawn_ship(folder, *tables, **changes))


def sections(**x_m):
    """`[[section]]` tables of the box, such as sections(Fr10=30) for "Fr. 10" at 30 m."""
    return [BOX["section"] | {"name": name.replace("Fr", "Fr. "), "x_m": at_m} for name, at_m in x_m.items()]
