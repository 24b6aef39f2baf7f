"""Structural service life after Ayyub, White and Purcell: the job behind `bayeshull life`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayeshull._utils.arrays import Floats
from bayeshull._utils.seeds import random_stream
from bayeshull.assessment.result import Assessment
from bayeshull.assessment.stored import stored_hull_draws
from bayeshull.errors import InputError
from bayeshull.io.toml_file import read_toml, validated
from bayeshull.reliability.bands import BAND_QUANTILES
from bayeshull.reliability.systems import cumulative_pf, k_of_n_pf
from bayeshull.ship.members import members_named
from bayeshull.ship.service import MPA_PER_PSI, Schedule, ServiceModel
from bayeshull.studies.life.modes import Plate, detail_pf, extreme_pressure_mpa, records_in
from bayeshull.studies.life.result import ServiceLife

_THICKNESS_POINTS = 25
_NOTABLE_ERROR_SHARE = 0.1
_NEGLIGIBLE_PF = 1e-9
_MEDIAN_BISECTIONS = 5
_PARTS = ("independent", "correlated")


def service_life(
    model: str | Path, *, assessment: Assessment | None = None, member: str | None = None, seed: int = 0
) -> ServiceLife:
    """Work out the distribution of structural life under each inspection schedule of a model file.

    Parameters
    ----------
    model
        The TOML file of the plating, the details and the schedules.
    assessment
        If given, the plating has the thickness of its plate `member`, and life is counted on from its date.
    member
        That plate, such as "B1 S".
    seed
        Any whole number from 0. One seed gives one result.

    Returns
    -------
    ServiceLife
        The chance of failure against age in years, by schedule and mode.

    Notes
    -----
    **Valid for** the permanent set of plating under pressure, and the fatigue of details.

    **Source:** Ayyub, White and Purcell.
    """
    path, rng = Path(model), random_stream(seed)
    content = read_toml(path)
    stated = validated(path, ServiceModel, content)
    if (assessment is None) != (member is None) or (assessment and not stated.plating):
        raise InputError("a thickness from a posterior needs an assessment, its member, and [plating]. Give all three.")
    if stated.plating and not stated.plating.thickness_mm and not assessment:
        raise InputError(
            f"{path}, plating: the thickness is missing. Give thickness_mm, thickness_in, or an assessment."
        )
    start_years = assessment.summary["age_years"] if assessment else 0.0
    if not start_years < stated.design_life_years:
        raise InputError(f"{path}: the ship is {start_years:.1f} years old. Give a design_life_years beyond that.")
    is_psi = any(key.endswith(("psi", "ksi")) for case in content.get("plating", {}).get("case", ()) for key in case)
    thickness_mm = assessment and _thickness_of(assessment, str(member), stated, rng)
    job = _Job(stated, start_years, Plate(stated.plating, rng) if stated.plating else None, thickness_mm)
    try:
        extremes = list(_extremes(stated, *(("psi", MPA_PER_PSI) if is_psi else ("mpa", 1.0))))
        curves = pd.concat(
            [curve for schedule in stated.schedules for curve in job.curves(schedule)], ignore_index=True
        )
    except InputError as error:
        raise InputError(f"{path}, {error}") from None

    schedules = {schedule.name: schedule for schedule in stated.schedules}
    summary = {
        "name": stated.name,
        "member": member,
        "from_age_years": start_years,
        "design_life_years": stated.design_life_years,
        "horizon_years": stated.horizon_years,
        "lives": [
            _life(stated, key, curve) | {"median_life_years": job.median_life_years(schedules[key[0]], curve)}
            for key, curve in curves.groupby(["schedule", "mode", "parts"], sort=False)
        ],
        "extremes": extremes,
        "trusted": assessment.trusted if assessment else True,
        "seed": seed,
        "warnings": (
            [
                "A plate's chance of failure is so small that its sampling error is over a tenth of it. Read it as "
                "an order of magnitude."
            ]
            if job.is_rough
            else []
        ),
    }
    return ServiceLife(curves, summary, (path, *(assessment.input_paths if assessment else ())))


def _thickness_of(assessment: Assessment, member: str, stated: ServiceModel, rng: np.random.Generator) -> Any:
    """From two ages to the member's least thickness between them, by draw: at the end, or just before a renewal."""
    corrosion = stored_hull_draws(assessment.tree).corrosion.extended(stated.horizon_years, rng)
    if corrosion.ship.hull.has_several and not corrosion.ship.hull.split_location(member)[1]:
        raise InputError(
            f"the ship has several sections. Say which, as in '{member} at {corrosion.ship.hull.names[0]}'."
        )
    found = members_named(corrosion.ship.hull, member)
    if len(found) > 1 or corrosion.ship.hull.members[found[0]].key.part != "plate":
        raise InputError(f"the member '{member}' is not one plate. Give a strake and its side, such as 'B1 S'.")

    def least_mm(from_years: float, to_years: float) -> Any:
        ends_years = [to_years, *(work.age_years for work in corrosion.works if from_years < work.age_years < to_years)]
        return np.min([corrosion.thickness_mm(np.nextafter(age, 0))[:, found[0]] for age in ends_years], axis=0)

    return least_mm


@dataclass
class _Job:
    settings: ServiceModel
    start_years: float
    plate: Plate | None
    thickness_mm: Any
    is_rough: bool = False
    _known: dict[tuple[float, float | None], float] = field(default_factory=dict)

    def curves(self, schedule: Schedule) -> Iterator[pd.DataFrame]:
        """Life ends at an inspection. The design life and the horizon count as one, if they fall between two."""
        inspections = self._inspections_years(schedule)
        ages_years = np.unique(np.round([self.start_years, *inspections, self.settings.horizon_years], 9))
        asked_years = np.unique(np.round([*ages_years, self.settings.design_life_years], 9))[1:]
        since = np.searchsorted(ages_years, asked_years) - 1
        spans_years = np.column_stack([ages_years[since], asked_years])
        part_pf = self._part_pf(spans_years)
        is_inspection = np.isin(asked_years, ages_years)
        for parts in _PARTS:
            period_pf = self._period_pf(part_pf, parts)
            for mode, own_pf in period_pf.items():
                before = np.pad(cumulative_pf(own_pf[:, is_inspection]), ((0, 0), (1, 0)))[:, since]
                pf = before + (1 - before) * own_pf
                lower, _, upper = np.quantile(pf, BAND_QUANTILES, axis=0)
                columns: dict[str, Any] = {
                    "schedule": schedule.name,
                    "mode": mode,
                    "parts": parts,
                    "age_years": asked_years,
                }
                columns |= {"part_pf": part_pf[mode].mean(axis=0) if mode in part_pf else np.nan}
                yield pd.DataFrame(columns).assign(
                    period_pf=own_pf.mean(axis=0), pf=pf.mean(axis=0), pf_lower=lower, pf_upper=upper
                )

    def median_life_years(self, schedule: Schedule, curve: pd.DataFrame) -> float | None:
        """The hazard is far from steady between two inspections, so the period of the median is searched."""
        if not (is_over := curve.pf.to_numpy() >= 0.5).any():
            return None
        row, mode, parts = is_over.argmax(), curve["mode"].iloc[0], curve.parts.iloc[0]
        ages_years = np.append(self.start_years, curve.age_years)[row : row + 2]
        pf = np.append(0.0, curve.pf)[row:]
        inspections_years = np.append(self.start_years, self._inspections_years(schedule))
        since_years = inspections_years[inspections_years <= ages_years[0] + 1e-9].max()

        def period_pf(age_years: float) -> float:
            part_pf = self._part_pf(np.array([[since_years, age_years]]))
            return float(self._period_pf(part_pf, parts)[mode].mean())

        # Within the period, the curve rises in step with that period's own chance.
        own_pf = np.array([period_pf(age) if age > since_years + 1e-9 else 0.0 for age in ages_years])
        sought_pf = float(np.interp(0.5, pf[:2], own_pf))
        for _ in range(_MEDIAN_BISECTIONS):
            middle_pf = period_pf(middle_years := ages_years.mean())
            ages_years[int(middle_pf >= sought_pf)], own_pf[int(middle_pf >= sought_pf)] = middle_years, middle_pf
        return float(np.interp(sought_pf, own_pf, ages_years))

    def _inspections_years(self, schedule: Schedule) -> Floats:
        first_years = self.start_years + (schedule.first_years or schedule.interval_years)
        return np.arange(first_years, self.settings.horizon_years, schedule.interval_years)

    def _part_pf(self, spans_years: Floats) -> dict[str, Floats]:
        """One part's chance of failing, by mode and (draw, span)."""
        part_pf = {}
        if self.settings.plating:
            part_pf["plating"] = np.column_stack(list(self._plate_pf(spans_years)))
        if self.settings.fatigue:
            part_pf["fatigue"] = np.array([[detail_pf(self.settings.fatigue, span)[0] for span in spans_years]])
        return part_pf

    def _period_pf(self, part_pf: dict[str, Floats], parts: str) -> dict[str, Floats]:
        period_pf = {
            mode: pf if parts == "correlated" else k_of_n_pf(pf, terms.failures, terms.count)
            for mode, pf in part_pf.items()
            if (terms := getattr(self.settings, mode))
        }
        if len(period_pf) > 1:
            period_pf["either"] = 1 - (1 - period_pf["plating"]) * (1 - period_pf["fatigue"])
        return period_pf

    def _plate_pf(self, spans_years: Floats) -> Iterator[Floats]:
        """By draw, for each span. A posterior's thickness is the least in the span, and the same in all plates."""
        lengths_years = np.diff(spans_years)[:, 0].round(9)
        if not self.thickness_mm:
            yield from (np.array([self._pf(years, None)]) for years in lengths_years)
            return
        log_mm = np.log([self.thickness_mm(*span) for span in spans_years])
        # Spaced by the draws, so that a few that have wasted away do not leave the rest coarse.
        grid = np.unique(np.quantile(log_mm, [0, *special.ndtr(np.linspace(-3, 3, _THICKNESS_POINTS)), 1]))
        for years, interval_log_mm in zip(lengths_years, log_mm, strict=True):
            scores = special.ndtri(np.clip([self._pf(years, mm) for mm in np.exp(grid)], 1e-300, 1 - 1e-16))
            yield special.ndtr(np.interp(interval_log_mm, grid, scores))

    def _pf(self, years: float, thickness_mm: float | None) -> float:
        assert self.plate is not None
        if (years, thickness_mm) not in self._known:
            self._known[years, thickness_mm], error = self.plate.pf(years, thickness_mm)
            self.is_rough |= error > max(_NOTABLE_ERROR_SHARE * self._known[years, thickness_mm], _NEGLIGIBLE_PF)
        return self._known[years, thickness_mm]


def _life(stated: ServiceModel, key: tuple[str, str, str], curve: pd.DataFrame) -> dict[str, Any]:
    at_design = curve.iloc[np.abs(curve.age_years - stated.design_life_years).argmin()]
    return {
        **dict(zip(("schedule", "mode", "parts"), key, strict=True)),
        "survival": 1 - at_design.pf,
        "survival_lower": 1 - at_design.pf_upper,
        "survival_upper": 1 - at_design.pf_lower,
    }


def _extremes(stated: ServiceModel, unit: str, mpa_per_unit: float) -> Iterator[dict[str, Any]]:
    """Over the design life."""
    for case in stated.plating.cases if stated.plating else ():
        assert stated.plating is not None
        extreme = extreme_pressure_mpa(stated.plating, case, stated.design_life_years)
        records = records_in(stated.plating, case, stated.design_life_years)
        yield {
            "case": case.name,
            "records": records,
            f"mean_{unit}": extreme.mean / mpa_per_unit,
            "cov": extreme.sd / extreme.mean,
        }
