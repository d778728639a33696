"""One file: whether it is known, and keeping it with all that it says."""

from dataclasses import dataclass
from typing import Any

from smdb.adapters import registry
from smdb.adapters.source import Contents, Format, Options, Source
from smdb.core.errors import InputError
from smdb.core.resources import shipped
from smdb.store import Connection, claims, files
from smdb.store.engine import savepoint
from smdb.store.files import FileRow
from smdb.workflows.catalogue.versions import mark_versions
from smdb.workflows.ingest.find_files import Item
from smdb.workflows.ingest.outcomes import Outcome
from smdb.workflows.ingest.pending_events import PendingEvents
from smdb.workflows.ingest.read_ahead import Reading, sha256_of
from smdb.workflows.ingest.save_contents import Loader, UnresolvedError

_CREDIT = ("licence", "citation", "creator")
# The earthquake of such a file may be named by its folder, or by a file beside it.
_TOLD_BY_THEIR_PLACE = ("peaks", "intensity", "ruptures")


class _NothingNewError(Exception):
    """Undoes the storing of a file whose data were all there."""


def is_known(connection: Connection, item: Item, source: Source, known: FileRow | None) -> bool:
    return known is not None and not _reads_again(connection, known, item, source)


def _reads_again(connection: Connection, known: FileRow, item: Item, source: Source) -> bool:
    """Options may settle what was left open when this file went in. They cannot change what was read."""
    before, now, elsewhere = known["options"], _stated(source.options), _elsewhere(known, item)
    changed = {name for name, value in now.items() if before.get(name) != value} - {"kind"}
    settling = (
        {"event"} if known["kind"] == "waveform" else {"scale"} - set(before) | ({"event"} if elsewhere else set())
    )
    if contradicted := sorted(name for name in changed - settling if name in before):
        said = ", ".join(f"--{name.replace('_', '-')} {before[name]}" for name in contradicted)
        raise InputError(
            f"it was ingested with {said}; to read it with other options, first run `smdb file delete {known['id']}`"
        )
    return bool(
        changed & settling
        or elsewhere
        or known["incomplete"]
        or _new_credit(known, source)
        or _reverts(connection, known, item)
    )


def _elsewhere(known: FileRow, item: Item) -> bool:
    return known["kind"] in _TOLD_BY_THEIR_PLACE and known["path"] != item.whole_path


def _new_credit(known: FileRow, source: Source) -> dict[str, str]:
    return {
        name: value
        for name in _CREDIT
        if (value := getattr(source.options, name)) and (name, value) not in known.items()
    }


def _reverts(connection: Connection, known: FileRow, item: Item) -> bool:
    """The file is again as it was before a correction."""
    return known["path"] == item.whole_path and files.versions_at(connection, known["path"])[-1] != known["id"]


@dataclass(frozen=True)
class ReadFile:
    item: Item
    source: Source
    format: Format
    contents: Contents


def read_file(item: Item, source: Source, format_: Format, known: FileRow | None, ahead: Reading | None) -> ReadFile:
    """A file that is known keeps the options that it went in with."""
    if known:
        kept = {
            name: value for name, value in known["options"].items() if name != "event" or not _elsewhere(known, item)
        }
        source.options = Options(**kept | source.options.model_dump(exclude_defaults=True))
    if ahead and (ahead.sha256, ahead.options) == (sha256_of(source), source.options):
        return ReadFile(item, source, format_, ahead.handed_to(source))
    return ReadFile(item, source, format_, registry.read(source, format_))


def save_file(connection: Connection, file: ReadFile, run_id: int, events: PendingEvents) -> Outcome:
    """Whole or not at all, in a transaction that other files share."""
    item, source = file.item, file.source
    known = files.find_file(connection, sha256_of(source))
    if known and is_known(connection, item, source, known):  # a copy in this run, or another job, was first
        return Outcome(item.path, "known", (f"{item.path}: the same bytes as {known['path']}",))

    def refusals() -> tuple[str, ...]:
        return tuple(str(error.at(item.path)) for error in source.refused_rows)

    try:
        with savepoint(connection), events.or_as_before():
            loader = _save(connection, file, known, events)
            notes = tuple(f"{item.path}: {note}" for note in source.notes)
            outcome = Outcome(item.path, "added", notes + refusals(), +loader.added, loader.file_id, refusals())
            log_outcome(connection, run_id, outcome)
    except _NothingNewError:
        return Outcome(item.path, "known", refusals(), refusals=refusals())
    except UnresolvedError:
        if known and _elsewhere(known, item) and not source.options.event:
            return Outcome(item.path, "known")
        raise
    return outcome


def _save(connection: Connection, file: ReadFile, known: FileRow | None, events: PendingEvents) -> Loader:
    item, source, format_ = file.item, file.source, file.format
    options, earlier = _stated(source.options), files.versions_at(connection, item.whole_path)
    incomplete, dropped, must_stay = format_.kind == "waveform" and bool(source.refused_rows), [], False
    if known is None:
        described = {
            "sha256": sha256_of(source),
            "name": item.name,
            "path": item.whole_path,
            "format": format_.name,
            "kind": format_.kind,
            "size_bytes": len(source.content),
        }
        credit = {name: getattr(source.options, name) for name in _CREDIT}
        file_id = files.add_file(connection, options=options, incomplete=incomplete, **described, **credit)
    else:
        file_id, changes = known["id"], dict[str, Any](_new_credit(known, source))
        changes |= {"turn": files.next_turn(connection)} if _reverts(connection, known, item) else {}
        changes |= {"options": options} if options != known["options"] and not _elsewhere(known, item) else {}
        files.update_file(connection, file_id, incomplete=incomplete, **changes)
        must_stay = bool(changes)
        dropped = claims.cited_by(connection, file_id) if known["kind"] == "waveform" else []
        if dropped:
            claims.uncite(connection, file_id)
    own = item.whole_path.startswith(str(shipped("ingest")))
    loader = Loader(connection, source, format_.name, file_id, events, shipped=own, revising=bool(earlier))
    loader.load(file.contents, claims.cited_by(connection, file_id) if known else ())
    if dropped and set(dropped) == set(claims.cited_by(connection, file_id)):
        loader.has_news = False
    if not (must_stay or loader.has_news) or (
        known is None and not loader.added and _repeats(connection, loader, earlier)
    ):
        raise _NothingNewError
    files.finish_file(connection, file_id, None if known else source.content, loader.fingerprint)
    by_kind = claims.kinds_of(
        connection, {*dropped, *(mark_versions(connection, item.whole_path, only_newest=True) if earlier else ())}
    )
    events.add(by_kind.pop("event", []))
    events.derive_if_many()
    claims.unsettle(connection, (key for own in by_kind.values() for key in own))
    return loader


def _repeats(connection: Connection, loader: Loader, earlier: list[int]) -> bool:
    """Another file says the very same, and this one corrects nothing."""
    same = [row["id"] for row in files.file_rows(connection, claims_digest=loader.fingerprint or "")]
    return earlier[-1] in same if earlier else bool(same)


def _stated(options: Options) -> dict[str, Any]:
    return options.model_dump(exclude_defaults=True, exclude=set(_CREDIT))


def log_outcome(connection: Connection, run_id: int, outcome: Outcome) -> None:
    files.log_outcome(connection, run_id, outcome.path, outcome.status, "\n".join(outcome.messages), outcome.file_id)
