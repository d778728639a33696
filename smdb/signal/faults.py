"""Faults of the baseline. Ground that has been shaken comes back to rest, so a lasting velocity is the sensor's."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from smdb.core.record import Array
from smdb.signal.measures import husid
from smdb.signal.series import integrate, running_sum
from smdb.signal.statistics import median, straight_line

_LEAST_FIT_S = 5.0
_SIGNIFICANT = 4.0  # times the scatter of velocity
_GLITCH_S, _BESIDE_S, _LONGEST_WAVE_S = 2.0, 10.0, 30.0
_GLITCH_SHARE = 0.2  # of the largest change of velocity in that time
_JUMP_RATIO, _JUMP_SHARE = 10.0, 0.05


@dataclass(frozen=True)
class Step:
    """A lasting change of the zero level, in cm/s². On a horizontal it is usually a tilt of size / g."""

    size: float
    time_s: float

    def spectrum(self, frequencies: Array) -> Array:
        return abs(self.size) / (2 * np.pi * frequencies)


def find_step(acc: Array, dt: float, noise_samples: int) -> Step | None:
    """From the straight line that velocity follows after the shaking (Boore, 2001), against the one before it."""
    if not noise_samples:
        return None
    velocity = integrate(acc - acc[:noise_samples].mean(), dt)
    after = noise_samples + int(np.searchsorted(husid(acc[noise_samples:] - acc[noise_samples:].mean()), 0.9))
    after = min(after, len(acc) - max(round(_LEAST_FIT_S / dt), (len(acc) - noise_samples) // 3))
    if after <= noise_samples:
        return None
    time = np.arange(after, len(acc)) * dt
    slope, intercept = straight_line(time, velocity[after:])
    scatter = np.std(velocity[after:] - slope * time - intercept)
    # A level that wanders or creeps before the earthquake goes on doing so, and that is noise and no step.
    wander = 4 * np.ptp(velocity[:noise_samples]) / (noise_samples * dt)
    if abs(slope) * (time[-1] - time[0]) <= _SIGNIFICANT * scatter or abs(slope) <= _SIGNIFICANT * wander:
        return None
    return Step(float(slope), float(np.clip(-intercept / slope, 0, time[-1])))


def velocity_jump(centred: Array, dt: float, offset_s: float = 0.0) -> str | None:
    """A box or a one-sided pulse leaves velocity at another level."""
    every = max(round(0.1 / dt), 1)
    velocity, step_s = integrate(centred, dt)[::every], every * dt
    gap, side, least = round(_GLITCH_S / step_s), round(_BESIDE_S / step_s), round(0.3 * _BESIDE_S / step_s)
    starts = np.arange(least, len(velocity) - gap - least)
    if not len(starts):
        return None
    middles, ends = starts + gap / 2, starts + gap
    before, scatter_before = _line_fits(velocity, np.maximum(starts - side, 0), starts, middles)
    after, scatter_after = _line_fits(velocity, ends, np.minimum(ends + side, len(velocity)), middles)
    across = velocity[ends] - velocity[starts]
    size = np.where(across * (after - before) > 0, np.minimum(np.abs(after - before), np.abs(across)), 0)
    usual = np.abs(across - median(across))
    # Strong shaking may precede it, so less is asked of that side.
    clear = size > _SIGNIFICANT * np.maximum(scatter_before, np.maximum(2 * scatter_after, 3 * median(usual)))
    clear &= size > _GLITCH_SHARE * usual.max()
    for index in np.flatnonzero(clear)[np.argsort(-size[clear])]:
        # A long wave comes back, and had been there before.
        sign, reach = np.sign(across[index]), round(_LONGEST_WAVE_S / step_s)
        later = sign * (velocity[ends[index] : ends[index] + reach] - before[index])
        earlier = sign * (velocity[max(starts[index] - reach, 0) : starts[index]] - before[index])
        if later.min() > 0.4 * size[index] and median(later) - median(earlier) > 0.7 * size[index]:
            return (
                f"velocity jumps by {size[index]:.3g} cm/s near {offset_s + middles[index] * step_s:.0f} s, and stays"
            )
    return None


def _line_fits(values: Array, first: NDArray[np.integer], last: NDArray[np.integer], at: Array) -> tuple[Array, Array]:
    """For each stretch, the value of its straight line at a place, and the scatter about that line."""
    index = np.arange(len(values))
    total, moment, squares = (
        (sums := running_sum(part))[last] - sums[first] for part in (values, index * values, values**2)
    )
    count, centre = last - first, (first + last - 1) / 2
    spread = count * (count**2 - 1.0) / 12
    slope = (moment - centre * total) / spread
    left = np.maximum(squares - total**2 / count - slope**2 * spread, 0)
    return total / count + slope * (at - centre), np.sqrt(left / count)


def sharp_edge(acc: Array, peak: float, dt: float, offset_s: float = 0.0) -> str | None:
    """A jump from one sample to the next, far beyond the roughness on both sides, to a level that lasts."""
    bends, reach, hold = np.diff(acc, 2), max(round(0.4 / dt), 15), max(round(0.1 / dt), 5)
    least = _JUMP_SHARE * peak
    large = np.flatnonzero(np.abs(bends) > least)
    large = large[(large > reach) & (large < len(bends) - reach)]
    squares = running_sum(bends**2)
    beside = np.array([squares[large - 3] - squares[large - reach], squares[large + reach] - squares[large + 4]])
    sharp = (bends[large] ** 2 > _JUMP_RATIO**2 * beside.max(axis=0, initial=0) / (reach - 4)) & beside.all(axis=0)
    for index in large[sharp] + 1:
        change = median(acc[index + 2 : index + 2 + hold]) - median(acc[index - 1 - hold : index - 1])
        if abs(change) > max(least, 0.5 * abs(bends[index - 1])):
            return f"the level jumps by {change:.3g} cm/s² at {offset_s + index * dt:.2f} s"
    return None
