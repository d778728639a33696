"""Intensity maps, intensity against distance, and the shifts of georeferencing."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from smdb.core.errors import SmdbError
from smdb.core.record import Array
from smdb.macroseismic.isoseismals import IsoseismalFit
from smdb.macroseismic.scales import roman
from smdb.plots.basemap import Box, box_around, draw_basemap
from smdb.plots.style import BLUE, GREY, ORANGE, VERMILION, dress, new_figure
from smdb.store.row_types import IntensityRow
from smdb.workflows.intensity.field import IntensityField, isoseismal_levels

# A colour a degree, the same on every map. VII+ has that of VII.
INTENSITY_COLOURS = colormaps["inferno_r"].resampled(11)
INTENSITY_STEPS = BoundaryNorm(np.arange(1, 13), 11, clip=True)
_HALO = [withStroke(linewidth=2.5, foreground="white")]


def _scale_label(field: IntensityField) -> str:
    return f"Intensity ({field.scale or 'scale not stated'})"


def _box(latitudes: Array, longitudes: Array) -> Box:
    """A few far reports must not shrink the rest to a dot."""
    trimmed = 1 if len(latitudes) >= 100 else 0
    ends = [trimmed, 100 - trimmed]
    return box_around(np.percentile(latitudes, ends), np.percentile(longitudes, ends))


def _placed(points: Sequence[IntensityRow], *columns: str) -> Array:
    return np.array([[point.get(name) for name in columns] for point in points], float).reshape(-1, len(columns)).T


def intensity_map(field: IntensityField, fit: IsoseismalFit | None = None) -> Figure:
    placed = [point for point in field.points if point["latitude"] is not None]
    if not placed:
        raise SmdbError(f"no point of {field.title} has coordinates; run `smdb georef` first")
    figure = new_figure(8, 7, field.title)
    box = _box(*_placed(placed, "latitude", "longitude"))
    axes = draw_basemap(figure.subplots(), box)
    lat, lon, felt = field.places[np.argsort(field.places[:, 2])].T
    dots = axes.scatter(
        lon, lat, 6 + felt**2 * 0.7, felt, cmap=INTENSITY_COLOURS, norm=INTENSITY_STEPS, zorder=4, ec="0.25", lw=0.3
    )
    bar = figure.colorbar(dots, shrink=0.7, label=_scale_label(field))
    bar.set_ticks(np.arange(1.5, 12).tolist(), labels=[roman(degree) for degree in range(1, 12)])
    bar.minorticks_off()
    for label, marker, chosen in (
        ("Not felt", "x", [one for one in placed if one["intensity"] == 1 or one["code"] == "NF"]),
        ("Felt or damage, no degree", "+", [one for one in placed if one["code"] not in (None, "NF")]),
    ):
        if chosen:
            axes.plot(*_placed(chosen, "longitude", "latitude"), marker, color=GREY, ms=4, label=label, zorder=3.5)
    if field.event["latitude"] is not None and field.event["longitude"] is not None:
        epicentre = field.event["longitude"], field.event["latitude"]
        axes.plot(*epicentre, "*", mfc="white", mec="black", ms=14, label="Catalogue's epicentre", zorder=6)
    if fit:
        _draw_isoseismals(axes, field, fit, box)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=3, fontsize=8.5, frameon=False)
    return figure


def _draw_isoseismals(axes: Axes, field: IntensityField, fit: IsoseismalFit, box: Box) -> None:
    axes.plot(
        fit.best.longitude, fit.best.latitude, "*", mfc=BLUE, mec="white", ms=14, label="Fitted epicentre", zorder=6
    )
    south, north, west, east = box
    line_height = 0.03 * (north - south)
    last_label = north
    for count, level in enumerate(isoseismal_levels(field, fit)):
        lat, lon = fit.best.isoseismal(level)
        axes.plot(lon, lat, color=BLUE, lw=1, zorder=5, label=None if count else "Fitted isoseismals")
        seen = np.flatnonzero((lat > south) & (lat < north - line_height) & (lon > west) & (lon < east))
        # The inner lines crowd together, and their labels would hide one another and the strongest reports.
        if seen.size and np.ptp(lat) > 2 * line_height:
            top = seen[lat[seen].argmax()]
            if abs(lat[top] - last_label) >= line_height or not count:
                label = axes.text(lon[top], lat[top], roman(level), color=BLUE, ha="center", va="bottom", zorder=7)
                label.set(fontsize=9, weight="bold", path_effects=_HALO)
                last_label = lat[top]


def intensity_decay(field: IntensityField, fit: IsoseismalFit) -> Figure:
    """Each place against its elliptical distance, with the fitted curve and means over equal steps of log distance."""
    lat, lon, felt = field.places.T
    distance = np.maximum(fit.best.distance_km(lat, lon), 1.0)
    figure = new_figure(7, 4.6, field.title)
    xlabel = "Distance from the fitted epicentre, as along the ellipse's short axis (km)"
    axes = dress(figure.subplots(), xlabel, _scale_label(field), log="x")
    axes.plot(distance, felt, "o", color=GREY, ms=3.5, alpha=0.35, mew=0, label=f"{len(felt)} places")
    step = np.floor(6 * np.log10(distance))
    groups = [step == one for one in np.unique(step) if (step == one).sum() >= 3]
    if groups:
        centres = [np.exp(np.log(distance[group]).mean()) for group in groups]
        means, spreads = [felt[group].mean() for group in groups], [felt[group].std(ddof=1) for group in groups]
        axes.errorbar(centres, means, spreads, fmt="s", color=VERMILION, ms=4.5, label="Mean and standard deviation")
    curve = np.geomspace(0.8 * distance.min(), 1.1 * distance.max(), 200)
    axes.plot(curve, fit.best.intensity_at(curve), color=BLUE, label=f"Fit, with an RMS of {fit.rms:.2f}")
    degrees = range(max(int(felt.min()), 1), min(int(felt.max()) + 1, 12) + 1)
    axes.set_yticks(degrees, labels=map(roman, degrees))
    axes.legend(fontsize=8.5, frameon=False)
    return figure


def shift_figure(points: Sequence[IntensityRow]) -> Figure:
    """Where the localities were reported and where they are, and a histogram of the shifts between."""
    moved = [point for point in points if point["shift_km"] is not None]
    if not moved:
        raise SmdbError("no point with reported coordinates is matched, so there are no shifts to draw")
    figure = new_figure(12, 6.5, "Georeferencing")
    on_map, histogram = figure.subplots(1, 2, width_ratios=[1.7, 1])
    before, after = _placed(moved, "reported_longitude", "reported_latitude"), _placed(moved, "longitude", "latitude")
    draw_basemap(on_map, _box(*after[::-1]))
    on_map.add_collection(LineCollection(list(np.stack([before.T, after.T], 1)), color="0.2", lw=0.6, zorder=4), False)
    on_map.plot(*before, "o", mfc="none", mec=GREY, mew=0.5, ms=3, label="As reported", zorder=4)
    on_map.plot(*after, "o", color=BLUE, ms=2, label="Matched", zorder=5)
    for status, marker, colour in (("ambiguous", "^", ORANGE), ("unmatched", "x", VERMILION)):
        if left := [point for point in points if point["match_status"] == status and point["latitude"] is not None]:
            place = _placed(left, "longitude", "latitude")
            on_map.plot(*place, marker, color=colour, ms=4, label=f"{status.title()}, not moved", zorder=6)
    on_map.legend(fontsize=8.5, loc="lower left").set_zorder(10)
    shifts = _placed(moved, "shift_km")[0]
    dress(histogram, "Shift (km)", "Points").hist(shifts, bins=30, range=(0, max(shifts.max(), 1)), color=BLUE)
    rms = np.sqrt(np.mean(shifts**2))
    histogram.axvline(rms, color=VERMILION, label=f"RMS {rms:.2f} km, of {len(shifts)} points")
    histogram.legend(fontsize=8.5, frameon=False)
    return figure
