"""Tables of earthquakes: one origin a row, or an instrumental and a macroseismic one side by side."""

from collections.abc import Collection
from contextlib import suppress

from smdb.adapters import fields as limits
from smdb.adapters.dates import read_time
from smdb.adapters.entries import read_each
from smdb.adapters.event_words import (
    WITHDRAWN,
    event_type,
    is_magnitude_type,
    magnitude_type,
    stated_type,
    without_false_ids,
)
from smdb.adapters.source import Contents
from smdb.adapters.tables.common import PLACE, TIME, has_time, row_time
from smdb.adapters.tables.table import Layout, Row, Table
from smdb.adapters.tables.unused import warn_unused
from smdb.adapters.vocabulary import style_of
from smdb.core.event import Event, Magnitude, Mechanism, Origin
from smdb.core.text import slug
from smdb.macroseismic.scales import read_intensity

_MAGNITUDE_TYPES = {"mw": "Mw", "ml": "ML", "ms": "Ms", "mb": "mb", "md": "Md"}
# Named apart from a station's place, for tables that have both.
EVENT = TIME | {
    "event_latitude": "event_latitude ev_latitude event_lat eq_lat epicentre_latitude epicenter_latitude",
    "event_longitude": "event_longitude ev_longitude event_lon eq_lon epicentre_longitude epicenter_longitude",
    "depth_km": "depth dep ev_depth event_depth instr_depth hypocenter_depth hypocentre_depth "
    "derinlik der h βάθος εστιακό_βάθος",
    "depth_m": "depth_m",
    "agency": "agency author ev_hyp_ref locationsource πηγή φορέας",
    "agency_id": "esm_event_id event_id eventid eqid evid",
    "event_name": "event_name earthquake σεισμός",
    "magnitude": "magnitude mag m büyüklük μέγεθος",
    "magnitude_type": "magnitude_type magtype mag_type magnitudetype τύπος_μεγέθους",
    "magnitude_agency": "magauthor magsource",
    **{field: f"{field} magnitude_{field} mag_{field} μέγεθος_{field}" for field in _MAGNITUDE_TYPES},
    "ml": "ml magnitude_ml mag_ml magnitude_local μέγεθος_ml",
    "event_type": "event_type eventtype etype evtype",
    "region": "event_region eventlocationname flynn_region flinn_engdahl_region",
    "strike": "str1 strike1 strike_1 strike es_strike παράταξη",
    "dip": "dip1 dip_1 dip es_dip κλίση",
    "rake": "rake1 rake_1 rake es_rake ολίσθηση",
    "style": "mechanism fm_type_code focal_mechanism faulting_style μηχανισμός",
    "length_km": "fault_length es_length",
    "width_km": "fault_width es_width",
    "top_km": "fault_top z_top es_z_top",
    "corner_latitude": "fault_latitude fault_lat",
    "corner_longitude": "fault_longitude fault_lon",
}
_ALIASES = EVENT | {
    "event_latitude": f"{EVENT['event_latitude']} instr_lat {PLACE['latitude']}",
    "event_longitude": f"{EVENT['event_longitude']} instr_lon {PLACE['longitude']}",
    "agency_id": f"{EVENT['agency_id']} deprem_kodu unid id",
    "region": f"{EVENT['region']} region region_name place location yer ax περιοχή",
    "type": "type tip τύπος",
    "status": "",
    "updated": "updated lastupdate last_update",
    "event_name": f"name {EVENT['event_name']} event όνομα",
    "macro_latitude": "macro_lat",
    "macro_longitude": "macro_lon",
    "macro_depth_km": "macro_depth",
    "epicentral_intensity": "io i0",
    "ellipticity": "",
    "axis_azimuth": "",
}
# Catalogues that do not name their agency, and the columns that only they have.
_PROVIDERS = {
    "KOERI": ("deprem_kodu", "xm"),
    "AFAD": ("rms", "type", "magnitude", "location", "eventid"),
    "EPICA": ("sheecid", "tepi"),
}


def row_event(row: Row, usual_agency: str | None = None) -> Event:
    time = row_time(row)
    if time is None:
        raise row.error(next(f for f in ("date", "year", "time") if f in row.table), "an earthquake needs a date")
    agency = row.text("agency") or row.table.source.options.agency or usual_agency
    depth_field, to_km = ("depth_km", 1.0) if "depth_km" in row.table else ("depth_m", 1e-3)
    depth = row.number(depth_field, limits.DEPTH_KM, to_km)
    place = row.place("event_latitude", "event_longitude")
    macro_place = row.place("macro_latitude", "macro_longitude")
    with row.blaming("epicentral_intensity"):
        intensity = read_intensity(text)[0] if (text := row.text("epicentral_intensity")) else None

    origins = []
    if place[0] is not None or macro_place[0] is None:
        own_intensity = intensity if macro_place[0] is None else None
        origins.append(Origin(time, *place, depth, agency, row.text("agency_id"), "instrumental", own_intensity))
    if macro_place[0] is not None:
        ellipse = intensity, row.number("ellipticity", (0, 1)), row.number("axis_azimuth", (-180, 360))
        macro_depth = row.number("macro_depth_km", limits.DEPTH_KM)
        origins.append(Origin(time, *macro_place, macro_depth, agency, None, "macroseismic", *ellipse))
    if (word := row.text("event_type")) and not event_type(word):
        row.table.source.note(
            f"warning: the type of event {word[:40]!r} is not known, and is taken as {stated_type(word)}"
        )
    return Event(
        tuple(origins),
        _magnitudes(row, agency),
        _mechanisms(row, agency),
        row.text("event_name"),
        row.line,
        WITHDRAWN if row.raw("status").strip().lower() == "deleted" else stated_type(row.text("event_type")),
        row.text("region"),
        _revised_s(row),
    )


def _revised_s(row: Row) -> float | None:
    with suppress(ValueError):
        return read_time(text).start_s if (text := row.text("updated")) else None
    return None


def _magnitudes(row: Row, agency: str | None) -> tuple[Magnitude, ...]:
    types = {"magnitude": row.text("magnitude_type")} | _MAGNITUDE_TYPES
    return tuple(
        Magnitude(value, magnitude_type(kind), row.text("magnitude_agency") or agency)
        for field, kind in types.items()
        # Catalogues write 0 where they have no magnitude.
        if field in row.table and (value := row.number(field, limits.MAGNITUDE))
    )


def _mechanisms(row: Row, agency: str | None) -> tuple[Mechanism, ...]:
    if not any(row.raw(field) for field in ("strike", "dip", "rake", "style")):
        return ()
    angles = row.number("strike", limits.STRIKE), row.number("dip", limits.DIP), row.number("rake", limits.RAKE)
    style = style_of(row.text("style"))
    # Without a dip, a strike is that of something else, such as an error ellipse.
    if angles[1] is None:
        angles = None, None, angles[2]
    if angles == (None, None, None) and style is None:
        return ()
    size = row.number("length_km", (0, 2000)), row.number("width_km", (0, 500)), row.number("top_km", limits.DEPTH_KM)
    return (Mechanism(*angles, style, agency, *size, *row.place("corner_latitude", "corner_longitude")),)


def _accepts(fields: Collection[str]) -> bool:
    placed = any(f"{kind}_latitude" in fields and f"{kind}_longitude" in fields for kind in ("event", "macro"))
    return has_time(fields) and placed


def _settle_type(table: Table) -> None:
    """A column called Type holds types of magnitude in some catalogues and types of event in others."""
    words = {word for row in table if (word := row.text("type"))}
    if not words:
        return
    meanings = {"magnitude_type": is_magnitude_type, "event_type": event_type}
    for field, fits in meanings.items():
        if field not in table and 2 * sum(bool(fits(word)) for word in words) >= len(words):
            table.columns[field] = table.columns["type"]
            return
    title = table.titles[table.columns["type"]].strip()
    warn_unused(table.source, title, list(meanings))


def _read(table: Table) -> Contents:
    _settle_type(table)
    if table.has_title("smajax") and "strike" in table and slug(table.titles[table.columns["strike"]]) == "strike":
        del table.columns["strike"]  # ISC-GEM's is that of the error ellipse
    agency = next((name for name, titles in _PROVIDERS.items() if table.has_title(*titles)), None)
    events = read_each(table.source, table, lambda row: row_event(row, agency))
    # Other tables refer to the numbers of an event_id column, so those stay.
    plain_id = "agency_id" in table and slug(table.titles[table.columns["agency_id"]]) == "id"
    return Contents(events=without_false_ids(events, row_numbers=plain_id))


LAYOUT = Layout("event table", "catalogue", _ALIASES, _accepts, "a date, latitude and longitude", _read)
