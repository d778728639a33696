"""Baseline corrections. Each takes acceleration and gives acceleration."""

import numpy as np
from numpy.polynomial import Polynomial

from smdb.core.errors import ProcessingError
from smdb.core.record import Array
from smdb.signal.measures import husid
from smdb.signal.series import integrate, velocity_displacement

_LEAST_FIT_S = 3.0


def remove_pre_event_mean(acc: Array, noise_samples: int) -> Array:
    """A record without noise before it loses its whole mean."""
    return acc - acc[: noise_samples or None].mean()


def remove_polynomial(acc: Array, order: int) -> Array:
    x = np.linspace(-1, 1, len(acc))
    return acc - Polynomial.fit(x, acc, order)(x)


def remove_displacement_fit(acc: Array, dt: float, order: int) -> Array:
    """Fit displacement with a polynomial that starts at rest, and take its second derivative away (Boore, 2001)."""
    x, powers = np.linspace(0, 1, len(acc))[:, None], np.arange(2, order + 1)
    coefficients = np.linalg.lstsq(x**powers, velocity_displacement(acc, dt)[1], rcond=None)[0]
    return acc - x ** (powers - 2) @ (coefficients * powers * (powers - 1)) / ((len(acc) - 1) * dt) ** 2


def remove_piecewise(acc: Array, dt: float) -> Array:
    """Bring the final velocity to zero with two offsets, and so keep a permanent displacement (Iwan et al., 1985).

    A line is fitted to velocity after the shaking. Where it crosses zero during the shaking, one offset from that
    time explains it (Boore, 2001). Otherwise a second offset acts while the shaking lasts.
    """
    start, end, quiet = _shaking(acc)
    if (len(acc) - quiet) * dt < max(_LEAST_FIT_S, 5 * dt) or end <= start:
        raise ProcessingError("the record ends too soon after the shaking for a piecewise baseline")
    drift = _drift(integrate(acc, dt), dt, (start, end), (quiet, len(acc)))
    return acc - np.gradient(drift, dt)


def permanent_offsets(acc: Array, dt: float) -> Array:
    """The final displacement after that correction, then as if the record ended sooner or drifted otherwise.

    They are empty if the record ends too soon to tell.
    """
    start, end, quiet = _shaking(acc)
    if (len(acc) - quiet) * dt < 2 * max(_LEAST_FIT_S, 5 * dt) or end <= start:
        return np.array([])
    velocity, offsets = integrate(acc, dt), []
    for shares in ((0, 1), (0, 0.8), (0, 0.6), (0.2, 1), (0.4, 1)):
        first, last = (quiet + round(share * (len(acc) - quiet)) for share in shares)
        displacement = integrate(velocity - _drift(velocity, dt, (start, end), (first, last)), dt)
        offsets.append(displacement[first:last].mean())
    # Velocity that no single offset explains may have been gained at any time in the shaking.
    drift = _drift(velocity, dt, (start, end), (quiet, len(acc)))
    line = drift[-1] - (drift[-1] - drift[-2]) * (len(acc) - 1 - np.array([start, end]))
    doubt = np.abs(line).min() * (end - start) * dt / 4 * (line.prod() > 0)
    return np.array([*offsets, offsets[0] - doubt, offsets[0] + doubt])


def _shaking(acc: Array) -> tuple[int, int, int]:
    """The samples at which it starts and ends, and from which the ground is quiet."""
    start, end, quiet = (int(index) for index in np.searchsorted(husid(acc), [0.01, 0.95, 0.99]))
    return start, end, min(quiet, (end + len(acc)) // 2)


def _drift(velocity: Array, dt: float, shaking: tuple[int, int], fitted: tuple[int, int]) -> Array:
    time, part = np.arange(len(velocity)) * dt, slice(*fitted)
    # The same line, fitted as a parabola to displacement, is not misled by where a swing of the coda is cut.
    bend, speed, _ = np.polyfit(time[part] - time[part][0], integrate(velocity, dt)[part], 2)
    slope, intercept = 2 * bend, speed - 2 * bend * time[part][0]
    start_s, end_s = time[list(shaking)]
    if slope and start_s <= -intercept / slope <= end_s:
        return np.interp(time, [0, -intercept / slope, time[-1]], [0, 0, intercept + slope * time[-1]])
    return np.interp(
        time, [0, start_s, end_s, time[-1]], [0, 0, intercept + slope * end_s, intercept + slope * time[-1]]
    )
