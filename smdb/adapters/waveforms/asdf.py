"""ASDF, an HDF5 file with waveforms, StationXML and QuakeML: gmprocess's workspaces, ESM's downloads, and others."""

import io
import json
import re
from dataclasses import dataclass, replace
from typing import Any

from smdb.adapters import inventory
from smdb.adapters.entries import read_each
from smdb.adapters.event_xml import quakeml_events
from smdb.adapters.fields import Fields
from smdb.adapters.obspy_bridge import obspy_reading
from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.waveforms import dyna
from smdb.adapters.waveforms.samples import MAX_SAMPLES
from smdb.adapters.waveforms.traces import trace_records
from smdb.adapters.xml_file import parse_xml
from smdb.core.errors import InputError, NothingToIngestError, needs_extra
from smdb.core.event import Event
from smdb.core.record import Band, Record
from smdb.core.text import slug
from smdb.core.units import factor_to_cgs

_HDF5 = b"\x89HDF\r\n\x1a\n"
_NAME = re.compile(r"([^.]*)\.([^.]*)\.([^.]*)\.([^._]*)__.*?__.*?__(.*)")


@dataclass(frozen=True)
class _Series:
    """`header` is ESM's, with DYNA's keys. `provenance` and `checks` are gmprocess's."""

    trace: Any
    tag: str
    event_id: str
    header: dict[str, str]
    provenance: bytes
    checks: bytes


class _Header(Fields):
    """ASDF's attributes have DYNA's keys in lower case and without signs."""

    def raw(self, key: str) -> str:
        return super().raw(slug(key).replace("_", ""))


def read(source: Source) -> Contents:
    try:
        import h5py
    except ImportError:
        raise InputError(needs_extra("ASDF", "asdf")) from None

    with obspy_reading("ASDF"), h5py.File(io.BytesIO(source.content)) as file:
        if _text(file.attrs.get("file_format", "")) != "ASDF":
            raise InputError("it is HDF5 but not ASDF, and smdb does not know its layout")
        quakeml, groups = _bytes(file, "QuakeML"), _members(file, "Waveforms")
        metadata = [content for group in groups.values() if (content := _bytes(group, "StationXML"))]
        series = [one for group in groups.values() for one in _station_series(file, group)]
    events = quakeml_events(source, quakeml) if b"<event " in quakeml else []

    def responses(code: str) -> list[tuple[str, bytes]]:
        return [("StationXML", xml) for xml in metadata if f'"{code}"'.encode() in xml] + source.responses(code)

    own = replace(source, responses=responses)
    records = [record for found in read_each(own, series, lambda one: _records(own, one, events)) for record in found]
    if not records and not events:
        raise NothingToIngestError("it has no accelerograms and no earthquakes")
    described = [inventory.read_stations(content) for content in metadata if not records]
    return Contents(events=events, stations=[one for stations in described for one in stations], records=records)


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _inside(group: Any, path: str) -> Any:
    """Only what the file itself holds, since HDF5 can point at other files."""
    import h5py

    for name in path.split("/"):
        if not isinstance(group, h5py.Group) or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            return None
        group = group[name]
    if isinstance(group, h5py.Dataset) and (group.external or group.is_virtual or group.size > 4 * MAX_SAMPLES):
        raise InputError(f"{path} is too large, or is kept in another file")
    return group


def _members(group: Any, path: str) -> dict[str, Any]:
    found = _inside(group, path)
    return {} if found is None else {name: one for name in found if (one := _inside(found, name)) is not None}


def _bytes(group: Any, path: str) -> bytes:
    return b"" if (found := _inside(group, path)) is None else found[()].tobytes().strip(b"\0 \n")


def _station_series(file: Any, group: Any) -> list[_Series]:
    from obspy import Trace, UTCDateTime

    found = []
    for name in group:
        if (named := _NAME.fullmatch(name)) is None or (data := _inside(group, name)) is None:
            continue
        network, station, location, channel, tag = named.groups()
        stats = {"network": network, "station": station, "location": location, "channel": channel}
        stats |= {
            "starttime": UTCDateTime(ns=int(data.attrs["starttime"])),
            "sampling_rate": data.attrs["sampling_rate"],
        }
        trace = Trace(data[()], stats)
        trace.stats._format = "MSEED"  # so that its channel code says whether it is ground motion
        paths = (f"AuxiliaryData/Headers/{network}_{station}/{key}" for key in (header_key(trace, tag), tag))
        header = next((one for path in paths if (one := _inside(file, path)) is not None), None)
        checks = f"AuxiliaryData/TraceProcessingParameters/{network}.{station}/{trace.id}_{tag}"
        found.append(
            _Series(
                trace,
                tag,
                _text(data.attrs.get("event_id", "")),
                {} if header is None else {slug(k).replace("_", ""): _text(v) for k, v in header.attrs.items()},
                _bytes(file, f"Provenance/{trace.id}_{tag}"),
                _bytes(file, checks),
            )
        )
    return found


def header_key(trace: Any, tag: str) -> str:
    """ESM has a tag for each channel. Where the channels share one, their headers need more in their names."""
    return f"{slug(trace.stats.location) or 'xx'}_{trace.stats.channel}_{tag}".lower()


def _records(source: Source, series: _Series, events: list[Event]) -> list[Record]:
    units, band = _provenance(series.provenance)
    try:
        if series.header:
            return [_esm_record(source, series)]
        if units and (factor_to_cgs(units, "vel") or factor_to_cgs(units, "dis")):
            raise NothingToIngestError("it is velocity or displacement")
        if failure := _failure(series.checks):
            raise NothingToIngestError(f"gmprocess did not finish it: {failure}")
        series.trace.stats.smdb_units = units if units and factor_to_cgs(units) else None
        records = trace_records(source, [series.trace])
    except NothingToIngestError as error:
        source.note(f"series tagged {series.tag} are not read: {error.cause}")
        return []
    named = [one for one in events if (key := one.origins[0].agency_id) and series.event_id.endswith(key)]
    named = named or (events if series.event_id and len(events) == 1 else [])
    return [
        replace(
            record,
            event=named[0] if named else None,
            components=tuple(replace(one, band=band or one.band) for one in record.components),
        )
        for record in records
    ]


def _esm_record(source: Source, series: _Series) -> Record:
    header, stats = _Header(series.header), series.trace.stats
    record = dyna.record_of(source, header, series.trace.data * dyna.unit_factor_of(source, header))
    # The samples' own time is exact, and the header's is rounded.
    timed = record.components[0].start_s is not None
    return replace(
        record, components=(replace(record.components[0], start_s=stats.starttime.timestamp if timed else None),)
    )


def _provenance(document: bytes) -> tuple[str | None, Band | None]:
    """The units after the last step that names them, and the filter."""
    units, corners = None, {}
    for step in parse_xml(document).iter("activity") if document else ():
        stated = Fields({child.tag: child.text or "" for child in step})
        units, kind = stated.text("output_units") or units, stated.raw("type").rpartition(":")[2]
        for end, side in (("high", "lower"), ("low", "upper")):
            if kind == f"{end}pass_filter":
                corners[end] = stated.number("corner_frequency")
            elif kind == "bandpass_filter":
                corners[end] = stated.number(f"{side}_corner_frequency") or (
                    stated.number("higher_corner_frequency") if end == "low" else None
                )
    return units, Band(corners.get("high"), corners.get("low")) if corners else None


def _failure(checks: bytes) -> str | None:
    try:
        failure = json.loads(checks or "{}").get("failure")
        return failure and " ".join(str(failure.get("reason")).split())[:120]
    except (ValueError, AttributeError):
        return None


FORMAT = Format("ASDF", "waveform", lambda source: source.content.startswith(_HDF5), read)
