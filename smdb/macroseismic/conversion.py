"""Between ground motion and intensity."""

from typing import Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from smdb.core.errors import UsageError
from smdb.core.record import Array
from smdb.macroseismic.scales import read_intensity, scale_name, scale_offset

Measure = Literal["PGA", "PGV"]
MEASURES: tuple[Measure, ...] = ("PGA", "PGV")
# Slope and intercept of MMI against log motion, from V up and below V (Wald et al., 1999).
_LINES = {"PGA": ((3.66, -1.66), (2.20, 1.00)), "PGV": ((3.47, 2.35), (2.10, 3.40))}


def intensity_from_motion(pga: ArrayLike, pgv: ArrayLike, scale: str = "MMI") -> Array:
    """Intensity from PGA in cm/s² and PGV in cm/s (Wald et al., 1999): PGA below V, PGV above VII, a blend between."""
    from_pga = _two_lines(np.log10(pga), *_LINES["PGA"])
    from_pgv = _two_lines(np.log10(pgv), *_LINES["PGV"])
    weight = np.clip((from_pga - 5) / 2, 0, 1)
    return np.clip((1 - weight) * from_pga + weight * from_pgv + scale_offset("MMI", scale), 1, 12)


def intensity_from_peak(peak: ArrayLike, measure: Measure, scale: str = "MMI") -> Array:
    """Intensity from PGA in cm/s² alone, or PGV in cm/s alone."""
    return np.clip(_two_lines(np.log10(peak), *_LINES[measure]) + scale_offset("MMI", scale), 1, 12)


def motion_from_intensity(intensity: ArrayLike, measure: Measure, scale: str = "MMI") -> Array:
    """The PGA in cm/s² or PGV in cm/s that gives this intensity.

    >>> round(float(motion_from_intensity(7.5, "PGV", "Greek MM")), 1)
    21.9
    """
    mmi = np.asarray(intensity, float) + scale_offset(scale, "MMI")
    upper, below_five = _LINES[measure]
    return 10 ** np.where(mmi >= 5, (mmi - upper[1]) / upper[0], (mmi - below_five[1]) / below_five[0])


class Conversion(TypedDict):
    intensity: float
    scale: str
    pga: float | None
    pgv: float | None


def convert(
    intensity: float | str | None, pga: float | None, pgv: float | None, scale: str, to: str | None
) -> Conversion:
    """Whichever of the intensity and the peaks is given, with the other. The intensity goes from `scale` to `to`."""
    peaks = [peak for peak in (pga, pgv) if peak is not None]
    if (intensity is None) != bool(peaks):
        raise UsageError("give an intensity, or else --pga, --pgv or both")
    if not all(0 < peak < np.inf for peak in peaks):
        raise UsageError("a peak must be above 0")
    try:
        given_on, wanted = scale_name(scale), scale_name(to or scale)
        value = None if intensity is None else read_intensity(str(intensity))[0]
    except ValueError as error:
        raise UsageError(str(error)) from None
    if value is not None:
        pga, pgv = (float(motion_from_intensity(value, name, given_on)) for name in MEASURES)
        value = min(max(value + scale_offset(given_on, wanted), 1), 12)
    elif not peaks:
        raise UsageError(f"{intensity} is a code, and has no degree to convert")
    elif len(peaks) == 2:
        value = float(intensity_from_motion(peaks[0], peaks[1], wanted))
    else:
        value = float(intensity_from_peak(peaks[0], "PGA" if pga else "PGV", wanted))
    return {"intensity": round(value, 2), "scale": wanted, "pga": pga, "pgv": pgv}


def _two_lines(log_motion: Array, upper: tuple[float, float], below_five: tuple[float, float]) -> Array:
    high = upper[0] * log_motion + upper[1]
    return np.where(high >= 5, high, below_five[0] * log_motion + below_five[1])
