"""The flatfile: one row a recording, under the column names of ESM's web service. U is h1, V is h2 and W is up."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

from smdb.adapters.spreadsheet import write_table
from smdb.core.periods import DAMPING, ESM_PERIODS
from smdb.store import Connection, Store, events, products
from smdb.store.rows import Row, batches
from smdb.store.selection import Selection, select_records, view_rows

# fmt: off
FLATFILE_PERIODS = (
    0.01, 0.025, 0.04, 0.05, 0.07, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.7, 0.75, 0.8, 0.9, 1.0, 1.2,
    1.4, 1.6, 1.8, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0,
)
# fmt: on
_MEASURES: dict[str | float, str] = {
    "PGA": "pga",
    "PGV": "pgv",
    "PGD": "pgd",
    "D5_95": "t90",
    "HOUSNER": "housner",
    "CAV": "cav",
    "ARIAS": "ia",
}
_AXES = {"u": "h1", "v": "h2", "w": "v"}
_PARTS = _AXES | {name: name for name in ("rotd50", "rotd100", "rotd00", "geomean", "larger", "horizontal")}
_STYLES = {"normal": "NF", "reverse": "TF", "strike-slip": "SS"}
_PLACEMENTS = {"free-field": "Free-field", "building": "Inside structure"}
# Each column's type, and its name in `v_observation` or among the event's values.
_CONTEXT: dict[str, tuple[type, str]] = {
    "record_id": (int, "record_id"),
    "event_id": (int, "event_id"),
    "esm_event_id": (str, "agency_id"),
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
    **{name: (str, name) for name in ("source", "recipe", "flags")},
    **{name: (float, name) for name in ("usable_min_period_s", "usable_max_period_s")},
    **{
        f"{part}_{what}": (kind, f"{part}_{what}")
        for what, kind in (("channel_code", str), ("azimuth_deg", float), ("hp", float), ("lp", float))
        for part in _AXES
    },
}


def write_flatfile(
    store: Store, path: Path, wanted: Selection, *, all_periods: bool = False, masked: bool = True
) -> int:
    """Returns the number of rows. With `masked`, what lies outside a record's usable range is left empty."""
    columns, types = flatfile_columns(all_periods)
    written = count()
    with store.read() as connection:
        rows = flatfile_rows(connection, wanted, all_periods=all_periods, masked=masked)
        write_table(path, columns, (row for row, _ in zip(rows, written, strict=False)), types)
    return next(written)


def _value_names(all_periods: bool) -> dict[str | float, str]:
    periods = sorted({*ESM_PERIODS, *FLATFILE_PERIODS}) if all_periods else FLATFILE_PERIODS
    return {**_MEASURES, **{period: f"t{period:.3f}".replace(".", "_") for period in periods}}


def flatfile_columns(all_periods: bool = False) -> tuple[list[str], list[type]]:
    values = [f"{part}_{name}" for name in _value_names(all_periods).values() for part in _PARTS]
    return [*_CONTEXT, *values], [*(kind for kind, _ in _CONTEXT.values()), *[float] * len(values)]


def flatfile_rows(
    connection: Connection, wanted: Selection, *, all_periods: bool = False, masked: bool = True
) -> Iterator[list[Any]]:
    names, nothing = _value_names(all_periods), [None] * len(_PARTS)
    periods = [key for key in names if isinstance(key, float)]
    for batch in batches(select_records(connection, wanted, "v_observation")[1], 200):
        product_ids, of_events = [row["product_id"] for row in batch], _events(connection, batch)
        measures, spectra = products.value_rows(connection, product_ids, DAMPING, periods, list(_PARTS.values()))
        directions = _directions(connection, product_ids)
        for row in batch:
            own = {
                **row,
                **of_events.get(row["event_id"], {}),
                **directions[row["product_id"]],
                "proximity": _PLACEMENTS.get(row["placement"]),
            }
            if row["vs30_method"] == "slope":
                own |= {"vs30": None, "vs30_from_slope": row["vs30"]}
            line = [own.get(key) for _, key in _CONTEXT.values()]
            for key in names:
                if isinstance(key, str):
                    usable, vertical_usable, *values = measures.get((row["product_id"], key), (True, True, *nothing))
                else:
                    values = list(spectra.get((row["product_id"], key), nothing))
                    short_enough = key >= (row["usable_min_period_s"] or 0)
                    usable, vertical_usable = (
                        short_enough and key <= (row[end] or key)
                        for end in ("usable_max_period_s", "vertical_usable_max_period_s")
                    )
                if masked and not (usable and vertical_usable):
                    values = [
                        value if (vertical_usable if part == "w" else usable) else None
                        for part, value in zip(_PARTS, values, strict=True)
                    ]
                line += values
            yield line


def _events(connection: Connection, batch: list[Row]) -> dict[int, dict[str, Any]]:
    event_ids = list({row["event_id"] for row in batch if row["event_id"]})
    found = {
        row["event_id"]: {**row, "style": _STYLES.get(row["mechanism"])}
        for row in view_rows(connection, "v_event", "event_id", event_ids)
    }
    for event_id, event in events.load_events(connection, event_ids).items():
        for one in reversed(event.magnitudes):
            size = (one.type or "").lower()[:2]
            found[event_id] |= {size: one.value, f"{size}_ref": one.agency}
    return found


def _directions(connection: Connection, product_ids: list[int]) -> dict[int, dict[str, Any]]:
    letters = {axis: part for part, axis in _AXES.items()}
    found: dict[int, dict[str, Any]] = defaultdict(dict)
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
