"""When an earthquake's waves should reach a station, and for how long."""

import math
from dataclasses import dataclass
from typing import Self

_CRUST_KM_S, _MANTLE_KM_S, _MOHO_KM = 6.0, 8.0, 32.0
_P_OVER_S = 1.73
_SURFACE_KM_S = 3.0
_RUPTURE_KM_S = 2.8
_USUAL_DEPTH_KM, _USUAL_MAGNITUDE = 10.0, 5.5
_CODA_S, _CODA_S_PER_KM = 20.0, 0.1
_ORIGIN_ERROR_S, _VELOCITY_ERROR = 3.0, 0.06


def p_travel_s(distance_km: float, depth_km: float) -> float:
    """The first P wave in a uniform crust over a uniform mantle.

    >>> round(p_travel_s(0, 12), 1), round(p_travel_s(300, 12), 1)
    (2.0, 43.2)
    """
    depth_km = max(depth_km, 0.0)
    direct_km, delay_s_km = math.hypot(distance_km, depth_km), math.sqrt(_CRUST_KM_S**-2 - _MANTLE_KM_S**-2)
    if depth_km > _MOHO_KM:
        through_mantle = math.hypot(distance_km, depth_km - _MOHO_KM) / _MANTLE_KM_S
        return max(through_mantle + _MOHO_KM * delay_s_km, direct_km / _MANTLE_KM_S + _MOHO_KM / 24)
    crossed_km = 2 * _MOHO_KM - depth_km
    if distance_km < crossed_km * math.tan(math.asin(_CRUST_KM_S / _MANTLE_KM_S)):
        return direct_km / _CRUST_KM_S
    return min(direct_km / _CRUST_KM_S, distance_km / _MANTLE_KM_S + crossed_km * delay_s_km)


def rupture_length_km(magnitude: float) -> float:
    """Below the surface, for all styles of faulting (Wells and Coppersmith, 1994)."""
    return float(10 ** (0.59 * magnitude - 2.44))


def _rounded(value: float, step: float) -> float:
    return round(round(value / step) * step, 6)


@dataclass(frozen=True)
class Earthquake:
    """An earthquake as one station sees it. `distance_km` is hypocentral, and `p_s` is in seconds since 1970.

    `strength` is its expected PGA over that of the record's own earthquake. `named` says that a file or a person
    linked it to the record, so that the link does not rest on the record's clock.
    """

    magnitude: float | None = None
    distance_km: float | None = None
    travel_s: float | None = None
    p_s: float | None = None
    strength: float = 1.0
    named: bool = False

    @classmethod
    def seen_from(
        cls,
        epicentral_km: float | None,
        origin_s: float | None,
        magnitude: float | None,
        depth_km: float | None = None,
        *,
        strength: float = 1.0,
        named: bool = False,
    ) -> Self:
        """Rounded to what can matter, so that a slight revision of the origin leaves the results as they are."""
        size = None if magnitude is None else _rounded(magnitude, 0.1)
        if epicentral_km is None:
            return cls(size, named=named)
        depth_km = _USUAL_DEPTH_KM if depth_km is None else depth_km
        travel_s = p_travel_s(epicentral_km, depth_km)
        distance_km = float(f"{max(round(math.hypot(epicentral_km, depth_km)), 1):.2g}")
        p_s = None if origin_s is None else _rounded(origin_s + travel_s, 0.5)
        return cls(size, distance_km, _rounded(travel_s, 0.5), p_s, float(f"{strength:.1g}"), named)

    @property
    def reach_s(self) -> float:
        """How far the P wave may be from its prediction, given the errors of origins and of velocities."""
        return _ORIGIN_ERROR_S + _VELOCITY_ERROR * (self.travel_s or 0)

    @property
    def rupture_s(self) -> float:
        return rupture_length_km(_USUAL_MAGNITUDE if self.magnitude is None else self.magnitude) / _RUPTURE_KM_S

    @property
    def s_after_p(self) -> float:
        return (_P_OVER_S - 1) * (self.travel_s or 0)

    @property
    def strong_s(self) -> float:
        """Seconds from the P wave until the surface waves from the end of the rupture have arrived."""
        return max((self.distance_km or 0) / _SURFACE_KM_S - (self.travel_s or 0), self.s_after_p) + self.rupture_s

    @property
    def duration_s(self) -> float:
        """Seconds from the P wave to the end of the coda."""
        return self.strong_s + self.rupture_s + _CODA_S + _CODA_S_PER_KM * (self.distance_km or 0)

    @property
    def static_offset_cm(self) -> float | None:
        """The order of the permanent displacement: the moment over 4π times rigidity times distance squared."""
        if self.magnitude is None or self.distance_km is None:
            return None
        return float(10 ** (1.5 * self.magnitude + 16.05) / (4 * math.pi * 3e11 * (1e5 * self.distance_km) ** 2))
