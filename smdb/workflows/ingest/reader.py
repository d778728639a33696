"""Recognising the files of a run, and reading them in groups that share a transaction."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace

from smdb.adapters import registry
from smdb.adapters.source import Source
from smdb.core.errors import InputError
from smdb.store import Connection, files
from smdb.store.files import FileRow
from smdb.store.rows import batches
from smdb.workflows.ingest.find_files import Item
from smdb.workflows.ingest.read_ahead import Queued, read_ahead, sha256_of
from smdb.workflows.ingest.save_file import ReadFile, is_known, read_file

Transaction = Callable[..., AbstractContextManager[Connection]]
Group = list[ReadFile | InputError]
# Each file has a savepoint, and PostgreSQL slows down beyond 64 in a transaction.
_FILES_A_GROUP, _BYTES_A_GROUP = 50, 4_000_000


def fault_of(error: InputError | MemoryError, item: Item) -> InputError:
    """A new error, without the traceback that holds the file's bytes."""
    if isinstance(error, InputError):
        return error.at(item.path)
    return InputError("there is not enough memory to read it; split it, or give the job more", path=item.path)


class Reader:
    """It holds no lock for writing, so other writers have their turn while it reads."""

    def __init__(self, reading: Transaction) -> None:
        self._reading = reading
        self._unseen: set[str] = set()

    def recognised(
        self, items: Sequence[Item | InputError]
    ) -> Iterator[tuple[list[Queued], list[Item], list[InputError]]]:
        """For some files at a time: those that are to be read, those that are known, and the errors of the rest."""
        for batch in batches(items, _FILES_A_GROUP):
            new, known, errors = [], [], []
            with self._reading() as connection:
                for item in batch:
                    if isinstance(item, InputError):
                        errors.append(item)
                        continue
                    try:
                        if queued := self._if_new(connection, item):
                            new.append(queued)
                        else:
                            known.append(item)
                    except (InputError, MemoryError) as error:
                        errors.append(fault_of(error, item))
            yield new, known, errors

    def _if_new(self, connection: Connection, item: Item) -> Queued | None:
        source = item.source()
        if (row := files.find_file(connection, sha256_of(source))) is None:
            self._unseen.add(sha256_of(source))
        if is_known(connection, item, source, row):
            return None
        return Queued(item, registry.detect(source), len(source.content))

    def groups(self, queue: Sequence[Queued], jobs: int) -> Iterator[Group]:
        """Each must be stored before the next is asked for: it ends where a file's reading may depend on it."""
        group: Group = []
        size = 0
        for ahead, (item, format_, _) in zip(read_ahead(queue, jobs), queue, strict=True):
            try:
                source = replace(item.source(), responses=self._responses)
                size += len(source.content)
                if group and (sha256_of(source) not in self._unseen or size > _BYTES_A_GROUP):
                    yield group
                    group, size = [], len(source.content)
                group.append(read_file(item, source, format_, self._stored(source), ahead))
                del source
            except (InputError, MemoryError) as error:
                group.append(fault_of(error, item))
            has_responses = isinstance(group[-1], ReadFile) and group[-1].contents.responses
            if has_responses or len(group) >= _FILES_A_GROUP or size > _BYTES_A_GROUP:
                yield group
                group, size = [], 0
        if group:
            yield group

    def _stored(self, source: Source) -> FileRow | None:
        if sha256_of(source) in self._unseen:
            self._unseen.remove(sha256_of(source))
            return None
        with self._reading() as connection:
            return files.find_file(connection, sha256_of(source))

    def _responses(self, station_code: str) -> list[tuple[str, bytes]]:
        with self._reading() as connection:
            return files.response_files(connection, station_code)
