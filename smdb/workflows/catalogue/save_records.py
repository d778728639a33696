"""Storing derived records so that each keeps its id and its review, even after a time in which it was gone."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from smdb.core.record import Report
from smdb.store import Connection, events, record_state, records, reports
from smdb.store.changes import remember_record, remember_ungraded
from smdb.store.claims import Claim
from smdb.store.distances import refresh_distances
from smdb.store.record_state import Former
from smdb.store.records import ComponentRow, RecordRow
from smdb.store.reports import Reported
from smdb.store.rows import digest
from smdb.workflows.catalogue.combine_reports import in_order
from smdb.workflows.catalogue.components import CONFLICT, measure

_SAME_PART = 0.3  # of the longer span


@dataclass
class Derived:
    """One record: its claims, its row, and the rows of its components or else its reported values."""

    members: Sequence[Claim]
    columns: dict[str, Any]
    components: list[dict[str, Any]] = field(default_factory=list)
    report: Report | None = None
    cut: bool = False
    notes: list[str] = field(default_factory=list)


@dataclass
class RecordChanges:
    """By record. `new` says whether each has a waveform. `relinked` has the earthquake that each was of.

    `notes` are what a user should know, with the files that they concern. `to_grade` are the events whose
    records have changed.
    """

    new: dict[int, bool] = field(default_factory=dict)
    gone: set[int] = field(default_factory=set)
    relinked: dict[int, int | None] = field(default_factory=dict)
    resampled: set[int] = field(default_factory=set)
    notes: dict[int, tuple[list[int], list[str]]] = field(default_factory=dict)
    to_grade: set[int | None] = field(default_factory=set)


def _overlap(one: Derived, other: Former) -> float:
    start, end = one.columns.get("start_s"), one.columns.get("end_s")
    if start is None or end is None or other.start_s is None or other.end_s is None:
        return 0.0
    return float(
        max(min(end, other.end_s) - max(start, other.start_s), 0) / max(end - start, other.end_s - other.start_s, 1e-9)
    )


def _match(
    connection: Connection, derived: Sequence[Derived], stored: Mapping[int, RecordRow], keys_of: Mapping[int, set[str]]
) -> dict[int, int]:
    """The id of the stored or former record that each derived one continues, by its number."""
    by_key = record_state.former_records(connection, {claim.key or "" for one in derived for claim in one.members})
    known: dict[int, set[str]] = defaultdict(set, {key: set(own) for key, own in keys_of.items()})
    for key, formers in by_key.items():
        for former in formers:
            known[former.id].add(key)
    for record_id, row in stored.items():
        for key in keys_of[record_id]:
            by_key[key].append(Former(record_id, row["start_s"], row["end_s"]))
    bids = []
    for number, one in enumerate(derived):
        keys = {claim.key or "" for claim in one.members}
        for old in {old for key in keys for old in by_key.get(key, ())}:
            event_id = one.columns["event_id"]
            same_event = old.id in stored and event_id is not None and stored[old.id]["event_id"] == event_id
            shared, overlap = len(keys & known[old.id]) / len(keys | known[old.id]), _overlap(one, old)
            if same_event or not one.cut or overlap >= _SAME_PART:
                bids.append((shared < 1, not same_event, -round(overlap, 1), old.id not in stored, old.id, number))
    ids: dict[int, int] = {}
    given = set()
    for *_, record_id, number in sorted(bids):
        if number not in ids and record_id not in given:
            ids[number] = record_id
            given.add(record_id)
    return ids


def save_records(
    connection: Connection,
    derived: Sequence[Derived],
    before: Collection[int],
    scope: Mapping[int, Claim],
    changes: RecordChanges,
) -> None:
    """In place of the records `before`. `scope` has all their claims."""
    derived = sorted(derived, key=lambda one: (min(claim.id for claim in one.members), one.columns.get("start_s") or 0))
    stored, members = records.record_rows(connection, before), records.claims_of_records(connection, before)
    keys_of = {key: {scope[claim_id].key or "" for claim_id in members[key]} for key in stored}
    remember_ungraded(connection, {row["event_id"] for row in stored.values()})
    ids = _match(connection, derived, stored, keys_of)
    components, digests = records.component_rows(connection, stored), reports.report_digests(connection, stored)
    buried = {
        key: record_state.bury(connection, key, keys_of[key]) for key in sorted(stored.keys() - set(ids.values()))
    }
    for key in buried:
        changes.notes.pop(key, None)
        changes.relinked.pop(key, None)
        changes.gone |= {key} if changes.new.pop(key, None) is None else set()
    heirs = (
        {
            key: [old for old in buried if members[old] & {c.id for c in one.members} and not one.cut]
            for key, one in enumerate(derived)
        }
        if any(state["review"] for state in buried.values())
        else {}
    )
    saved, new_claims, new_reports = [], {}, []
    for number, one in enumerate(derived):
        old = stored.get(ids.get(number, 0))
        record_id = _save_row(connection, one, old, ids.get(number), changes)
        # Nothing below reads the rows of a record without a past, so those of all such are written together.
        is_fresh, claim_ids = number not in ids and not heirs.get(number), {claim.id for claim in one.members}
        if is_fresh:
            new_claims[record_id] = claim_ids
        elif claim_ids != members.get(record_id):
            records.set_claims(connection, record_id, claim_ids)
        if one.report:
            made_of = (
                digest([claim.digest for claim in in_order(one.members)]),
                one.members[0].file_id if len(one.members) == 1 else None,
            )
            if is_fresh:
                new_reports.append(Reported(record_id, one.report, *made_of))
            elif made_of != digests.get(record_id):
                reports.delete_report(connection, record_id)
                reports.write_reports(connection, [Reported(record_id, one.report, *made_of)])
        else:
            _save_components(connection, record_id, one, components.get(record_id, []), changes)
        if (
            old is None
            and number in ids
            and record_state.restore_state(connection, record_id, record_state.exhume(connection, record_id))
        ):
            one.notes.append(_BACK_TO_REVIEW.format(record_id))
        for key in heirs.get(number, ()):
            remember_record(connection, record_id)
            record_state.inherit_review(connection, record_id, buried[key])
        changes.notes[record_id] = (
            sorted({file.id for claim in one.members for file in claim.files}),
            one.notes + _link_notes(connection, one),
        )
        saved.append(record_id)
    records.add_claims(connection, new_claims)
    reports.write_reports(connection, new_reports)
    refresh_distances(connection, records=saved)
    changes.to_grade |= {row["event_id"] for row in stored.values()}
    changes.to_grade |= {one.columns["event_id"] for one in derived if one.report}


_BACK_TO_REVIEW = "record {} has new samples, so it is no longer accepted; review it again"


def _save_row(
    connection: Connection, one: Derived, old: RecordRow | None, wanted: int | None, changes: RecordChanges
) -> int:
    if old is None:
        record_id = records.add_record(connection, **one.columns, **({"id": wanted} if wanted else {}))
        changes.new[record_id] = one.report is None
        changes.gone.discard(record_id)
        return record_id
    record_id, pairs = old["id"], [(row["event_id"], row["station_id"]) for row in (old, one.columns)]
    if pairs[0] != pairs[1] and old["has_waveform"]:
        remember_record(connection, record_id)
        if records.published_band(connection, *pairs[0]) != records.published_band(connection, *pairs[1]):
            records.retire_products(connection, [record_id])
    if pairs[0][0] != pairs[1][0] and record_id not in changes.new:
        changes.relinked.setdefault(record_id, old["event_id"])
    if not all(pair in old.items() for pair in one.columns.items()):
        records.update_record(connection, record_id, **one.columns)
    return record_id


def _save_components(
    connection: Connection, record_id: int, one: Derived, stored: Sequence[ComponentRow], changes: RecordChanges
) -> None:
    measure(connection, one.components, stored)
    if records.write_components(connection, record_id, one.components, stored) and stored:
        changes.resampled.add(record_id)
        then, now = ({piece[1] for row in rows for piece in row["pieces"]} for rows in (stored, one.components))
        if not now <= then and record_state.withdraw_acceptance(connection, record_id):
            one.notes.append(_BACK_TO_REVIEW.format(record_id))
    one.notes += {
        f"record {record_id}: {row['defects'][CONFLICT]}" for row in one.components if CONFLICT in row["defects"]
    }


def _link_notes(connection: Connection, one: Derived) -> list[str]:
    event_id, note = one.columns["event_id"], one.columns["event_note"]
    if event_id is None:
        return [f"kept without an event: {note}; --event or `smdb record links` settles it"]
    if one.columns["event_basis"] == "name":
        return [f"tied by its name to {events.describe_event(connection, event_id)}, {note}"]
    return []
