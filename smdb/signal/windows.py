"""Which part of a record is its earthquake, and which is the noise before it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from smdb.core.errors import ProcessingError
from smdb.core.record import Array, Axis, Component
from smdb.signal.arrivals import Earthquake
from smdb.signal.envelope import between, levels_of, span_of, start_of, starts_in_shaking, steady
from smdb.signal.onset import EMERGENT_S, LEAST_NOISE_S, first_arrival, leading_pad
from smdb.signal.picking import Contrast
from smdb.signal.product import Flag, Grade, Recording, Windows

NOISE_S = (60.0, 120.0)  # as long as the signal, within these limits
MOST_STRETCH = 2.0  # of the expected duration, for shaking that goes on
_CLOCK_ERROR_S = 15.0
_CLEAR = 30.0  # S waves this far above the noise have P waves that show
_SPENT, _STRONG = 0.03, 0.25  # shares of the strongest shaking
_SCATTER = 3.0  # of one earthquake's PGA about its expectation


@dataclass(frozen=True)
class Placed:
    """`arrival_s` is when the P wave came, also if that was before the first sample; None if nothing tells."""

    windows: Windows
    arrival_s: float | None
    late: bool
    flags: tuple[Flag, ...]

    @property
    def on_time(self) -> bool:
        return self.arrival_s is not None and all(flag.flag != "timing" for flag in self.flags)


@dataclass(frozen=True)
class _Onset:
    p_s: float | None
    basis: str | None = "picked"
    late: bool = False
    clear: bool = False


class _Shaking:
    """The envelope on the record's own clock."""

    def __init__(self, components: Mapping[Axis, Component]) -> None:
        self.components = list(components.values())
        self.first_s, self.last_s = span_of(self.components)
        self.levels = levels_of(self.components)
        self._steady = steady(self.levels)

    def during(self, start_s: float, end_s: float) -> Array:
        return between(self._steady, start_s - self.first_s, end_s - self.first_s)


def place_windows(recording: Recording, keep_whole: bool = False) -> Placed:
    """A person's times come first. `keep_whole` is for a record that its provider has cut and corrected."""
    shaking, review, quake = _Shaking(recording.components), recording.review, recording.earthquake or Earthquake()
    has_clock = all(one.start_s is not None for one in shaking.components)
    for time_s in review.times:
        if time_s is not None and not shaking.first_s - 1 <= time_s <= shaking.last_s + 1:
            raise ProcessingError("a time that its review sets lies outside the record")
    if review.sets_window:
        start_s, end_s = review.window_start_s, review.window_end_s
        limits = shaking.first_s if start_s is None else start_s, shaking.last_s if end_s is None else end_s
        shaking = _Shaking(cut(recording.components, Windows(*limits)))
    predicted = quake.p_s if has_clock else None
    timed = predicted is not None and not recording.analogue
    others = recording.others if timed else ()

    flags: list[Flag] = []
    if review.p_s is not None:
        onset = _Onset(review.p_s, "analyst")
    elif predicted is not None and timed:
        onset = _timed_onset(shaking, quake, predicted, others)
        flags += _timing(onset, shaking, quake, predicted)
    else:
        onset = _blind_onset(shaking, recording.analogue)
    arrival_s = onset.p_s
    if onset.late and timed and not flags:
        arrival_s = predicted

    start_s, end_s = shaking.first_s, shaking.last_s
    if arrival_s is not None and quake.travel_s is not None and timed and not keep_whole:
        if review.window_end_s is None:
            end_s = _signal_end(shaking, quake, arrival_s, others)
        if review.window_start_s is None:
            start_s = _noise_start(shaking, arrival_s, end_s, others)
    if arrival_s is not None:
        flags += _intruders(quake, arrival_s, (start_s, end_s), others, keep_whole)
    predicted_s = None if predicted is None else predicted + quake.s_after_p
    basis = None if onset.p_s is None else onset.basis
    windows = Windows(start_s, end_s, onset.p_s, basis, predicted, predicted_s, has_clock)
    return Placed(windows, arrival_s, onset.late, tuple(flags))


def cut(components: Mapping[Axis, Component], windows: Windows) -> dict[Axis, Component]:
    """The samples inside the windows. A component that has next to none there is left out."""
    parts = {}
    for axis, one in components.items():
        first = max(round((windows.start_s - start_of(one)) / one.dt), 0)
        samples = one.samples[first : max(round((windows.end_s - start_of(one)) / one.dt) + 1, 0)]
        if len(samples) >= min(len(one.samples), 50):
            parts[axis] = replace(
                one, samples=samples, start_s=start_of(one) + first * one.dt if first else one.start_s
            )
    if not parts:
        raise ProcessingError("the window holds too few samples")
    return parts


def noise_seconds(component: Component, windows: Windows) -> float:
    """How much of a cut component precedes the earthquake: 0 if that is too little to use."""
    seconds = 0.0 if windows.p_s is None else windows.p_s - EMERGENT_S - start_of(component)
    return seconds if LEAST_NOISE_S <= seconds + 1e-6 < component.duration - LEAST_NOISE_S else 0.0


def _blind_onset(shaking: _Shaking, analogue: bool) -> _Onset:
    picks = [
        start_of(one) - shaking.first_s + pick
        for one in shaking.components
        if (pick := first_arrival(one.samples, one.dt)) is not None
    ]
    # One channel may start with a glitch, so a pick without noise before it needs the others to agree.
    onset = min((pick for pick in picks if pick >= LEAST_NOISE_S), default=min(picks, default=None))
    if shaking.levels.any() and starts_in_shaking(shaking.levels, onset, analogue):
        return _Onset(None, late=True)
    if onset is None:
        return _Onset(None)
    p_s = shaking.first_s + onset + EMERGENT_S
    clear = shaking.during(p_s, shaking.last_s).max() > _CLEAR * np.median(shaking.during(shaking.first_s, p_s))
    return _Onset(p_s, clear=bool(clear))


def _timed_onset(shaking: _Shaking, quake: Earthquake, predicted: float, others: tuple[Earthquake, ...]) -> _Onset:
    earliest = predicted - quake.reach_s
    if predicted > shaking.last_s:
        return _unclaimed(_blind_onset(shaking, False), others) or _Onset(None)
    if predicted < shaking.first_s + LEAST_NOISE_S:
        return _blind_onset(shaking, False)

    pad_end = max(start_of(one) + leading_pad(one.samples, one.dt) * one.dt for one in shaking.components)
    start_s = max(pad_end if pad_end < earliest - LEAST_NOISE_S else shaking.first_s, predicted - NOISE_S[0])
    rivals = [one.p_s for one in others if one.p_s and one.p_s > predicted + quake.reach_s and one.strength >= _STRONG]
    end_s = min(predicted + quake.strong_s + _CLOCK_ERROR_S, shaking.last_s, *rivals)
    contrast = Contrast.of(shaking.components, start_s, earliest, end_s)
    (peak_s, height), near = contrast.peak(earliest), contrast.rise_near(predicted, quake.reach_s)
    strongest = shaking.during(earliest, end_s).max()
    before = float(np.median(shaking.during((near or earliest) - 3, near or earliest)))
    after_another = any(one.p_s and one.p_s < predicted and one.strength >= _SPENT for one in others)

    if height >= _CLEAR and (rise := contrast.rise_before(peak_s)) is not None:
        if rise >= earliest:
            return _Onset(rise if near is None or rise > near + 2 else near, clear=True)
        # Shaking that began earlier is a small foreshock, or else this earthquake on a wrong clock.
        if not after_another and (near is None or before > 2 * _SPENT * strongest):
            return _Onset(rise, clear=True)
    if not after_another and (near is None or height < _CLEAR):
        blind = _unclaimed(_blind_onset(shaking, False), others)
        elsewhere = shaking.during(shaking.first_s, shaking.last_s).max() > _SCATTER * strongest
        if blind and blind.clear and elsewhere and strongest < _SCATTER * before:
            return blind
        if blind and blind.late and earliest < shaking.first_s + LEAST_NOISE_S:
            return blind
    return _Onset(predicted, "predicted") if near is None else _Onset(near, clear=height >= _CLEAR)


def _unclaimed(onset: _Onset, others: tuple[Earthquake, ...]) -> _Onset | None:
    """The onset, unless it is that of another catalogued earthquake."""
    claims = (
        one
        for one in others
        if one.p_s and onset.p_s and -one.reach_s <= onset.p_s - one.p_s <= one.strong_s + one.reach_s
    )
    return None if any(claims) else onset


def _timing(onset: _Onset, shaking: _Shaking, quake: Earthquake, predicted: float) -> Iterator[Flag]:
    """A clock may be some seconds wrong. Beyond that the shaking may be another earthquake's."""
    if onset.p_s is not None:
        off_s = onset.p_s - predicted
        if abs(off_s) > max(quake.reach_s + 2, _CLOCK_ERROR_S * onset.clear):
            sure = onset.clear and quake.named
            text = f"the first wave comes {abs(off_s):.0f} s {'after' if off_s > 0 else 'before'} the predicted P"
            yield Flag("timing", text, None, "good" if sure else "check")
    elif predicted > shaking.last_s:
        grade: Grade = "good" if quake.named and onset.late else "check"
        yield Flag("timing", f"the record ends {predicted - shaking.last_s:.0f} s before the predicted P", None, grade)
    elif predicted + quake.duration_s < shaking.first_s:
        grade = "good" if quake.named and onset.late else "check"
        yield Flag(
            "timing", f"the record starts {shaking.first_s - predicted:.0f} s after the predicted P", None, grade
        )


def _signal_end(shaking: _Shaking, quake: Earthquake, p_s: float, others: tuple[Earthquake, ...]) -> float:
    strong_end, end_s = p_s + quake.strong_s, p_s + quake.duration_s
    strongest = shaking.during(p_s, strong_end + quake.reach_s).max() or 1.0
    noise = float(np.median(shaking.during(p_s - NOISE_S[0], p_s))) if p_s > shaking.first_s + LEAST_NOISE_S else 0.0
    # A basin rings for longer than a rule expects.
    longest = min(p_s + MOST_STRETCH * quake.duration_s, shaking.last_s)
    while end_s < longest and np.median(shaking.during(end_s - 5, end_s)) > max(_SPENT * strongest, 2 * noise):
        end_s = min(end_s + 1, longest)
    rest = shaking.during(end_s, shaking.last_s)
    if shaking.last_s < min(end_s + 0.25 * (end_s - p_s), longest + 1e-3) and rest.max() < _STRONG * strongest:
        end_s = shaking.last_s

    for other in others:
        if other.p_s is None or not p_s + quake.s_after_p + 2 < (limit := other.p_s - 1) < end_s:
            continue
        coda = float(np.median(shaking.during(limit - 3, limit))) / strongest
        over = limit > strong_end and coda < _STRONG
        # One that is lost in this earthquake's waves does less harm than a cut through them.
        if other.strength >= _STRONG or (over and coda < max(_SCATTER * other.strength, 2 * _SPENT)):
            end_s = limit
    return min(end_s, shaking.last_s)


def _noise_start(shaking: _Shaking, p_s: float, end_s: float, others: tuple[Earthquake, ...]) -> float:
    """After the strong part of an earlier earthquake, whose coda is then this one's noise."""
    start_s = max(shaking.first_s, p_s - float(np.clip(end_s - p_s, *NOISE_S)))
    present = np.median(shaking.during(p_s - 5, p_s))
    if len(loud := np.flatnonzero(shaking.during(start_s, p_s - 5) > _SCATTER * present)):
        louder_until = start_s + int(loud[-1]) + 1
        peak = shaking.during(start_s, louder_until).max()
        known = any(one.p_s and one.p_s < louder_until and one.p_s + one.duration_s > start_s for one in others)
        if known or peak > _STRONG * shaking.during(p_s, end_s).max():
            return max(min(louder_until, p_s - 5), shaking.first_s)
    return start_s


def _intruders(
    quake: Earthquake, p_s: float, span: tuple[float, float], others: tuple[Earthquake, ...], keep_whole: bool
) -> Iterator[Flag]:
    """Catalogued earthquakes that are about as strong, and that the window cannot keep out."""
    for other in others:
        if other.p_s is None or other.strength < _STRONG:
            continue
        mixed = other.p_s < p_s + quake.strong_s and other.p_s + other.strong_s > p_s
        if mixed or (other.p_s < span[1] and other.p_s + other.strong_s > (span[0] if keep_whole else p_s)):
            size = "" if other.magnitude is None else f" of M {other.magnitude:.1f}"
            when = f"{abs(other.p_s - p_s):.0f} s {'after' if other.p_s > p_s else 'before'}"
            yield Flag("second_event", f"another earthquake{size} arrives {when} this one", None, "check")
            return
