"""The files that were ingested, the log of what was done, and settings."""

from sqlalchemy import JSON, BigInteger, Boolean, Column, Integer, LargeBinary, Table, Text

from smdb.store.tables.base import from_file, key, metadata, part_of, texts

source_file = Table(
    "source_file",
    metadata,
    key(),
    Column("sha256", Text, nullable=False, unique=True),
    Column("path", Text, nullable=False, index=True),
    *texts("name", "format", "kind", "ingested_at", "software_version", nullable=False),
    *texts("citation", "licence", "creator"),
    Column("size_bytes", BigInteger, nullable=False),
    Column("options", JSON, nullable=False),
    Column("content", LargeBinary, nullable=False),
    # Of the files at one path, the one with the highest turn is the latest version.
    Column("turn", Integer, index=True),
    # Of all its claims, by which the same data are known in other bytes.
    Column("claims_digest", Text, index=True),
    # Some of its channels were refused, so it is read again when it comes again.
    Column("incomplete", Boolean),
)

# Which files hold instrument responses for a station code.
response = Table(
    "response",
    metadata,
    key(),
    Column("station_code", Text, nullable=False, index=True),
    *texts("digest", nullable=False),
    from_file(nullable=False),
)

# A run that was killed has no end.
ingest_run = Table(
    "ingest_run",
    metadata,
    key(),
    *texts("started_at", "paths", nullable=False),
    *texts("finished_at"),
    *(Column(status, Integer) for status in ("added", "known", "skipped", "refused")),
)

ingest_outcome = Table(
    "ingest_outcome",
    metadata,
    key(),
    part_of("ingest_run"),
    *texts("path", "status", nullable=False),
    *texts("message"),
    from_file(),
)

# No foreign key: the entry outlives what it describes.
change_log = Table(
    "change_log",
    metadata,
    key(),
    *texts("changed_at", "author", "subject", "action", nullable=False),
    Column("subject_id", Integer),
    Column("details", JSON, nullable=False),
    *texts("why", "undone_at"),
)

setting = Table("setting", metadata, Column("name", Text, primary_key=True), Column("value", JSON, nullable=False))

release = Table(
    "release",
    metadata,
    key(),
    Column("name", Text, nullable=False, unique=True),
    *texts("created_at", "content_hash", nullable=False),
    # The main values of each earthquake, station and record, to tell the next release what has changed.
    Column("summary", LargeBinary, nullable=False),
)
