"""What the text headers of CSMIP and COSMOS files share."""

import re

from smdb.adapters.dates import zone_offset_s
from smdb.core.errors import InputError
from smdb.core.event import Magnitude
from smdb.core.time import EventTime

_TIME = r"\s*(\d{1,4})[/-] ?(\d\d?)[/-] ?(\d{1,4}),?\s+(\d\d?): ?(\d\d?)(?:: {0,2}(\d*\.?\d+))?\.?\s*([A-Z]{3,4})?"
_TYPES = {"MW": "Mw", "ML": "ML", "MS": "Ms", "MB": "mb", "MD": "Md", "M": None}
_FIRST_ACCELEROGRAM = 1933


def labelled_time(text: str, label: str, line: int) -> EventTime | None:
    """The time after a label, in UTC. Dates are month/day/year or year/month/day, and the zone follows."""
    match = re.search(label + _TIME, text, re.IGNORECASE)
    if match is None:
        return None
    first, second, third = (int(part) for part in match.groups()[:3])
    year, month, day = (first, second, third) if first > 31 else (third, first, second)
    if year < 100:
        year = _FIRST_ACCELEROGRAM + (year - _FIRST_ACCELEROGRAM) % 100
    try:
        time = EventTime(year, month, day, int(match[4]), int(match[5]), float(match[6]) if match[6] else None)
        offset = zone_offset_s(match[7] or "UTC")
        return time.shifted(-offset) if offset else time
    except (ValueError, OverflowError) as error:
        raise InputError(f"{match[0].strip()!r}: {error}", line + text.count("\n", 0, match.start())) from None


def magnitudes(text: str) -> tuple[Magnitude, ...]:
    """
    >>> [(one.type, one.value, one.agency) for one in magnitudes("H=7KM.  MS=6.6(NEIC), ML= 6.4")]
    [('Ms', 6.6, 'NEIC'), ('ML', 6.4, None)]
    """
    found = re.findall(r"\b(M[WLSBD]?)\s*[=:]\s*(\d\.\d+)\s*(?:\((\w+)\))?", text, re.IGNORECASE)
    return tuple(
        Magnitude(float(value), _TYPES[kind.upper()], agency or None) for kind, value, agency in found if float(value)
    )


def number_after(text: str, label: str) -> float | None:
    match = re.search(rf"{label}\s*(-?\d*\.?\d+)", text, re.IGNORECASE)
    return float(match[1]) if match else None
