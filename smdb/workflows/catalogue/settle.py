"""Bringing stations and records up to date with the claims that have changed."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from smdb.site.station_identity import group_by_site
from smdb.store import Connection, Store, claims, event_rows, records, stations
from smdb.store.changes import present_change
from smdb.store.decisions import load_decisions
from smdb.store.distances import refresh_distances
from smdb.store.integrity import is_unsettled
from smdb.store.intensities import settle_intensities
from smdb.store.rows import batches
from smdb.store.station_writing import delete_stations, set_site_ids
from smdb.workflows.catalogue.derive_events import EventChanges, derive_events
from smdb.workflows.catalogue.derive_records import Records
from smdb.workflows.catalogue.derive_stations import Stations
from smdb.workflows.catalogue.save_records import RecordChanges
from smdb.workflows.records.grading import grade_events

_CLAIMS_AT_A_TIME = 3000


@dataclass
class Settled:
    """What came of it. `station_notes` are by claim, with the files that they concern."""

    events: EventChanges = field(default_factory=EventChanges)
    records: RecordChanges = field(default_factory=RecordChanges)
    new_stations: set[int] = field(default_factory=set)
    changed_stations: set[int] = field(default_factory=set)
    station_notes: dict[int, tuple[list[int], list[str]]] = field(default_factory=dict)


def settle(connection: Connection, so_far: Settled | None = None) -> Settled:
    """An ingestion does this after some files, and not after each. If it is killed, the next writer does it."""
    result = so_far or Settled()
    if not (pending := claims.unsettled(connection)):
        return result
    found, recordings = Stations(connection), [pair for kind in claims.OF_STATIONS for pair in pending[kind]]
    todo = found.derive({key for key, _ in pending["station"]} | {key for _, key in recordings if key})
    names = {one.key for one in claims.load_claims(connection, (key for key, _ in pending["link"])).values()}
    todo |= {key for key, _ in recordings} | records.claims_of_names(connection, names)
    deriving, done = Records(connection, found, result.records), set[int]()
    while todo := todo - done:
        for batch in batches((key for key in sorted(todo) if key not in done), _CLAIMS_AT_A_TIME):
            dealt_with, more = deriving.derive(batch)
            done |= dealt_with
            todo = todo | more
    delete_stations(connection, found.gone - found.derived.keys())
    if found.new or found.changed or found.gone or present_change(connection):
        find_sites(connection)
    refresh_distances(connection, stations=found.changed)
    grade_events(connection, result.records.to_grade)
    result.records.to_grade.clear()
    claims.mark_settled(connection, (key for own in pending.values() for key, _ in own))
    result.new_stations = (result.new_stations | found.new) - found.gone
    result.changed_stations = (result.changed_stations | found.changed) - found.gone - result.new_stations
    result.station_notes |= found.notes
    return result


def finish_ingestion(store: Store) -> None:
    """If one was stopped. It takes the lock for writing only then."""
    with store.read() as connection:
        stopped = is_unsettled(connection)
    if stopped:
        with store.write() as connection:
            settle(connection)


def find_sites(connection: Connection) -> None:
    ties = [one.value for one in reversed(load_decisions(connection, "tie")) if len(one.value) > 1]
    firsts = claims.load_claims(connection, {side[0] for tie in ties for side in tie})
    apart = [[[firsts[side[0]].owner_id or 0] for side in tie] for tie in ties if firsts[tie[0][0]].kind == "station"]
    set_site_ids(connection, group_by_site(stations.places(connection), apart))


def derive_again(connection: Connection, claim_ids: Iterable[int]) -> Settled:
    """All that follows from these claims, of any kind. A change that is being made remembers them for its undo."""
    by_kind = claims.kinds_of(connection, set(claim_ids))
    if change := present_change(connection):
        change.claims += [key for own in by_kind.values() for key in own]
    of_events = by_kind.pop("event", [])
    result = Settled(derive_events(connection, of_events))
    event_rows.follow_claims(connection, of_events)
    settle_intensities(connection, {key for key in claims.owners(connection, of_events).values() if key})
    claims.unsettle(connection, (key for own in by_kind.values() for key in own))
    return settle(connection, result)


def derive_everything(connection: Connection, *kinds: claims.Kind) -> Settled:
    result = Settled(derive_events(connection, claims.all_claims(connection, "event")))
    for kind in kinds:
        claims.unsettle(connection, claims.all_claims(connection, kind))
    return settle(connection, result)
