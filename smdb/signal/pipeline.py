"""One record through one recipe: windows, checks, cleaning and measures."""

from collections.abc import Mapping
from dataclasses import replace

from smdb.core.errors import ProcessingError
from smdb.core.record import Axis, Component
from smdb.signal import checks, limits, quality
from smdb.signal.cleaning import NoSignalError, clean, is_left_as_it_is
from smdb.signal.envelope import span_of, start_of
from smdb.signal.faults import Step, find_step
from smdb.signal.measuring import CleanedComponents, smoothed_fourier
from smdb.signal.product import EVERYTHING, Cleaned, Flag, Product, Recording
from smdb.signal.recipe import Recipe
from smdb.signal.windows import Placed, cut, noise_seconds, place_windows

_LEAST_SAMPLES = 50


def process_recording(recording: Recording, recipe: Recipe) -> Product:
    """Never raises for a fault of the record: the product then has a `reason`, and the flags found so far."""
    flags: list[Flag] = []
    windows = None
    try:
        live = replace(recording, components=_live_components(recording.components, flags))
        placed = place_windows(live, keep_whole=any(is_left_as_it_is(live, recipe, axis) for axis in live.components))
        windows = placed.windows
        return _process(live, placed, span_of(recording.components.values())[0], recipe, flags)
    except NoSignalError as error:
        return Product(flags=(*flags, Flag("low_signal", str(error), None, "bad")), reason=str(error), windows=windows)
    except ProcessingError as error:
        return Product(flags=tuple(flags), reason=str(error), windows=windows)


def as_component(original: Component, cleaned: Cleaned) -> Component:
    """The cleaned trace with its own start. A record without a clock starts at 0."""
    samples = original.samples if cleaned.samples is None else cleaned.samples
    return replace(original, samples=samples, start_s=start_of(original) + cleaned.offset_s, band=cleaned.band)


def _process(whole: Recording, placed: Placed, first_s: float, recipe: Recipe, flags: list[Flag]) -> Product:
    parts = cut(whole.components, placed.windows)
    flags += [_lost(axis, "it has no samples in the window") for axis in whole.components if axis not in parts]
    recording = replace(whole, components=_live_components(parts, flags))
    parts = recording.components
    flags += placed.flags
    for axis, part in parts.items():
        flags += checks.sample_flags(axis, part, whole.components[axis], first_s, recording.analogue)
    if placed.windows.p_s is None and not placed.late:
        _nothing_rises(recording, recipe, flags)
    else:
        flags += checks.coverage_flags(recording, placed, first_s)

    noise_s = {axis: noise_seconds(part, placed.windows) for axis, part in parts.items()}
    steps = {
        axis: find_step(part.samples, part.dt, round(noise_s[axis] / part.dt))
        for axis, part in parts.items()
        if part.band is None and recipe.baseline.method != "piecewise"
    }
    cleaned = clean(recording, recipe, noise_s, steps)
    flags += checks.gain_flags({axis: parts[axis] for axis in cleaned}, placed)
    if "v" in parts and "v" not in cleaned:
        flags.append(Flag("low_signal", "nothing stands above the noise, so it is left out", "v"))

    traces = {axis: as_component(parts[axis], one) for axis, one in cleaned.items()}
    shortest_periods = []
    for axis, trace in traces.items():
        low, high = limits.usable_hz(cleaned[axis], recording, recipe)
        fourier = smoothed_fourier(trace, recipe.fourier)
        one = replace(cleaned[axis], usable_low_hz=low, usable_high_hz=high, fourier=fourier)
        one, found = _judged(axis, one, steps.get(axis), recording, placed, first_s, recipe)
        if not any(flag.axis == axis and EVERYTHING in flag.spoils for flag in flags):  # else there is no more to say
            flags += found
        if high and axis != "v" and limits.is_cut_by_lowpass(fourier, high):
            shortest_periods.append(1 / high)
        cleaned[axis] = _in_whole(one, parts[axis], whole.components[axis], noise_s[axis])
    measures, spectra = CleanedComponents(traces).measure(recipe)
    return Product(cleaned, tuple(flags), measures, spectra, max(shortest_periods, default=None), None, placed.windows)


def _judged(
    axis: Axis, one: Cleaned, step: Step | None, recording: Recording, placed: Placed, first_s: float, recipe: Recipe
) -> tuple[Cleaned, list[Flag]]:
    """The cleaned trace with the limits that its faults set, and the flags that only it can show."""
    part, quake = recording.components[axis], recording.earthquake
    trace, noise_s = as_component(part, one), noise_seconds(part, placed.windows)
    found: list[Flag | None] = [*limits.result_flags(axis, one, trace, recipe, recording)]
    if step:
        one, flag = limits.step_limits(axis, step, one, trace, start_of(part) - first_s + step.time_s)
        found.append(flag)
    if part.band is None:
        count = round(noise_s / part.dt)
        permanent_cm, flag = limits.fling(axis, part, count, trace, quake, recipe.baseline.method == "piecewise")
        one = replace(one, permanent_cm=permanent_cm)
        found += [flag, limits.lost_peak(axis, part, count, one, trace)]
    if quake and quake.travel_s is not None and placed.arrival_s is not None:
        found.append(limits.stray_peak(axis, trace, placed.arrival_s, quake, first_s))
    noise = -one.offset_s, noise_s - one.offset_s
    found.append(limits.weak_signal(axis, trace, noise, placed.on_time and quake is not None))
    return one, list(filter(None, found))


def _in_whole(one: Cleaned, part: Component, whole: Component, noise_s: float) -> Cleaned:
    """With its times counted from the first sample of the uncut component."""
    skipped_s = round((start_of(part) - start_of(whole)) / whole.dt) * whole.dt
    steps = one.steps
    if len(part.samples) < len(whole.samples):
        steps = (f"window: from {skipped_s:.2f} to {skipped_s + part.duration:.2f} s", *steps)
    return replace(
        one, offset_s=one.offset_s + skipped_s, onset_s=noise_s + skipped_s if noise_s else None, steps=steps
    )


def _nothing_rises(recording: Recording, recipe: Recipe, flags: list[Flag]) -> None:
    """Only corners from elsewhere can take such a record further."""
    reason, corrected = (
        "nothing in the record rises above the rest of it",
        all(one.band for one in recording.components.values()),
    )
    has_corners = recording.review.sets_corners or recording.published or corrected
    if recipe.filter.type != "none" and recipe.filter.highpass_hz == "auto" and not has_corners:
        raise NoSignalError(reason)
    flags.append(Flag("low_signal", reason, None, "check"))


def _lost(axis: Axis, reason: str) -> Flag:
    return Flag("dead_channel", reason, axis, "good" if axis == "v" else "check")


def _live_components(components: Mapping[Axis, Component], flags: list[Flag]) -> dict[Axis, Component]:
    if (shortest := min(len(component.samples) for component in components.values())) < _LEAST_SAMPLES:
        raise ProcessingError(f"a component has only {shortest} samples")
    strongest = max(float(component.samples.std()) for component in components.values())
    live = {}
    for axis, component in components.items():
        if reason := quality.dead_channel(component.samples, strongest):
            flags.append(_lost(axis, reason))
        else:
            live[axis] = component
    if not live:
        raise ProcessingError("every channel is dead")
    return live
