"""Writing the stations that follow from the claims, with their epochs and their ground."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sqlalchemy import Connection, Table, select

from smdb.core.station import Site
from smdb.core.time import EventTime
from smdb.site.station_identity import Epoch, site_rank
from smdb.store.changes import remember_all
from smdb.store.prepared import Prepared, as_dicts
from smdb.store.rows import batches, from_row, insert_for_ids, insert_many, update_many
from smdb.store.stations import DESCRIPTION, EPOCHS_OF, SITES_OF, SiteRow, StoredStation, site_columns, station_checksum
from smdb.store.tables import site, station, station_epoch

_SITE_IDS = Prepared(select(*station.c["id", "site_id"]).where(station.c.site_id.is_not(None)))


def _epoch_row(station_id: int, number: int, epoch: Epoch) -> dict[str, Any]:
    times = [
        EventTime.from_epoch(round(s)).iso if s is not None and math.isfinite(s) else None
        for s in epoch.span or (None, None)
    ]
    values = vars(epoch.station) | site_columns(epoch.station.site) | {"start_time": times[0], "end_time": times[1]}
    return {name: values[name] for name in values if name in station_epoch.c} | {
        "station_id": station_id,
        "number": number,
    }


@dataclass
class WantedStation:
    """`id` is None until it has one. `sites` are all that the sources say of the ground, with their files."""

    id: int | None
    epochs: list[Epoch]
    sites: Mapping[Site, int | None]
    file_id: int | None

    @cached_property
    def row(self) -> dict[str, Any]:
        values = {name: getattr(self.epochs[0].station, name) for name in DESCRIPTION}
        return values | {"checksum": station_checksum(values, self.sites), "source_file_id": self.file_id}


def write_stations(
    connection: Connection, wanted: Sequence[WantedStation], stored: Mapping[int, StoredStation]
) -> set[int]:
    """Gives each its id. Returns the ids of those that are new, or differ from the `stored`."""
    kept = [(one, stored[one.id]) for one in wanted if one.id and one.id in stored]
    update_many(
        connection, station, [one.row | {"row": one.id} for one, old in kept if not one.row.items() <= old.items()]
    )
    insert_many(connection, station, [one.row | {"id": one.id} for one in wanted if one.id and one.id not in stored])
    new = [one for one in wanted if one.id is None]
    for one, key in zip(new, insert_for_ids(connection, station, [one.row for one in new]), strict=True):
        one.id = key
    by_id = {one.id or 0: one for one in wanted}
    same = {one.id for one, old in kept if one.row["checksum"] == old["checksum"]}
    moved = {
        one.id
        for one, old in kept
        if (old["latitude"], old["longitude"]) != (one.row["latitude"], one.row["longitude"])
    }
    return by_id.keys() - same | _write_sites(connection, by_id, moved) | _write_epochs(connection, by_id)


def _by_station(connection: Connection, query: Prepared, station_ids: Iterable[int]) -> dict[int, list[Any]]:
    found = defaultdict(list)
    for row in as_dicts(query.among(connection, station_ids)):
        found[row["station_id"]].append(row)
    return found


def _replace_rows(
    connection: Connection, table: Table, wanted: Mapping[int, Sequence[Any]], stored: Mapping[int, Sequence[Any]]
) -> None:
    for batch in batches(key for key in wanted if stored[key]):
        connection.execute(table.delete().where(table.c.station_id.in_(batch)))
    insert_many(connection, table, [row | {"station_id": key} for key, rows in wanted.items() for row in rows])


def _write_epochs(connection: Connection, stations: Mapping[int, WantedStation]) -> set[int]:
    """Returns the stations whose change shows in no other table."""
    stored = _by_station(connection, EPOCHS_OF, stations)
    wanted = {key: [_epoch_row(key, *pair) for pair in enumerate(one.epochs)] for key, one in stations.items()}
    changed = {key: rows for key, rows in wanted.items() if rows != stored[key]}
    _replace_rows(connection, station_epoch, changed, stored)
    return {key for key, rows in changed.items() if max(len(rows), len(stored[key])) > 1}


def _write_sites(
    connection: Connection, stations: Mapping[int, WantedStation], moved: Collection[int | None]
) -> set[int]:
    """Returns the stations whose ground in use is another."""
    stored, changed = _by_station(connection, SITES_OF, stations), {}
    for key, one in stations.items():
        rows, before = _site_rows(one, stored[key], key in moved), stored[key]
        if len(rows) != len(before) or not all(any(row.items() <= old.items() for old in before) for row in rows):
            changed[key] = rows
    mapped = [key for key in changed if any(row["vs30_source"] for row in stored[key])]
    remember_all(connection, site.c.station_id, mapped, late=True)
    _replace_rows(connection, site, changed, stored)

    def in_use(rows: Sequence[Any]) -> list[Site]:
        return [from_row(Site, row) for row in rows if row["preferred"]]

    return {key for key, rows in changed.items() if in_use(rows) != in_use(stored[key])}


def _site_rows(wanted: WantedStation, stored: Sequence[SiteRow], moved: bool) -> list[dict[str, Any]]:
    """A Vs30 that smdb took from a map stays in use, unless one is measured or edited, or the station has moved."""
    stated = wanted.epochs[0].station.site
    fixed = stated.vs30_method == "edited" or site_rank(stated)[0]
    assigned = [row for row in stored if row["vs30_source"] and not (moved and row["vs30_method"] != "default")]
    in_use = bool(assigned) and not fixed and (assigned[0]["vs30_method"] != "default" or stated == Site())
    rows = [
        site_columns(one) | {"preferred": one == stated and not in_use, "source_file_id": file_id, "vs30_source": None}
        for one, file_id in wanted.sites.items()
    ]
    return rows + [
        site_columns(from_row(Site, row))
        | {"preferred": in_use, "source_file_id": None, "vs30_source": row["vs30_source"]}
        for row in assigned
    ]


def delete_stations(connection: Connection, station_ids: Iterable[int]) -> None:
    for batch in batches(station_ids):
        mapped = select(site.c.station_id).where(site.c.station_id.in_(batch), site.c.vs30_source.is_not(None))
        remember_all(connection, site.c.station_id, connection.scalars(mapped).all(), late=True)
        connection.execute(station.delete().where(station.c.id.in_(batch)))


def set_site_ids(connection: Connection, groups: Iterable[Sequence[int]]) -> None:
    wanted = {key: min(members) for members in groups if len(members) > 1 for key in members}
    stored: dict[int, int] = dict(_SITE_IDS.rows(connection))
    changed = [key for key in {*wanted, *stored} if wanted.get(key) != stored.get(key)]
    update_many(connection, station, [{"row": key, "site_id": wanted.get(key)} for key in changed])
