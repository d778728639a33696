"""The core's data classes as the JSON of a claim. Defaults are left out, so a new field changes no fingerprint."""

from dataclasses import MISSING, fields, is_dataclass, replace
from functools import cache
from typing import Any

from smdb.core.event import Event, Magnitude, Mechanism, Origin
from smdb.core.station import Site, Station
from smdb.core.time import EventTime

Json = dict[str, Any]


@cache
def _defaults(kind: type) -> tuple[tuple[str, Any], ...]:
    return tuple(
        (one.name, one.default if one.default_factory is MISSING else one.default_factory())
        for one in fields(kind)
        if one.name != "line"
    )


def to_json(value: Any, *leaving: str) -> Any:
    if type(value) is float:  # most are, so this comes first
        return value + 0.0
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, EventTime):
        return value.iso
    if isinstance(value, tuple | list):
        return [to_json(one) for one in value]
    if isinstance(value, dict):
        return {name: to_json(one) for name, one in value.items()}
    if is_dataclass(value):
        kind: type = type(value)
        return {
            name: to_json(own)
            for name, default in _defaults(kind)
            if name not in leaving and (own := getattr(value, name)) != default
        }
    return float(value) + 0.0


def mechanism_from(content: Json) -> Mechanism:
    segments = content.get("segments")
    return replace(Mechanism(**content), segments=segments and tuple(map(tuple, segments)))


def event_from(content: Json) -> Event:
    return Event(
        tuple(Origin(**one | {"time": EventTime.from_iso(one["time"])}) for one in content.get("origins", ())),
        tuple(Magnitude(**one) for one in content.get("magnitudes", ())),
        tuple(mechanism_from(one) for one in content.get("mechanisms", ())),
        **{name: content[name] for name in ("name", "event_type", "region", "revised_s") if name in content},
    )


def station_from(content: Json) -> Station:
    return replace(Station(**content), site=Site(**content.get("site", {})))
