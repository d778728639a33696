"""Which earthquakes make up the mean hazard of the whole tree at one site (Bazzurro and Cornell, 1999)."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smdb.core.record import Array
from smdb.gmpe.measure import Measure
from smdb.hazard.exceedance import PredictedMotion, beyond
from smdb.hazard.geometry import Cells, Resolution, source_parts
from smdb.hazard.model import Disaggregation
from smdb.hazard.sites import Sites
from smdb.hazard.tree import Tree

_OUTERMOST_EPSILON = 4


@dataclass(frozen=True, eq=False)
class Contributions:
    """Annual rates of exceeding one level, by source, in the bins that have any.

    `bins` numbers each entry's source and its bins of magnitude, distance and epsilon. `edges` are of those three.
    """

    measure: Measure
    level: float
    bins: Cells
    rates: Array
    edges: tuple[Array, Array, Array]
    mean_magnitude: float
    mean_distance_km: float

    def summed(self, *axes: int) -> tuple[Cells, Array]:
        """The bins and rates of some of the four axes, over all of the others."""
        bins, entry = np.unique(self.bins[:, axes], axis=0, return_inverse=True)
        return bins, np.bincount(entry.ravel(), self.rates, len(bins)).astype(float)


def epsilon_edges(width: float, truncation: float | None) -> Array:
    if truncation == 0:
        return np.zeros(2)
    limit = math.inf if truncation is None else truncation
    count = math.ceil(min(limit, _OUTERMOST_EPSILON) / width - 1e-9)
    return np.r_[-limit, width * np.arange(1 - count, count), limit]


def disaggregate(
    tree: Tree, site: Sites, levels: Mapping[Measure, Array], widths: Disaggregation, resolution: Resolution
) -> list[Contributions]:
    """Distance is each model's own. Epsilon is that of the motions that exceed the level, not that of the level."""
    edges = (
        np.round(widths.magnitude_width * np.arange(12 / widths.magnitude_width + 2), 6),
        np.round(widths.distance_width_km * np.arange(resolution.max_distance_km / widths.distance_width_km + 2), 6),
        epsilon_edges(widths.epsilon_width, resolution.truncation),
    )
    shape = (len(tree.sources), *(len(axis) - 1 for axis in edges))
    weights = {measure: tree.weights(measure) for measure in levels}
    found: dict[tuple[Measure, float], list[tuple[Cells, Array, Array]]] = defaultdict(list)
    for source, gmpe in dict.fromkeys(pair for own in weights.values() for pair in own):
        model = tree.models[gmpe]
        for part in source_parts(tree.sources[source], model.distance, resolution):
            shares = part.shares(site)[0]
            rates = shares[shares > 0] @ part.rates(np.flatnonzero(shares))
            if not len(columns := np.flatnonzero(rates)):
                continue
            motion = PredictedMotion(model, part, site, columns, resolution)
            where = np.array([motion.predictors.magnitude, motion.predictors.distance_km])
            bins = [np.searchsorted(axis, values + 1e-9) - 1 for axis, values in zip(edges, where, strict=False)]
            flat = np.ravel_multi_index((source, bins[0][:, None], bins[1][:, None], np.arange(shape[3])), shape)
            for measure, values in levels.items():
                for level in values if (weight := weights[measure].get((source, gmpe))) else ():
                    split = weight * rates[columns, None] * _by_epsilon(motion, measure, level, edges[2])
                    found[measure, level].append((*_gathered(flat, split), where @ split.sum(axis=1)))
    results = []
    for (measure, level), pieces in found.items():
        flats, parts, moments = zip(*pieces, strict=True)
        flat, rates = _gathered(np.concatenate(flats), np.concatenate(parts))
        if len(rates):
            entries, means = np.column_stack(np.unravel_index(flat, shape)), np.sum(moments, axis=0) / rates.sum()
            results.append(Contributions(measure, float(level), entries, rates, edges, *means))
    return results


def _by_epsilon(motion: PredictedMotion, measure: Measure, level: float, edges: Array) -> Array:
    if (truncation := motion.resolution.truncation) == 0:
        return motion.exceedance(measure, np.array([level]))
    return -np.diff(beyond(np.maximum(motion.epsilon(measure, np.array([level])), edges), truncation), axis=1)


def _gathered(flat: Cells, rates: Array) -> tuple[Cells, Array]:
    bins, entry = np.unique(flat[rates > 0], return_inverse=True)
    return bins, np.bincount(entry, rates[rates > 0], len(bins)).astype(float)
