"""Checks of what is stored. Each gives a line for every fault that it finds."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from sqlalchemy import Connection, RowMapping, Select, exists, select, text

from smdb.core.geodesy import distance_km
from smdb.store.blobs import DamageError, unpack_bytes, unpack_samples
from smdb.store.claims import content_digest
from smdb.store.event_rows import event_checksum, stored_parts
from smdb.store.intensities import point_checksum
from smdb.store.prepared import Prepared
from smdb.store.rows import batches, values_digest
from smdb.store.samples import load_samples, samples_digest
from smdb.store.stations import label, stated_sites, station_checksum, station_rows
from smdb.store.tables import (
    claim,
    claim_file,
    component,
    event,
    intensity_point,
    measure,
    metadata,
    origin,
    product,
    product_component,
    record,
    record_claim,
    simulation_waveform,
    source_file,
    spectrum,
)

Faults = Iterator[str]


def _streamed(connection: Connection, query: Select[Any], at_a_time: int = 20) -> Iterator[RowMapping]:
    yield from connection.execute(query, execution_options={"yield_per": at_a_time}).mappings()


def _structure(connection: Connection) -> Faults:
    if connection.dialect.name == "sqlite":
        yield from (
            f"the file: {line}"
            for line in connection.exec_driver_sql("PRAGMA integrity_check").scalars()
            if line != "ok"
        )


def _references(connection: Connection) -> Faults:
    for table in metadata.sorted_tables:
        for key in table.foreign_keys:
            dangling = (
                select(key.parent).where(key.parent.is_not(None), ~exists().where(key.column == key.parent)).distinct()
            )
            for value in connection.scalars(dangling):
                yield f"{table.name}: it refers to {key.column.table.name} {value}, which is missing"
    unplaced = select(event.c.id).where(~exists().where(origin.c.event_id == event.c.id, origin.c.preferred))
    yield from (f"event {key}: it has no preferred origin" for key in connection.scalars(unplaced))
    empty = select(record.c.id).where(record.c.has_waveform, ~exists().where(component.c.record_id == record.c.id))
    yield from (f"record {key}: it has no components" for key in connection.scalars(empty))


def _holds(check: Callable[..., bool], *values: Any) -> bool:
    """Damaged data may fail in any way while they are read."""
    try:
        return check(*values)
    except (DamageError, ValueError, TypeError, LookupError):
        return False


def _has_sha256(blob: bytes, sha256: str) -> bool:
    return hashlib.sha256(unpack_bytes(blob)).hexdigest() == sha256


def _has_digest(connection: Connection, claim_id: int, content: dict[str, Any]) -> bool:
    samples = load_samples(connection, claim_id, 0, content["npts"])
    return bool(samples_digest(samples, content["component"]["dt"]) == content["samples"])


def _unpacks(*blobs: bytes | None) -> bool:
    """Their frames carry a checksum."""
    return all(blob is None or len(unpack_samples(blob)) for blob in blobs)


def _source_files(connection: Connection) -> Faults:
    for row in _streamed(connection, select(*source_file.c["id", "name", "sha256", "content"])):
        if not _holds(_has_sha256, row["content"], row["sha256"]):
            yield f"file {row['id']} ({row['name']}): its bytes no longer have their SHA-256"


def _samples(connection: Connection) -> Faults:
    said = exists().where(claim_file.c.claim_id == claim.c.id)
    for batch in batches(connection.scalars(select(claim.c.id).where(claim.c.kind == "waveform", said)).all(), 200):
        for key, content in connection.execute(select(*claim.c["id", "content"]).where(claim.c.id.in_(batch))).all():
            if not _holds(_has_digest, connection, key, content):
                found = select(*component.c["record_id", "axis"]).join(
                    record_claim, record_claim.c.record_id == component.c.record_id
                )
                own = found.where(
                    record_claim.c.claim_id == key,
                    component.c.orientation == content.get("component", {}).get("orientation"),
                )
                places = [
                    f"record {row[0]}: the ingested samples of {row[1]}" for row in connection.execute(own.distinct())
                ]
                yield from (f"{place} are damaged" for place in places or [f"waveform {key}: its samples"])
    cleaned = select(product.c.record_id, *product_component.c["samples", "fourier"]).join_from(
        product_component, product
    )
    for row in _streamed(connection, cleaned):
        if not _holds(_unpacks, row["samples"], row["fourier"]):
            yield f"record {row['record_id']}: its cleaned samples are damaged; `smdb process --force` redoes them"
    for row in _streamed(connection, select(*simulation_waveform.c["simulation_run_id", "samples"])):
        if not _holds(_unpacks, row["samples"]):
            yield f"simulation run {row['simulation_run_id']}: a waveform is damaged"


def _values(connection: Connection) -> Faults:
    for batch in batches(connection.execute(select(*product.c["id", "record_id", "values_digest"])).all(), 200):
        rows: dict[int, list[RowMapping]] = defaultdict(list)
        for table in (measure, spectrum):
            for row in connection.execute(
                select(table).where(table.c.product_id.in_([one.id for one in batch]))
            ).mappings():
                rows[row["product_id"]].append(row)
        for one in batch:
            if not _holds(lambda own, digest: values_digest(own, ()) == digest, rows[one.id], one.values_digest):
                yield f"record {one.record_id}: its measures or spectra have changed since they were stored"


def _claims(connection: Connection) -> Faults:
    for row in _streamed(connection, select(*claim.c["id", "kind", "content", "digest"]), 1000):
        if content_digest(row["kind"], row["content"]) != row["digest"]:
            yield f"claim {row['id']}: what a source says of this {row['kind']} has changed since it was stored"


def _catalogue(connection: Connection) -> Faults:
    changed = "changed outside smdb"
    for batch in batches(connection.execute(select(*event.c["id", "name", "event_type", "checksum"])).all(), 2000):
        parts = stored_parts(connection, (row.id for row in batch))
        for row in batch:
            if event_checksum(row.name, row.event_type, parts[row.id]) != row.checksum:
                yield f"event {row.id}: its name, origins, magnitudes or mechanisms were {changed}"
    for key, stored in station_rows(connection).items():
        if station_checksum(stored, stated_sites(connection, key)) != stored["checksum"]:
            yield f"station {label(stored)} (#{key}): its place or its ground was {changed}"
    for point in _streamed(connection, select(intensity_point), 1000):
        if point_checksum(point) != point["checksum"]:
            yield f"intensity point {point['id']}: its value was {changed}"
    for wrong in _wrong_distances(connection):
        yield f"record {wrong}: its distance is not that from its earthquake to its station"


def _wrong_distances(connection: Connection) -> Iterator[int]:
    query = text("""SELECT r.record_id, r.repi_km, e.latitude, e.longitude, r.station_latitude, r.station_longitude
        FROM v_recording r JOIN v_event e ON e.event_id = r.event_id WHERE e.latitude IS NOT NULL AND
        r.station_latitude IS NOT NULL""")
    for key, stored, *places in connection.execute(query):
        if stored is None or not abs(stored - distance_km(*places)) < 0.001:
            yield key


CHECKS = (_structure, _references, _source_files, _samples, _values, _claims, _catalogue)
_UNSETTLED = Prepared(select(exists().where(claim.c.unsettled == 1)))


def is_unsettled(connection: Connection) -> bool:
    return bool(_UNSETTLED.scalar(connection))


def current_products(connection: Connection) -> list[RowMapping]:
    derived = select(*product.c["record_id", "recipe_id", "input_digest", "software_version"]).where(
        product.c.recipe_id.is_not(None)
    )
    return list(connection.execute(derived.where(product.c.is_current)).mappings())


def retired_record_ids(connection: Connection) -> list[int]:
    """Records that were processed, and whose input has changed since."""
    shown = select(product.c.record_id).where(product.c.is_current)
    return list(connection.scalars(select(product.c.record_id).where(product.c.record_id.not_in(shown)).distinct()))
