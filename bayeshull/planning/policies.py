"""Maintenance policies, played out on every draw as if it were the true ship."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import Floats
from bayeshull._utils.kernels import release_memory
from bayeshull._utils.progress import Progress, side_by_side
from bayeshull._utils.seeds import LARGEST_SEED, random_stream
from bayeshull.assessment.hull_draws import HullDraws
from bayeshull.bayes.corrosion.checks.space_condition import mean_loss_mm
from bayeshull.degradation.detection import (
    USUAL_READINGS,
    log_logistic_log_pod,
    reading_variance_mm2,
)
from bayeshull.planning.basis import PlanBasis
from bayeshull.reliability.bands import beta_band, interval, target_ages
from bayeshull.ship.plan import Costs, Policy
from bayeshull.ship.records.cracks import METHODS
from bayeshull.ship.records.survey import ASSUMED_BIAS_MM
from bayeshull.ship.ship import DAYS_PER_YEAR

NOTHING = Policy(name="do nothing")
# A space stands out when it has lost this many times the mean of all members.
_STANDING_OUT = 2.0
_NOTABLE_BETA = 0.05


@dataclass
class Played:
    """The hulls after a policy, and by draw what it took. `work_ages_years` are where β steps."""

    hull_draws: HullDraws
    tonnes: Floats
    coated_m2: Floats
    crack_repairs: Floats
    cost: Floats
    work_ages_years: list[float]


def usual_policies(best_zone: str, interval_years: float) -> tuple[Policy, ...]:
    """Hu's rule, and the measures of El-Badan et al. (2002), Table 3."""
    recoating, renewing = f"recoat every {interval_years:g} years", f"renew {best_zone}"
    return (
        Policy(name="minimum thickness", minimum_thickness=True),
        Policy(name=recoating, recoat_every_years=interval_years),
        Policy(name=renewing, renew_zones=(best_zone,)),
        Policy(name=f"{renewing} and recoat", renew_zones=(best_zone,), recoat_every_years=interval_years),
        Policy(name="minimum thickness and recoat", minimum_thickness=True, recoat_every_years=interval_years),
    )


def space_policies(basis: PlanBasis) -> tuple[Policy, ...]:
    """Recoating and renewing the worst space alone, if it stands out from the ship at the dock."""
    corrosion, interval_years = basis.hull_draws.corrosion, basis.terms.survey_interval_years
    loss_mm = mean_loss_mm(corrosion, basis.dock_years).mean(axis=0)
    if loss_mm.max() <= _STANDING_OUT * corrosion.depth_mm(basis.dock_years).mean():
        return ()
    worst = basis.ship.division.labels[loss_mm.argmax()]
    return (
        Policy(
            name=f"recoat {worst} every {interval_years:g} years",
            recoat_every_years=interval_years,
            recoat_spaces=(worst,),
        ),
        Policy(name=f"renew {worst}", renew_spaces=(worst,)),
    )


def play(basis: PlanBasis, policy: Policy, seed: int) -> Played:
    """On one day a zone is renewed first, then the steel is recoated, and then it is surveyed.

    A measure on a day has the same random numbers in every policy, so that chance does not reorder them.
    """
    limits = basis.scantlings
    costs = basis.terms.costs or Costs()
    count = len(basis.hull_draws.corrosion)
    renew_years = basis.ship.settings.age_years(policy.renew_date or basis.dock_date)
    every_years, division = policy.recoat_every_years, basis.ship.division
    events = [(renew_years, 0)] if policy.renew_zones or policy.renew_spaces else []
    events += [
        (age, 1) for age in (np.arange(basis.dock_years, basis.horizon_years, every_years) if every_years else ())
    ]
    events += [(age, 2) for age in basis.survey_ages_years if policy.minimum_thickness]

    played = Played(basis.hull_draws, np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count), [])
    for age_years, measure in sorted(event for event in events if event[0] < basis.horizon_years):
        tonnes, coated_m2, repairs = np.zeros((3, count))
        rng = random_stream(seed, round(age_years * DAYS_PER_YEAR), measure)
        if measure == 0:
            in_spaces = division.members_in(limits.spaces_of(policy.renew_spaces))
            members = np.union1d(limits.members_of(policy.renew_zones), in_spaces)
            played.hull_draws = played.hull_draws.renewed(age_years, members, rng)
            tonnes = tonnes + limits.tonnes[members].sum()
        elif measure == 1:
            spaces = limits.spaces_of(policy.recoat_spaces)
            zones = policy.recoat_zones or basis.ship.hull.zones
            members = division.members_in(spaces) if spaces else limits.members_of(zones)
            played.hull_draws = played.hull_draws.recoated(
                age_years, members, rng, basis.terms.recoat_life_years, spaces
            )
            coated_m2 += limits.surface_m2 @ division.faces_coated(members, spaces).mean(axis=1)
        else:
            played.hull_draws, tonnes, repairs = _survey(basis, played.hull_draws, age_years, rng)
        price = tonnes * costs.steel_per_tonne + coated_m2 * costs.coating_per_m2 + repairs * costs.crack_repair
        played.cost += price / (1 + costs.discount_rate) ** (age_years - basis.today_years)
        played.tonnes, played.coated_m2 = played.tonnes + tonnes, played.coated_m2 + coated_m2
        played.crack_repairs += repairs
        if measure != 1:
            played.work_ages_years.append(age_years)
    return played


def _survey(
    basis: PlanBasis, hull_draws: HullDraws, age_years: float, rng: np.random.Generator
) -> tuple[HullDraws, Floats, Floats]:
    """Section 7 of Hu et al. (2004): renew what is found to be due before the next survey, and repair cracks found.

    The surveyor knows the readings and the expected further loss, but not the draw.
    """
    limits, corrosion, terms = basis.scantlings, hull_draws.corrosion, basis.terms
    thickness_mm = corrosion.thickness_mm(age_years)
    next_mm = corrosion.thickness_mm(min(age_years + terms.survey_interval_years, hull_draws.reach_years))
    further_mm = np.maximum(thickness_mm - next_mm, 0).mean(axis=0)
    measured_mm = rng.normal(thickness_mm, np.sqrt(mean_reading_variance_mm2(basis, corrosion.depth_mm(age_years))))
    measured_mm += ASSUMED_BIAS_MM.from_score(rng.standard_normal((len(corrosion), 1)))
    is_inspected = rng.random(thickness_mm.shape) < limits.by_member("probability_of_inspection")
    is_renewed = is_inspected & (measured_mm - further_mm < limits.renewal_mm)

    repairs = np.zeros(len(corrosion))
    if cracks := hull_draws.cracks:
        curve, at = terms.crack_detection_curve or METHODS[terms.crack_method], cracks.sites.members
        pod = np.exp(log_logistic_log_pod(cracks.at(age_years)[0], curve.median_mm, curve.exponent))
        is_found = is_inspected[:, at] & ~is_renewed[:, at] & (rng.random(pod.shape) < pod)
        hull_draws = hull_draws.with_cracks_repaired(age_years, is_found, rng)
        repairs = is_found.sum(axis=1)
    return (
        hull_draws.renewed(age_years, np.arange(is_renewed.shape[1]), rng, is_renewed),
        is_renewed @ limits.tonnes,
        repairs,
    )


def mean_reading_variance_mm2(basis: PlanBasis, depth_mm: Floats) -> Floats:
    counts = [USUAL_READINGS[member.key.part] for member in basis.ship.hull.members]
    return reading_variance_mm2(depth_mm, *basis.reading) / counts


def compare(
    basis: PlanBasis, policies: tuple[Policy, ...], rng: np.random.Generator, progress: Progress
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row for each policy, and β against age for each. Where β steps, that age has a row before and one after."""
    years = np.arange(np.floor(basis.today_years), basis.horizon_years + 1)
    seed = int(rng.integers(LARGEST_SEED))
    untouched_knm = cache(basis.hull_draws.capacity_knm)

    def row_and_curve(policy: Policy, progress: Progress) -> tuple[dict[str, Any], pd.DataFrame]:
        release_memory()  # What the last policy has left.
        played = play(basis, policy, seed)
        steps = np.array([*played.work_ages_years, *basis.ship.repair_instants_years(years[-1])[1::2]])
        steps = steps[(steps > years[0]) & (steps <= years[-1])]
        ages_years = np.unique([*years, basis.dock_years, *steps, *np.nextafter(steps, 0)])
        capacity_at = partial(played.hull_draws.capacity_beside_knm, basis.hull_draws, untouched_knm)
        betas = played.hull_draws.reliability(ages_years, progress, f"Policy: {policy.name}", capacity_at).beta.data
        curve = pd.DataFrame({"policy": policy.name, "age_years": ages_years, **beta_band(betas)})
        ahead = ages_years >= basis.dock_years
        lives = target_ages(ages_years[ahead], betas[:, ahead], basis.target_beta)
        row = (
            {"policy": policy.name, "least_beta": curve.beta[ahead].min()}
            | {key.replace("target_age", "life"): age_years for key, age_years in lives.items()}
            | interval("tonnes", played.tonnes)
            | {"coated_m2": played.coated_m2.mean(), "crack_repairs": played.crack_repairs.mean()}
            | (interval("cost", played.cost) if basis.terms.costs else {})
        )
        return row, curve

    jobs = [partial(row_and_curve, policy) for policy in (NOTHING, *policies)]
    rows, curves = zip(*side_by_side(jobs, progress), strict=True)
    table = pd.DataFrame(rows)
    return table.astype({name: float for name in table if name != "policy"}), pd.concat(curves, ignore_index=True)


def recoating_warnings(policies: tuple[Policy, ...], compared: pd.DataFrame) -> Iterator[str]:
    """Explain a policy that only recoats, and yet comes out worse than doing nothing."""
    least_beta = compared.set_index("policy").least_beta
    for policy in policies:
        renews = policy.minimum_thickness or policy.renew_zones or policy.renew_spaces
        if not renews and least_beta[policy.name] < least_beta[NOTHING.name] - _NOTABLE_BETA:
            yield (
                f"The policy '{policy.name}' comes out worse than doing nothing. In some draws the steel under a "
                "sound coat wastes faster than old bare steel, or a new coat fails sooner than the one that it "
                "replaced. Do not read that as advice against painting: state recoat_life_years under [plan], or a "
                "narrower sound_coat_rate_mm_per_year under [corrosion_model]."
            )
