"""The flags of a record as it arrived, each with the grade that it allows and the values that it spoils."""

from collections.abc import Iterator, Mapping

import numpy as np

from smdb.core.record import Array, Axis, Component
from smdb.signal import faults, quality
from smdb.signal.arrivals import Earthquake
from smdb.signal.envelope import between, levels_of, other_burst, span_of, start_of, steady
from smdb.signal.product import DURATIONS, EVERYTHING, Flag, Grade, Recording, stated_flag
from smdb.signal.series import block_rms
from smdb.signal.statistics import median
from smdb.signal.windows import Placed, noise_seconds

# Shares of the strongest shaking.
_FAINT, _LOUD, _AT_FULL_STRENGTH = 0.1, 0.25, 0.5
_HORIZONTALS_APART, _VERTICAL_ABOVE, _VERTICAL_BELOW = 3.0, 4.0, 15.0
_MANY_STRAIGHT_LINES = 10


def damage(flag: str, reason: str, axis: Axis, grade: Grade, of_sensor: bool = False) -> Flag:
    """Damage to the vertical spoils only the vertical, unless it casts doubt on the whole sensor."""
    if axis == "v":
        return Flag(flag, reason, axis, "check" if of_sensor else "good", (EVERYTHING,))
    return Flag(flag, reason, axis, grade)


def sample_flags(axis: Axis, part: Component, whole: Component, first_s: float, analogue: bool) -> Iterator[Flag]:
    """Of the `part` of a component that is in the window. Times count from the record's first sample, `first_s`."""
    acc, dt, offset_s, defects = part.samples, part.dt, start_of(part) - first_s, dict(whole.defects)
    # A reader's flag is of the whole file, which may hold a stronger earthquake.
    stronger_outside = np.ptp(whole.samples) > 5 * np.ptp(acc)
    seen_in_counts = defects.pop("clipping", None)
    if clipped := (None if stronger_outside else seen_in_counts) or quality.clipping(acc):
        yield damage("clipping", clipped, axis, "bad", of_sensor=True)
    elif seen_in_counts:
        yield Flag("clipping", f"in stronger shaking outside the window, {seen_in_counts}", axis, "check")

    in_shaking, in_quiet = quality.gaps(acc, dt, analogue, offset_s)
    if whole.start_s is None and len(in_shaking + in_quiet) >= _MANY_STRAIGHT_LINES:  # a digitised film after all
        in_shaking, in_quiet = quality.gaps(acc, dt, True, offset_s)
    stated = defects.pop("gaps", None)
    if in_shaking:
        yield damage("gaps", quality.describe_gaps(in_shaking), axis, "check", of_sensor=True)
    elif stated and not (in_quiet or any(quality.gaps(whole.samples, dt))):
        yield damage("gaps", stated, axis, "check", of_sensor=True)
    if in_quiet:
        yield Flag("gaps_in_noise", quality.describe_gaps(in_quiet), axis)
    yield from (stated_flag(Flag(flag, reason, axis)) for flag, reason in defects.items())

    peak = float(np.abs(centred := acc - median(acc)).max())
    if found := quality.spikes(acc, dt):
        reason = f"{len(found)} found, the largest at {offset_s + found[0] * dt:.2f} s"
        matters = np.abs(centred[found]).max() > _AT_FULL_STRENGTH * peak
        yield damage("spikes", reason, axis, "check") if matters else Flag("spikes", reason, axis)
    # Clipping and gaps have edges of their own, and so has a film's trace where the operator picked it up again.
    if not (clipped or in_shaking):
        edge = None if analogue or in_quiet else faults.sharp_edge(acc, peak, dt, offset_s)
        if jump := edge or faults.velocity_jump(centred, dt, offset_s):
            yield damage("glitch", jump, axis, "check")


def gain_flags(parts: Mapping[Axis, Component], placed: Placed) -> Iterator[Flag]:
    """Scattered waves shake all directions alike, so a ratio that lasts through the shaking is the sensor's."""
    pairs: tuple[tuple[Axis, Axis], ...] = (("h1", "h2"), ("v", "h1"), ("v", "h2"))
    for axis, other in pairs:
        if axis not in parts or other not in parts:
            continue
        ratio = _lasting_ratio(parts[axis], parts[other], placed)
        if axis == "h1" and max(ratio, 1 / ratio) > _HORIZONTALS_APART:
            strong, weak = ("h1", "h2") if ratio > 1 else ("h2", "h1")
            yield Flag(
                "gain", f"{strong} is {max(ratio, 1 / ratio):.1f} times {weak} throughout the shaking", None, "check"
            )
            return
        if axis == "v" and not 1 / _VERTICAL_BELOW < ratio < _VERTICAL_ABOVE:
            yield damage(
                "gain", f"it is {ratio:.2g} times {other} throughout the shaking", "v", "check", of_sensor=True
            )
            return


def _lasting_ratio(one: Component, other: Component, placed: Placed) -> float:
    start_s = max(start_of(one), start_of(other), placed.windows.p_s or -np.inf)
    mine, theirs = (_levels_from(component, start_s) for component in (one, other))
    if not (count := min(len(mine), len(theirs))):
        return 1.0
    mine, theirs = mine[:count], theirs[:count]
    together = np.sqrt(mine * theirs)
    shaking = together > _FAINT * together.max()
    return float(median(mine[shaking] / theirs[shaking])) if shaking.any() else 1.0


def _levels_from(component: Component, start_s: float) -> Array:
    samples = component.samples[round((start_s - start_of(component)) / component.dt) :]
    return block_rms(samples, round(1 / component.dt)) if len(samples) > 1 else np.array([])


def coverage_flags(recording: Recording, placed: Placed, first_s: float) -> Iterator[Flag]:
    """Whether the cut record holds all of its earthquake's shaking, and no other's."""
    parts = list(recording.components.values())
    levels, start_s = levels_of(parts), span_of(parts)[0]
    if not levels.any():
        return
    quake = recording.earthquake if recording.earthquake and recording.earthquake.travel_s is not None else None
    arrival_s = None if placed.arrival_s is None else placed.arrival_s - start_s
    if placed.late:
        yield _late_trigger(levels, quake, arrival_s)
    if flag := _early_end(recording, placed, levels, quake, arrival_s):
        yield flag
    if burst := other_burst(levels):
        main, other, share = burst
        # A long rupture radiates in bursts.
        if quake and arrival_s is not None:
            inside = [
                second <= arrival_s + quake.strong_s + quake.rupture_s / 2 + quake.reach_s for second in (main, other)
            ]
            is_own, in_doubt = all(inside) and min(main, other) >= arrival_s - 2, not inside[0] or main < arrival_s - 2
        else:
            known = recording.earthquake
            is_own = bool(known and known.magnitude and abs(main - other) <= known.strong_s + known.rupture_s / 2)
            in_doubt = False
        if not is_own:
            reason = f"another burst at {other + start_s - first_s:.0f} s has {share:.0%} of the strongest"
            yield Flag(
                "second_event", reason, None, "check" if in_doubt or share > _AT_FULL_STRENGTH else "good", DURATIONS
            )


def _late_trigger(levels: Array, quake: Earthquake | None, arrival_s: float | None) -> Flag:
    """To miss the P wave costs little. To miss the S wave may cost the peak."""
    share = levels[0] / levels.max()
    after_s = quake is not None and arrival_s is not None and arrival_s + quake.s_after_p + quake.reach_s < 0
    reason = f"the first second already has {share:.0%} of the strongest shaking"
    reason += ", and the S wave should have come before it" * bool(after_s)
    grade: Grade = "check" if share > _AT_FULL_STRENGTH or (after_s and share > _LOUD) else "good"
    return Flag("late_trigger", reason, None, grade, DURATIONS if share > _LOUD else ())


def _early_end(
    recording: Recording, placed: Placed, levels: Array, quake: Earthquake | None, arrival_s: float | None
) -> Flag | None:
    """A missing coda costs little. What is missing of the rupture's waves may hold the peak."""
    parts = recording.components
    start_s, horizontals = span_of(parts.values())[0], [one for axis, one in parts.items() if axis != "v"]
    end_s = (
        min(start_of(one) + quality.live_samples(one.samples) * one.dt for one in horizontals or parts.values())
        - start_s
    )
    quiet_s = min(noise_seconds(one, placed.windows) for one in parts.values())
    noise = float(median(between(levels, 0, quiet_s))) if quiet_s else 0.0
    last = float(between(levels, end_s - 2, end_s).mean())
    share = last / levels.max()
    reason = f"the last seconds still have {share:.0%} of the strongest shaking"
    if quake is None or arrival_s is None:
        if share <= _LOUD or last <= 3 * noise:
            return None
        # A provider who corrected a record has also chosen where to cut it.
        excerpt = share < _AT_FULL_STRENGTH and all(one.band for one in parts.values())
        return Flag("early_end", reason, None, "good" if excerpt else "check", DURATIONS)

    if steady(levels).max() <= 3 * noise:
        return None
    held_s = end_s - arrival_s
    if held_s < quake.strong_s:
        reason = f"it ends {held_s:.0f} s after P, of {quake.strong_s:.0f} s of expected shaking; {reason}"
        if share > _AT_FULL_STRENGTH or held_s < quake.s_after_p:
            return Flag("early_end", reason, None, "bad")
        if share > _FAINT or held_s < quake.s_after_p + quake.rupture_s / 2:
            return Flag("early_end", reason, None, "check")
    elif last > 3 * noise and share > _LOUD:
        in_doubt = share > _AT_FULL_STRENGTH or held_s < quake.strong_s + quake.rupture_s / 2
        return Flag("early_end", reason, None, "check" if in_doubt else "good", DURATIONS)
    return None
