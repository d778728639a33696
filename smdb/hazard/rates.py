"""How often a source has earthquakes of each magnitude."""

import math

import numpy as np

from smdb.core.moment import seismic_moment
from smdb.core.record import Array
from smdb.core.seismic_source import Recurrence

RIGIDITY_DYNE_CM2 = 3e11
_MAXIMA = 200  # values of an uncertain maximum magnitude, evenly over its range


def magnitude_rates(recurrence: Recurrence, step: float, area_km2: float = 0.0) -> tuple[Array, Array]:
    """Magnitudes at the centres of bins, and their annual rates. The area is the fault's, for a rate from slip.

    An uncertain maximum gives the mean over its range. The stated rate, a or slip holds at each value of it.
    """
    r = recurrence
    if r.magnitudes is not None:
        return np.array(r.magnitudes), np.array(r.annual_rates)
    moment_rate = RIGIDITY_DYNE_CM2 * area_km2 * 1e10 * (r.slip_rate_mm_yr or 0) / 10
    if r.magnitude is not None:
        return np.array([r.magnitude]), np.array([r.annual_rate or moment_rate / seismic_moment(r.magnitude)])
    assert r.m_min is not None and r.m_max is not None
    b, top = r.b_value, r.m_max + r.m_max_uncertainty
    edges = np.minimum(r.m_min + step * np.arange(math.ceil((top - r.m_min) / step - 1e-6) + 1), top)
    # A stated rate above m_min rules out a maximum below it.
    least = max(r.m_max - r.m_max_uncertainty, r.m_min if r.annual_rate else -math.inf)
    maxima = least + (top - least) * (np.arange(_MAXIMA)[:, None] + 0.5) / _MAXIMA
    if r.annual_rate is not None:
        ten_to_a = r.annual_rate / (10 ** (-b * r.m_min) - 10 ** (-b * maxima))
    elif r.a is not None:
        ten_to_a = np.full(maxima.shape, 10**r.a)
    else:  # all earthquakes up to the maximum, however small, take up the slip (Youngs and Coppersmith, 1985)
        ten_to_a = moment_rate * (1.5 - b) / b * 10 ** (b * maxima) / seismic_moment(maxima)
    above_edges = np.mean(ten_to_a * 10 ** (-b * np.minimum(edges, maxima)), axis=0)
    return (edges[:-1] + edges[1:]) / 2, -np.diff(above_edges)
