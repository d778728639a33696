"""Loading earthquakes, and finding the one that a user means."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, func, select, text

from smdb.core.errors import SmdbError
from smdb.core.event import EARTHQUAKE_TYPES, Event, Magnitude, Mechanism, Origin
from smdb.core.text import fold
from smdb.core.time import DAY_S, EventTime
from smdb.seismicity.preference import PART_NAMES, PartName, agency_rank
from smdb.store.changes import get_setting
from smdb.store.event_rows import stored_parts
from smdb.store.files import FileVersion, file_versions, older_versions
from smdb.store.prepared import Prepared, among
from smdb.store.row_types import EventRow
from smdb.store.rows import batches, from_row, typed_rows
from smdb.store.tables import event, origin

AGENCY_PRIORITY = "agency_priority"
_SAME_TIME_S = 30
_EVENTS = Prepared(select(*event.c["id", "name", "event_type", "region"]).where(among(event.c.id)))


def load_events(connection: Connection, event_ids: Iterable[int]) -> dict[int, Event]:
    """Each with its origins, magnitudes and mechanisms, the preferred first. Where all are rejected, it has none."""
    events = {}
    for batch in batches(event_ids):
        parts = stored_parts(connection, batch)
        rivals = [row for own in parts.values() for rows in own.values() if len(rows) > 2 for row in rows]
        files = file_versions(connection, {row["source_file_id"] for row in rivals})
        priority = (get_setting(connection, AGENCY_PRIORITY) if rivals else None) or []
        for event_id, name, event_type, region in _EVENTS.among(connection, batch):
            ranked = (_ranked(kind, parts[event_id][kind], priority, files) for kind in PART_NAMES)
            events[event_id] = Event(
                next(ranked), next(ranked), next(ranked), name, event_type=event_type, region=region
            )
    return events


def _ranked(
    name: PartName, rows: Sequence[Mapping[str, Any]], priority: Sequence[str], files: Mapping[int, FileVersion]
) -> tuple[Any, ...]:
    """The order of ingestion has no say, since some uses take the first that is of a kind."""
    if (first := next((row for row in rows if row["preferred"]), None)) is None:
        return ()
    others = [(row["source_file_id"], part_from_row(name, row)) for row in rows if row is not first]
    if len(others) > 1:
        old = older_versions(files[key] for row in rows if (key := row["source_file_id"]))
        others.sort(
            key=lambda one: (one[1].rejected, agency_rank(name, one[1].agency, priority), one[0] in old, repr(one[1]))
        )
    return part_from_row(name, first), *(part for _, part in others)


def part_from_row(name: str, row: Mapping[str, Any]) -> Any:
    if name == "origin":
        return from_row(Origin, row, time=EventTime.from_iso(row["time"]))
    if name == "magnitude":
        return from_row(Magnitude, row)
    return from_row(Mechanism, row, segments=row["segments"] and tuple(map(tuple, row["segments"])))


def load_event(connection: Connection, event_id: int) -> Event:
    return load_events(connection, [event_id])[event_id]


def event_ids_between(connection: Connection, start_s: float, end_s: float) -> list[int]:
    """Events with an origin that may lie in this span."""
    earliest = start_s - 367 * DAY_S  # lets the index serve, as no origin is vaguer than a year
    # A vague origin's span leaves out its own end, and an exact one's is that one instant.
    overlaps = origin.c.start_s.between(earliest, end_s) & ((origin.c.end_s > start_s) | (origin.c.start_s == start_s))
    return list(connection.scalars(select(origin.c.event_id).where(overlaps).distinct().order_by(origin.c.event_id)))


def event_row(connection: Connection, event_id: int) -> EventRow:
    return typed_rows(
        EventRow, connection.execute(text("SELECT * FROM v_event WHERE event_id = :id"), {"id": event_id})
    )[0]


def earthquakes_of_year(connection: Connection, year: int) -> list[EventRow]:
    """Those that have a place, in the order of time."""
    query = text("SELECT * FROM v_event WHERE year = :year AND latitude IS NOT NULL ORDER BY origin_time, latitude")
    return [
        row
        for row in typed_rows(EventRow, connection.execute(query, {"year": year}))
        if row["event_type"] in EARTHQUAKE_TYPES
    ]


def describe_event(connection: Connection, event_id: int) -> str:
    row = event_row(connection, event_id)
    size = None if row["magnitude"] is None else f"{row['magnitude_type'] or 'M'} {row['magnitude']:g}"
    return (
        f"event {event_id} ({', '.join(filter(None, (row['name'] or row['region'], row['origin_time'][:19], size)))})"
    )


def events_called(connection: Connection, reference: str, *, own_ids: bool = True) -> list[int]:
    """The events with this id, else name, else agency's id, else date, else region.

    A file's numbers are never smdb's `own_ids`."""
    number = int(reference) if own_ids and reference.isdecimal() and len(reference) < 10 else -1
    for query in (
        select(event.c.id).where(event.c.id == number),
        select(event.c.id).where(event.c.name_key == fold(reference)),
        select(origin.c.event_id).where(origin.c.agency_id == reference).distinct(),
    ):
        if found := list(connection.scalars(query)):
            return found
    time = _as_date(reference)
    if time is None:
        # "Kalamata 1986-09-13": the name settles the date, and the date the name.
        name, _, date = reference.rpartition(" ")
        if not name or not is_date(date):
            return _in_region(connection, reference) or _in_region(connection, region_words(reference))
        that_day = events_called(connection, date)
        if size := re.fullmatch(r"M(\d(?:\.\d+)?)", name):  # "M6.5 2015-11-17" is not an aftershock
            sizes = {key: event_row(connection, key)["magnitude"] or 0 for key in that_day}
            return [key for key in that_day if abs(sizes[key] - float(size[1])) <= 0.45] or that_day
        return [key for key in events_called(connection, name, own_ids=False) if key in that_day] or that_day
    # Agencies' times differ by seconds, and a minute may have been rounded either way.
    slack = 0 if time.minute is None else _SAME_TIME_S if time.second is None else 5
    found = event_ids_between(connection, time.start_s - slack, time.end_s + slack - 1e-3)
    if found or time.second is None:
        return found
    rounded_up = load_events(connection, event_ids_between(connection, time.start_s, time.end_s + _SAME_TIME_S))
    return [key for key, one in rounded_up.items() if any(own.time.second is None for own in one.origins)]


def answers_to(described: Event, reference: str) -> bool:
    """One source's description has this name, id or date."""
    if fold(described.name or "") == fold(reference) or any(one.agency_id == reference for one in described.origins):
        return True
    time = _as_date(reference) or _as_date(reference.rpartition(" ")[2])
    return time is not None and any(
        one.time.start_s <= time.end_s + _SAME_TIME_S and one.time.end_s >= time.start_s - _SAME_TIME_S
        for one in described.origins
    )


def region_words(words: str) -> str:
    """Regions are in Latin letters, so a Greek name becomes the listed town's that sounds the same."""
    if words.isascii():
        return words
    from smdb.macroseismic.names import name_key
    from smdb.seismicity.regions import listed_names

    return min((name for name in listed_names() if name_key(name) == name_key(words)), default=words)


def _in_region(connection: Connection, words: str) -> list[int]:
    """Those that another source calls so, or else those whose region has these whole words."""
    if not (key := fold(words)) or not any(letter.isalpha() for letter in key):
        return []
    found = connection.execute(
        select(*event.c["id", "region_key"]).where(event.c.region_key.contains(key, autoescape=True))
    ).all()
    whole = re.compile(rf"(?<!\w){re.escape(key)}(?!\w)")
    return [one for one, own in found if f"|{key}|" in own] or [one for one, own in found if whole.search(own)]


def find_event(connection: Connection, reference: str | int, *, own_ids: bool = True) -> int:
    """The one event that a reference means."""
    reference = str(reference).strip()
    found = events_called(connection, reference, own_ids=own_ids)
    if len(found) == 1:
        return found[0]
    if not found:
        if not connection.scalar(select(func.count()).select_from(event)):
            raise SmdbError(f"no event fits {reference!r}: the catalogue is empty; ingest one first")
        raise SmdbError(f"no event fits {reference!r}; `smdb event list` shows their ids, names and dates")
    sizes = {key: event_row(connection, key)["magnitude"] or 0 for key in found[:2000]}
    largest = "; ".join(describe_event(connection, key) for key in sorted(sizes, key=lambda key: -sizes[key])[:4])
    raise SmdbError(f"{len(found)} events fit {reference!r}; give the id of one, such as {largest}")


def is_date(reference: str) -> bool:
    return any(_as_date(text) for text in (reference, reference.rpartition(" ")[2]))


def _as_date(reference: str) -> EventTime | None:
    try:
        time = EventTime.from_iso(reference.replace("/", "-"))
    except ValueError:
        return None
    return time if time.month else None  # a bare number is a mistyped id far more often than a year


def is_whole_day(reference: str) -> bool:
    """A date without a time, which fits every earthquake of that day."""
    time = _as_date(reference)
    return time is not None and time.hour is None and not reference.isdecimal()
