"""What the writers need to know of a station and of a record. Rows of `v_station` and `v_record` have it all."""

from typing import TypedDict


class Coded(TypedDict):
    station_id: int
    station: str
    network: str | None


class Placed(Coded):
    name: str | None
    latitude: float | None
    longitude: float | None
    elevation_m: float | None


class Recording(Coded):
    record_id: int
    location: str
    event_id: int | None
    analogue: int | None
    event_name: str | None
    origin_time: str | None
    station_name: str | None
    ec8_class: str | None
    flags: str | None
    grade: str | None
    licence: str | None
    citation: str | None
    creator: str | None
    station_latitude: float | None
    station_longitude: float | None
    elevation_m: float | None
    sensor_depth_m: float | None
    vs30: float | None
    repi_km: float | None
    radial_azimuth: float | None
