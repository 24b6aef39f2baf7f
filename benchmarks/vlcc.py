"""A simulated VLCC: three sections of a design model, with four surveys that gauge what class asks for.

That is after IACS UR Z10.4, Table II: one section's deck plating at 5 years, one whole section at 10, two at 15 and
three at 20. The later surveys also gauge the deck plating of every section.
"""

import datetime
import tomllib
from pathlib import Path

import pandas as pd
import tomli_w

import bayeshull
from bayeshull.io.ship_file.reader import read_ship

DELIVERED = datetime.date(2005, 1, 1)
CUTS_M = (170.0, 159.0, 192.0)
WHOLE_SECTIONS = {5: 0, 10: 1, 15: 2, 20: 3}


def write_vlcc(folder: Path, model: Path, seed: int = 0) -> Path:
    bayeshull.import_model(model, x_m=CUTS_M).write(folder / "cut")
    drawn = folder / "cut/ship.toml"
    surveys = [{"date": DELIVERED.replace(year=DELIVERED.year + age), "file": f"{age}.csv"} for age in WHOLE_SECTIONS]
    drawn.write_text(tomli_w.dumps(tomllib.loads(drawn.read_text()) | {"delivered": DELIVERED, "survey": surveys}))
    bayeshull.simulate(read_ship(drawn, needs_gaugings=False), seed=seed, gauged_share=1).write(folder / "ship")

    path = folder / "ship/ship.toml"
    hull, content = bayeshull.load_ship(path).hull, tomllib.loads(path.read_text())
    deck_plates = {member.key.member for member in hull.members if member.zone == "deck" and member.key.part == "plate"}
    for survey, count in zip(content["survey"], WHOLE_SECTIONS.values(), strict=True):
        rows = pd.read_csv(file := path.with_name(survey["file"]), keep_default_na=False, comment="#")
        on_deck = rows.member.isin(deck_plates) & rows.position.isin(hull.names if count else hull.names[:1])
        rows[on_deck | rows.position.isin(hull.names[:count])].to_csv(file, index=False)
    return path
