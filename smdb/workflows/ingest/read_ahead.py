"""Reading files in other processes, while this one stores them in their order."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, repeat
from typing import NamedTuple, NoReturn

from smdb.adapters import registry
from smdb.adapters.source import Contents, Format, Options, Source
from smdb.core.errors import InputError
from smdb.workflows.ingest.find_files import Item
from smdb.workflows.parallel import ordered_map

_FILES_A_TASK, _BYTES_A_TASK = 25, 1_000_000


class Queued(NamedTuple):
    item: Item
    format: Format
    size_bytes: int


@dataclass(frozen=True)
class Reading:
    """What a reader gave and said, for these bytes and options."""

    sha256: str
    options: Options
    contents: Contents
    notes: list[str]
    refused_rows: list[InputError]

    def handed_to(self, source: Source) -> Contents:
        source.notes, source.refused_rows = self.notes, self.refused_rows
        return self.contents


class _NeedsDatabaseError(BaseException):
    """No Exception, so that no reader takes it for a fault of the file."""


def sha256_of(source: Source) -> str:
    return source.memo("sha256", lambda: hashlib.sha256(source.content).hexdigest())


def read_ahead(queue: Sequence[Queued], jobs: int) -> Iterator[Reading | None]:
    """None for a file that this process must read itself: one that fails, or that needs what is stored."""
    if jobs < 2 or len(queue) < 2:
        return repeat(None, len(queue))
    tasks = _tasks(queue, min(_FILES_A_TASK, -(-len(queue) // jobs)))
    return chain.from_iterable(ordered_map(_read_all, tasks, min(jobs, len(queue))))


def _tasks(queue: Sequence[Queued], most: int) -> Iterator[list[tuple[Item, str]]]:
    """Small files go together, so that the workers have enough in hand while a group is stored."""
    task, size = [], 0
    for one in queue:
        task.append((one.item, one.format.name))
        size += one.size_bytes
        if len(task) >= most or size >= _BYTES_A_TASK:
            yield task
            task, size = [], 0
    if task:
        yield task


def _no_responses(station_code: str) -> NoReturn:
    raise _NeedsDatabaseError


def _read_all(task: Sequence[tuple[Item, str]]) -> list[Reading | None]:
    return [_read(item, name) for item, name in task]


def _read(item: Item, name: str) -> Reading | None:
    try:
        source = replace(item.source(), responses=_no_responses)
        contents = registry.read(source, next(one for one in registry.all_formats() if one.name == name))
    except (InputError, MemoryError, _NeedsDatabaseError):
        return None
    return Reading(sha256_of(source), item.options, contents, source.notes, source.refused_rows)
