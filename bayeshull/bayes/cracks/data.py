"""A ship's crack inspections as the arrays that the crack model works on."""

import datetime
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import SCORE_KNOTS, Floats, Indices, Tensor, at_score
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.parameters import ONE
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.corrosion.variables import draw_prior
from bayeshull.bayes.cracks.predict import Wear, stress_rise
from bayeshull.bayes.cracks.sites import TRAITS, CrackSites, Lives, Table, draw_lives
from bayeshull.bayes.sampling.source import Source
from bayeshull.ship.records.cracks import FOUND, NOT_INSPECTED, REPAIRED
from bayeshull.ship.ship import Ship
from bayeshull.ship.variables import Variable

# Nearer the initial size than this, a size does not fix the rate.
_LEAST_ANCHOR_GROWTH = 2.0
# Where a record has no size, the rush to the critical size is blurred by this share of the life. It is too steep for
# gradients, and detection is all but level across it.
_BLUR = 0.015
_LEAST_ANCHOR_SD = 0.05
_PRIOR_DRAWS, _TOKEN_LOSS_MM, _NOTABLE_RISE_GAP = 400, 1.0, 0.03
_RECORD_TYPES = {
    **dict.fromkeys(("site", "generation", "inspection"), int),
    **dict.fromkeys(("size_mm", "sizing_cov", "median_mm", "exponent"), float),
    **dict.fromkeys(("result", "date"), object),
}


def restarts(ship: Ship) -> dict[datetime.date, np.ndarray]:
    """In order of date, the sites whose cracks were repaired, or whose steel was renewed."""
    found: dict[datetime.date, np.ndarray] = {}
    for repair in (repair for repair in ship.repairs if repair.renews):
        if (is_renewed := np.isin([site.member for site in ship.crack_sites], repair.members)).any():
            found[repair.terms.date] = found.get(repair.terms.date, False) | is_renewed
    for inspection in ship.inspections:
        if len(sites := inspection.site[inspection.result == REPAIRED]):
            found.setdefault(inspection.terms.date, np.zeros(len(ship.crack_sites), dtype=bool))[sites] = True
    return dict(sorted(found.items()))


@dataclass(frozen=True, eq=False)
class CrackData:
    """The records up to `until`, on every life that has one at any date: so all stages share one compiled model."""

    wear: Wear
    until: datetime.date

    @property
    def sites(self) -> CrackSites:
        return self.wear.sites

    @cached_property
    def probabilities(self) -> dict[str, Variable]:
        """Each probability of inspection, by its label."""
        return {ONE: Variable.fixed(1.0)} | {
            f"{inspection.terms.file}.probability_of_inspection.{zone}": probability
            for inspection in self.sites.ship.inspections
            for zone, probability in (inspection.terms.probability_of_inspection or {}).items()
        }

    @cached_property
    def _every_record(self) -> pd.DataFrame:
        """One row a site and inspection. `generation` is 0 until the first repair, and then counts `restarts`."""
        ship, frames = self.sites.ship, []
        zones = [ship.hull.members[site.member].zone for site in ship.crack_sites]
        for inspection in ship.inspections:
            terms, generation = inspection.terms, np.zeros(len(zones), dtype=int)
            for number, (date, chosen) in enumerate(restarts(ship).items(), start=1):
                generation[chosen & (date < terms.date)] = number
            rows = pd.DataFrame(
                {name: getattr(inspection, name) for name in ("result", "size_mm", "line")}, inspection.site
            )
            rows = rows.reindex(range(len(zones))) if terms.reports_findings_only else rows
            rows = rows[rows.result != NOT_INSPECTED].rename_axis("site").reset_index()
            labels = [
                f"{terms.file}.probability_of_inspection.{terms.inspection_key(zones[site])}"
                if terms.reports_findings_only
                else ONE
                for site in rows.site
            ]
            frames.append(
                rows.assign(
                    generation=generation[rows.site],
                    inspection=np.array([list(self.probabilities).index(label) for label in labels], dtype=int),
                    date=terms.date,
                    file=terms.file,
                    sizing_cov=terms.sizing_cov,
                    **dict(terms.curve),
                )
            )
        none = pd.DataFrame(columns=list(_RECORD_TYPES)).astype(_RECORD_TYPES)
        records = pd.concat(frames or [none], ignore_index=True)
        return records.assign(life=records.groupby(["generation", "site"]).ngroup())

    @cached_property
    def lives(self) -> pd.DataFrame:
        """The `generation` and `site` of each life that has a record. With no record at all, each site's first."""
        if self._every_record.empty:
            return pd.DataFrame({"generation": 0, "site": np.arange(len(self.sites))})
        return self._every_record.groupby("life")[["generation", "site"]].first()

    @cached_property
    def records(self) -> pd.DataFrame:
        """With `years`, the effective age of each record's life."""
        records, settings = self._every_record[self._every_record.date <= self.until], self.sites.ship.settings
        starts = [settings.delivered, *restarts(self.sites.ship)]
        worn = {
            date: self.wear.effective_years(settings.age_years(date))[0]
            for date in {*starts, *records.date}
            if date <= self.until
        }
        years = [worn[row.date][row.site] - worn[starts[row.generation]][row.site] for row in records.itertuples()]
        return records.assign(
            years=np.array(years, dtype=float),
            found=records.result.isin((FOUND, REPAIRED)),
            size_mm=np.minimum(records.size_mm.to_numpy(float), self.sites.critical_mm[records.site]),
        ).reset_index(drop=True)

    @cached_property
    def coords(self) -> dict[str, list[Any]]:
        starts = ["", *(f" from {date}" for date in restarts(self.sites.ship))]
        return {
            "detail": self.sites.details,
            "crack_trait": list(TRAITS),
            "crack_life": [self.sites.labels[row.site] + starts[row.generation] for row in self.lives.itertuples()],
            "crack_inspection": list(self.probabilities),
        }

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        records, sized = self.records, self.records.dropna(subset="size_mm")
        table = self.sites.table(self.lives.site.to_numpy())
        for life, (progress, years, width) in dict(self._anchors(sized, table["width"])).items():
            table["anchored"][life], table["anchor_progress"][life] = 1.0, progress
            table["anchor_years"][life], table["width"][life] = years, width
        chances = [probability.from_score_within(SCORE_KNOTS, 0.0, 1.0) for probability in self.probabilities.values()]
        return table | {
            "chances": np.array(chances),
            "chance_rows": np.arange(len(chances)),
            "record_life": records.life.to_numpy(int),
            "record_years": records.years.to_numpy(float),
            "record_blur": _BLUR * records.size_mm.isna().to_numpy(float),
            "record_inspection": records.inspection.to_numpy(int),
            "record_absent": records.result.isna().to_numpy(float),
            "record_found": records.found.to_numpy(int),
            "record_log_median_mm": np.log(records.median_mm.to_numpy(float)),
            "record_exponent": records.exponent.to_numpy(float),
            "sized_record": sized.index.to_numpy(int),
            "sized_log_mm": np.log(sized.size_mm.to_numpy(float)),
            "sized_cov": sized.sizing_cov.to_numpy(float),
        }

    def _anchors(self, sized: pd.DataFrame, own_sd: Tensor) -> Iterator[tuple[int, tuple[float, float, float]]]:
        """For a life's sizes in turn: the progress, its age, and how closely that fixes the log of the rate."""
        for row in sized.itertuples():
            initial_mm, critical_mm = self.sites.terms[row.site].initial_size_mm.mean, self.sites.critical_mm[row.site]
            size_mm = min(row.size_mm, critical_mm * np.exp(-row.sizing_cov))
            if size_mm > _LEAST_ANCHOR_GROWTH * initial_mm and own_sd[row.life] > _LEAST_ANCHOR_SD:
                sizes_mm = [initial_mm, size_mm * np.exp(-row.sizing_cov), size_mm]
                start, smaller, progress = self.sites.progress_at(row.site, np.array(sizes_mm))
                yield row.life, (progress, row.years, min((progress - smaller) / (progress - start), own_sd[row.life]))

    def found_lives(self) -> tuple[Indices, np.ndarray]:
        """The lives in which a crack was found, and their effective age when it first was."""
        years = self.records[self.records.found].groupby("life").years.min()
        return years.index.to_numpy(int), years.to_numpy()


def crack_data(ship: Ship) -> CrackData:
    """Return the data of the ship's PyMC model.

    No posterior of the corrosion is to hand there, so the stress rises as in its prior, scaled to meet the readings.
    """
    date = ship.inspections[-1].terms.date if ship.inspections else ship.settings.delivered
    age_years = ship.settings.age_years(date)
    oldest_years = max(math.ceil(age_years), 1, *(survey.age_years for survey in ship.surveys))
    data, rng = CorrosionData(ship.until(None)), np.random.default_rng(0)
    prior = Corrosion.from_variables(data, draw_prior(data, _PRIOR_DRAWS, rng)).completed(oldest_years, rng)
    rise = stress_rise(prior.scaled(_read_over_expected(ship, prior)[ship.member_group]), age_years)
    return CrackData(Wear(CrackSites(ship), rise.mean(axis=0, keepdims=True)), date)


def _read_over_expected(ship: Ship, prior: Corrosion) -> Floats:
    """Return by group the losses read over those that the prior expects. A group with few takes the ship's ratio."""
    data = CorrosionData(ship)
    rows = data.records[data.records.measured & ~data.records.finding]
    depth_mm = np.array([prior.depth_mm(age_years).mean(axis=0) for age_years in data.ages_years])
    read_mm, expected_mm = (
        np.bincount(rows.group.to_numpy(int), losses_mm, minlength=len(ship.group_priors))
        for losses_mm in (rows.loss_mm.to_numpy(float), depth_mm[rows.survey, data.pieces.member[rows.piece]])
    )
    of_ship = (read_mm.sum() + _TOKEN_LOSS_MM) / (expected_mm.sum() + _TOKEN_LOSS_MM)
    return np.maximum((read_mm + of_ship * _TOKEN_LOSS_MM) / (expected_mm + _TOKEN_LOSS_MM), 0.0)


def rise_warnings(modelled: CrackData, rise: Floats) -> tuple[str, ...]:
    """Return a warning if the PyMC model's stress rise is far from that of the corrosion's posterior."""
    known = modelled.wear.rise[0]
    ratios = rise[..., : known.shape[-1]].mean(axis=0) / known
    if (gap := np.abs(ratios - 1).max()) < _NOTABLE_RISE_GAP:
        return ()
    return (
        f"Up to the last inspection, the PyMC model's stress at the cracks is up to {gap:.0%} from what the "
        "corrosion's posterior gives, so the cracks' growth rates are less sure than they seem.",
    )


def generate_cracks(data: Table, source: Source) -> tuple[Tensor, Lives, Tensor]:
    """The scores of the details, the recorded lives, and the probabilities of inspection."""
    details = source.normal("crack_detail", ("detail", "crack_trait"))
    scores = source.normal("crack_inspection_score", ("crack_inspection",))
    return details, draw_lives(data, details, source), at_score(data["chances"], data["chance_rows"], scores, source.xp)
