"""Random-vibration theory: peaks from a Fourier spectrum and a duration, without time series."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from smdb.core.periods import DAMPING
from smdb.core.record import Array

RmsDuration = Literal["boore-thompson", "boore-joyner", "none"]
PeakFactor = Literal["vanmarcke", "cartwright"]
_HIGHEST_Z, _STEPS = 6.0, 120  # of Cartwright's integral over the peak's distribution
_LEVELS = np.linspace(0, 7, 57)[1:]  # of the peak over the rms; the integrand is smooth, so few will do


@dataclass(frozen=True)
class Peaks:
    """One row a site. `psa` has a column for each period."""

    pga: Array
    pgv: Array
    psa: Array


def rvt_frequencies(periods: ArrayLike = (), damping: float = DAMPING) -> Array:
    """Close enough together to resolve an oscillator's resonance, if there is one."""
    if not np.size(periods):
        return np.geomspace(0.005, 100, 130)
    lowest = min(0.005, 0.1 / np.max(np.asarray(periods, float)))
    return np.geomspace(lowest, 200, int(np.log10(200 / lowest) * max(5 / max(damping, 0.005), 30)))


def vanmarcke_factor(zero_crossings: Array, bandwidth: Array) -> Array:
    """The expected peak over the rms (Vanmarcke, 1975; Der Kiureghian, 1980)."""
    rayleigh = -np.expm1(-(_LEVELS**2) / 2)
    clumping = -np.expm1(-np.sqrt(np.pi / 2) * bandwidth[..., None] ** 1.2 * _LEVELS)
    below = rayleigh * np.exp(-zero_crossings[..., None] * clumping / np.expm1(_LEVELS**2 / 2))
    return (0.5 + (1 - below).sum(axis=-1)) * _LEVELS[0]


def cartwright_factor(extrema: Array, regularity: Array) -> Array:
    """The expected peak over the rms (Cartwright and Longuet-Higgins, 1956)."""
    z = (np.arange(_STEPS) + 0.5) * _HIGHEST_Z / _STEPS
    not_exceeded = (1 - regularity[..., None] * np.exp(-(z**2))) ** extrema[..., None]
    return np.sqrt(2) * _HIGHEST_Z * np.mean(1 - not_exceeded, axis=-1)


@cache
def _duration_table() -> tuple[Array, Array, Array]:
    table = np.loadtxt(Path(__file__).parent / "data" / "rms_duration.csv", delimiter=",", skiprows=3)
    magnitudes, distances = np.unique(table[:, 0]), np.unique(table[:, 1])
    return magnitudes, np.log(distances), table[:, 2:].reshape(len(distances), len(magnitudes), -1)


def _coefficients(magnitude: float, distance_km: Array) -> Array:
    """Boore and Thompson's nine numbers, each a column of sites; held at the table's edges."""
    magnitudes, log_distances, table = _duration_table()
    at_magnitude = np.array([[np.interp(magnitude, magnitudes, column) for column in rows.T] for rows in table])
    where = np.log(np.maximum(distance_km, 1e-3))
    return np.array([np.interp(where, log_distances, column) for column in at_magnitude.T])[..., None]


def random_vibration_peaks(
    frequencies: Array,
    amplitudes: Array,
    duration_s: Array,
    periods: ArrayLike,
    damping: float,
    scenario: tuple[float, Array],
    rms_duration: RmsDuration = "boore-thompson",
    peak_factor: PeakFactor = "vanmarcke",
) -> Peaks:
    """From acceleration spectra shaped (sites, frequencies). `scenario` is the magnitude and the sites' distances."""
    periods = np.asarray(periods, float)
    omega, ratio = 2 * np.pi * frequencies[:, None], frequencies[:, None] * periods
    # Squared transfer functions to acceleration, velocity and each oscillator, times the weights of the integral.
    filters = np.hstack([np.ones_like(omega), omega**-2, 1 / ((1 - ratio**2) ** 2 + (2 * damping * ratio) ** 2)])
    classical = peak_factor == "cartwright"
    filters *= 2 * (np.gradient(frequencies) if classical else frequencies * np.gradient(np.log(frequencies)))[:, None]

    def moment(order: int) -> Array:
        return np.maximum(amplitudes**2 @ (filters * omega**order), 1e-150)

    m0, m2, duration = moment(0), moment(2), duration_s[:, None]
    if classical:
        m4 = moment(4)
        factor = cartwright_factor(np.maximum(duration * np.sqrt(m4 / m2) / np.pi, 2), m2 / np.sqrt(m0 * m4))
    else:
        crossings = np.maximum(duration * np.sqrt(m2 / m0) / np.pi, 1.33)
        factor = vanmarcke_factor(crossings, np.sqrt(np.clip(1 - moment(1) ** 2 / (m0 * m2), 0, 1)))
    peaks = factor * np.sqrt(m0 / duration)

    # An oscillator rings on after the ground stops, which spreads its energy over a longer time.
    eta, ringing = periods / duration, 1 / (2 * np.pi * damping)
    if rms_duration == "boore-joyner":
        peaks[:, 2:] /= np.sqrt(1 + ringing * eta / (1 + eta**3 / 3))
    elif rms_duration == "boore-thompson":
        c1, c2, c3, c4, c5, c6, c7, for_pga, for_pgv = _coefficients(*scenario)
        peaks[:, 2:] /= np.sqrt(
            (c1 + c2 * (1 - eta**c3) / (1 + eta**c3)) * (1 + c4 * ringing * (eta / (1 + c5 * eta**c6)) ** c7)
        )
        peaks[:, :2] *= np.hstack([for_pga, for_pgv])
    return Peaks(peaks[:, 0], peaks[:, 1], peaks[:, 2:])
