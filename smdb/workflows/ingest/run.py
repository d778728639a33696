"""Ingestion: every file goes in whole or not at all, and every file is accounted for."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

from smdb.adapters import registry
from smdb.adapters.source import Format, Kind, Options, Source
from smdb.core.errors import InputError, NothingToIngestError
from smdb.core.text import counted
from smdb.store import Connection, Store, files
from smdb.store.rows import Row
from smdb.workflows.ingest.find_files import Item
from smdb.workflows.ingest.save_contents import Loader, UnresolvedError

Status = Literal["added", "known", "skipped", "refused"]
Transaction = Callable[[], AbstractContextManager[Connection]]


@dataclass(frozen=True)
class Outcome:
    """What became of one file. `messages` are whole lines that start with its path.

    `refusals` are those among them that refuse the file, or single rows of it.
    """

    path: str
    status: Status
    messages: tuple[str, ...] = ()
    added: Counter[str] = field(default_factory=Counter)
    file_id: int | None = None
    refusals: tuple[str, ...] = ()


Listener = Callable[[Outcome, int], None]


@dataclass
class IngestReport:
    """`outcomes` leaves out the files of which there is nothing to say."""

    files: Counter[str] = field(default_factory=Counter)
    added: Counter[str] = field(default_factory=Counter)
    outcomes: list[Outcome] = field(default_factory=list)

    def extend(self, other: "IngestReport") -> None:
        self.files.update(other.files)
        self.added.update(other.added)
        self.outcomes += other.outcomes

    @property
    def ok(self) -> bool:
        return not self.refused

    @property
    def refused(self) -> list[str]:
        return [line for outcome in self.outcomes for line in outcome.refusals]

    def __str__(self) -> str:
        states = {"added": "read", "known": "already in", "skipped": "skipped", "refused": "refused"}
        tally = ", ".join(f"{self.files[status]} {word}" for status, word in states.items() if self.files[status])
        news = ", ".join(counted(number, noun) for noun, number in self.added.items())
        if rows := sum(len(one.refusals) for one in self.outcomes if one.status != "refused"):
            tally += f"; {counted(rows, 'row')} refused"
        return f"{counted(self.files.total(), 'file')}{tally and ': '}{tally}. New: {news or 'nothing'}."


def ingest_items(
    store: Store,
    items: Sequence[Item | InputError],
    origins: Sequence[str],
    *,
    dry_run: bool = False,
    on_outcome: Listener = lambda outcome, total: None,
) -> IngestReport:
    """`origins` say in the log where the items came from. `on_outcome` hears of each, and of how many there are."""
    report = IngestReport()
    # A dry run does all the work, so that later files meet what earlier ones bring, and then undoes it.
    with store.rehearsal() if dry_run else nullcontext(store.write) as transaction:
        with transaction() as connection:
            run_id = files.start_run(connection, origins)
        for outcome in _outcomes(items, transaction, run_id):
            report.files[outcome.status] += 1
            report.added.update(outcome.added)
            if outcome.messages:
                report.outcomes.append(outcome)
            if outcome.status in ("skipped", "refused"):
                with transaction() as connection:
                    _log(connection, run_id, outcome)
            on_outcome(outcome, len(items))
        with transaction() as connection:
            files.finish_run(connection, run_id, {status: report.files[status] for status in get_args(Status)})
    return report


def _outcomes(items: Sequence[Item | InputError], transaction: Transaction, run_id: int) -> Iterator[Outcome]:
    """Files are recognised first, so that catalogues and stations can go in before what refers to them."""
    queue = []
    for item in items:
        if isinstance(item, InputError):
            yield _failure(item)
            continue
        try:
            source = item.source()
            with transaction() as connection:
                known = files.find_file(connection, _sha256(source))
            if known and not _settles(known, source):
                yield Outcome(item.path, "known")
            else:
                queue.append((item, registry.detect(source)))
        except InputError as error:
            yield _failure(error.at(item.path))
    queue.sort(key=lambda queued: get_args(Kind).index(queued[1].kind))
    # A table may refer to an earthquake that only a later file describes, so it has a second turn.
    second_turn: list[tuple[Item, Format]] = []
    for turn in (queue, second_turn):
        for item, format_ in turn:
            try:
                yield _load(item, format_, transaction, run_id)
            except InputError as error:
                if turn is queue and isinstance(error, UnresolvedError):
                    second_turn.append((item, format_))
                else:
                    yield _failure(error.at(item.path))


class _NothingNewError(Exception):
    """Undoes the storing of a file whose data were all there."""


def _load(item: Item, format_: Format, transaction: Transaction, run_id: int) -> Outcome:
    def responses(station_code: str) -> list[tuple[str, bytes]]:
        with transaction() as connection:
            return files.response_files(connection, station_code)

    source = replace(item.source(), responses=responses)
    contents = registry.read(source, format_)
    sha256, options = _sha256(source), _stated(source.options)

    def refusals() -> tuple[str, ...]:
        return tuple(str(error.at(item.path)) for error in source.refused_rows)

    try:
        with transaction() as connection:
            if (known := files.find_file(connection, sha256)) is None:
                described: dict[str, Any] = {
                    "sha256": sha256,
                    "name": item.name,
                    "path": item.whole_path,
                    "options": options,
                }
                described |= {"format": format_.name, "kind": format_.kind, "citation": source.options.citation}
                file_id = files.add_file(connection, source.content, **described)
            elif _settles(known, source):
                file_id = known["id"]
                files.set_options(connection, file_id, known["options"] | options)
            else:  # a copy earlier in this run, or another job, was first
                return Outcome(item.path, "known", (f"{item.path}: the same bytes as {known['path']}",))
            added = Loader(connection, source, format_.name, file_id).load(contents)
            if not added:
                raise _NothingNewError
            notes = tuple(f"{item.path}: {note}" for note in source.notes)
            outcome = Outcome(item.path, "added", notes + refusals(), added, file_id, refusals())
            _log(connection, run_id, outcome)
    except _NothingNewError:
        return Outcome(item.path, "known", refusals(), refusals=refusals())
    return outcome


def _settles(known: Row, source: Source) -> bool:
    """Whether options now settle what was left open when this file went in. They cannot change what was read."""
    before, now = known["options"], _stated(source.options)
    changed = {name for name, value in now.items() if before.get(name) != value} - {"kind", "citation"}
    settling = {"event"} if known["kind"] == "waveform" else {"scale"} - set(before)
    if contradicted := sorted(name for name in changed - settling if name in before):
        said = ", ".join(f"--{name.replace('_', '-')} {before[name]}" for name in contradicted)
        raise InputError(f"it went in with {said}; to read it otherwise, first `smdb file delete {known['id']}`")
    return bool(changed & settling)


def _stated(options: Options) -> dict[str, Any]:
    return options.model_dump(exclude_defaults=True, exclude={"citation"})


def _sha256(source: Source) -> str:
    return hashlib.sha256(source.content).hexdigest()


def _failure(error: InputError) -> Outcome:
    if isinstance(error, NothingToIngestError):
        return Outcome(error.path or "", "skipped", (f"{error.path}: skipped: {error.cause}",))
    return Outcome(error.path or "", "refused", (str(error),), refusals=(str(error),))


def _log(connection: Connection, run_id: int, outcome: Outcome) -> None:
    files.log_outcome(connection, run_id, outcome.path, outcome.status, "\n".join(outcome.messages), outcome.file_id)
