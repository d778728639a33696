"""The queries behind the lists of what a person has to decide."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, TypedDict

import numpy as np
from sqlalchemy import Connection, func, select, text

from smdb.store.rows import typed_rows
from smdb.store.tables import claim, component, magnitude, measure, product, record, review, station


class UnlinkedRow(TypedDict):
    record_id: int
    network: str | None
    station: str
    name: str | None
    start_time: str | None
    peak: float | None
    event_note: str | None
    candidates: list[list[Any]] | None


def unlinked_records(connection: Connection) -> list[UnlinkedRow]:
    """The waveforms that have no earthquake and are not rejected."""
    peak = select(func.max(component.c.peak)).where(component.c.record_id == record.c.id).scalar_subquery()
    query = select(
        record.c.id.label("record_id"), station.c.network, station.c.code.label("station"), peak.label("peak")
    )
    query = query.add_columns(*record.c["name", "start_time", "event_note", "candidates"]).join_from(record, station)
    rejected = select(review.c.record_id).filter_by(decision="rejected")
    query = query.where(record.c.event_id.is_(None), record.c.has_waveform, record.c.id.not_in(rejected))
    return typed_rows(
        UnlinkedRow, connection.execute(query.order_by(station.c.code, record.c.year, record.c.sequence, record.c.id))
    )


def events_with_company(connection: Connection, gap_s: float, slips_s: Sequence[float], large: float) -> set[int]:
    """Those with another within `gap_s`; and large ones with another large one that is one of the slips away."""
    query = select(claim.c.owner_id, func.max(claim.c.start_s), func.min(claim.c.end_s))
    query = query.where(claim.c.kind == "event", claim.c.owner_id.is_not(None), claim.c.start_s.is_not(None))
    rows = np.array(connection.execute(query.group_by(claim.c.owner_id)).all(), float).reshape(-1, 3)
    ids, (starts, ends) = rows[:, 0].astype(int), np.sort(rows[:, 1:]).T

    def met(among: Any, shift_s: float) -> Any:
        began = np.searchsorted(np.sort(starts[among]), ends + shift_s + gap_s, "right")
        return began - np.searchsorted(np.sort(ends[among]), starts + shift_s - gap_s)

    big = np.isin(ids, connection.scalars(select(magnitude.c.event_id).where(magnitude.c.value >= large)).all())
    slipped = [met(big, sign * slip) > 0 for slip in slips_s for sign in (1, -1)]
    return set(ids[(met(slice(None), 0) > 1) | (big & np.any(slipped, axis=0))].tolist())


def doubtful_recordings(connection: Connection) -> Iterator[tuple[int, int | None, str]]:
    """Pairs of records that are not rejected and may be one, and records for which files give different samples."""
    rejected = select(review.c.record_id).filter_by(decision="rejected")
    standing = record.c.id.not_in(rejected)
    site = func.coalesce(station.c.site_id, station.c.id).label("site")
    pairs: dict[tuple[int, int], str] = {}

    def gather(query: Any, reason: str) -> None:
        alike = defaultdict(set)
        for key, *shared in connection.execute(query.where(standing)):
            alike[tuple(shared)].add(key)
        for keys in alike.values():
            pairs.update({pair: reason for pair in combinations(sorted(keys)[:10], 2) if pair not in pairs})

    samples = select(record.c.id, component.c.digest).join_from(record, component)
    gather(samples.where(component.c.peak > 0), "they have the same samples")
    sensor = select(record.c.id, site, *record.c["event_id", "instrument", "location"]).join_from(record, station)
    gather(
        sensor.where(record.c.has_waveform, record.c.event_id.is_not(None)),
        "two records of one earthquake by one sensor",
    )
    peaks = select(record.c.id, *measure.c["h1", "h2", "v"]).join_from(record, product).join(measure)
    given = measure.c.name == "PGA", measure.c.h1 != measure.c.h2, measure.c.v > 0, product.c.is_current
    before = set(pairs)
    gather(peaks.where(~record.c.has_waveform, *given), "they report the same three peaks")
    where = {
        row[0]: row[1:]
        for row in connection.execute(select(record.c.id, record.c.event_id, site).join_from(record, station))
    }
    # Two reports at one site count once as it is.
    yield from (
        (*pair, reason) for pair, reason in sorted(pairs.items()) if pair in before or where[pair[0]] != where[pair[1]]
    )
    defects = connection.execute(select(record.c.id, component.c.defects).join_from(record, component).where(standing))
    yield from (
        (key, None, why)
        for key, why in sorted({key: own["conflict"] for key, own in defects if "conflict" in own}.items())
    )


def describe_recording(connection: Connection, record_id: int) -> str:
    query = text("SELECT network, station, location, instrument, origin_time FROM v_recording WHERE record_id = :id")
    *codes, time = connection.execute(query, {"id": record_id}).one()
    return f"record {record_id} ({'.'.join(filter(None, codes))}, {time[:19] if time else 'no earthquake'})"
