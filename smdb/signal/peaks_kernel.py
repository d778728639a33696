"""The compiled search for the peak response of many oscillators, in many directions.

A sweep bounds the response in each block. The few blocks that can hold a peak are replayed, and interpolated where
the peak may lie between samples. Of two traces, only points outside a polygon inside their path can be a peak.
"""

import numpy as np

from smdb.core.record import Array
from smdb.signal.sweep_kernel import (
    BLOCK,
    FIRST,
    LAST,
    MOST_PERIODS,
    OVERSHOOT,
    REPLAYED,
    STEPS,
    WEIGHTS,
    Sweep,
    compiled,
    inlined,
    interpolate,
    is_slow,
    largest_projection,
    replay,
    swept,
)

TOLERANCE = 1e-4  # what may be missed between interpolated points, relative to the peak
_SIDES = 8  # of half the polygon; the other half is its mirror image
_COS, _SIN = np.cos(np.arange(_SIDES) * np.pi / _SIDES), np.sin(np.arange(_SIDES) * np.pi / _SIDES)
_ROUNDING = 1e-13  # of the largest peak; without it, every point of a straight path would seem to be outside
_POINTS_AT_A_TIME = 4096
_THIN = 0.3  # a path's width over its length


def directional_peaks(traces: Array, filters: Array, directions: Array, interpolate: bool) -> Array:
    """Peak absolute response, shaped (filters, directions), of one trace, or of two projected on each direction.

    `directions` has a row for each trace. Interpolation needs traces that are oversampled by two.
    """
    peaks, slow = np.zeros((filters.shape[1], directions.shape[1])), is_slow(filters)
    if len(traces) == 2:
        traces, directions = _widened(traces, directions)
    for alike in (np.flatnonzero(slow), np.flatnonzero(~slow)):
        for first in range(0, len(alike), MOST_PERIODS):
            columns = alike[first : first + MOST_PERIODS]
            own, out = np.ascontiguousarray(filters[:, columns]), peaks[columns]
            sweeps = swept(traces, own, interpolate)
            if len(traces) == 1:
                _search_line(sweeps[0], own, WEIGHTS, interpolate, traces.shape[1], out)
            else:
                _search_plane(sweeps[0], sweeps[1], own, WEIGHTS, interpolate, traces.shape[1], directions, out)
            peaks[columns] = out
    return peaks


def _widened(traces: Array, directions: Array) -> tuple[Array, Array]:
    """The same projections from a round path. Nearly all points of a thin one would lie outside its polygon."""
    products = np.array([[first @ second for second in traces] for first in traces])
    strong = int(products[1, 1] > products[0, 0])
    weak, power = 1 - strong, products[strong, strong]
    if not 0 < power < np.inf:
        return traces, directions
    shared = products[0, 1] / power
    if products[weak, weak] / power - shared**2 > _THIN**2:
        return traces, directions
    rest = traces[weak] - shared * traces[strong]
    if (width := np.sqrt(rest @ rest / power)) < _ROUNDING:
        return traces, directions
    turned = [directions[strong] + shared * directions[weak], width * directions[weak]]
    return np.array([traces[strong], rest / width]), np.array(turned)


@inlined
def _samples_in(block: int, samples: int) -> int:
    """From its first, and not beyond the trace's end."""
    return min(BLOCK, samples - block * BLOCK) + 1


@inlined
def _bend(y: Array, n: int) -> float:
    return y[n - 1] - 2 * y[n] + y[n + 1]


@compiled
def _search_line(sweep: Sweep, filters: Array, weights: Array, between: bool, samples: int, peaks: Array) -> None:
    trace, states, bounds = sweep
    y, fine = np.zeros(REPLAYED), np.zeros(STEPS)
    inside = y[FIRST:]
    for p in range(len(peaks)):
        bound, peak = bounds[p], 0.0
        largest = largest_projection(bound, bound, len(bound), 1.0, 0.0)
        for tier in (0.97 * largest, 0.0):
            for block in range(len(bound)):
                if bound[block] <= max(tier, peak):
                    continue
                bound[block] = 0.0
                replay(trace, filters, states, p, block, y)
                peak = max(peak, largest_projection(inside, inside, _samples_in(block, samples), 1.0, 0.0))
                for n in range(FIRST, LAST if between else 0):
                    top = max(abs(y[n]), abs(y[n + 1]))
                    if 1.45 * top <= peak:
                        continue
                    bend = max(abs(_bend(y, n - 1)), abs(_bend(y, n)), abs(_bend(y, n + 1)), abs(_bend(y, n + 2)))
                    if top + OVERSHOOT * bend > peak * (1 + TOLERANCE):
                        interpolate(y, n, weights, fine)
                        peak = max(peak, largest_projection(fine, fine, len(fine), 1.0, 0.0))
        peaks[p, 0] = peak


@compiled
def _search_plane(
    first: Sweep,
    second: Sweep,
    filters: Array,
    weights: Array,
    between: bool,
    samples: int,
    directions: Array,
    peaks: Array,
) -> None:
    blocks = first[2].shape[1]
    paths, squares = np.empty((blocks, 2, REPLAYED)), np.empty(blocks)
    kept, queue = np.empty(blocks, np.int64), np.empty(blocks, np.int64)
    corners, sides = np.zeros((_SIDES, 3)), np.zeros((2, _SIDES))
    work, points = np.zeros((5, REPLAYED)), np.empty((2, _POINTS_AT_A_TIME + BLOCK * STEPS + 1))
    for p in range(len(peaks)):
        wide, high = first[2][p], second[2][p]
        corners[:], count, least = 0.0, 0, 0.0
        for block in range(blocks):
            squares[block] = wide[block] ** 2 + high[block] ** 2
        largest = largest_projection(squares, squares, blocks, 1.0, 0.0)
        # Strong blocks go first, in a few tiers, which is as good as a sort and much cheaper.
        for tier in (0.8, 0.5, 0.25, 0.0):
            due = 0
            for block in range(blocks):
                queue[due] = block
                due += squares[block] > max(least * least, tier * largest)
            for block in queue[:due]:
                squares[block] = 0.0
                if count and not _box_crosses(sides, wide[block], high[block]):
                    continue
                x, y = paths[count, 0], paths[count, 1]
                replay(first[0], filters, first[1], p, block, x)
                replay(second[0], filters, second[1], p, block, y)
                kept[count], count = block, count + 1
                if _move_corners(x[FIRST:], y[FIRST:], _samples_in(block, samples), corners) or count == 1:
                    least = _join_corners(corners, sides)
        found = _SIDES
        for k in range(_SIDES):
            points[0, k], points[1, k] = corners[k, 0], corners[k, 1]
        for index in range(count):
            block, x, y = kept[index], paths[index, 0], paths[index, 1]
            if _box_crosses(sides, wide[block], high[block]):
                found = _gather(x, y, _samples_in(block, samples), sides, weights, between, work, points, found)
            if found > _POINTS_AT_A_TIME:
                _project(points[0], points[1], found, directions, peaks[p])
                found = 0
        _project(points[0], points[1], found, directions, peaks[p])


@compiled
def _move_corners(x: Array, y: Array, count: int, corners: Array) -> bool:
    """Each corner is the farthest point in its direction, with its distance that way. Says whether any moved."""
    moved = False
    for k in range(_SIDES):
        if largest_projection(x, y, count, _COS[k], _SIN[k]) > corners[k, 2]:
            farthest, at = 0.0, 0
            for n in range(count):
                along = _COS[k] * x[n] + _SIN[k] * y[n]
                if abs(along) > abs(farthest):
                    farthest, at = along, n
            moved, sign = True, np.sign(farthest)
            corners[k, 0], corners[k, 1], corners[k, 2] = sign * x[at], sign * y[at], sign * farthest
    return moved


@compiled
def _join_corners(corners: Array, sides: Array) -> float:
    """Each side is its normal, divided by its distance from the centre. Returns the least distance."""
    least, slack = np.inf, max(_ROUNDING * max(corners[0, 2], corners[_SIDES // 2, 2]), 1e-150)
    for k in range(_SIDES):
        x, y, sign = corners[k, 0], corners[k, 1], 1.0 if k + 1 < _SIDES else -1.0
        across, up = sign * corners[(k + 1) % _SIDES, 1] - y, x - sign * corners[(k + 1) % _SIDES, 0]
        length = np.sqrt(across * across + up * up)
        across, up = (across / length, up / length) if length > slack else (_COS[k], _SIN[k])
        distance = max(across * x + up * y, 0.0) + slack
        sides[0, k], sides[1, k], least = across / distance, up / distance, min(least, distance)
    return least


@inlined
def _box_crosses(sides: Array, wide: float, high: float) -> bool:
    crosses = False
    for k in range(_SIDES):
        crosses |= abs(sides[0, k]) * wide + abs(sides[1, k]) * high > 1
    return crosses


@inlined
def _measure(sides: Array, x: Array, y: Array, count: int, out: Array) -> None:
    """The length of each vector as a share of the way to the polygon, in its own direction."""
    for n in range(count):
        share = 0.0
        for k in range(_SIDES):
            share = max(share, abs(sides[0, k] * x[n] + sides[1, k] * y[n]))
        out[n] = share


@compiled
def _gather(
    x: Array, y: Array, count: int, sides: Array, weights: Array, between: bool, work: Array, points: Array, found: int
) -> int:
    """Add a block's points that are outside the polygon, with those between its samples. Returns their new number."""
    shares, bends, fine_x, fine_y, fine_shares = work[0], work[1], work[2], work[3], work[4]
    _measure(sides, x, y, len(x), shares)
    for n in range(FIRST, FIRST + count):
        points[0, found], points[1, found] = x[n], y[n]
        found += shares[n] > 1
    if not between:
        return found
    for n in range(len(x) - 2):
        fine_x[n + 1], fine_y[n + 1] = _bend(x, n + 1), _bend(y, n + 1)
    _measure(sides, fine_x, fine_y, len(x), bends)
    for n in range(FIRST, LAST):
        missed, stride = OVERSHOOT * max(bends[n - 1], bends[n], bends[n + 1], bends[n + 2]), STEPS
        if missed <= TOLERANCE or max(shares[n], shares[n + 1]) + missed <= 1:
            continue
        while stride > 1 and missed > TOLERANCE:
            missed, stride = missed / 4, stride // 2
        interpolate(x, n, weights, fine_x)
        interpolate(y, n, weights, fine_y)
        _measure(sides, fine_x, fine_y, weights.shape[1], fine_shares)
        for step in range(stride, STEPS, stride):
            points[0, found], points[1, found] = fine_x[step], fine_y[step]
            found += fine_shares[step] > 1
    return found


@compiled
def _project(x: Array, y: Array, count: int, directions: Array, peak: Array) -> None:
    for d in range(len(peak)):
        peak[d] = max(peak[d], largest_projection(x, y, count, directions[0, d], directions[1, d]))
