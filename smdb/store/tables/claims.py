"""What the sources say and what people decided. Earthquakes, stations and records are derived from these."""

from sqlalchemy import JSON, Boolean, Column, ForeignKey, Index, Integer, LargeBinary, Table, Text, text

from smdb.store.tables.base import key, metadata, numbers, part_of, texts


def _index_where_given(name: str, *more: str) -> Index:
    given = text(f"{name} IS NOT NULL")
    return Index(f"ix_claim_{name}", name, *more, sqlite_where=given, postgresql_where=given)


# One statement about an event, a station, a waveform, a report, a filter or a link. Files that say the same share it.
claim = Table(
    "claim",
    metadata,
    key(),
    *texts("kind", nullable=False),
    Column("digest", Text, nullable=False, unique=True),
    Column("content", JSON, nullable=False),
    # What finds its likes: an agency's id, a station's code, or a recording's fingerprint.
    *texts("key"),
    *numbers("start_s", "end_s"),
    # The class of the span's length, which lets an index find overlaps.
    Column("reach", Integer),
    # The claims of the earthquake and the station that this one speaks of.
    Column("event_claim_id", Integer),
    Column("station_claim_id", Integer),
    # Where a person says it, and no file: the change. It is 0 for what format 0001 kept without a file.
    Column("change_id", Integer),
    # The event, or for all other kinds the station, that it belongs to now; and the one that it last belonged to.
    Column("owner_id", Integer),
    Column("home_id", Integer),
    # 1 while the stations and records that follow from it are out of date.
    Column("unsettled", Integer),
    Index("ix_claim_time", "kind", "reach", "start_s"),
    _index_where_given("owner_id", "kind", "reach", "start_s"),
    *map(_index_where_given, ("key", "event_claim_id", "station_claim_id", "change_id", "unsettled")),
    sqlite_autoincrement=True,
)

claim_file = Table(
    "claim_file",
    metadata,
    part_of("claim", primary_key=True),
    Column("source_file_id", Integer, ForeignKey("source_file.id", ondelete="CASCADE"), primary_key=True, index=True),
    # A later version of the file holds this waveform anew.
    Column("replaced", Boolean, nullable=False),
    sqlite_with_rowid=False,
)

# A waveform's samples from number `first` on. A record is cut from a long one without reading the rest.
sample_block = Table(
    "sample_block",
    metadata,
    part_of("claim", primary_key=True),
    Column("first", Integer, primary_key=True),
    Column("samples", LargeBinary, nullable=False),
)

decision = Table(
    "decision",
    metadata,
    key(),
    Column("change_id", Integer, nullable=False),
    Column("kind", Text, nullable=False, index=True),
    # The claims that it is about: their ids, or for recordings their keys.
    Column("about", JSON, nullable=False),
    Column("value", JSON, nullable=False),
    sqlite_autoincrement=True,
)

# What `smdb undo` needs to take a change back. It is gone once that is done.
change_undo = Table(
    "change_undo",
    metadata,
    part_of("change_log", primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

record_claim = Table(
    "record_claim",
    metadata,
    part_of("record", primary_key=True),
    Column("claim_id", Integer, ForeignKey("claim.id"), primary_key=True, index=True),
    sqlite_with_rowid=False,
)

# A record that is gone keeps its id, review and results here, for when its data come back.
former_record = Table(
    "former_record",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    *numbers("start_s", "end_s"),
    Column("content", LargeBinary, nullable=False),
)

former_key = Table(
    "former_key",
    metadata,
    part_of("former_record", primary_key=True),
    Column("key", Text, primary_key=True, index=True),
)
