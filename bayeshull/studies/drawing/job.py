"""From a design model to a ship file: the job behind `bayeshull import`."""

import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import tomli_w
from shapely.ops import polylabel

from bayeshull._utils.writing import csv_text
from bayeshull.errors import InputError
from bayeshull.io.ocx.compartments import Compartment, compartments_of
from bayeshull.io.ocx.cut import Cut
from bayeshull.io.ocx.document import NEWEST_SCHEMA, open_model
from bayeshull.io.ocx.frames import Frames
from bayeshull.io.ocx.particulars import read_particulars, section_name
from bayeshull.io.ocx.structure import Structure
from bayeshull.io.ship_file.reader import examine_ship
from bayeshull.io.sources import stored_files
from bayeshull.ship.geometry.cells import find_cells
from bayeshull.ship.section import Section
from bayeshull.ship.ship import SHIP_FORMAT, Ship
from bayeshull.strength.properties import section_properties
from bayeshull.studies.drawing.places import proposed_places, stretch_length_m
from bayeshull.studies.drawing.result import SHIP_FILE, ImportedShip

_PLATE_COLUMNS = ["strake", "y1_m", "z1_m", "y2_m", "z2_m", "t_mm", "yield_mpa", "zone", "plate_group"]
_PLATE_COLUMNS += ["radius_m", "effective_share", "frame_spacing_mm"]
_LONGITUDINAL_COLUMNS = ["name", "y_m", "z_m", "profile", "yield_mpa", "stiffener_group"]
_LONGITUDINAL_COLUMNS += ["web_angle_deg", "effective_share"]
_ALWAYS_ASSUMED = (
    "Zones and corrosion groups are chosen by where each plate lies, and take the library's priors.",
    "Plates are as built, and centred on their moulded lines.",
    "A plate that runs through two tanks corrodes as the one with most of it. Split its row if one is much the worse.",
    "Loads come from the rule formulas, until you add [[loads.condition]].",
)


def propose_cuts(model: str | Path, leave_out: Sequence[str] = ()) -> dict[str, Any]:
    """Return the stretch of x that a model covers, and the places at which it is best cut."""
    structure = Structure(open_model(Path(model)), leave_out)
    places = proposed_places(structure, compartments_of(structure.surfaces))
    return {"model": str(model), "x_range_m": list(structure.x_range_m), "places": places}


def import_model(model: str | Path, x_m: float | Sequence[float], *, leave_out: Sequence[str] = ()) -> ImportedShip:
    """Cut sections out of a design model, and make a ship file of them.

    Parameters
    ----------
    model
        An OCX file: .3docx, plain, gzipped or zipped.
    x_m
        Where to cut, in m by the model's own x: one place, or several.
    leave_out
        The names of panels, plates, stiffeners or bar sections to pass over.

    Returns
    -------
    ImportedShip
        Its `write(folder)` writes ship.toml, the tables and a picture of each cut. Its `summary` lists what was left
        out or assumed.

    Notes
    -----
    **Valid for** OCX 3.x with its geometry, up to 500 MB unpacked. Stiffeners are flat bars, bulbs, tees or angles.

    **Source:** the OCX Consortium's schema, versions 3.0 to 3.2.
    """
    places_m = sorted({float(place_m) for place_m in np.atleast_1d(x_m)})
    if not places_m or not all(map(math.isfinite, places_m)):
        raise InputError("give one or more places to cut, in m by the model's own x.")
    document = open_model(Path(model))
    structure = Structure(document, [leave_out] if isinstance(leave_out, str) else leave_out)
    compartments, frames = compartments_of(structure.surfaces), Frames(structure)
    cuts = [Cut(structure, frames, place_m) for place_m in places_m]
    widest = max(cuts, key=lambda cut: cut.half_breadth_m)
    particulars = read_particulars(document, 2 * widest.half_breadth_m, widest.deck_at_side_m, float(np.mean(places_m)))

    names = [section_name(document, cut.x_m) for cut in cuts]
    names = [f"x{cut.x_m:g}" if names.count(name) > 1 else name for name, cut in zip(names, cuts, strict=True)]
    content: dict[str, Any] = {"format": SHIP_FORMAT, **particulars.keys, "section": []}
    files: dict[str, bytes] = {}
    for name, cut in zip(names, cuts, strict=True):
        terms = {"name": name, "x_m": round(cut.x_m - particulars.aft_end_m, 3)}
        terms |= {"length_m": stretch_length_m(cut.x_m, places_m, compartments)} | _section_keys(cut)
        content["section"].append({key: value for key, value in terms.items() if value is not None})
        for key, rows, columns in zip(
            ("file", "longitudinals"), cut.tables, (_PLATE_COLUMNS, _LONGITUDINAL_COLUMNS), strict=True
        ):
            files[str(terms[key])] = csv_text([columns, *([row[name] for name in columns] for row in rows)]).encode()

    # The spaces are given by points in the cells, which are found in the tables as they will be read.
    sections = _read_back(Path(model), files | {SHIP_FILE: tomli_w.dumps(content).encode()})[0].sections
    spaces = [
        space
        for name, cut in zip(names, cuts, strict=True)
        for space in _spaces(name, sections[name], cut, compartments)
    ]
    content |= {"space": spaces} if spaces else {}
    assumed = [
        *particulars.assumed,
        *dict.fromkeys(text for cut in cuts for text in cut.remarks.assumed),
        *_ALWAYS_ASSUMED,
    ]
    if content["ship_type"] == "other":
        has_oil = any(space.get("kind") == "cargo-oil" for space in spaces)
        content["ship_type"] = "tanker" if has_oil else "other"
        reason = "for her cargo-oil tanks" if has_oil else "as the model gives none that is known"
        assumed.append(f"ship_type is {content['ship_type']}, {reason}. It chooses the class criteria.")
    assumed += ["The model is of one half of the ship, and is mirrored."] * any(cut.plating.is_half for cut in cuts)
    if document.version > NEWEST_SCHEMA:
        assumed.append("Its schema is newer than {}.{}, and is read as if it were that.".format(*NEWEST_SCHEMA))
    left_out = [f"{name}: {text}" for name, cut in zip(names, cuts, strict=True) for text in cut.remarks.listed()]
    files[SHIP_FILE] = _ship_text(Path(model), content, [*assumed, *left_out]).encode()
    ship, problems = _read_back(Path(model), files)
    summary = {
        "model": str(model),
        "ship": ship.name,
        "sections": [_section_row(ship, name, cut) for name, cut in zip(names, cuts, strict=True)],
        "spaces": list(dict.fromkeys(space["name"] for space in spaces)),
        "assumed": assumed,
        "left_out": left_out,
        "problems": [*problems, *ship.likely_mistakes],
    }
    return ImportedShip(ship, files, summary)


def _section_keys(cut: Cut) -> dict[str, Any]:
    return {
        "file": f"plates-{cut.x_m:g}.csv",
        "longitudinals": f"longitudinals-{cut.x_m:g}.csv",
        "frame_spacing_mm": round(1000 * cut.plating.frame_spacing_m),
        "young_modulus_mpa": cut.young_modulus_mpa and round(cut.young_modulus_mpa),
        "whole": not cut.plating.is_half,
    }


def _read_back(model: Path, files: dict[str, bytes]) -> tuple[Ship, list[str]]:
    try:
        with stored_files({Path(name): content for name, content in files.items()}):
            return examine_ship(Path(SHIP_FILE))
    except InputError as error:
        opening = f"{model}: what was cut from it makes no ship file. Check its units, or use --leave-out."
        raise InputError(opening, *error.problems) from None


def _spaces(name: str, section: Section, cut: Cut, compartments: list[Compartment]) -> Iterator[dict[str, Any]]:
    """Yield a `[[space]]` for each compartment that has cells of the section. A half model's are mirrored."""
    cells = [polylabel(cell, 0.02) for cell in find_cells(section).polygons]
    points_m = np.reshape(shapely.get_coordinates(cells), (-1, 2)).round(3) + 0.0
    if cut.plating.is_half:
        # A tank across the centreline is open there in the model, so its point is moved just inside the half.
        points_m = np.array([[max(y_m, 0.05), z_m] for y_m, z_m in points_m if y_m > -0.05]).reshape(-1, 2)
    is_free = np.ones(len(points_m), dtype=bool)
    for compartment in compartments:
        if (stretch_m := compartment.x_range_m) is None:
            cut.remarks.list("Compartments to which the model gives no faces are not named", compartment.name)
        elif stretch_m[0] <= cut.plating.x_m < stretch_m[1]:
            try:
                is_inside = is_free & compartment.holds(cut.plating.turned(points_m), cut.plating.x_m)
            except InputError:
                cut.remarks.list("Compartments whose faces cannot be cut are not named", compartment.name)
                continue
            is_free &= ~is_inside
            if not is_inside.any():
                cut.remarks.list("Compartments that no plating of the section encloses are not named", compartment.name)
                continue
            # A half model's tank stands for its twin too, whose name must not end in a side.
            label = f"{compartment.name} tank" if cut.plating.is_half else compartment.name
            keys = {"name": label, "kind": compartment.kind, "sections": [name], "mirrored": cut.plating.is_half}
            yield {key: value for key, value in keys.items() if value is not None} | {
                "inside": points_m[is_inside].tolist()
            }


def _ship_text(model: Path, content: dict[str, Any], remarks: list[str]) -> str:
    """Each table has a heading of its own, as one would type it."""
    comments = [f"Cut from {model.name}. What was assumed or left out:", *(f"- {remark}" for remark in remarks)]
    blocks = ["".join(f"# {' '.join(comment.split())}\n" for comment in comments)]
    blocks.append(tomli_w.dumps({key: value for key, value in content.items() if not isinstance(value, list)}))
    for key in ("section", "space"):
        for table in content.get(key, ()):
            # JSON's lists of numbers and of text are TOML's too, and take one line.
            lines = (
                f"{name} = {json.dumps(value, ensure_ascii=False)}\n"
                if isinstance(value, list)
                else tomli_w.dumps({name: value})
                for name, value in table.items()
            )
            blocks.append(f"[[{key}]]\n{''.join(lines)}")
    return "\n".join(blocks)


def _section_row(ship: Ship, name: str, cut: Cut) -> dict[str, Any]:
    section = ship.sections[name]
    found = section_properties(section)
    return {
        "section": name,
        "model_x_m": cut.x_m,
        "x_m": ship.hull.named(name).terms.x_m,
        "plates": sum(member.key.part == "plate" for member in section.members),
        "longitudinals": sum(member.key.part == "web" for member in section.members),
        **{key: float(getattr(found, key)) for key in ("area_m2", "neutral_axis_m", "inertia_m4")},
        "picture": f"section-{cut.x_m:g}.png",
    }
