"""Views of earthquakes, stations and records."""

from smdb.store.views.values import RESULT_COLUMNS

_EVENT = """
SELECT e.id AS event_id, e.name, o.time AS origin_time, o.latitude, o.longitude, o.depth_km,
       m.value AS magnitude, m.type AS magnitude_type, o.year, o.agency,
       f.strike, f.dip, f.rake, f.style AS mechanism, o.agency_id, m.agency AS magnitude_agency,
       COALESCE(e.event_type, 'earthquake') AS event_type, e.region
FROM event e
JOIN origin o ON o.event_id = e.id AND o.preferred
LEFT JOIN magnitude m ON m.event_id = e.id AND m.preferred
LEFT JOIN mechanism f ON f.event_id = e.id AND f.preferred
"""

_STATION = """
SELECT s.id AS station_id, s.network, s.code AS station, s.name, s.latitude, s.longitude, s.elevation_m,
       g.vs30, g.site_class, g.class_basis, g.ec8_class, g.vs30_method, s.arc,
       COALESCE(s.site_id, s.id) AS site_id
FROM station s
LEFT JOIN site g ON g.station_id = s.id AND g.preferred
"""

_STATION_EPOCH = """
SELECT t.station_id, s.network, s.code AS station, t.start_time, t.end_time, t.latitude, t.longitude, t.elevation_m,
       t.vs30, t.site_class, t.ec8_class, t.vs30_method, t.sensors, CASE WHEN t.number = 0 THEN 1 ELSE 0 END AS present
FROM station_epoch t
JOIN station s ON s.id = t.station_id
"""


def _then(column: str) -> str:
    """As it was when the record was made."""
    return f"CASE WHEN r.epoch IS NULL THEN s.{column} ELSE t.{column} END AS {column}"


# A LEFT JOIN of v_event would make SQLite copy the whole catalogue for every query.
_RECORDING = f"""
SELECT r.id AS record_id, r.event_id, s.network, s.station, r.repi_km, r.rhyp_km,
       {_then("vs30")}, {_then("site_class")},
       CASE WHEN w.decision = 'rejected' THEN 'rejected' ELSE COALESCE(p.status, 'unprocessed') END AS status,
       p.flags, p.reason, w.decision AS review,
       e.name AS event_name, o.time AS origin_time, m.value AS magnitude, m.type AS magnitude_type,
       r.event_basis, r.event_note,
       r.station_id, r.location, r.instrument, r.placement, r.name AS record_name, r.start_time,
       COALESCE(r.latitude, s.latitude) AS station_latitude, COALESCE(r.longitude, s.longitude) AS station_longitude,
       s.name AS station_name, {_then("elevation_m")}, {_then("vs30_method")}, r.sensor_depth_m,
       CASE WHEN r.analogue THEN 1 WHEN NOT r.analogue THEN 0 END AS analogue,
       {_then("ec8_class")}, s.arc, r.azimuth, r.radial_azimuth, r.rjb_km, r.rrup_km,
       (SELECT COUNT(DISTINCT c.axis) FROM component c WHERE c.record_id = r.id) AS components,
       CASE WHEN r.has_waveform THEN 'waveform' ELSE 'reported' END AS source,
       p.id AS product_id, k.name AS recipe, p.highpass_hz, p.lowpass_hz, p.usable_min_period_s, p.usable_max_period_s,
       p.vertical_usable_max_period_s, {RESULT_COLUMNS.strip()},
       s.site_id, r.licence, r.citation, r.creator
FROM record r
JOIN v_station s ON s.station_id = r.station_id
LEFT JOIN station_epoch t ON t.station_id = r.station_id AND t.number = r.epoch
LEFT JOIN event e ON e.id = r.event_id
LEFT JOIN origin o ON o.event_id = r.event_id AND o.preferred
LEFT JOIN magnitude m ON m.event_id = r.event_id AND m.preferred
LEFT JOIN product p ON p.record_id = r.id AND p.is_current
LEFT JOIN recipe k ON k.id = p.recipe_id
LEFT JOIN review w ON w.record_id = r.id
"""

# Reported values give way to the waveform of the same recording, so that nothing counts twice.
_OBSERVATION = """
SELECT * FROM v_recording r
WHERE r.status = 'processed' OR (r.status = 'reported' AND NOT EXISTS (
    SELECT 1 FROM v_record own
    WHERE own.event_id = r.event_id AND own.site_id = r.site_id AND own.status IN ('processed', 'rejected')
      AND (own.instrument = r.instrument OR own.instrument = '' OR r.instrument = '')
      AND (own.location = r.location OR own.location IN ('', '00') AND r.location IN ('', '00'))
))
"""

# Each view comes after those that it reads.
VIEWS = {
    "v_event": _EVENT,
    "v_station": _STATION,
    "v_station_epoch": _STATION_EPOCH,
    "v_recording": _RECORDING,
    "v_record": "SELECT * FROM v_recording WHERE source = 'waveform'",
    "v_observation": _OBSERVATION,
}
