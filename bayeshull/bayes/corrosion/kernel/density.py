"""The whole log-density as a C function, for eight points at once, each in the order of `PointLayout`."""

import threading
import zlib
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numba import carray, cfunc

from bayeshull._utils import arrays, lane_functions, lanes
from bayeshull._utils.arrays import Floats
from bayeshull._utils.kernels import internal, source_stamp, spliced
from bayeshull._utils.lanes import LANES, LaneArray, as_lanes, dot, empty, zeros
from bayeshull._utils.second_process import begun_aside
from bayeshull.bayes.corrosion import coordinates, generative, parameters
from bayeshull.bayes.corrosion import data as data_module
from bayeshull.bayes.corrosion import tables as tables_module
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.kernel import growth, members, patches, places, records, shared
from bayeshull.bayes.corrosion.points import PointLayout
from bayeshull.bayes.corrosion.tables import KNOWN_LAWS, CorrosionTables, laws_in_use, tabulate
from bayeshull.bayes.sampling import c_density
from bayeshull.bayes.sampling.c_density import as_read, table_reader
from bayeshull.bayes.sampling.hmc.density import LANE_SIGNATURE, LaneDensity
from bayeshull.bayes.sampling.hmc.paths import compile_travel, travel
from bayeshull.degradation import coating, detection, laws, wastage

_COMPILING = threading.Lock()


def is_known_to_kernel(data: CorrosionData) -> bool:
    """Return whether the kernel has every law that the ship uses, and every term that is not switched off at 0."""
    unknown = (data.parameters.priors[name].variable for name in parameters.PLACE if name not in places.KNOWN_TERMS)
    has_terms = all(term.is_fixed and term.mean == 0 for term in unknown)
    return has_terms and laws_in_use(data).keys() <= set(KNOWN_LAWS)


def kernel_layout(data: CorrosionData) -> PointLayout:
    """Pieces with no record are left out, since they follow their prior."""
    # With grades alone the first piece is kept, so that the sampler has one.
    pieces = np.unique(data.records.piece) if len(data.records) else np.zeros(1, dtype=int)
    return PointLayout(data, pieces[np.argsort(tabulate(data).piece_cohort[pieces], kind="stable")])


def bound_to(tables: CorrosionTables, size: int) -> LaneDensity:
    """Return the log-density of these tables, whose points have this length."""
    return LaneDensity(_compiled(), size, as_read(tables), LANES)


@spliced
def _log_density(tables: CorrosionTables, point: Floats, gradient: Floats, logp: Floats) -> None:
    """Add to `gradient`, which like `point` is by (coordinate, lane), and to each lane's `logp`."""
    coatings = slice(0, len(tables.coating_spread))
    linked = slice(coatings.stop, coatings.stop + len(tables.mixing))
    rates = slice(linked.stop, linked.stop + len(tables.rate_spread))
    drifts = slice(rates.stop, rates.stop + (1 + len(tables.group_magnitude)) * len(tables.trend_lever))
    first_bias, pieces = linked.stop - len(tables.survey_bias), len(tables.piece_cohort)
    scores, d_scores = _by_piece(point[drifts.stop :], pieces), _by_piece(gradient[drifts.stop :], pieces)
    unshifted, d_shared = as_lanes(point[: drifts.stop].copy()), as_lanes(gradient)
    on_coating = shared.Effects(tables.coating_spread, tables.coating_information, tables.coating_loadings)
    on_rate = shared.Effects(tables.rate_spread, tables.rate_information, tables.rate_loadings)
    others, biases = range(tables.survey_bias[0]), range(tables.survey_bias[0], len(tables.quantiles))

    values, slopes = empty(len(tables.quantiles)), empty(len(tables.quantiles))
    shared.parameters(tables, unshifted[linked], others, values, slopes)
    coating_factor = shared.factors(on_coating, values, unshifted[coatings])
    for at in range(len(coating_factor)):
        if tables.coating_is_ship_wide[at]:
            coating_factor[at] *= values[places.COATING_LIFE_FACTOR]
    rate_factor = shared.rate_factors(tables, shared.factors(on_rate, values, unshifted[rates]))
    faces = patches.patches(tables, values, coating_factor, rate_factor)
    drift = shared.drift(tables, values, unshifted[drifts])
    growth_mm = growth.cohort_growth(tables, values, drift, faces.depth_mm)
    depths = members.unit_depths(tables, values, scores, growth_mm)
    offset_mm = members.offsets(tables, values, scores)
    growth.unshift_biases(tables, values, growth_mm, unshifted[first_bias:])
    shared.parameters(tables, unshifted[linked], biases, values, slopes)
    multipliers = members.multipliers(tables, values, scores, depths.unit_mm, offset_mm, logp)

    d_values, d_log_coating, d_log_rate = zeros(len(values)), zeros(len(coating_factor)), zeros(len(rate_factor))
    d_depth, d_offset = zeros(*depths.unit_mm.shape), zeros(pieces)
    steel = records.Steel(depths.unit_mm, multipliers.value, offset_mm, d_depth, d_offset)
    records.readings(tables, values, steel, d_values, logp)
    records.nothing_found(tables, values, steel, d_values, logp)
    records.findings(tables, values, steel, d_values, logp)
    shared.grades(tables, values, coating_factor, rate_factor, d_values, d_log_coating, d_log_rate, logp)

    members.multipliers_adjoint(
        tables, values, scores, multipliers, depths.unit_mm, d_depth, d_offset, d_values, d_scores
    )
    shared.parameters_adjoint(tables, biases, slopes, d_values, d_shared[linked])
    shared.standard_normal(unshifted[linked], d_shared[linked], logp)
    members.offsets_adjoint(tables, d_offset, d_values, d_scores)
    d_growth = members.unit_depths_adjoint(tables, values, scores, growth_mm, depths, d_depth, d_values, d_scores)
    growth.unshift_biases_adjoint(tables, d_shared[first_bias:], d_growth, d_values)
    d_face, d_log_drift = growth.cohort_growth_adjoint(
        tables, values, drift, faces.depth_mm, growth_mm, d_growth, d_values
    )
    shared.drift_adjoint(tables, d_log_drift, d_values, d_shared[drifts])
    shared.standard_normal(unshifted[drifts], d_shared[drifts], logp)
    patches.patches_adjoint(
        tables, values, coating_factor, rate_factor, faces, d_face, d_values, d_log_coating, d_log_rate
    )
    shared.rate_factors_adjoint(tables, rate_factor, d_log_rate)
    shared.factors_adjoint(on_rate, values, unshifted[rates], d_log_rate, d_values, d_shared[rates], logp)
    d_log_ship_factor = dot(tables.coating_is_ship_wide, d_log_coating)
    d_values[places.COATING_LIFE_FACTOR] += d_log_ship_factor / values[places.COATING_LIFE_FACTOR]
    shared.factors_adjoint(on_coating, values, unshifted[coatings], d_log_coating, d_values, d_shared[coatings], logp)
    shared.parameters_adjoint(tables, others, slopes, d_values, d_shared[linked])
    # The multipliers' row has had its prior already.
    shared.standard_normal(as_lanes(point)[drifts.stop + pieces :], d_shared[drifts.stop + pieces :], logp)


@internal
def _by_piece(coordinates: Floats, pieces: int) -> LaneArray:
    return as_lanes(coordinates.reshape(-1, pieces, LANES))


_read_tables = table_reader(CorrosionTables)


@cache
def _compiled() -> Any:
    kernel_modules = (growth, members, patches, places, records, shared, c_density, lanes, lane_functions)
    constants = (arrays, coating, coordinates, data_module, detection, generative, laws, tables_module, wastage)
    stamp = source_stamp(*kernel_modules, *constants) + zlib.crc32(repr(parameters.PLACE).encode())
    # Numba compiles one thing at a time. So on a first run another process fills its cache with this kernel, while
    # this one gets on with those of strength and the paths. The note only says that this has been done.
    note = Path(travel.stats.cache_path, f"corrosion-{stamp}.compiled")
    with _COMPILING, suppress(OSError):
        if not note.exists():
            with begun_aside(partial(_fill_cache, stamp)) as finished:
                compile_travel()
                finished()
            note.touch()
    return _compile(stamp)


def _fill_cache(stamp: int) -> None:
    _compile(stamp)


def _compile(stamp: int) -> Any:
    @cfunc(LANE_SIGNATURE, cache=True)
    def log_density(size: int, points: Any, gradient_out: Any, logp_out: Any, directory: Any) -> int:
        # Closing over the stamp puts it in Numba's cache key.
        shape = (size + 0 * stamp, LANES)
        for at in range(size * LANES):
            gradient_out[at] = 0.0
        for lane in range(LANES):
            logp_out[lane] = 0.0
        gradient, logp = carray(gradient_out, shape), carray(logp_out, (LANES,))
        _log_density(_read_tables(directory), carray(points, shape), gradient, logp)
        return 0

    return log_density
