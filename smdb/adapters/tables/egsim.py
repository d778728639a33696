"""eGSIM's flatfiles, under their present and their older column names. They have one horizontal value a record."""

import re
from collections.abc import Collection
from dataclasses import replace

from smdb.adapters import fields as limits
from smdb.adapters.entries import read_each
from smdb.adapters.fields import NeedsOptionError
from smdb.adapters.source import Contents
from smdb.adapters.tables.common import STATION, row_station
from smdb.adapters.tables.events import EVENT, row_event
from smdb.adapters.tables.table import Layout, Row, Table
from smdb.adapters.tables.values import ValueColumn, row_values
from smdb.core.event import Event, Mechanism, faulting_style
from smdb.core.record import Band, Report
from smdb.core.units import factor_to_cgs

_VALUE = re.compile(r"(pga|pgv|pgd)|sa_(\d+(?:_\d+)?)")
_OWN = {
    "time": "event_time evt_time",
    "agency_id": "event_id evt_id",
    "event_name": "event_name evt_name",
    "event_latitude": "event_latitude evt_lat",
    "event_longitude": "event_longitude evt_lon",
    "depth_km": "event_depth hypocenter_depth evt_depth hypo_depth",
    "code": "station_code station_id sta_id",
    "location": "location_code",
    "vs30measured": "",
    "sensor_depth_m": "",
    **dict.fromkeys(("repi", "rhypo", "rjb", "rrup"), ""),
    **{f"{end}pass_{axis}": "" for end in ("high", "low") for axis in ("h1", "h2")},
}


def _event(row: Row) -> Event:
    """Where the plane is unknown, eGSIM has a strike of 0 and the dip and rake of a style; 90 and 0 say nothing."""
    event = row_event(row)
    if not event.mechanisms or (plane := event.mechanisms[0]).strike != 0:
        return event
    return replace(event, mechanisms=(Mechanism(style=faulting_style(plane.rake)),) if plane.rake else ())


def _report(row: Row, columns: dict[str, ValueColumn]) -> Report:
    station, depth = row_station(row), row.number("sensor_depth_m") or 0
    if station.site.vs30 and row.raw("vs30measured").strip().lower() in ("false", "0"):
        station = replace(station, site=replace(station.site, vs30_method="slope"))
    corners = {
        axis: [row.number(f"{end}pass_{axis}", limits.FREQUENCY_HZ) or None for end in ("high", "low")]
        for axis in ("h1", "h2")
    }
    location = row.text("location") or ""
    return Report(
        station,
        row_values(row, columns),
        _event(row),
        bands={axis: Band(high, low) for axis, (high, low) in corners.items() if high},  # type: ignore[misc]
        location=location.zfill(2) if location.isdigit() else location,
        placement="borehole" if depth > limits.BOREHOLE_DEPTH_M else None,
        rjb_km=row.number("rjb", (0, 20_000)),
        rrup_km=row.number("rrup", (0, 20_000)),
        line=row.line,
    )


def _read(table: Table) -> Contents:
    if table.source.options.units is None:
        raise NeedsOptionError("an eGSIM flatfile does not state its units, and some are not in g; pass --units")
    factor = factor_to_cgs(table.source.options.units)
    columns = {
        field: ValueColumn(
            (match[1] or "psa").upper(),
            float(match[2].replace("_", ".")) if match[2] else None,
            "horizontal",
            1.0 if match[1] in ("pgv", "pgd") else factor,
        )
        for field in table.columns
        if (match := _VALUE.fullmatch(field))
    }
    return Contents(reports=read_each(table.source, table, lambda row: _report(row, columns)))


def _accepts(fields: Collection[str]) -> bool:
    own = {"vs30measured", "rhypo"} & set(fields)
    return bool(own) and {"code", "time", "event_latitude"} <= set(fields) and any(map(_VALUE.fullmatch, fields))


LAYOUT = Layout(
    "eGSIM flatfile",
    "peaks",
    EVENT | STATION | _OWN,
    _accepts,
    None,
    _read,
    lambda title: title if _VALUE.fullmatch(title) else None,
    lists_unused=False,
)
