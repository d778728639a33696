"""The USGS's "Did You Feel It?": tables by box or town (cdi_geo.txt, cdi_zip.txt), and boxes in GeoJSON."""

from smdb.adapters.entries import read_each
from smdb.adapters.fields import Fields
from smdb.adapters.macroseismic.geojson import Feature, read_collection
from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.tables.common import PLACE
from smdb.adapters.tables.points import customary_scale, read_point
from smdb.adapters.tables.table import Layout, Table
from smdb.core.errors import NothingToIngestError
from smdb.core.intensity import IntensityPoint


def _point(source: Source, entry: Fields, name: str | None, line: int | None = None) -> IntensityPoint:
    known = {}
    if entry.number("suspect"):
        source.note("an intensity that DYFI marks as suspect is kept as text only")
        known = {"value": None, "code": None}
    return read_point(entry, locality=name, line=line, **customary_scale(source, "MMI"), **known)


def _read_table(table: Table) -> Contents:
    # A box is no village, even where it has the name of the nearest town.
    name = "box" if "box" in table else "locality"
    points = read_each(table.source, table, lambda row: _point(table.source, row, row.text(name), row.line))
    return Contents(intensities=points)


def _read_geojson(source: Source) -> Contents:
    renamed = {"cdi": "intensity", "nresp": "responses", "name": "locality"}
    features = [Feature(number, one, renamed) for number, one in enumerate(read_collection(source)["features"], 1)]
    if not features:
        raise NothingToIngestError("the file has no reports")
    points = read_each(source, features, lambda box: _point(source, box, box.raw("locality").split("<br>")[0] or None))
    return Contents(intensities=points)


def _is_geojson(source: Source) -> bool:
    return source.head.lstrip().startswith("{") and '"cdi"' in source.head and '"nresp"' in source.head


_COLUMNS = {
    "box": "columns_geocoded_box geocoded_box",
    "locality": "city columns_zip_location zip_location",
    "intensity": "cdi",
    "responses": "no_of_responses",
    "suspect": "",
}
TABLE = Layout(
    "DYFI table",
    "intensity",
    PLACE | _COLUMNS,
    lambda fields: all(name in fields for name in ("intensity", "responses", "suspect", "latitude", "longitude")),
    None,
    _read_table,
)
GEOJSON = Format("DYFI GeoJSON", "intensity", _is_geojson, _read_geojson)
