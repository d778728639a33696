"""Earthquakes in JSON: the GeoJSON of ComCat and EMSC, AFAD's list, and gmprocess's event.json."""

import re
from typing import Any

from smdb.adapters.macroseismic.geojson import as_text, member, objects, read_json
from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.tables.events import LAYOUT
from smdb.adapters.tables.table import Table
from smdb.core.errors import InputError, NothingToIngestError
from smdb.core.time import EventTime

_MARKS = (r'"mag(nitude)?"\s*:', r'"(time|date)"\s*:', r'"(lat|latitude|coordinates)"\s*:')
_RENAMED = {"net": "agency", "auth": "agency", "code": "", "source_id": "", "title": ""}


def _recognise(source: Source) -> bool:
    start = source.head.lstrip()
    return start.startswith(("{", "[")) and all(re.search(mark, start) for mark in _MARKS)


def _cells(entry: dict[str, Any]) -> dict[str, str]:
    """A feature as a table's row. Its third coordinate is the depth for ComCat; EMSC has a property for that."""
    values = dict(entry)
    if "properties" in entry:
        point = member(entry, "geometry").get("coordinates")
        placed = zip(("lon", "lat", "depth"), point if isinstance(point, list) else (), strict=False)
        values = {"id": entry.get("id"), **dict(placed), **member(entry, "properties")}
    for key in ("time", "updated"):
        if isinstance(values.get(key), int | float) and abs(values[key]) < 6e13:
            values[key] = EventTime.from_epoch(values[key] / 1000).iso
    named = {_RENAMED.get(key, key): value for key, value in values.items() if not isinstance(value, dict | list)}
    return {key: as_text(value) for key, value in named.items() if key}


def _read(source: Source) -> Contents:
    document = read_json(source)
    listed = document.get("features", [document]) if isinstance(document, dict) else document
    rows = [_cells(entry) for entry in objects(listed)]
    if not rows:
        raise NothingToIngestError("it has no events")
    titles = list(dict.fromkeys(key for row in rows for key in row))
    columns = {field: found[0] for field, found in LAYOUT.columns(titles, source.options.columns).items()}
    if not LAYOUT.accepts(columns):
        raise InputError("its entries lack a time, a latitude or a longitude")
    lines = ((number, [row.get(title, "") for title in titles]) for number, row in enumerate(rows, 1))
    # Such files are often one line, so an error gives the number of the event.
    try:
        return LAYOUT.read(Table(source, titles, columns, lines))
    except InputError as error:
        raise _numbered(error) from None
    finally:
        source.refused_rows[:] = map(_numbered, source.refused_rows)


def _numbered(error: InputError) -> InputError:
    return type(error)(f"event {error.line}: {error.cause.removeprefix('column ')}") if error.line else error


FORMAT = Format("JSON catalogue", "catalogue", _recognise, _read)
