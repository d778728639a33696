"""Maps of a and b from circles that grow until they hold enough earthquakes (Vavlas, 2019)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from smdb.core.errors import SmdbError, UsageError
from smdb.core.grid import Spaced, spaced_nodes
from smdb.core.polygon import Points, inside, on_ellipsoid
from smdb.core.record import Array
from smdb.core.section import Positive
from smdb.seismicity.catalogue import Catalogue
from smdb.seismicity.completeness import Completeness
from smdb.seismicity.recurrence import Counts, fit_recurrence

REFERENCE_KM2 = 10_000
MAPPED = ("b", "a_over_b", "maximum_10_years")
_KM_PER_DEGREE = 111.2
_MOST_NODES = 250_000
# Points that fill the unit circle evenly, in a sunflower's spiral.
_DISC = np.sqrt((np.arange(1000) + 0.5) / 1000) * np.exp(1j * np.pi * (3 - math.sqrt(5)) * np.arange(1000))


class Scan(Spaced):
    spacing: float = Field(0.2, ge=0.01, le=10)
    radius_km: Positive = 20.0
    growth_km: Positive = 5.0
    max_radius_km: float = Field(100.0, gt=0, le=1000)
    min_events: int = Field(20, ge=3)
    min_range: float = Field(1.4, ge=0.1, le=6)
    smooth: Literal["none", "average", "polynomial"] = "none"
    degree: int = Field(3, ge=1, le=8)


@dataclass(frozen=True, eq=False)
class SeismicityMap:
    """Values are shaped (latitudes, longitudes): NaN outside the region, and where no circle was enough."""

    latitudes: Array
    longitudes: Array
    values: dict[str, Array]
    notes: list[str]


def scan_map(complete: Catalogue, completeness: Completeness, region: Points, method: str, scan: Scan) -> SeismicityMap:
    """a is for one year and 10,000 km². Only the part of a circle that lies in the region counts as its area."""
    longitudes, latitudes = (
        spaced_nodes(min(axis), max(axis), scan.spacing).round(6) for axis in zip(*region, strict=True)
    )
    if len(latitudes) * len(longitudes) > _MOST_NODES:
        raise UsageError(f"the map would have more than {_MOST_NODES:,} nodes; widen the spacing")
    lon, lat = np.meshgrid(longitudes, latitudes)
    values = {name: np.full(lat.shape, np.nan) for name in ("radius_km", "events", "a", "b", "b_sigma")}
    places = on_ellipsoid(complete.latitude, complete.longitude)
    for node in zip(*np.nonzero(inside(region, lat, lon)), strict=True):
        km = np.linalg.norm(places - on_ellipsoid(lat[node], lon[node]), axis=1)
        if (radius := _enough(km, complete.magnitude, scan)) is None:
            continue
        try:
            line = fit_recurrence(Counts.of(complete.magnitude[km <= radius], completeness), method)
        except SmdbError:
            continue
        a = line.a + math.log10(REFERENCE_KM2 / _area_km2(region, lat[node], lon[node], radius))
        for name, value in zip(values, (radius, np.sum(km <= radius), a, line.b, line.b_sigma), strict=True):
            values[name][node] = value
    nodes, filled = inside(region, lat, lon).sum(), np.isfinite(values["b"]).sum()
    note = (
        f"at {nodes - filled} of the map's {nodes} nodes no circle of up to {scan.max_radius_km:g} km holds "
        f"{scan.min_events} earthquakes that span {scan.min_range:g} magnitude units"
    )
    if not filled:
        raise SmdbError(note)
    values |= {"a_over_b": values["a"] / values["b"], "maximum_10_years": (values["a"] + 1) / values["b"]}
    if scan.smooth != "none":
        for name in MAPPED:
            grid = values[name]
            values[f"{name}_smoothed"] = (
                moving_average(grid) if scan.smooth == "average" else surface(grid, scan.degree)
            )
    return SeismicityMap(latitudes, longitudes, values, [note] if filled < nodes else [])


def _enough(km: Array, magnitudes: Array, scan: Scan) -> float | None:
    near = np.flatnonzero(km <= scan.max_radius_km)
    near = near[np.argsort(km[near])]
    spread = np.maximum.accumulate(magnitudes[near]) - np.minimum.accumulate(magnitudes[near])
    enough = near[(spread >= scan.min_range - 1e-9) & (np.arange(len(near)) + 1 >= scan.min_events)]
    if not len(enough):
        return None
    radius = scan.radius_km + scan.growth_km * max(math.ceil((km[enough[0]] - scan.radius_km) / scan.growth_km), 0)
    return radius if radius <= scan.max_radius_km else None


def _area_km2(region: Points, latitude: float, longitude: float, radius_km: float) -> float:
    degrees = _DISC * radius_km / _KM_PER_DEGREE
    within = inside(region, latitude + degrees.imag, longitude + degrees.real / math.cos(math.radians(latitude)))
    return math.pi * radius_km**2 * max(within.sum(), 1) / len(within)


def moving_average(grid: Array) -> Array:
    """Over each node and its eight neighbours, as far as they have values."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(grid, 1, constant_values=np.nan), (3, 3))
    known = np.maximum(np.isfinite(windows).sum(axis=(2, 3)), 1)
    return np.where(np.isnan(grid), np.nan, np.nansum(windows, axis=(2, 3)) / known)


def surface(grid: Array, degree: int) -> Array:
    """The least-squares polynomial of this total degree."""
    known, fitted = np.isfinite(grid), grid.copy()
    y, x = (axis[known] for axis in np.meshgrid(*(np.linspace(-1, 1, size) for size in grid.shape), indexing="ij"))
    design = np.column_stack([x**i * y**j for i in range(degree + 1) for j in range(degree + 1 - i)])
    fitted[known] = design @ np.linalg.lstsq(design, grid[known], rcond=None)[0]
    return fitted
