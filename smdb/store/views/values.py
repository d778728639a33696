"""Views of the values that are measured on records, reported of them or simulated."""

from smdb.store.tables import VALUE_COLUMNS

FLATFILE_PERIODS = (0.1, 0.2, 0.3, 0.5, 1.0, 2.0, 3.0)
FLATFILE_COMPONENTS = ("h1", "h2", "v", "geomean", "rotd50", "rotd100", "larger", "horizontal")

# What `v_recording` shows of the current product, p, and the review, w.
RESULT_COLUMNS = """
       p.grade, p.p_time, p.window_start, p.window_end, p.permanent_h1_cm, p.permanent_h2_cm, p.permanent_v_cm,
       CASE WHEN p.grade IN ('check', 'bad') AND COALESCE(w.decision, '') <> 'accepted' THEN 1 ELSE 0 END AS held_back
"""

_OF_RECORD = "r.record_id, r.event_id, r.station"
_CONTEXT = "r.network, r.magnitude, r.repi_km, r.source"
_VALUES = ", ".join(f"x.{column}" for column in VALUE_COLUMNS)

_MEASURE = f"""
SELECT {_OF_RECORD}, x.name AS measure, x.unit, {_VALUES},
       CASE WHEN x.usable AND r.held_back = 0 THEN 1 ELSE 0 END AS usable,
       CASE WHEN x.vertical_usable AND r.held_back = 0 THEN 1 ELSE 0 END AS vertical_usable, {_CONTEXT},
       r.grade, r.held_back, CASE WHEN x.usable THEN 1 ELSE 0 END AS in_range,
       CASE WHEN x.vertical_usable THEN 1 ELSE 0 END AS vertical_in_range
FROM v_observation r
JOIN measure x ON x.product_id = r.product_id
"""


def _in_range(longest: str) -> str:
    return f"CASE WHEN x.period_s > p.{longest} OR x.period_s < p.usable_min_period_s THEN 0 ELSE 1 END"


def _spectrum(kind_column: str, condition: str) -> str:
    """CROSS JOIN makes SQLite start from the records and look up each ordinate, and not read every spectrum."""
    horizontal, vertical = _in_range("usable_max_period_s"), _in_range("vertical_usable_max_period_s")
    return f"""
SELECT {_OF_RECORD}, {kind_column}x.damping, x.period_s, {_VALUES},
       (1 - r.held_back) * {horizontal} AS usable, (1 - r.held_back) * {vertical} AS vertical_usable,
       p.spectrum_method AS method, {_CONTEXT},
       r.grade, r.held_back, {horizontal} AS in_range, {vertical} AS vertical_in_range
FROM v_observation r
JOIN product p ON p.id = r.product_id
CROSS JOIN spectrum x
WHERE x.product_id = r.product_id{condition}
"""


_FLAG = f"""
SELECT {_OF_RECORD}, q.axis, q.flag, q.reason, q.grade
FROM v_recording r
JOIN quality_flag q ON q.product_id = r.product_id
"""

_SIMULATION = """
SELECT r.id AS run_id, r.name, r.event_id, r.engine, x.site_number, x.site, x.latitude, x.longitude, x.site_class,
       x.distance_km AS repi_km, x.measure, x.period_s, x.value
FROM simulation_run r
JOIN simulation_value x ON x.simulation_run_id = r.id
"""


def _flatfile() -> str:
    columns, joins = [], []
    for name in ("pga", "pgv", "pgd"):
        joins.append(f"LEFT JOIN measure {name} ON {name}.product_id = p.id AND {name}.name = '{name.upper()}'")
        for part in FLATFILE_COMPONENTS:
            usable = "vertical_usable" if part == "v" else "usable"
            columns.append(f"CASE WHEN {name}.{usable} AND r.held_back = 0 THEN {name}.{part} END AS {name}_{part}")
    for period in FLATFILE_PERIODS:
        name = f"psa_{period:.1f}".replace(".", "_")
        # The "+ 0" does what the CROSS JOIN above does, where a condition on this period makes the join an inner one.
        joins.append(
            f"LEFT JOIN spectrum {name} ON {name}.product_id = p.id + 0"
            f" AND {name}.kind = 'psa' AND {name}.damping = 0.05"
            f" AND {name}.period_s = {period} AND r.held_back = 0"
            f" AND {period} BETWEEN COALESCE(p.usable_min_period_s, 0) AND COALESCE(p.usable_max_period_s, {period})"
        )
        columns += [f"{name}.{part} AS {name}_{part}" for part in ("geomean", "rotd50")]
    newline = "\n"
    return f"""
SELECT {_OF_RECORD}, r.network, r.location, r.instrument, r.placement, r.source, r.event_name, r.origin_time,
       o.latitude AS event_latitude, o.longitude AS event_longitude, o.depth_km, r.magnitude, r.magnitude_type,
       f.style AS mechanism, r.station_latitude, r.station_longitude, r.vs30, r.site_class, r.ec8_class,
       r.repi_km, r.rhyp_km, r.rjb_km, r.rrup_km, r.azimuth, r.recipe, r.flags,
       r.highpass_hz, r.lowpass_hz, r.usable_min_period_s, r.usable_max_period_s,
       {", ".join(columns)},
       r.grade, r.held_back
FROM v_observation r
JOIN product p ON p.id = r.product_id
LEFT JOIN origin o ON o.event_id = r.event_id AND o.preferred
LEFT JOIN mechanism f ON f.event_id = r.event_id AND f.preferred
{newline.join(joins)}
"""


# Each view comes after those that it reads.
VIEWS = {
    "v_measure": _MEASURE,
    "v_psa": _spectrum("", " AND x.kind = 'psa'"),
    "v_spectrum": _spectrum("x.kind, ", ""),
    "v_flag": _FLAG,
    "v_simulation": _SIMULATION,
    "v_flatfile": _flatfile(),
}
