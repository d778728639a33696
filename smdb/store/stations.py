"""Stations with their epochs and their ground."""

from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

from sqlalchemy import Connection, func, select

from smdb.core.errors import SmdbError
from smdb.core.station import Site
from smdb.site.classes import nehrp_class
from smdb.site.station_identity import Place, code_key
from smdb.store.event_rows import existing
from smdb.store.prepared import Prepared, among, as_dicts
from smdb.store.rows import checksum, from_row, typed_rows
from smdb.store.tables import site, station, station_epoch

DESCRIPTION = ("code", "network", "name", "latitude", "longitude", "elevation_m", "arc")


class StoredStation(TypedDict):
    id: int
    code: str
    network: str | None
    name: str | None
    latitude: float | None
    longitude: float | None
    elevation_m: float | None
    arc: str | None
    site_id: int | None
    checksum: str | None
    source_file_id: int | None


class SiteRow(TypedDict):
    id: int
    station_id: int | None
    locality_id: int | None
    vs30: float | None
    vs30_method: str | None
    nehrp_class: str | None
    ec8_class: str | None
    vs30_source: str | None
    site_class: str | None
    class_basis: str | None
    preferred: bool
    source_file_id: int | None


class EpochRow(TypedDict):
    station_id: int
    number: int
    start_time: str | None
    end_time: str | None
    latitude: float | None
    longitude: float | None
    elevation_m: float | None
    vs30: float | None
    site_class: str | None
    ec8_class: str | None
    vs30_method: str | None
    sensors: str | None


_STATIONS = Prepared(select(station).where(among(station.c.id)))
SITES_OF = Prepared(select(site).where(among(site.c.station_id)).order_by(site.c.id))
EPOCHS_OF = Prepared(
    select(station_epoch).where(among(station_epoch.c.station_id)).order_by(*station_epoch.primary_key)
)
_PLACES = Prepared(select(*station.c["id", "code", "latitude", "longitude"]).where(station.c.latitude.is_not(None)))


def label(row: StoredStation) -> str:
    return f"{row['network']}.{row['code']}" if row["network"] else row["code"]


def _with_code(connection: Connection, code: str) -> list[StoredStation]:
    spellings = {code, code_key(code), *[code.zfill(4)] * code.isdigit()}
    return typed_rows(StoredStation, connection.execute(select(station).where(station.c.code.in_(spellings))))


def station_rows(connection: Connection, station_ids: Iterable[int] | None = None) -> dict[int, StoredStation]:
    if station_ids is None:
        return {row["id"]: row for row in typed_rows(StoredStation, connection.execute(select(station)))}
    return {row["id"]: row for row in as_dicts(_STATIONS.among(connection, station_ids))}


def station_row(connection: Connection, station_id: int) -> StoredStation:
    return station_rows(connection, [station_id])[station_id]


def existing_stations(connection: Connection, ids: Iterable[int | None]) -> set[int]:
    return existing(connection, station, ids)


def site_rows(connection: Connection, station_id: int) -> list[SiteRow]:
    return as_dicts(SITES_OF.among(connection, [station_id]))


def stated_sites(connection: Connection, station_id: int) -> list[Site]:
    """What sources and people say of its ground, without what smdb took from a map."""
    return [from_row(Site, row) for row in site_rows(connection, station_id) if not row["vs30_source"]]


def epoch_rows(connection: Connection, station_id: int | None = None) -> list[EpochRow]:
    if station_id is None:
        return typed_rows(EpochRow, connection.execute(select(station_epoch).order_by(*station_epoch.primary_key)))
    return as_dicts(EPOCHS_OF.among(connection, [station_id]))


def station_checksum(row: Mapping[str, object], sites: Iterable[Site]) -> str:
    grounds = sorted({checksum(*vars(one).values()) for one in sites})
    return checksum(*(row[name] for name in DESCRIPTION), *grounds)


def site_columns(described: Site) -> dict[str, Any]:
    return vars(described) | dict(zip(("site_class", "class_basis"), nehrp_class(described), strict=True))


def places(connection: Connection) -> dict[int, Place]:
    return {key: Place(*columns) for key, *columns in _PLACES.rows(connection)}


def find_station(connection: Connection, reference: str) -> int:
    """The one station with this CODE, NETWORK.CODE or #ID."""
    network, _, code = reference.strip().rpartition(".")
    if reference.startswith("#") and reference[1:10].isdecimal():
        rows = list(station_rows(connection, [int(reference[1:10])]).values())
    else:
        rows = [row for row in _with_code(connection, code) if network.upper() in ("", (row["network"] or "").upper())]
    if len(rows) == 1:
        return rows[0]["id"]
    if not rows:
        total = connection.scalar(select(func.count()).select_from(station))
        raise SmdbError(f"no station is called {reference!r}; `smdb station list` shows all {total}")
    choices = ", ".join(f"{label(row)} (#{row['id']})" for row in rows)
    raise SmdbError(f"{len(rows)} stations are called {reference!r}: {choices}; give NETWORK.CODE or '#ID'")
