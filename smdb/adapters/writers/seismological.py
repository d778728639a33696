"""miniSEED, SAC, StationXML and QuakeML, written by ObsPy."""

import io
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from obspy import Catalog, Inventory, Stream, Trace, UTCDateTime
from obspy.core import event as qml
from obspy.core import inventory as sxml

from smdb.adapters.event_words import stated_type
from smdb.adapters.event_xml import TIME_COMMENT
from smdb.adapters.inventory import CORRECTED_COMMENT
from smdb.adapters.waveforms.sac_header import MAGNITUDE_TYPES
from smdb.adapters.writers.rows import Coded, Placed, Recording
from smdb.core.event import Event, Magnitude, Mechanism, Origin
from smdb.core.record import Band, Credit

NO_NETWORK = "XX"
Span = tuple[float, float]
_SI_UNITS = {"acc": "M/S**2", "vel": "M/S", "dis": "M"}
_FIRST_QUAKEML_YEAR = 1


def _fits_seed(code: str | None, length: int) -> bool:
    return bool(re.fullmatch(rf"[A-Za-z0-9]{{1,{length}}}", code or ""))


def seed_codes(row: Coded) -> tuple[str, str]:
    """Network and station within SEED's lengths. A longer code gives way to one made from smdb's id."""
    station = row["station"] if _fits_seed(row["station"], 5) else f"X{np.base_repr(row['station_id'], 36):0>4}"
    return row["network"] if row["network"] and _fits_seed(row["network"], 2) else NO_NETWORK, station


def seed_location(location: str, record_id: int) -> str:
    return location if not location or _fits_seed(location, 2) else f"{np.base_repr(record_id % 36**2, 36):0>2}"


def _in_xml(text: str) -> str:
    return re.sub(r"[\x00-\x1f]", " ", text)


def written(thing: Stream | Trace | Catalog | Inventory, format_name: str, **options: Any) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        thing.write(buffer, format=format_name, **options)
    return buffer.getvalue()


def miniseed(traces: Iterable[Trace]) -> bytes:
    return written(Stream(list(traces)), "MSEED", encoding="FLOAT64", reclen=4096)


def sac(trace: Trace, band: Band | None, row: Recording, event: Event | None) -> bytes:
    """IDEP stays unset, since its values mean nanometres. The unit is written out in `kuser0`."""
    own = trace.stats.smdb
    values = {"kuser0": trace.stats.units, "stdp": row["sensor_depth_m"]}
    values |= {"stla": row["station_latitude"], "stlo": row["station_longitude"], "stel": row["elevation_m"]}
    values |= {"cmpinc": 0 if own.axis == "v" else 90, "cmpaz": 0 if own.axis == "v" else own.azimuth}
    if band:
        values |= {"kuser2": "corners", "user0": band.highpass_hz, "user1": band.lowpass_hz}
    if event:
        origin = event.origins[0]
        values |= {"evla": origin.latitude, "evlo": origin.longitude, "evdp": origin.depth_km}
        if own.timed and origin.time.hour is not None:
            values["o"] = origin.time.start_s - trace.stats.starttime.timestamp
        for size in event.magnitudes[:1]:
            kinds = {name: number for number, name in MAGNITUDE_TYPES.items()}
            values |= {"mag": size.value, "imagtyp": kinds.get("Mw" if size.is_moment else size.type or "")}
    trace = trace.copy()
    trace.stats.sac = {key: value for key, value in values.items() if value is not None}
    return written(trace, "SAC")


def channel_of(
    codes: tuple[str, str],
    place: Sequence[float | None],
    azimuth: float | None,
    vertical: bool,
    span: Span,
    rate: float,
    quantity: str = "acc",
) -> Any:
    """From location and channel, and latitude, longitude, elevation and depth.

    Its response says that a count is one of smdb's units: 100 of them make the SI unit.
    """
    response = sxml.Response.from_paz([], [], 100.0, input_units=_SI_UNITS[quantity], output_units="COUNTS")
    direction = {"azimuth": 0, "dip": -90} if vertical else {"azimuth": azimuth, "dip": 0}
    times = {"start_date": UTCDateTime(span[0] - 1), "end_date": UTCDateTime(span[1] + 1)}
    known = (value or 0 for value in place)
    return sxml.Channel(codes[1], codes[0], *known, sample_rate=rate, response=response, **direction, **times)


def channel_comments(band: Band | None, credit: Credit) -> list[Any]:
    """What miniSEED cannot say of itself, in the words that smdb reads back."""
    texts = [f"{name}: {value}" for name, value in vars(credit).items() if value]
    if band:
        corners = {"high": band.highpass_hz, "low": band.lowpass_hz}
        texts.append("; ".join([CORRECTED_COMMENT, *(f"{end}-pass {hz:g} Hz" for end, hz in corners.items() if hz)]))
    return [sxml.Comment(_in_xml(text)) for text in texts]


def record_channel(row: Recording, trace: Trace, band: Band | None, quantity: str) -> Any:
    stats = trace.stats
    place = row["station_latitude"], row["station_longitude"], row["elevation_m"], row["sensor_depth_m"]
    direction, span = (stats.smdb.azimuth, stats.smdb.axis == "v"), (stats.starttime.timestamp, stats.endtime.timestamp)
    channel = channel_of((stats.location, stats.channel), place, *direction, span, stats.sampling_rate, quantity)
    channel.comments = channel_comments(band, Credit(row["licence"], row["citation"], row["creator"]))
    return channel


def inventory(stations: Iterable[tuple[Placed, list[Any]]]) -> Inventory:
    """From rows of `v_station`, each with its channels. StationXML needs a place, so an unknown one is 0, 0."""
    networks: dict[str, Any] = {}
    for row, channels in stations:
        network, code = seed_codes(row)
        place = row["latitude"] or 0, row["longitude"] or 0, row["elevation_m"] or 0
        name = _in_xml(row["name"] or row["station"])
        first = min((channel.start_date for channel in channels), default=None)
        station = sxml.Station(code, *place, channels, sxml.Site(name), start_date=first)
        networks.setdefault(network, sxml.Network(network)).stations.append(station)
    return Inventory(list(networks.values()), source="smdb")


def fits_quakeml(event: Event) -> bool:
    """It needs a place, and a year AD."""
    return event.origins[0].latitude is not None and event.origins[0].time.year >= _FIRST_QUAKEML_YEAR


def catalog(events: Mapping[int, Event]) -> Catalog:
    return Catalog([_event(key, event) for key, event in events.items()], resource_id="smi:smdb/catalogue")


def quakeml(events: Mapping[int, Event]) -> bytes:
    return written(catalog(events), "QUAKEML")


def _by(part: Origin | Magnitude | Mechanism) -> dict[str, Any]:
    made = qml.CreationInfo(agency_id=_in_xml(part.agency[:64])) if part.agency else None
    return {"creation_info": made, "evaluation_status": "rejected" if part.rejected else None}


def _origin(uri: str, origin: Origin) -> Any:
    depth = None if origin.depth_km is None else round(origin.depth_km * 1000, 3)
    comments = (
        []
        if origin.time.second is not None
        else [qml.Comment(text=TIME_COMMENT + origin.time.iso, force_resource_id=False)]
    )
    place = {
        "time": UTCDateTime(origin.time.start_s),
        "latitude": origin.latitude,
        "longitude": origin.longitude,
        "depth": depth,
    }
    kind = "macroseismic" if origin.kind == "macroseismic" else None
    return qml.Origin(resource_id=uri, origin_type=kind, comments=comments, **place, **_by(origin))


def _event(event_id: int, event: Event) -> Any:
    uri = f"smi:smdb/event/{event_id}"
    origins = [_origin(f"{uri}/origin/{n}", one) for n, one in enumerate(event.origins) if fits_quakeml(Event((one,)))]
    magnitudes = [
        qml.Magnitude(resource_id=f"{uri}/magnitude/{n}", mag=one.value, magnitude_type=one.type, **_by(one))
        for n, one in enumerate(event.magnitudes)
    ]
    mechanisms = [
        qml.FocalMechanism(
            resource_id=f"{uri}/mechanism/{n}",
            nodal_planes=qml.NodalPlanes(nodal_plane_1=qml.NodalPlane(one.strike, one.dip, one.rake)),
            **_by(one),
        )
        for n, one in enumerate(event.mechanisms)
        if None not in (one.strike, one.dip, one.rake)
    ]
    described = {"earthquake name": event.name, "region name": event.region}
    names = [qml.EventDescription(_in_xml(text), kind) for kind, text in described.items() if text]
    made = qml.Event(
        resource_id=uri,
        event_type=stated_type(event.event_type) or "earthquake",
        event_descriptions=names,
        origins=origins,
        magnitudes=magnitudes,
        focal_mechanisms=mechanisms,
    )
    for name, parts in (("origin", origins), ("magnitude", magnitudes), ("focal_mechanism", mechanisms)):
        setattr(made, f"preferred_{name}_id", parts[0].resource_id if parts else None)
    return made
