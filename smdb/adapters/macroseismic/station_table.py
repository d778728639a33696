"""The felt reports in a table of ShakeMap's stations, such as Stations_USGS.csv."""

from smdb.adapters.entries import read_each
from smdb.adapters.macroseismic import shakemap
from smdb.adapters.source import Contents, Source
from smdb.adapters.tables.common import PLACE
from smdb.adapters.tables.table import Layout, Table
from smdb.core.intensity import IntensityPoint


def _read(table: Table) -> Contents:
    felt = filter(shakemap.is_felt, table)
    points = read_each(table.source, felt, lambda row: shakemap.felt_point(table.source, row, line=row.line))
    return Contents(intensities=points)


_FORMAT = Layout(
    "ShakeMap station table",
    "intensity",
    PLACE | {"locality": "station_name", "intensity": "mmi_value", "station_type": "", "vs30": ""},
    lambda fields: all(name in fields for name in ("station_type", "intensity", "latitude", "longitude")),
    None,
    _read,
    lists_unused=False,
).format


def station_table_points(source: Source) -> list[IntensityPoint]:
    """The macroseismic rows, if it has any. The table does not name its earthquake, so their `event` is None."""
    return _FORMAT.read(source).intensities if _FORMAT.recognise(source) else []
