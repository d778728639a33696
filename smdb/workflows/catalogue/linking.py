"""Finding the earthquake of a record whose file does not name it."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass

from smdb.core.event import Event
from smdb.core.geodesy import distance_km
from smdb.core.time import EventTime
from smdb.seismicity.association import best_timed, possible_span
from smdb.store import Connection, events, records, stations
from smdb.store.distances import refresh_distances
from smdb.store.rows import Row

_FASTEST_KM_S, _SLOWEST_KM_S = 8.5, 2.5
_CODA_S = 30.0
_CLEARLY_STRONGER = 0.7  # log10 of amplitude: five times
_TRIGGER_RANGE_KM = 250.0
_SAME_PEAK = 0.15


@dataclass(frozen=True)
class Link:
    event_id: int | None = None
    event_basis: str | None = None
    event_note: str | None = None


def infer_link(connection: Connection, record: Row) -> Link:
    """By the record's clock time, or by the year in its name. A doubtful case gets no event, and a note."""
    station = stations.station_row(connection, record["station_id"])
    place = record if record["latitude"] is not None else station
    if record["start_s"] is None and record["year"] is None:
        return Link(event_note="the file gives no time")
    if place["latitude"] is None:
        return Link(event_note=f"station {station['code']} has no coordinates yet")
    if record["start_s"] is not None:
        return _by_time(connection, record, place)
    return _by_name(connection, record, place)


def _within_reach(connection: Connection, start_s: float, end_s: float, place: Row) -> dict[int, tuple[Event, float]]:
    """Events of that time that an accelerograph could have seen from there, with their distances."""
    found = {}
    for event_id, event in events.load_events(connection, events.event_ids_between(connection, start_s, end_s)).items():
        origin = event.origins[0]
        if origin.latitude is not None and origin.longitude is not None:
            distance = distance_km(origin.latitude, origin.longitude, place["latitude"], place["longitude"])
            # 40 km at M 2, 200 km at M 4, 1000 km at M 6.
            if distance <= 10 ** (0.35 * _size(event) + 0.9):
                found[event_id] = event, distance
    return found


def _size(event: Event) -> float:
    return event.magnitudes[0].value if event.magnitudes else 4.0


def _by_time(connection: Connection, record: Row, place: Row) -> Link:
    strength, vague = {}, []
    for event_id, (event, distance) in _within_reach(
        connection, record["start_s"] - 900, record["end_s"], place
    ).items():
        earliest, latest = possible_span(best_timed(event).time)
        first_arrival, last_arrival = earliest + distance / _FASTEST_KM_S, latest + distance / _SLOWEST_KM_S + _CODA_S
        if latest - earliest > 120:
            vague.append(event_id)
        elif first_arrival <= record["end_s"] and last_arrival >= record["start_s"]:
            strength[event_id] = 0.7 * _size(event) - 1.3 * math.log10(distance + 10)
    ranked = sorted(strength, key=lambda event_id: -strength[event_id])
    if len(ranked) == 1 or (ranked and strength[ranked[0]] - strength[ranked[1]] >= _CLEARLY_STRONGER):
        return Link(ranked[0], "time")
    if ranked or vague:
        return _doubtful(connection, ranked or vague, "its time fits" if ranked else "only the date is known of")
    return Link(event_note="no earthquake in the catalogue fits its time and place")


def _by_name(connection: Connection, record: Row, place: Row) -> Link:
    year = EventTime(record["year"])
    in_reach = _within_reach(connection, year.start_s + 1, year.end_s - 1, place)
    near = [event_id for event_id, (_, distance) in in_reach.items() if distance <= _TRIGGER_RANGE_KM]
    published = records.events_with_published_band(connection, record["station_id"])
    candidates = [event_id for event_id in near if event_id in published] or near
    if not candidates:
        return Link(event_note=f"the catalogue has no earthquake of {year.year} near the station")
    if len(candidates) > 1:
        return _doubtful(connection, sorted(candidates, key=lambda key: -_size(in_reach[key][0])), "its name fits")
    if record["sequence"] != 1:
        return _doubtful(connection, candidates, "it is not the station's first of the year, so it may not be of")
    return Link(candidates[0], "name")


def _doubtful(connection: Connection, event_ids: list[int], cause: str) -> Link:
    listed = " and ".join(events.describe_event(connection, event_id) for event_id in event_ids[:3])
    return Link(event_note=f"{cause} {listed}{f' and {len(event_ids) - 3} more' if len(event_ids) > 3 else ''}")


def set_link(connection: Connection, record: Row, link: Link) -> bool:
    """Says whether anything changed."""
    if link == Link(record["event_id"], record["event_basis"], record["event_note"]):
        return False
    records.update_record(connection, record["id"], **asdict(link))
    if link.event_id != record["event_id"]:
        refresh_distances(connection, records=[record["id"]])
        bands = [
            records.published_band(connection, e, record["station_id"]) for e in (record["event_id"], link.event_id)
        ]
        if bands[0] != bands[1]:
            records.retire_products(connection, [record["id"]])
    return True


def relink(connection: Connection, span: tuple[float, float] | None, station_ids: Iterable[int] = ()) -> int:
    """Think again after the catalogue changed, so that the order of ingestion does not matter."""
    linked = 0
    for record in records.inferred_records(connection, span, station_ids):
        link = infer_link(connection, record)
        if set_link(connection, record, link) and link.event_id:
            linked += 1
            join_twins(connection, record["id"])
    return linked


def same_sensor(first: Row, second: Row) -> bool:
    """An instrument code that a format does not give may be any."""
    locations = {"" if row["location"] in ("00", "0", "--") else row["location"] for row in (first, second)}
    instruments = {first["instrument"], second["instrument"]} - {""}
    placements = {first["placement"], second["placement"]} - {None}
    return len(locations) == 1 and len(instruments) <= 1 and len(placements) <= 1


def join_twins(connection: Connection, record_id: int) -> int:
    """Merge the record with another version of the same recording, and return the id that remains.

    Without clock times to compare, the witnesses are the station, the earthquake and the peak.
    """
    record = records.record_row(connection, record_id)
    for other in records.records_of_station(connection, record["station_id"], event_id=record["event_id"]):
        if (
            other["id"] == record_id
            or other["has_waveform"] != record["has_waveform"]
            or not same_sensor(record, other)
        ):
            continue
        if record["has_waveform"] and not _one_recording(connection, record, other):
            continue
        kept, absorbed = sorted((record_id, other["id"]))
        records.absorb_record(connection, kept, absorbed)
        return kept
    return record_id


def _one_recording(connection: Connection, record: Row, other: Row) -> bool:
    if record["start_s"] is not None and other["start_s"] is not None:
        return bool(record["start_s"] <= other["end_s"] and other["start_s"] <= record["end_s"])
    if record["year"] and other["year"] and record["name"] != other["name"]:
        return False
    components = records.component_rows(connection, [record["id"], other["id"]])
    mine, theirs = components[record["id"]], components[other["id"]]
    if any((a["version"], a["axis"]) == (b["version"], b["axis"]) for a in mine for b in theirs):
        return False
    return any(math.isclose(a["peak"], b["peak"], rel_tol=_SAME_PEAK) for a in mine for b in theirs)
