"""The Vs30 of many stations and localities at once."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict

from sqlalchemy import Connection, bindparam, func, select

from smdb.core.station import Site
from smdb.site.station_identity import site_rank
from smdb.store.changes import remember_all
from smdb.store.files import corrected, file_versions
from smdb.store.localities import felt_in
from smdb.store.rows import batches, from_row, insert_many, typed_rows
from smdb.store.stations import SiteRow, site_columns
from smdb.store.tables import locality, record, settlement, site, station

Owner = Literal["station", "locality"]
_ASSIGNED = site.c.vs30_source.is_not(None)


class PlaceRow(TypedDict):
    """A station or a locality, with the site in use."""

    id: int
    name: str | None
    latitude: float | None
    longitude: float | None
    vs30: float | None
    site_class: str | None
    vs30_method: str | None
    vs30_source: str | None
    nehrp_class: str | None
    ec8_class: str | None


def _site_row(owner: Owner, owner_id: int, described: Site, **origin: Any) -> dict[str, Any]:
    return site_columns(described) | {f"{owner}_id": owner_id, "preferred": True} | origin


def _sites_of(connection: Connection, locality_ids: Iterable[int]) -> dict[int, list[SiteRow]]:
    rows = defaultdict(list)
    for batch in batches(locality_ids):
        for row in typed_rows(
            SiteRow, connection.execute(select(site).where(site.c.locality_id.in_(batch)).order_by(site.c.id))
        ):
            rows[row["locality_id"] or 0].append(row)
    return rows


def add_reported_sites(connection: Connection, sites: Iterable[tuple[int, Site]], file_id: int) -> None:
    """What an intensity file says of the ground under its localities."""
    described = dict.fromkeys((key, one) for key, one in sites if one != Site())
    rows = [_site_row("locality", key, one, source_file_id=file_id, preferred=False) for key, one in described]
    insert_many(connection, site, rows)
    prefer_sites(connection, {key for key, _ in described})


def prefer_sites(connection: Connection, locality_ids: Iterable[int]) -> None:
    """A measured value, else one that smdb took from a map, else the best that a file gives, else the default."""
    found = _sites_of(connection, locality_ids)
    files = file_versions(connection, {row["source_file_id"] or 0 for rows in found.values() for row in rows})
    risen = []
    for rows in found.values():
        old = corrected({row["id"]: [files[row["source_file_id"]]] for row in rows if row["source_file_id"]})

        def merit(row: SiteRow, old: set[int] = old) -> tuple[Any, ...]:
            rank, default = site_rank(from_row(Site, row)), row["vs30_method"] == "default"
            return (
                not default,
                row["id"] not in old,
                rank[0],
                bool(row["vs30_source"]),
                rank,
                row["vs30"] or 0,
                str(row["site_class"]),
            )

        if not (best := max(rows, key=merit))["preferred"]:
            risen.append({"row": best["id"], "owner": best["locality_id"]})
    if risen:
        connection.execute(site.update().where(site.c.locality_id == bindparam("owner")).values(preferred=False), risen)
        connection.execute(site.update().where(site.c.id == bindparam("row")).values(preferred=True), risen)


def localities_described_by(connection: Connection, file_id: int) -> list[int]:
    return list(connection.scalars(select(site.c.locality_id).filter_by(source_file_id=file_id, station_id=None)))


def site_rows(connection: Connection, owner: Owner, event_id: int | None = None) -> list[PlaceRow]:
    """Stations or localities, of one event or all, each where it now is and with the site in use."""
    ground = site.c["vs30", "site_class", "vs30_method", "vs30_source", "nehrp_class", "ec8_class"]
    if owner == "station":
        query = select(station.c.id, station.c.code.label("name"), *station.c["latitude", "longitude"], *ground)
        query = query.outerjoin(site, (site.c.station_id == station.c.id) & site.c.preferred).order_by(station.c.id)
        if event_id is not None:
            query = query.where(station.c.id.in_(select(record.c.station_id).where(record.c.event_id == event_id)))
    else:
        place = [func.coalesce(settlement.c[name], locality.c[name]).label(name) for name in ("latitude", "longitude")]
        query = select(*locality.c["id", "name"], *place, *ground).select_from(locality.outerjoin(settlement))
        query = query.outerjoin(site, (site.c.locality_id == locality.c.id) & site.c.preferred)
        query = query.where(locality.c.id.in_(felt_in(event_id))).order_by(locality.c.id)
    return typed_rows(PlaceRow, connection.execute(query))


def assign_sites(connection: Connection, owner: Owner, assigned: Mapping[int, tuple[Site, str]]) -> None:
    """Put in use a site that smdb worked out, with its source. Ingested ones stay beside it."""
    column = site.c[f"{owner}_id"]
    for batch in batches(assigned):
        connection.execute(site.delete().where(column.in_(batch), _ASSIGNED))
        connection.execute(site.update().where(column.in_(batch)).values(preferred=False))
    rows = [_site_row(owner, key, one, vs30_source=source) for key, (one, source) in assigned.items()]
    insert_many(connection, site, rows)


def forget_assigned_sites(connection: Connection, locality_ids: Sequence[int]) -> int:
    """A Vs30 read from a map is wrong once its locality has moved. Returns how many lost theirs."""
    stale = [
        row
        for rows in _sites_of(connection, locality_ids).values()
        for row in rows
        if row["vs30_source"] and row["vs30_method"] != "default"
    ]
    owners = {row["locality_id"] or 0 for row in stale}
    remember_all(connection, site.c.locality_id, owners)
    for batch in batches(row["id"] for row in stale):
        connection.execute(site.delete().where(site.c.id.in_(batch)))
    prefer_sites(connection, owners)
    return sum(row["preferred"] for row in stale)
