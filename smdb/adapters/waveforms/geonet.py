"""GeoNet's V1A and V2A (New Zealand). A channel has 16 lines of text, 40 integers, 60 reals, then mm/s²."""

import re

from smdb.adapters.event_words import magnitude_type
from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.waveforms import fortran
from smdb.adapters.waveforms.american import number_after
from smdb.adapters.waveforms.directions import by_azimuth
from smdb.adapters.waveforms.samples import check_count, check_peak
from smdb.core.errors import InputError
from smdb.core.event import Event, Magnitude, Origin
from smdb.core.record import Band, Component, Credit, Record
from smdb.core.station import Station
from smdb.core.time import EventTime

_TITLE = re.compile(r"\s*(un)?corrected accelerogram", re.IGNORECASE)
_SITE = re.compile(r"\s*Site +(\w+) +")
_PLACE = re.compile(r"(\d+) +(\d+) +(\d+) ?([NS]) +(\d+) +(\d+) +(\d+) ?([EW])")
_TOO_LARGE = 999_999.9  # stands where the recorder gave no sample
_CM_IN_MM = 0.1


def recognise(source: Source) -> bool:
    title, _, rest = source.head.lstrip().partition("\n")
    return bool(_TITLE.match(title) and _SITE.match(rest))


def read(source: Source) -> Contents:
    cursor, components = fortran.Cursor(source.text), []
    while cursor:
        line, text = cursor.line, cursor.take(16, "a channel's header")
        if not _TITLE.match(text[0]) or not (site := _SITE.match(text[1])):
            raise InputError("the header of a channel is expected here", line)
        code = site[1]
        whole = [int(value) for value in cursor.numbers(40, 10, 8, "the integer header")]
        real = cursor.numbers(60, 10, 8, "the real header").tolist()
        components.append(_component(source, cursor, text, whole, real, line))
        cursor.skip_blank()
    location = re.search(rf"_{code}_(\w\w)\b", text[0])
    record = Record(
        Station(code, "NZ", text[2].strip() or None, *_place(text[1])),
        tuple(components),
        _event(text, whole, line + 16),
        location=location[1] if location else "",
        credit=Credit(creator="GeoNet, GNS Science"),
    )
    return Contents(records=[record])


def _component(
    source: Source, cursor: fortran.Cursor, text: list[str], whole: list[int], real: list[float], line: int
) -> Component:
    corrected, body_line = not text[0].lstrip().lower().startswith("un"), cursor.line
    count = whole[33] or whole[30]
    if count < 2:
        raise InputError("the header gives no number of samples", line + 19)
    samples = fortran.read_fields(cursor.take(-(-count // 10), "the acceleration"), body_line, 8)
    # The last line may be filled up.
    check_count(count if 0 < len(samples) - count < 10 else len(samples), count, line + 19)
    samples = samples[:count]
    for other in whole[34:36]:
        cursor.take(-(-other // 10), "the velocity or displacement")
    if not corrected and (samples == _TOO_LARGE).any():
        raise InputError(f"{_TOO_LARGE} marks samples that are missing", body_line)
    factor = _CM_IN_MM * (number_after(text[10], "in units of") or 1)
    peak = number_after(text[13], r"Acceleration: +peak")
    check_peak(source, samples * factor, peak and peak * _CM_IN_MM, line + 13)
    named = re.match(r"\s*Component +(\S+)", text[12])
    if named is None or (direction := by_azimuth(named[1])) is None:
        raise InputError("the channel's direction is missing or unknown", line + 12)
    # The real header rounds the interval to four decimals, and the text to three.
    if not (dt := real[25] or number_after(text[10], r"(?:data at|intervals of)")):
        raise InputError("the header gives no sampling interval", line + 10)
    start_s = _start_s(whole, line + 16)
    return direction.component(
        samples * factor,
        dt,
        # Volume 2 begins with a stretch of zeros, which the stated start does not count.
        start_s=start_s and start_s - (real[21] if corrected else 0),
        band=_band(text[11]) if corrected else None,
        sensor_period=1 / real[0] if real[0] > 0 else None,
        sensor_damping=real[1] or None,
    )


def _start_s(whole: list[int], line: int) -> float | None:
    if not whole[8]:
        return None
    try:
        return EventTime(whole[8], whole[9], whole[18], whole[19], whole[38], whole[39] / 1000).start_s
    except (ValueError, OverflowError) as error:
        raise InputError(f"the start time is impossible: {error}", line) from None


def _band(text: str) -> Band:
    corners = [float(number) for number in re.findall(r"\d*\.\d+", text)]
    return Band(corners[1], corners[2], "ramp", None, False, corners[0], corners[3]) if len(corners) == 4 else Band()


def _place(text: str) -> tuple[float | None, float | None]:
    if (match := _PLACE.search(text)) is None:
        return None, None
    latitude, longitude = (
        round((int(degrees) + int(minutes) / 60 + int(seconds) / 3600) * (-1 if side in "SW" else 1), 5)
        for degrees, minutes, seconds, side in (match.groups()[:4], match.groups()[4:])
    )
    return (latitude, longitude) if latitude or longitude else (None, None)


def _event(text: list[str], whole: list[int], line: int) -> Event | None:
    place = _place(text[8])
    if not whole[0] or place[0] is None:
        return None
    try:
        time = EventTime(whole[0], whole[1], whole[2], whole[3], whole[4], whole[5] / 10)
    except (ValueError, OverflowError) as error:
        raise InputError(f"the earthquake's time is impossible: {error}", line) from None
    sizes = re.findall(r"(?<![A-Za-z])(M[A-Za-z]?) *(\d\.\d+)", text[8].replace("km", " "))
    return Event(
        (Origin(time, *place, number_after(text[8], "Depth"), "GeoNet"),),
        tuple(Magnitude(float(n), None if k == "M" else magnitude_type(k), "GeoNet") for k, n in sizes if float(n)),
        region=text[6].strip() or None,
    )


FORMAT = Format("GeoNet", "waveform", recognise, read)
