"""Curves and numbers that are worked out from stored records on request. Each gives named columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from smdb.adapters.toml_file import checked
from smdb.core.errors import SmdbError
from smdb.core.periods import DAMPING, ESM_PERIODS
from smdb.core.record import Array, Axis, Component
from smdb.signal import fourier
from smdb.signal.corners import SignalAndNoise, signal_and_noise
from smdb.signal.measures import husid
from smdb.signal.measuring import Motion, smoothed_fourier
from smdb.signal.onset import LEAST_NOISE_S, first_arrival
from smdb.signal.recipe import Fourier
from smdb.signal.response import Kind, Method
from smdb.signal.series import aligned, tapered
from smdb.workflows.records.waveforms import RecordData

Columns = dict[str, Array]
_LOWEST_SHOWN_HZ = 0.02


def window_of(data: RecordData, smoothing: str) -> Fourier:
    """That smoothing window, as wide as the record's recipe has it."""
    return checked(Fourier, (data.recipe.fourier.model_dump() if data.recipe else {}) | {"smoothing": smoothing})


def response_spectra(
    data: RecordData,
    periods: Sequence[float] | None = None,
    damping: float = DAMPING,
    kind: Kind = "psa",
    method: Method = "band-limited",
) -> Columns:
    wanted = np.array(ESM_PERIODS if periods is None else periods, float)
    spectra = Motion(data.traces).spectra(wanted, damping, kind, method)
    lowest = _usable_hz([data])[0]
    return (
        {"period_s": wanted}
        | dict(sorted(spectra.items(), key=lambda part: len(part[0]) > 2))
        | {"usable": wanted * lowest <= 1}
    )


def fourier_spectra(data: RecordData, smoothing: Fourier | None) -> Columns:
    """Amplitudes in cm/s; unsmoothed if `smoothing` is None."""
    traces = data.traces
    if smoothing is None:
        dt = next(iter(traces.values())).dt
        spectra = [fourier.fourier_spectrum(row, dt) for row in aligned(list(traces.values()))]
        return {"frequency_hz": spectra[0][0]} | {axis: one[1] for axis, one in zip(traces, spectra, strict=True)}
    frequencies = _shared_frequencies(list(traces.values()))
    return {"frequency_hz": frequencies} | {
        a: smoothed_fourier(t, smoothing, frequencies)[1] for a, t in traces.items()
    }


def without_means(traces: Mapping[Axis, Component]) -> dict[Axis, Component]:
    return {axis: replace(trace, samples=trace.samples - trace.samples.mean()) for axis, trace in traces.items()}


def signal_and_noise_of(data: RecordData, axis: Axis) -> SignalAndNoise:
    """The spectra from which automatic corners are chosen."""
    original, cleaned = data.originals[axis], data.cleaned.get(axis)
    onset_s = cleaned.onset_s if cleaned else first_arrival(original.samples, original.dt)
    noise_samples = round(onset_s / original.dt) if onset_s and onset_s >= LEAST_NOISE_S else 0
    return signal_and_noise(original.samples, original.dt, noise_samples, _LOWEST_SHOWN_HZ)


def husid_curves(data: RecordData) -> Columns:
    traces = data.traces
    rows = aligned(list(traces.values()))
    time = np.arange(rows.shape[1]) * next(iter(traces.values())).dt
    return {"time_s": time} | {axis: husid(row) for axis, row in zip(traces, rows, strict=True)}


def horizontal_over_vertical(data: RecordData, smoothing: Fourier | None = None) -> Columns:
    """The ratio of smoothed Fourier spectra in the usable band, for each horizontal and their geometric mean."""
    traces = data.traces
    if "v" not in traces or len(traces) < 2:
        raise SmdbError(f"record {data.row['record_id']} needs a vertical and a horizontal for H/V")
    frequencies = _shared_frequencies(list(traces.values()), *_usable_hz([data], vertical=True))
    spectra = {axis: smoothed_fourier(trace, smoothing or Fourier(), frequencies)[1] for axis, trace in traces.items()}
    return {"frequency_hz": frequencies} | _with_geomean({a: s / spectra["v"] for a, s in spectra.items() if a != "v"})


def spectral_ratio(data: RecordData, reference: RecordData, smoothing: Fourier | None = None) -> Columns:
    """One record's smoothed Fourier spectra over another's, where both are usable. Distance is not corrected for."""
    mine, theirs = data.traces, reference.traces
    frequencies = _shared_frequencies([*mine.values(), *theirs.values()], *_usable_hz([data, reference], vertical=True))
    how = smoothing or Fourier()
    ratios: Columns = {
        axis: smoothed_fourier(trace, how, frequencies)[1] / smoothed_fourier(theirs[axis], how, frequencies)[1]
        for axis, trace in mine.items()
        if axis in theirs
    }
    if not ratios:
        raise SmdbError("the two records have no component in common")
    return {"frequency_hz": frequencies} | _with_geomean(ratios)


def kappas(data: RecordData, band_hz: tuple[float, float] | None = None) -> Columns:
    """Kappa of each component, from the part with 5% to 95% of the energy, before the low-pass could bend it."""
    rows = []
    for axis, trace in data.originals.items():
        cleaned = data.cleaned.get(axis)
        limit = min(0.4 / trace.dt, (cleaned and cleaned.usable_high_hz) or np.inf)
        # A provider's low-pass is in the samples, and bends the spectrum well below its corner.
        limit = min(limit, 0.7 * ((trace.band and trace.band.lowpass_hz) or np.inf))
        low, high = band_hz or (5.0, min(25.0, limit))
        if high > limit or high < low + 5:
            raise SmdbError(f"{axis} is usable only up to {limit:.3g} Hz; kappa needs 5 Hz or more of band below that")
        acc = trace.samples - trace.samples.mean()
        first, last = np.searchsorted(husid(acc), [0.05, 0.95])
        margin = round(1 / trace.dt)
        window = acc[max(first - margin, 0) : last + margin]
        spectrum = fourier.fourier_spectrum(tapered(window, len(window) // 10, len(window) // 10), trace.dt)
        rows.append((axis, *fourier.kappa(*spectrum, (low, high)), low, high))
    names = ("axis", "kappa_s", "standard_error_s", "from_hz", "to_hz")
    return {name: np.array(column) for name, column in zip(names, zip(*rows, strict=True), strict=True)}


def _with_geomean(columns: Columns) -> Columns:
    return (
        columns | {"geomean": np.sqrt(columns["h1"] * columns["h2"])}
        if "h1" in columns and "h2" in columns
        else columns
    )


def _usable_hz(records: Sequence[RecordData], vertical: bool = False) -> tuple[float, float]:
    traces = [
        t for data in records for axis, t in data.cleaned.items() if vertical or axis != "v" or len(data.cleaned) == 1
    ]
    low = max((trace.usable_low_hz or 0 for trace in traces), default=0)
    return low, min((trace.usable_high_hz or np.inf for trace in traces), default=np.inf)


def _shared_frequencies(traces: Sequence[Component], low: float = 0, high: float = np.inf) -> Array:
    low = max(low, *(1 / trace.duration for trace in traces))
    frequencies = fourier.log_frequencies(low, min(high, *(0.5 / trace.dt for trace in traces)))
    if not len(frequencies):
        raise SmdbError("no frequency is usable in all the components")
    return frequencies
