"""The finite fault with a dynamic corner frequency (Motazedian and Atkinson, 2005; Boore, 2009).

Its conventions are those of the program EXSIM12, which differs from the papers in small ways.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from smdb.core.errors import SmdbError
from smdb.core.moment import seismic_moment
from smdb.core.record import Array
from smdb.simulation.scenario import Fault, Scenario
from smdb.site.amplification import SiteResponse

MAX_SUBFAULTS = 20_000
_CORNER_CONSTANT = 4.9e6  # EXSIM rounds Brune's 4.906e6


def subfault_centres(fault: Fault, counts: tuple[int, int]) -> tuple[Array, Array]:
    """Km along strike and down dip of each subfault's centre, along strike first."""
    assert fault.length_km and fault.width_km
    along, down = (np.arange(counts[0]) + 0.5) / counts[0], (np.arange(counts[1]) + 0.5) / counts[1]
    return np.tile(along * fault.length_km, counts[1]), np.repeat(down * fault.width_km, counts[0])


def distances_km(fault: Fault, along: Array, down: Array, offsets: Array) -> Array:
    """From points on the fault to sites that are north and east of its corner, shaped (sites, points)."""
    assert fault.strike is not None and fault.dip and fault.top_km is not None
    strike, dip = np.radians(fault.strike), np.radians(fault.dip)
    site_along = offsets @ [np.cos(strike), np.sin(strike)]
    site_across = offsets @ [-np.sin(strike), np.cos(strike)]
    horizontal = (site_along[:, None] - along) ** 2 + (site_across[:, None] - down * np.cos(dip)) ** 2
    return np.sqrt(horizontal + (fault.top_km + down * np.sin(dip)) ** 2)


def subfault_counts(fault: Fault) -> tuple[int, int]:
    """Rounded down, and then the subfaults are stretched to fill the fault."""
    assert fault.length_km and fault.width_km and fault.subfault_km
    along, down = (
        max(int(size / step + 1e-6), 1)
        for size, step in zip((fault.length_km, fault.width_km), fault.subfault_km, strict=True)
    )
    if along * down > MAX_SUBFAULTS:
        raise SmdbError(
            f"the fault has {along * down:,} subfaults, and {MAX_SUBFAULTS:,} is the most; raise fault.subfault_km"
        )
    return along, down


@lru_cache(maxsize=64)
def _scaling(corners: tuple[float, ...], whole_corner: float, site: SiteResponse, power: int, nyquist: float) -> Array:
    """H / √N for each corner: what keeps the radiated energy that of the whole fault, whatever the subfaults' size."""
    frequencies = np.geomspace(1e-3, nyquist, 400)
    shape = (frequencies**power * site.decay(frequencies)) ** 2 * frequencies * np.r_[0.5, np.ones(398), 0.5]
    energies = (1 + (frequencies / np.array([whole_corner, *corners])[:, None]) ** 2) ** -2.0 @ shape
    return np.sqrt(energies[0] / energies[1:])


@dataclass(frozen=True)
class Rupture:
    """One hypocentre and one slip distribution. The arrays have a value for each subfault."""

    scenario: Scenario
    along_km: Array
    down_km: Array
    moments: Array
    active: Array
    corners_hz: Array
    whole_corner_hz: float
    rise_s: Array
    delay_s: Array

    def distances(self, offsets: Array) -> Array:
        return distances_km(self.scenario.fault, self.along_km, self.down_km, offsets)

    def scaling(self, site: SiteResponse) -> Array:
        """The factor H."""
        kind, root = self.scenario.fault.scaling, np.sqrt(len(self.moments))
        if kind == "asymptotic":
            return root * (self.whole_corner_hz / self.corners_hz) ** 2
        corners, which = np.unique(self.corners_hz, return_inverse=True)
        decay, nyquist = SiteResponse((), site.kappa_s, site.fmax_hz), 0.5 / self.scenario.time_series.dt
        return (
            root
            * _scaling(tuple(corners), self.whole_corner_hz, decay, 2 if kind == "acceleration" else 1, nyquist)[which]
        )

    def source_spectra(self, frequencies: Array, site: SiteResponse) -> Array:
        """Shaped (subfaults, frequencies). Incoherently summed, they have the whole fault's moment and energy."""
        root = np.sqrt(len(self.moments))
        level = self.scenario.crust.source_constant * self.moments * root
        bend = root / self.scaling(site) / self.corners_hz**2
        return level[:, None] * (2 * np.pi * frequencies) ** 2 / (1 + bend[:, None] * frequencies**2)


def ruptures(scenario: Scenario) -> list[Rupture]:
    """One for each hypocentre. What is random here depends on the seed alone."""
    fault = scenario.fault
    assert fault.length_km and fault.width_km and fault.hypocentre_km is not None
    counts = subfault_counts(fault)
    random = np.random.default_rng([scenario.seed, 0])
    weights = _slip_weights(fault, counts, random)
    if fault.hypocentre_km == "random":
        starts = random.integers(counts, size=(fault.random_hypocentres, 2))
    else:
        shares = np.divide(fault.hypocentre_km, (fault.length_km, fault.width_km))
        starts = np.minimum((shares * counts + 1e-9).astype(int), np.subtract(counts, 1))[None]
    return [_rupture(scenario, counts, (int(i), int(j)), weights) for i, j in starts]


def _slip_weights(fault: Fault, counts: tuple[int, int], random: np.random.Generator) -> Array:
    if fault.slip == "uniform":
        return np.ones(counts[0] * counts[1])
    if fault.slip == "random":
        return random.random(counts[0] * counts[1])
    if [len(row) for row in fault.slip] != [counts[0]] * counts[1] or not np.any(fault.slip):
        raise SmdbError(f"fault.slip needs {counts[1]} rows, top first, of {counts[0]} weights that are not all zero")
    return np.ravel(fault.slip)


def _rupture(scenario: Scenario, counts: tuple[int, int], start: tuple[int, int], weights: Array) -> Rupture:
    fault, beta, total = scenario.fault, scenario.crust.beta_km_s, len(weights)
    assert fault.length_km and fault.width_km and scenario.magnitude
    along, down = subfault_centres(fault, counts)
    first = start[1] * counts[0] + start[0]

    # Active subfaults are counted in square rings around the hypocentre, not by rupture time.
    j, i = np.divmod(np.arange(total), counts[0])
    ring = np.maximum(np.abs(i - start[0]), np.abs(j - start[1]))
    pulse = max(int(counts[0] * fault.pulsing_percent / 100) // 2, 1)
    active = np.convolve(np.bincount(ring), np.ones(pulse))[ring] if fault.dynamic_corner else np.ones(total)

    moment = scenario.moment_dyne_cm or seismic_moment(scenario.magnitude)
    whole_corner = _CORNER_CONSTANT * beta * (scenario.stress_bar / moment) ** (1 / 3)
    corners = whole_corner * (total / active) ** (1 / 3)
    speed = fault.rupture_speed * beta
    radius = np.sqrt(fault.length_km * fault.width_km / total / np.pi)
    rise = 1 / corners if fault.rise_time == "corner" else np.full(total, radius / speed)
    delay = np.hypot(along - along[first], down - down[first]) / speed
    return Rupture(scenario, along, down, moment * weights / weights.sum(), active, corners, whole_corner, rise, delay)
