"""The columns of the flatfile that describe a recording: all of those of ESM's web service, and smdb's own."""

from collections import defaultdict
from collections.abc import Sequence

from smdb.adapters.event_words import OWN_ID
from smdb.core.event import Event, Mechanism
from smdb.core.fault import FaultPlane
from smdb.store import Connection, events, products
from smdb.store.row_types import RecordingRow
from smdb.store.selection import view_rows

Cells = dict[str, object]
# ESM's U is east (or 3), and its V is north (or 2).
AXES = {"u": "h2", "v": "h1", "w": "v"}
_STYLES = {"normal": "NF", "reverse": "TF", "strike-slip": "SS"}
_PLACEMENTS = {"free-field": "Free-field", "building": "Inside structure"}
_AGENCIES = {"isc": "isc", "us": "usgs", "usgs": "usgs", "neic": "usgs", "ingv": "ingv", "emsc": "emsc"}


def _same(kind: type, names: str) -> dict[str, tuple[type, str]]:
    return {name: (kind, name) for name in names.split()}


# Each column's type, and its name in `v_observation` or among the values that `context` adds.
COLUMNS: dict[str, tuple[type, str]] = {
    **_same(int, "record_id event_id"),
    "esm_event_id": (str, "esm_event_id"),
    "event_name": (str, "event_name"),
    "event_time": (str, "origin_time"),
    "ev_latitude": (float, "latitude"),
    "ev_longitude": (float, "longitude"),
    "ev_depth_km": (float, "depth_km"),
    "ev_hyp_ref": (str, "agency"),
    "fm_type_code": (str, "style"),
    "magnitude": (float, "magnitude"),
    "magnitude_type": (str, "magnitude_type"),
    **{name: (kind, name) for size in ("mw", "ml", "ms") for name, kind in ((size, float), (f"{size}_ref", str))},
    **{f"es_{angle}": (float, angle) for angle in ("strike", "dip", "rake")},
    "network_code": (str, "network"),
    "station_code": (str, "station"),
    "location_code": (str, "location"),
    "instrument_code": (str, "instrument"),
    "sensor_depth_m": (float, "sensor_depth_m"),
    "proximity": (str, "proximity"),
    "st_latitude": (float, "station_latitude"),
    "st_longitude": (float, "station_longitude"),
    "st_elevation": (float, "elevation_m"),
    "ec8_code": (str, "ec8_class"),
    "nehrp_class": (str, "site_class"),
    "vs30_m_s": (float, "vs30"),
    "vs30_m_s_wa": (float, "vs30_from_slope"),
    "epi_dist": (float, "repi_km"),
    "epi_az": (float, "azimuth"),
    "hyp_dist": (float, "rhyp_km"),
    "jb_dist": (float, "rjb_km"),
    "rup_dist": (float, "rrup_km"),
    **_same(str, "source recipe flags"),
    **_same(float, "usable_min_period_s usable_max_period_s"),
    **{
        f"{part}_{what}": (kind, f"{part}_{what}")
        for what, kind in (("channel_code", str), ("azimuth_deg", float), ("hp", float), ("lp", float))
        for part in AXES
    },
    **_same(str, "grade event_type licence citation creator"),
    **_same(str, "isc_event_id usgs_event_id ingv_event_id emsc_event_id"),
    **_same(float, "emec_mw z_top es_length es_width rx_dist ry0_dist"),
    **_same(str, "es_strike_dip_rake_ref es_z_top_ref es_geometry_ref instrument_type_code"),
    "vs30_calc_method": (str, "vs30_method"),
    "late_triggered_event_01": (int, "late_triggered_event_01"),
    # smdb does not keep these, but ESM's readers ask for every column.
    **_same(str, "ev_nation_code emec_mw_type emec_mw_ref hounsing installation st_nation_code"),
    **_same(str, "ec8_code_method ec8_code_from_topography ec8_code_ref vs30_ref vs30_meas_type"),
    "slope_deg": (float, "slope_deg"),
}


def context(connection: Connection, rows: Sequence[RecordingRow]) -> list[list[object]]:
    """For each row, the cells of `COLUMNS`."""
    event_ids = list({row["event_id"] for row in rows if row["event_id"]})
    described = events.load_events(connection, event_ids)
    of_events: dict[int | None, Cells] = {
        row["event_id"]: {**row, "style": _STYLES.get(row["mechanism"] or ""), **_of_event(described[row["event_id"]])}
        | {"esm_event_id": row["agency_id"] or f"{OWN_ID}{row['event_id']}"}
        for row in view_rows(connection, "v_event", "event_id", event_ids)
    }
    directions = _directions(connection, [row["product_id"] for row in rows if row["product_id"]])
    lines = []
    for row in rows:
        event = described.get(row["event_id"] or 0)
        cells = {**row, **of_events.get(row["event_id"], {}), **directions[row["product_id"]], **_of_record(row)}
        cells |= _from_the_fault(row, event.mechanisms[0]) if event and event.mechanisms else {}
        lines.append([cells.get(key) for _, key in COLUMNS.values()])
    return lines


def _of_event(event: Event) -> Cells:
    cells: Cells = {}
    for one in reversed(event.magnitudes):
        size = (one.type or "").lower()[:2]
        if not one.rejected and (size in ("ml", "ms") or one.is_moment):
            cells |= {size: one.value, f"{size}_ref": one.agency}
            cells |= {"emec_mw": one.value} if size == "mw" and one.agency == "EMEC" else {}
    for origin in reversed(event.origins):
        if origin.agency_id and (agency := _AGENCIES.get((origin.agency or "").lower())):
            cells[f"{agency}_event_id"] = origin.agency_id
    for plane in event.mechanisms[:1]:
        cells |= {"z_top": plane.top_km, "es_length": plane.length_km, "es_width": plane.width_km}
        sources = {
            "es_strike_dip_rake_ref": plane.dip,
            "es_z_top_ref": plane.top_km,
            "es_geometry_ref": plane.length_km,
        }
        cells |= {name: plane.agency for name, value in sources.items() if value is not None}
    return cells


def _of_record(row: RecordingRow) -> Cells:
    late = "late_trigger" in (row["flags"] or "")
    cells: Cells = {
        "proximity": _PLACEMENTS.get(row["placement"] or ""),
        "instrument_type_code": None if row["analogue"] is None else "A" if row["analogue"] else "D",
        "late_triggered_event_01": 1 if late else None if row["source"] == "reported" else 0,
    }
    return cells | ({"vs30": None, "vs30_from_slope": row["vs30"]} if row["vs30_method"] == "slope" else {})


def _from_the_fault(row: RecordingRow, one: Mechanism) -> Cells:
    """Rx and Ry0, from the rectangle that encloses the rupture."""
    stated = one.corner_latitude, one.corner_longitude, one.top_km, one.strike, one.dip, one.length_km, one.width_km
    if None in stated or row["station_latitude"] is None or row["station_longitude"] is None:
        return {}
    plane = FaultPlane(*(value or 0 for value in stated))
    along, across = (float(km) for km in plane.along_across(row["station_latitude"], row["station_longitude"]))
    return {"rx_dist": across, "ry0_dist": max(-along, along - plane.length_km, 0.0)}


def _directions(connection: Connection, product_ids: list[int]) -> dict[int | None, Cells]:
    letters = {axis: part for part, axis in AXES.items()}
    found: dict[int | None, Cells] = defaultdict(dict)
    for row in products.band_rows(connection, product_ids):
        part = letters[row["axis"]]
        code = row["orientation"] or ("Z" if part == "w" else row["axis"][1])
        values = {
            "channel_code": code,
            "azimuth_deg": row["azimuth"],
            "hp": row["highpass_hz"],
            "lp": row["lowpass_hz"],
        }
        found[row["product_id"]] |= {f"{part}_{name}": value for name, value in values.items()}
    return found
