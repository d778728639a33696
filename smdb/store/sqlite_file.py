"""Connections to an SQLite file, also for an account that may only read it."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

_LOCK_WAIT_S = 600


class FileConnection(sqlite3.Connection):
    """`unlocked` is the file and its stamp if it is read without locks, which is safe only while it does not change."""

    unlocked: tuple[Path, tuple[int, ...]] | None = None

    @property
    def was_overtaken(self) -> bool:
        return self.unlocked is not None and _stamp(self.unlocked[0]) != self.unlocked[1]


def _stamp(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _side_files(path: Path) -> list[Path]:
    return [path.with_name(f"{path.name}-{ending}") for ending in ("wal", "shm")]


def may_write(path: Path) -> bool:
    """SQLite keeps its log beside the file, so that takes the folder too."""
    beside = os.access(path.parent, os.W_OK) or all(os.access(one, os.W_OK) for one in _side_files(path))
    return beside and (not path.exists() or os.access(path, os.W_OK))


def connect(path: Path, mode: str) -> FileConnection:
    """`mode` is SQLite's: rw, rwc or ro."""
    unlocked = None
    # Without its side files, a log cannot be read with locks. A reader must not make them: the owner could not
    # use them.
    if mode == "ro" and (stamp := _stamp(path)) and not _side_files(path)[0].exists() and _has_log(path):
        unlocked = path, stamp
    uri = f"{path.as_uri()}?{'immutable=1' if unlocked else f'mode={mode}'}"
    # Transactions are begun by the store, not by the driver.
    raw = sqlite3.connect(
        uri,
        uri=True,
        timeout=_LOCK_WAIT_S,
        isolation_level=None,
        check_same_thread=False,
        factory=FileConnection,
        cached_statements=512,
    )
    raw.unlocked = unlocked
    raw.execute("PRAGMA foreign_keys = ON")
    raw.execute("PRAGMA synchronous = NORMAL")
    # Each file's transaction changes the same few dozen pages. A longer log writes them to the database less often.
    raw.execute("PRAGMA wal_autocheckpoint = 8000")
    raw.execute("PRAGMA cache_size = -16000")
    return raw


@contextmanager
def scratch_in_memory(raw: Any) -> Iterator[None]:
    """Around one transaction. Otherwise it is on disk, or a large sort could fill the memory."""
    raw.execute("PRAGMA temp_store = MEMORY")
    try:
        yield
    finally:
        with suppress(sqlite3.Error):  # an interrupted connection is closed already
            raw.rollback()
            raw.execute("PRAGMA temp_store = DEFAULT")


def _has_log(path: Path) -> bool:
    """Asked through SQLite: closing a file of our own would drop the locks that other connections hold on it."""
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro&nolock=1", uri=True)) as raw:
        try:
            raw.execute("PRAGMA schema_version")
        except sqlite3.OperationalError:  # a log cannot be opened without locks
            return True
    return False
