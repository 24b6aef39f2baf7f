"""How a ship's corrosion comes about: ship, group, space, member.

This is written once, against a `Source` of random variables. With PyMC as the source it is the model; with stored
draws it turns the sampler's coordinates into depths; with a random generator it gives the prior. Arrays may carry
leading axes of draws. docs/model.md has the equations.
"""

from collections.abc import Sequence

import numpy as np

from bayeshull._utils.arrays import Backend, Tensor, at_score
from bayeshull.bayes.corrosion.coordinates import FAINT_LOSS_MM
from bayeshull.bayes.corrosion.parameters import PLACE, ROLLING_OFFSETS
from bayeshull.bayes.corrosion.tables import CorrosionTables
from bayeshull.bayes.sampling.source import Source
from bayeshull.degradation import wastage
from bayeshull.degradation.coating import breakdown_log_odds
from bayeshull.degradation.detection import reading_variance_mm2
from bayeshull.degradation.laws import Law

# Keeps the logarithm of a parameter finite where it is 0 or less, and has no weight.
LEAST_LOGGED = 1e-12


def generate(tables: CorrosionTables, laws: Sequence[Law], source: Source) -> dict[str, Tensor]:
    """Return the model's variables, given the laws in the order of `tables.law_patches`.

    `values` holds every parameter, fixed or not, and `bias_shift` the mean of each bias's coordinate. The others are
    those of docs/model.md, in its dimensions, but for `coating_factor` and `rate_factor`, which are the lists that
    SpaceEffects describes.
    """
    xp = source.xp
    severity = source.normal("severity", ())
    own_scores = source.normal("parameter_score", ("scored_parameter",)), source.normal("magnitude_score", ("group",))
    scores = xp.concatenate([severity[..., None], *own_scores], axis=-1)
    values = _parameter_values(tables, scores, of_biases=False, xp=xp)
    coating_spread = values[..., tables.coating_spread]
    coating_effects = _effects(source, "coating_score", "coating_effect", coating_spread, tables.coating_information)
    log_ship_factor = xp.log(values[..., PLACE["coating_life_factor"], None]) * tables.coating_is_ship_wide
    coating_factor = xp.exp(log_ship_factor + _times(tables.coating_loadings, coating_effects, xp))
    wear = _patch_wear(tables, laws, values, coating_factor, xp)
    rate_factor = _rate_factor(tables, source, values)
    log_drift = _log_drift(tables, source, values)
    growth_mm = _cohort_growth_mm(tables, wear, values, rate_factor, log_drift, xp)
    mean_growth_mm = (growth_mm * wastage.MEAN_COAT_SHARES[:, None, None]).sum(axis=-3)
    rolling_mm = values[..., np.array([PLACE[label] for label in ROLLING_OFFSETS])]
    bias_shift = (mean_growth_mm[..., None, :, :] * tables.bias_growth_shift).sum(axis=(-2, -1))
    bias_shift = bias_shift + _times(tables.bias_rolling_shift, rolling_mm, xp)
    scores = xp.concatenate([scores, source.normal("bias_score", ("survey",), bias_shift) - bias_shift], axis=-1)
    values = xp.concatenate([values, _parameter_values(tables, scores, of_biases=True, xp=xp)], axis=-1)

    # By (cohort, survey, segment): whether the segment lies before the survey.
    is_before = tables.cohort_survey[:, None, :] <= xp.arange(tables.survey_bias.shape[0])[:, None]

    lateness = source.normal("member_lateness", ("piece",))
    noise_scores = source.normal("member_noise_score", ("piece", "period"))
    noise = wastage.unit_lognormal(noise_scores, values[..., PLACE["member_noise"], None, None], xp)
    by_side_mm = growth_mm[..., tables.piece_cohort, :] * wastage.coat_shares(lateness, xp)[..., None]
    piece = xp.arange(tables.piece_cohort.shape[0])
    piece_growth_mm = by_side_mm.sum(axis=-3) * noise[..., piece[:, None], tables.cohort_period[tables.piece_cohort]]
    unit_depth_mm = xp.vecdot(piece_growth_mm[..., None, :], 1.0 * is_before[tables.piece_cohort])

    offset_mm = tables.as_built_sd_mm * source.normal("as_built_score", ("piece",))
    offset_mm = offset_mm + _times(tables.piece_rolling.T, rolling_mm, xp)
    multiplier = _multiplier(tables, source, values, unit_depth_mm, offset_mm)

    cohort_depth_mm = xp.vecdot(mean_growth_mm[..., None, :], 1.0 * is_before)
    return {
        "severity": severity,
        "values": values,
        "bias_shift": bias_shift,
        "coating_factor": coating_factor,
        "rate_factor": rate_factor,
        "log_drift": log_drift,
        "group_depth_mm": tables.group_cohorts @ cohort_depth_mm,
        "member_multiplier": multiplier,
        "member_rate_factor": multiplier[..., None] * noise,
        "member_lateness": lateness,
        "as_built_offset_mm": offset_mm,
        "depth_mm": multiplier[..., None] * unit_depth_mm,
    }


def coat_breakdown(tables: CorrosionTables, variables: dict[str, Tensor], xp: Backend) -> Tensor:
    """Return, for each grade, the true log-odds of the share of its area on which the coating has broken down."""
    log_life = _times(tables.grade_life_weights, xp.log(xp.maximum(variables["values"], LEAST_LOGGED)), xp)
    log_life = log_life + _times(tables.grade_factor_weights, xp.log(variables["coating_factor"]), xp)
    return breakdown_log_odds(
        tables.grade_log_age - log_life, xp.log(variables["rate_factor"][..., tables.grade_space])
    )


def _parameter_values(tables: CorrosionTables, scores: Tensor, of_biases: bool, xp: Backend) -> Tensor:
    """Return the surveys' biases, given all the independent scores; or the other parameters, given their own."""
    first_bias, count = tables.survey_bias[0], scores.shape[-1]
    rows = tables.survey_bias if of_biases else xp.arange(first_bias)
    linked_scores = _times(tables.mixing[:count, :count], scores, xp)
    return at_score(tables.quantiles, rows, linked_scores[..., tables.parameter_score[rows]], xp)


def _times(matrix: Tensor, vector: Tensor, xp: Backend) -> Tensor:
    """Return a matrix times a vector. With `@`, PyTensor would spend longer compiling BLAS than these ever take."""
    return xp.vecdot(vector[..., None, :], matrix)


def _effects(source: Source, name: str, dim: str, spread: Tensor, information: Tensor) -> Tensor:
    """Return independent logistic effects with this sd. The better the records fix one, the less it scales with it."""
    widening = (1 + spread**2 * information) ** 0.5
    return spread * source.logistic(name, (dim,), widening / wastage.LOGISTIC_SD) / widening


def _patch_wear(
    tables: CorrosionTables, laws: Sequence[Law], values: Tensor, coating_factor: Tensor, xp: Backend
) -> wastage.FaceWear:
    """Return each patch's wear by (side of the coats, patch, end of segment)."""
    spread = _widened(values, "coating_spread", "space_coating_spread", tables.patch_is_elsewhere)
    lives_years = values[..., tables.patch_lives] * coating_factor[..., tables.patch_factors]
    # By (side of the coats, patch, coat, end of segment), and then summed over the coats.
    exposed_years = wastage.exposed_years(
        tables.patch_spans_years,
        lives_years[..., None, :, :, None],
        wastage.COAT_SIDES[:, None, None, None],
        _by_patch(spread)[..., None],
        xp,
    ).sum(axis=-2)
    steady_share, by_law_mm = values[..., PLACE["steady_share"], None, None, None], []
    for number, law in enumerate(laws):
        patches = slice(tables.law_patches[number, 0], tables.law_patches[number, 1])
        shapes = [_by_patch(values[..., tables.patch_shapes[patches, shape]]) for shape in range(law.shape_count)]
        by_law_mm.append(wastage.unit_depth_mm(law, shapes, exposed_years[..., patches, :], steady_share, xp))
    return wastage.FaceWear(xp.concatenate(by_law_mm, axis=-2), tables.patch_spans_years.sum(axis=1) - exposed_years)


def _by_patch(values: Tensor) -> Tensor:
    """Give values by patch the axes (side of the coats, patch, end of segment)."""
    return values[..., None, :, None]


def _rate_factor(tables: CorrosionTables, source: Source, values: Tensor) -> Tensor:
    """Return the factors on the rate, whose mean over the section's steel is 1."""
    effects = _effects(source, "rate_score", "space", values[..., tables.rate_spread], tables.rate_information)
    rates = source.xp.exp(_times(tables.rate_loadings, effects, source.xp))
    return source.xp.concatenate(
        [rates / source.xp.vecdot(rates, tables.space_share)[..., None], 1 + 0 * rates[..., :1]], axis=-1
    )


def _log_drift(tables: CorrosionTables, source: Source, values: Tensor) -> Tensor:
    """Return the logarithm of the rate's drift, by (group, period)."""
    ship_scores = source.normal("ship_drift_score", ("period",))
    group_scores = source.normal("group_drift_score", ("group", "period"))
    steps = tables.ship_drift_sd * ship_scores[..., None, :] + tables.group_drift_sd * group_scores
    return steps.cumsum(axis=-1) + values[..., PLACE["drift_trend"], None, None] * tables.trend_lever


def _cohort_growth_mm(
    tables: CorrosionTables, wear: wastage.FaceWear, values: Tensor, rate_factor: Tensor, log_drift: Tensor, xp: Backend
) -> Tensor:
    """Return what an average member loses, by (side of the coats, cohort, segment)."""
    magnitude = values[..., tables.group_magnitude[tables.patch_group]] * rate_factor[..., tables.patch_rate]
    sound_rate = values[..., PLACE["sound_coat_rate_mm_per_year"], None] * tables.patch_sound_share
    face_mm = wear.depth_mm(_by_patch(magnitude), _by_patch(sound_rate))
    one_face_mm, other_face_mm = (face_mm[..., tables.cohort_patches[:, face], :] for face in (0, 1))
    weight = values[..., PLACE["worse_face_weight"], None, None, None]
    depth_mm = wastage.two_face_depth_mm(one_face_mm, other_face_mm, weight)
    growth_mm = xp.concatenate([depth_mm[..., :1], depth_mm[..., 1:] - depth_mm[..., :-1]], axis=-1)
    cohort_group = tables.patch_group[tables.cohort_patches[:, 0]]
    drift = xp.exp(log_drift)[..., cohort_group[:, None], tables.cohort_period]
    return growth_mm * drift[..., None, :, :]


def _widened(values: Tensor, among_members: str, among_spaces: str, is_elsewhere: Tensor) -> Tensor:
    """Return a spread between members. Steel at another position is in a space of its own, so it has theirs too."""
    member_sd, space_sd = (values[..., PLACE[name], None] for name in (among_members, among_spaces))
    return (member_sd**2 + is_elsewhere * space_sd**2 + LEAST_LOGGED**2) ** 0.5


def _multiplier(
    tables: CorrosionTables, source: Source, values: Tensor, unit_depth_mm: Tensor, offset_mm: Tensor
) -> Tensor:
    """Return each piece's multiplier, which is lognormal with mean 1.

    Readings fix the multiplier times all else, a narrow and curved ridge. So its score is measured from the value that
    would meet the piece's readings, in units of what they leave unknown. The score's own prior undoes that shift.
    """
    xp = source.xp
    spread = _widened(values, "member_spread", "space_rate_spread", tables.piece_is_elsewhere)
    gauge_variance_mm2 = reading_variance_mm2(0.0, values[..., PLACE["gauge_error_mm"], None], 0.0)
    rough_variance_mm2 = values[..., PLACE["roughness"], None] ** 2 * tables.level_roughness_weight_mm2
    information = tables.level_loss_mm**2 / (gauge_variance_mm2 * tables.level_gauge_weight + rough_variance_mm2)

    read_mm = tables.level_loss_mm + FAINT_LOSS_MM
    unit_mm = xp.vecdot(unit_depth_mm, tables.level_weights.T) + FAINT_LOSS_MM
    unread_mm = offset_mm + _times(tables.level_weights.T, values[..., tables.survey_bias], xp)
    wanted = xp.log(read_mm / unit_mm) + unread_mm / read_mm + spread**2 / 2

    width = (1 + spread**2 * information) ** -0.5
    centre = spread * information * wanted * width**2
    score = centre + width * source.normal("member_score", ("piece",), -centre / width, 1 / width)
    return wastage.unit_lognormal(score, spread, xp)
