"""ESM's flatfiles, in the layout of 2018 and that of the web service. U, V and W are the three components."""

import re
from collections.abc import Collection
from dataclasses import replace

from smdb.adapters import fields as limits
from smdb.adapters.entries import read_each
from smdb.adapters.event_words import OWN_ID
from smdb.adapters.source import Contents
from smdb.adapters.tables.common import STATION, row_station
from smdb.adapters.tables.events import EVENT, row_event
from smdb.adapters.tables.table import Layout, Row, Table
from smdb.adapters.tables.values import ValueColumn, row_values
from smdb.adapters.vocabulary import orientation
from smdb.core.event import Event, Magnitude
from smdb.core.measures import flatfile_columns
from smdb.core.record import AXES, Axis, Band, Credit, Placement, Report, assign_axes

_VALUE = re.compile(r"(u|v|w|rotd50|rotd100|rot_?d00|geomean|larger|horizontal)_(?:t(\d+_\d+)|(\w+))")
_OWN = {
    "location": "location_code",
    "instrument": "instrument_code",
    "sensor_depth_m": "",
    "proximity": "proximity_code",
    "vs30": "vs30_m_s vs30_m_sec",
    "vs30_from_slope": "vs30_m_s_wa vs30_m_sec_wa",
    "ec8_class": "ec8_code",
    "rjb_km": "jb_dist",
    "rrup_km": "rup_dist",
    "emec_mw": "",
    "late": "late_triggered_event_01 late_triggered_flag_01",
    **dict.fromkeys(("licence", "citation", "creator"), ""),
    "recipe": "",  # only smdb's own flatfiles have it
    **{f"{kind}_ref": "" for kind in ("mw", "ml", "ms")},
    **{f"{part}_{what}": "" for part in "uvw" for what in ("channel_code", "azimuth_deg", "hp", "lp")},
}


def _letters(row: Row) -> dict[str, str | None]:
    return {part: orientation(row.text(f"{part}_channel_code") or "") for part in "uvw"}


def _axes(letters: dict[str, str | None]) -> dict[str, Axis]:
    """U is east or 3, which is h2, unless the channel codes say otherwise."""
    axes = assign_axes(filter(None, letters.values()))
    north_first = axes.get(letters["u"] or "") == "h1" or axes.get(letters["v"] or "") == "h2"
    return dict(zip("uvw" if north_first else "vuw", AXES, strict=True))


def _value_column(title: str) -> ValueColumn | None:
    measures = {column: name for name, column in flatfile_columns().items()}
    if (match := _VALUE.fullmatch(title)) is None or not (match[2] or match[3] in measures):
        return None
    period = float(match[2].replace("_", ".")) if match[2] else None
    return ValueColumn(measures.get(match[3], "PSA"), period, match[1].replace("_", ""), 1.0)


def _event(row: Row) -> Event:
    event = row_event(row)
    magnitudes = [replace(one, agency=row.text(f"{(one.type or '').lower()}_ref")) for one in event.magnitudes]
    if harmonised := row.number("emec_mw", limits.MAGNITUDE):
        magnitudes.append(Magnitude(harmonised, "Mw", "EMEC"))
    # smdb's own flatfile fills the id, which other programs need, where no agency gave one.
    origins = [
        replace(one, agency_id=None) if (one.agency_id or "").startswith(OWN_ID) else one for one in event.origins
    ]
    return replace(event, origins=tuple(origins), magnitudes=tuple(dict.fromkeys(magnitudes)))


def _placement(row: Row) -> Placement | None:
    """The layout of 2018 has codes for the proximity to a building: 0 is the free field, and 2 inside."""
    proximity = (row.text("proximity") or "").lower()
    if (row.number("sensor_depth_m") or 0) > limits.BOREHOLE_DEPTH_M:
        return "borehole"
    return (
        "building"
        if proximity.startswith(("2", "inside"))
        else "free-field"
        if proximity[:4] in ("0", "free")
        else None
    )


def _report(row: Row, columns: dict[str, ValueColumn]) -> Report:
    letters = _letters(row)
    axes = _axes(letters)
    values = {
        key: {axes.get(part, part): value for part, value in parts.items()}
        for key, parts in row_values(row, columns).items()
    }
    corners = {
        axis: [row.number(f"{p}_{end}", limits.FREQUENCY_HZ) or None for end in ("hp", "lp")]
        for p, axis in axes.items()
    }
    station = row_station(row)
    if station.site.vs30 is None and (from_slope := row.number("vs30_from_slope", limits.VS30)):
        station = replace(station, site=replace(station.site, vs30=from_slope, vs30_method="slope"))
    location = row.text("location") or ""
    return Report(
        station,
        values,
        _event(row),
        method=None if "recipe" in row.table else "absolute acceleration",
        bands={
            axis: Band(highpass, lowpass, "butterworth") for axis, (highpass, lowpass) in corners.items() if highpass
        },
        location=location.zfill(2) if location.isdigit() else location,
        instrument=row.text("instrument") or "",
        placement=_placement(row),
        rjb_km=row.number("rjb_km", (0, 20_000)),
        rrup_km=row.number("rrup_km", (0, 20_000)),
        line=row.line,
        directions={axis: (letters[p], row.number(f"{p}_azimuth_deg", (-360, 360))) for p, axis in axes.items()},
        defects={"late_trigger": "the flatfile says so"} if row.number("late") else {},
        credit=Credit(row.text("licence"), row.text("citation"), row.text("creator")),
    )


def _read(table: Table) -> Contents:
    columns = {field: column for field in table.columns if (column := _value_column(field))}
    # The web service fills RotD00 of PGD with that of PGV.
    if "rotd00_pgd" in columns and all(row.raw("rotd00_pgd") == row.raw("rotd00_pgv") for row in table):
        del columns["rotd00_pgd"]
        table.source.note("rotd00_pgd repeats rotd00_pgv and is not used")
    if "recipe" not in table:
        table.source.note("ESM's spectra are absolute acceleration; they stand in v_psa, with that as their method")
    return Contents(reports=read_each(table.source, table, lambda row: _report(row, columns)))


def _accepts(fields: Collection[str]) -> bool:
    return {"code", "u_pga", "event_latitude"} <= set(fields)


LAYOUT = Layout(
    "ESM flatfile",
    "peaks",
    EVENT | STATION | _OWN,
    _accepts,
    None,
    _read,
    lambda title: title if _value_column(title) else None,
    lists_unused=False,
)
