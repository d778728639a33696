"""Chile's RENADIC: the layout of California's Volume 1, with the station's name in place of a number."""

import re
from dataclasses import replace

import numpy as np

from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.waveforms import csmip
from smdb.adapters.waveforms.american import labelled_time, number_after
from smdb.adapters.waveforms.directions import sensors
from smdb.adapters.waveforms.names import station_called
from smdb.core.errors import InputError
from smdb.core.record import Credit, Record
from smdb.core.station import Station
from smdb.core.text import slug

_NO_CLOCK = re.compile(r"TRIGGER TIME: *0?1/0?1/(19)?[78]0 ", re.IGNORECASE)
_LONGEST_LEAD_S = 120
_CREDIT = Credit(creator="RENADIC, Universidad de Chile")


def recognise(source: Source) -> bool:
    return csmip.has_title(source) and bool(re.search("RENADIC|UNIVERSIDAD DE CHILE", source.head[:1500].upper()))


def read(source: Source) -> Contents:
    channels = csmip.read_channels(source)
    header, line = channels[0].header, channels[0].line
    timed = not _NO_CLOCK.search(header)
    if timed and " QDR " in header:
        source.note("warning: the clock of a QDR often has local time, though the header says GMT")
    lead_s = _lead_s(channels) if timed else 0
    components = [
        replace(one, start_s=one.start_s - lead_s if timed and one.start_s else None)
        for one in (channel.component for channel in channels)
    ]
    station, title = _station(source, header, line), csmip.own_lines(header)[1].strip()
    records = [
        Record(
            station,
            tuple(members),
            csmip.header_event(header, line),
            location=f"{number:02d}" if number else "",
            name=None if timed else f"{station.code} {title}",
            analogue=csmip.is_film(header),
            credit=_CREDIT,
        )
        for number, (_, members) in enumerate(sensors(("", component) for component in components))
    ]
    return Contents(records=records)


def _lead_s(channels: list[csmip.Channel]) -> float:
    """The samples may begin before the trigger, from which the header counts the time of each peak."""
    header, line = channels[0].header, channels[0].line
    trigger = labelled_time(header, "trigger time:", line)
    above = labelled_time(csmip.own_lines(header)[2], "^", line + 2)
    first = channels[0].component
    peaks_s = [number_after(channel.header, r"Max\s*=[^\n]*? at") for channel in channels]
    if trigger is None or peaks_s[0] is None:
        return 0

    def fits(lead_s: float) -> bool:
        for channel, peak_s in zip(channels, peaks_s, strict=True):
            size = np.abs(channel.component.samples)
            at = round(((peak_s or 0) + lead_s) / channel.component.dt)
            if not 0 <= at < len(size) or size[max(at - 1, 0) : at + 2].max() < 0.95 * size.max():
                return False
        return 0 <= lead_s <= _LONGEST_LEAD_S

    by_peak = round(float(np.argmax(np.abs(first.samples))) * first.dt - peaks_s[0], 2)
    return next(filter(fits, (0, trigger.start_s - above.start_s if above else 0, by_peak)), 0)


def _station(source: Source, header: str, line: int) -> Station:
    """A town may have several instruments, so the code is its name and the serial number."""
    place_line, title = csmip.own_lines(header)[4:6]
    name, _, serial = (" ".join(part.split()) for part in title.partition("S/N"))
    # Some headers have the type of the instrument in place of a name, which then only the file has.
    if not slug(name) or name in place_line.split():
        name = re.split(r"[\d.]", source.name)[0]
    if not slug(name) and not source.options.station:
        raise InputError("the header names no station; pass --station", line + 5)
    code = slug(f"{name} {serial}").upper().replace("_", "-")
    named = station_called(source.options.station) if source.options.station else Station(code, "C")
    latitude, longitude = csmip.place_in(place_line)
    return replace(named, name=name.title() or None, latitude=latitude, longitude=longitude)


FORMAT = Format("RENADIC", "waveform", recognise, read)
