"""The `calibrate` commands."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import bayeshull
from bayeshull.cli.console import AsJson, OptionalOut, Out, Seed, ShipPaths, finish, shown_progress

app = typer.Typer(no_args_is_help=True, help="Fit a model to measured data.", rich_markup_mode=None)

Draws = Annotated[int, typer.Option(min=10, help="Draws kept from each of the four chains.")]


@app.command()
def corrosion(
    file: Annotated[Path, typer.Argument(help="A table of group, member, age_years, loss_mm.")],
    law: Annotated[str, typer.Option(help="linear, power, guedes-soares or qin-cui; or all, to compare and mix them.")],
    out: Out,
    predict: Annotated[Path | None, typer.Option(metavar="FILE2", help="A table of group, member, age_years.")] = None,
    coating_life_years: Annotated[float | None, typer.Option(help="Fix the coating life; 0 is bare steel.")] = None,
    draws: Draws = 1000,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Fit a corrosion law to measured losses, and write a prior for a ship file."""
    options = {"predict": predict, "coating_life_years": coating_life_years, "draws": draws, "seed": seed}
    _run(bayeshull.calibrate_corrosion, file, out, as_json, law=law, **options)


@app.command()
def fleet(ships: ShipPaths, out: Out, draws: Draws = 1000, seed: Seed = 0, as_json: AsJson = False) -> None:
    """Fit a fleet level above several ships, and write a prior for a sister."""
    _run(bayeshull.calibrate_fleet, ships, out, as_json, draws=draws, seed=seed)


@app.command()
def cracks(
    file: Annotated[Path, typer.Argument(help="A table of detail, cycles, crack_mm.")],
    out: Out,
    predict: Annotated[Path | None, typer.Option(metavar="FILE2", help="A table of detail, crack_mm.")] = None,
    stress_range_mpa: Annotated[float | None, typer.Option(help="With the geometry, this gives Paris' C.")] = None,
    geometry_factor: Annotated[float | None, typer.Option(help="A constant Y.")] = None,
    kind: Annotated[
        str | None, typer.Option(help="centre or edge: Y of a strip, for the crack's whole length.")
    ] = None,
    width_mm: Annotated[float | None, typer.Option(help="That strip's width.")] = None,
    draws: Draws = 1000,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Fit Paris' law to measured crack growth, and predict the cycles to a size."""
    specimen = {
        "stress_range_mpa": stress_range_mpa,
        "geometry_factor": geometry_factor,
        "kind": kind,
        "width_mm": width_mm,
    }
    _run(bayeshull.calibrate_cracks, file, out, as_json, predict=predict, draws=draws, seed=seed, **specimen)


@app.command()
def pod(
    file: Annotated[Path, typer.Argument(help="A table of size, hit; or of size, signal.")],
    threshold: Annotated[float | None, typer.Option(help="The signal that counts as a detection.")] = None,
    log_size: Annotated[bool, typer.Option("--log-size", help="Fit against the logarithm of the size.")] = False,
    log_signal: Annotated[bool, typer.Option("--log-signal", help="Fit the logarithm of the signal.")] = False,
    floor: Annotated[float | None, typer.Option(help="Signals up to this are lost in noise.")] = None,
    ceiling: Annotated[float | None, typer.Option(help="Signals from this up are saturated.")] = None,
    mm_per_unit: Annotated[float, typer.Option(help="For the ship file's curve: 25.4 if sizes are inches.")] = 1.0,
    out: OptionalOut = None,
    draws: Draws = 1000,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Fit the probability of detection to trials: a50, a90, a90/95, and a curve for a ship file."""
    signals = {"threshold": threshold, "floor": floor, "ceiling": ceiling, "mm_per_unit": mm_per_unit}
    _run(
        bayeshull.calibrate_pod,
        file,
        out,
        as_json,
        log_size=log_size,
        log_signal=log_signal,
        draws=draws,
        seed=seed,
        **signals,
    )


@app.command()
def loads(
    file: Annotated[Path, typer.Argument(help="Voyages, block maxima, a time series, or a scatter diagram.")],
    transfer: Annotated[
        Path | None, typer.Option(metavar="FILE2", help="For a scatter diagram: the transfer function.")
    ] = None,
    time_share: Annotated[float, typer.Option(help="The share of a year spent in this condition.")] = 1.0,
    block_hours: Annotated[float | None, typer.Option(help="For maxima: the length of a block.")] = None,
    direction: Annotated[str | None, typer.Option(help="For a time series: sagging or hogging.")] = None,
    section_modulus_m3: Annotated[
        float | None, typer.Option(help="For stresses. Negative below the neutral axis.")
    ] = None,
    prior_knm: Annotated[float | None, typer.Option(help="The expected mean of a year's largest wave moment.")] = None,
    gauge_cov: Annotated[float, typer.Option(help="The gauge's lasting error of scale.")] = 0.05,
    slope: Annotated[float, typer.Option(help="For a time series: the S-N curve's m.")] = 3.0,
    out: OptionalOut = None,
    draws: Draws = 1000,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Fit a still-water or annual wave moment to records, or work it out for a route."""
    signal = {"block_hours": block_hours, "direction": direction, "section_modulus_m3": section_modulus_m3}
    assumed = {"time_share": time_share, "prior_knm": prior_knm, "gauge_cov": gauge_cov, "slope": slope}
    _run(bayeshull.calibrate_loads, file, out, as_json, transfer=transfer, draws=draws, seed=seed, **signal, **assumed)


def _run(job: Callable[..., Any], file: Path | list[Path], out: Path | None, as_json: bool, **options: Any) -> None:
    from bayeshull._utils.writing import check_folder
    from bayeshull.calibration.result import CALIBRATION_FILES

    if out:
        inputs = [*(file if isinstance(file, list) else [file]), *options.values()]
        check_folder(out, CALIBRATION_FILES, [given for given in inputs if isinstance(given, Path)])
    with shown_progress() as progress:
        result = job(file, progress=progress, **options)
        if out:
            progress(f"Writing to {out}", 0.0)
            result.write(out)
    finish(result.summary, [repr(result)], as_json)
