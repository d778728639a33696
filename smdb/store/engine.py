"""Opening a database, and its transactions."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from pydantic_core import from_json
from sqlalchemy import (
    JSON,
    URL,
    Connection,
    Engine,
    column,
    create_engine,
    create_mock_engine,
    inspect,
    make_url,
    select,
    table,
    text,
)
from sqlalchemy.engine.mock import MockConnection
from sqlalchemy.exc import ArgumentError, DBAPIError, NoSuchModuleError
from sqlalchemy.pool import NullPool, QueuePool

from smdb.core.errors import SmdbError, UsageError, needs_extra
from smdb.store.prepared import Prepared
from smdb.store.sqlite_file import FileConnection, connect, may_write, scratch_in_memory

# The newest migration. It is stated here so that opening a database need not load Alembic.
REVISION = "0003"
FROZEN = "frozen"  # the setting that holds the name of the release that a database is
_WRITE_LOCK = 0x736D6462  # "smdb"
Location = str | os.PathLike[str] | None


_SETTING = table("setting", column("name"), column("value", JSON))
_BEGIN, _MARK, _UNDO, _KEEP = (
    Prepared(text(words).columns())
    for words in ("BEGIN IMMEDIATE", "SAVEPOINT part", "ROLLBACK TO part", "RELEASE part")
)


class StoreError(SmdbError):
    """The database refused or failed. The transaction in progress was undone."""


class Store:
    """One database. Only `create=True` ever makes a new one, and only `older=True` opens an older format."""

    def __init__(self, location: Location = None, *, create: bool = False, older: bool = False) -> None:
        self.url = _url(location)
        self.path = Path(self.url.database or "") if self.url.get_backend_name() == "sqlite" else None
        self.name = str(self.path) if self.path else self.url.render_as_string(hide_password=True)
        self._only_reads = False
        self.engine = self._sqlite_engine(self.path, create) if self.path else _server_engine(self.url)
        self.release: str | None = None
        try:
            self.revision = self._checked_revision(create, older)
        except BaseException:
            self.close()
            raise

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A consistent view of the database that waits for no writer."""
        with self._connect() as connection:
            if self.path:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield connection

    @contextmanager
    def write(self, *, small: bool = False) -> Iterator[Connection]:
        """All or nothing. Writers take turns, so what one looked up still holds when it inserts.

        A `small` one keeps in memory what SQLite needs to undo its savepoints.
        """
        if self.release:
            raise StoreError(
                f"{self.name}: this is the frozen release {self.release}; `smdb copy` makes one to work on"
            )
        if self._only_reads:
            raise self._needs_permission("it cannot be changed")
        with self._connect() as connection, ExitStack() as stack:
            if self.path:
                if small:
                    stack.enter_context(scratch_in_memory(connection.connection.driver_connection))
                connection.begin()
                _BEGIN.rows(connection)
            else:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")
            yield connection
            connection.commit()

    @contextmanager
    def rehearsal(self) -> Iterator[Callable[..., AbstractContextManager[Connection]]]:
        """Gives a stand-in for `write` whose transactions see one another and are all undone at the end."""
        with self.write() as connection:

            @contextmanager
            def step(*, small: bool = False) -> Iterator[Connection]:
                with connection.begin_nested():
                    yield connection

            yield step
            connection.rollback()

    def close(self) -> None:
        self.engine.dispose()

    def __enter__(self) -> "Store":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        raw = None
        try:
            with self.engine.connect() as connection:
                raw = connection.connection.driver_connection if self._only_reads else None
                yield connection
        except DBAPIError as error:
            cause = str(error.orig).strip().splitlines()[0]
            if self._only_reads and ("unable to open" in cause or "readonly database" in cause):
                raise self._needs_permission("its log cannot be read") from error
            raise StoreError(f"{self.name}: {cause}") from error
        finally:
            if isinstance(raw, FileConnection) and raw.was_overtaken:
                raise self._needs_permission("it changed while it was read, so the result may be wrong. Try again")

    def _sqlite_engine(self, path: Path, create: bool) -> Engine:
        if path.is_dir():
            raise StoreError(f"{path}: this is a folder; name a database file")
        if not path.exists() and not create:
            raise StoreError(f"{path}: no such database; check --db or SMDB_DB, or make one with `smdb ingest`")
        if not path.parent.is_dir():
            raise StoreError(f"{path}: the folder {path.parent} does not exist")
        whole = path.resolve()
        if path.exists() and not os.access(path, os.R_OK):
            raise StoreError(f"{path}: this account has no permission to read it")
        if not may_write(whole) and path.exists():
            # No connection is kept, since one without locks would go on showing what it once read.
            self._only_reads = True
            return create_engine(
                "sqlite://", creator=lambda: connect(whole, "ro"), poolclass=NullPool, json_deserializer=_from_json
            )
        if not may_write(whole):
            raise StoreError(f"{path}: this account has no permission to write in the folder {whole.parent}")
        return create_engine(
            "sqlite://",
            creator=lambda: connect(whole, "rwc" if create else "rw"),
            poolclass=QueuePool,
            json_deserializer=_from_json,
        )

    def _needs_permission(self, cause: str) -> StoreError:
        folder = Path(self.name).resolve().parent
        return StoreError(
            f"{self.name}: {cause}; this account needs permission to write the file and its folder, {folder}"
        )

    def _checked_revision(self, create: bool, older: bool) -> str:
        with self.read() as connection:
            tables = inspect(connection).get_table_names()
            ours = "smdb_version" in tables
            found = connection.scalar(text("SELECT version_num FROM smdb_version")) if ours else None
            if found:
                self.release = connection.scalar(select(_SETTING.c.value).where(_SETTING.c.name == FROZEN))
        if found is None:
            if tables or not create:
                raise StoreError(f"{self.name}: this is not an smdb database")
            self._create()
        elif found > REVISION:
            raise StoreError(f"{self.name}: its format ({found}) is newer than this smdb's ({REVISION}); update smdb")
        elif found < REVISION and not older:
            raise StoreError(f"{self.name}: its format ({found}) is older than this smdb's; run `smdb upgrade`")
        return str(found or REVISION)

    def _create(self) -> None:
        """Straight from the tables, which is quicker than every migration in turn, and gives the same."""
        from smdb.store.views import create_views

        if self.path:
            with self._connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        with self.write() as connection:
            if not inspect(connection).has_table("smdb_version"):  # another job may have been first
                for statement in _table_statements(connection.dialect.name):
                    connection.exec_driver_sql(statement)
                connection.exec_driver_sql("CREATE TABLE smdb_version (version_num VARCHAR(32) NOT NULL PRIMARY KEY)")
                connection.exec_driver_sql(f"INSERT INTO smdb_version VALUES ('{REVISION}')")
                create_views(connection)

    def migrate(self) -> None:
        """Bring an older database to this version's format, in one transaction."""
        from smdb.store.migrate import upgrade

        if not self.path or self._only_reads:
            with self.write() as connection:
                upgrade(connection)
            return
        with self._connect() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            # SQLite alters a table by copying it, and dropping the old one must not cascade.
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            try:
                upgrade(connection)
                if connection.exec_driver_sql("PRAGMA foreign_key_check").first():
                    raise StoreError(f"{self.name}: references are broken, so it is left as it was; run `smdb verify`")
                connection.commit()
            finally:
                connection.invalidate()


@contextmanager
def savepoint(connection: Connection) -> Iterator[None]:
    """A part of a transaction that an error undoes alone. A failure of the database itself ends the whole."""
    _MARK.rows(connection)
    try:
        yield
    except (DBAPIError, StoreError):
        raise
    except Exception:
        _UNDO.rows(connection)
        _KEEP.rows(connection)
        raise
    _KEEP.rows(connection)


def _from_json(stored: str | bytes) -> Any:
    """Pydantic's parser takes a third of the time, but refuses half a surrogate pair."""
    try:
        return from_json(stored)
    except ValueError:
        return json.loads(stored)


@cache
def _table_statements(dialect: str) -> list[str]:
    from smdb.store.tables import metadata

    statements: list[str] = []
    scribe: MockConnection = create_mock_engine(
        f"{dialect}://", lambda ddl, *_: statements.append(str(ddl.compile(dialect=scribe.dialect)))
    )
    metadata.create_all(scribe, checkfirst=False)
    return statements


def is_missing_file(location: Location) -> bool:
    url = _url(location)
    return url.get_backend_name() == "sqlite" and not Path(url.database or "").exists()


def _url(given: Location) -> URL:
    location = os.fspath(given or os.environ.get("SMDB_DB") or "smdb.sqlite")
    if "://" not in location:
        return URL.create("sqlite", database=str(Path(location).expanduser()))
    try:
        url = make_url(location.replace("postgres://", "postgresql://", 1))
    except (ArgumentError, ValueError):
        raise UsageError("the database URL cannot be read; write it as postgresql://user@host/name") from None
    if url.get_backend_name() not in ("sqlite", "postgresql"):
        raise UsageError(f"{url.get_backend_name()} is not supported; use an SQLite file or a postgresql:// URL")
    if url.get_backend_name() == "sqlite" and url.database in (None, "", ":memory:"):
        raise UsageError("an SQLite database needs a file; write sqlite:///path, or just the path")
    return url.set(drivername="postgresql+psycopg") if url.drivername == "postgresql" else url


def _server_engine(url: URL) -> Engine:
    try:
        return create_engine(url, pool_pre_ping=True, json_deserializer=_from_json)
    except (ImportError, NoSuchModuleError):
        raise StoreError(needs_extra("PostgreSQL", "postgres")) from None
