"""DYNA 1.2, under ESM's file names, as gmprocess and OpenQuake's smt read it."""

import re
from collections.abc import Sequence

import numpy as np

from smdb.adapters.event_words import OWN_ID
from smdb.adapters.waveforms.dyna import TIME_REMARK
from smdb.adapters.writers.rows import Recording
from smdb.adapters.writers.seismological import NO_NETWORK
from smdb.adapters.writers.text import WORDS, block, one_line
from smdb.core.event import Event, Magnitude, faulting_style
from smdb.core.record import Component
from smdb.core.time import EventTime
from smdb.core.units import UNIT, Quantity

_STYLES = {"normal": "Normal faulting", "reverse": "Thrust faulting", "strike-slip": "Strike-slip faulting"}
_UNKNOWN = "nan"  # where readers insist on a number


def stream_code(channel: str) -> str:
    """Readers know the directions E, N, Z, 1, 2 and 3.

    >>> stream_code("HNL"), stream_code("HGE")
    ('HN1', 'HGE')
    """
    return channel[:-1] + {"L": "1", "T": "2"}.get(channel[-1], channel[-1])


def _packed(time: EventTime) -> tuple[str, str]:
    """Whole seconds, and zeros for what is not known."""
    clock = (time.hour or 0, time.minute or 0, min(int(time.second or 0), 59))
    return f"{time.year:04d}{time.month or 1:02d}{time.day or 1:02d}", "{:02d}{:02d}{:02d}".format(*clock)


def file_name(
    row: Recording, event: Event | None, trace: Component, channel: str, quantity: Quantity, location: str
) -> str:
    """NET.STA.LOC.CHA.D.DATE.TIME.C.ACC.ASC, with the earthquake's time, and X in place of C for a raw record."""
    time = event.origins[0].time if event else EventTime.from_epoch(trace.start_s or 0)
    codes = (re.sub(r"[^\w+-]+", "_", code)[:40] for code in (row["network"] or NO_NETWORK, row["station"], location))
    parts = *codes, stream_code(channel), "D", *_packed(time), "C" if trace.band else "X", quantity.upper(), "ASC"
    return ".".join(parts)


def _event_keys(row: Recording, event: Event | None) -> dict[str, object]:
    origin, sizes = event and event.origins[0], [one for one in event.magnitudes if not one.rejected] if event else []
    date, clock = _packed(origin.time) if origin else ("", "")
    moment = next((one for one in sizes if one.is_moment), None)
    local = next((one for one in sizes if (one.type or "").upper().startswith("ML")), None)
    plane = event.mechanisms[0] if event and event.mechanisms else None
    style = plane and (plane.style or (None if plane.rake is None else faulting_style(plane.rake)))

    def stated(key: str, size: Magnitude | None) -> dict[str, object]:
        return {key: size and size.value, f"{key}_REFERENCE": size and size.agency}

    return {
        "EVENT_NAME": event and event.name,
        "EVENT_ID": origin and (origin.agency_id or f"{OWN_ID}{row['event_id']}"),
        "EVENT_DATE_YYYYMMDD": date,
        "EVENT_TIME_HHMMSS": clock,
        "EVENT_LATITUDE_DEGREE": origin and origin.latitude,
        "EVENT_LONGITUDE_DEGREE": origin and origin.longitude,
        "EVENT_DEPTH_KM": origin and origin.depth_km,
        "HYPOCENTER_REFERENCE": origin and origin.agency,
        **stated("MAGNITUDE_W", moment),
        **stated("MAGNITUDE_L", local),
        "FOCAL_MECHANISM": _STYLES.get(style or ""),
    }


def _station_keys(row: Recording) -> dict[str, object]:
    place = row["station_latitude"], row["station_longitude"], row["elevation_m"]
    latitude, longitude, elevation = (_UNKNOWN if value is None else value for value in place)
    radial = row["radial_azimuth"]
    return {
        "NETWORK": row["network"],
        "STATION_CODE": row["station"],
        "STATION_NAME": row["station_name"],
        "STATION_LATITUDE_DEGREE": latitude,
        "STATION_LONGITUDE_DEGREE": longitude,
        "STATION_ELEVATION_M": elevation,
        "LOCATION": row["location"],
        "SENSOR_DEPTH_M": row["sensor_depth_m"],
        "VS30_M/S": row["vs30"],
        "SITE_CLASSIFICATION_EC8": row["ec8_class"],
        "MORPHOLOGIC_CLASSIFICATION": None,
        "EPICENTRAL_DISTANCE_KM": row["repi_km"] and round(row["repi_km"], 1),
        "EARTHQUAKE_BACKAZIMUTH_DEGREE": None if radial is None else round((radial + 180) % 360, 1),
    }


def header(
    row: Recording, event: Event | None, trace: Component, channel: str, quantity: Quantity, steps: Sequence[str]
) -> dict[str, str]:
    """The 64 keys, in their order, since many readers count lines."""
    band, peak = trace.band, int(np.argmax(np.abs(trace.samples)))
    # Readers need a start, so a record without a clock has that of 1970.
    start = EventTime.from_epoch(trace.start_s or 0)
    unit, peak_name = UNIT[quantity].replace("s2", "s^2"), f"PG{WORDS[quantity][0]}"
    keys = {
        **_event_keys(row, event),
        **_station_keys(row),
        "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS": f"{'_'.join(_packed(start))[:13]}{start.second or 0:09.6f}",
        "DATE_TIME_FIRST_SAMPLE_PRECISION": "unknown" if trace.start_s is None else "microseconds",
        "SAMPLING_INTERVAL_S": trace.dt,
        "NDATA": len(trace.samples),
        "DURATION_S": len(trace.samples) * trace.dt,
        "STREAM": stream_code(channel),
        "UNITS": unit,
        "INSTRUMENT": "sensor = Unknown | digitizer = Unknown",
        "INSTRUMENT_ANALOG/DIGITAL": None if row["analogue"] is None else "A" if row["analogue"] else "D",
        "INSTRUMENTAL_FREQUENCY_HZ": 1 / trace.sensor_period if trace.sensor_period else None,
        "INSTRUMENTAL_DAMPING": trace.sensor_damping or None,
        "FULL_SCALE_G": None,
        "N_BIT_DIGITAL_CONVERTER": None,
        f"{peak_name}_{unit.upper()}": float(trace.samples[peak]),
        f"TIME_{peak_name}_S": peak * trace.dt,
        "BASELINE_CORRECTION": "BASELINE REMOVED" if band else "BASELINE NOT REMOVED",
        "FILTER_TYPE": band and band.filter and band.filter.upper(),
        "FILTER_ORDER": band and band.order,
        "LOW_CUT_FREQUENCY_HZ": band and band.highpass_hz,
        "HIGH_CUT_FREQUENCY_HZ": band and band.lowpass_hz,
        "LATE/NORMAL_TRIGGERED": "LT" if "late_trigger" in (row["flags"] or "") else None,
        "DATABASE_VERSION": None,
        "HEADER_FORMAT": "DYNA 1.2",
        "DATA_TYPE": WORDS[quantity],
        "PROCESSING": "corrected" if band else "none",
        "DATA_TIMESTAMP_YYYYMMDD_HHMMSS": None,
        "DATA_LICENSE": row["licence"],
        "DATA_CITATION": row["citation"],
        "DATA_CREATOR": row["creator"],
        **dict.fromkeys(f"ORIGINAL_DATA_{who}{what}" for who in ("MEDIATOR", "CREATOR") for what in ("_CITATION", "")),
        "USER1": "; ".join(steps),
        "USER2": None if trace.azimuth is None else f"azimuth {trace.azimuth:g}",
        "USER3": event and TIME_REMARK + event.origins[0].time.iso,
        "USER4": row["grade"] and f"grade {row['grade']}",
        "USER5": f"smdb record {row['record_id']}",
    }
    return {key: one_line(value) for key, value in keys.items()}


def content(keys: dict[str, str], trace: Component) -> bytes:
    text = "".join(f"{key}: {value}\n" for key, value in keys.items())
    return (text + block(trace.samples[:, None], "%.8g")).encode()
