"""Source files, kept byte for byte, and the log of ingestion runs."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple, TypedDict, TypeVar

from sqlalchemy import Connection, bindparam, func, select

from smdb.core.time import now_iso
from smdb.core.version import __version__
from smdb.store.blobs import pack_bytes, unpack_bytes
from smdb.store.prepared import Prepared, among, as_dicts
from smdb.store.rows import insert, insert_many, typed_rows, update_many
from smdb.store.tables import ingest_outcome, ingest_run, response, source_file

_DESCRIPTION = [column for column in source_file.c if column.name != "content"]


T = TypeVar("T")


class FileRow(TypedDict):
    id: int
    sha256: str
    path: str
    name: str
    format: str
    kind: str
    ingested_at: str
    software_version: str
    citation: str | None
    licence: str | None
    creator: str | None
    size_bytes: int
    options: dict[str, Any]
    turn: int
    claims_digest: str | None
    incomplete: bool | None


class RunRow(TypedDict):
    id: int
    started_at: str
    finished_at: str | None
    paths: str
    added: int | None
    known: int | None
    skipped: int | None
    refused: int | None


class OutcomeRow(TypedDict):
    id: int
    ingest_run_id: int
    path: str
    status: str
    message: str | None
    source_file_id: int | None


class FileVersion(NamedTuple):
    id: int
    path: str
    name: str
    kind: str
    turn: int
    licence: str | None
    citation: str | None
    creator: str | None


_NEXT_TURN = Prepared(select(func.max(source_file.c.turn)))
_VERSIONS = Prepared(select(*source_file.c[FileVersion._fields]).where(among(source_file.c.id)))
_AT_PATH = Prepared(select(source_file.c.id).filter_by(path=bindparam("path")).order_by(*source_file.c["turn", "id"]))


@cache
def _files_by(*names: str) -> Prepared:
    return Prepared(
        select(*_DESCRIPTION).filter_by(**{name: bindparam(name) for name in names}).order_by(source_file.c.id)
    )


def file_rows(connection: Connection, **equal: Any) -> list[FileRow]:
    return as_dicts(_files_by(*equal).rows(connection, **equal))


def find_file(connection: Connection, sha256: str) -> FileRow | None:
    return next(iter(file_rows(connection, sha256=sha256)), None)


def next_turn(connection: Connection) -> int:
    return (_NEXT_TURN.scalar(connection) or 0) + 1


def add_file(connection: Connection, **description: Any) -> int:
    """`finish_file` must follow in the same transaction. SQLite writes a whole row again when a column changes."""
    stamp = {"ingested_at": now_iso(), "software_version": __version__}
    return insert(connection, source_file, content=b"", turn=next_turn(connection), **description, **stamp)


def finish_file(connection: Connection, file_id: int, content: bytes | None, claims_digest: str | None) -> None:
    """`content` is None if it is stored already."""
    packed = {} if content is None else {"content": pack_bytes(content)}
    update_file(connection, file_id, claims_digest=claims_digest, **packed)


def update_file(connection: Connection, file_id: int, **values: Any) -> None:
    update_many(connection, source_file, [{"row": file_id, **values}])


def read_file(connection: Connection, file_id: int) -> tuple[str, bytes]:
    """Its name and its bytes."""
    name, blob = connection.execute(select(*source_file.c["name", "content"]).where(source_file.c.id == file_id)).one()
    return name, unpack_bytes(blob)


def add_responses(connection: Connection, digests: Mapping[str, str], file_id: int) -> int:
    """Note the stations whose responses in this file are new, and return how many they are."""
    rows = [{"station_code": code, "digest": digest} for code, digest in digests.items()]
    new = [
        row | {"source_file_id": file_id}
        for row in rows
        if not connection.scalar(select(response.c.id).filter_by(**row))
    ]
    insert_many(connection, response, new)
    return len(new)


def response_files(connection: Connection, station_code: str) -> list[tuple[str, bytes]]:
    """The format and content of each, newest first."""
    query = (
        select(source_file.c.format, source_file.c.content)
        .join(response)
        .where(response.c.station_code == station_code)
    )
    return [(name, unpack_bytes(blob)) for name, blob in connection.execute(query.order_by(source_file.c.id.desc()))]


def start_run(connection: Connection, paths: Sequence[str]) -> int:
    return insert(connection, ingest_run, started_at=now_iso(), paths="\n".join(paths))


def log_outcome(connection: Connection, run_id: int, path: str, status: str, message: str, file_id: int | None) -> None:
    values = {"path": path, "status": status, "message": message or None, "source_file_id": file_id}
    insert(connection, ingest_outcome, ingest_run_id=run_id, **values)


def finish_run(connection: Connection, run_id: int, counts: Mapping[str, int]) -> None:
    update_many(connection, ingest_run, [{"row": run_id, "finished_at": now_iso(), **counts}])


def add_to_outcome(connection: Connection, run_id: int, file_id: int, lines: Sequence[str]) -> None:
    message = func.coalesce(ingest_outcome.c.message + "\n", "") + "\n".join(lines)
    own = (ingest_outcome.c.source_file_id == file_id) & (ingest_outcome.c.ingest_run_id + 0 == run_id)
    connection.execute(ingest_outcome.update().where(own).values(message=message))


def recent_runs(connection: Connection, most: int) -> list[RunRow]:
    return typed_rows(RunRow, connection.execute(select(ingest_run).order_by(ingest_run.c.id.desc()).limit(most)))[::-1]


def run_outcomes(connection: Connection, run_id: int) -> list[OutcomeRow]:
    query = select(ingest_outcome).filter_by(ingest_run_id=run_id).order_by(ingest_outcome.c.id)
    return typed_rows(OutcomeRow, connection.execute(query))


def file_versions(connection: Connection, file_ids: Iterable[int]) -> dict[int, FileVersion]:
    return {row.id: FileVersion(*row) for row in _VERSIONS.among(connection, file_ids)}


def versions_at(connection: Connection, path: str) -> list[int]:
    """The files that came from this path, the oldest first."""
    return [key for (key,) in _AT_PATH.rows(connection, path=path)]


def older_versions(versions: Iterable[FileVersion]) -> set[int]:
    """The ids of those that have a later version among them."""
    return corrected({one.id: [one] for one in versions})


def corrected(files_of: Mapping[T, Sequence[FileVersion]]) -> set[T]:
    """Of several statements on one thing, those that are made only by files that have a later version among them.

    This is the one place that says that a file at the same path is a correction.
    """
    latest: dict[str, tuple[int, int]] = {}
    for files in files_of.values():
        for file in files:
            latest[file.path] = max((file.turn, file.id), latest.get(file.path, (0, 0)))
    return {key for key, files in files_of.items() if files and all((f.turn, f.id) < latest[f.path] for f in files)}
