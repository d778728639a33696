"""Which earthquake each of a station's records of one year is of, when they have a number and no clock.

Each record is of a catalogued earthquake, or of one that the catalogue lacks. Every way to assign them that keeps
their order is weighed, and a record is tied where one earthquake takes nearly all of the weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from smdb.core.record import Array
from smdb.gmpe.arrivals import expected_pga

_SIGMA, _SIGMA_OF_SMALL = 0.35, 0.38  # of log10 PGA, for a site of which little is known
_LARGER = 0.04  # log10 of the larger horizontal over the mean
# Half of the motions get a number at some log10 of cm/s² that is not known. An accelerograph starts at about 0.01 g
# on its vertical, and in some years only films from 0.05 g or more were digitised. Each of these is as likely.
_HALF_KEPT = (1.2, 1.5, 1.8, 2.1)
_KEPT_WIDTH, _MOST_KEPT = 0.2, 0.8
_KNOWN = 0.95  # the chance that there is a record where a table says so
_SAME_PEAK = 0.04  # the scatter between two processings of one record, in log10
_OTHER_PEAK = 0.05  # the chance that a table's peak is of another record, or wrong
_BATH = 1.2
# The share of earthquakes that have foreshocks (Abercrombie and Mori, 1996), and their number for each aftershock.
_HAS_FORESHOCKS, _FORESHOCK_SHARE = 0.44, 0.15
# Records a year of earthquakes that have nothing to do with the catalogued ones; more if it lists only large ones.
_STRAYS, _STRAYS_OF_SPARSE, _SPARSE_FROM = 0.15, 0.4, 5.0
# Who holds only some of a year's records has mostly chosen those of the known earthquakes, by about this factor.
_CHOSEN = 10.0
_LISTED = 2.5  # and who holds a record has mostly chosen a catalogue that has its earthquake
CLEAR = 0.8


@dataclass(frozen=True)
class Candidate:
    """`reported` is the larger PGA that a table gives for this station; `published` says that a filter is published."""

    key: int
    magnitude: float
    epicentral_km: float
    depth_km: float
    reported: float | None = None
    published: bool = False


@dataclass(frozen=True)
class Numbered:
    """`peak` is the larger horizontal PGA. `given` is the earthquake that a person or a table says."""

    sequence: int
    peak: float
    given: int | None = None


def expected_peaks(candidates: Sequence[Candidate], vs30: float | None) -> Array:
    """log10 of the larger horizontal PGA in cm/s²."""
    magnitude, km, depth = np.array([(one.magnitude, one.epicentral_km, one.depth_km) for one in candidates]).T
    return expected_pga(magnitude, km, depth, vs30) + _LARGER


def _density(x: Array | float, mean: Array | float, sigma: float) -> Array:
    return np.asarray(np.exp(-0.5 * ((x - mean) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi)))


def _kept(half: float, level: Array | float, sigma: float = 0.0) -> Array:
    """The chance that a motion gets a numbered record; with `sigma`, where only its expected level is known."""
    return np.asarray(_MOST_KEPT * ndtr((level - half) / np.hypot(_KEPT_WIDTH, sigma)))


def _zone_km(magnitude: Array) -> Array:
    """How far aftershocks reach: most of a fault's length (Papazachos and Papazachou, 1997), and an
    epicentre's error."""
    return 0.75 * 10 ** (0.51 * magnitude - 1.85) + 3


def _uncatalogued(candidates: Sequence[Candidate], vs30: float | None, smallest: float) -> tuple[Array, Array]:
    """The foreshocks and aftershocks of each that are too small for the catalogue: their numbers and expected peaks.

    The largest is 1.2 units smaller (Båth's law), and there are ten times as many for each unit less.
    """
    below, along = (one.ravel() for one in np.meshgrid(_BATH + np.arange(-0.6, 3.01, 0.3), np.linspace(-1, 1, 4)))
    numbers = (10 ** (below - _BATH + 0.15) - 10 ** (below - _BATH - 0.15)) / 4
    magnitude, km, depth = np.array([(one.magnitude, one.epicentral_km, one.depth_km) for one in candidates]).T[
        ..., None
    ]
    sizes = magnitude - below
    peaks = expected_pga(sizes, np.abs(km + along * _zone_km(magnitude)), depth, vs30) + _LARGER
    return numbers * np.where(sizes < smallest, 1, 0.1) * (sizes >= 3), peaks


def weigh(records: Sequence[Numbered], candidates: Sequence[Candidate], vs30: float | None, smallest: float) -> Array:
    """The probability that each record is of each candidate, which are in the order of time.

    `smallest` is the magnitude from which the catalogue lists that year's earthquakes.
    """
    expected, small = expected_peaks(candidates, vs30), _uncatalogued(candidates, vs30, smallest)
    last, strays = max(one.sequence for one in records), _STRAYS_OF_SPARSE if smallest > _SPARSE_FROM else _STRAYS
    found = [_weights(_year(records, candidates, expected, small, strays, half), last) for half in _HALF_KEPT]
    shares = sum(own for own, _ in found) / (sum(total for _, total in found) or 1)
    return np.asarray(shares)[[one.sequence - 1 for one in records]]


def _year(
    records: Sequence[Numbered],
    candidates: Sequence[Candidate],
    expected: Array,
    small: tuple[Array, Array],
    strays: float,
    half: float,
) -> list[tuple[int | None, Array]]:
    known = np.array([one.published or one.reported is not None for one in candidates])
    chance = np.where(known, _KNOWN, _kept(half, expected, _SIGMA))
    numbers, peaks = small

    # What each number of the year weighs as a record of each candidate, and as one of the family of each.
    last, by_number = max(one.sequence for one in records), {one.sequence: one for one in records}
    strays *= 10 ** (_HALF_KEPT[0] - half)
    # Inside the zone of aftershocks, one of those is often as strong as the main shock, and as likely to be chosen.
    outside = np.array([one.epicentral_km for one in candidates]) > _zone_km(
        np.array([one.magnitude for one in candidates])
    )
    chosen = np.where(outside & known, _CHOSEN, 1) if len(by_number) < last else 1
    own = np.tile(chance, (last, 1))
    family = np.tile((numbers * _kept(half, peaks, _SIGMA_OF_SMALL)).sum(axis=1), (last, 1))
    rate, stray = family[0].copy(), np.full(last, strays)
    for number, record in by_number.items():
        level = np.log10(max(record.peak, 1e-6))
        fit = _density(level, expected, _SIGMA)
        for n, one in enumerate(candidates):
            if one.reported:
                fit[n] = _OTHER_PEAK * fit[n] + _density(level, np.log10(one.reported), _SAME_PEAK)
        own[number - 1] = np.where(known, _KNOWN, _kept(half, level)) * fit * chosen * _LISTED
        family[number - 1] = _kept(half, level) * (numbers * _density(level, peaks, _SIGMA_OF_SMALL)).sum(axis=1)
        stray[number - 1] *= 2.3 * 10 ** (half - level) * _kept(half, level) / _MOST_KEPT
        if record.given in (keys := [one.key for one in candidates]):
            own[number - 1], family[number - 1], stray[number - 1] = np.equal(keys, record.given), 0, 0
    return _steps(own, chance, family, rate, stray, strays)


def _steps(
    own: Array, chance: Array, family: Array, rate: Array, stray: Array, strays: float
) -> list[tuple[int | None, Array]]:
    """The year as matrices that lead from the count of records so far to the count after. The last count is open."""
    last, steps = len(own), list[tuple[int | None, Array]]()

    def several(weights: Array, mean: float) -> Array:
        # Sequences differ so much in their number of shocks that it is taken to be geometric, and not Poisson's.
        matrix, each = np.zeros((last + 1, last + 1)), weights / (1 + mean)
        for before in range(last):
            matrix[before, before:] = np.cumprod(np.r_[1, each[before:]])
        matrix[:, :last] /= 1 + mean
        matrix[last, last] = 1
        return matrix

    between = several(stray / (own.shape[1] + 1), strays / (own.shape[1] + 1))
    for n in range(own.shape[1]):
        after, foreshocks = (several(share * family[:, n], share * rate[n]) for share in (1, _FORESHOCK_SHARE))
        before = _HAS_FORESHOCKS * foreshocks + (1 - _HAS_FORESHOCKS) * np.eye(last + 1)
        itself = np.diag(np.r_[np.full(last, 1 - chance[n]), 1]) + np.diag(own[:, n], 1)
        steps += [(None, between @ before), (n, itself), (None, after)]
    return [*steps, (None, between)]


def _weights(steps: Sequence[tuple[int | None, Array]], last: int) -> tuple[Array, float]:
    """Of each number as a record of each candidate, and of all ways together."""
    forward, backward = [np.eye(last + 1)[0]], np.eye(last + 1)[last]
    for _, matrix in steps:
        forward.append(forward[-1] @ matrix)
    shares = np.zeros((last, len(steps) // 3))
    for (candidate, matrix), before in zip(reversed(steps), reversed(forward[:-1]), strict=True):
        if candidate is not None:
            shares[:, candidate] = before[:-1] * np.diag(matrix, 1) * backward[1:]
        backward = matrix @ backward
    return shares, forward[-1][last]


def listed_from(magnitudes: Sequence[float]) -> float:
    """The magnitude from which a catalogue with these earthquakes in a year may be taken to list them all."""
    return float(np.median(magnitudes) if len(magnitudes) >= 20 else min(magnitudes))
