"""A record's peaks against outside evidence: a model, the earthquake's other stations, and a second sensor.

An odd record may be real, so none of this makes a record bad. The verdicts depend on no order.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from smdb.core.geodesy import distance_km
from smdb.core.record import Array
from smdb.gmpe.expected import ln_pga
from smdb.signal.arrivals import rupture_length_km
from smdb.signal.product import Flag

# Stations scatter by a factor of about 2 around their earthquake's mean, and by 2.2 around a model.
_FROM_STATIONS, _FROM_MODEL, _EARTHQUAKE_FROM_MODEL = np.log([8.0, 20.0, 100.0])
_LEAST_STATIONS, _NEAREST_STATIONS = 5, 15
_RECORDS_AT_A_TIME = 500
_SENSORS_APART = np.log(2.0)
_HORIZONTALS_APART = 5.0
_MOST_PGA = 5000.0
_PGA_OVER_PGV = 0.2, 500.0  # in 1/s: peaks carried by periods of 30 s and of 0.013 s
_ANOTHER_PLACE_KM, _SAME_DEGREES = 10.0, 0.02


@dataclass(frozen=True)
class Peaks:
    """One record of an earthquake. `sound` says that its own checks have passed, so that it can vouch for others."""

    key: int
    site: int
    station: str
    network: str | None
    place: tuple[float, float] | None
    distance_km: float | None
    pga: float | None
    pgv: float | None
    sound: bool = True
    in_free_field: bool = True


def reported_flags(pga_h1: float | None, pga_h2: float | None, pga: float | None, pgv: float | None) -> Iterator[Flag]:
    """What values without a waveform can say of themselves."""
    if pga_h1 is not None and pga_h2 is not None:
        weak, strong = sorted((pga_h1, pga_h2))
        if strong > _HORIZONTALS_APART * weak:
            yield Flag("gain", f"PGA is {pga_h1:.3g} on h1 and {pga_h2:.3g} cm/s² on h2", None, "check")
    if pga and pga > _MOST_PGA:
        yield Flag("implausible", f"PGA is {pga / 981:.1f} g; check its unit", None, "check")
    elif pga and pgv and not _PGA_OVER_PGV[0] < pga / pgv < _PGA_OVER_PGV[1]:
        reason = f"a PGA of {pga:.3g} cm/s² does not go with a PGV of {pgv:.3g} cm/s; check their units"
        yield Flag("implausible", reason, None, "check")


class Recorded(NamedTuple):
    """The records of one earthquake."""

    magnitude: float | None
    depth_km: float | None
    records: Sequence[Peaks]


def outside_flags_of(quakes: Sequence[Recorded]) -> list[dict[int, list[Flag]]]:
    """For each earthquake, by its records' keys. One call of the model serves them all."""
    placed = [
        [one for one in quake.records if one.pga and one.distance_km is not None and quake.magnitude is not None]
        for quake in quakes
    ]
    lengths_km = [rupture_length_km(quake.magnitude or 0) for quake in quakes]
    rows = [
        (quake.magnitude, quake.depth_km, one.distance_km, one.pga, length)
        for quake, own, length in zip(quakes, placed, lengths_km, strict=True)
        for one in own
    ]
    size, depth_km, km, pga, length_km = np.array(rows, float).reshape(-1, 5).T
    # The rupture may run from the epicentre towards the station.
    low, high = ln_pga(size, np.array([km, np.maximum(km - length_km, 0)]), depth_km) if rows else (km, km)
    table = np.array([km, np.log(pga) - (low + high) / 2, np.abs(high - low) / 2])
    parts = np.split(table, np.cumsum([len(own) for own in placed]), axis=1)
    return [_flags(*one) for one in zip(quakes, placed, parts, strict=False)]


def _flags(quake: Recorded, placed: Sequence[Peaks], against_model: Array) -> dict[int, list[Flag]]:
    flags: dict[int, list[Flag]] = defaultdict(list)
    misfits, records = dict[int, float](), quake.records
    for one, misfit, reason in _misfits(quake.magnitude or 0, placed, *against_model) if placed else ():
        misfits[one.key] = abs(misfit)
        if reason:
            flags[one.key].append(Flag("outlier", reason, None, "check"))
    for key, flag in (*_second_sensors(records, misfits), *_namesakes(records, misfits)):
        if all(flag.flag != known.flag for known in flags[key]):
            flags[key].append(flag)
    return flags


def _times(ln_ratio: float) -> str:
    return f"{float(f'{np.exp(abs(ln_ratio)):.2g}'):,g} times {'more' if ln_ratio > 0 else 'less'} than"


def _misfits(
    magnitude: float, records: Sequence[Peaks], km: Array, residuals: Array, slack: Array
) -> Iterator[tuple[Peaks, float, str | None]]:
    sites = np.array([one.site for one in records])
    levels, spreads = _among_stations(sites, km, residuals, _witnesses(records, residuals))
    for one, distance, residual, room, level, spread in zip(
        records, *np.array([km, residuals, slack, levels, spreads]).tolist(), strict=True
    ):
        limit, misfit, reason = _FROM_MODEL, residual, None
        if not math.isnan(level):
            limit, misfit = _EARTHQUAKE_FROM_MODEL, residual - level
            if abs(misfit) - room > max(_FROM_STATIONS, 3 * spread):
                reason = f"its PGA is {_times(misfit)} the earthquake's other stations suggest"
        if not reason and abs(residual) - room > limit:
            reason = f"its PGA is {_times(residual)} is usual for M {magnitude:.1f} at {distance:.0f} km"
        yield one, misfit, reason


def _among_stations(sites: Array, km: Array, residuals: Array, witnesses: np.ndarray) -> tuple[Array, Array]:
    """For each record, the level and spread of the residuals at other sites; NaN where they are too few."""
    levels, spreads = np.full((2, len(km)), np.nan)
    for first in range(0, len(km) if len(witnesses) >= _LEAST_STATIONS else 0, _RECORDS_AT_A_TIME):
        rows = slice(first, first + _RECORDS_AT_A_TIME)
        # Those at similar distances share the model's errors of attenuation.
        others = sites[witnesses] != sites[rows, None]
        apart = np.where(others, np.abs(np.log((km[witnesses] + 10) / (km[rows, None] + 10))), np.inf)
        near = others & (apart <= np.sort(apart)[:, :_NEAREST_STATIONS][:, -1:])
        level = _median_of(residuals[witnesses], near)
        spreads[rows] = 1.48 * _median_of(np.abs(residuals[witnesses] - level[:, None]), near)
        levels[rows] = np.where(others.sum(axis=1) >= _LEAST_STATIONS, level, np.nan)
    return levels, spreads


def _median_of(values: Array, chosen: np.ndarray) -> Array:
    ordered, counts, rows = np.sort(np.where(chosen, values, np.inf)), chosen.sum(axis=1), np.arange(len(chosen))
    return (ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2


def _witnesses(records: Sequence[Peaks], residuals: Array) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    """One sound record for each site: of several, the nearest to the model."""
    best: dict[int, int] = {}
    for index in np.argsort(-np.abs(residuals)).tolist():
        if records[index].sound and records[index].in_free_field:
            best[records[index].site] = index
    return np.array(list(best.values()), np.intp).reshape(-1)


def _suspects(pair: tuple[Peaks, Peaks], misfits: dict[int, float]) -> Iterator[tuple[Peaks, Peaks]]:
    """Of two that disagree, the one that fits worse, or both if neither clearly does; each with the other."""
    for one, other in (pair, pair[::-1]):
        if misfits.get(one.key, 0) > misfits.get(other.key, 0) - _SENSORS_APART / 2:
            yield one, other


def _second_sensors(records: Sequence[Peaks], misfits: dict[int, float]) -> Iterator[tuple[int, Flag]]:
    by_site = defaultdict(list)
    for one in sorted(records, key=lambda one: one.pga or 0):
        if one.sound and one.in_free_field and one.pga:
            by_site[one.site].append(one)
    for pair in (pair for own in by_site.values() for pair in combinations(own, 2)):
        weak, strong = pair
        ratios = [np.log(b / a) for a, b in ((weak.pga, strong.pga), (weak.pgv, strong.pgv)) if a and b]
        # A wrong gain changes both peaks alike, and a lower sampling rate only PGA.
        if min(ratios) > _SENSORS_APART * (1 if len(ratios) > 1 else 1.5):
            for one, _ in _suspects(pair, misfits):
                reason = (
                    f"its PGA is {_times(ratios[0] * (1 if one is strong else -1))} that of another record at the site"
                )
                yield one.key, Flag("second_sensor", reason, None, "check")


def _namesakes(records: Sequence[Peaks], misfits: dict[int, float]) -> Iterator[tuple[int, Flag]]:
    """One code at two places that share a latitude or a longitude is one station and a slip of the pen."""
    by_code = defaultdict(list)
    for one in sorted((one for one in records if one.place), key=lambda one: one.place or ()):
        by_code[one.station].append(one)
    for first, second in (pair for own in by_code.values() for pair in combinations(own, 2)):
        here, there = first.place or (0, 0), second.place or (0, 0)
        in_line = any(abs(a - b) < _SAME_DEGREES for a, b in zip(here, there, strict=True))
        one_network = len({first.network, second.network} - {None}) <= 1
        if in_line and one_network and (km := distance_km(*here, *there)) > _ANOTHER_PLACE_KM:
            for one, _ in _suspects((first, second), misfits):
                reason = f"another record of this earthquake puts station {one.station} {km:.0f} km away"
                yield one.key, Flag("misplaced", reason, None, "check")
