"""Ingestion: every file goes in whole or not at all, and every file is accounted for."""

import gc
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import get_args

from smdb.adapters.no_data import NoDataError
from smdb.adapters.source import Kind
from smdb.core.errors import InputError, NothingToIngestError
from smdb.core.text import counted
from smdb.store import Connection, Store, files
from smdb.workflows.catalogue.references import outdated_references
from smdb.workflows.catalogue.settle import Settled, settle
from smdb.workflows.ingest.find_files import Item
from smdb.workflows.ingest.outcomes import IngestReport, Listener, Outcome, Status
from smdb.workflows.ingest.pending_events import PendingEvents
from smdb.workflows.ingest.read_ahead import Queued
from smdb.workflows.ingest.reader import Group, Reader, Transaction, fault_of
from smdb.workflows.ingest.save_contents import UnresolvedError
from smdb.workflows.ingest.save_file import log_outcome, save_file

__all__ = ["IngestReport", "Listener", "Outcome", "ingest_items"]
_FILES_AT_A_TIME, _SHARE_AT_A_TIME = 300, 0.05
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def ingest_items(
    store: Store,
    items: Sequence[Item | InputError],
    origins: Sequence[str],
    *,
    dry_run: bool = False,
    jobs: int = 1,
    on_outcome: Listener = lambda outcome, total: None,
) -> IngestReport:
    """`origins` say in the log where the items came from. `on_outcome` hears of each, and of how many there are."""
    report = IngestReport()

    def tell(outcome: Outcome) -> None:
        report.outcomes += [outcome] * bool(outcome.messages)
        on_outcome(outcome, len(items))

    # A dry run does all the work, so that later files meet what earlier ones bring, and then undoes it.
    with _rare_collections(), store.rehearsal() if dry_run else nullcontext(store.write) as transaction:
        reader = Reader(transaction if dry_run else store.read)
        with transaction() as connection:
            settle(connection)
            run = _Run(transaction, reader, files.start_run(connection, origins))
        for outcome in run.outcomes(items, jobs):
            report.files[outcome.status] += 1
            report.added.update(outcome.added)
            tell(outcome)
        for outcome in run.finish(report):
            tell(outcome)
    return report


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A catalogue is many small objects and no cycles, and Python would spend a fifth of the time looking for some."""
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@dataclass
class _Run:
    transaction: Transaction
    reader: Reader
    id: int
    settled: Settled = field(default_factory=Settled)
    settled_at: int = 0
    paths: dict[int, str] = field(default_factory=dict)
    no_data: list[str] = field(default_factory=list)

    def outcomes(self, items: Sequence[Item | InputError], jobs: int) -> Iterator[Outcome]:
        """Files are recognised first, so that catalogues and stations can go in before what refers to them."""
        queue: list[Queued] = []
        for new, known, errors in self.reader.recognised(items):
            queue += new
            yield from (Outcome(item.path, "known") for item in known)
            yield from self._save([*errors]) if errors else ()
        queue.sort(key=lambda queued: get_args(Kind).index(queued.format.kind))
        # A table may refer to an earthquake that only a later file describes, so it has a second turn.
        second_turn: list[Queued] = []
        for turn, unresolved in ((queue, second_turn), (second_turn, None)):
            for group in self.reader.groups(turn, jobs):
                yield from self._save(group, unresolved)
                self._settle_if_due()

    def _save(self, group: Group, unresolved: list[Queued] | None = None) -> list[Outcome]:
        """It empties the group, so that no file stays in memory while the next are read."""
        outcomes = []
        with self.transaction(small=len(group) > 1) as connection:
            events = PendingEvents(connection)
            while group:
                if isinstance(file := group.pop(0), InputError):
                    outcomes.append(self._failure(connection, file))
                    continue
                try:
                    outcomes.append(save_file(connection, file, self.id, events))
                except (InputError, MemoryError) as error:
                    if unresolved is not None and isinstance(error, UnresolvedError):
                        unresolved.append(Queued(file.item, file.format, len(file.source.content)))
                    else:
                        outcomes.append(self._failure(connection, fault_of(error, file.item)))
            events.derive()
        for changes in events.changes:
            self.settled.events.add(changes)
        self.paths |= {outcome.file_id: outcome.path for outcome in outcomes if outcome.file_id}
        return outcomes

    def _settle_if_due(self) -> None:
        # Settling reads all that is known of each station, so a larger archive does it less often.
        due = max(_FILES_AT_A_TIME, next(reversed(self.paths), 0) * _SHARE_AT_A_TIME)
        if len(self.paths) - self.settled_at >= due:
            with self.transaction() as connection:
                settle(connection, self.settled)
            self.settled_at = len(self.paths)

    def _failure(self, connection: Connection, error: InputError) -> Outcome:
        path = error.path or ""
        if isinstance(error, NothingToIngestError):
            outcome = Outcome(path, "skipped", (f"{path}: skipped: {error.cause}",))
        else:
            outcome = Outcome(path, "refused", (str(error),), refusals=(str(error),))
        log_outcome(connection, self.id, outcome)
        if isinstance(error, NoDataError):
            self.no_data.append(path)
            return Outcome(path, "skipped")
        return outcome

    def finish(self, report: IngestReport) -> list[Outcome]:
        """What is said of records and stations is how they stand at the end of the run."""
        notes: dict[int, list[str]] = defaultdict(list)
        with self.transaction() as connection:
            settled = settle(connection, self.settled)
            for file_ids, lines in (*settled.station_notes.values(), *settled.records.notes.values()):
                if file_id := next((key for key in file_ids if key in self.paths), None):
                    notes[file_id] += [f"{self.paths[file_id]}: {line}" for line in lines]
            said = {key: tuple(dict.fromkeys(lines)) for key, lines in sorted(notes.items()) if lines}
            for file_id, messages in said.items():
                files.add_to_outcome(connection, self.id, file_id, messages)
            outdated = list(outdated_references(connection, settled.events.new)) if settled.events.new else []
            files.finish_run(connection, self.id, {status: report.files[status] for status in get_args(Status)})
        report.added = _counts(settled) + report.added
        outcomes = [Outcome(self.paths[key], "added", messages, file_id=key) for key, messages in said.items()]
        outcomes += [Outcome(path, "known", (line,)) for path, line in outdated]
        if self.no_data:
            kinds = ", ".join(sorted({PurePath(path).suffix or PurePath(path).name for path in self.no_data})[:8])
            line = (
                f"Skipped {counted(len(self.no_data), 'file')} with no data ({kinds}); `smdb log {self.id}` lists them."
            )
            outcomes.append(Outcome(self.no_data[0], "skipped", (line,)))
        return outcomes


def _counts(settled: Settled) -> Counter[str]:
    kinds = Counter(settled.records.new.values())
    counts = {"event": len(settled.events.new), "event update": len(settled.events.changed)}
    counts |= {"station": len(settled.new_stations), "station update": len(settled.changed_stations)}
    return Counter(
        counts | {"record": kinds[True], "reported record": kinds[False], "link": len(settled.records.relinked)}
    )
