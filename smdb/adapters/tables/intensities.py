"""Tables of felt intensities, for one earthquake or many."""

from collections.abc import Collection
from dataclasses import replace

from smdb.adapters.entries import read_each
from smdb.adapters.fields import VS30
from smdb.adapters.source import Contents
from smdb.adapters.tables.common import EVENT_REFERENCE, PLACE, event_reference
from smdb.adapters.tables.points import NAMES, read_point
from smdb.adapters.tables.table import Layout, Row, Table
from smdb.core.intensity import IntensityPoint
from smdb.core.station import Site
from smdb.core.text import slug
from smdb.macroseismic.scales import GREEK_MM, scale_name

_INTENSITY_WORDS = ("intensity", "int", "i", "ενταση", "μακροσεισμικη")
_OWN_COLUMNS = NAMES | {
    "vs30": "vs30 vs_30",
    "responses": "responses nresp",
    "scale": "scale intensity_scale κλίμακα",
    "magnitude": "magnitude mag mw ms ml μέγεθος",
}


def _scale_in(title: str) -> str | None:
    try:
        return scale_name("".join(word for word in slug(title).split("_") if word not in _INTENSITY_WORDS))
    except ValueError:
        return None


def _intensity_field(title: str) -> str | None:
    plain = title and all(word in _INTENSITY_WORDS for word in title.split("_"))
    # A bare "mm" is more often a month or a minute than Modified Mercalli.
    return "intensity" if plain or (title != "mm" and _scale_in(title)) else None


def _point(row: Row, table_scale: str | None) -> IntensityPoint:
    given, stated = row.table.source.options.scale, row.text("scale")
    # Greek tables say MM for their own scale too.
    vague = slug(stated or "") == "mm"
    with row.blaming("scale"):
        scale = scale_name(stated) if stated and not (vague and given in (GREEK_MM, "MMI")) else table_scale
    if given and scale != given:
        row.table.source.note(f"rows that say {stated} keep that scale, whatever --scale says")
    site = Site(row.number("vs30", VS30) if row.number("vs30") else None)
    row.required_text("intensity")
    point = read_point(row, scale=scale, site=site, event=event_reference(row), line=row.line)
    return replace(point, scale_assumed=True) if vague and not given else point


def _read(table: Table) -> Contents:
    # A header that says MM or MMI is often over Greek values, so the user's word outranks it.
    in_title, given = _scale_in(table.titles[table.columns["intensity"]]), table.source.options.scale
    if given and in_title not in (None, given):
        table.source.note(f"taken as {given}, as --scale says, though the header says {in_title}")
    points = read_each(table.source, table, lambda row: _point(row, given or in_title))
    if in_title and not given and "scale" not in table:
        points = [replace(point, scale_assumed=in_title == "MMI") for point in points]
    if any(point.scale is None for point in points):
        table.source.note(
            "the intensity scale is not stated; ingest it again with --scale greek-mm, mmi, msk or ems-98"
        )
    return Contents(intensities=points)


def _accepts(fields: Collection[str]) -> bool:
    # With a magnitude and no place name it is a catalogue that has epicentral intensities.
    by_place = "latitude" in fields and "longitude" in fields and "magnitude" not in fields
    return "intensity" in fields and ("locality" in fields or by_place)


LAYOUT = Layout(
    "intensity table",
    "intensity",
    EVENT_REFERENCE | PLACE | _OWN_COLUMNS,
    _accepts,
    "an intensity, and a locality or latitude and longitude",
    _read,
    _intensity_field,
)
