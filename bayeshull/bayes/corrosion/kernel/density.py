"""The whole log-density as a C function, for a point in the order of `PointLayout`."""

import zlib
from functools import cache
from typing import Annotated, Any, NamedTuple

import numpy as np
from numba import carray, cfunc

from bayeshull._utils import arrays
from bayeshull._utils.arrays import Floats, Indices
from bayeshull._utils.kernels import dot, internal, source_stamp
from bayeshull.bayes.corrosion import coordinates, generative, parameters
from bayeshull.bayes.corrosion import data as data_module
from bayeshull.bayes.corrosion import tables as tables_module
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.kernel import growth, members, patches, places, quads, records, shared
from bayeshull.bayes.corrosion.points import PointLayout
from bayeshull.bayes.corrosion.tables import CorrosionTables, laws_in_use, tabulate
from bayeshull.bayes.sampling import c_density
from bayeshull.bayes.sampling.c_density import SIGNATURE, BoundKernel, hand_over, table_unpacker
from bayeshull.degradation import coating, detection, laws, wastage


def is_known_to_kernel(data: CorrosionData) -> bool:
    """Return whether the kernel has every law that the ship uses, and every term that is not switched off at 0."""
    unknown = (data.parameters.priors[name].variable for name in parameters.PLACE if name not in places.KNOWN_TERMS)
    has_terms = all(term.is_fixed and term.mean == 0 for term in unknown)
    return has_terms and laws_in_use(data).keys() <= set(patches.KNOWN_LAWS)


def kernel_density(data: CorrosionData) -> tuple[PointLayout, BoundKernel]:
    """Return a ship's log-density. Pieces with no record are left out, since they follow their prior."""
    # With grades alone the first piece is kept, so that the sampler has one.
    pieces = np.unique(data.records.piece) if len(data.records) else np.zeros(1, dtype=int)
    layout = PointLayout(data, pieces[np.argsort(tabulate(data).piece_cohort[pieces], kind="stable")])
    law_codes = np.array([patches.KNOWN_LAWS.index(name) for name in laws_in_use(data)])
    kernel_modules = (growth, members, patches, places, quads, records, shared, c_density)
    constants = (arrays, coating, coordinates, data_module, detection, generative, laws, tables_module, wastage)
    stamp = source_stamp(*kernel_modules, *constants) + zlib.crc32(repr(parameters.PLACE).encode())
    return layout, BoundKernel(_compiled(stamp), layout.size, (*tabulate(data, layout.pieces), law_codes))


@internal
def _log_density(tables: CorrosionTables, law_codes: Indices, point: Floats) -> tuple[float, Floats]:
    gradient, pieces = np.zeros(len(point)), len(tables.piece_cohort)
    coatings = slice(0, len(tables.coating_spread))
    linked = slice(coatings.stop, coatings.stop + len(tables.mixing))
    rates = slice(linked.stop, linked.stop + len(tables.rate_spread))
    drifts = slice(rates.stop, rates.stop + (1 + len(tables.group_magnitude)) * len(tables.trend_lever))
    first_bias = linked.stop - len(tables.survey_bias)
    scores, d_scores = point[drifts.stop :].reshape(-1, pieces), gradient[drifts.stop :].reshape(-1, pieces)
    on_coating = shared.Effects(tables.coating_spread, tables.coating_information, tables.coating_loadings)
    on_rate = shared.Effects(tables.rate_spread, tables.rate_information, tables.rate_loadings)
    others, biases = range(tables.survey_bias[0]), range(tables.survey_bias[0], len(tables.quantiles))

    values, slopes, unshifted = (
        np.empty(len(tables.quantiles)),
        np.empty(len(tables.quantiles)),
        point[: drifts.stop].copy(),
    )
    shared.parameters(tables, unshifted[linked], others, values, slopes)
    coating_factor = shared.factors(on_coating, values, unshifted[coatings])
    for at, is_ship_wide in enumerate(tables.coating_is_ship_wide):
        coating_factor[at] *= values[places.COATING_LIFE_FACTOR] if is_ship_wide else 1.0
    wear = patches.patches(tables, law_codes, values, coating_factor)
    rate_factor = shared.rate_factors(tables, shared.factors(on_rate, values, unshifted[rates]))
    drift = shared.drift(tables, values, unshifted[drifts])
    faces = growth.faces(tables, values, rate_factor, wear)
    growth_mm = growth.cohort_growth(tables, values, drift, faces.depth_mm)
    depths = members.unit_depths(tables, values, scores, growth_mm)
    offset_mm = members.offsets(tables, values, scores)
    growth.unshift_biases(tables, values, growth_mm, unshifted[first_bias:])
    shared.parameters(tables, unshifted[linked], biases, values, slopes)
    logp, multipliers = members.multipliers(tables, values, scores, depths.unit_mm, offset_mm)
    depth_mm = np.empty(depths.unit_mm.shape)
    for survey in range(len(depth_mm)):
        for piece in range(pieces):
            depth_mm[survey, piece] = multipliers.value[piece] * depths.unit_mm[survey, piece]

    d_values, d_log_coating, d_log_rate = (
        np.zeros(len(values)),
        np.zeros(len(coating_factor)),
        np.zeros(len(rate_factor)),
    )
    steel = records.Steel(depth_mm, offset_mm, np.zeros(depth_mm.shape), np.zeros(pieces))
    logp += records.readings(tables, values, steel, d_values)
    logp += records.nothing_found(tables, values, steel, d_values)
    logp += records.findings(tables, values, steel, d_values)
    logp += shared.grades(tables, values, coating_factor, rate_factor, d_values, d_log_coating, d_log_rate)

    d_log_multiplier, d_unit = np.zeros(pieces), steel.d_depth
    for survey in range(len(depth_mm)):
        for piece in range(pieces):
            d_log_multiplier[piece] += d_unit[survey, piece] * depth_mm[survey, piece]
            d_unit[survey, piece] *= multipliers.value[piece]
    members.multipliers_adjoint(
        tables, values, scores, multipliers, d_log_multiplier, d_unit, steel.d_offset, d_values, d_scores
    )
    shared.parameters_adjoint(tables, biases, slopes, d_values, gradient[linked])
    logp += shared.standard_normal(unshifted[linked], gradient[linked])
    members.offsets_adjoint(tables, steel.d_offset, d_values, d_scores)
    d_growth = members.unit_depths_adjoint(tables, values, scores, growth_mm, depths, d_unit, d_values, d_scores)
    growth.unshift_biases_adjoint(tables, gradient[first_bias:], d_growth, d_values)
    d_face, d_log_drift = growth.cohort_growth_adjoint(
        tables, values, drift, faces.depth_mm, growth_mm, d_growth, d_values
    )
    d_unit_depth, d_covered = growth.faces_adjoint(tables, rate_factor, wear, faces, d_face, d_values, d_log_rate)
    shared.drift_adjoint(tables, d_log_drift, d_values, gradient[drifts])
    shared.rate_factors_adjoint(tables, rate_factor, d_log_rate)
    logp += shared.factors_adjoint(on_rate, values, unshifted[rates], d_log_rate, d_values, gradient[rates])
    logp += shared.standard_normal(unshifted[drifts], gradient[drifts])
    patches.patches_adjoint(tables, values, coating_factor, wear, d_unit_depth, d_covered, d_values, d_log_coating)
    d_values[places.COATING_LIFE_FACTOR] += (
        dot(d_log_coating, tables.coating_is_ship_wide) / values[places.COATING_LIFE_FACTOR]
    )
    logp += shared.factors_adjoint(on_coating, values, unshifted[coatings], d_log_coating, d_values, gradient[coatings])
    shared.parameters_adjoint(tables, others, slopes, d_values, gradient[linked])
    # The multipliers' row has had its prior already.
    logp += shared.standard_normal(point[drifts.stop + pieces :], gradient[drifts.stop + pieces :])
    return logp, gradient


class _Laws(NamedTuple):
    codes: Annotated[Indices, "int64", 1]


_unpack_tables, _unpack_laws = (
    table_unpacker(CorrosionTables),
    table_unpacker(_Laws, first_row=len(CorrosionTables._fields)),
)


@cache
def _compiled(stamp: int) -> Any:
    @cfunc(SIGNATURE, cache=True)
    def log_density(size: int, point: Any, gradient_out: Any, logp_out: Any, directory: Any) -> int:
        # Closing over the stamp puts it in Numba's cache key.
        scores = carray(point, (size + np.uint64(0 * stamp),))
        logp, gradient = _log_density(_unpack_tables(directory), _unpack_laws(directory).codes, scores)
        return hand_over(logp, gradient, gradient_out, logp_out)

    return log_density
