"""Kinemetrics EVT (K2, Etna and their kin), decoded by ObsPy. Every three channels are one sensor."""

import io
from typing import Any

from smdb.adapters.obspy_bridge import obspy_reading
from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.vocabulary import orientation
from smdb.adapters.waveforms.names import station_called
from smdb.adapters.waveforms.samples import check_count, check_peak
from smdb.core.errors import InputError
from smdb.core.record import Component, Record
from smdb.core.station import Station
from smdb.core.units import G_CM_S2

_FULL_SCALE_COUNTS = 2**23
_SEISMOMETER_BELOW_HZ = 10  # accelerometers have natural frequencies of 25 Hz and more


def recognise(source: Source) -> bool:
    return source.content[:1] == b"K" and source.content[16:19] == b"KMI"


def read(source: Source) -> Contents:
    from obspy.io.kinemetrics.evt import Evt

    with obspy_reading("EVT"):
        traces = list(Evt().read_file(io.BytesIO(source.content), encoding="latin-1"))
        header = traces[0].stats.kinemetrics_evt
    check_count(traces[0].stats.npts, header.nscans)
    named = station_called(source.options.station or header.stnid.strip())
    if not named.code:
        raise InputError("the recorder has no station code; pass --station")
    placed = bool(header.latitude or header.longitude) and abs(header.latitude) <= 90 and abs(header.longitude) <= 180
    place = (round(header.latitude, 5), round(header.longitude, 5), header.elevation) if placed else ()
    station = Station(named.code, named.network, header.comment.strip() or None, *place)

    records = []
    for first in range(0, len(traces), 3):
        sensor = traces[first : first + 3]
        letters = [orientation(trace.stats.kinemetrics_evt.chan_id) for trace in sensor]
        if None in letters or len(set(letters)) < len(letters):
            source.note("the channels have no direction in the header; taken as X, Y, Z (h1, h2, v) in their order")
            letters = ["L", "T", "Z"]
        components = tuple(
            _component(source, trace, str(letter)) for trace, letter in zip(sensor, letters, strict=False)
        )
        location = f"{first // 3:02d}" if first else ""
        records.append(Record(station, components, location=location, instrument="HN", analogue=False))
    return Contents(records=records)


def _component(source: Source, trace: Any, letter: str) -> Component:
    header = trace.stats.kinemetrics_evt
    number = int(trace.stats.channel) + 1
    if not (header.chan_fullscale > 0 and header.chan_sensitivity > 0):
        raise InputError(f"channel {number} has no sensitivity, so its counts cannot become acceleration")
    if 0 < header.chan_natfreq < _SEISMOMETER_BELOW_HZ:
        raise InputError(f"channel {number} is a seismometer ({header.chan_natfreq:g} Hz); convert it to miniSEED")
    to_volts = header.chan_fullscale / _FULL_SCALE_COUNTS / max(header.chan_gain, 1)
    volts, stated = trace.data * to_volts, max(abs(header.maxpeak), abs(header.minpeak)) * to_volts
    to_cgs = G_CM_S2 / header.chan_sensitivity
    check_peak(source, volts * to_cgs, stated * to_cgs, units_sure=True)
    return Component(
        letter,
        volts * to_cgs,
        trace.stats.delta,
        trace.stats.starttime.timestamp,
        # Zero is also what an unset header holds.
        azimuth=float(header.chan_azimuth % 360) if header.chan_azimuth and letter != "Z" else None,
        sensor_period=1 / header.chan_natfreq if header.chan_natfreq > 0 else None,
        sensor_damping=header.chan_damping or None,
    )


FORMAT = Format("EVT", "waveform", recognise, read)
