"""From the components as they arrived to acceleration that can be integrated."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from smdb.core.errors import ProcessingError
from smdb.core.record import Array, Axis, Band, Component
from smdb.signal import baseline, corners, filters
from smdb.signal.faults import Step
from smdb.signal.product import Cleaned, Recording
from smdb.signal.recipe import Recipe
from smdb.signal.series import tapered, velocity_displacement

_LEAST_TAPER_S = 0.1
_FADE_SHARES = 0.2, 0.02  # of the peak velocity and acceleration


class NoSignalError(ProcessingError):
    """Nothing stands above the noise."""


@dataclass(frozen=True)
class _Prepared:
    """After the baseline, the instrument and the taper, which covers `first` and `last` samples."""

    acc: Array
    dt: float
    noise_samples: int
    first: int
    last: int
    steps: tuple[str, ...]
    step: Step | None
    sensor_removed: bool


def is_left_as_it_is(recording: Recording, recipe: Recipe, axis: Axis) -> bool:
    """Whether the provider's correction stands, for the vertical or for both horizontals."""
    group = [one for key, one in recording.components.items() if (key == "v") == (axis == "v")]
    by_analyst = any(recording.review.corners(axis)) or recording.review.sets_window
    return all(one.band for one in group) and not recipe.refilter and not by_analyst


def clean(
    recording: Recording, recipe: Recipe, noise_s: Mapping[Axis, float], faults: Mapping[Axis, Step | None]
) -> dict[Axis, Cleaned]:
    """`noise_s` is how much of each component precedes the earthquake. Both horizontals get the same filter."""
    cleaned: dict[Axis, Cleaned] = {}
    groups: tuple[tuple[Axis, ...], ...] = (("h1", "h2"), ("v",))
    for group in groups:
        components = {axis: recording.components[axis] for axis in group if axis in recording.components}
        if not components:
            continue
        if is_left_as_it_is(recording, recipe, group[0]):
            steps = ("corrected by its provider; left as it is",)
            cleaned |= {axis: Cleaned(None, c.band or Band(), "provider", steps) for axis, c in components.items()}
            continue
        prepared = {
            axis: _prepare(c, round(noise_s[axis] / c.dt), faults.get(axis), recording.analogue, recipe)
            for axis, c in components.items()
        }
        try:
            band, basis = _choose_band(list(prepared.values()), recording, recipe, group[0])
        except NoSignalError:
            # A vertical lost in noise does not cost the horizontals.
            if group == ("v",) and cleaned:
                continue
            raise
        filtered = {axis: filters.band_pass(one.acc, one.dt, band) for axis, one in prepared.items()}
        fades = np.max([_fades_s(*filtered[axis], one.dt) for axis, one in prepared.items()], axis=0)
        for axis, one in prepared.items():
            samples, offset_s, done = _trim(one, *filtered[axis], band, recipe, fades)
            cleaned[axis] = Cleaned(samples, _narrower(band, components[axis].band), basis, done, offset_s)
    return cleaned


def _prepare(component: Component, noise_samples: int, step: Step | None, analogue: bool, recipe: Recipe) -> _Prepared:
    acc, dt, method, order = component.samples, component.dt, recipe.baseline.method, recipe.baseline.order
    steps = []
    if method == "polynomial":
        acc = baseline.remove_polynomial(acc, order)
        steps.append(f"baseline: polynomial of order {order} removed")
    elif method != "none":
        acc = baseline.remove_pre_event_mean(acc, noise_samples)
        steps.append(
            f"baseline: mean of the {f'first {noise_samples * dt:.2f} s' if noise_samples else 'record'} removed"
        )
    if method == "displacement":
        acc = baseline.remove_displacement_fit(acc, dt, order)
        steps.append(f"baseline: polynomial of order {order} fitted to displacement and removed")
    elif method == "piecewise":
        acc = baseline.remove_piecewise(acc, dt)
        steps.append("baseline: piecewise correction of velocity")

    first = last = 0
    if recipe.filter.type != "none" and recipe.filter.highpass_hz != "none":
        # A taper must not eat into the shaking: it stays before the onset, and well after the peak.
        longest, peak = int(recipe.filter.taper * len(acc)), int(np.argmax(np.abs(acc)))
        first = min(longest, noise_samples or min(round(_LEAST_TAPER_S / dt), peak // 2))
        last = min(longest, (len(acc) - 1 - peak) // 2)
        acc = tapered(acc, first, last)
        steps.append(f"taper: cosine, {first * dt:.2f} s at the start and {last * dt:.2f} s at the end")

    wanted = {"always": True, "never": False, "analogue": analogue}[recipe.instrument_correction]
    period, damping = component.sensor_period, component.sensor_damping
    sensor_removed = False
    if wanted and component.band is None and period and damping and damping <= 1.5:
        sensor_removed = True
        acc = filters.remove_sensor_response(acc, dt, period, damping)
        steps.append(f"instrument: corrected for a period of {period:.4g} s and a damping of {damping:.3g}")
    return _Prepared(acc, dt, noise_samples, first, last, tuple(steps), step, sensor_removed)


def _choose_band(traces: list[_Prepared], recording: Recording, recipe: Recipe, axis: Axis) -> tuple[Band, str | None]:
    """For each corner the analyst's word comes first, then the recipe's number, then a published one, then the data."""
    wanted, published = recipe.filter, recording.published or Band()
    reviewed = recording.review.corners(axis)
    if wanted.type == "none" and not any(reviewed):
        return Band(), None
    nyquist = min(0.5 / trace.dt for trace in traces)
    chosen: list[tuple[float | None, str]] = []
    for by_analyst, by_recipe, in_print in zip(
        reviewed, (wanted.highpass_hz, wanted.lowpass_hz), (published.highpass_hz, published.lowpass_hz), strict=True
    ):
        if by_analyst:
            chosen.append((by_analyst, "analyst"))
        elif wanted.type == "none" or by_recipe not in ("auto", "published"):
            chosen.append((by_recipe if isinstance(by_recipe, float) and wanted.type != "none" else None, "recipe"))
        elif in_print:
            chosen.append((in_print, "published"))
        elif by_recipe == "published" and recording.published is None:
            raise ProcessingError("no filter is published for this station and earthquake")
        else:
            chosen.append((None, "auto"))
    (highpass, basis), (lowpass, lowpass_basis) = chosen

    if "auto" in (basis, lowpass_basis):
        lowest_hz = corners.lowest_highpass_hz(recipe.corners, recording.magnitude)
        low, high, rule = _clear_band(traces, recipe, lowest_hz, needed=basis == "auto")
        series = [(trace.acc, trace.dt) for trace in traces]
        if lowpass_basis == "auto":
            clear = Band(highpass or low if np.isfinite(highpass or low) else None, high, order=wanted.order)
            lowpass = _automatic_lowpass(traces, clear, recipe, recording.analogue)
        if basis == "auto":
            start = Band(max(float(f"{low:.2g}"), lowest_hz), lowpass, order=wanted.order)
            highpass, basis = corners.stable_highpass(series, start, recipe.corners.most_drift), rule
    if lowpass and lowpass >= nyquist:  # the record holds nothing there to remove
        lowpass = None
    if highpass and highpass >= (lowpass or nyquist):
        raise ProcessingError(f"the high-pass corner, {highpass:g} Hz, is not below {lowpass or nyquist:g} Hz")

    if wanted.type != "ramp":
        return Band(highpass, lowpass, "butterworth", wanted.order, wanted.causal), basis
    as_printed = published.filter == "ramp" and (highpass, lowpass) == (published.highpass_hz, published.lowpass_hz)
    return (replace(published, causal=False) if as_printed else filters.ramp_band(highpass, lowpass)), basis


def _automatic_lowpass(traces: list[_Prepared], clear: Band, recipe: Recipe, analogue: bool) -> float | None:
    highest = corners.NYQUIST_SHARE * min(0.5 / trace.dt for trace in traces)
    limits = [] if recipe.corners.highest_hz == "auto" else [recipe.corners.highest_hz]
    usual = corners.ANALOGUE_LOWPASS_HZ if analogue else limits[0] if limits else corners.USUAL_LOWPASS_HZ
    if any(trace.sensor_removed for trace in traces):  # which has blown up whatever lies above the sensor's band
        limits.append(usual)
    highest = float(f"{min([highest, *limits]):.3g}")
    start = replace(clear, lowpass_hz=float(f"{min(clear.lowpass_hz or np.inf, usual, highest):.3g}"))
    found = corners.harmless_lowpass([(trace.acc, trace.dt) for trace in traces], start, highest)
    return found or (highest if limits else None)


def _clear_band(traces: list[_Prepared], recipe: Recipe, lowest_hz: float, needed: bool) -> tuple[float, float, str]:
    """The band that is clear in all the traces, and the rule that found it."""
    rules = recipe.corners
    spectra = [corners.signal_and_noise(t.acc, t.dt, t.noise_samples, lowest_hz) for t in traces]
    # A step in the baseline is noise that comes with the earthquake.
    spectra = [
        replace(one, noise=np.hypot(one.noise, t.step.spectrum(one.frequencies)))
        if t.step and one.noise is not None
        else one
        for one, t in zip(spectra, traces, strict=True)
    ]
    bands = [band for one in spectra if (band := corners.clear_band(one, rules))]
    low, high = max((low for low, _ in bands), default=np.inf), min((high for _, high in bands), default=np.inf)
    if len(bands) < len(traces) or low >= high:
        if needed:
            raise NoSignalError(f"no octave has {rules.signal_to_noise:g} times as much signal as noise")
        high = np.inf
    return low, high, "spectral shape" if spectra[0].noise is None else "signal to noise"


def _fades_s(acc: Array, pad: int, dt: float) -> tuple[float, float]:
    """How long displacement must take to fade at the start and at the end, so that fading adds little motion."""
    velocity, displacement = velocity_displacement(acc, dt)
    edge = max((len(acc) - 2 * pad) // 20, 1)
    most_velocity, most_acc = _FADE_SHARES[0] * np.abs(velocity).max() or 1, _FADE_SHARES[1] * np.abs(acc).max() or 1
    left = (float(np.abs(part).max()) for part in (displacement[: pad + edge], displacement[-pad - edge :]))
    # The steepest slope and bend of the fade are 2.2 and 7.5.
    start, end = (max(2.2 * cm / most_velocity, np.sqrt(7.5 * cm / most_acc)) for cm in left)
    return start, end


def _trim(
    one: _Prepared, acc: Array, pad: int, band: Band, recipe: Recipe, fades_s: Array
) -> tuple[Array, float, tuple[str, ...]]:
    """The samples to store, their start from the input's, and all the steps."""
    steps, start, end = list(one.steps), pad, pad + len(one.acc)
    if pad:
        steps += [f"pads: {pad * one.dt:.1f} s of zeros at each end", f"filter: {describe_band(band)}"]
    if recipe.filter.pads == "keep":
        start = 0
    elif band.highpass_hz:
        # Fading takes time. Where the record has too little quiet at an end, part of that pad stays.
        least_s = min(1 / band.highpass_hz, 2.0)
        first, last = (min(pad, max(round(max(least_s, seconds) / one.dt), 20)) for seconds in fades_s)
        rise = (start, start + one.first) if one.first >= first else (start - first, start)
        fall = (end - one.last, end) if one.last >= last else (end, end + last)
        acc, start = filters.brought_to_rest(acc, one.dt, rise, fall), rise[0]
        steps.append("pads: trimmed, with displacement faded to rest at both ends")
    else:
        acc = acc[start:end]
    # What is stored has single precision; measuring that, and not this, lets users repeat every number.
    return acc.astype(np.float32).astype(float), (start - pad) * one.dt, tuple(steps)


def _narrower(band: Band, earlier: Band | None) -> Band:
    """Filtering again cannot bring back what the provider removed."""
    if earlier is None:
        return band
    if (earlier.highpass_hz or 0) > (band.highpass_hz or 0):
        band = replace(earlier, lowpass_hz=band.lowpass_hz, lowpass_cutoff_hz=None)
    if (earlier.lowpass_hz or np.inf) < (band.lowpass_hz or np.inf):
        band = replace(band, lowpass_hz=earlier.lowpass_hz, lowpass_cutoff_hz=earlier.lowpass_cutoff_hz)
    return band


def describe_band(band: Band) -> str:
    """
    >>> describe_band(Band(0.1, 25, "butterworth", 4, False))
    'acausal Butterworth of order 4, high-pass 0.1 Hz, low-pass 25 Hz'
    """
    phase = {True: "causal ", False: "acausal ", None: ""}[band.causal]
    shape = {"butterworth": f"{phase}Butterworth", "ramp": "ramp", None: ""}[band.filter]
    shape += f" of order {band.order}" if band.order and shape else ""
    named = (("high-pass", band.highpass_hz), ("low-pass", band.lowpass_hz))
    return ", ".join(filter(None, [shape, *(f"{name} {hz:g} Hz" for name, hz in named if hz)])) or "no stated filter"
