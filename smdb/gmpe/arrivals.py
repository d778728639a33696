"""Which catalogued earthquakes a stretch of recording holds, and which part of it is each one's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from smdb.core.record import Array
from smdb.gmpe.builtin import builtin_models
from smdb.gmpe.measure import Measure
from smdb.gmpe.predictors import Predictors

Span = tuple[float, float]
_FASTEST_KM_S, _S_KM_S, _SLOWEST_KM_S = 8.5, 3.2, 2.5
_TAIL_S = 30.0
_USUAL_VS30, _USUAL_DEPTH_KM = 450.0, 10.0
# log10 of cm/s²: about the noise of a good accelerograph, and what would stand out in another earthquake's record.
_WEAKEST, _WEAKEST_BESIDE_ANOTHER = -3.0, -1.0
_CLEARLY_STRONGER, _CLEARLY_LARGER, _AT_ONCE_S = 0.7, 1.0, 10.0
# The coda starts at a third of the peak, and falls as the time since the origin to this power.
_CODA_START, _CODA_DECAY = -0.5, 2.5
_BEFORE_S, _LEAST_NOISE_S, _LEAST_AFTER_S = 120.0, 5.0, 180.0
LONG_S = 900.0  # no triggered record is longer


def expected_pga(
    magnitude: ArrayLike, epicentral_km: ArrayLike, depth_km: ArrayLike, vs30: float | None = None
) -> Array:
    """log10 of cm/s², by Boore et al. (2021) for Greece.

    Depth beyond that of crustal earthquakes counts as distance.
    """
    km = np.hypot(epicentral_km, np.maximum(np.asarray(depth_km) - _USUAL_DEPTH_KM, 0))
    cases = Predictors.of(
        np.clip(magnitude, 1, 8.5), np.clip(km, 0.1, 2000), vs30=vs30 or _USUAL_VS30, mechanism="normal"
    )
    return np.asarray(builtin_models()["boore_2021_greece"].estimate(Measure("PGA"), cases).ln_median) / math.log(10)


@dataclass(frozen=True)
class Shock:
    """An earthquake as one station meets it. `origin` is the span in which it may have begun."""

    key: int
    origin: Span
    magnitude: float
    distance_km: float
    strength: float

    @property
    def first_s(self) -> float:
        return self.origin[0] + self.distance_km / _FASTEST_KM_S

    @property
    def shear_s(self) -> float:
        return self.origin[1] + self.distance_km / _S_KM_S

    @property
    def end_s(self) -> float:
        """Of the strong shaking. A rupture lasts about 10 s at M 6, and three times as long for each unit more."""
        return self.origin[1] + self.distance_km / _SLOWEST_KM_S + 10 ** (0.5 * self.magnitude - 2)

    def level_at(self, time_s: float) -> float:
        if time_s <= self.end_s:
            return self.strength if time_s >= self.first_s else -math.inf
        return (
            self.strength
            + _CODA_START
            - _CODA_DECAY * math.log10((time_s - self.origin[0]) / (self.end_s - self.origin[0]))
        )


@dataclass
class Cut:
    """The part of a recording that is one earthquake's. With `rivals`, it cannot be told whose it is."""

    shock: Shock
    span: Span
    rivals: list[Shock] = field(default_factory=list)


def _alike(stronger: Shock, weaker: Shock) -> bool:
    return (
        stronger.strength - weaker.strength < _CLEARLY_STRONGER
        and stronger.magnitude - weaker.magnitude < _CLEARLY_LARGER
    )


def cut_by_earthquake(span: Span, shocks: Sequence[Shock], *, whole: bool = False) -> list[Cut]:
    """The strongest first. One that is lost in the shaking or the coda of a stronger one gets no part.

    A recording that must stay `whole` goes to the strongest alone.
    """
    felt = sorted(
        (one for one in shocks if one.strength >= _WEAKEST and one.first_s <= span[1]),
        key=lambda one: (-one.strength, one.origin),
    )
    begun = [one for one in felt if one.shear_s >= span[0]]
    cuts: list[Cut] = []
    for shock in begun or [one for one in felt if one.end_s + _TAIL_S >= span[0]]:
        at_once = (cut for cut in cuts if not begun or abs(cut.shock.first_s - shock.first_s) < _AT_ONCE_S)
        if rival := next((cut for cut in at_once if _alike(cut.shock, shock)), None):
            rival.rivals.append(shock)
        elif not cuts or (begun and not whole and _stands_out(shock, felt, span)):
            cuts.append(Cut(shock, span))
    if not whole and (len(cuts) > 1 or span[1] - span[0] > LONG_S):
        for cut in cuts:
            cut.span = _own_span(cut.shock, [one for one in felt if one.strength > cut.shock.strength], span)
    return cuts


def _stands_out(shock: Shock, felt: Sequence[Shock], span: Span) -> bool:
    triggered = span[1] - span[0] <= LONG_S
    if triggered and (shock.first_s < span[0] or shock.shear_s > span[1]):
        return False
    if triggered and shock.strength < _WEAKEST_BESIDE_ANOTHER:
        return False
    stronger = (one for one in felt if one.strength > shock.strength)
    return not any(one.level_at(shock.shear_s + 1) > shock.strength for one in stronger)


def _own_span(shock: Shock, stronger: Sequence[Shock], span: Span) -> Span:
    """Generous, but without the shaking of a stronger earthquake. Processing chooses the windows inside it."""
    start = shock.first_s - _BEFORE_S
    end = shock.end_s + max(_LEAST_AFTER_S, 2 * (shock.end_s - shock.first_s))
    for other in stronger:
        if other.first_s > shock.shear_s:
            end = min(end, other.first_s)
        else:
            while start < shock.first_s - _LEAST_NOISE_S and (
                start < other.end_s or other.level_at(start) > shock.strength - 1
            ):
                start += 1
    return max(start, span[0]), min(end, span[1])
