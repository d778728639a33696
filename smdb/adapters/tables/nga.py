"""PEER's NGA-West2 flatfiles: one file for each damping and each RotD percentile, or for the vertical."""

import re
from collections.abc import Collection
from functools import cache

from smdb.adapters import fields as limits
from smdb.adapters.entries import read_each
from smdb.adapters.event_words import magnitude_type
from smdb.adapters.source import Contents
from smdb.adapters.tables.table import Layout, Row, Table
from smdb.adapters.tables.values import ValueColumn, row_values
from smdb.adapters.vocabulary import ground_class
from smdb.core.event import Event, Magnitude, Mechanism, Origin
from smdb.core.periods import DAMPING
from smdb.core.record import Axis, Band, Credit, Placement, Report
from smdb.core.station import Site, Station
from smdb.core.time import EventTime
from smdb.core.units import G_CM_S2

_PERIOD = re.compile(r"t(\d+_\d+)s")
_PEAKS = {"pga_g": ("PGA", G_CM_S2), "pgv_cm_sec": ("PGV", 1.0), "pgd_cm": ("PGD", 1.0)}
_ROTD = {0: "rotd00", 50: "rotd50", 100: "rotd100"}
_COLUMNS = {
    **dict.fromkeys(("record_sequence_number", "eqid", "year", "mody", "hrmn", "owner", "magnitude_type", *_PEAKS), ""),
    "event_name": "earthquake_name",
    "magnitude": "earthquake_magnitude",
    "strike": "strike_deg",
    "dip": "dip_deg",
    "rake": "rake_angle_deg",
    "event_latitude": "hypocenter_latitude_deg",
    "event_longitude": "hypocenter_longitude_deg",
    "depth_km": "hypocenter_depth_km",
    "code": "station_sequence_number",
    "station_name": "",
    "latitude": "station_latitude",
    "longitude": "station_longitude",
    "vs30": "vs30_m_s_selected_for_analysis preferred_vs30_m_s",
    "vs30_class": "measured_inferred_class",
    "nehrp_class": "preferred_nehrp_based_on_vs30",
    "housing": "gmx_s_c1",
    "rjb_km": "joyner_boore_dist_km",
    "rrup_km": "clstd_km",
    "damping": "damping_%",
    "percentile": "rotd_percentile rot_d_percentile",
    "late": "late_s_trigger",
    "quality": "spectra_quality_flag",
    **{f"{end}_{axis}": f"{end}_{axis}_hz" for end in ("hp", "lp") for axis in ("h1", "h2", "v")},
}
# Geomatrix's first letter: shelters and light huts, then larger structures.
_HOUSING: dict[str, Placement] = dict.fromkeys("IKLM", "free-field")
_HOUSING |= dict.fromkeys("CDEFGH", "building")


def _text(row: Row, field: str) -> str | None:
    return None if (text := row.text(field)) in ("-999", "-999.0") else text


def _event(row: Row) -> Event:
    day, clock = row.whole_number("mody", (0, 1231)), row.whole_number("hrmn", (0, 2400))
    with row.blaming("mody"):
        parts = (*divmod(day, 100), *(() if clock is None else divmod(clock, 100))) if day else ()
        time = EventTime.as_written(int(row.required_number("year", (1900, 2200))), *parts)
    place, depth = row.place("event_latitude", "event_longitude"), row.number("depth_km", limits.DEPTH_KM)
    size, kind = row.number("magnitude", limits.MAGNITUDE), _text(row, "magnitude_type")
    angles = row.number("strike", (-360, 360)), row.number("dip", limits.DIP), row.number("rake", limits.RAKE)
    return Event(
        (Origin(time, *place, depth, "PEER", f"NGA{row.required_number('eqid'):.0f}"),),
        (Magnitude(size, None if kind == "U" else magnitude_type(kind), "PEER"),) if size else (),
        (Mechanism(*angles, agency="PEER"),) if angles != (None, None, None) else (),
        _text(row, "event_name"),
        row.line,
    )


def _station(row: Row) -> Station:
    vs30 = row.number("vs30", limits.VS30)
    inferred = vs30 and (_text(row, "vs30_class") or "0") not in ("0", "1")
    site = Site(vs30, ground_class(row.text("nehrp_class")), vs30_method="inferred" if inferred else None)
    code = row.whole_number("code", (1, 1e9))
    if code is None:
        raise row.error("code", "a value is needed here")
    return Station(str(code), "NGA", _text(row, "station_name"), *row.place("latitude", "longitude"), site=site)


def _read(table: Table) -> Contents:
    @cache
    def columns(component: str) -> dict[str, ValueColumn]:
        spectral = {field: match for field in table.columns if (match := _PERIOD.fullmatch(field))}
        peaks = {field: ValueColumn(name, None, component, factor) for field, (name, factor) in _PEAKS.items()}
        periods = {field: float(match[1].replace("_", ".")) for field, match in spectral.items()}
        return peaks | {field: ValueColumn("PSA", period, component, G_CM_S2) for field, period in periods.items()}

    def report(row: Row) -> Report:
        vertical = "hp_v" in table and "hp_h1" not in table
        component = "v" if vertical else _ROTD.get(row.whole_number("percentile"), "horizontal")  # type: ignore[arg-type]
        axes: tuple[Axis, ...] = ("v",) if vertical else ("h1", "h2")
        corners = {a: [max(row.number(f"{end}_{a}") or 0, 0) or None for end in ("hp", "lp")] for a in axes}
        defects = {"late_trigger": "the flatfile says so"} if row.raw("late").strip() == "Y" else {}
        if (_text(row, "quality") or "0") != "0":
            defects["provider"] = f"the flatfile's spectra quality flag is {row.text('quality')}"
        return Report(
            _station(row),
            row_values(row, columns(component)),
            _event(row),
            damping=(row.number("damping", (0.1, 50)) or 100 * DAMPING) / 100,
            bands={axis: Band(high, low) for axis, (high, low) in corners.items() if high},
            placement=_HOUSING.get(row.raw("housing").strip()[:1]),
            rjb_km=row.number("rjb_km", (0, 20_000)),
            rrup_km=row.number("rrup_km", (0, 20_000)),
            line=row.line,
            defects=defects,
            credit=Credit(citation="PEER NGA-West2 database", creator=_text(row, "owner")),
        )

    return Contents(reports=read_each(table.source, table, report))


def _accepts(fields: Collection[str]) -> bool:
    return {"record_sequence_number", "eqid", "mody", "pga_g", "code"} <= set(fields)


LAYOUT = Layout(
    "NGA flatfile",
    "peaks",
    _COLUMNS,
    _accepts,
    None,
    _read,
    lambda title: title if _PERIOD.fullmatch(title) else None,
    lists_unused=False,
)
