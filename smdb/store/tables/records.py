"""Stations, their recordings as they arrived, and what people have said about them."""

from typing import Any

from sqlalchemy import JSON, Boolean, Column, Index, Integer, Table, Text, UniqueConstraint

from smdb.store.tables.base import from_file, key, metadata, numbers, part_of, refers_to, texts


def band_columns() -> list[Column[Any]]:
    return [
        *numbers("highpass_hz", "lowpass_hz"),
        *texts("filter"),
        Column("filter_order", Integer),
        Column("causal", Boolean),
        *numbers("highpass_cutoff_hz", "lowpass_cutoff_hz"),
    ]


station = Table(
    "station",
    metadata,
    key(),
    *texts("network"),
    Column("code", Text, nullable=False, index=True),
    *texts("name"),
    *numbers("latitude", "longitude", "elevation_m"),
    *texts("arc"),
    # The id of one of the stations that are one site; NULL for a station that stands alone.
    Column("site_id", Integer),
    *texts("checksum"),
    from_file(),
    sqlite_autoincrement=True,
)

# A station's place, ground and sensors through time. Number 0 is the present one, which `station` repeats.
station_epoch = Table(
    "station_epoch",
    metadata,
    part_of("station", primary_key=True),
    Column("number", Integer, primary_key=True),
    *texts("start_time", "end_time"),
    *numbers("latitude", "longitude", "elevation_m", "vs30"),
    *texts("site_class", "ec8_class", "vs30_method", "sensors"),
)

# One sensor's recording of one earthquake. Without a waveform it is known only by reported values.
record = Table(
    "record",
    metadata,
    key(),
    refers_to("event"),
    # How the event was found (header, time, name, table or user), and why, or why there is none.
    *texts("event_basis", "event_note"),
    refers_to("station", nullable=False, index=False),
    *texts("location", "instrument", nullable=False),
    Column("has_waveform", Boolean, nullable=False),
    *texts("name"),
    Column("year", Integer),
    Column("sequence", Integer),
    *texts("start_time"),
    *numbers("start_s", "end_s"),
    Column("analogue", Boolean),
    *texts("placement"),
    # Where the file puts the sensor. It outranks the station's place, since stations move under one code.
    *numbers("latitude", "longitude", "sensor_depth_m"),
    *numbers("repi_km", "rhyp_km", "rjb_km", "rrup_km"),
    # Of the path from the epicentre: where it starts, and where it arrives.
    *numbers("azimuth", "radial_azimuth"),
    *texts("licence", "citation", "creator"),
    # The station's epoch, where it is not the present one.
    Column("epoch", Integer),
    # The earthquakes that it may be of, as pairs of id and probability, where a person has to choose.
    Column("candidates", JSON(none_as_null=True)),
    Index(None, "station_id", "start_s"),
    Index(None, "event_basis"),
    sqlite_autoincrement=True,
)

component = Table(
    "component",
    metadata,
    key(),
    part_of("record"),
    # The components of one format, raw or corrected, are one version of the recording. Versions are never mixed.
    *texts("version", "axis", "orientation", nullable=False),
    *texts("channel"),
    *numbers("azimuth", "start_s"),
    *numbers("dt", "peak", nullable=False),
    Column("npts", Integer, nullable=False),
    Column("corrected", Boolean, nullable=False),
    *band_columns(),
    *numbers("sensor_period", "sensor_damping"),
    Column("defects", JSON, nullable=False),
    *texts("digest", nullable=False),
    from_file(nullable=False),
    # The stretches of ingested waveforms that it is made of, as `smdb.signal.joining.Piece` has them.
    Column("pieces", JSON),
)

# Kept by station and event, so that it finds its record whichever arrives first.
published_filter = Table(
    "published_filter",
    metadata,
    key(),
    part_of("event"),
    part_of("station"),
    *band_columns(),
    from_file(),
    UniqueConstraint("event_id", "station_id"),
)
