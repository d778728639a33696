"""The California Geological Survey's V1 (uncorrected) and V2 (corrected) files, old and new. Each has many channels."""

import re
from dataclasses import dataclass, replace

from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.waveforms import fortran
from smdb.adapters.waveforms.american import labelled_time, magnitudes, number_after
from smdb.adapters.waveforms.directions import by_azimuth, sensors
from smdb.adapters.waveforms.samples import check_count, check_peak, evenly_sampled, unit_factor
from smdb.core.errors import InputError, NothingToIngestError
from smdb.core.event import Event, Origin
from smdb.core.record import Array, Band, Component, Credit, Placement, Record
from smdb.core.station import Station
from smdb.core.units import G_CM_S2

_TITLE = re.compile(r"\s*(uncorrected accelerogram|corrected accelerogram|response and fourier)", re.IGNORECASE)
_END_OF_BLOCK = re.compile(r"/&|\s*\d+ +points of", re.IGNORECASE)
_END_OF_CHANNEL = re.compile("/&")
_PLACE = re.compile(r"(\d*\.\d*\d)\s*([NS]),?\s*(\d*\.\d*\d)\s*([EW])", re.IGNORECASE)
_STATION = re.compile(r"Station (?:(No)\. +(?=\d+\s)|Id\. +)(\w+)(.*)\n(.{0,40})", re.IGNORECASE)
_FILM = re.compile(r"SMA-?\s?[123]|CRA?-1|RFT|AR-240|MO-2|CM/G")


@dataclass(frozen=True)
class Channel:
    header: str
    line: int
    place: str
    component: Component


def has_title(source: Source) -> bool:
    return bool(_TITLE.match(source.head))


def recognise(source: Source) -> bool:
    """Other networks have the same title, and not California's station number."""
    return has_title(source) and bool(_STATION.search(source.head[:2000]))


def read_channels(source: Source) -> list[Channel]:
    if source.head.lstrip().lower().startswith("response"):
        raise NothingToIngestError("it holds response and Fourier spectra, not an accelerogram")
    cursor, channels = fortran.Cursor(source.text), []
    while cursor:
        if not _TITLE.match(cursor.peek()):
            raise InputError("the header of a channel is expected here", cursor.line)
        channels.append(_channel(source, cursor))
        cursor.until(_END_OF_CHANNEL)
        cursor.take(1, "a channel")
        cursor.skip_blank()
    return channels


def read(source: Source) -> Contents:
    recordings: dict[tuple[Station, Event | None], list[Channel]] = {}
    for channel in read_channels(source):
        key = _station(channel.header, channel.line), header_event(channel.header, channel.line)
        recordings.setdefault(key, []).append(channel)
    return Contents(records=[one for key, channels in recordings.items() for one in _records(*key, channels)])


def _records(station: Station, event: Event | None, channels: list[Channel]) -> list[Record]:
    header = channels[0].header
    groups = sensors((channel.place, channel.component) for channel in channels)
    in_array = len(groups) > 1 or (number_after(header, r"Chns of") or 0) > 3
    records: list[Record] = []
    for place, components in groups:
        record = Record(station, tuple(components), event, analogue=is_film(header), credit=Credit(creator="CSMIP"))
        if in_array:
            below = re.search(r"depth|downhole|down hole|borehole", place, re.IGNORECASE)
            free = re.search(r"free.?field|surface|^$", place, re.IGNORECASE)
            placement: Placement | None = "borehole" if below and not free else None if free else "building"
            # The described place is what a sensor's channels share when each comes in a file of its own.
            taken = any(other.location == place for other in records)
            location = f"{place} {components[0].channel}".strip() if taken or not place else place
            record = replace(record, location=location, placement=placement)
        records.append(record)
    return records


def is_film(header: str) -> bool:
    return bool(_FILM.search(header.upper()))


def own_lines(header: str) -> list[str]:
    """The 13 lines of Volume 1, which Volume 2 repeats under a title of its own."""
    lines = header.split("\n")
    return lines[len(lines) > 13 :]


def _channel(source: Source, cursor: fortran.Cursor) -> Channel:
    line, corrected = cursor.line, cursor.peek().lstrip().lower().startswith("corrected")
    header = "\n".join(cursor.take(25 if corrected else 13, "a channel's header"))
    cursor.take(20 if corrected else 14, "a channel's header")
    samples, dt = (_corrected if corrected else _uncorrected)(source, cursor, header)

    named = re.search(r"^Chan +(\d+): *(\d+ *Deg|[\w-]+)(.*)", header, re.IGNORECASE | re.MULTILINE)
    if named is None or (direction := by_azimuth(named[2])) is None:
        raise InputError("the channel's direction is missing or unknown", line + 6 + corrected)
    start = labelled_time(header, "(?:start|trigger) time:", line)
    component = direction.component(
        samples,
        dt,
        start_s=start.start_s if start and start.second is not None else None,
        band=_band(header) if corrected else None,
        channel=f"C{int(number_after(named[3], 'Sta Chn:') or named[1]):02d}",
        sensor_period=number_after(header, r"Instr Period\s*="),
        sensor_damping=number_after(header, r"Damping\s*="),
    )
    place = re.search(r"Location: *(.*)", header, re.IGNORECASE)
    return Channel(header, line, " ".join(place[1].split()) if place else "", component)


def _block(cursor: fortran.Cursor, title: str, usual_width: int) -> Array:
    stated, line = fortran.FORMAT.search(title), cursor.line
    return fortran.read_fields(cursor.until(_END_OF_BLOCK), line, int(stated[2]) if stated else usual_width)


def _corrected(source: Source, cursor: fortran.Cursor, header: str) -> tuple[Array, float]:
    line, (title,) = cursor.line, cursor.take(1, "a channel")
    stated = re.match(
        r"\s*(\d+) +points of accel data equally spaced at +(\d*\.\d+) +sec(?:\W+(?:in|units:) +([\w/]+))?",
        title,
        re.IGNORECASE,
    )
    if stated is None:
        raise InputError("the line that introduces the acceleration is expected here", line)
    samples = _block(cursor, title, 10) * unit_factor(source, stated[3] or "cm/s2", line)
    check_count(len(samples), int(stated[1]), line)
    check_peak(source, samples, number_after(header, r"Peak acceleration\s*="), line)
    return samples, float(stated[2])


def _uncorrected(source: Source, cursor: fortran.Cursor, header: str) -> tuple[Array, float]:
    line = cursor.line
    if stated := re.match(
        r"\s*(\d+) +accelerogram points at +([1-9][\d.]*) +pts/sec in units of +([\w/]+)", cursor.peek(), re.IGNORECASE
    ):
        samples = _block(cursor, cursor.take(1, "a channel")[0], 9) * _to_cgs(source, stated[3], line)
        check_count(len(samples), int(stated[1]), line)
        dt = 1 / float(stated[2].rstrip("."))
    elif stated := re.match(
        r"\s*(\d+) +points of accel data equally spaced at +(\d*\.\d+) +sec\W+(?:in|units:) +([\w/]+)",
        cursor.peek(),
        re.IGNORECASE,
    ):
        samples = _block(cursor, cursor.take(1, "a channel")[0], 9) * _to_cgs(source, stated[3], line)
        check_count(len(samples), int(stated[1]), line)
        dt = float(stated[2])
    else:  # digitised film, as pairs of time and acceleration
        pairs, units = _block(cursor, "", 7), re.search(r"are sec and +([\w/]+)", header, re.IGNORECASE)
        check_count(len(pairs) // 2, int(number_after(header, r"No\. of Points\s*=") or 0), line)
        samples, dt = evenly_sampled(source, pairs, line)
        samples = samples * _to_cgs(source, units[1] if units else None, line)
    # The header has three decimals of g.
    peak = number_after(header, r"Max\s*=") or 0
    check_peak(source, samples, peak * G_CM_S2 if abs(peak) >= 0.02 else None, line)
    return samples, dt


def _to_cgs(source: Source, units: str | None, line: int) -> float:
    return G_CM_S2 / 10 if (units or "").lower() == "g/10" else unit_factor(source, units, line)


def _band(header: str) -> Band:
    stated = re.search(r"filtered with (ramps|3 ?dB pts) at(.*)", header, re.IGNORECASE)
    corners = [float(number) for number in re.findall(r"\d*\.\d+", stated[2])] if stated else []
    if len(corners) == 4:
        return Band(corners[1], corners[2], "ramp", None, False, corners[0], corners[3])
    return Band(corners[0] or None, corners[1] or None, "butterworth") if len(corners) == 2 else Band()


def place_in(text: str) -> tuple[float | None, float | None]:
    """0, 0 stands for an unknown place."""
    place = _PLACE.search(text)
    if place is None or not (float(place[1]) or float(place[3])):
        return None, None
    return float(place[1]) * (1 if place[2] in "Nn" else -1), float(place[3]) * (1 if place[4] in "Ee" else -1)


def _station(header: str, line: int) -> Station:
    stated = _STATION.search(header)
    if stated is None:
        raise InputError("the header names no station", line)
    network = re.search(rf"\.([A-Z]{{2}})\.{stated[2]}\.", header)
    code = network[1] if network else "CE" if stated[1] else None
    return Station(stated[2], code, stated[4].strip() or None, *place_in(stated[3]))


def header_event(header: str, line: int) -> Event | None:
    stated = re.search(r"Hypocenter(?:\(([^)]*)\))?:(.*)", header, re.IGNORECASE)
    if stated is None or (place := place_in(stated[2]))[0] is None:
        return None
    if (time := labelled_time(header, r"Origin(?:\([^)]*\))?:", line)) is None:
        return None
    name = re.search(r"^(.+?) +earthquake", header, re.IGNORECASE | re.MULTILINE)
    origin = Origin(time, *place, number_after(stated[2], r"H\s*="), stated[1])
    return Event((origin,), magnitudes(stated[2]), name=name[1].strip().title() if name else None)


FORMAT = Format("CSMIP", "waveform", recognise, read)
