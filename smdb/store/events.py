"""Earthquakes: storing them, finding them, and choosing among what agencies say."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from sqlalchemy import Connection, Table, bindparam, func, select, text

from smdb.core.errors import SmdbError
from smdb.core.event import Event, Magnitude, Mechanism, Origin, faulting_style
from smdb.core.text import fold
from smdb.core.time import DAY_S, EventTime
from smdb.store.changes import get_setting
from smdb.store.files import earlier_versions, file_paths
from smdb.store.rows import Row, batches, from_row, insert_for_ids, insert_many
from smdb.store.tables import event, magnitude, mechanism, origin

AGENCY_PRIORITY = "agency_priority"
Part = TypeVar("Part", Origin, Magnitude, Mechanism)
PARTS = (origin, magnitude, mechanism)


def ranking(connection: Connection) -> dict[Table, Callable[[Row], tuple[Any, ...]]]:
    """The preferred row sorts first; among equals, the first in `_in_order_of_standing`."""
    priority = {fold(agency): rank for rank, agency in enumerate(get_setting(connection, AGENCY_PRIORITY) or [])}

    def agency(row: Row) -> int:
        return priority.get(fold(row["agency"] or ""), len(priority)) if priority else 0

    def withdrawn(row: Row) -> bool:
        """Its file was deleted, and it stays only for want of another."""
        return row["source_file_id"] is None

    def of_origin(row: Row) -> tuple[Any, ...]:
        unplaced, felt = row["latitude"] is None, row["kind"] != "instrumental"
        # Spreadsheets write a bare date as its midnight.
        vagueness = max(row["end_s"] - row["start_s"], DAY_S * (row["start_s"] % DAY_S == 0))
        return not row["pinned"], unplaced, withdrawn(row), agency(row), felt, vagueness

    def of_magnitude(row: Row) -> tuple[Any, ...]:
        return not row["pinned"], withdrawn(row), not Magnitude(row["value"], row["type"]).is_moment, agency(row)

    def of_mechanism(row: Row) -> tuple[Any, ...]:
        return not row["pinned"], withdrawn(row), row["corner_latitude"] is None, row["strike"] is None, agency(row)

    return {origin: of_origin, magnitude: of_magnitude, mechanism: of_mechanism}


def _part_rows(described: Event, event_id: int, file_id: int | None) -> dict[Table, list[dict[str, Any]]]:
    common = {"event_id": event_id, "source_file_id": file_id, "preferred": False, "pinned": False}
    origins = []
    for one in described.origins:
        when = {"time": one.time.iso, "year": one.time.year, "start_s": one.time.start_s, "end_s": one.time.end_s}
        origins.append(vars(one) | when | common)
    return {
        origin: origins,
        magnitude: [vars(one) | common for one in described.magnitudes],
        mechanism: [vars(_with_style(one)) | common for one in described.mechanisms],
    }


def _with_style(one: Mechanism) -> Mechanism:
    return one if one.style or one.rake is None else replace(one, style=faulting_style(one.rake))


def name_columns(name: str | None) -> dict[str, str | None]:
    return {"name": name, "name_key": name and fold(name)}


def add_events(connection: Connection, events: Sequence[Event], file_id: int | None) -> list[int]:
    ranks, ids = ranking(connection), []
    for batch in batches(events, 5000):
        new_ids = insert_for_ids(connection, event, [name_columns(one.name) for one in batch])
        rows: dict[Table, list[Row]] = defaultdict(list)
        for described, event_id in zip(batch, new_ids, strict=True):
            for table, parts in _part_rows(described, event_id, file_id).items():
                if parts:
                    (parts[0] if len(parts) == 1 else min(parts, key=ranks[table]))["preferred"] = True
                    rows[table] += parts
        for table in PARTS:
            insert_many(connection, table, rows[table])
        ids += new_ids
    return ids


def extend_events(
    connection: Connection, matched: Iterable[tuple[int, Event, Event]], file_id: int | None
) -> list[int]:
    """Add to each (id, known, new) what the new description has and the known one lacks. Returns those changed."""
    changed = []
    rows: dict[Table, list[Row]] = defaultdict(list)
    earlier = earlier_versions(connection, file_id)
    open_to_change = {
        table: set(
            connection.scalars(select(table.c.event_id).where(table.c.preferred, table.c.source_file_id.in_(earlier)))
        )
        for table in (PARTS if earlier else ())
    }

    def news_of(table: Table, event_id: int, known: Sequence[Part], new: Sequence[Part]) -> tuple[Part, ...]:
        # A correction may go back to a value that is stored already.
        reverts = event_id in open_to_change.get(table, ()) and known[0] not in new
        return tuple(one for one in new if one not in known or (reverts and one.agency == known[0].agency))

    for event_id, known, new in matched:
        news = Event(
            news_of(origin, event_id, known.origins, new.origins),
            news_of(magnitude, event_id, known.magnitudes, new.magnitudes),
            news_of(mechanism, event_id, known.mechanisms, [_with_style(one) for one in new.mechanisms]),
            None if known.name else new.name,
        )
        if news.name:
            connection.execute(event.update().where(event.c.id == event_id).values(name_columns(news.name)))
        if news != Event(()):
            changed.append(event_id)
            for table, parts in _part_rows(news, event_id, file_id).items():
                rows[table] += parts
    for table in PARTS:
        insert_many(connection, table, rows[table])
    choose_preferred(connection, changed)
    return changed


def _parts_by_event(connection: Connection, table: Table, event_ids: list[int]) -> dict[int, list[Row]]:
    rows: dict[int, list[Row]] = defaultdict(list)
    query = select(table).where(table.c.event_id.in_(event_ids)).order_by(table.c.id)
    for row in connection.execute(query).mappings():
        rows[row["event_id"]].append(row)
    return rows


def _in_order_of_standing(rows: list[Row], paths: dict[int, str]) -> list[Row]:
    """As they arrived, but a revision comes before what it revises: a file at the same path, or an agency's own id."""

    def revises(new: Row, old: Row) -> bool:
        files = new["source_file_id"], old["source_file_id"]
        if None in files or files[0] <= files[1] or new["agency"] != old["agency"]:
            return False
        same_id = bool(new["agency"] and new.get("agency_id")) and new["agency_id"] == old["agency_id"]
        return same_id or paths[files[0]] == paths[files[1]]

    ordered: list[Row] = []
    for row in rows:
        ordered.insert(next((n for n, old in enumerate(ordered) if revises(row, old)), len(ordered)), row)
    return ordered


def choose_preferred(connection: Connection, event_ids: Iterable[int]) -> None:
    for batch in batches(event_ids):
        for table, rank in ranking(connection).items():
            parts = _parts_by_event(connection, table, batch).values()
            paths = file_paths(connection, {row["source_file_id"] for rows in parts for row in rows})
            best = [min(_in_order_of_standing(rows, paths), key=rank) for rows in parts]
            if risen := [{"row": row["id"], "owner": row["event_id"]} for row in best if not row["preferred"]]:
                update = table.update()
                connection.execute(update.where(table.c.event_id == bindparam("owner")).values(preferred=False), risen)
                connection.execute(update.where(table.c.id == bindparam("row")).values(preferred=True), risen)


def load_events(connection: Connection, event_ids: Iterable[int]) -> dict[int, Event]:
    """Each with its preferred origin, magnitude and mechanism first."""
    events = {}
    for batch in batches(event_ids):
        origins, magnitudes, mechanisms = (_parts_by_event(connection, table, batch) for table in PARTS)
        for event_id, name in connection.execute(select(*event.c["id", "name"]).where(event.c.id.in_(batch))):
            own = [sorted(p[event_id], key=lambda row: not row["preferred"]) for p in (origins, magnitudes, mechanisms)]
            events[event_id] = Event(
                tuple(from_row(Origin, row, time=EventTime.from_iso(row["time"])) for row in own[0]),
                tuple(from_row(Magnitude, row) for row in own[1]),
                tuple(
                    from_row(Mechanism, row, segments=row["segments"] and tuple(map(tuple, row["segments"])))
                    for row in own[2]
                ),
                name,
            )
    return events


def load_event(connection: Connection, event_id: int) -> Event:
    return load_events(connection, [event_id])[event_id]


def event_ids_between(connection: Connection, start_s: float, end_s: float) -> list[int]:
    """Events with an origin that may lie in this span."""
    earliest = start_s - 367 * DAY_S  # lets the index serve, as no origin is vaguer than a year
    # A vague origin's span leaves out its own end, and an exact one's is that one instant.
    overlaps = origin.c.start_s.between(earliest, end_s) & ((origin.c.end_s > start_s) | (origin.c.start_s == start_s))
    return list(connection.scalars(select(origin.c.event_id).where(overlaps).distinct().order_by(origin.c.event_id)))


def event_row(connection: Connection, event_id: int) -> Row:
    """The event as `v_event` shows it."""
    return connection.execute(text("SELECT * FROM v_event WHERE event_id = :id"), {"id": event_id}).mappings().one()


def describe_event(connection: Connection, event_id: int) -> str:
    row = event_row(connection, event_id)
    size = None if row["magnitude"] is None else f"{row['magnitude_type'] or 'M'} {row['magnitude']:g}"
    return f"event {event_id} ({', '.join(filter(None, (row['name'], row['origin_time'][:19], size)))})"


def events_called(connection: Connection, reference: str, *, own_ids: bool = True) -> list[int]:
    """The events with this id, else name, else agency's id, else date. A file's numbers are never smdb's `own_ids`."""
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
            return []
        that_day = events_called(connection, date)
        if size := re.fullmatch(r"M(\d(?:\.\d+)?)", name):  # "M6.5 2015-11-17" is not an aftershock
            sizes = {key: event_row(connection, key)["magnitude"] or 0 for key in that_day}
            return [key for key in that_day if abs(sizes[key] - float(size[1])) <= 0.45] or that_day
        return [key for key in events_called(connection, name, own_ids=False) if key in that_day] or that_day
    # Agencies' times differ by seconds, and a minute may have been rounded either way.
    slack = 0 if time.minute is None else 30 if time.second is None else 5
    found = event_ids_between(connection, time.start_s - slack, time.end_s + slack - 1e-3)
    if found or time.second is None:
        return found
    rounded_up = load_events(connection, event_ids_between(connection, time.start_s, time.end_s + 30))
    return [key for key, one in rounded_up.items() if any(own.time.second is None for own in one.origins)]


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
