"""What the sheet and the review page both show of a record. Times count from its first sample."""

from dataclasses import replace

import numpy as np

from smdb.core.record import Axis, Component
from smdb.core.units import Quantity
from smdb.signal.envelope import start_of
from smdb.signal.measures import significant_duration
from smdb.signal.series import integrate
from smdb.workflows.records.waveforms import RecordData

_CLOSE_UP_S = 3.0, 30.0
_SEISMOMETERS = ("H", "L")  # the second letter of a SEED channel code


def window_spans(data: RecordData) -> dict[str, tuple[float, float]]:
    if not (windows := data.windows):
        return {}
    start_s, end_s = windows.start_s - data.first_s, windows.end_s - data.first_s
    if windows.p_s is None:
        return {"signal window": (start_s, end_s)}
    return {"noise window": (start_s, windows.p_s - data.first_s), "signal window": (windows.p_s - data.first_s, end_s)}


def arrivals(data: RecordData) -> dict[str, float]:
    if not (windows := data.windows):
        onsets = [start_of(data.originals[axis]) + one.onset_s for axis, one in data.cleaned.items() if one.onset_s]
        return {"picked P": min(onsets) - data.first_s} if onsets else {}
    times = {"predicted P": windows.predicted_p_s, "predicted S": windows.predicted_s_s}
    if windows.p_basis != "predicted":
        times["P set by review" if windows.p_basis == "analyst" else "picked P"] = windows.p_s
    return {name: time_s - data.first_s for name, time_s in times.items() if time_s is not None}


def as_sensed(data: RecordData, axis: Axis) -> tuple[Quantity, Component]:
    """The unfiltered trace in the quantity that its sensor measures, in which clipping shows as a flat top."""
    trace = data.originals[axis]
    acc = trace.samples - np.median(trace.samples)
    if data.row["instrument"][1:2] in _SEISMOMETERS and trace.band is None:
        velocity = integrate(trace.samples - trace.samples.mean(), trace.dt)
        return "vel", replace(trace, samples=velocity - np.median(velocity))
    return "acc", replace(trace, samples=acc)


def close_up(data: RecordData, axis: Axis) -> tuple[Quantity, Component]:
    """The seconds around the peak of that trace in the window."""
    quantity, trace = as_sensed(data, axis)
    part = data.windowed.get(axis, trace)
    skipped = round((start_of(part) - start_of(trace)) / trace.dt)
    inside = trace.samples[skipped : skipped + len(part.samples)]
    reach = round(np.clip(significant_duration(inside, trace.dt, (0.05, 0.75)), *_CLOSE_UP_S) / 2 / trace.dt)
    peak = skipped + int(np.argmax(np.abs(inside)))
    first = max(peak - reach, 0)
    return quantity, replace(
        trace, samples=trace.samples[first : peak + reach], start_s=start_of(trace) + first * trace.dt
    )


def usable_periods(data: RecordData, axis: Axis) -> tuple[float, float]:
    """The shortest and the longest. Both horizontals have the narrower range of the two."""
    if axis == "v" and data.vertical_spoilt:
        return 0.0, 0.0
    lows = [
        one.usable_low_hz for key, one in data.cleaned.items() if (key == "v") == (axis == "v") and one.usable_low_hz
    ]
    return data.usable_min_period_s or 0.0, 1 / max(lows) if lows else np.inf


def findings(data: RecordData) -> list[str]:
    """Those that hold the record back come first."""
    flags = sorted((flag for flag in data.flags if flag.reason != data.reason), key=lambda f: f.grade in ("good", None))
    lines = [f"{flag}{'' if flag.grade in ('good', None) else f' ({flag.grade})'}" for flag in flags]
    return [f"failed: {data.reason}"] * bool(data.reason) + lines
