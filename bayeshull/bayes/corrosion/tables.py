"""Every number of a ship's corrosion model, as plain arrays. PyMC, NumPy and the Numba kernel all read these."""

from typing import Annotated, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.bayes.corrosion import coordinates
from bayeshull.bayes.corrosion.cohorts import Cohorts
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.evidence.pieces import AS_BUILT, Piece
from bayeshull.bayes.corrosion.parameters import ONE, PLACE
from bayeshull.bayes.corrosion.space_effects import ELSEWHERE, NO_EFFECT
from bayeshull.degradation import wastage
from bayeshull.degradation.laws import COATING_LIFE, Law

# The most parameters that a built-in law has beside its magnitude. The Numba kernel always reads this many.
MOST_SHAPES = 2
# The laws that it knows.
KNOWN_LAWS = ("linear", "power", "guedes-soares", "qin-cui")

Number = Annotated[Floats, "float64", 0]
Vector = Annotated[Floats, "float64", 1]
Matrix = Annotated[Floats, "float64", 2]
Cube = Annotated[Floats, "float64", 3]
Places = Annotated[Indices, "int64", 1]
PlaceMatrix = Annotated[Indices, "int64", 2]


class CorrosionTables(NamedTuple):
    """Arrays of integers are places in other arrays. A comment gives the axes where the name does not.

    A **segment** is a stretch of a steel's own life with no survey and no end of a period inside it.
    """

    mixing: Matrix
    quantiles: Matrix  # parameter, knot
    parameter_score: Places
    uncertain_parameter: Places  # among the parameters
    as_built_sd_mm: Number
    ship_drift_sd: Vector  # period
    group_drift_sd: Vector  # period
    trend_lever: Vector  # period
    group_magnitude: Places  # among the parameters
    survey_bias: Places  # among the parameters

    coating_spread: Places  # effect: among the parameters
    coating_information: Vector  # effect
    coating_loadings: Matrix  # coating factor, effect
    coating_is_ship_wide: Vector  # coating factor: 1 if it takes the ship's own factor
    rate_spread: Places  # effect: among the parameters
    rate_information: Vector  # effect
    rate_loadings: Matrix  # space, effect
    space_share: Vector

    law_code: Places  # law in use: among KNOWN_LAWS, or -1
    law_patches: PlaceMatrix  # law in use: its first patch, and the one after its last
    patch_group: Places
    patch_shapes: PlaceMatrix  # patch, shape: among the parameters
    patch_lives: PlaceMatrix  # patch, coat: among the parameters
    patch_factors: PlaceMatrix  # patch, coat: among the coating factors
    patch_rate: Places  # among the rate factors
    patch_is_elsewhere: Vector
    patch_sound_share: Vector
    patch_spans_years: Cube  # patch, coat, segment: at the segment's end
    cohort_patches: PlaceMatrix  # cohort, face
    cohort_period: PlaceMatrix  # cohort, segment
    cohort_survey: PlaceMatrix  # cohort, segment: the first survey after it
    group_cohorts: Matrix  # group, cohort: its share of the group's members, were nothing repaired

    piece_cohort: Places
    piece_is_elsewhere: Vector
    piece_rolling: Matrix  # 1 where the piece has the rolling offset of (plates, stiffeners)

    # These choose the sampler's coordinates, and change no distribution: see `coordinates`.
    bias_growth_shift: Cube  # survey, cohort, segment
    bias_rolling_shift: Matrix  # survey, (plates, stiffeners)
    level_weights: Matrix  # survey, piece
    level_loss_mm: Vector  # piece
    level_gauge_weight: Vector  # piece
    level_roughness_weight_mm2: Vector  # piece

    measured_piece: Places
    measured_survey: Places
    measured_count: Vector
    measured_loss_mm: Vector
    measured_squares_mm2: Vector
    unfound_piece: Places
    unfound_survey: Places
    unfound_count: Vector
    unfound_threshold: Places  # among the parameters
    unfound_inspection: Places  # among the parameters
    unfound_blur_mm: Vector
    unfound_median_mm: Vector
    unfound_exponent: Vector
    blurred_loss_mm: Vector  # findings that had to reach an uncertain threshold
    blurred_threshold: Places  # among the parameters
    curved_piece: Places  # findings that had to be detected by a curve
    curved_survey: Places
    curved_median_mm: Vector
    curved_exponent: Vector
    times_inspected: Vector  # parameter: the reported members that it is the uncertain POI of

    grade_space: Places
    grade_condition: Places
    grade_log_age: Vector
    grade_life_weights: Matrix  # grade, parameter
    grade_factor_weights: Matrix  # grade, coating factor
    grade_limits: Matrix  # grade, limit
    grade_error: Number


_OF_ALL_PIECES: WeakKeyDictionary[CorrosionData, CorrosionTables] = WeakKeyDictionary()


def laws_in_use(data: CorrosionData) -> dict[str, Law]:
    """Return the laws by name, in the order of `law_patches`."""
    laws = {prior.law_name: prior.law for prior in data.ship.group_priors.values()}
    return {name: laws[name] for name in sorted(laws)}


def tabulate(data: CorrosionData, kept_pieces: Indices | None = None) -> CorrosionTables:
    """Return the model's arrays: for all pieces, or for those kept, which must include every one with a record."""
    if kept_pieces is None:
        # Every step of a fit asks for these.
        if data not in _OF_ALL_PIECES:
            _OF_ALL_PIECES[data] = tabulate(data, np.arange(len(data.pieces)))
        return _OF_ALL_PIECES[data]
    parameters = data.parameters
    effects = data.effects
    grades = data.grades
    settings = data.ship.settings.corrosion_model
    periods, steel = range(data.periods), _steel_tables(data, kept_pieces)
    coating_information, rate_information = coordinates.effect_information(data)
    return CorrosionTables(
        mixing=parameters.mixing,
        quantiles=parameters.quantiles,
        parameter_score=parameters.score_places,
        uncertain_parameter=parameters.places(parameters.uncertain),
        as_built_sd_mm=np.array(settings.as_built_sd_mm),
        ship_drift_sd=wastage.drift_steps(1.0, 0.0, settings.drift, settings.drift_ship_share, periods),
        group_drift_sd=wastage.drift_steps(0.0, 1.0, settings.drift, settings.drift_ship_share, periods),
        trend_lever=wastage.trend_levers(periods),
        group_magnitude=parameters.places(parameters.magnitudes),
        survey_bias=data.survey_bias,
        coating_spread=effects.coating_spread_places,
        coating_information=coating_information,
        coating_loadings=effects.coating_loadings,
        coating_is_ship_wide=np.append(np.ones(len(effects.coating_loadings) - 1), 0.0),
        rate_spread=np.full(len(rate_information), PLACE["space_rate_spread"]),
        rate_information=rate_information,
        rate_loadings=effects.rate_loadings,
        space_share=data.ship.division.face_shares,
        **steel,
        **{name: values[..., kept_pieces] for name, values in coordinates.member_levels(data).items()},
        **coordinates.bias_shifts(data, kept_pieces, steel),
        **_record_tables(data, kept_pieces),
        grade_space=np.array([grade.space for _, grade in grades.sources], dtype=int),
        grade_condition=np.array([grade.condition for _, grade in grades.sources], dtype=int),
        grade_log_age=grades.log_age,
        grade_life_weights=grades.life_weights,
        grade_factor_weights=grades.factor_weights,
        grade_limits=grades.limits,
        grade_error=np.array(settings.grade_error),
    )


def _steel_tables(data: CorrosionData, kept_pieces: Indices) -> dict[str, np.ndarray]:
    """Return the arrays by patch, cohort and piece."""
    ship, division, every_piece = data.ship, data.ship.division, list(data.pieces.index)
    pieces: list[Piece] = [every_piece[number] for number in kept_pieces]
    # The members as built follow the pieces, since a group's depth is that of steel that was never repaired.
    members = np.append([piece.member for piece in pieces], np.arange(len(ship.hull.members))).astype(int)
    histories: dict[tuple[int, ...], int] = {(AS_BUILT,): 0}
    face_history = np.zeros((len(members), 2), dtype=int)
    for number, piece in enumerate(pieces):
        face_history[number] = [histories.setdefault(coats, len(histories)) for coats in data.pieces.histories(piece)]
    has_no_space = [bool(piece.position) and piece.position not in data.pieces.other_names for piece in pieces]
    has_no_space += [False] * len(ship.hull.members)
    face_space = np.where(np.array(has_no_space)[:, None], NO_EFFECT, division.face_space[members])
    face_level = np.where(np.array(has_no_space)[:, None], 0, division.face_level[members])

    # Groups are ranked by their law, which brings each law's patches together.
    group_law = np.array([list(laws_in_use(data)).index(prior.law_name) for prior in ship.group_priors.values()])
    by_law = np.argsort(group_law, kind="stable")
    cohorts = Cohorts.of(np.argsort(by_law)[ship.member_group[members]], face_history, face_space, face_level)
    patch_group = by_law[cohorts.patch_group]
    law_ends = np.searchsorted(group_law[patch_group], np.arange(group_law.max() + 2))

    group_cohorts = np.zeros((len(group_law), len(cohorts.cohort_patches)))
    np.add.at(group_cohorts, (ship.member_group, cohorts.steel_cohort[len(pieces) :]), 1.0)
    is_plate = np.array([ship.hull.members[piece.member].key.part == "plate" for piece in pieces], dtype=bool)
    is_original = np.array([piece.renewal == AS_BUILT for piece in pieces], dtype=bool)
    return {
        "law_code": np.array([KNOWN_LAWS.index(name) if name in KNOWN_LAWS else -1 for name in laws_in_use(data)]),
        "law_patches": np.column_stack([law_ends[:-1], law_ends[1:]]),
        "patch_group": patch_group,
        "patch_rate": cohorts.patch_space,
        "patch_is_elsewhere": 1.0 * (cohorts.patch_space == NO_EFFECT),
        "patch_sound_share": np.array([prior.sound_coat_share for prior in ship.group_priors.values()])[patch_group],
        **_coat_tables(data, cohorts, patch_group, list(histories)),
        "cohort_patches": cohorts.cohort_patches,
        "group_cohorts": group_cohorts / group_cohorts.sum(axis=1, keepdims=True),
        "piece_cohort": cohorts.steel_cohort[: len(pieces)],
        "piece_is_elsewhere": np.array([bool(piece.position) for piece in pieces], dtype=float),
        "piece_rolling": 1.0 * np.array([is_plate & is_original, ~is_plate & is_original]),
    }


def _coat_tables(
    data: CorrosionData, cohorts: Cohorts, patch_group: Indices, histories: list[tuple[int, ...]]
) -> dict[str, np.ndarray]:
    """Return each patch's law and coats, and each cohort's segments. Shorter lists are padded with empty entries."""
    repairs, parameters, priors = data.pieces.repairs, data.parameters, data.ship.group_priors
    coated_years = [np.array([0.0 if at == AS_BUILT else repairs[at].age_years for at in coats]) for coats in histories]
    survey_years = [np.maximum(data.ages_years - years[0], 0.0) for years in coated_years]
    ends_years = [_segment_ends_years(years) for years in survey_years]
    segments, most_coats = max(map(len, ends_years)), max(map(len, histories))
    ends_years = [np.pad(years, (0, segments - len(years)), mode="edge") for years in ends_years]

    spans_years = np.zeros((len(histories), most_coats, segments))
    for number, (ends, coated) in enumerate(zip(ends_years, coated_years, strict=True)):
        spans_years[number, : len(coated)] = wastage.coat_spans_years(ends, coated - coated[0]).T
    period = np.array([[wastage.period_count(end) - 1 for end in ends] for ends in ends_years])
    survey = np.array([np.searchsorted(years, ends) for years, ends in zip(survey_years, ends_years, strict=True)])

    shapes = [[f"{group}.{name}" for name in prior.law.curve_parameters[1:]] for group, prior in priors.items()]
    shape_count = max(MOST_SHAPES, *map(len, shapes))
    group_shapes = np.array([parameters.places(labels + [ONE] * (shape_count - len(labels))) for labels in shapes])
    group_lives = parameters.places([f"{group}.{COATING_LIFE}" for group in priors])
    lives = np.repeat(group_lives[patch_group, None], most_coats, axis=1)
    factors = np.full(lives.shape, NO_EFFECT)
    for patch, history in enumerate(cohorts.patch_history):
        space, level = cohorts.patch_space[patch], cohorts.patch_level[patch]
        for coat, repair in enumerate(histories[history]):
            if repair != AS_BUILT and repairs[repair].terms.coating_life_years:
                lives[patch, coat] = parameters.places([f"{repairs[repair].label}.{COATING_LIFE}"])[0]
            elif repair != AS_BUILT:
                factors[patch, coat] = data.effects.factor_of_repair(repair)
            elif space == NO_EFFECT:
                factors[patch, coat] = ELSEWHERE
            else:
                factors[patch, coat] = data.effects.factor_of_first_coat(space, level)

    # A steel's two faces are of one age, so either gives its segments.
    cohort_history = cohorts.patch_history[cohorts.cohort_patches[:, 0]]
    return {
        "patch_shapes": group_shapes[patch_group],
        "patch_lives": lives,
        "patch_factors": factors,
        "patch_spans_years": spans_years[cohorts.patch_history],
        "cohort_period": period[cohort_history],
        "cohort_survey": survey[cohort_history],
    }


def _segment_ends_years(survey_years: Floats) -> Floats:
    period_ends_years = np.arange(wastage.PERIOD_YEARS, survey_years.max(), wastage.PERIOD_YEARS)
    return np.union1d(period_ends_years, survey_years)


def _record_tables(data: CorrosionData, kept_pieces: Indices) -> dict[str, np.ndarray]:
    place_among_kept = np.zeros(len(data.pieces), dtype=int)
    place_among_kept[kept_pieces] = np.arange(len(kept_pieces))
    records = data.records.assign(piece=place_among_kept[data.records.piece])
    findings = records[records.finding]
    uncertain = data.parameters.places(data.parameters.uncertain)
    # `ok` says that the member was looked at, so its probability of inspection is 1.
    unfound = records[~records.measured].assign(inspection=lambda rows: rows.inspection.mask(rows.reported, PLACE[ONE]))
    by_prefix = {
        "measured": records[records.measured],
        "unfound": unfound,
        "blurred": findings[findings.blur_mm > 0],
        "curved": findings[findings.median_mm > 0],
    }
    tables = {}
    for name, kind in CorrosionTables.__annotations__.items():
        prefix, _, column = name.partition("_")
        if prefix in by_prefix:
            tables[name] = by_prefix[prefix][column].to_numpy(kind.__metadata__[0])
    # A member that is reported was inspected. That matters only where the probability is being learnt.
    inspected = records.inspection[records.reported & records.inspection.isin(uncertain)]
    return tables | {"times_inspected": 1.0 * np.bincount(inspected, minlength=len(data.parameters.priors))}
