"""The University of Southern California's digitised film: Volume I (pairs of seconds and g/10) and II (corrected)."""

import re

import numpy as np

from smdb.adapters.dates import month_number, zone_offset_s
from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.waveforms import fortran
from smdb.adapters.waveforms.american import number_after
from smdb.adapters.waveforms.directions import by_azimuth, sensors
from smdb.adapters.waveforms.samples import check_count, check_peak, evenly_sampled, unit_factor
from smdb.core.errors import InputError, NothingToIngestError
from smdb.core.event import Event, Origin
from smdb.core.record import Array, Band, Credit, Record
from smdb.core.station import Station
from smdb.core.time import EventTime
from smdb.core.units import G_CM_S2

_TITLE = re.compile(r"^ *FILE +\d* *OF UNCORRECTED ACCELEROGRAM DATA OF VOLUME I\b", re.MULTILINE)
_SPECTRA = re.compile(r"\s*RESPONSE")
_POINTS = re.compile(r" *\d+ POINTS OF")
_NEXT = re.compile(rf"{_TITLE.pattern}| *CORRECTED ACCELEROGRAM")
_END = re.compile(rf"{_NEXT.pattern}|{_POINTS.pattern}| *(/&|END OF|EOF)")
_ANGLE = r"(\d+) +(\d+) +(\d+(?:\.\d*)?) *"
_PLACE = re.compile(rf"{_ANGLE}([NS]),? +{_ANGLE}([EW])")
_TIME = re.compile(r"([A-Z]{3})[A-Z.]* +(\d+), *(\d{4})[ -]+(\d{1,4}) *([A-Z]{3})")
_TEXT_WIDTH = 72  # after it stands the length of the line


def recognise(source: Source) -> bool:
    return bool(_TITLE.search(source.head[:400]) or (_SPECTRA.match(source.head) and "USC#" in source.head[:2000]))


def read(source: Source) -> Contents:
    if _SPECTRA.match(source.head):
        raise NothingToIngestError("it holds response spectra, not an accelerogram")
    cursor, channels = fortran.Cursor(source.text), []
    first = cursor.line
    while cursor:
        # Volume II has a title of its own above the text of Volume I.
        corrected = not _TITLE.match(cursor.peek())
        cursor.take(corrected, "its header")
        line, text = cursor.line, [one[:_TEXT_WIDTH].strip() for one in cursor.take(13, "its header")]
        samples, dt, band = (_corrected if corrected else _uncorrected)(source, cursor, "\n".join(text), line)
        if (direction := by_azimuth(text[6].removeprefix("COMP"))) is None:
            raise InputError("the component's direction is missing or unknown", line + 6)
        period, damping = (number_after(text[9], rf"{label}\s*=") or None for label in ("INSTR PERIOD", "DAMPING"))
        channels.append(
            (text, direction.component(samples, dt, band=band, sensor_period=period, sensor_damping=damping))
        )
        cursor.until(_NEXT)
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


def _uncorrected(source: Source, cursor: fortran.Cursor, header: str, line: int) -> tuple[Array, float, Band | None]:
    # The integers take five lines or seven.
    cursor.until(re.compile(r".*\."))
    cursor.take(7, "its header")
    body_line = cursor.line
    pairs = fortran.read_fields(cursor.until(_END), body_line, 7)
    count = int(number_after(header, r"NO\. OF POINTS\s*=") or 0)
    # The last line may be filled up with zeros.
    pairs = pairs[: 2 * count] if len(pairs) < 2 * count + 10 and not pairs[2 * count :].any() else pairs
    check_count(len(pairs) // 2, count, line + 10)
    if not re.search(r"UNITS ARE SEC\w* AND G/10\b", header):
        raise InputError("the units are not seconds and tenths of g, as Volume I has them", line + 11)
    samples, dt = evenly_sampled(source, pairs, body_line)
    # The header has no peak, so the root mean square is the witness.
    stated, found = number_after(header, r"COMPLETE RECORD\s*="), float(np.sqrt(np.mean(samples**2)))
    if stated and abs(found - stated) > 0.1 * stated + 0.002:
        source.note(f"warning: the header states an RMS of {stated:g} g/10 and the samples have {found:.3g}")
    return samples * G_CM_S2 / 10, dt, None


def _corrected(source: Source, cursor: fortran.Cursor, _: str, line: int) -> tuple[Array, float, Band | None]:
    more = "\n".join(cursor.until(_POINTS))
    stated = re.match(
        r"\s*(\d+) POINTS OF ACC\w* DATA EQUALLY SPACED AT +(\d*\.\d+) SEC\W+IN UNITS (\S+)", cursor.peek()
    )
    if stated is None:
        raise InputError("the line that introduces the acceleration is missing; is the file truncated?", line + 13)
    cursor.take(1, "its header")
    body_line = cursor.line
    samples = fortran.read_fields(cursor.until(_END), body_line, 10) * unit_factor(source, stated[3], body_line - 1)
    check_count(len(samples), int(stated[1]), body_line - 1)
    check_peak(source, samples, number_after(more, r"PEAK ACCELERATION\s*="), line + 16)
    corners = [float(one) for one in re.findall(r"\d*\.\d+", more.partition("\n")[0])]
    band = Band(corners[1], corners[2], "ramp", None, False, corners[0], corners[3]) if len(corners) == 4 else Band()
    return samples, float(stated[2]), band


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
