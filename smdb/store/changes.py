"""Settings, and the log of what people changed."""

import getpass
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, select

from smdb.core.time import now_iso
from smdb.store.rows import Row, insert
from smdb.store.tables import change_log, setting


def get_setting(connection: Connection, name: str) -> Any:
    return connection.scalar(select(setting.c.value).where(setting.c.name == name))


def set_setting(connection: Connection, name: str, value: Any) -> None:
    log_change(connection, "setting", None, name, before=get_setting(connection, name), after=value)
    connection.execute(setting.delete().where(setting.c.name == name))
    connection.execute(setting.insert().values(name=name, value=value))


def log_change(connection: Connection, subject: str, subject_id: int | None, action: str, **details: Any) -> None:
    entry = {"subject": subject, "subject_id": subject_id, "action": action, "details": details}
    insert(connection, change_log, changed_at=now_iso(), author=_user(), **entry)


@contextmanager
def decision(
    connection: Connection, subject: str, subject_id: int | None, action: str, why: str | None = None, **details: Any
) -> Iterator[None]:
    """One change by a person."""
    yield
    log_change(connection, subject, subject_id, action, **details, **({"why": why} if why else {}))


def remember_record(connection: Connection, record_id: int) -> None:
    """Call it inside a `decision`, before the record's review or results change."""


def recent_changes(connection: Connection, most: int) -> list[Row]:
    return list(
        reversed(connection.execute(select(change_log).order_by(change_log.c.id.desc()).limit(most)).mappings().all())
    )


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"
