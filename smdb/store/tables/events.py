"""Earthquakes, with what each agency says of them."""

from sqlalchemy import JSON, Boolean, Column, Double, Integer, Table, Text, false

from smdb.store.tables.base import from_file, key, metadata, numbers, one_chosen, part_of, texts


def _pinned() -> Column[bool]:
    """Set where a person chose the preferred row, which then outranks any rule."""
    return Column("pinned", Boolean, nullable=False)


def _rejected() -> Column[bool]:
    return Column("rejected", Boolean, nullable=False, server_default=false())


# Ids are never used twice, so one that a user noted cannot come to mean another earthquake.
event = Table(
    "event",
    metadata,
    key(),
    *texts("name", "event_type", "region", "region_key", "checksum"),
    Column("name_key", Text, index=True),
    sqlite_autoincrement=True,
)

origin = Table(
    "origin",
    metadata,
    key(),
    part_of("event"),
    # ISO 8601 text, cut off where knowledge ends: no SQL date type holds both 550 BC and "some time in June".
    Column("time", Text, nullable=False),
    Column("year", Integer, nullable=False),
    Column("start_s", Double, nullable=False, index=True),
    Column("end_s", Double, nullable=False),
    *numbers("latitude", "longitude", "depth_km"),
    *texts("agency"),
    Column("agency_id", Text, index=True),
    *texts("kind", nullable=False),
    *numbers("epicentral_intensity", "ellipticity", "axis_azimuth"),
    _rejected(),
    *one_chosen("origin", "event_id"),
    _pinned(),
    from_file(),
)

magnitude = Table(
    "magnitude",
    metadata,
    key(),
    part_of("event"),
    *numbers("value", nullable=False),
    *texts("type", "agency"),
    _rejected(),
    *one_chosen("magnitude", "event_id"),
    _pinned(),
    from_file(),
)

mechanism = Table(
    "mechanism",
    metadata,
    key(),
    part_of("event"),
    *numbers("strike", "dip", "rake"),
    *texts("style", "agency"),
    *numbers("length_km", "width_km", "top_km", "corner_latitude", "corner_longitude"),
    Column("segments", JSON(none_as_null=True)),
    _rejected(),
    *one_chosen("mechanism", "event_id"),
    _pinned(),
    from_file(),
)
