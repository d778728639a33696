"""What an upgrade leaves for this version to fill in: checksums and regions. It changes no value."""

from sqlalchemy import Connection, bindparam, select

from smdb.seismicity.regions import describe_places
from smdb.store.event_rows import event_checksum, search_key, stored_parts
from smdb.store.intensities import point_checksum
from smdb.store.rows import batches
from smdb.store.stations import stated_sites, station_checksum, station_rows
from smdb.store.tables import event, intensity_point, station


def seal(connection: Connection) -> None:
    unsealed = select(*event.c["id", "name", "event_type"]).where(event.c.checksum.is_(None))
    for batch in batches(connection.execute(unsealed).all(), 2000):
        parts = stored_parts(connection, (row.id for row in batch))
        origins = {
            key: row
            for key, own in parts.items()
            for row in own["origin"]
            if row["preferred"] and row["latitude"] is not None
        }
        regions = dict(
            zip(
                origins, describe_places([(row["latitude"], row["longitude"]) for row in origins.values()]), strict=True
            )
        )
        rows = [
            {
                "row": key,
                "checksum": event_checksum(name, kind, parts[key]),
                "region": regions.get(key),
                "region_key": search_key([regions.get(key)]),
            }
            for key, name, kind in batch
        ]
        connection.execute(event.update().where(event.c.id == bindparam("row")), rows)
    for key, stored in station_rows(connection).items():
        if stored["checksum"] is None:
            connection.execute(
                station.update()
                .filter_by(id=key)
                .values(checksum=station_checksum(stored, stated_sites(connection, key)))
            )
    points = connection.execute(select(intensity_point).where(intensity_point.c.checksum.is_(None))).mappings().all()
    if sums := [{"row": point["id"], "checksum": point_checksum(point)} for point in points]:
        connection.execute(intensity_point.update().where(intensity_point.c.id == bindparam("row")), sums)
