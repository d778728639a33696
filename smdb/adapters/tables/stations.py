"""Tables of stations."""

from collections.abc import Collection

from smdb.adapters.entries import read_each
from smdb.adapters.source import Contents
from smdb.adapters.tables.common import STATION, row_station
from smdb.adapters.tables.table import Layout, Table

# A magnitude shows that "code" is an earthquake's.
_ALIASES = STATION | {"magnitude": "magnitude mag mw ml ms μέγεθος"}


def _accepts(fields: Collection[str]) -> bool:
    described = ("latitude" in fields and "longitude" in fields) or "vs30" in fields or "arc" in fields
    return "code" in fields and described and "magnitude" not in fields


def _read(table: Table) -> Contents:
    return Contents(stations=read_each(table.source, table, row_station))


LAYOUT = Layout("station table", "stations", _ALIASES, _accepts, "a station code, latitude and longitude", _read)
