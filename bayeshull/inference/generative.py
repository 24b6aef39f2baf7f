"""How a ship's corrosion comes about: ship, group, member.

This is written once against a `Source` of normal variables. PyMC is one source, which makes it a model;
stored draws are another, which turns the sampler's coordinates into depths; a random generator gives the prior.
Arrays may carry leading axes of draws.
"""

from collections.abc import Sequence

import numpy as np

from bayeshull.arrays import Backend, Tensor
from bayeshull.degradation import wastage
from bayeshull.degradation.laws import LAWS
from bayeshull.inference.coordinates import FAINT_LOSS_MM, FAINT_RISE_MM, coordinates_of
from bayeshull.inference.layout import Layout, Parameter
from bayeshull.inference.source import Source
from bayeshull.ship.variables import Variable

# The dimensions of what `generate` returns, after those of the draws.
DIMS = {
    "parameter": ("parameter_name",),
    "severity": (),
    "magnitude": ("group",),
    "log_drift": ("group", "period"),
    "group_depth_mm": ("group", "survey"),
    "member_multiplier": ("piece",),
    "member_rate_factor": ("piece", "period"),
    "member_lateness": ("piece",),
    "as_built_offset_mm": ("piece",),
    "depth_mm": ("piece", "survey"),
}


def generate(layout: Layout, source: Source) -> dict[str, Tensor]:
    """The variables of DIMS. `parameter` holds all of `layout.parameters` here, the fixed ones too."""
    xp, stated = source.xp, layout.ship.stated.corrosion_model
    severity = source.normal("severity", ())
    scores = xp.concatenate([severity[..., None], source.normal("parameter_score", ("parameter_name",))], axis=-1)
    first_magnitude = 1 + len(layout.uncertain)
    mixed = scores @ layout.mixing[:, :first_magnitude].T
    # Fixed parameters ignore their score, so any will do for them.
    own_score = [layout.linked.index(label) if label in layout.uncertain else 0 for label in layout.parameters]
    parameter = _values(list(layout.parameters.values()), mixed[..., np.array(own_score)], xp)

    ship_scores = source.normal("ship_drift_score", ("period",))[..., None, :]
    coordinates, law_growth = coordinates_of(layout), _unit_growth(layout, parameter, xp)
    typical = np.array([magnitude.prior.mean for magnitude in layout.magnitudes])
    # Readings fix law × drift between surveys, a curved ridge. Scores that carry both run along it.
    log_rises = xp.log(typical[:, None] * (law_growth.sum(axis=-1) @ coordinates.rises) + FAINT_RISE_MM)
    shift = (coordinates.drift_shift * log_rises[..., None, :]).sum(axis=-1)
    group_scores = source.normal("group_drift_score", ("group", "period"), shift) - shift
    steps = wastage.drift_steps(ship_scores, group_scores, stated.drift, stated.drift_ship_share, range(layout.periods))
    trend = parameter[..., layout.index(["drift_trend"]), None] * wastage.trend_levers(range(layout.periods))
    log_drift = steps.cumsum(axis=-1) + trend
    unit_growth = law_growth * xp.exp(log_drift)[..., None, :]

    # Likewise for magnitude × unit level.
    unit_level = (unit_growth.sum(axis=-1) * coordinates.level_weights).sum(axis=-1)
    lift = (parameter[..., None, layout.biases] * coordinates.bias_lift).sum(axis=-1)
    shift = coordinates.group_shift * (xp.log(typical * unit_level + FAINT_LOSS_MM) - lift)
    own_mixing = layout.mixing[first_magnitude:, first_magnitude:]
    scores = source.correlated("magnitude_score", "group", mixed[..., first_magnitude:] + shift, own_mixing) - shift
    magnitude = _values(layout.magnitudes, scores, xp)
    growth_mm = magnitude[..., None, None] * unit_growth

    spread, noise = (parameter[..., index, None] for index in layout.index(["member_spread", "member_noise"]))
    log_level = xp.log(magnitude * unit_level + FAINT_LOSS_MM) - lift
    multiplier_scores, noise_scores = _member_scores(layout, source, spread, noise, log_level)
    multiplier = wastage.unit_lognormal(multiplier_scores, spread, xp)
    rate_factor = multiplier[..., None] * wastage.unit_lognormal(noise_scores, noise[..., None], xp)
    lateness, count = source.normal("member_lateness", ("piece",)), layout.occasions_per_side
    by_side_mm = [growth_mm[..., first : first + count, :] for first in range(0, len(layout.biases), count)]
    group_mm: Tensor = sum(share * own_mm for share, own_mm in zip(wastage.MEAN_COAT_SHARES, by_side_mm, strict=True))
    cells = layout.piece_group[:, None], layout.piece_occasion
    depth_mm: Tensor = sum(
        share[..., None] * xp.vecdot(own_mm[..., *cells, :], rate_factor[..., None, :])
        for share, own_mm in zip(wastage.coat_shares(lateness, xp), by_side_mm, strict=True)
    )

    # Many readings fix depth − offset, so the offset's score is taken from there.
    unbiased_mm = depth_mm - parameter[..., None, layout.biases[: len(layout.ages_years)]]
    shift = xp.vecdot(coordinates.offset_shift, unbiased_mm)
    offset_scores = source.normal("as_built_score", ("piece",), -shift) + shift
    return {
        "parameter": parameter,
        "severity": severity,
        "magnitude": magnitude,
        "log_drift": log_drift,
        "group_depth_mm": group_mm.sum(axis=-1)[..., : len(layout.ages_years)],
        "member_multiplier": multiplier,
        "member_rate_factor": rate_factor,
        "member_lateness": lateness,
        "as_built_offset_mm": stated.as_built_sd_mm * offset_scores,
        "depth_mm": depth_mm,
    }


def without_fixed(layout: Layout, variables: dict[str, Tensor]) -> dict[str, Tensor]:
    """The variables as they are recorded: `parameter` holds only the uncertain ones."""
    return variables | {"parameter": variables["parameter"][..., layout.index(layout.uncertain)]}


def _values(parameters: Sequence[Parameter], scores: Tensor, xp: Backend) -> Tensor:
    """Each parameter at its standard normal score. Like ones go together, which keeps PyTensor's graph small."""
    alike: dict[tuple[str, bool, float, float], list[int]] = {}
    for index, parameter in enumerate(parameters):
        alike.setdefault((parameter.prior.dist, parameter.prior.is_fixed, parameter.lower, parameter.upper), []).append(
            index
        )
    blocks = []
    for (dist, _, lower, upper), indices in alike.items():
        means, sds = np.transpose([(parameters[index].prior.mean, parameters[index].prior.sd) for index in indices])
        blocks.append(
            Variable(dist, mean=means, sd=sds).from_score_within(scores[..., np.array(indices)], lower, upper, xp)
        )
    return xp.concatenate(blocks, axis=-1)[..., np.argsort(np.concatenate(list(alike.values())))]


def _unit_growth(layout: Layout, parameter: Tensor, xp: Backend) -> Tensor:
    """What each group's law adds with a magnitude of 1, by (group, occasion, period)."""
    priors, blocks, order = layout.ship.group_priors, [], []
    doubts = wastage.Doubts(*(parameter[..., index, None] for index in layout.index(wastage.Doubts._fields)))
    for law_name in dict.fromkeys(prior.law_name for prior in priors.values()):
        law, groups = LAWS[law_name], [group for group, prior in priors.items() if prior.law_name == law_name]
        values = {
            name: np.ones(1)
            if name == law.magnitude
            else parameter[..., layout.index([f"{group}.{name}" for group in groups])]
            for name in law.own_parameters
        }
        own = [list(priors).index(group) for group in groups]
        lives_years = parameter[..., layout.coat_lives[own]]
        blocks.append(
            wastage.period_growth_mm(law, values, layout.coats[0], lives_years, layout.coat_sides, doubts, xp)
        )
        order += own
    return xp.concatenate(blocks, axis=-3)[..., np.argsort(order), :, :]


def _member_scores(
    layout: Layout, source: Source, spread: Tensor, noise: Tensor, log_level: Tensor
) -> tuple[Tensor, Tensor]:
    """Independent standard normal scores for each piece's multiplier, and for its noise in each period.

    Readings see mostly one mix of them, the piece's overall departure from its group. So that is drawn first,
    about the group's level as far as the readings pin it down, and then rotated back into the separate scores.
    """
    coordinates, group = coordinates_of(layout), layout.piece_group
    reach, centring = coordinates.reach, coordinates.piece_centring
    overall_sd = (spread**2 + (noise * reach) ** 2) ** 0.5
    cosine, sine = (spread / overall_sd)[..., group], (noise * reach / overall_sd)[..., group]

    centre = centring * (log_level - (spread**2 + noise**2) / 2)[..., group]
    width = 1 / (centring / overall_sd[..., group] + (1 - centring) / coordinates.typical_sd[group])
    overall = (source.normal("member_score", ("piece",), centre, width) - centre) / width

    direction = coordinates.directions[group]
    scores = source.normal("member_noise_score", ("piece", "period"))
    along = source.xp.vecdot(scores, direction)
    return cosine * overall - sine * along, scores + direction * (sine * overall + (cosine - 1) * along)[..., None]
