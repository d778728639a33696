"""Views of felt intensities."""

# The weights of one place's reports of one event sum to 1. A code has none of it where the place also has a value.
_INTENSITY = """
SELECT i.event_id, l.name AS locality, i.value AS intensity, i.scale,
       l.latitude AS reported_latitude, l.longitude AS reported_longitude,
       COALESCE(t.latitude, l.latitude) AS latitude, COALESCE(t.longitude, l.longitude) AS longitude,
       t.name AS matched_name, l.shift_km, l.match_status,
       l.prefecture, i.text AS reported_text, i.code, g.vs30, g.site_class, i.id AS point_id, i.locality_id,
       l.settlement_id, COALESCE(l.place_id, l.id) AS place_id,
       CASE WHEN i.value IS NOT NULL THEN CAST(1 AS DOUBLE PRECISION) / COUNT(i.value) OVER place
            WHEN COUNT(i.value) OVER place = 0 THEN CAST(1 AS DOUBLE PRECISION) / COUNT(*) OVER place
            ELSE 0.0 END AS weight,
       l.match_basis, i.scale_assumed, i.responses, g.vs30_method, g.vs30_source
FROM intensity_point i
JOIN locality l ON l.id = i.locality_id
LEFT JOIN settlement t ON t.id = l.settlement_id
LEFT JOIN site g ON g.locality_id = l.id AND g.preferred
WHERE i.corrected_by IS NULL AND i.event_id IS NOT NULL
WINDOW place AS (PARTITION BY i.event_id, COALESCE(l.place_id, l.id))
"""


VIEWS = {"v_intensity": _INTENSITY}
