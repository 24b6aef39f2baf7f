"""Finding renewals that the ship file does not list."""

import numpy as np
import pandas as pd

from bayeshull.degradation.detection import reading_variance_mm2
from bayeshull.ship.corrosion import CorrosionModel

# A piece was renewed if it gained this much since its last readings, in mm and in scatters of the two means,
_LEAST_GAIN_MM, _LEAST_GAIN_SCATTERS = 0.8, 3.5
# and has no more than this share of its old loss. Where a third of a zone was, so was any of it that gained at all,
# or is first read this near new.
_MOST_LOSS_SHARE, _NEAR_NEW_MM = 0.4, 0.35
_LEAST_IN_ZONE = 3


def unrecorded_renewals(
    measured: pd.DataFrame, zones: np.ndarray, is_as_built: np.ndarray, model: CorrosionModel
) -> pd.DataFrame:
    """The rows of `measured` in which a piece first reads as new steel. The arrays are by piece.

    An `ok` stands among them with the loss that it stayed under, and is marked `is_ok`.
    """
    variance_mm2 = reading_variance_mm2(measured.loss_mm.clip(lower=0), model.gauge_error_mm.mean, model.roughness.mean)
    rows = measured.assign(variance_mm2=variance_mm2 / measured["count"], zone=zones[measured.piece])
    read = rows[["loss_mm", "variance_mm2"]].mask(rows.is_ok, axis=0)
    before = read.groupby(rows.piece).shift().groupby(rows.piece).ffill()
    gain_mm = before.loss_mm - rows.loss_mm
    is_clear = (
        (gain_mm > _LEAST_GAIN_MM)
        & (gain_mm > _LEAST_GAIN_SCATTERS * np.sqrt(before.variance_mm2 + rows.variance_mm2))
        & ((rows.loss_mm < _MOST_LOSS_SHARE * before.loss_mm) | rows.is_ok)
    )
    together = [rows.survey, rows.zone]
    clear, wasted = (flags.groupby(together).transform("sum") for flags in (is_clear, before.loss_mm > _LEAST_GAIN_MM))
    is_in_wake = (clear >= _LEAST_IN_ZONE) & (clear >= wasted / 3)
    is_in_wake &= (gain_mm > 0) | (gain_mm.isna() & is_as_built[rows.piece] & (rows.loss_mm < _NEAR_NEW_MM))
    return measured[is_clear | is_in_wake].drop_duplicates("piece")
