"""The rows of the views, as they leave the store. A test holds each to its view."""

from typing import TypedDict


class EventRow(TypedDict):
    """Of `v_event`."""

    event_id: int
    year: int
    origin_time: str
    event_type: str
    name: str | None
    region: str | None
    agency: str | None
    agency_id: str | None
    magnitude_type: str | None
    magnitude_agency: str | None
    mechanism: str | None
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    magnitude: float | None
    strike: float | None
    dip: float | None
    rake: float | None


class StationRow(TypedDict):
    """Of `v_station`. Stations at one site share a `site_id`."""

    station_id: int
    site_id: int
    station: str
    network: str | None
    name: str | None
    site_class: str | None
    class_basis: str | None
    ec8_class: str | None
    vs30_method: str | None
    arc: str | None
    latitude: float | None
    longitude: float | None
    elevation_m: float | None
    vs30: float | None


class StationEpochRow(TypedDict):
    """Of `v_station_epoch`."""

    station_id: int
    present: int
    station: str
    network: str | None
    start_time: str | None
    end_time: str | None
    site_class: str | None
    ec8_class: str | None
    vs30_method: str | None
    sensors: str | None
    latitude: float | None
    longitude: float | None
    elevation_m: float | None
    vs30: float | None


class RecordingRow(TypedDict):
    """Of `v_recording`, `v_record` and `v_observation`."""

    record_id: int
    station_id: int
    site_id: int
    components: int
    held_back: int
    station: str
    location: str
    instrument: str
    status: str
    source: str
    event_id: int | None
    product_id: int | None
    analogue: int | None
    network: str | None
    site_class: str | None
    flags: str | None
    reason: str | None
    review: str | None
    event_name: str | None
    origin_time: str | None
    magnitude_type: str | None
    event_basis: str | None
    event_note: str | None
    placement: str | None
    record_name: str | None
    start_time: str | None
    station_name: str | None
    vs30_method: str | None
    ec8_class: str | None
    arc: str | None
    recipe: str | None
    grade: str | None
    p_time: str | None
    window_start: str | None
    window_end: str | None
    licence: str | None
    citation: str | None
    creator: str | None
    repi_km: float | None
    rhyp_km: float | None
    rjb_km: float | None
    rrup_km: float | None
    azimuth: float | None
    radial_azimuth: float | None
    vs30: float | None
    magnitude: float | None
    station_latitude: float | None
    station_longitude: float | None
    elevation_m: float | None
    sensor_depth_m: float | None
    highpass_hz: float | None
    lowpass_hz: float | None
    usable_min_period_s: float | None
    usable_max_period_s: float | None
    vertical_usable_max_period_s: float | None
    permanent_h1_cm: float | None
    permanent_h2_cm: float | None
    permanent_v_cm: float | None


class ValueRow(TypedDict):
    """What `v_measure` and `v_psa` share."""

    record_id: int
    usable: int
    vertical_usable: int
    held_back: int
    in_range: int
    vertical_in_range: int
    station: str
    source: str
    event_id: int | None
    network: str | None
    grade: str | None
    magnitude: float | None
    repi_km: float | None
    h1: float | None
    h2: float | None
    v: float | None
    geomean: float | None
    rotd50: float | None
    rotd100: float | None
    rotd00: float | None
    gmrotd50: float | None
    larger: float | None
    horizontal: float | None


class MeasureRow(ValueRow):
    """Of `v_measure`."""

    measure: str
    unit: str


class SpectrumRow(ValueRow):
    """Of `v_psa`."""

    damping: float
    period_s: float
    method: str | None


class FlagRow(TypedDict):
    """Of `v_flag`."""

    record_id: int
    station: str
    flag: str
    reason: str
    event_id: int | None
    axis: str | None
    grade: str | None


class IntensityRow(TypedDict):
    """Of `v_intensity`."""

    event_id: int
    point_id: int
    locality_id: int
    place_id: int
    reported_text: str
    weight: float
    scale_assumed: bool
    settlement_id: int | None
    responses: int | None
    locality: str | None
    scale: str | None
    matched_name: str | None
    match_status: str | None
    prefecture: str | None
    code: str | None
    site_class: str | None
    match_basis: str | None
    vs30_method: str | None
    vs30_source: str | None
    intensity: float | None
    reported_latitude: float | None
    reported_longitude: float | None
    latitude: float | None
    longitude: float | None
    shift_km: float | None
    vs30: float | None
