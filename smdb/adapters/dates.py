"""Dates and times as people and programs write them."""

import re
from collections.abc import Iterable
from typing import Literal

from smdb.core.text import fold
from smdb.core.time import DAY_S, EventTime

DateOrder = Literal["dmy", "mdy"]


class DateOrderError(ValueError):
    """Day and month could be either way round."""


_ENGLISH = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_GREEK = ("ιαν", "φεβ", "μαρ", "απρ", "μαι", "ιουν", "ιουλ", "αυγ", "σεπ", "οκτ", "νοε", "δεκ")
_MONTHS = {name: number for names in (_ENGLISH, _GREEK) for number, name in enumerate(names, 1)}
_ZONE_HOURS = {
    "UTC": 0,
    "GMT": 0,
    "GCT": 0,
    "UT": 0,
    "PST": -8,
    "PDT": -7,
    "MST": -7,
    "MDT": -6,
    "AKST": -9,
    "AKDT": -8,
    "HST": -10,
}
_SERIAL_OF_1970 = 25_569
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d(?:\.\d+)?)Z?")
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})[:h ](?P<minute>\d{1,2})(?:[:m ](?P<second>\d{1,2}(?:[.,]\d*)?)s?)?"
    r"\s*(?P<half>[ap]\.?m\.?|[πμ]\.?μ\.?)?\s*(?:z|utc|gmt)?\s*(?P<zone>[-+]\d\d?(?::?\d\d)?)?"
)
_PACKED_CLOCK = re.compile(r"(\d\d)(\d\d)(\d\d(?:[.,]\d*)?)?(?=z?$)")
_CLOCK_START = re.compile(r"(?:(?<=\d)[t_]|,?\s+(?:at\s+)?)(?=\d{1,2}:)|(?<=\d{8})[t_ ]?(?=\d{4})")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4})")


def month_number(name: str) -> int | None:
    """
    >>> month_number("Sept."), month_number("Ιουλίου"), month_number("ΚΑΛ.")
    (9, 7, None)
    """
    word = fold(name)
    return _MONTHS.get(word[:4]) or _MONTHS.get(word[:3])


def zone_offset_s(name: str) -> int:
    """Seconds ahead of UTC of the zones that American providers write. Raises ValueError for any other."""
    if name.upper() not in _ZONE_HOURS:
        raise ValueError(f"the time zone {name} is not known")
    return _ZONE_HOURS[name.upper()] * 3600


def date_order(dates: Iterable[str]) -> DateOrder | None:
    """The order of day and month that a column's dates prove, if they do."""
    pairs = [(int(m[1]), int(m[2])) for date in dates if (m := _YEAR_LAST.match(date.strip()))]
    day_first, month_first = any(first > 12 for first, _ in pairs), any(second > 12 for _, second in pairs)
    return None if day_first == month_first else "dmy" if day_first else "mdy"


def read_time(date: str, clock: str | None = None, order: DateOrder | None = None) -> EventTime:
    """A UTC time from a date, with the time of day in it or beside it. Raises ValueError.

    >>> read_time("15/6/1995", "3:16 am +03:00").iso, read_time("20190728_160919.870").iso
    ('1995-06-15T00:16', '2019-07-28T16:09:19.87')
    """
    try:
        if clock is None and (iso := _ISO.fullmatch(date)):
            return EventTime.as_written(int(iso[1]), int(iso[2]), int(iso[3]), int(iso[4]), int(iso[5]), float(iso[6]))
        day, *rest = _CLOCK_START.split(fold(date), maxsplit=1)
        year, month, day_of_month = _read_date(day, order)
        # Spreadsheets pad a date with midnight, so a time beside it outranks one in it.
        clock = clock or (rest[0] if rest else None)
        if clock is None:
            return EventTime(year, month, day_of_month)
        hour, minute, second, zone_s = _read_clock(fold(clock))
        time = EventTime.as_written(year, month, day_of_month, hour, minute, second)
        return time.shifted(-zone_s) if zone_s else time
    except ValueError as error:
        shown = date if clock is None or clock in fold(date) else f"{date} {clock}"
        kind = DateOrderError if isinstance(error, DateOrderError) else ValueError
        raise kind(f"{shown[:60]!r} cannot be read as a time: {error}") from None


def from_serial(text: str) -> EventTime | None:
    """A spreadsheet's count of days since 30 December 1899, from 1927 on.

    >>> from_serial("34865").iso, from_serial("34865,010984").iso, from_serial("1995")
    ('1995-06-15', '1995-06-15T00:15:49', None)
    """
    if not (match := re.fullmatch(r"([1-6]\d{4})(?:[.,](\d+))?", text)):
        return None
    day = EventTime.from_epoch((int(match[1]) - _SERIAL_OF_1970) * DAY_S)
    decimals = match[2] or ""
    if not decimals.strip("0"):
        return EventTime(day.year, day.month, day.day)
    return read_time(EventTime(day.year, day.month, day.day).iso, clock_of_fraction(decimals))


def clock_of_fraction(decimals: str) -> str:
    """The time of day that the decimals of a day stand for, no finer than they are."""
    seconds = round(float(f"0.{decimals}") * DAY_S, 2 if len(decimals) > 7 else 0)
    if len(decimals) < 5:
        return "{:02d}:{:02d}".format(*divmod(round(seconds / 60), 60))
    return f"{seconds // 3600:02.0f}:{seconds % 3600 // 60:02.0f}:{seconds % 60:05.2f}"


def _read_date(text: str, order: DateOrder | None) -> tuple[int, int | None, int | None]:
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)|(-?\d{4})(?:[-/. ](\d\d?)(?:[-/. ](\d\d?))?)?", text):
        year, month, day = match.groups()[:3] if match[1] else match.groups()[3:]
        # Catalogues write 00 for an unknown month or day.
        return int(year), int(month or 0) or None, int(day or 0) or None
    if match := _YEAR_LAST.fullmatch(text):
        first, second = int(match[1]), int(match[2])
        if order is None and first != second and max(first, second) <= 12:
            raise DateOrderError("day and month could be either way round; pass --date-order dmy or mdy")
        day_first = order == "dmy" if order else first > 12
        return (int(match[3]), second, first) if day_first else (int(match[3]), first, second)
    months = [number for word in re.findall(r"[^\W\d]{3,}", text) if (number := month_number(word))]
    numbers = re.findall(r"\d+", text)
    years, days = [int(n) for n in numbers if len(n) > 2], [int(n) for n in numbers if len(n) <= 2]
    if len(months) == 1 and len(years) == 1 and len(days) <= 1:
        return years[0], months[0], days[0] if days else None
    if numbers and not years:
        raise ValueError("the year needs four digits")
    raise ValueError("write it as 1995-06-15")


def _read_clock(text: str) -> tuple[int, int, float | None, int]:
    packed = _PACKED_CLOCK.match(text)
    match = _CLOCK.fullmatch(":".join(filter(None, packed.groups())) if packed else text)
    if match is None:
        raise ValueError("write the time of day as 00:15:49")
    hour = int(match["hour"])
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("an hour with am or pm is from 1 to 12")
        hour = hour % 12 + (12 if match["half"][0] in "pμ" else 0)
    zone_s = 0
    if zone := match["zone"]:
        digits = zone[1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        zone_s = int(f"{zone[0]}1") * (int(hours) * 3600 + int(minutes) * 60)
    second = float(match["second"].replace(",", ".")) if match["second"] else None
    return hour, int(match["minute"]), second, zone_s
