"""The sheet of one record: all that is needed to judge it."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smdb.core.record import Array, Axis, Component
from smdb.plots.records import NAMES, direction, draw_code_spectrum, quantity_label, series_of, title
from smdb.plots.style import AXIS_COLOUR, GREY, PURPLE, VERMILION, dress, literal, new_figure
from smdb.signal.cleaning import describe_band
from smdb.signal.envelope import start_of
from smdb.workflows.records import curves as analysis
from smdb.workflows.records.display import arrivals, close_up, findings, usable_periods, window_spans
from smdb.workflows.records.waveforms import RecordData

_MOST_FLAG_LINES = 8
_MOST_POINTS = 4000
_WINDOW_COLOUR = {"noise window": "0.88", "signal window": "#fdf3d0"}


def record_sheet(data: RecordData, code: str | None = None) -> Figure:
    """A column for each component: as ingested, a close-up, the cleaned motion, and Fourier and response spectra.

    A record that failed or is unprocessed is shown as it was ingested, less its mean.
    """
    traces = data.traces if data.cleaned else analysis.without_means(data.windowed)
    width = max(4.6 * len(data.originals), 8)
    figure = new_figure(width, 14.5, f"{title(data)} · {_state(data)}")
    if remarks := findings(data):
        shown = [textwrap.fill(line, int(15 * width)) for line in remarks[:_MOST_FLAG_LINES]]
        shown += [f"and {len(remarks) - len(shown)} more"] * (len(remarks) > len(shown))
        figure.supxlabel(literal("\n".join(shown)), fontsize=9, color=VERMILION)
    heights = (1.15, 1, 1, 1, 1, 1.7, 1.7)
    panels = figure.subplots(len(heights), len(data.originals), squeeze=False, sharey="row", height_ratios=heights)
    spectra = analysis.response_spectra(data) if data.cleaned else None
    for column, axis in enumerate(data.originals):
        own, first = panels[:, column], column == 0
        _as_ingested(own[0], own[1], data, axis, first)
        for axes, quantity in zip(own[2:], NAMES, strict=False):
            dress(axes, "Time (s)" * (quantity == "dis"), quantity_label(quantity).replace(" (", "\n(") * first)
            if trace := traces.get(axis):
                _draw(axes, trace, series_of(trace, quantity), data.first_s, axis)
        state = "left out" if axis not in traces else describe_band(band) if (band := traces[axis].band) else "raw"
        own[2].set_title(state, fontsize=8)
        _fourier(dress(own[5], "Frequency (Hz)", "Fourier amplitude (cm/s)" * first, log="xy"), data, axis)
        dress(own[6], "Period (s)", "PSA, 5% (cm/s²)" * first, log="xy")
        if spectra and axis in data.cleaned:
            _response(own[6], spectra, axis, usable_periods(data, axis), code)
        else:
            own[6].set_axis_off()
    lowest, highest = panels[5, 0].get_ylim()
    panels[5, 0].set_ylim(max(lowest, highest * 1e-6), highest)
    for axes in panels[5:, 0]:
        if axes.lines:
            axes.legend(fontsize=7.5, frameon=False)
    if panels[0, 0].get_legend_handles_labels()[0]:
        panels[0, 0].legend(fontsize=6.5, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1.12), frameon=False)
    return figure


def _state(data: RecordData) -> str:
    if not (data.recipe and data.cleaned):
        return "failed" if data.reason else "unprocessed"
    return " · ".join(filter(None, (f"recipe {data.recipe.name}", data.grade, data.row["review"])))


def _draw(axes: Axes, trace: Component, series: Array, first_s: float, axis: Axis) -> None:
    shown = np.arange(len(series))
    if (size := len(series) // _MOST_POINTS) > 2:  # the extremes of each block, so that no peak is lost
        blocks = series[: len(series) // size * size].reshape(-1, size)
        shown = (
            np.sort([blocks.argmin(axis=1), blocks.argmax(axis=1)], axis=0) + size * shown[: len(blocks)]
        ).T.ravel()
    start_s = start_of(trace) - first_s
    axes.plot(start_s + shown * trace.dt, series[shown], color=AXIS_COLOUR[axis], linewidth=0.6)
    axes.set_xlim(start_s, start_s + max(trace.duration, trace.dt))
    peak = f"peak {np.abs(series).max():.4g}"
    axes.text(0.99, 0.97, peak, ha="right", va="top", fontsize=8.5, transform=axes.transAxes)


def _as_ingested(whole: Axes, near: Axes, data: RecordData, axis: Axis, labelled: bool) -> None:
    original = data.originals[axis]
    dress(whole, "", "As ingested\n(cm/s²)" * labelled).set_title(direction(axis, original), fontsize=10)
    _draw(whole, original, original.samples - np.median(original.samples), data.first_s, axis)
    for name, (start_s, end_s) in window_spans(data).items():
        whole.axvspan(start_s, end_s, color=_WINDOW_COLOUR[name], linewidth=0, label=name, zorder=0)
    for name, time_s in arrivals(data).items():
        style = {"predicted P": "--", "predicted S": ":"}.get(name, "-")
        whole.axvline(time_s, color="black" if style == "-" else PURPLE, linewidth=0.9, linestyle=style, label=name)

    quantity, part = close_up(data, axis)
    dress(near, "", f"Close-up\n({'cm/s' if quantity == 'vel' else 'cm/s²'})" * labelled)
    _draw(near, part, part.samples, data.first_s, axis)
    for extreme in (part.samples.min(), part.samples.max()):
        near.axhline(extreme, color=GREY, linewidth=0.5, linestyle=":")


def _fourier(axes: Axes, data: RecordData, axis: Axis) -> None:
    before, cleaned = data.spectra_before(axis), data.cleaned.get(axis)
    if before.signal.any():
        axes.plot(before.frequencies, before.signal, color="black", linewidth=0.8, label="signal, as ingested")
    if before.noise is not None and before.noise.any():
        axes.plot(before.frequencies, before.noise, color=GREY, linewidth=0.8, linestyle="--", label="noise")
    if cleaned and cleaned.fourier is not None:
        axes.plot(cleaned.fourier[0], cleaned.fourier[1], color=AXIS_COLOUR[axis], linewidth=1.2, label="cleaned")
        for number, corner in enumerate(filter(None, (cleaned.band.highpass_hz, cleaned.band.lowpass_hz))):
            axes.axvline(corner, color="black", linewidth=0.8, linestyle=":", label=None if number else "corners")


def _response(
    axes: Axes, spectra: Mapping[str, Array], axis: Axis, usable: tuple[float, float], code: str | None
) -> None:
    periods = spectra["period_s"]
    axes.plot(periods, spectra[axis], color=AXIS_COLOUR[axis], linewidth=1.2, label="this component")
    if axis != "v" and "rotd50" in spectra:
        axes.plot(periods, spectra["rotd50"], color="black", linewidth=0.8, label="RotD50")
    if axis != "v" and code:
        draw_code_spectrum(axes, code)
    masked = [
        (low, high) for low, high in ((periods[0], usable[0]), (max(usable[1], periods[0]), periods[-1])) if low < high
    ]
    for number, span in enumerate(masked):
        axes.axvspan(*span, color="0.88", linewidth=0, label=None if number else "not usable")
    axes.set_xlim(periods[0], periods[-1])
