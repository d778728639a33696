"""Taking files out of the database, and taking people's changes back."""

from collections.abc import Iterable, Sequence

from smdb.core.errors import SmdbError
from smdb.store import Connection, changes, claims, curation, decisions, files, record_state, sites
from smdb.store.changes import Change, ChangeRow
from smdb.store.grades import recorded_event_ids
from smdb.store.intensities import felt_by
from smdb.workflows.catalogue.changed import Changed
from smdb.workflows.catalogue.changing import changing, consequences, follow
from smdb.workflows.catalogue.settle import derive_again, derive_everything, find_sites, settle
from smdb.workflows.catalogue.versions import mark_versions
from smdb.workflows.records.grading import grade_events


def delete_files(connection: Connection, file_ids: Sequence[int], why: str | None = None) -> Changed:
    """What other files say too, stays."""
    rows = []
    for file_id in dict.fromkeys(file_ids):
        if not (found := files.file_rows(connection, id=file_id) if 0 < file_id < 2**31 else []):
            raise SmdbError(f"there is no file {file_id}; `smdb file list` shows them")
        rows += found
    described = [{"id": row["id"], "name": row["name"], "path": row["path"], "sha256": row["sha256"]} for row in rows]
    details = described[0] if len(rows) == 1 else {}
    with changing(connection, "file", details.get("id"), "delete", why, files=described) as change:  # type: ignore[arg-type]
        change.details |= {name: value for name, value in details.items() if name != "id"}
        touched: set[int] = set()
        for row in rows:
            touched |= {*claims.cited_by(connection, row["id"]), *felt_by(connection, row["id"])}
            steps = len(change.rows)
            curation.empty_file(connection, row["id"])
            for step in change.rows[steps:]:
                step["sha256"] = row["sha256"]
        touched |= _new_versions(connection, (row["path"] for row in rows))
        # A record may have been all that still needed an earthquake.
        touched |= {
            one.event_claim_id for one in claims.load_claims(connection, touched).values() if one.event_claim_id
        }
        _forget_deletions(connection)
        notes = follow(connection, touched)
        for row in rows:
            curation.drop_file(connection, row["id"])
    return Changed(f"Deleted {', '.join(row['path'] for row in rows)} from the database.", notes)


def _new_versions(connection: Connection, paths: Iterable[str]) -> set[int]:
    return {key for path in set(paths) for key in mark_versions(connection, path)}


def _forget_deletions(connection: Connection) -> None:
    """An earthquake or a station that was deleted comes back if its files are deleted and read again."""
    hidden = decisions.load_decisions(connection, "hide")
    found = claims.load_claims(connection, {key for one in hidden for key in one.about})
    needed = claims.spoken_of(connection, found)
    decisions.forget(
        connection, [one.id for one in hidden if not any(found[key].files or key in needed for key in one.about)]
    )


def undo(connection: Connection, why: str | None = None) -> Changed:
    """Take back the last change by a person. What was ingested since then stays."""
    settle(connection)
    if (last := changes.last_change(connection)) is None:
        raise SmdbError("there is no change to take back; `smdb log --changes` lists those that were made")
    row, change = last
    changes.restore_rows(
        connection, [step for step in change.rows if not files.find_file(connection, step.get("sha256", ""))]
    )
    # A decision on recordings holds for all their files, also for those that came after it.
    spoken_of = [
        key for one in decisions.revoke(connection, change.id) if one.kind in ("move", "link") for key in one.about
    ]
    claims.restore_homes(connection, change.homes)
    touched = {*change.claims, *claims.withdraw_own(connection, change.id)} | _files_back(connection, change)
    touched |= claims.claims_with(connection, claims.OF_STATIONS, "key", spoken_of)
    if change.everything:
        settled = derive_everything(connection, *("station", *claims.OF_STATIONS) * (row["subject"] == "catalogue"))
    else:
        settled = derive_again(connection, touched)
    if change.late_rows:
        changes.restore_rows(connection, change.late_rows)
        derive_again(
            connection,
            claims.claims_of(connection, "station", (key for step in change.late_rows for key in step["values"])),
        )
    find_sites(connection)
    if row["action"] == "review":
        record_state.take_back_inherited_reviews(connection, change.records)
    for record_id, state in change.records.items():
        record_state.restore_state(connection, record_id, state)
    grade_events(connection, recorded_event_ids(connection, change.records))
    for record_id, flags in change.ungraded.items():
        record_state.ungrade_report(connection, int(record_id), flags)
    changes.mark_undone(connection, change.id)
    changes.log_change(connection, row["subject"], row["subject_id"], "undo", why, change=change.id)
    return Changed(f"Took back {describe_change(row)}.", consequences(connection, settled), change.id)


def _files_back(connection: Connection, change: Change) -> set[int]:
    back = [row for one in change.details.get("files", ()) if (row := files.find_file(connection, one["sha256"]))]
    for row in back:
        sites.prefer_sites(connection, sites.localities_described_by(connection, row["id"]))
    return _new_versions(connection, (row["path"] for row in back))


def describe_change(row: ChangeRow) -> str:
    subject = " ".join(str(part) for part in (row["subject"], row["subject_id"]) if part is not None)
    return f"change {row['id']} ({row['action']}, {subject}), made by {row['author']} at {row['changed_at']}"
