"""Simulation runs. Synthetic motions have tables of their own, so no query on observations can meet one."""

from sqlalchemy import JSON, Column, Integer, LargeBinary, Table, Text

from smdb.store.tables.base import key, metadata, numbers, part_of, texts

simulation_run = Table(
    "simulation_run",
    metadata,
    key(),
    part_of("event", nullable=True),
    Column("event_claim_id", Integer),
    *texts("name"),
    *texts("engine", "software_version", "created_at", nullable=False),
    Column("digest", Text, nullable=False, unique=True),
    Column("scenario", JSON, nullable=False),
)

simulation_value = Table(
    "simulation_value",
    metadata,
    key(),
    part_of("simulation_run"),
    Column("site_number", Integer, nullable=False),
    *texts("site", "site_class"),
    *numbers("latitude", "longitude", "distance_km"),
    *texts("measure", nullable=False),
    *numbers("period_s"),
    *numbers("value", nullable=False),
)

simulation_waveform = Table(
    "simulation_waveform",
    metadata,
    part_of("simulation_run", primary_key=True),
    Column("site_number", Integer, primary_key=True),
    Column("trial", Integer, primary_key=True),
    Column("axis", Text, primary_key=True),
    *numbers("start_s", "dt", nullable=False),
    Column("samples", LargeBinary, nullable=False),
)
