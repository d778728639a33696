"""Figures of single records, and of one earthquake's records together."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from smdb.core.errors import SmdbError
from smdb.core.record import Array, Axis, Component
from smdb.core.units import UNIT, Quantity
from smdb.plots.style import AXIS_COLOUR, GREY, PRETTY_UNIT, dress, event_title, literal, new_figure
from smdb.signal.series import aligned, velocity_displacement
from smdb.site.codes import code_spectrum
from smdb.workflows.records import curves as analysis
from smdb.workflows.records.waveforms import RecordData

NAMES: dict[Quantity, str] = {"acc": "Acceleration", "vel": "Velocity", "dis": "Displacement"}


def title(data: RecordData) -> str:
    distance = "" if data.row["repi_km"] is None else f", {data.row['repi_km']:.0f} km"
    return f"Record {data.row['record_id']}: {data.station}{distance} · {event_title(data.row)}"


def quantity_label(quantity: Quantity) -> str:
    return f"{NAMES[quantity]} ({PRETTY_UNIT.get(UNIT[quantity], UNIT[quantity])})"


def series_of(trace: Component, quantity: Quantity) -> Array:
    return trace.samples if quantity == "acc" else velocity_displacement(trace.samples, trace.dt)[quantity == "dis"]


def direction(axis: Axis, trace: Component) -> str:
    named = trace.orientation in "NEZ" or trace.azimuth is None
    return f"{axis} ({trace.orientation if named else f'{trace.azimuth:g}°'})"


def draw_code_spectrum(axes: Axes, code: str) -> None:
    spectrum, periods = code_spectrum(code), np.geomspace(0.01, 10, 400)
    axes.plot(periods, spectrum.acceleration(periods), color=GREY, linestyle="--", label=literal(spectrum.label))


def husid_figure(data: RecordData) -> Figure:
    figure = new_figure(8, 4.5, title(data))
    axes, curves = dress(figure.subplots(), "Time (s)", "Share of the Arias intensity"), analysis.husid_curves(data)
    for axis, trace in data.traces.items():
        first, last = np.interp([0.05, 0.95], curves[axis], curves["time_s"])
        axes.plot(
            curves["time_s"],
            curves[axis],
            color=AXIS_COLOUR[axis],
            label=f"{direction(axis, trace)}: 5–95% in {last - first:.1f} s",
        )
    for share in (0.05, 0.75, 0.95):
        axes.axhline(share, color=GREY, linewidth=0.7, linestyle=":")
    axes.legend(frameon=False, loc="center right")
    return figure


def orbit_figure(data: RecordData) -> Figure:
    """The ground's horizontal path in acceleration, velocity and displacement, coloured by time."""
    traces = data.traces
    if "h1" not in traces or "h2" not in traces:
        raise SmdbError(f"record {data.row['record_id']} has no two horizontals for an orbit")
    pair, dt = aligned([traces["h1"], traces["h2"]]), traces["h1"].dt
    figure = new_figure(13, 4.8, title(data))
    panels = figure.subplots(1, 3)
    for index, (axes, quantity) in enumerate(zip(panels, NAMES, strict=True)):
        h1, h2 = ((row, *velocity_displacement(row, dt))[index] for row in pair)
        points, reach = np.column_stack([h2, h1]), 1.08 * np.abs([h1, h2]).max()
        path = LineCollection(list(np.stack([points[:-1], points[1:]], axis=1)), linewidths=0.7, cmap="viridis")
        path.set_array(np.arange(len(h1) - 1) * dt)
        dress(axes, direction("h2", traces["h2"]), direction("h1", traces["h1"])).add_collection(path)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect=1)
        axes.set_title(quantity_label(quantity), fontsize=10)
    figure.colorbar(path, ax=panels, label="Time (s)", shrink=0.8)
    return figure


def ratio_figure(data: RecordData, ratios: Mapping[str, Array], label: str) -> Figure:
    figure = new_figure(8, 4.8, title(data))
    axes = dress(figure.subplots(), "Frequency (Hz)", literal(label), log="xy")
    for name, values in ratios.items():
        if name != "frequency_hz":
            axes.plot(
                ratios["frequency_hz"],
                values,
                color=AXIS_COLOUR.get(name, "black"),
                linewidth=0.8 + (name == "geomean"),
                label=name,
            )
    axes.axhline(1, color=GREY, linewidth=0.8)
    axes.legend(frameon=False)
    return figure


def record_section(records: Sequence[RecordData], origin_s: float | None, axis: Axis, quantity: Quantity) -> Figure:
    """Each trace at its distance, scaled to its own peak. Without an origin time each starts at 0."""
    shown = [data for data in records if axis in data.traces and data.row["repi_km"] is not None]
    if not shown:
        raise SmdbError(f"no processed record of this earthquake has a distance and a component {axis}")
    figure = new_figure(11, 9, f"{event_title(shown[0].row)}: {NAMES[quantity].lower()}, {axis}")
    timed = origin_s is not None and all(data.originals[axis].start_s is not None for data in shown)
    axes = dress(
        figure.subplots(),
        f"Seconds after {'the origin time' if timed else 'the first sample'}",
        "Epicentral distance (km)",
    )
    shown.sort(key=lambda data: data.row["repi_km"] or 0)
    distances = np.array([data.row["repi_km"] for data in shown])
    span = max(np.ptp(distances), 0.2 * distances.max(), 1)
    height, label_at = span / max(min(len(shown), 25), 6), -np.inf
    for data, distance in zip(shown, distances, strict=True):
        trace = data.traces[axis]
        series = series_of(trace, quantity)
        start = (trace.start_s or 0) - (origin_s or 0) if timed else 0
        peak = np.abs(series).max()
        axes.plot(
            start + np.arange(len(series)) * trace.dt,
            distance + series * height / peak,
            color="#1b2a34",
            linewidth=0.35,
            alpha=0.8,
        )
        # Labels of close stations move apart, and a line leads back to each trace.
        label_at = max(distance, label_at + span / 48)
        text = literal(f"{data.station}  {peak:.3g} {PRETTY_UNIT.get(UNIT[quantity], UNIT[quantity])}")
        place = axes.get_yaxis_transform()
        leader = {"arrowstyle": "-", "color": "0.7", "linewidth": 0.5, "relpos": (0, 0.5)}
        axes.annotate(text, (1, distance), (1.03, label_at), place, place, leader, fontsize=7.5, va="center")
    axes.margins(x=0)
    axes.set_ylim(distances[0] - 1.2 * height, max(distances[-1] + 1.2 * height, label_at))
    return figure
