"""Curves and numbers that are worked out from stored records on request. Each gives named columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from smdb.adapters.toml_file import checked
from smdb.core.errors import SmdbError
from smdb.core.periods import DAMPING, ESM_PERIODS
from smdb.core.record import Array, Axis, Component
from smdb.signal import fourier, ratios
from smdb.signal.measures import husid
from smdb.signal.measuring import CleanedComponents, smoothed_fourier
from smdb.signal.recipe import Fourier
from smdb.signal.response import Kind, Method
from smdb.signal.series import aligned
from smdb.workflows.records.display import usable_periods
from smdb.workflows.records.waveforms import RecordData

Columns = dict[str, Array]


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
    spectra = CleanedComponents(data.traces).spectra(wanted, damping, kind, method)
    shortest, longest = usable_periods(data, "v" if set(data.traces) == {"v"} else "h1")
    return (
        {"period_s": wanted}
        | dict(sorted(spectra.items(), key=lambda part: len(part[0]) > 2))
        | {"usable": ((wanted >= shortest) | (wanted == 0)) & (wanted <= longest)}
    )


def fourier_spectra(data: RecordData, smoothing: Fourier | None) -> Columns:
    """Amplitudes in cm/s; unsmoothed if `smoothing` is None."""
    traces = data.traces
    if smoothing is None:
        dt = next(iter(traces.values())).dt
        spectra = [fourier.fourier_spectrum(row, dt) for row in aligned(list(traces.values()))]
        return {"frequency_hz": spectra[0][0]} | {axis: one[1] for axis, one in zip(traces, spectra, strict=True)}
    frequencies = ratios.shared_frequencies(list(traces.values()))
    return {"frequency_hz": frequencies} | {
        a: smoothed_fourier(t, smoothing, frequencies)[1] for a, t in traces.items()
    }


def without_means(traces: Mapping[Axis, Component]) -> dict[Axis, Component]:
    return {axis: replace(trace, samples=trace.samples - trace.samples.mean()) for axis, trace in traces.items()}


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
    if data.vertical_spoilt:
        raise SmdbError(f"the vertical of record {data.row['record_id']} has a fault that spoils H/V")
    return ratios.horizontal_over_vertical(traces, _usable_hz([data], vertical=True), smoothing or Fourier())


def spectral_ratio(data: RecordData, reference: RecordData, smoothing: Fourier | None = None) -> Columns:
    """One record's smoothed Fourier spectra over another's, where both are usable."""
    band_hz = _usable_hz([data, reference], vertical=True)
    return ratios.spectral_ratio(data.traces, reference.traces, band_hz, smoothing or Fourier())


def kappas(data: RecordData, band_hz: tuple[float, float] | None = None) -> Columns:
    """Kappa of each component as it was ingested, before the low-pass could bend its spectrum."""
    rows = []
    for axis, trace in data.windowed.items():
        cleaned = data.cleaned.get(axis)
        rows.append((axis, *ratios.trace_kappa(axis, trace, cleaned.usable_high_hz if cleaned else None, band_hz)))
    names = ("axis", "kappa_s", "standard_error_s", "from_hz", "to_hz")
    return {name: np.array(column) for name, column in zip(names, zip(*rows, strict=True), strict=True)}


def _usable_hz(records: Sequence[RecordData], vertical: bool = False) -> tuple[float, float]:
    traces = [
        t for data in records for axis, t in data.cleaned.items() if vertical or axis != "v" or len(data.cleaned) == 1
    ]
    low = max((trace.usable_low_hz or 0 for trace in traces), default=0)
    return low, min((trace.usable_high_hz or np.inf for trace in traces), default=np.inf)
