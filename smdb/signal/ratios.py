"""Ratios between components and between records, and the decay of a spectrum at high frequencies."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from smdb.core.errors import SmdbError
from smdb.core.record import Array, Axis, Component
from smdb.signal import fourier
from smdb.signal.measures import husid
from smdb.signal.measuring import smoothed_fourier
from smdb.signal.recipe import Fourier
from smdb.signal.series import tapered

Columns = dict[str, Array]
Traces = Mapping[Axis, Component]
BandHz = tuple[float, float]


def shared_frequencies(traces: Sequence[Component], band_hz: BandHz = (0, np.inf)) -> Array:
    """Those of the common grid that lie in the band, and that every trace resolves."""
    low = max(band_hz[0], *(1 / trace.duration for trace in traces))
    frequencies = fourier.log_frequencies(low, min(band_hz[1], *(0.5 / trace.dt for trace in traces)))
    if not len(frequencies):
        raise SmdbError("no frequency is usable in all the components")
    return frequencies


def horizontal_over_vertical(traces: Traces, band_hz: BandHz, smoothing: Fourier) -> Columns:
    """The ratio of smoothed Fourier spectra, for each horizontal and their geometric mean."""
    frequencies = shared_frequencies(list(traces.values()), band_hz)
    spectra = {axis: smoothed_fourier(trace, smoothing, frequencies)[1] for axis, trace in traces.items()}
    return _with_geomean(frequencies, {axis: own / spectra["v"] for axis, own in spectra.items() if axis != "v"})


def spectral_ratio(traces: Traces, reference: Traces, band_hz: BandHz, smoothing: Fourier) -> Columns:
    """One record's smoothed Fourier spectra over another's. Distance is not corrected for."""
    frequencies = shared_frequencies([*traces.values(), *reference.values()], band_hz)

    def amplitudes(trace: Component) -> Array:
        return smoothed_fourier(trace, smoothing, frequencies)[1]

    ratios: Columns = {a: amplitudes(trace) / amplitudes(reference[a]) for a, trace in traces.items() if a in reference}
    if not ratios:
        raise SmdbError("the two records have no component in common")
    return _with_geomean(frequencies, ratios)


def _with_geomean(frequencies: Array, ratios: Columns) -> Columns:
    both = {"geomean": np.sqrt(ratios["h1"] * ratios["h2"])} if "h1" in ratios and "h2" in ratios else {}
    return {"frequency_hz": frequencies} | ratios | both


def mean_ratio(curves: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
    """The geometric mean of ratios on the common grid, at the frequencies that half or more of them have.

    >>> hz, mean = mean_ratio([(np.array([1.0, 2]), np.array([2.0, 3])), (np.array([1.0]), np.array([8.0]))])
    >>> hz.tolist(), mean.round(9).tolist()
    ([1.0, 2.0], [4.0, 3.0])
    """
    logs = defaultdict(list)
    for curve in curves:
        for hz, ratio in zip(*curve, strict=True):
            logs[round(hz, 9)].append(np.log(ratio))
    shared = sorted(hz for hz, own in logs.items() if 2 * len(own) >= len(curves))
    return np.array(shared), np.exp([np.mean(logs[hz]) for hz in shared])


def trace_kappa(
    axis: Axis, trace: Component, usable_high_hz: float | None, band_hz: BandHz | None
) -> tuple[float, float, float, float]:
    """Kappa, its standard error and its band, from the part of an unfiltered trace with 5% to 95% of the energy."""
    limit = min(0.4 / trace.dt, usable_high_hz or np.inf)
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
    return *fourier.kappa(*spectrum, (low, high)), low, high
