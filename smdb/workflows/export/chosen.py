"""The records that an export takes, and what it says of the others."""

from collections.abc import Sequence

from smdb.core.text import counted
from smdb.store import Connection
from smdb.store.row_types import RecordingRow
from smdb.store.selection import Selection
from smdb.workflows.observed.choice import HELD_BACK, held_back_records


def held_back_ids(connection: Connection, rows: Sequence[RecordingRow], wanted: Selection) -> set[int]:
    """Whoever names a record, or asks for a grade or a status of doubt, means to have it."""
    asked = wanted.include_held_back or wanted.record_ids is not None or wanted.grade or wanted.status == "flagged"
    return set() if asked else held_back_records(connection, rows)


def held_back_note(number: int) -> str:
    return f"{counted(number, 'record')} left out: {HELD_BACK}"
