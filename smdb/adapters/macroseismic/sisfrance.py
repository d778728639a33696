"""SisFrance's two tables: the observations, and the earthquakes that they refer to by EVID."""

from smdb.adapters.entries import read_each
from smdb.adapters.source import Contents, Source
from smdb.adapters.tables.common import PLACE, TIME, row_time
from smdb.adapters.tables.points import customary_scale, read_point
from smdb.adapters.tables.table import Layout, Row, Table
from smdb.core.errors import InputError
from smdb.core.event import Event, Origin
from smdb.core.intensity import IntensityPoint

_AGENCY = "SisFrance"
_CODES = {0.0: "NF", -1.0: "F"}


def _evid(row: Row) -> str:
    return row.required_text("evid").removesuffix(".0")


def _event(row: Row) -> Event:
    if (time := row_time(row)) is None:
        raise row.error("year", "an earthquake needs a date")
    intensity = row.number("epicentral_intensity", (0, 12)) or None
    place = row.place("latitude", "longitude")
    return Event((Origin(time, *place, None, _AGENCY, _evid(row), "macroseismic", intensity),))


def _events_beside(source: Source) -> dict[str | None, Event]:
    """Those of Evt.txt, where this is Obs.txt."""
    name = source.name.replace("Obs", "Evt").replace("obs", "evt")
    if name == source.name or (content := source.sibling(name)) is None or source.options.event:
        return {}
    beside = Source(name, content, source.options)
    try:
        events = EVENTS.format.read(beside).events if EVENTS.format.recognise(beside) else []
    except InputError as error:
        raise InputError(f"its earthquakes cannot be read: {error.at(name)}") from None
    return {event.origins[0].agency_id: event for event in events}


def _read_observations(table: Table) -> Contents:
    events = _events_beside(table.source)
    if table.source.options.event and len({row.raw("evid") for row in table}) > 1:
        raise InputError("the table is of several earthquakes; ingest it with their table, and without --event")

    def read(row: Row) -> IntensityPoint:
        code = _CODES.get(row.required_number("intensity"))
        coded = {"value": None, "code": code} if code else {}
        event = events.get(_evid(row), _evid(row))
        return read_point(row, event=event, line=row.line, **customary_scale(table.source, "MSK"), **coded)

    return Contents(intensities=read_each(table.source, table, read))


OBSERVATIONS = Layout(
    "SisFrance observations",
    "intensity",
    PLACE | {"evid": "", "intensity": "iobs", "qiobs": ""},
    lambda fields: all(name in fields for name in ("evid", "intensity", "qiobs", "latitude", "longitude")),
    None,
    _read_observations,
)
EVENTS = Layout(
    "SisFrance events",
    "catalogue",
    PLACE | TIME | {"evid": "", "epicentral_intensity": "i0", "qi0": ""},
    lambda fields: all(name in fields for name in ("evid", "qi0", "year", "latitude", "longitude")),
    None,
    lambda table: Contents(events=[_event(row) for row in table]),
)
