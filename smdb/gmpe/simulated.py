"""The grid of earthquakes from whose simulations Margaris derived a model, and its motions as observations."""

from collections.abc import Mapping

import numpy as np

from smdb.core.record import Array
from smdb.gmpe.measure import Measure
from smdb.gmpe.observations import Observations
from smdb.gmpe.predictors import Predictors

MAGNITUDES = np.arange(4.5, 7.01, 0.25)
_DISTANCES_KM = np.array([10.0, 15, 20, 25, 30, 40, 50, 65, 80, 100, 120])


def grid_distances(magnitude: float) -> Array:
    return _DISTANCES_KM[_DISTANCES_KM <= 50] if magnitude < 5.25 else _DISTANCES_KM


def grid_observations(values: Mapping[Measure, Array], site_class: str) -> Observations:
    """`values` run through the distances of each magnitude in turn. The source has no depth: all distances are one."""
    distances = [grid_distances(magnitude) for magnitude in MAGNITUDES]
    events, km = np.repeat(np.arange(len(MAGNITUDES)), list(map(len, distances))), np.concatenate(distances)
    labels = {"record_id": np.arange(len(km)), "event_id": events, "station_id": np.zeros(len(km), int)}
    context = Predictors.of(MAGNITUDES[events], None, site_class=site_class)
    motions = {measure: {"geomean": motion} for measure, motion in values.items()}
    return Observations(labels, context, dict.fromkeys(("repi", "rhyp", "rjb", "rrup"), km), motions)
