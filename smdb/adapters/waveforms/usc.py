"""Volume I of the University of Southern California: digitised film, as pairs of seconds and tenths of g."""

import re

import numpy as np

from smdb.adapters.dates import month_number, zone_offset_s
from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.waveforms import fortran
from smdb.adapters.waveforms.american import number_after
from smdb.adapters.waveforms.directions import by_azimuth, sensors
from smdb.adapters.waveforms.samples import check_count, evenly_sampled
from smdb.core.errors import InputError
from smdb.core.event import Event, Origin
from smdb.core.record import Component, Credit, Record
from smdb.core.station import Station
from smdb.core.time import EventTime
from smdb.core.units import G_CM_S2

_TITLE = re.compile(r"\s*FILE +\d* *OF UNCORRECTED ACCELEROGRAM DATA OF VOLUME I\b")
_END = re.compile(rf"{_TITLE.pattern}|\s*(/&|END OF|EOF)")
_ANGLE = r"(\d+) +(\d+) +(\d+(?:\.\d*)?) *"
_PLACE = re.compile(rf"{_ANGLE}([NS]),? +{_ANGLE}([EW])")
_TIME = re.compile(r"([A-Z]{3})[A-Z.]* +(\d+), *(\d{4})[ -]+(\d{1,4}) *([A-Z]{3})")
_TEXT_WIDTH = 72  # after it stands the length of the line


def recognise(source: Source) -> bool:
    return bool(_TITLE.match(source.head))


def read(source: Source) -> Contents:
    cursor, channels = fortran.Cursor(source.text), []
    first = cursor.line
    while cursor:
        line, text = cursor.line, [one[:_TEXT_WIDTH].strip() for one in cursor.take(13, "its header")]
        channels.append((text, _component(source, cursor, text, line)))
        cursor.until(_TITLE)
    text = channels[0][0]
    if any(other[2:5:2] != text[2:5:2] for other, _ in channels):
        raise InputError("the file holds several recordings; split it into one file for each")
    number = re.match(r"STATION\D*(\d+)", text[4])
    if number is None:
        raise InputError("the header names no station", first + 4)
    station = Station(number[1], "USC", text[5].title() or None, *_place(text[4]))
    event = _event(text, first + 2)
    # Film had no clock, so the reference number is what the three files of a recording share.
    name = " ".join(["USC", station.code, *text[2].split(), *text[3].split()[:1]])
    credit = Credit(creator="University of Southern California")
    records = [
        Record(station, tuple(members), event, f"{n:02d}" if n else "", name=name, analogue=True, credit=credit)
        for n, (_, members) in enumerate(sensors(("", component) for _, component in channels))
    ]
    return Contents(records=records)


def _component(source: Source, cursor: fortran.Cursor, text: list[str], line: int) -> Component:
    header = "\n".join(text)
    cursor.take(14, "its header")
    body_line = cursor.line
    pairs = fortran.read_fields(cursor.until(_END), body_line, 7)
    check_count(len(pairs) // 2, int(number_after(header, r"NO\. OF POINTS\s*=") or 0), line + 10)
    if not re.search(r"UNITS ARE SEC\w* AND G/10\b", header):
        raise InputError("the units are not seconds and tenths of g, as Volume I has them", line + 11)
    samples, dt = evenly_sampled(source, pairs, body_line)
    # The header has no peak, so the root mean square is the witness.
    stated, found = number_after(header, r"COMPLETE RECORD\s*="), float(np.sqrt(np.mean(samples**2)))
    if stated and abs(found - stated) > 0.1 * stated + 0.002:
        source.note(f"the header states an RMS of {stated:g} g/10 and the samples have {found:.3g}")
    if (direction := by_azimuth(text[6].removeprefix("COMP"))) is None:
        raise InputError("the component's direction is missing or unknown", line + 6)
    period, damping = (number_after(header, rf"{label}\s*=") for label in ("INSTR PERIOD", "DAMPING"))
    return direction.component(samples * G_CM_S2 / 10, dt, sensor_period=period or None, sensor_damping=damping or None)


def _place(text: str) -> tuple[float | None, float | None]:
    if (match := _PLACE.search(text)) is None:
        return None, None
    latitude, longitude = (
        round((float(degrees) + float(minutes) / 60 + float(seconds) / 3600) * (-1 if side in "SW" else 1), 5)
        for degrees, minutes, seconds, side in (match.groups()[:4], match.groups()[4:])
    )
    return (latitude, longitude) if latitude or longitude else (None, None)


def _event(text: list[str], line: int) -> Event | None:
    stated, place = _TIME.search(text[2]), _place(text[8])
    if stated is None or place[0] is None or (month := month_number(stated[1])) is None:
        return None
    try:
        time = EventTime(int(stated[3]), month, int(stated[2]), *divmod(int(stated[4]), 100))
        time = time.shifted(-zone_offset_s(stated[5]))
    except (ValueError, OverflowError) as error:
        raise InputError(f"the earthquake's time is impossible: {error}", line) from None
    name = text[1].partition("EARTHQUAKE")[0].strip(" ,").title()
    return Event((Origin(time, *place),), name=name or None)


FORMAT = Format("USC", "waveform", recognise, read)
