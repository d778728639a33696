"""The stochastic point source (Boore, 1983, 2003)."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from smdb.core.moment import seismic_moment
from smdb.core.periods import DAMPING
from smdb.core.record import Array
from smdb.simulation.model import GREEK_STRESS_BAR, Crust, corner_frequency
from smdb.simulation.rvt import PeakFactor, Peaks, RmsDuration, random_vibration_peaks, rvt_frequencies
from smdb.site.amplification import SiteResponse

_EFFECTIVE_AT_HZ = np.array([10.0])


@dataclass(frozen=True)
class PointSource:
    magnitude: float
    stress_bar: float = GREEK_STRESS_BAR
    crust: Crust = field(default_factory=Crust)

    @property
    def corner_hz(self) -> float:
        return corner_frequency(seismic_moment(self.magnitude), self.stress_bar, self.crust.beta_km_s)

    def spectrum(self, frequencies: Array, distance_km: ArrayLike) -> Array:
        """The Fourier amplitude of acceleration in cm/s under the site, with a last axis of frequency."""
        moment = self.crust.source_constant * seismic_moment(self.magnitude)
        source = moment * (2 * np.pi * frequencies) ** 2 / (1 + (frequencies / self.corner_hz) ** 2)
        return source * self.crust.path(frequencies, distance_km)

    def duration(self, distance_km: ArrayLike) -> Array:
        return 1 / self.corner_hz + self.crust.path_duration(distance_km)

    def peaks(
        self,
        distance_km: ArrayLike,
        site: SiteResponse,
        periods: ArrayLike = (),
        damping: float = DAMPING,
        rms_duration: RmsDuration = "boore-thompson",
        peak_factor: PeakFactor = "vanmarcke",
    ) -> Peaks:
        """By random-vibration theory, at these distances from the hypocentre.

        >>> from smdb.site.amplification import class_response
        >>> PointSource(6.3).peaks([10, 100], class_response("B")).pga.round()
        array([189.,   5.])
        """
        distances, frequencies = np.atleast_1d(np.asarray(distance_km, float)), rvt_frequencies(periods, damping)
        amplitudes, scenario = self.spectrum(frequencies, distances) * site(frequencies), (self.magnitude, distances)
        return random_vibration_peaks(
            frequencies, amplitudes, self.duration(distances), periods, damping, scenario, rms_duration, peak_factor
        )


def effective_distance(crust: Crust, subfault_km: Array) -> Array:
    """The one distance whose attenuation at 10 Hz is the rms of the subfaults' (Boore, 2009). Rows are sites."""
    wanted = np.log(np.mean(crust.path(_EFFECTIVE_AT_HZ, subfault_km)[..., 0] ** 2, axis=-1)) / 2
    near, far = subfault_km.min(axis=-1), subfault_km.max(axis=-1)
    for _ in range(30):
        middle = (near + far) / 2
        too_far = np.log(crust.path(_EFFECTIVE_AT_HZ, middle)[..., 0]) < wanted
        near, far = np.where(too_far, near, middle), np.where(too_far, middle, far)
    return (near + far) / 2
