"""A rough PGA for any magnitude and distance, to judge records by."""

import numpy as np
from numpy.typing import ArrayLike

from smdb.core.record import Array
from smdb.gmpe.builtin import builtin_models
from smdb.gmpe.measure import Measure
from smdb.gmpe.predictors import Predictors

_FAR_KM, _SMALL, _CRUST_KM = 200.0, 4.0, 40.0


def ln_pga(magnitude: ArrayLike, epicentral_km: ArrayLike, depth_km: ArrayLike) -> Array:
    """Boore et al. (2021) on stiff soil, in cm/s², continued beyond its range. An unknown depth is NaN."""
    size, depth = np.asarray(magnitude, float), np.nan_to_num(np.asarray(depth_km, float), nan=10.0)
    # The model holds the depth of a crustal earthquake already.
    km = np.hypot(np.asarray(epicentral_km, float), np.maximum(depth - 15, 0))
    given = Predictors.of(np.clip(size, _SMALL, 8), np.minimum(km, _FAR_KM), vs30=450.0)
    median = builtin_models()["boore_2021_greece"].estimate(Measure("PGA"), given).ln_median
    # Far away the peak is carried by long periods, which fade more slowly than the model's exponential.
    far = -2.5 * np.log(np.maximum(km, _FAR_KM) / _FAR_KM)
    # A small earthquake's corner is above the band of the record, so its amplitude grows tenfold a unit.
    small = np.log(10) * np.minimum(size - _SMALL, 0)
    # Earthquakes in a slab have higher stress drops.
    return np.asarray(median + far + small + np.interp(depth, [_CRUST_KM, 2 * _CRUST_KM], [0, np.log(4)]))
