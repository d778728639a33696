"""Cornell's integral: the annual rate at which one source exceeds levels of motion at many sites."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
from scipy.special import ndtr

from smdb.core.errors import SmdbError
from smdb.core.record import Array
from smdb.core.seismic_source import SeismicSource
from smdb.gmpe.measure import Measure
from smdb.gmpe.model import Model
from smdb.gmpe.predictors import Predictors
from smdb.hazard.geometry import SECTORS, Cells, Part, Resolution, source_parts
from smdb.hazard.sites import Sites

_SHARES = 6_000_000  # that are in memory at once, at the most
_MEASURES = 6  # whose tables are in memory at once


def beyond(epsilon: Array, truncation: float | None) -> Array:
    """The probability that a normal variable, cut off on both sides and scaled back to one, exceeds `epsilon`."""
    if truncation == 0:
        return (epsilon < 0) * 1.0
    if truncation is None:
        return ndtr(-epsilon)
    tail, probability = ndtr(-truncation), (epsilon < 0) * 1.0
    within = np.abs(epsilon) < truncation
    probability[within] = (ndtr(-epsilon[within]) - tail) / (1 - 2 * tail)
    return probability


class PredictedMotion:
    """What a model predicts for some magnitudes and distance nodes of a part, on the ground of one site."""

    def __init__(self, model: Model, part: Part, site: Sites, columns: Cells, resolution: Resolution) -> None:
        self.model, self.resolution = model, resolution
        magnitude, self.node = np.divmod(columns, resolution.nodes)
        source = {"mechanism": part.mechanism, "rake": part.rake, "depth_km": part.depth_km}
        self.predictors = Predictors.of(part.magnitudes[magnitude], resolution.km(self.node), **source, **site.ground)

    def epsilon(self, measure: Measure, levels: Array, node_shift: float = 0.0) -> Array:
        """How many sigmas each level is above the median: shaped (columns, levels)."""
        # A model of the hypocentral distance has no value at 0 km, which a node stands for.
        km = np.maximum(self.resolution.km(self.node + node_shift), 1e-6)
        estimate = self.model.estimate(measure, replace(self.predictors, distance_km=km))
        epsilon = (np.log(levels) - estimate.ln_median[:, None]) / np.reshape(estimate.sigma, (-1, 1))
        if np.isnan(epsilon).any():
            raise SmdbError(f"{self.model.name} gives no {measure} for some of the earthquakes")
        return epsilon

    def exceedance(self, measure: Measure, levels: Array) -> Array:
        if self.resolution.truncation != 0:
            return beyond(self.epsilon(measure, levels), self.resolution.truncation)
        # Without scatter, it is the share of the node's span of distance over which the median is above the level.
        near, far = self.epsilon(measure, levels, -0.5), self.epsilon(measure, levels, 0.5)
        return np.clip(-np.minimum(near, far) / np.maximum(np.abs(far - near), 1e-12), 0, 1)


def like_grounds(model: Model, measures: Sequence[Measure], sites: Sites) -> list[Cells]:
    """The sites that the model cannot tell apart, such as those of one class. They can share a table."""
    ground = {name: values[:, None] for name, values in sites.ground.items()}
    earthquakes = Predictors.of([5.0, 7.0], [100.0, 10.0], mechanism="normal", depth_km=[120.0, 10.0])
    probes = replace(earthquakes, **ground)
    estimates = (model.estimate(measure, probes) for measure in measures)
    prints = np.hstack([np.broadcast_to(one, probes.shape) for estimate in estimates for one in estimate[:2]])
    group = np.unique(prints, axis=0, return_inverse=True)[1].ravel()
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])


def source_curves(
    source: SeismicSource, model: Model, levels: Mapping[Measure, Array], sites: Sites, resolution: Resolution
) -> tuple[dict[Measure, Array], Array]:
    """Annual rates shaped (sites, levels), for sites on like ground; and the distances at which the model was used."""
    curves: dict[Measure, Array] = {measure: np.zeros((len(sites), len(values))) for measure, values in levels.items()}
    used = np.zeros(resolution.nodes, bool)
    for part in source_parts(source, model.distance, resolution):
        block = max(_SHARES // (resolution.nodes * max(len(part.magnitudes), SECTORS)), 1)
        for start in range(0, len(levels), _MEASURES):
            some = dict(islice(levels.items(), start, start + _MEASURES))
            table = _Table(part, model, some, sites[:1], resolution)
            rates = np.vstack([table.curves(part.shares(sites[n : n + block])) for n in range(0, len(sites), block)])
            for measure, own in zip(some, np.hsplit(rates, np.cumsum(list(map(len, some.values())))), strict=False):
                curves[measure] += own
            used |= table.columns_done.reshape(-1, resolution.nodes).any(axis=0)
    return curves, resolution.km(np.flatnonzero(used))


class _Table:
    """The annual rates at which a part's cells exceed the levels, worked out as sites come to need them."""

    def __init__(
        self, part: Part, model: Model, levels: Mapping[Measure, Array], site: Sites, resolution: Resolution
    ) -> None:
        self._motion = partial(PredictedMotion, model, part, site, resolution=resolution)
        self._part, self._levels = part, levels
        self.columns_done = np.zeros(len(part.magnitudes) * resolution.nodes, bool)
        self._exceedance = np.empty((len(self.columns_done), sum(map(len, levels.values()))))
        self._cells_done, self._rates = np.zeros(0, bool), np.empty((0, 0))

    def curves(self, shares: Array) -> Array:
        """Shaped (sites, the levels of every measure in turn)."""
        if not len(self._cells_done):
            self._cells_done = np.zeros(shares.shape[1], bool)
            self._rates = np.empty((shares.shape[1], self._exceedance.shape[1]))
        reached = shares.any(axis=0)
        if len(new := np.flatnonzero(reached & ~self._cells_done)):
            rates = self._part.rates(new)
            rates.eliminate_zeros()
            if len(columns := np.flatnonzero((rates.sum(axis=0) > 0) & ~self.columns_done)):
                motion = self._motion(columns)
                self._exceedance[columns] = np.hstack([motion.exceedance(*one) for one in self._levels.items()])
            self._rates[new] = rates @ self._exceedance  # which reads only the rows that are done
            self.columns_done[columns] = self._cells_done[new] = True
        return shares.compress(reached, axis=1) @ self._rates[reached]
