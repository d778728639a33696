"""The file in which an ObsPy Stream is kept when it is ingested from Python: a line of JSON, and then the samples.

miniSEED would lose the units and cut long station codes, and SAC would round the samples.
"""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.waveforms.traces import trace_records
from smdb.core.errors import InputError
from smdb.core.event import Event
from smdb.core.record import Band, Component, Credit, Placement, Record
from smdb.core.station import Station

_MARK = b"smdb stream 1\n"
_CODES = ("network", "station", "location", "channel")


@dataclass(frozen=True)
class _OfComponent:
    orientation: str
    azimuth: float | None
    band: Band | None
    channel: str | None
    sensor_period: float | None
    sensor_damping: float | None
    defects: dict[str, str]


@dataclass(frozen=True)
class _OfRecord:
    station: Station
    event: Event | None
    instrument: str
    name: str | None
    year: int | None
    sequence: int | None
    analogue: bool | None
    placement: Placement | None
    sensor_depth_m: float | None
    credit: Credit


@dataclass(frozen=True)
class Header:
    """What smdb knows of a trace that ObsPy has no place for. `trace_id` is the id that smdb gave the trace."""

    trace_id: str
    record: _OfRecord
    component: _OfComponent


_HEADER = TypeAdapter(Header)


def header_text(trace_id: str, record: Record, component: Component) -> str:
    """For `stats.smdb.header`."""
    of_record = _OfRecord(**{one.name: getattr(record, one.name) for one in fields(_OfRecord)})
    of_component = _OfComponent(**{one.name: getattr(component, one.name) for one in fields(_OfComponent)})
    return _HEADER.dump_json(Header(trace_id, of_record, of_component), warnings=False).decode()


def header_of(trace: Any) -> Header | None:
    text = trace.stats.get("smdb", {}).get("header")
    return _HEADER.validate_json(text) if text else None


def write_stream(traces: Sequence[tuple[Any, str | None]]) -> bytes:
    """Unbroken traces, each with the units of its samples, or None for counts."""
    described, samples = [], []
    for trace, units in traces:
        stats, place = trace.stats, trace.stats.get("coordinates", {})
        samples.append(np.ascontiguousarray(trace.data, "<i8" if trace.data.dtype.kind in "iu" else "<f8"))
        sac = {key: value.item() if hasattr(value, "item") else value for key, value in stats.get("sac", {}).items()}
        if "latitude" in place and "longitude" in place:
            sac |= {"stla": float(place["latitude"]), "stlo": float(place["longitude"])}
        described.append(
            {code: stats[code] for code in _CODES}
            | {"start_ns": stats.starttime.ns, "rate": stats.sampling_rate, "units": units, "sac": sac}
            | {"count": len(trace.data), "type": samples[-1].dtype.str, "header": stats.get("smdb", {}).get("header")}
        )
    return b"".join([_MARK, json.dumps(described, sort_keys=True).encode(), b"\n", *(one.tobytes() for one in samples)])


def _read(source: Source) -> Contents:
    from obspy import Trace, UTCDateTime

    at = source.content.index(b"\n", len(_MARK)) + 1
    by_channel = defaultdict(list)
    try:
        for one in json.loads(source.content[len(_MARK) : at]):
            data = np.frombuffer(source.content, "<i8" if one["type"] == "<i8" else "<f8", one["count"], at).copy()
            at += data.nbytes
            stats = {code: one[code] for code in _CODES} | {
                "sampling_rate": one["rate"],
                "_format": "MSEED" if not one["units"] else "",
            }
            stats |= {"starttime": UTCDateTime(ns=one["start_ns"]), "smdb_units": one["units"]}
            trace = Trace(data, stats | ({"sac": one["sac"]} if one["sac"] else {}))
            by_channel[trace.id, one["header"]].append(trace)
    except (TypeError, AttributeError) as error:
        raise InputError(f"damaged stream file ({error})") from None
    records = []
    for (trace_id, text), traces in by_channel.items():
        header = _HEADER.validate_json(text) if text else None
        records += [_completed(record, trace_id, header) for record in trace_records(source, traces)]
    return Contents(records=records)


def _completed(record: Record, trace_id: str, header: Header | None) -> Record:
    """Codes that were changed since, by hand or by a rotation, outrank what the header says of them."""
    if header is None:
        return record
    (component,), now, then = record.components, trace_id.split("."), header.trace_id.split(".")
    of_record, of_component = dict(vars(header.record)), dict(vars(header.component))
    of_component["defects"] = header.component.defects | component.defects
    if now[:-2] != then[:-2]:
        del of_record["station"], of_record["name"]
    elif record.station.latitude is not None and header.record.station.latitude is None:
        del of_record["station"]
    if now[-1] != then[-1]:
        del of_component["orientation"], of_component["azimuth"], of_component["channel"]
    if now[-1][:-1] != then[-1][:-1]:
        del of_record["instrument"]
    of_record["name"] = of_record.get("name") or record.name
    return replace(record, components=(replace(component, **of_component),), **of_record)


FORMAT = Format("ObsPy stream", "waveform", lambda source: source.content.startswith(_MARK), _read)
