"""Small made-up ships for the tests."""

import copy
import datetime
from pathlib import Path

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


def survey(year, rows, header="member,part,side,thickness_mm", **terms):
    return {"date": datetime.date(year, 1, 1), "file": f"{year}.csv", **terms}, "\n".join([header, *rows, ""])


def write_ship(folder, surveys=(), section_csv=BOX_SECTION, **changes):
    """The box ship's files. A change that is a table is merged into the box's own."""
    content = copy.deepcopy(BOX)
    for key, value in changes.items():
        content[key] = content.get(key, {}) | value if isinstance(value, dict) else value
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "section.csv").write_text(section_csv)
    for terms, text in surveys:
        (folder / terms["file"]).write_text(text)
        content.setdefault("survey", []).append(terms)
    (folder / "ship.toml").write_text(tomli_w.dumps(content))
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


def shared_file(name):
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is other people's data, which is not distributed with bayeshull")
    return SHARED / name
