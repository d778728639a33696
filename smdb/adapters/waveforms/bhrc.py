"""Volume 1 of Iran's BHRC: three channels, L, V and T, in tenths of g. It does not say when the record starts."""

import re

from smdb.adapters.event_words import magnitude_type
from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.waveforms import fortran
from smdb.adapters.waveforms.american import labelled_time, number_after
from smdb.adapters.waveforms.directions import Direction, named_direction
from smdb.adapters.waveforms.names import station_called
from smdb.adapters.waveforms.samples import check_count, read_wrapped
from smdb.core.errors import InputError
from smdb.core.event import Event, Magnitude, Origin
from smdb.core.record import Component, Credit, Record
from smdb.core.station import Station
from smdb.core.text import slug
from smdb.core.units import G_CM_S2

_TITLE = re.compile(r"\s*\* *VOL1DS +FILE: *(\S*)")
_END = re.compile(rf"\s*/&|{_TITLE.pattern}")
_PLACE = r"(\d+\.\d*) *N +(\d+\.\d*) *E"


def recognise(source: Source) -> bool:
    return bool(_TITLE.match(source.head))


def read(source: Source) -> Contents:
    cursor, components = fortran.Cursor(source.text), []
    first, number = cursor.line, cursor.peek().partition(":")[2].strip()
    while cursor:
        line, header = cursor.line, "\n".join(cursor.take(13, "a channel's header"))
        if not (title := _TITLE.match(header)) or title[1] != number:
            raise InputError("this is a channel of another recording; split the file into one for each", line)
        components.append(_component(cursor, header, line))
        cursor.until(_TITLE)
    record = Record(
        _station(source, header, line),
        tuple(components),
        _event(header, first),
        name=f"BHRC {number}",
        analogue="SMA" in header.split("\n")[1].upper(),
        credit=Credit(creator="BHRC, Iran Strong Motion Network"),
    )
    return Contents(records=[record])


def _component(cursor: fortran.Cursor, header: str, line: int) -> Component:
    cursor.take(14, "a channel's header")
    body_line, body = cursor.line, cursor.until(_END)
    samples = read_wrapped("\n".join(body) + "\n" * bool(cursor), body_line)
    count, duration = (number_after(header, rf"{label}\s*=") for label in (r"NO\. OF POINTS", "DURATION"))
    check_count(len(samples), int(count or 0), line + 10)
    if not duration or duration < 0:
        raise InputError("the header gives no duration, and so no sampling interval", line + 10)
    if not re.search(r"UNITS ARE SEC\w* AND G/10\b", header):
        raise InputError("the units are not seconds and tenths of g, as Volume 1 has them", line + 11)
    letter = re.search(r"^\s*COMP +([LVT])", header, re.MULTILINE)
    if letter is None or (direction := named_direction(letter[1])) is None:
        raise InputError("the channel's direction is missing or unknown", line + 6)
    azimuth = number_after(header, rf"Azimuth[^\n]*?\b{letter[1]} ") if letter[1] != "V" else None
    rate = len(samples) / duration
    period, damping = (number_after(header, rf"{label}\s*=") for label in ("INSTR PERIOD", "DAMPING"))
    return Direction(direction.letter, None if azimuth is None else azimuth % 360).component(
        samples * G_CM_S2 / 10,
        1 / (round(rate) if abs(rate - round(rate)) < 1e-3 * rate else rate),
        sensor_period=period or None,
        sensor_damping=damping or None,
    )


def _station(source: Source, header: str, line: int) -> Station:
    """The number in the title is the record's, so the name is all that the station has."""
    stated = re.search(rf"^(.*?) *Station +(?:{_PLACE})?", header, re.MULTILINE)
    if stated is None or not slug(stated[1]):
        raise InputError("the header names no station", line + 7)
    named = station_called(source.options.station or f"I1.{slug(stated[1]).upper().replace('_', '-')}")
    latitude, longitude = (float(stated[2]), float(stated[3])) if stated[2] and float(stated[2]) else (None, None)
    return Station(named.code, named.network, stated[1].strip(), latitude, longitude, number_after(header, "Altitude"))


def _event(header: str, line: int) -> Event | None:
    time, stated = labelled_time(header, r"Origin Time *:", line), re.search(rf"Epicenter +{_PLACE}(.*)", header)
    if time is None:
        return None
    if stated is None or not float(stated[1]):
        return Event((Origin(time),))
    agency = (by := re.search(r"\((\w+) *\)", stated[3])) and by[1]
    sizes = re.findall(r"\b(mb|Ms|Mw|ML|MN|M) ?(\d(?:\.\d+)?)", stated[3])
    return Event(
        (Origin(time, float(stated[1]), float(stated[2]), number_after(stated[3], "FD"), agency),),
        tuple(Magnitude(float(size), None if kind == "M" else magnitude_type(kind), agency) for kind, size in sizes),
    )


FORMAT = Format("BHRC", "waveform", recognise, read)
