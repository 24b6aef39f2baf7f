"""Learning a prior for a new sister ship from a fleet's surveys."""

import zlib
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w
import xarray as xr
from scipy.special import ndtri

from bayeshull._utils.progress import Progress, side_by_side, silent
from bayeshull._utils.seeds import random_stream
from bayeshull._utils.writing import distinct_names
from bayeshull.bayes.corrosion.fit import fit_corrosion
from bayeshull.bayes.sampling.diagnostics import worst_of
from bayeshull.calibration.common import closing, listed, sampling_of
from bayeshull.calibration.fleet.result import FleetCalibration
from bayeshull.errors import InputError
from bayeshull.io.results import inputs_dataset, provenance
from bayeshull.io.ship_file.fleet_prior import used_survey, used_twice
from bayeshull.io.ship_file.keys import read_settings
from bayeshull.io.ship_file.priors import from_library, library
from bayeshull.io.ship_file.reader import load_ship
from bayeshull.reliability.bands import BAND_QUANTILES
from bayeshull.ship.corrosion import CorrosionModel, GroupPrior, to_group_prior
from bayeshull.ship.fleet import FLEET_PRIOR_FORMAT, UsedSurvey
from bayeshull.ship.ship import Ship
from bayeshull.ship.variables import Variable

if TYPE_CHECKING:
    from bayeshull.bayes.fleet.fit import Reference, Sister
    from bayeshull.bayes.sampling.fitted import Fit

_FEW_SHIPS = 4
_HEADER = """\
# A prior for a sister ship, written by `bayeshull calibrate fleet`. Name it at the top of a ship file:
#     fleet_prior = "PATH/TO/THIS/FILE.toml"
# It includes the scatter from ship to ship. A ship that has one of the surveys listed at the end cannot use it.
"""


def calibrate_fleet(
    files: Sequence[str | Path], *, draws: int = 1000, seed: int = 0, progress: Progress = silent
) -> FleetCalibration:
    """Learn a prior for a new sister ship from the surveys of a fleet, matching corrosion groups by name.

    Parameters
    ----------
    files
        The sisters' ship files. Each is fitted by its own `[sampling]`.
    draws
        The draws that each chain of the fleet level keeps.
    seed
        Any whole number from 0. One seed gives one result.
    progress
        Called now and then with a task's name and the share of it that is done.

    Returns
    -------
    FleetCalibration
        The fleet's parameters, and the prior for a ship file. Check its `trusted`.

    Notes
    -----
    **Valid for** ships whose groups of one name follow one built-in law.

    **Source:** the manual's page on fleets has the model.
    """
    sampling, ships = sampling_of("calibrate_fleet", draws), _load(files)
    groups, model, warnings = _stated_priors(list(ships.values()))
    random_stream(seed)

    # PyMC takes seconds to import, which bad input should not wait for.
    from bayeshull.bayes.fleet.fit import Reference, fit_fleet

    reference = Reference.of(groups, model)
    if not reference.priors:
        raise InputError("every prior is a fixed number, so there is nothing to learn. Give them a spread.")

    def stream(*names: str) -> np.random.Generator:
        return random_stream(seed, *(zlib.crc32(name.encode()) for name in names))

    def fit_ship(name: str, report: Progress) -> Any:
        return fit_corrosion(alike[name], stream(name), lambda task, share: report(f"{name}, {task}", share))

    alike = {name: reference.applied_to(ship) for name, ship in ships.items()}
    fits = dict(zip(ships, side_by_side([partial(fit_ship, name) for name in ships], progress), strict=True))
    evidence = {name: reference.evidence(alike[name], fit.posterior) for name, fit in fits.items()}
    if not any(len(of_ship.seen) for of_ship in evidence.values()):
        raise InputError("the surveys are too few to teach anything of the priors. Add ships with more readings.")

    # "" is the whole fleet. A prior without each ship lets that one learn from its sisters too.
    kept = {left: {name: of_ship for name, of_ship in evidence.items() if name != left} for left in ("", *ships)}
    fleets = {
        left: fit_fleet(
            reference, sisters, sampling, stream("fleet", left), progress, f"Fleet{left and ' without '}{left}"
        )
        for left, sisters in kept.items()
        if any(len(one.seen) for one in sisters.values())
    }
    diagnostics = worst_of([fit.diagnostics for fit in (*fits.values(), *fleets.values())])
    texts = {
        left: _prior_text(reference, fit.extra, [ships[name] for name in kept[left]], diagnostics.trusted)
        for left, fit in fleets.items()
    }
    warnings += [
        f"{name}: {warning}" for name, fit in fits.items() for warning in (*ships[name].likely_mistakes, *fit.warnings)
    ]
    failed = [name for name, fit in fits.items() if not fit.diagnostics.trusted]
    warnings = [*listed("The sampling of these ships failed", failed), *warnings, *_warnings(ships)]
    summary = {
        "ships": [{"ship": name, "file": str(ship.path), "surveys": len(ship.surveys)} for name, ship in ships.items()],
        "groups": list(groups),
        "parameters": list(_parameter_rows(reference, fleets[""])),
        "ship_scatter": fleets[""].posterior.ship_scatter.median(("chain", "draw")).to_series().astype(float).to_dict(),
    } | closing(diagnostics, seed, warnings)
    sources = {
        str(ship.path.parent / file): content for ship in ships.values() for file, content in ship.sources.items()
    }
    tree = {
        "/": xr.Dataset(attrs=provenance("fleet calibration", seed, summary)),
        "posterior": fleets[""].posterior,
        "sample_stats": fleets[""].sample_stats,
        "priors": xr.Dataset({"toml": ("left_out", list(texts.values()))}, {"left_out": list(texts)}),
        "inputs": inputs_dataset(sources),
    }
    # A prior from an earlier run is no input here, and may be replaced.
    paths = [
        path
        for ship in ships.values()
        for path in ship.input_paths
        if path != ship.path.parent / (ship.settings.fleet_prior or "")
    ]
    return FleetCalibration(xr.DataTree.from_dict(tree), tuple(paths))


def _load(files: Sequence[str | Path]) -> dict[str, Ship]:
    """By names that differ. Every file's problems are raised together."""
    if isinstance(files, str | Path) or len(files) < 2:
        raise InputError("a fleet needs two ship files or more. List them all.")
    ships: list[Ship] = []
    problems: list[str] = []
    used: list[UsedSurvey] = []
    for file in files:
        try:
            ship = load_ship(file)
        except InputError as error:
            problems += error.problems
            continue
        if not any(len(survey.readings.member) or survey.terms.reports_findings_only for survey in ship.surveys):
            problems.append(
                f"{ship.path}: it has no survey to learn from. Leave it out, and give it the prior afterwards."
            )
        problems += [
            f"{ship.path}: {name} is also in the fleet as the survey of {other.ship} on {other.date}, so it would "
            "count twice. List each ship once, with its own name and files."
            for name, other in used_twice(ship.settings, ship.surveys, used)
        ]
        ships.append(ship)
        used += [used_survey(ship.settings, survey) for survey in ship.surveys]
    if problems:
        raise InputError(*problems)
    return dict(zip(distinct_names([ship.name for ship in ships], [ship.path for ship in ships]), ships, strict=True))


def _stated_priors(ships: list[Ship]) -> tuple[dict[str, GroupPrior], CorrosionModel, list[str]]:
    """For each group, the first that a ship file or the library gives. A fleet prior's would count surveys twice."""
    stated, entries = [read_settings(ship.path)[0] for ship in ships], library()
    groups, problems, differing = {}, [], []
    for group in dict.fromkeys(group for ship in ships for group in ship.group_priors):
        found = [
            (ship.path, settings.corrosion[group])
            for ship, settings in zip(ships, stated, strict=True)
            if group in ship.group_priors and group in settings.corrosion
        ]
        if not found and group not in entries:
            problems.append(f"only a fleet prior describes '{group}'. Give one of its ships a [corrosion.{group}].")
            continue
        path, groups[group] = found[0] if found else (Path(), to_group_prior(from_library({"prior": group})[0]))
        problems += [
            f"{other}, corrosion.{group}: the law is {other_prior.law_name}, "
            f"and in {path} it is {groups[group].law_name}. Give the group one law, or two names."
            for other, other_prior in found
            if other_prior.law_name != groups[group].law_name
        ]
        if any(other_prior != groups[group] for _, other_prior in found):
            differing.append(group)
    if problems:
        raise InputError(*problems)
    if any(settings.corrosion_model != stated[0].corrosion_model for settings in stated):
        differing.append("[corrosion_model]")
    return (
        groups,
        stated[0].corrosion_model,
        listed("The ships' priors differ, and the first ship's is taken", differing),
    )


def _prior_text(reference: "Reference", sister: "Sister", ships: list[Ship], trusted: bool) -> str:
    def line(name: str, variable: Variable) -> str:
        value = f'{{ dist = "{variable.dist}", mean = {variable.mean:.6g}, sd = {variable.sd:.6g} }}'
        return f"{name} = {variable.mean if variable.is_fixed else value}"

    lines = [
        _HEADER,
        f"fleet_prior_format = {FLEET_PRIOR_FORMAT}",
        *(["sampling_did_not_converge = true"] if not trusted else []),
        "",
    ]
    for group, prior in reference.groups.items():
        lines.append(tomli_w.dumps({"corrosion": {group: {"law": prior.law_name}}}).strip())
        lines += [
            *(
                line(name, sister.priors.get(f"{group}.{name}", variable))
                for name, variable in prior.parameters.items()
            ),
            "",
        ]
    lines += [
        "[corrosion_model]",
        *(line(name, variable) for name, variable in sister.priors.items() if "." not in name),
        "",
    ]
    lines.append(tomli_w.dumps({"correlation": {"names": list(sister.correlation.index)}}) + "rows = [")
    lines += [f"    {row[:size].tolist()}," for size, row in enumerate(sister.correlation.to_numpy().round(4), start=1)]
    used = [dict(used_survey(ship.settings, survey)) for ship in ships for survey in ship.surveys]
    return "\n".join([*lines, "]", *(f"\n[[survey]]\n{tomli_w.dumps(survey).strip()}" for survey in used), ""])


def _parameter_rows(reference: "Reference", fit: "Fit[Sister]") -> Iterator[dict[str, Any]]:

    for label, sister in fit.extra.priors.items():
        group, _, name = label.rpartition(".")
        bands = {
            "": sister.from_score(ndtri(BAND_QUANTILES)),
            "fleet_": np.quantile(fit.posterior.fleet_mean.sel(parameter_name=label), BAND_QUANTILES),
            "stated_": reference.priors[label].from_score(ndtri(BAND_QUANTILES)),
        }
        yield {"group": group, "parameter": name, "mean": sister.mean, "sd": sister.sd} | {
            f"{which}{edge}": float(value)
            for which, band in bands.items()
            for edge, value in zip(("lower", "median", "upper"), band, strict=True)
        }


def _warnings(ships: dict[str, Ship]) -> Iterator[str]:
    if len(ships) < _FEW_SHIPS:
        yield f"With {len(ships)} ships, the scatter between them rests largely on its assumed prior."
    groups = [group for ship in ships.values() for group in ship.group_priors]
    yield from listed("Groups that only one ship has", [group for group in groups if groups.count(group) == 1])
    simulated = [name for name, ship in ships.items() if any(survey.terms.simulated for survey in ship.surveys)]
    yield from listed("Simulated, not measured", simulated)
