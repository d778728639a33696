"""QuakeML 2.0 with its macroseismic package, as the AHEAD and ASMI archives serve it. ObsPy reads only version 1."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element

from smdb.adapters import dates
from smdb.adapters import fields as limits
from smdb.adapters.entries import read_each
from smdb.adapters.fields import Fields
from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.tables.points import read_point
from smdb.adapters.xml_file import line_of, parse_xml
from smdb.core.errors import InputError
from smdb.core.event import Event, Magnitude, Origin
from smdb.core.intensity import IntensityPoint
from smdb.core.time import EventTime
from smdb.macroseismic.scales import scale_name

_TIME_PARTS = ("year", "month", "day", "hour", "minute")


def _text(element: Element | None, path: str) -> str:
    return "" if element is None else (element.findtext(path) or "").strip()


def _fields(element: Element, values: Mapping[str, str]) -> Fields:
    return Fields(values, dict.fromkeys(values, line_of(element)))


def _preferred(event: Element, tag: str) -> Element | None:
    wanted = _text(event, f"preferred{tag.title()}ID")
    return next((one for one in event.findall(tag) if one.get("publicID") == wanted), event.find(tag))


def _time(origin: Element) -> EventTime:
    """The time in parts says how much of it is known; the whole one is padded."""
    parts = {name: _text(origin, f"compositeTime/{name}/value") for name in (*_TIME_PARTS, "second")}
    fields = _fields(origin, parts | {"time": _text(origin, "time/value")})
    with fields.blaming("time"):
        if (year := fields.whole_number("year")) is None:
            return dates.read_time(fields.required_text("time"))
        month, day, hour, minute = map(fields.whole_number, _TIME_PARTS[1:])
        return EventTime(year, month, day, hour, minute, fields.number("second"))


def _event(event: Element) -> Event:
    origin, magnitude = _preferred(event, "origin"), _preferred(event, "magnitude")
    if origin is None:
        raise InputError("this event has no origin", line_of(event))
    values = {name: _text(origin, f"{name}/value") for name in ("latitude", "longitude", "depth")}
    fields = _fields(origin, values | {"magnitude": _text(magnitude, "mag/value")})
    agency, own_id = _text(origin, "creationInfo/agencyID") or None, event.get("publicID", "").rpartition("/")[2]
    place, depth = fields.place("latitude", "longitude"), fields.number("depth", limits.DEPTH_KM, 1e-3)
    size = fields.number("magnitude", limits.MAGNITUDE)
    return Event(
        (Origin(_time(origin), *place, depth, agency, own_id or None),),
        (Magnitude(size, _text(magnitude, "type") or None, agency),) if size else (),
        name=_text(event, "description/text") or None,
    )


def _read(source: Source) -> Contents:
    root = parse_xml(source.content)
    events = {one.get("publicID"): _event(one) for one in root.iterfind("eventParameters/event")}
    places = {one.get("publicID"): one for one in root.iter("place")}

    def read(mdp: Element) -> IntensityPoint:
        place, reference = places.get(_text(mdp, "placeReference")), _text(mdp, "eventReference")
        values = {
            "intensity": _text(mdp, "intensity/expectedIntensity/class")
            or _text(mdp, "intensity/expectedIntensity/text"),
            "scale": _text(mdp, "intensity/macroseismicScale"),
            "locality": _text(place, "preferredName/name"),
            "latitude": _text(place, "referenceLatitude/value"),
            "longitude": _text(place, "referenceLongitude/value"),
        }
        fields = _fields(mdp, values)
        with fields.blaming("scale"):
            scale = scale_name(values["scale"]) if values["scale"] else source.options.scale
        return read_point(fields, scale=scale, event=events.get(reference, reference or None), line=line_of(mdp))

    points = read_each(source, root.iter("mdp"), read)
    return Contents(events=[] if source.options.event else list(events.values()), intensities=points)


def _recognise(source: Source) -> bool:
    return source.head.lstrip().startswith("<") and "quakeml.org/xmlns/macroseismic" in source.head


FORMAT = Format("macroseismic QuakeML", "intensity", _recognise, _read)
