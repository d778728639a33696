"""What every change by a person shares: it starts from a settled catalogue, and says what it has moved."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from smdb.core.text import counted
from smdb.store import Connection, changes, claims, events, records
from smdb.store.changes import Change
from smdb.store.claims import Claim
from smdb.workflows.catalogue.settle import Settled, derive_again, settle

_MOST_NAMED = 5


@contextmanager
def changing(
    connection: Connection, subject: str, subject_id: int | None, action: str, why: str | None, **details: Any
) -> Iterator[Change]:
    settle(connection)
    with changes.decision(connection, subject, subject_id, action, why, **details) as change:
        yield change


def members(connection: Connection, kind: claims.Kind, owner_id: int) -> list[Claim]:
    """The claims of an earthquake or a station."""
    found = claims.load_claims(connection, claims.claims_of(connection, kind, [owner_id]))
    return [found[key] for key in sorted(found)]


def follow(connection: Connection, claim_ids: Iterable[int], record_ids: Iterable[int] = ()) -> list[str]:
    """Derive the catalogue again, and say what that has done to records.

    Those named are watched for their distances.
    """
    before = records.record_rows(connection, record_ids)
    settled = derive_again(connection, claim_ids)
    after = records.record_rows(connection, before)
    pairs = [(row["repi_km"], after[key]["repi_km"]) for key, row in before.items() if key in after]
    shifts = [abs(new - old) for old, new in pairs if old is not None and new is not None and abs(new - old) >= 0.05]
    notes = (
        [f"The distances of {counted(len(shifts), 'record')} changed, by up to {max(shifts):.1f} km."] if shifts else []
    )
    notes += consequences(connection, settled)
    if (
        any(row["has_waveform"] and row != after.get(key, row) for key, row in before.items())
        or settled.records.resampled
    ):
        notes.append("`smdb process` brings their windows and grades up to date.")
    return notes


def consequences(connection: Connection, settled: Settled) -> list[str]:
    done, notes = settled.records, []
    now = records.record_rows(connection, done.relinked)
    by_event: dict[int | None, list[int]] = {}
    for key, row in sorted(now.items()):
        by_event.setdefault(row["event_id"], []).append(key)
    for event_id, keys in by_event.items():
        whose = events.describe_event(connection, event_id) if event_id else "no earthquake"
        notes.append(f"Now of {whose}: {_listed(keys)}.")
    notes += [f"Gone, or joined with another: {_listed(done.gone)}."] if done.gone else []
    notes += [f"New: {_listed(done.new)}."] if done.new else []
    return notes + [line for _, lines in done.notes.values() for line in lines if line.startswith("record ")]


def _listed(record_ids: Iterable[int]) -> str:
    keys = sorted(record_ids)
    more = f" and {len(keys) - _MOST_NAMED} more" if len(keys) > _MOST_NAMED else ""
    return f"record{'s' * (len(keys) > 1)} {', '.join(map(str, keys[:_MOST_NAMED]))}{more}"
