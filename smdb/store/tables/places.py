"""The places where shaking was felt, and the ground under them and under stations."""

from sqlalchemy import JSON, Boolean, CheckConstraint, Column, ForeignKey, Integer, Table, Text

from smdb.store.tables.base import from_file, key, metadata, numbers, one_chosen, part_of, refers_to, texts

# A gazetteer's entry: where a place truly is. One without a file was placed by a person.
settlement = Table(
    "settlement",
    metadata,
    key(),
    *texts("name", nullable=False),
    *texts("prefecture"),
    *numbers("latitude", "longitude", nullable=False),
    Column("other_names", JSON, nullable=False),
    from_file(),
)

# A place as reported. Events that name it alike share the row, and so its match.
locality = Table(
    "locality",
    metadata,
    key(),
    Column("report_key", Text, nullable=False, unique=True),
    *texts("name", "prefecture"),
    *numbers("latitude", "longitude"),
    refers_to("settlement"),
    # The basis is "name", "nearest", "person", or "precedent" where a person decided another report of the place.
    *texts("match_status", "match_basis"),
    *numbers("shift_km"),
    # The id of one of the localities that are the same place.
    Column("place_id", Integer),
)

# The settlements that an ambiguous locality may be.
match_candidate = Table(
    "match_candidate",
    metadata,
    part_of("locality", primary_key=True),
    Column("rank", Integer, primary_key=True),
    part_of("settlement"),
    *numbers("similarity", "distance_km"),
)

site = Table(
    "site",
    metadata,
    key(),
    part_of("station", nullable=True),
    part_of("locality", nullable=True),
    *numbers("vs30"),
    *texts("vs30_method", "nehrp_class", "ec8_class"),
    # The grid, terrain model or default from which smdb itself took the Vs30; NULL where it was ingested.
    *texts("vs30_source"),
    # The NEHRP class in use, and whether it was stated or follows from Vs30 or the Eurocode 8 class.
    *texts("site_class", "class_basis"),
    *one_chosen("site", "station_id"),
    one_chosen("site", "locality_id")[1],
    from_file(),
    CheckConstraint("(station_id IS NULL) <> (locality_id IS NULL)", name="one_owner"),
)

intensity_point = Table(
    "intensity_point",
    metadata,
    key(),
    # NULL while its earthquake is deleted.
    part_of("event", nullable=True),
    Column("event_claim_id", Integer, index=True),
    *texts("checksum"),
    refers_to("locality", nullable=False),
    *texts("text", nullable=False),
    *numbers("value"),
    *texts("code", "scale"),
    Column("scale_assumed", Boolean, nullable=False),
    Column("responses", Integer),
    from_file(),
    Column("line", Integer),
    # The file whose point stands in its place: a later version of its own, or another that gives the same report.
    Column("corrected_by", Integer, ForeignKey("source_file.id"), index=True),
)
