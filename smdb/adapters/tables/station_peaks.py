"""The station tables of GEM's scenario database (STATION_ID ... PGA_VALUE), which hold the larger horizontal."""

import re
from collections.abc import Collection
from dataclasses import replace

from smdb.adapters.bulletins.gem import event_in_name
from smdb.adapters.entries import read_each
from smdb.adapters.macroseismic.station_table import station_table_points
from smdb.adapters.source import Contents
from smdb.adapters.tables.common import STATION, row_station
from smdb.adapters.tables.table import Layout, Row, Table
from smdb.adapters.tables.values import ValueColumn, row_values
from smdb.adapters.vocabulary import ground_class
from smdb.core.record import Report
from smdb.core.units import G_CM_S2

_VALUE = re.compile(r"(?:(pga|pgv)|sa_(\d+_\d+))_value")
# These say "g" and hold cm/s² over 1000, as their own waveforms show.
_THOUSANDS = ("AFAD", "GHEAD", "ESM", "INGV")
_OWN = {"station_type": "", "references": "", "soil_type": "", "vs30_type": "", "mmi_value": ""}


def _report(row: Row, reference: str | None) -> Report:
    provider = (row.text("references") or "").removeprefix("Stations_")
    factor = 1000.0 if provider in _THOUSANDS else G_CM_S2
    if provider in _THOUSANDS:
        row.table.source.note(
            f"{provider}'s accelerations are labelled g, and are read as cm/s2 over 1000, which they are"
        )
    columns = {
        field: ValueColumn(
            (match[1] or "psa").upper(),
            float(match[2].replace("_", ".")) if match[2] else None,
            "larger",
            1.0 if match[1] == "pgv" else factor,
        )
        for field in row.table.columns
        if (match := _VALUE.fullmatch(field))
    }
    station = row_station(row)
    # GHEAD does not say whose classes its letters are.
    ec8_class = ground_class(row.text("soil_type")) if provider != "GHEAD" else None
    inferred = station.site.vs30 and (row.text("vs30_type") or "").lower() == "inferred"
    site = replace(station.site, ec8_class=ec8_class, vs30_method="slope" if inferred else None)
    name = None if station.name == station.code else station.name
    return Report(replace(station, site=site, name=name), row_values(row, columns), reference, line=row.line)


def _read(table: Table) -> Contents:
    source = table.source
    reference = None if source.options.event else event_in_name(source.name, source.folder)

    def read(row: Row) -> list[Report]:
        kind = row.required_text("station_type").lower()
        if kind not in ("seismic", "macroseismic"):
            raise row.error("station_type", "it is neither seismic nor macroseismic")
        # The motions on other rows were converted from intensities, and are no recordings.
        return [_report(row, reference)] if kind == "seismic" else []

    reports = [report for found in read_each(source, table, read) for report in found]
    points = [replace(one, event=reference) for one in station_table_points(source)]
    return Contents(reports=reports, intensities=points)


def _accepts(fields: Collection[str]) -> bool:
    return {"code", "station_type"} <= set(fields) and ("mmi_value" in fields or any(map(_VALUE.fullmatch, fields)))


LAYOUT = Layout(
    "GEM station table",
    "peaks",
    STATION | _OWN,
    _accepts,
    None,
    _read,
    lambda t: t if _VALUE.fullmatch(t) else None,
    lists_unused=False,
)
