"""How the ways of combining two horizontals compare, on average."""

import numpy as np

# The larger horizontal over the geometric mean, at periods of 0 (PGA), 0.1, 0.3, 1 and 3 s, and for PGV:
# the mean in logs of 1,279 records in ESM's flatfiles, nearly all from Greece.
_PERIODS_S, _LARGER = (0.01, 0.1, 0.3, 1.0, 3.0), (1.10, 1.11, 1.14, 1.16, 1.17)
_LARGER_PGV = 1.12


def larger_over_geomean(measure: str, period_s: float | None = None) -> float:
    """
    >>> larger_over_geomean("PGA"), larger_over_geomean("PGV"), larger_over_geomean("PSA", 1.0)
    (1.1, 1.12, 1.16)
    """
    if measure == "PGV":
        return _LARGER_PGV
    return float(np.interp(np.log(period_s or 0.01), np.log(_PERIODS_S), _LARGER))
