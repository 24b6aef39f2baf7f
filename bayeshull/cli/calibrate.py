"""The `calibrate` commands, which need no ship."""

from pathlib import Path
from typing import Annotated

import typer

import bayeshull
from bayeshull.cli.console import AsJson, Out, Seed, finish, shown_progress

app = typer.Typer(
    no_args_is_help=True, help="Fit a model to measured data, with no ship needed.", rich_markup_mode=None
)


@app.command()
def corrosion(
    file: Annotated[Path, typer.Argument(help="A table of group, member, age_years, loss_mm.")],
    law: Annotated[str, typer.Option(help="linear, power, guedes-soares or qin-cui.")],
    out: Out,
    predict: Annotated[Path | None, typer.Option(metavar="FILE2", help="A table of group, member, age_years.")] = None,
    coating_life_years: Annotated[float | None, typer.Option(help="Fix the coating life; 0 is bare steel.")] = None,
    draws: Annotated[int, typer.Option(min=10, help="Draws kept from each of the four chains.")] = 1000,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Fit a corrosion law to measured losses, and write a prior for a ship file."""
    from bayeshull.records.losses import read_places
    from bayeshull.report.verdict import calibration_lines
    from bayeshull.results.calibration import CALIBRATION_FILES
    from bayeshull.results.files import check_folder

    if predict:
        read_places(predict)
    check_folder(out, CALIBRATION_FILES, filter(None, (file, predict)))
    with shown_progress() as progress:
        result = bayeshull.calibrate_corrosion(
            file, law, predict=predict, coating_life_years=coating_life_years, draws=draws, seed=seed, progress=progress
        )
        progress(f"Writing to {out}", 0.0)
        result.write(out)
    finish(result.summary, calibration_lines(result.summary), as_json)
