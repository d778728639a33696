"""Named values from one place in a file, read with checks and with errors that name the place."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from smdb.adapters.dates import DateOrderError
from smdb.core.errors import InputError

_MISSING = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none", "unknown"}
_SENTINEL = re.compile(r"-9{3,}(?:[.,][09]*)?")
NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?")
_DEGREES = re.compile(
    r"(?P<before>[NSEWΒΝΑΔ])?\s*(?P<sign>[-+])?(?P<degrees>\d+(?:[.,]\d*)?)\s*"
    r"(?:[°º]\s*(?:(?P<minutes>\d+(?:[.,]\d*)?)\s*['′’]\s*(?:(?P<seconds>\d+(?:[.,]\d*)?)\s*(?:\"|″|”|''))?)?)?"
    r"\s*(?P<after>[NSEWΒΝΑΔ])?"
)

# What each quantity can be on this planet. Outside it a value is a mistake or has other units.
LATITUDE, LONGITUDE = (-90.0, 90.0), (-180.0, 360.0)
DEPTH_KM, ELEVATION_M = (-10.0, 800.0), (-11_000.0, 9_000.0)
MAGNITUDE, VS30, FREQUENCY_HZ = (-3.0, 10.0), (30.0, 5_000.0), (0.0, 5_000.0)
STRIKE, DIP, RAKE = (0.0, 360.0), (0.0, 90.0), (-180.0, 360.0)
BOREHOLE_DEPTH_M = 5.0  # a shallower sensor is in a pit or a vault
ANY = (-1e30, 1e30)


class NeedsOptionError(InputError):
    """A value that could mean two things. The answer holds for the whole file, so no part of it goes in without."""


class Fields:
    """A header's values by key. A table's row is the same thing with one line for all."""

    def __init__(self, values: Mapping[str, str], lines: Mapping[str, int] | None = None) -> None:
        self._values, self._lines = values, lines or {}

    def raw(self, key: str) -> str:
        return self._values.get(key, "")

    def line_of(self, key: str) -> int | None:
        return self._lines.get(key)

    def title(self, key: str) -> str:
        return key

    def plain_number(self, key: str, text: str) -> str:
        """The number with a decimal point and no thousands separator."""
        return text.replace(",", ".")

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.title(key)}: {cause}", self.line_of(key))

    def unsettled(self, key: str, cause: str) -> NeedsOptionError:
        return NeedsOptionError(f"{self.title(key)}: {cause}", self.line_of(key))

    @contextmanager
    def blaming(self, key: str) -> Iterator[None]:
        """Turn a ValueError into an error at this field."""
        try:
            yield
        except DateOrderError as error:
            raise self.unsettled(key, str(error)) from None
        except (ValueError, OverflowError) as error:
            raise self.error(key, str(error)) from None

    def text(self, key: str) -> str | None:
        value = self.raw(key).strip()
        return None if value.lower() in _MISSING else value

    def required_text(self, key: str) -> str:
        if (value := self.text(key)) is None:
            raise self.error(key, "a value is needed here")
        return value

    def number(self, key: str, limits: tuple[float, float] = ANY, scale: float = 1.0) -> float | None:
        if (written := self.raw(key)).isascii() and written.replace(".", "", 1).isdigit():  # as most are
            return self._within(key, float(self.plain_number(key, written)) * scale, limits)
        text = self.text(key)
        if text is None or (text[0] == "-" and _SENTINEL.fullmatch(text)):
            return None
        plain = self.plain_number(key, text)
        if not NUMBER.fullmatch(plain):
            raise self.error(key, f"{text[:40]!r} is not a number")
        return self._within(key, float(plain.lower().replace("d", "e")) * scale, limits)

    def required_number(self, key: str, limits: tuple[float, float] = ANY) -> float:
        if (value := self.number(key, limits)) is None:
            raise self.error(key, "a value is needed here")
        return value

    def whole_number(self, key: str, limits: tuple[float, float] = ANY) -> int | None:
        value = self.number(key, limits)
        if value is not None and not value.is_integer():
            raise self.error(key, f"{value:g} is not a whole number")
        return None if value is None else int(value)

    def place(self, latitude_key: str, longitude_key: str) -> tuple[float | None, float | None]:
        """Latitude and longitude, both or neither. 0, 0 is how programs write "unknown"."""
        latitude, longitude = self._degrees(latitude_key, LATITUDE), self._degrees(longitude_key, LONGITUDE)
        if not latitude and not longitude:
            return None, None
        if latitude is None or longitude is None:
            raise self.error(latitude_key if latitude is None else longitude_key, "only one coordinate is given")
        return latitude, longitude - 360 if longitude > 180 else longitude

    def _degrees(self, key: str, limits: tuple[float, float]) -> float | None:
        text = self.text(key)
        if text is None or _SENTINEL.fullmatch(text):
            return None
        if text.isascii() and text.replace(".", "", 1).isdigit() and text[0] != ".":  # as most are
            return self._within(key, float(text), limits)
        match = _DEGREES.fullmatch(text.upper())
        if match is None:
            return self.number(key, limits)
        parts = [float((match[name] or "0").replace(",", ".")) for name in ("degrees", "minutes", "seconds")]
        side = match["before"] or match["after"] or ""
        if side == "Ν":
            raise self.error(key, f"{text!r} has a Greek Ν, which may mean north or νότια; use a sign")
        if side not in ("NSΒ" if limits is LATITUDE else "EWΑΔ") or max(parts[1:]) >= 60:
            raise self.error(key, f"{text!r} is not a {'latitude' if limits is LATITUDE else 'longitude'}")
        sign = -1 if match["sign"] == "-" or side in ("S", "W", "Δ") else 1
        return self._within(key, sign * (parts[0] + parts[1] / 60 + parts[2] / 3600), limits)

    def _within(self, key: str, value: float, limits: tuple[float, float]) -> float:
        if not limits[0] <= value <= limits[1]:
            raise self.error(key, f"{self.raw(key).strip()[:40]} is outside {limits[0]:g} to {limits[1]:g}")
        return value


def line_fields(names: Sequence[str], cells: Sequence[str], line: int | None) -> Fields:
    """The values of one line, which must be as many as the names."""
    if len(cells) != len(names):
        raise InputError(f"{len(cells)} values where {len(names)} are expected: {', '.join(names)}", line)
    return Fields(dict(zip(names, cells, strict=True)), dict.fromkeys(names, line) if line else None)
