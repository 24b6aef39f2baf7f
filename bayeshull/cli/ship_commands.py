"""The commands that take a ship."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import bayeshull
from bayeshull._utils.bundled import EXAMPLE_BULK_CARRIER, EXAMPLE_MONITORED_TANKER, EXAMPLE_TANKER
from bayeshull.cli.console import (
    AsJson,
    OptionalOut,
    Out,
    Seed,
    ShipPath,
    ShipPaths,
    Verbose,
    complain,
    finish,
    finish_with_assessment,
    finish_with_plan,
    shown_progress,
)
from bayeshull.errors import InputError

if TYPE_CHECKING:
    from bayeshull.assessment.result import Assessment
    from bayeshull.planning.result import Plan
    from bayeshull.ship.ship import Ship


Fresh = Annotated[bool, typer.Option("--fresh", help="Use no stage of the result that is in the folder.")]


def assess(
    ship: ShipPath, out: Out, seed: Seed = 0, fresh: Fresh = False, verbose: Verbose = False, as_json: AsJson = False
) -> None:
    """The class verdict, and β against age with credible bands: the prior, and one stage for each date of records."""
    finish_with_assessment(_summary_of(bayeshull.load_ship(ship), out, seed, fresh), out, verbose, as_json)


def demo(
    out: Out = Path("bayeshull-demo"),
    monitored: Annotated[bool, typer.Option("--monitored", help="The one with cracks and hull monitoring.")] = False,
    bulk_carrier: Annotated[
        bool, typer.Option("--bulk-carrier", help="Three sections, from a firm's workbooks to the steel to buy.")
    ] = False,
    seed: Seed = 0,
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """Assess an example ship, whose records are simulated: by default, the tanker."""
    if bulk_carrier and monitored:
        raise InputError("--monitored and --bulk-carrier are two demos. Choose one.")
    if bulk_carrier:
        finish_with_plan(_bulk_carriers_plan(out, seed), out, verbose, as_json)
        return
    path = EXAMPLE_MONITORED_TANKER if monitored else EXAMPLE_TANKER
    complain(f"Assessing {path}")
    finish_with_assessment(_summary_of(bayeshull.load_ship(path), out, seed, False), out, verbose, as_json)


def _bulk_carriers_plan(out: Path, seed: int) -> "Plan":
    """The copy is there to be edited, so a file that is in it already is left as it is."""
    from bayeshull._utils.writing import bytes_writer, write_files

    folder, example = out / "ship", [path for path in EXAMPLE_BULK_CARRIER.parent.iterdir() if path.is_file()]
    missing = [path for path in example if not (folder / path.name).exists()]
    write_files(folder, {path.name: bytes_writer(path.read_bytes()) for path in missing}, example)
    complain(f"Assessing {folder / EXAMPLE_BULK_CARRIER.name}, a copy of the example")
    assessment = _assessed(bayeshull.load_ship(folder / EXAMPLE_BULK_CARRIER.name), out, seed, False)
    with shown_progress() as progress:
        plan = bayeshull.plan(assessment, seed=seed, progress=progress)
        plan.write(out)
    return plan


def _summary_of(ship: "Ship", out: Path, seed: int, fresh: bool) -> dict[str, Any]:
    from bayeshull.assessment.reruns.done import unchanged_summary

    if not fresh and (summary := unchanged_summary(out, ship, seed)):
        complain(f"Nothing has changed since {out} was written. --fresh works it out again.")
        return summary
    from bayeshull.planning.result import Plan

    summary = _assessed(ship, out, seed, fresh).summary
    if any((out / name).exists() for name in Plan.file_names):
        complain(f"The plan in {out}, with its steel and its workbook, is of an earlier assessment. Run `plan` again.")
    return summary


def _assessed(ship: "Ship", out: Path, seed: int, fresh: bool) -> "Assessment":
    from bayeshull.assessment.folder import assess_into

    try:
        with shown_progress() as progress:
            return assess_into(out, ship, seed, fresh, progress)
    except KeyboardInterrupt:
        complain("Stopped. Run it again, and it goes on from the stages that were finished.")
        raise


def backtest(ship: ShipPath, out: OptionalOut = None, seed: Seed = 0, as_json: AsJson = False) -> None:
    """Predict each survey from the earlier ones, beside the long-term and short-term rates."""
    from bayeshull._utils.writing import check_folder
    from bayeshull.studies.backtest.result import BACKTEST_FILES

    loaded = bayeshull.load_ship(ship)
    if out:
        check_folder(out, BACKTEST_FILES, loaded.input_paths)
    with shown_progress() as progress:
        result = bayeshull.backtest(loaded, seed=seed, progress=progress)
    if out:
        result.write(out)
    finish(result.summary, [repr(result)], as_json)


def fleet(
    ships: ShipPaths,
    out: Out,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    processes: Annotated[
        int | None, typer.Option(min=1, help="Local ships at a time. By default, half the cores.")
    ] = None,
    seed: Seed = 0,
    fresh: Annotated[bool, typer.Option("--fresh", help="Skip no ship, and use no earlier stage.")] = False,
    as_json: AsJson = False,
) -> None:
    """Assess many ships, and list them worst first."""
    with shown_progress() as progress:
        result = bayeshull.assess_fleet(
            ships, out, scheduler=scheduler, processes=processes, seed=seed, fresh=fresh, progress=progress
        )
    finish(result.summary, [repr(result)], as_json, has_bad_input=result.has_bad_input)


def report(
    result: Annotated[Path, typer.Argument(metavar="result.nc", help="A stored assessment or plan.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR|FILE.html", help="By default, beside the result.")] = None,
    as_json: AsJson = False,
) -> None:
    """Make report.html again from a stored result, with no sampling."""
    from bayeshull._utils.writing import text_writer, write_files
    from bayeshull.assessment.result import REPORT_FILE
    from bayeshull.stored_results import load_result

    found = load_result(result)
    if not hasattr(found, "report_html"):
        raise InputError(f"{result}: a {found.tree.attrs['kind']} has no report. Name the result of assess or plan.")
    page = (
        out if out and out.suffix.lower() in (".html", ".htm") else (out or found.input_paths[0].parent) / REPORT_FILE
    )
    write_files(page.parent, {page.name: text_writer(found.report_html())}, found.input_paths)
    outdated = getattr(found, "assessment", found).outdated
    finish({"report": str(page), "trusted": found.trusted, "warnings": outdated}, [f"Wrote {page}"], as_json)


def simulate(
    ship: ShipPath,
    out: Out,
    seed: Seed = 0,
    gauged_share: Annotated[
        float | None, typer.Option(help="Gauge this share of the members, not those in the surveys' own files.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Draw one ship from the priors, and write its records and the truth behind them."""
    from bayeshull.io.ship_file.reader import read_ship

    simulation = bayeshull.simulate(read_ship(ship, needs_gaugings=False), seed=seed, gauged_share=gauged_share)
    simulation.write(out)
    lines = [
        f"{record['date']}: {record['rows']} simulated rows in {record['file']}"
        for kind in ("surveys", "coating", "inspections", "monitoring")
        for record in simulation.summary[kind]
    ]
    finish(
        simulation.summary,
        [*lines, f"Assess {out / 'ship.toml'}, and compare with the truth-*.csv beside it."],
        as_json,
    )


def strength(
    ship: ShipPath,
    loss_mm: Annotated[float, typer.Option(help="Take this much off every plate, web and flange.")] = 0.0,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw the section and its moment-curvature curves.")
    ] = None,
    section: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which section. By default, the one nearest amidships.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Section properties and the hull girder's ultimate moments."""
    from bayeshull.io.ship_file.reader import read_ship
    from bayeshull.report.text.strength import strength_lines
    from bayeshull.studies.strength.job import girder_strength

    if not 0 <= loss_mm < math.inf:
        raise InputError(f"--loss-mm is {loss_mm:g}. Give a loss of 0 mm or more.")
    result = girder_strength(read_ship(ship, needs_priors=False), loss_mm, section)
    if plot:
        result.write_plot(plot)
    finish(result.summary, strength_lines(result.summary), as_json)
