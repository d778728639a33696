"""UTC times that may be BC or known only in part."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cached_property

DAY_S = 86_400.0
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAYS_IN_400_YEARS = 146_097
_LAST_JULIAN_CENTURY = 1900  # Greece kept the Julian calendar, in which 1900 is a leap year, until 1923
_ISO = re.compile(r"(-?\d{4,5})(?:-(\d\d)(?:-(\d\d)(?:[T ](\d\d)(?::(\d\d)(?::(\d\d(?:\.\d+)?))?)?Z?)?)?)?")


def _day_start_s(year: int, month: int, day: int) -> float:
    # The calendar repeats every 400 years, which brings years BC into the range of `date`.
    cycles, year_in_cycle = divmod(year, 400)
    if (month, day) == (2, 29) and year % 4 == 0 and year <= _LAST_JULIAN_CENTURY:
        return _day_start_s(year, 2, 28) + DAY_S
    days = (date(2000 + year_in_cycle, month, day) - _EPOCH.date()).days
    return (days + (cycles - 5) * _DAYS_IN_400_YEARS) * DAY_S


@dataclass(frozen=True)
class EventTime:
    """A time as far as it is known. Years are astronomical, as in ISO 8601: 0 is 1 BC and -549 is 550 BC.

    >>> EventTime(1995, 6, 15, 0, 16).iso, EventTime(-549).iso
    ('1995-06-15T00:16', '-0549')
    """

    year: int
    month: int | None = None
    day: int | None = None
    hour: int | None = None
    minute: int | None = None
    second: float | None = None

    def __post_init__(self) -> None:
        parts = (self.month, self.day, self.hour, self.minute, self.second)
        known = [part is not None for part in parts]
        if known != sorted(known, reverse=True):
            raise ValueError("a finer part of the time is given without the coarser ones")
        if not -9999 <= self.year <= 9999:
            raise ValueError(f"year {self.year} is out of range")
        # Catalogues round 59.96 s up to 60.0, and leap seconds exist.
        if not (0 <= (self.hour or 0) < 24 and 0 <= (self.minute or 0) < 60 and 0 <= (self.second or 0) < 61):
            raise ValueError("the time of day is out of range")
        _ = self.start_s

    @classmethod
    def as_written(
        cls,
        year: int,
        month: int | None = None,
        day: int | None = None,
        hour: int | None = None,
        minute: int | None = None,
        second: float | None = None,
    ) -> "EventTime":
        """Hour 24 is the first of the next day.

        >>> EventTime.as_written(1565, 2, 28, 24).iso, EventTime.as_written(1400, 2, 29, 19, 15).iso
        ('1565-03-01T00', '1400-02-29T19:15')
        """
        if hour != 24 or day is None:
            return cls(year, month, day, hour, minute, second)
        cycles, year_in_cycle = divmod(year, 400)
        this = cls(year, month, day).start_s - (cycles - 5) * _DAYS_IN_400_YEARS * DAY_S
        following = _EPOCH + timedelta(seconds=this, days=1)
        return cls(year + following.year - 2000 - year_in_cycle, following.month, following.day, 0, minute, second)

    @classmethod
    def from_iso(cls, text: str) -> "EventTime":
        match = _ISO.fullmatch(text)
        if not match:
            raise ValueError(f"{text!r} is not an ISO 8601 time")
        year, month, day, hour, minute = (None if part is None else int(part) for part in match.groups()[:5])
        return cls(year or 0, month, day, hour, minute, None if match[6] is None else float(match[6]))

    @classmethod
    def from_epoch(cls, seconds: float) -> "EventTime":
        t = _EPOCH + timedelta(seconds=seconds)
        return cls(t.year, t.month, t.day, t.hour, t.minute, t.second + t.microsecond / 1e6)

    @cached_property
    def start_s(self) -> float:
        """The earliest instant that this time may mean, in seconds since 1970."""
        month, day = (1 if part is None else part for part in (self.month, self.day))
        clock = (self.hour or 0) * 3600 + (self.minute or 0) * 60 + (self.second or 0)
        return _day_start_s(self.year, month, day) + clock

    @property
    def end_s(self) -> float:
        """The latest instant that this time may mean."""
        if self.month is None:
            return _day_start_s(self.year + 1, 1, 1)
        if self.day is None:
            return _day_start_s(self.year + self.month // 12, self.month % 12 + 1, 1)
        if self.hour is None:
            return self.start_s + DAY_S
        if self.minute is None:
            return self.start_s + 3600
        return self.start_s + (60 if self.second is None else 0)

    @property
    def iso(self) -> str:
        text = f"{self.year:05d}" if self.year < 0 else f"{self.year:04d}"
        for separator, part in zip("--T:", (self.month, self.day, self.hour, self.minute), strict=True):
            if part is not None:
                text += f"{separator}{part:02d}"
        if self.second is not None:
            text += f":{self.second:09.6f}".rstrip("0").rstrip(".")
        return text

    def shifted(self, seconds: float) -> "EventTime":
        """This time of day moved by a time-zone offset, no more precise than before."""
        moved = EventTime.from_epoch(self.start_s + seconds)
        minute = None if self.minute is None else moved.minute
        second = None if self.second is None else moved.second
        return EventTime(moved.year, moved.month, moved.day, moved.hour, minute, second)


def joined_spans(spans: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """In the order of time, with those that meet as one."""
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


def now_iso() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S")
