"""Records as ObsPy streams that know their units and their processing."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from obspy.core import AttribDict

from smdb.adapters.waveforms.stream_file import header_text
from smdb.core.errors import UsageError
from smdb.core.record import Array, Axis, Component, Placement, Record
from smdb.core.station import Station
from smdb.core.units import UNIT, Quantity
from smdb.core.version import __version__
from smdb.signal.cleaning import describe_band
from smdb.signal.product import Product
from smdb.signal.recipe import Recipe
from smdb.signal.series import velocity_displacement
from smdb.simulation.results import Synthetic
from smdb.workflows.records.waveforms import RecordData


def channel_code(instrument: str, component: Component) -> str:
    return (instrument if len(instrument) == 2 else "HN") + component.orientation


def to_stream(data: RecordData, quantity: Quantity = "acc", traces: Mapping[Axis, Component] | None = None) -> Stream:
    """In the order h1, h2, v. A record without a clock starts at 1970-01-01, with `stats.smdb.timed` False."""
    return Stream([_trace(data, axis, component, quantity) for axis, component in (traces or data.traces).items()])


def _trace(data: RecordData, axis: Axis, component: Component, quantity: Quantity) -> Trace:
    row, cleaned = data.row, data.cleaned.get(axis)
    steps = list(cleaned.steps) if cleaned else []
    if component.band and (cleaned is None or cleaned.samples is None):
        steps = [f"corrected by its provider: {describe_band(component.band)}"]
    samples, integration = _as_quantity(component.samples, component.dt, quantity)
    own: dict[str, Any] = {
        "record_id": row["record_id"],
        "event_id": row["event_id"],
        "axis": axis,
        "azimuth": component.azimuth,
        "quantity": quantity,
        "timed": data.originals[axis].start_s is not None,
        "status": row["status"],
        "grade": row["grade"],
        "recipe": data.recipe.name if data.recipe and cleaned else None,
        "highpass_hz": component.band and component.band.highpass_hz,
        "lowpass_hz": component.band and component.band.lowpass_hz,
        "flags": [flag.flag for flag in data.flags if flag.axis in (None, axis)],
        "repi_km": row["repi_km"],
    }
    header = {
        "network": row["network"] or "",
        "station": row["station"],
        "location": row["location"],
        "channel": channel_code(row["instrument"], component),
        "delta": component.dt,
        "starttime": UTCDateTime(component.start_s or 0),
        "units": UNIT[quantity],
        "processing": [f"smdb {__version__}: {step}" for step in steps + integration],
        "smdb": AttribDict(own),
    }
    if row["station_latitude"] is not None:
        header["coordinates"] = AttribDict(latitude=row["station_latitude"], longitude=row["station_longitude"])
    trace = Trace(samples, header)
    station = Station(
        row["station"], row["network"], row["station_name"], row["station_latitude"], row["station_longitude"]
    )
    analogue = None if row["analogue"] is None else bool(row["analogue"])
    record = Record(
        station,
        (),
        instrument=row["instrument"],
        name=row["record_name"],
        analogue=analogue,
        placement=cast(Placement | None, row["placement"]),
    )
    trace.stats.smdb.header = header_text(trace.id, record, component)
    return trace


def loose_trace(record: Record, component: Component, cleaning: tuple[Axis, Product, Recipe] | None = None) -> Trace:
    """Of a record that is in no database: as it was read, or as it was cleaned."""
    station, band = record.station, component.band
    own: dict[str, Any] = {
        "azimuth": component.azimuth,
        "quantity": "acc",
        "timed": not cleaning and component.start_s is not None,
    }
    own |= {
        "highpass_hz": band and band.highpass_hz,
        "lowpass_hz": band and band.lowpass_hz,
        "flags": list(component.defects),
    }
    steps = [f"corrected by its provider: {describe_band(band)}"] if band else []
    if cleaning:
        axis, product, recipe = cleaning
        steps = steps if product.traces[axis].samples is None else list(product.traces[axis].steps)
        own |= {"axis": axis, "recipe": recipe.name, "timed": any(one.start_s is not None for one in record.components)}
        own |= {"flags": [flag.flag for flag in product.flags if flag.axis in (None, axis)]}
        own |= {
            "measures": {
                name: values[axis]
                for name, values in product.measures.items()
                if not product.is_spoilt(name, axis == "v")
            }
        }
        own |= {"grade": product.grade}
    header = {
        "network": station.network or "",
        "station": station.code,
        "location": record.location,
        "channel": channel_code(record.instrument, component),
        "delta": component.dt,
        "starttime": UTCDateTime(component.start_s or 0),
        "units": UNIT["acc"],
        "processing": [f"smdb {__version__}: {step}" for step in steps],
        "smdb": AttribDict(own),
    }
    if station.latitude is not None:
        header["coordinates"] = AttribDict(latitude=station.latitude, longitude=station.longitude)
    trace = Trace(np.array(component.samples, float), header)
    trace.stats.smdb.header = header_text(trace.id, record, component)
    return trace


def synthetic_stream(site: str, synthetics: Sequence[Synthetic], quantity: Quantity = "acc") -> Stream:
    """Under SY, the network code for synthetics. The origin time is 1970-01-01."""
    traces = []
    for one in synthetics:
        samples, steps = _as_quantity(one.samples, one.dt, quantity)
        header = {"network": "SY", "station": site, "channel": f"HN{'Z' if one.axis == 'v' else one.axis[1]}"}
        own = AttribDict(synthetic=True, axis=one.axis, trial=one.trial, quantity=quantity)
        timing = {"delta": one.dt, "starttime": UTCDateTime(one.start_s)}
        traces.append(Trace(samples, {**header, **timing, "units": UNIT[quantity], "processing": steps, "smdb": own}))
    return Stream(traces)


def _as_quantity(acc: Array, dt: float, quantity: Quantity) -> tuple[Array, list[str]]:
    if quantity not in UNIT:
        raise UsageError(f"quantity is {quantity!r}; choose from {', '.join(UNIT)}")
    if quantity == "acc":
        return acc.copy(), []
    step = f"integrated {'twice' if quantity == 'dis' else 'once'} from rest by the trapezoid rule"
    return velocity_displacement(acc, dt)[quantity == "dis"], [step]
