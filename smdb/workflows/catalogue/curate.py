"""Keeping the catalogue straight. Every change is logged, and distances follow it at once."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from smdb.core.errors import SmdbError, UsageError
from smdb.core.event import Event, Magnitude, Mechanism
from smdb.core.station import Site
from smdb.core.text import counted
from smdb.seismicity.association import possible_span
from smdb.store import Connection, changes, curation, events, records, stations
from smdb.store.distances import refresh_distances
from smdb.store.rows import from_row
from smdb.store.tables import site
from smdb.workflows.catalogue.linking import Link, join_twins, relink, set_link

EDITOR = "edited"  # the agency of what a person enters


def _settle(connection: Connection, event_ids: Sequence[int]) -> None:
    refresh_distances(connection, events=event_ids)
    spans = [possible_span(event.origins[0].time) for event in events.load_events(connection, event_ids).values()]
    if spans:
        relink(connection, (min(start for start, _ in spans), max(end for _, end in spans)))


def _join_all(connection: Connection, **equal: Any) -> None:
    for record_id in curation.record_ids(connection, **equal):
        if curation.record_ids(connection, id=record_id):  # unless a twin has just absorbed it
            join_twins(connection, record_id)


def edit_event(
    connection: Connection,
    event_id: int,
    name: str | None = None,
    origin: dict[str, Any] | None = None,
    magnitude: Magnitude | None = None,
    mechanism: dict[str, Any] | None = None,
) -> None:
    """What was ingested stays. The changed origin, magnitude or mechanism is added beside it, and preferred."""
    before = events.load_event(connection, event_id)
    earlier = before.mechanisms[0] if before.mechanisms else Mechanism()
    restyled: dict[str, Any] = {"style": None} if "rake" in (mechanism or {}) else {}
    edited = Event(
        (replace(before.origins[0], agency=EDITOR, agency_id=None, **origin),) if origin else (),
        (replace(magnitude, agency=EDITOR),) if magnitude else (),
        (replace(earlier, agency=EDITOR, **restyled | mechanism),) if mechanism else (),
    )
    if edited == Event(()) and name is None:
        raise UsageError("say what to change; --help lists what can be")
    if edited.origins and (edited.origins[0].latitude is None) != (edited.origins[0].longitude is None):
        raise UsageError("this event has no place yet, so give both latitude and longitude")
    if name is not None:
        curation.rename_event(connection, event_id, name or None)
    events.extend_events(connection, [(event_id, Event((), name=name), edited)], None)
    for part, given in zip(curation.PARTS, (edited.origins, edited.magnitudes, edited.mechanisms), strict=True):
        if given:
            curation.pin(connection, event_id, part, curation.event_parts(connection, event_id)[part][-1]["id"])
    _settle(connection, [event_id])
    changes.log_change(
        connection,
        "event",
        event_id,
        "edit",
        name_before=before.name,
        after=dict(events.event_row(connection, event_id)),
    )


def prefer(connection: Connection, event_id: int, **part_ids: int | None) -> None:
    """`part_ids` has origin, magnitude or mechanism; None gives that choice back to the rules."""
    for part, part_id in part_ids.items():
        curation.pin(connection, event_id, part, part_id)
    _settle(connection, [event_id])
    changes.log_change(connection, "event", event_id, "prefer", **part_ids)


def set_priority(connection: Connection, agencies: Sequence[str]) -> None:
    changes.set_setting(connection, events.AGENCY_PRIORITY, list(agencies))
    event_ids = curation.all_event_ids(connection)
    events.choose_preferred(connection, event_ids)
    refresh_distances(connection, events=event_ids)


def merge_events(connection: Connection, kept: int, others: Sequence[int]) -> None:
    if kept in others or len(set(others)) < len(others):
        raise UsageError("an event cannot be merged with itself")
    for gone in others:
        origins = [row["id"] for row in curation.event_parts(connection, gone)["origin"]]
        moved = curation.record_ids(connection, event_id=gone)
        changes.log_change(connection, "event", kept, "merge", absorbed=gone, origins=origins, records=moved)
        curation.merge_events(connection, kept, gone)
    _join_all(connection, event_id=kept)
    _settle(connection, [kept])


def split_event(
    connection: Connection, event_id: int, origin_ids: Sequence[int], record_ids: Sequence[int] = ()
) -> int:
    new_id = curation.split_event(connection, event_id, origin_ids)
    for record_id in record_ids:
        if records.record_row(connection, record_id)["event_id"] not in (event_id, new_id):
            raise SmdbError(f"record {record_id} is not of event {event_id}")
        set_link(connection, records.record_row(connection, record_id), Link(new_id, "user"))
    _settle(connection, [event_id, new_id])
    changes.log_change(
        connection, "event", event_id, "split", new=new_id, origins=list(origin_ids), records=list(record_ids)
    )
    return new_id


def link_records(connection: Connection, event_id: int, record_ids: Sequence[int]) -> None:
    for record_id in record_ids:
        row = records.record_row(connection, record_id)
        set_link(connection, row, Link(event_id, "user"))
        changes.log_change(connection, "record", record_id, "link", before=row["event_id"], after=event_id)
    _join_all(connection, event_id=event_id)


def delete_event(connection: Connection, event_id: int, force: bool) -> None:
    attached, felt = curation.record_ids(connection, event_id=event_id), curation.intensity_count(connection, event_id)
    if (attached or felt) and not force:
        raise SmdbError(
            f"{events.describe_event(connection, event_id)} has {counted(len(attached), 'record')} and "
            f"{counted(felt, 'intensity point')}; --force keeps the waveforms without an event, and deletes the rest"
        )
    name, parts = events.load_event(connection, event_id).name, curation.event_parts(connection, event_id)
    changes.log_change(
        connection, "event", event_id, "delete", name=name, records=attached, intensity_points=felt, **parts
    )
    curation.delete_event(connection, event_id)
    refresh_distances(connection, records=attached)


def edit_station(connection: Connection, station_id: int, described: dict[str, Any], ground: dict[str, Any]) -> None:
    before = dict(stations.station_row(connection, station_id))
    if not described and not ground:
        raise UsageError("say what to change; --help lists what can be")
    if ("latitude" in described) != ("longitude" in described):
        raise UsageError("give both latitude and longitude")
    if described:
        curation.update_station(connection, station_id, **described)
    if ground:
        current = next(
            (from_row(Site, row) for row in curation.site_rows(connection, station_id) if row["preferred"]), Site()
        )
        # A new Vs30 outdates the class that was stated with the old one.
        outdated = {"nehrp_class": None} if "vs30" in ground else {}
        edited = replace(current, vs30_method=EDITOR, **outdated | ground)
        stations.save_site(connection, site.c.station_id, station_id, edited, None, prefer=True)
    refresh_distances(connection, stations=[station_id])
    relink(connection, None, [station_id])
    changes.log_change(connection, "station", station_id, "edit", before=before, after=described | ground)


def merge_stations(connection: Connection, kept: int, others: Sequence[int]) -> None:
    if kept in others or len(set(others)) < len(others):
        raise UsageError("a station cannot be merged with itself")
    for gone in others:
        row, moved = dict(stations.station_row(connection, gone)), curation.record_ids(connection, station_id=gone)
        changes.log_change(connection, "station", kept, "merge", absorbed=row, records=moved)
        curation.merge_stations(connection, stations.station_row(connection, kept), row)
    refresh_distances(connection, stations=[kept])
    relink(connection, None, [kept])
    _join_all(connection, station_id=kept)


def split_station(connection: Connection, station_id: int, record_ids: Sequence[int], **described: Any) -> int:
    """A new station for these records: by default where their headers put them, and with no site data."""
    if strangers := set(record_ids) - set(curation.record_ids(connection, station_id=station_id)):
        raise SmdbError(f"record {min(strangers)} is not of this station")
    first = records.record_row(connection, record_ids[0])
    place = {key: first[key] for key in ("latitude", "longitude") if first[key] is not None}
    new_id = curation.copy_station(connection, stations.station_row(connection, station_id), **place | described)
    for record_id in record_ids:
        records.update_record(connection, record_id, station_id=new_id, latitude=None, longitude=None)
    refresh_distances(connection, stations=[new_id])
    changes.log_change(connection, "station", station_id, "split", new=new_id, records=list(record_ids), **described)
    return new_id


def delete_station(connection: Connection, station_id: int, force: bool) -> None:
    row, attached = (
        dict(stations.station_row(connection, station_id)),
        curation.record_ids(connection, station_id=station_id),
    )
    if attached and not force:
        raise SmdbError(
            f"station {stations.label(row)} has {counted(len(attached), 'record')}; --force deletes them with it"
        )
    changes.log_change(connection, "station", station_id, "delete", station=row, records=attached)
    curation.delete_station(connection, station_id)


def delete_file(connection: Connection, file_id: int) -> str:
    """Returns its path."""
    described, changed = curation.delete_file(connection, file_id)
    _settle(connection, sorted(changed))
    changes.log_change(connection, "file", file_id, "delete", **described)
    return str(described["path"])
