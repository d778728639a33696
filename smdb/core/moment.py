"""The seismic moment and its magnitude (Hanks and Kanamori, 1979)."""

import math
from typing import TypeVar

from smdb.core.record import Array

Magnitudes = TypeVar("Magnitudes", float, Array)


def seismic_moment(magnitude: Magnitudes) -> Magnitudes:
    """In dyne cm."""
    return 10 ** (1.5 * magnitude + 16.05)


def moment_magnitude(moment_dyne_cm: float) -> float:
    """
    >>> round(moment_magnitude(seismic_moment(6.3)), 9)
    6.3
    """
    return (math.log10(moment_dyne_cm) - 16.05) / 1.5
