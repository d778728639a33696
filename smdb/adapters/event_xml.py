"""Earthquakes in XML: QuakeML, and ShakeMap's event.xml.

QuakeML is read here and not by ObsPy, which takes minutes over a year's catalogue and cannot name a bad line.
"""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar
from xml.etree.ElementTree import Element

from smdb.adapters import fields as limits
from smdb.adapters.dates import read_time, zone_offset_s
from smdb.adapters.entries import read_each
from smdb.adapters.event_words import WITHDRAWN, id_in_uri, magnitude_type, stated_type, without_false_ids
from smdb.adapters.fields import Fields
from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.vocabulary import style_of
from smdb.adapters.xml_file import line_of, parse_xml
from smdb.core.errors import InputError, NothingToIngestError
from smdb.core.event import Event, Magnitude, Mechanism, Origin, OriginKind
from smdb.core.fault import nodal_plane
from smdb.core.text import counted
from smdb.core.time import EventTime

T = TypeVar("T")
_ANGLES = {"strike": (-360.0, 360.0), "dip": limits.DIP, "rake": (-360.0, 360.0)}
_REGIONS = ("region name", "nearest cities", "Flinn-Engdahl region", None)
_NEAR_TOWN = re.compile(r"\d+ ?km [NSEW]{1,3} of ")
_PLANE = "nodalPlanes/nodalPlane{}/{}/value"
# QuakeML has no partly known times, so smdb's own files put the true one in a comment.
TIME_COMMENT = "time as far as known: "


class _Children(Fields):
    """An element's descendants by path."""

    def __init__(self, element: Element) -> None:
        self.element = element

    def raw(self, key: str) -> str:
        return self.element.findtext(key) or ""

    def line_of(self, key: str) -> int:
        found = self.element.find(key)
        return line_of(self.element if found is None else found)


def _preferred_first(event: Element, tag: str) -> Iterable[_Children]:
    preferred = (event.findtext(f"preferred{tag[0].upper()}{tag[1:]}ID") or "").strip()
    return map(_Children, sorted(event.findall(tag), key=lambda element: element.get("publicID") != preferred))


def _is_rejected(part: Fields) -> bool:
    return part.text("evaluationStatus") == "rejected"


def _origin(part: Fields, agency: str | None) -> Origin:
    with part.blaming("time/value"):
        partial = (part.text("comment/text") or "").partition(TIME_COMMENT)[2]
        time = EventTime.from_iso(partial) if partial else read_time(part.required_text("time/value"))
    place = part.place("latitude/value", "longitude/value")
    depth = part.number("depth/value", limits.DEPTH_KM, 1e-3)
    kind: OriginKind = "macroseismic" if part.text("type") == "macroseismic" else "instrumental"
    return Origin(time, *place, depth and round(depth, 6), agency, None, kind, rejected=_is_rejected(part))


def _mechanism(part: _Children, agency: str | None) -> Mechanism | None:
    """The preferred nodal plane, or else whichever is given, or else one from the moment tensor."""
    planes = part.element.find("nodalPlanes")
    for number in () if planes is None else (2, 1) if planes.get("preferredPlane") == "2" else (1, 2):
        strike, dip, rake = (part.number(_PLANE.format(number, angle), span) for angle, span in _ANGLES.items())
        if (strike, dip, rake) != (None, None, None):
            strike = strike if strike is None or strike >= 0 else strike + 360
            return Mechanism(strike, dip, rake, agency=agency, rejected=_is_rejected(part))
    tensor = [part.number(f"momentTensor/tensor/M{name}/value") for name in ("rr", "tt", "pp", "rt", "rp", "tp")]
    if None in tensor or not any(tensor):
        return None
    strike, dip, rake = (round(angle, 1) for angle in nodal_plane(*(value or 0 for value in tensor)))
    return Mechanism(strike, dip, rake, agency=agency, rejected=_is_rejected(part))


def _description(element: Element, *kinds: str | None) -> str | None:
    texts = {one.findtext("type"): (one.findtext("text") or "").strip() for one in element.findall("description")}
    return next((texts[kind] for kind in kinds if texts.get(kind)), None)


def _revised_s(text: str | None) -> float | None:
    """ShakeMap writes seconds since 1970, or a packed date and time."""
    if text and re.fullmatch(r"\d{9,10}", text):
        return float(text)
    with suppress(ValueError):
        return read_time(text).start_s if text else None
    return None


def quakeml_event(source: Source, element: Element) -> Event:
    own = _Children(element)
    default = source.options.agency or own.text("creationInfo/agencyID")

    def agency(part: Fields) -> str | None:
        return part.text("creationInfo/agencyID") or part.text("creationInfo/author") or default

    def parts(tag: str, read: Callable[[_Children], T | None]) -> list[T]:
        """A fault in one agency's part leaves the others."""
        found = []
        for part in _preferred_first(element, tag):
            try:
                found.append(read(part))
            except InputError as error:
                source.refuse(error)
        return [one for one in found if one is not None]

    def magnitude(part: Fields) -> Magnitude | None:
        value = part.number("mag/value", limits.MAGNITUDE)
        kind = magnitude_type(part.text("type"))
        return None if value is None else Magnitude(value, kind, agency(part), _is_rejected(part))

    origins = read_each(source, _preferred_first(element, "origin"), lambda part: _origin(part, agency(part)))
    if not origins:
        raise InputError("this event has no origin", line_of(element))
    event_id = id_in_uri(element.get("publicID", ""))
    name = _description(element, "earthquake name")
    return Event(
        (replace(origins[0], agency_id=event_id), *origins[1:]),
        tuple(parts("magnitude", magnitude)),
        tuple(parts("focalMechanism", lambda part: _mechanism(part, agency(part)))),
        # GCMT's name is its id, and the USGS's is the nearest town.
        None if name == event_id or _NEAR_TOWN.match(name or "") else name,
        line_of(element),
        stated_type(own.text("type")),
        name if _NEAR_TOWN.match(name or "") else _description(element, *_REGIONS),
        _revised_s(own.text("creationInfo/creationTime") or own.text("origin/creationInfo/creationTime")),
    )


def quakeml_events(source: Source, content: bytes) -> list[Event]:
    elements = list(parse_xml(content).iter("event"))
    # An agency may withdraw an event by its id alone.
    bare = [one for one in elements if stated_type(one.findtext("type")) == WITHDRAWN and one.find("origin") is None]
    if bare:
        source.note(f"not read: {counted(len(bare), 'withdrawn event')} without an origin")
    if len(bare) == len(elements):
        raise NothingToIngestError("it has no events")
    described = (element for element in elements if element not in bare)
    return without_false_ids(read_each(source, described, lambda element: quakeml_event(source, element)))


def _read_quakeml(source: Source) -> Contents:
    return Contents(events=quakeml_events(source, source.content))


def shakemap_event(element: Element) -> Event:
    """From an `earthquake` element, which has its time whole or in parts."""
    stated = Fields(element.attrib, dict.fromkeys((*element.attrib, "time", "year"), line_of(element)))
    if stated.raw("event_type").upper() == "SCENARIO":
        raise NothingToIngestError("it is a scenario, not an earthquake that happened", line_of(element))
    with stated.blaming("time"):
        if written := stated.text("time"):
            time = read_time(written)
        else:
            month, day, hour, minute = (stated.whole_number(part) for part in ("month", "day", "hour", "minute"))
            time = EventTime.as_written(
                int(stated.required_number("year")), month, day, hour, minute, stated.number("second")
            )
            offset = zone_offset_s(stated.text("timezone") or "UTC")
            time = time.shifted(-offset) if offset else time
    # ShakeMap needs a depth, so converters make one up and say so.
    depth = None if "depth missing" in stated.raw("comment") else stated.number("depth", limits.DEPTH_KM)
    agency = stated.text("catalog") or (stated.text("netid") or "").upper() or None
    latitude, longitude = stated.place("lat", "lon")
    magnitude, style = stated.number("mag", limits.MAGNITUDE), style_of(stated.text("mech"))
    return Event(
        (Origin(time, latitude, longitude, depth, agency, stated.text("id")),),
        (Magnitude(magnitude, None, agency),) if magnitude else (),
        (Mechanism(style=style, agency=agency),) if style else (),
        line=line_of(element),
        region=stated.text("locstring"),
        revised_s=_revised_s(stated.text("created")),
    )


def _read_shakemap(source: Source) -> Contents:
    return Contents(events=[shakemap_event(parse_xml(source.content))])


def _has_root(source: Source, tag: str) -> bool:
    root = re.search(r"<(?![?!])(?:\w+:)?([\w-]+)", re.sub(r"(?s)<!--.*?-->", "", source.head))
    return source.head.lstrip().startswith("<") and root is not None and root[1] == tag


QUAKEML = Format("QuakeML", "catalogue", lambda source: _has_root(source, "quakeml"), _read_quakeml)
SHAKEMAP = Format("ShakeMap event", "catalogue", lambda source: _has_root(source, "earthquake"), _read_shakemap)
