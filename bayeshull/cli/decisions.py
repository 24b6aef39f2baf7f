"""The commands that say what to do, and how long the structure lasts."""

from pathlib import Path
from typing import Annotated

import typer

import bayeshull
from bayeshull._utils.bundled import PATROL_BOAT
from bayeshull.cli.console import AsJson, OptionalOut, Out, Seed, Verbose, finish, finish_with_plan, shown_progress


def plan(
    source: Annotated[Path, typer.Argument(metavar="SHIP.toml|result.nc", help="A ship file, or a stored assessment.")],
    out: Out,
    settings: Annotated[Path | None, typer.Option(metavar="FILE.toml", help="Take [plan] from this file.")] = None,
    until_age_years: Annotated[float | None, typer.Option(help="Meet class and the target β until this age.")] = None,
    confidence: Annotated[
        float | None, typer.Option(help="Meet class until then with this chance, such as 0.9.")
    ] = None,
    seed: Seed = 0,
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """What to renew at the next dry dock, how much steel to budget, where to gauge, and what each policy gives."""
    from bayeshull._utils.writing import check_folder
    from bayeshull.assessment.folder import assess_into
    from bayeshull.planning.job import plan_settings
    from bayeshull.planning.result import PLAN_FILES
    from bayeshull.stored_results import load_assessment

    with shown_progress() as progress:
        if source.is_dir() or source.suffix.lower() == ".nc":
            assessment = load_assessment(source)
            check_folder(out, PLAN_FILES, assessment.input_paths)
        else:
            ship = bayeshull.load_ship(source)
            plan_settings(ship, ship.assessment_date, settings, until_age_years, confidence)
            check_folder(out, PLAN_FILES, ship.input_paths)
            assessment = assess_into(out, ship, seed, False, progress)
        result = bayeshull.plan(
            assessment,
            settings=settings,
            until_age_years=until_age_years,
            confidence=confidence,
            seed=seed,
            progress=progress,
        )
        progress(f"Writing to {out}", 0.0)
        result.write(out)
    finish_with_plan(result, out, verbose, as_json)


def life(
    model: Annotated[Path | None, typer.Argument(metavar="MODEL.toml", help="By default, Ayyub's patrol boat.")] = None,
    result: Annotated[
        Path | None, typer.Option(metavar="result.nc", help="Take the plate's thickness from this assessment.")
    ] = None,
    member: Annotated[str | None, typer.Option(help='That plate, such as "B1 S".')] = None,
    out: OptionalOut = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Structural service life from the permanent set of plating and the fatigue of details."""
    from bayeshull.stored_results import load_assessment

    assessment = load_assessment(result) if result else None
    found = bayeshull.service_life(model or PATROL_BOAT, assessment=assessment, member=member, seed=seed)
    if out:
        found.write(out)
    finish(found.summary, [repr(found)], as_json)
