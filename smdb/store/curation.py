"""What a curator is shown of the catalogue, and taking a file out of it."""

from typing import Any

from sqlalchemy import Connection, exists, func, select

from smdb.store import claims
from smdb.store.changes import remember_deleted, remember_values
from smdb.store.event_rows import stored_parts
from smdb.store.records import record_ids
from smdb.store.sites import localities_described_by, prefer_sites
from smdb.store.stations import site_rows
from smdb.store.tables import (
    change_undo,
    claim_file,
    former_record,
    ingest_outcome,
    intensity_point,
    locality,
    metadata,
    response,
    sample_block,
    settlement,
    site,
    source_file,
)

__all__ = ["record_ids", "site_rows"]


def event_parts(connection: Connection, event_id: int) -> dict[str, list[dict[str, Any]]]:
    return stored_parts(connection, [event_id])[event_id]


def intensity_count(connection: Connection, event_id: int) -> int:
    standing = (intensity_point.c.event_id == event_id) & intensity_point.c.corrected_by.is_(None)
    return connection.scalar(select(func.count()).where(standing)) or 0


def empty_file(connection: Connection, file_id: int) -> None:
    """Take back all that a file says. Its own row stays until what was derived from it is gone too."""
    of_file = {
        table: table.c.source_file_id == file_id for table in (intensity_point, response, settlement, ingest_outcome)
    }
    of_file[site] = (site.c.source_file_id == file_id) & site.c.station_id.is_(None)
    described = localities_described_by(connection, file_id)
    _unmatch_localities(connection, file_id)
    # Both follow from the claims, and are set again when the points come back.
    connection.execute(
        intensity_point.update().where(of_file[intensity_point]).values(event_id=None, corrected_by=None)
    )
    connection.execute(intensity_point.update().filter_by(corrected_by=file_id).values(corrected_by=None))
    connection.execute(site.update().where(of_file[site]).values(preferred=False))
    remember_values(connection, ingest_outcome, of_file.pop(ingest_outcome))
    for table, condition in of_file.items():
        remember_deleted(connection, table, condition)
        connection.execute(table.delete().where(condition))
    remember_deleted(connection, source_file, source_file.c.id == file_id)
    claims.uncite(connection, file_id)
    prefer_sites(connection, described)


def _unmatch_localities(connection: Connection, file_id: int) -> None:
    """Matches to a gazetteer go with it, but a settlement that a person chose stays."""
    of_file = settlement.c.source_file_id == file_id
    chosen = settlement.c.id.in_(
        select(locality.c.settlement_id).where(locality.c.match_basis.in_(("person", "precedent")))
    )
    remember_values(connection, settlement, of_file & chosen)
    connection.execute(settlement.update().where(of_file, chosen).values(source_file_id=None))
    matched = locality.c.settlement_id.in_(select(settlement.c.id).where(of_file))
    remember_values(connection, locality, matched)
    cleared = dict.fromkeys(("settlement_id", "match_status", "match_basis", "shift_km", "place_id"))
    connection.execute(locality.update().where(matched).values(cleared))


def drop_file(connection: Connection, file_id: int) -> None:
    for table in metadata.sorted_tables:
        if "source_file_id" in table.c and table.c.source_file_id.nullable:
            connection.execute(table.update().filter_by(source_file_id=file_id).values(source_file_id=None))
    connection.execute(source_file.delete().filter_by(id=file_id))


def forget_history(connection: Connection) -> int:
    """Drop what only an undo could bring back. Returns the number of changes that become final."""
    said = exists().where(claim_file.c.claim_id == sample_block.c.claim_id)
    connection.execute(sample_block.delete().where(~said))
    connection.execute(former_record.delete())
    return connection.execute(change_undo.delete()).rowcount
