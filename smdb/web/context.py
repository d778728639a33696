"""What every route uses: the database, the templates, and the rows that a path names."""

from pathlib import Path
from typing import Annotated, Any, TypeVar

import jinja2
from fastapi import Depends, HTTPException, Request
from fastapi import Path as InPath
from fastapi.responses import HTMLResponse

from smdb.core.version import __version__
from smdb.store import Connection, Store
from smdb.store.row_types import EventRow, StationRow
from smdb.store.search import FoundRecord, described_records
from smdb.store.selection import view_rows
from smdb.web import wording

T = TypeVar("T")
LARGEST_ID = 2**31 - 1
Id = Annotated[int, InPath(ge=0, le=LARGEST_ID)]

templates = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    finalize=lambda value: wording.MISSING if value is None else value,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
templates.filters |= wording.FILTERS
templates.globals |= {"version": __version__, "link": wording.link, "zip": zip}


def _store(request: Request) -> Store:
    return request.app.state.store


Database = Annotated[Store, Depends(_store)]


def render(request: Request, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
    shared = {"path": request.scope["path"], "reviewing": request.app.state.token is not None}
    return HTMLResponse(templates.get_template(template).render(shared | values), status)


def _only(rows: list[T], noun: str, key: int) -> T:
    if not rows:
        raise HTTPException(404, f"there is no {noun} {key}")
    return rows[0]


def record_of(connection: Connection, record_id: int) -> FoundRecord:
    return _only(described_records(connection, [record_id]), "record", record_id)


def event_of(connection: Connection, event_id: int) -> EventRow:
    return _only(view_rows(connection, "v_event", "event_id", [event_id]), "earthquake", event_id)


def station_of(connection: Connection, station_id: int) -> StationRow:
    return _only(view_rows(connection, "v_station", "station_id", [station_id]), "station", station_id)
