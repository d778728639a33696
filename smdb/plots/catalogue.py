"""Figures of what the database holds."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from smdb.core.errors import SmdbError
from smdb.core.record import Array
from smdb.core.text import counted
from smdb.plots.basemap import Box, box_around, draw_basemap
from smdb.plots.style import BLUE, CLASS_COLOUR, GREY, VERMILION, dress, literal, new_figure
from smdb.store.row_types import EventRow, RecordingRow, StationRow

_MOST_LABELS = 40


def _area(magnitudes: Array) -> Array:
    return 2.0 * 2.0 ** np.clip(magnitudes, 0, 9.5)


class _Mark(NamedTuple):
    latitude: float
    longitude: float
    label: str | None
    magnitude: float = 2


def _marks(rows: Iterable[tuple[float | None, float | None, str | None, float | None]]) -> list[_Mark]:
    return [_Mark(lat, lon, label, size or 2) for lat, lon, label, size in rows if lat is not None and lon is not None]


def map_figure(event_rows: Sequence[EventRow], station_rows: Sequence[StationRow], box: Box | None = None) -> Figure:
    events = _marks((row["latitude"], row["longitude"], row["name"], row["magnitude"]) for row in event_rows)
    stations = _marks((row["latitude"], row["longitude"], row["station"], None) for row in station_rows)
    if not events and not stations:
        raise SmdbError("no earthquake or station with coordinates fits")
    box = box or box_around(*np.transpose([mark[:2] for mark in (*events, *stations)]))
    events, stations = (
        [one for one in marks if box[0] <= one.latitude <= box[1] and box[2] <= one.longitude <= box[3]]
        for marks in (events, stations)
    )
    figure = new_figure(9, 8, f"{counted(len(events), 'earthquake')} and {counted(len(stations), 'station')}")
    axes = draw_basemap(figure.subplots(), box)
    if events:
        y, x, sizes = np.array(
            sorted(((one.latitude, one.longitude, one.magnitude) for one in events), key=lambda r: r[2])
        ).T
        crowd = 1.0 if len(events) < 300 else 0.3
        style: dict[str, Any] = {"color": VERMILION, "alpha": 0.6, "edgecolors": "#5a2700", "linewidths": 0.4 * crowd}
        axes.scatter(x, y, crowd * _area(sizes), zorder=4, **style)
        for magnitude in range(max(int(sizes.min()), int(sizes.max()) - 4), int(sizes.max()) + 1):
            axes.scatter([], [], crowd * _area(np.array(magnitude)), label=f"M {magnitude}", **style)
    if stations:
        y, x = np.transpose([mark[:2] for mark in stations])
        axes.scatter(x, y, 36, marker="^", color=BLUE, edgecolors="white", linewidths=0.4, zorder=5, label="station")
    labelled: list[tuple[float, float]] = []
    for marks, colour in ((events, "#5a2700"), (stations, "#003a5c")):
        for mark in marks if len(marks) <= _MOST_LABELS else ():
            spot = (mark.longitude - box[2]) / (box[3] - box[2]), (mark.latitude - box[0]) / (box[1] - box[0])
            # A label that would lie on another is left out.
            if mark.label and all(abs(spot[0] - x0) > 0.07 or abs(spot[1] - y0) > 0.022 for x0, y0 in labelled):
                labelled.append(spot)
                place = mark.longitude, mark.latitude
                axes.annotate(
                    literal(mark.label), place, (6, 4), textcoords="offset points", fontsize=7.5, color=colour, zorder=6
                )
    axes.legend(fontsize=8.5, labelspacing=1.2, borderpad=0.9, loc="lower left").set_zorder(7)
    return figure


def coverage_figure(records: Sequence[RecordingRow], left_out: int = 0) -> Figure:
    """Magnitude against distance, of rows of `v_observation`."""
    known = [row for row in records if row["magnitude"] is not None and row["repi_km"] is not None]
    if not known:
        raise SmdbError("no processed or reported record with a magnitude and a distance fits")
    title = f"{counted(len(known), 'record')} of {counted(len({row['event_id'] for row in known}), 'earthquake')}"
    figure = new_figure(8, 5.5, title + f" ({left_out} more left out)" * bool(left_out))
    axes = dress(figure.subplots(), "Epicentral distance (km)", "Magnitude", log="x")
    for site_class in sorted({row["site_class"] or "unknown" for row in known}):
        own = [
            (max(r["repi_km"] or 0, 0.5), r["magnitude"] or 0)
            for r in known
            if (r["site_class"] or "unknown") == site_class
        ]
        colour = CLASS_COLOUR.get(site_class, GREY)
        x, y = np.transpose(own)
        axes.scatter(x, y, s=22, color=colour, alpha=0.65, linewidths=0, label=f"class {site_class} ({len(own)})")
    axes.legend(frameon=False, fontsize=9)
    return figure
