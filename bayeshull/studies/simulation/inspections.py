"""A simulated ship's cracks, and the inspections that it would give."""

from itertools import groupby

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import Floats
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.cracks.data import restarts
from bayeshull.bayes.cracks.predict import Cracks, Wear, stress_rise
from bayeshull.bayes.cracks.sites import TRAITS, CrackSites
from bayeshull.degradation.detection import log_logistic_log_pod, reading_errors_mm
from bayeshull.ship.records.cracks import NOT_INSPECTED, NOTHING_FOUND, REPAIRED, Inspection
from bayeshull.ship.section import MemberKey
from bayeshull.ship.ship import Ship

_LEAST_WRITTEN_MM = 0.01


def simulated_cracks(
    sites: CrackSites, corrosion: Corrosion, oldest_years: float, rng: np.random.Generator
) -> tuple[Cracks, list[pd.DataFrame]]:
    """One draw, in which each crack that is found is repaired that day; and one table for each inspection."""
    details = rng.standard_normal((1, len(sites.details), len(TRAITS)))
    cracks = Cracks(Wear(sites, stress_rise(corrosion, oldest_years)), details).restarted(0.0, np.array(True), rng)
    for date, chosen in restarts(sites.ship.until(None)).items():
        cracks = cracks.restarted(sites.ship.settings.age_years(date), chosen, rng)
    tables: list[pd.DataFrame] = []
    for age_years, inspections in groupby(sites.ship.inspections, lambda inspection: inspection.age_years):
        found, own_tables = zip(
            *(
                _inspect(sites.ship, inspection, cracks.at(np.nextafter(age_years, -1.0))[0][0], rng)
                for inspection in inspections
            ),
            strict=True,
        )
        cracks = cracks.restarted(age_years, np.any(found, axis=0), rng)
        tables = [*tables, *own_tables]
    return cracks, tables


def _inspect(
    ship: Ship, inspection: Inspection, size_mm: Floats, rng: np.random.Generator
) -> tuple[np.ndarray, pd.DataFrame]:
    terms, count = inspection.terms, len(size_mm)
    members = [ship.hull.members[site.member] for site in ship.crack_sites]
    if stated := terms.probability_of_inspection:
        chances = {
            zone: probability.from_score_within(rng.standard_normal(), 0.0, 1.0) for zone, probability in stated.items()
        }
        looked = rng.random(count) < [chances[terms.inspection_key(member.zone)] for member in members]
    else:
        looked = np.isin(range(count), inspection.site[inspection.result != NOT_INSPECTED]) | (not len(inspection.site))
    pod = np.exp(log_logistic_log_pod(size_mm, terms.curve.median_mm, terms.curve.exponent))
    found = looked & (rng.random(count) < pod)
    errors = reading_errors_mm(np.full(count, terms.sizing_cov**2), np.ones(count, dtype=int), rng)
    rows = pd.DataFrame([member.key for member in members], columns=MemberKey._fields).assign(
        result=np.where(found, REPAIRED, NOTHING_FOUND),
        size_mm=np.where(found, np.maximum(size_mm * np.exp(errors), _LEAST_WRITTEN_MM).round(2), np.nan),
    )
    if ship.hull.has_several:
        rows["section"] = [ship.hull.member_sections[site.member] for site in ship.crack_sites]
    return found, rows[found if terms.reports_findings_only else looked].reset_index(drop=True)
