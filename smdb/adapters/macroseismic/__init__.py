"""Formats of felt intensities and gazetteers."""

from smdb.adapters.macroseismic import (
    dyfi,
    emsc,
    fixed_width,
    gazetteers,
    quakeml,
    shakemap_json,
    shakemap_xml,
    sisfrance,
)
from smdb.adapters.source import Format
from smdb.adapters.tables import intensities

# Tried before the general tables.
FORMATS: tuple[Format, ...] = (
    shakemap_json.FORMAT,
    shakemap_xml.FORMAT,
    quakeml.FORMAT,
    dyfi.GEOJSON,
    emsc.FORMAT,
    dyfi.TABLE.format,
    sisfrance.OBSERVATIONS.format,
    sisfrance.EVENTS.format,
    gazetteers.GEONAMES,
)
INTENSITY_TABLES: tuple[Format, ...] = (fixed_width.FORMAT, intensities.LAYOUT.format)
# Tried last, since any table with names and coordinates fits.
GAZETTEER_TABLES: tuple[Format, ...] = (gazetteers.TABLE,)
