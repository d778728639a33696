"""ZMAP: no header, and columns of longitude, latitude, year, month, day, magnitude, depth, hour, minute and second.

It is read here and not by ObsPy, which takes only tabs and prefers the rounded decimal year to the other columns.
"""

import math

from smdb.adapters import fields as limits
from smdb.adapters.entries import read_each
from smdb.adapters.fields import line_fields
from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.tables import grid
from smdb.core.errors import InputError
from smdb.core.event import Event, Magnitude, Origin
from smdb.core.time import EventTime

_COLUMNS = ("lon", "lat", "year", "month", "day", "magnitude", "depth", "hour", "minute", "second")
_WIDTHS = (9, 10, 13)


def _event(entry: grid.Line, agency: str | None) -> Event:
    line, cells = entry
    if len(cells) not in _WIDTHS:
        raise InputError(f"{len(cells)} values where 9, 10 or 13 are expected", line)
    row = line_fields(_COLUMNS[: len(cells)], cells[: len(_COLUMNS)], line)
    year = row.required_number("year", (-3000, 3000))
    month, day = row.whole_number("month", (0, 12)), row.whole_number("day", (0, 31))
    clock = row.whole_number("hour", (0, 24)), row.whole_number("minute", (0, 59)), row.number("second", (0, 61))
    with row.blaming("day"):
        time = EventTime.as_written(math.floor(year), month or None, day or None, *(clock if day else ()))
    origin = Origin(time, *row.place("lat", "lon"), row.number("depth", limits.DEPTH_KM), agency)
    size = row.number("magnitude", limits.MAGNITUDE)
    return Event((origin,), (Magnitude(size, None, agency),) if size else (), line=line)


def _recognise(source: Source) -> bool:
    rows = [entry for entry in grid.text_rows(source.head[:2000], grid.BLANKS, 0) if entry[1]][:3]
    try:
        return bool(rows) and all(_event(entry, None).origins[0].time.year >= 100 for entry in rows)
    except InputError:
        return False


def _read(source: Source) -> Contents:
    rows = (entry for entry in grid.text_rows(source.text, grid.BLANKS, 0) if entry[1])
    return Contents(events=read_each(source, rows, lambda entry: _event(entry, source.options.agency)))


FORMAT = Format("ZMAP", "catalogue", _recognise, _read)
