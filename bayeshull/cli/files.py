"""The commands that look at a ship's files, or start them. None imports PyMC."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayeshull._utils.bundled import MODELS
from bayeshull._utils.writing import bytes_writer, check_picture_name, csv_text, text_writer, write_files
from bayeshull.cli.console import BAD_INPUT, AsJson, ShipPath, finish
from bayeshull.errors import InputError

if TYPE_CHECKING:
    from bayeshull.io.gaugings.names.matching import NameMatcher

_BLANK_SHEET = "gaugings.csv"


def check(
    ship: ShipPath,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw each section with its names, and ring its faults.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List every problem with a ship's files, without assessing it. Exits with 2 if there is any."""
    from bayeshull.io.ship_file.reader import examine_ship
    from bayeshull.studies.drawing.result import write_drawing

    if plot:
        check_picture_name(plot)
    summary: dict[str, Any] = {
        key: [] for key in ("problems", "warnings", "surveys", "coating", "spaces", "sections", "proposals")
    }
    try:
        name_doubts: dict[str, NameMatcher] = {}
        found, problems = examine_ship(ship, name_doubts=name_doubts)
        summary["proposals"] = [row for doubt in name_doubts.items() for row in _propose_names(ship.parent, *doubt)]
        summary["problems"] = [*problems, *found.likely_mistakes]
        summary["warnings"] = [
            warning
            for warning in found.warnings
            if warning not in found.likely_mistakes and "`bayeshull check`" not in warning
        ]
        summary["members"] = len(found.hull.members)
        summary["sections"] = [
            {"section": at.name, "x_m": at.terms.x_m, "members": len(at.section.members)}
            | {"position": at.terms.position(found.settings.length_m)}
            for at in found.hull.stations
        ]
        summary["surveys"] = [
            {"file": survey.name, "readings": len(survey.readings.member), "members": len(set(survey.readings.member))}
            | {"account": survey.readings.account, "pits_and_holes": len(survey.readings.local)}
            for survey in found.surveys
        ]
        summary["coating"] = [{"file": survey.name, "grades": len(survey.grades)} for survey in found.coating_surveys]
        division = found.division_by_section
        summary["spaces"] = [
            {"space": space.name, "side": space.side, "kind": space.kind, "stated": space.is_stated}
            | {"place": space.place, "cells": len(space.cells), "members": int(is_facing.sum())}
            | {"section": space.section}
            for space, is_facing in zip(division.spaces, division.is_facing, strict=True)
        ]
        if plot:
            write_drawing(found, plot)
            summary["plot"] = str(plot)
    except InputError as error:
        summary["problems"] += error.problems
    count = len(summary["problems"])
    read = [
        f"{survey['file']}: {survey['readings']} readings on {survey['members']} members.{_account(survey)}"
        for survey in summary["surveys"]
    ]
    read += [f"{survey['file']}: {survey['grades']} coating grades." for survey in summary["coating"]]
    if summary["sections"]:
        read.append(
            f"Drawn in {plot}." if "plot" in summary else "To see the steel with its names, add --plot FILE.png."
        )
    finish(
        summary | {"passed": not count},
        [
            *(
                f"{row['section']}: {row['members']} members, {row['x_m']:g} m from aft, at {row['position']:.2f} L."
                for row in summary["sections"]
                if row["x_m"] is not None
            ),
            *_space_lines(summary["spaces"]),
            *read,
            *summary["problems"],
            *(
                f"Wrote {row['table']}, with {row['proposed']} proposed names for {row['file']} and {row['open']} left "
                f'open. Confirm or correct each row, then add names = "{Path(row["table"]).name}" to that [[survey]].'
                for row in summary["proposals"]
            ),
            f"{count or 'No'} problem{'s' if count != 1 else ''} found.",
        ],
        as_json,
    )
    if count:
        raise typer.Exit(BAD_INPUT)


def _account(survey: dict[str, Any]) -> str:
    if len(survey["account"]) < 2 and not survey["pits_and_holes"]:
        return ""
    counts = ", ".join(f"{count} {name}" for name, count in survey["account"].items())
    return f" In all: {counts}. Pits, grooves, wasted edges and holes: {survey['pits_and_holes']}."


def _propose_names(folder: Path, file: str, matcher: "NameMatcher") -> Iterator[dict[str, Any]]:
    """A table that is there may have been corrected by hand, so one that differs is written beside it."""
    from bayeshull.io.gaugings.names.proposals import Proposal, proposals_of

    if not (rows := proposals_of(matcher)):
        return
    text = csv_text([Proposal._fields, *rows])
    paths = (folder / f"{Path(file).stem}-names{f'-{number}' * (number > 1)}.csv" for number in itertools.count(1))
    path = next(path for path in paths if not path.exists() or (path.is_file() and path.read_bytes() == text.encode()))
    write_files(folder, {path.name: text_writer(text)}, [])
    new = [row for row in rows if row.why != "confirmed"]
    proposed = sum(bool(row.member) for row in new)
    yield {"file": file, "table": str(path), "proposed": proposed, "open": len(new) - proposed}


def _space_lines(spaces: list[dict[str, Any]]) -> Iterator[str]:
    if spaces:
        found = sum(not space["stated"] for space in spaces)
        yield (
            f"Spaces, {found} of the {len(spaces)} named by their place (a [[space]] gives your own name):"
            if found
            else "Spaces:"
        )
    has_several = len({space["section"] for space in spaces}) > 1
    labels = [f"{space['section']}: " * has_several + f"{space['space']} {space['side']}" for space in spaces]
    for label, space in zip(labels, spaces, strict=True):
        kind = f"{space['kind']}, " if space["kind"] else ""
        yield f"  {label:<{max(map(len, labels))}}  {kind}{space['members']} members, {space['place']}"


def gaugings(
    file: Annotated[Path, typer.Argument(help="A table or a class form of gaugings.")],
    ship: Annotated[Path, typer.Option(metavar="SHIP.toml", help="Its section names the members.")],
    assessed_position: Annotated[str | None, typer.Option(help="For a file that the ship does not list.")] = None,
    sheet: Annotated[list[str] | None, typer.Option(help="A sheet to read. It may be given several times.")] = None,
    others: Annotated[bool, typer.Option("--others", help="Print the members that are in no section instead.")] = False,
    as_json: AsJson = False,
) -> None:
    """Print what is read from a file of gaugings, as a plain table."""
    import datetime

    from bayeshull.io.gaugings.cells import NOTHING_FOUND
    from bayeshull.io.gaugings.likely_mistakes import reading_mistakes
    from bayeshull.io.gaugings.messages import grouped
    from bayeshull.io.gaugings.particulars import Particulars
    from bayeshull.io.gaugings.reader import read_gaugings
    from bayeshull.io.ship_file.reader import read_ship, survey_matcher
    from bayeshull.io.sources import reading_notes
    from bayeshull.ship.records.repairs import new_thickness_mm
    from bayeshull.ship.records.survey import SurveyTerms

    found = read_ship(ship, needs_priors=False)
    listed = [terms for terms in found.settings.survey if (ship.parent / terms.file).resolve() == file.resolve()]
    listed.sort(key=lambda terms: not set(terms.sheets) & set(sheet or ()))
    terms = listed[0] if listed else SurveyTerms(date=datetime.date.today(), file=file.name)
    terms = terms.model_copy(update={"sheet": tuple(sheet)} if sheet else {})
    terms = terms.model_copy(update={"assessed_position": assessed_position} if assessed_position else {})
    built_mm = new_thickness_mm(found.hull, found.repairs, terms.date)
    with reading_notes() as notes:
        if len(listed) > 1:
            notes.append(
                f"{file} holds {len(listed)} of the ship's surveys. This is that of {terms.date}; --sheet chooses."
            )
        matcher = survey_matcher(ship, terms, found.hull, found.division)
        particulars = Particulars(found.name, found.settings.delivered) if listed else None
        readings = read_gaugings(file, found.hull, terms, found.repairs, matcher, particulars)
        likely_mistakes = grouped(list(reading_mistakes(file, readings, found.hull, built_mm)))
    header = ("member", "part", "side", "position", "thickness_mm")
    own_positions = [name * found.hull.has_several for name in found.hull.member_sections]
    rows = [
        (*found.hull.members[member].key, position or own_positions[member], NOTHING_FOUND if math.isnan(mm) else mm)
        for member, position, mm in zip(readings.member, readings.position, readings.thickness_mm.tolist(), strict=True)
    ]
    other_header = ("form", "item", "space", "original_mm", "renewal_mm", "thickness_mm")
    space_labels = found.division.labels
    other_rows = [
        (
            *(one.member.form, one.member.label, "" if (at := one.member.space) is None else space_labels[at]),
            *(None if math.isnan(mm) else mm for mm in (one.original_mm, one.limits.renewal_mm, one.thickness_mm)),
        )
        for one in readings.others
    ]
    summary = {
        "readings": [dict(zip(header, row, strict=True)) for row in rows],
        "others": [dict(zip(other_header, row, strict=True)) for row in other_rows],
        "account": readings.account,
        "warnings": [*likely_mistakes, *notes],
    }
    finish(summary, [csv_text([other_header, *other_rows] if others else [header, *rows]).removesuffix("\n")], as_json)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the files go.")],
    section: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own section, in place of the example.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a commented ship file, a section and a blank gauging sheet to start from."""
    from bayeshull.io.ship_file.section import read_section
    from bayeshull.io.sources import read_bytes
    from bayeshull.ship.hull import SectionTerms

    source = section or MODELS / "starter" / "section.csv"
    name = f"section{source.suffix}"
    members = read_section(source, SectionTerms(file=name, frame_spacing_mm=2500.0))[0].members
    rows = [(*key, "", "") for key in dict.fromkeys(member.key[:2] for member in members)]
    text = (MODELS / "starter" / "ship.toml").read_text(encoding="utf-8").replace('"section.csv"', f'"{name}"')
    writers = {
        "ship.toml": text_writer(text),
        _BLANK_SHEET: text_writer(csv_text([("member", "part", "port_mm", "starboard_mm"), *rows])),
    }
    if source.resolve() != (folder / name).resolve():
        writers[name] = bytes_writer(read_bytes(source))
    if taken := [folder / file_name for file_name in writers if (folder / file_name).exists()]:
        raise InputError(f"{taken[0]}: this file exists, and would be overwritten. Choose another folder.")
    write_files(folder, writers, [source])
    lines = [
        f"Wrote {', '.join(writers)} to {folder}. Put in your own values, then run: bayeshull check "
        f"{folder / 'ship.toml'}"
    ]
    finish({"folder": str(folder), "files": list(writers)}, lines, as_json)


def import_(
    model: Annotated[Path, typer.Argument(metavar="MODEL.3docx", help="An OCX 3.x model: plain, gzipped or zipped.")],
    x_m: Annotated[
        list[float] | None, typer.Option(help="Where to cut, by the model's own x. It may be given several times.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default, a folder named after the model.")] = None,
    leave_out: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A panel, plate, stiffener or bar section to pass over.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Cut sections out of a design model, and write a ship file. With no --x-m, propose places."""
    from bayeshull.report.text.drawing import place_lines
    from bayeshull.studies.drawing.job import import_model, propose_cuts

    if not x_m:
        proposal = propose_cuts(model, leave_out or ())
        finish(proposal, list(place_lines(proposal)), as_json)
        return
    imported, folder = import_model(model, x_m, leave_out=leave_out or ()), out or Path(model.name.partition(".")[0])
    imported.write(folder)
    closing = f"Wrote {folder}. Look at each picture, then run: bayeshull check {folder / 'ship.toml'}"
    finish(imported.summary | {"folder": str(folder)}, [repr(imported), "", closing], as_json)


def priors(as_json: AsJson = False) -> None:
    """List the library of corrosion priors."""
    from bayeshull.io.ship_file.priors import library

    entries = library()
    finish(
        {"priors": entries},
        [f"{name:<32}{entry['law']:<15}{entry['source']}" for name, entry in entries.items()],
        as_json,
    )
