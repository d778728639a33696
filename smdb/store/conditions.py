"""What a user can ask of earthquakes and records, and those conditions on the tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, case, column, exists, func, or_, select, table

from smdb.core.errors import UsageError
from smdb.core.text import fold
from smdb.core.time import EventTime
from smdb.store.events import find_event, region_words
from smdb.store.tables import event, magnitude, measure, origin, product, record, review, site, station, station_epoch

Condition = ColumnElement[bool]
GRADES = ("good", "check", "bad")
STATUSES = ("processed", "flagged", "failed", "rejected", "unprocessed", "reported", "superseded")
# The larger horizontal, or else whatever horizontal value a record has.
PGA_COMPONENTS = ("larger", "horizontal", "h1", "h2", "rotd50", "geomean", "gmrotd50", "rotd100")

CURRENT = (product.c.record_id == record.c.id) & product.c.is_current
PGA = func.coalesce(*(measure.c[name] for name in PGA_COMPONENTS))
OF_PGA = (measure.c.product_id == product.c.id) & (measure.c.name == "PGA")
OF_MAGNITUDE = (magnitude.c.event_id == origin.c.event_id) & magnitude.c.preferred
REJECTED = record.c.id.in_(select(review.c.record_id).where(review.c.decision == "rejected"))
_DECIDED = record.c.id.in_(select(review.c.record_id).where(review.c.decision.is_not(None)))
_IN_USE = table("v_observation", column("record_id"), column("status"))


def _graded(*grades: str) -> Condition:
    own = product.alias()
    return record.c.id.in_(select(own.c.record_id).where(own.c.is_current, own.c.grade.in_(grades)))


HELD_BACK = _graded("check", "bad") & ~_DECIDED
_waveform = record.alias()
# The first two terms only spare the view most of its work.
SUPERSEDED = (
    ~record.c.has_waveform
    & exists().where(_waveform.c.event_id == record.c.event_id, _waveform.c.has_waveform)
    & ~exists().where(_IN_USE.c.record_id == record.c.id)
    & ~REJECTED
)


@dataclass(frozen=True)
class Selection:
    """Every condition that is given must hold. Distances are epicentral; `end` includes its whole day or year.

    `name` is part of an earthquake's name or region, and the box holds its epicentre. The status flagged means
    that a record waits for review. `include_held_back` is for the searches and outputs that leave
    held-back records out.
    """

    event: str | int | None = None
    station: str | None = None
    network: str | None = None
    min_magnitude: float | None = None
    max_magnitude: float | None = None
    min_distance_km: float | None = None
    max_distance_km: float | None = None
    site_class: str | None = None
    start: str | None = None
    end: str | None = None
    status: str | None = None
    record_ids: Sequence[int] | None = None
    name: str | None = None
    south: float | None = None
    north: float | None = None
    west: float | None = None
    east: float | None = None
    min_pga: float | None = None
    max_pga: float | None = None
    station_id: int | None = None
    grade: str | None = None
    include_held_back: bool = False

    def __post_init__(self) -> None:
        for name, value, choices in (("status", self.status, STATUSES), ("grade", self.grade, GRADES)):
            if value and value not in choices:
                raise UsageError(f"{name} is {value!r}; choose from {', '.join(choices)}")
        if isinstance(self.station, list | tuple | set):
            raise UsageError("station is one code; for several, filter the table or use `sql`")

    @property
    def of_events(self) -> "Selection":
        """Without the conditions that only a record can meet."""
        kept = ("event", "name", "start", "end", "min_magnitude", "max_magnitude", "south", "north", "west", "east")
        return Selection(**{name: getattr(self, name) for name in kept})

    @property
    def limits_pga(self) -> bool:
        return self.min_pga is not None or self.max_pga is not None

    @property
    def station_codes(self) -> tuple[str | None, set[str]]:
        """The network, and the spellings of the code: none if no station is asked for."""
        network, _, code = str(self.station or "").rpartition(".")
        return self.network or network or None, {code, code.upper(), code.zfill(4) if code.isdigit() else code} - {""}


def time_limit(text: str) -> EventTime:
    try:
        return EventTime.from_iso(str(text))
    except ValueError:
        raise UsageError(f"{text!r} is no date; write it as 1995, 1995-06-15 or 1995-06-15T00:15") from None


def between(value: Any, least: float | None, most: float | None) -> Iterator[Condition]:
    yield from [value >= least] if least is not None else []
    yield from [value <= most] if most is not None else []


def epicentre_within(
    south: float | None, north: float | None, west: float | None, east: float | None
) -> Iterator[Condition]:
    """A west edge that is east of the east edge makes a box across the 180th meridian."""
    yield from between(origin.c.latitude, south, north)
    if west is not None and east is not None and west > east:
        yield or_(*between(origin.c.longitude, west, east))
    else:
        yield from between(origin.c.longitude, west, east)


def ground(name: str) -> Any:
    """The Vs30 or class under a record, as it was when the record was made."""
    now = select(site.c[name]).where(site.c.station_id == record.c.station_id, site.c.preferred)
    then = select(station_epoch.c[name]).where(
        station_epoch.c.station_id == record.c.station_id, station_epoch.c.number == record.c.epoch
    )
    return case((record.c.epoch.is_(None), now.scalar_subquery()), else_=then.scalar_subquery())


def on_events(connection: Connection, wanted: Selection) -> Iterator[Condition]:
    """For a query of the preferred origins."""
    if wanted.event is not None:
        yield origin.c.event_id == find_event(connection, wanted.event)
    if wanted.name:
        named = (key.contains(fold(wanted.name), autoescape=True) for key in event.c["name_key", "region_key"])
        in_latin = event.c.region_key.contains(fold(region_words(wanted.name)) or fold(wanted.name), autoescape=True)
        yield origin.c.event_id.in_(select(event.c.id).where(or_(*named, in_latin)))
    if wanted.start:
        yield origin.c.start_s >= time_limit(wanted.start).start_s
    if wanted.end:
        last = time_limit(wanted.end)
        yield origin.c.start_s < last.end_s if last.second is None else origin.c.start_s <= last.end_s
    yield from epicentre_within(wanted.south, wanted.north, wanted.west, wanted.east)
    if sized := list(between(magnitude.c.value, wanted.min_magnitude, wanted.max_magnitude)):
        yield exists().where(OF_MAGNITUDE, *sized)


def on_records(wanted: Selection) -> Iterator[Condition]:
    """For a query from `of_records`."""
    network, codes = wanted.station_codes
    if codes:
        yield record.c.station_id.in_(select(station.c.id).where(station.c.code.in_(codes)))
    if network:
        yield record.c.station_id.in_(select(station.c.id).where(station.c.network == network))
    if wanted.station_id is not None:
        yield record.c.station_id == wanted.station_id
    if wanted.site_class:
        yield ground("site_class") == wanted.site_class.upper()
    if wanted.record_ids is not None:
        yield record.c.id.in_(wanted.record_ids)
    if wanted.grade:
        yield _graded(wanted.grade)
    yield from between(record.c.repi_km, wanted.min_distance_km, wanted.max_distance_km)
    if wanted.limits_pga:
        yield from (~REJECTED, *between(PGA, wanted.min_pga, wanted.max_pga))
    if wanted.status == "rejected":
        yield REJECTED
    elif wanted.status == "flagged":
        in_doubt = product.c.flags.is_not(None) | product.c.reason.is_not(None)
        yield from (record.c.has_waveform, in_doubt | product.c.grade.in_(("check", "bad")), ~_DECIDED)
    elif wanted.status in ("reported", "superseded"):
        counts = record.c.id.in_(select(_IN_USE.c.record_id).where(_IN_USE.c.status == "reported"))
        yield from (product.c.status == "reported", ~REJECTED, counts if wanted.status == "reported" else ~counts)
    elif wanted.status:
        yield from (func.coalesce(product.c.status, "unprocessed") == wanted.status, ~REJECTED)


def of_records(wanted: Selection, *columns: Any, with_pga: bool = False) -> Select[Any]:
    """A query of the records that meet the conditions on records. Only what those ask about is joined."""
    source: Any = record
    if with_pga or wanted.limits_pga:
        source = record.outerjoin(product, CURRENT).outerjoin(measure, OF_PGA)
    elif wanted.status:
        source = record.outerjoin(product, CURRENT)
    return select(*columns).select_from(source).where(*on_records(wanted))


def fitting_events(connection: Connection, wanted: Selection) -> Select[Any] | None:
    """A query of their ids, or None if there is no condition on earthquakes."""
    conditions = list(on_events(connection, wanted))
    return select(origin.c.event_id).where(origin.c.preferred, *conditions).correlate(None) if conditions else None
