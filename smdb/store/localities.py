"""Gazetteers, and the settlement that each locality is matched to."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypedDict

from sqlalchemy import Connection, RowMapping, Select, bindparam, select

from smdb.core.intensity import Settlement
from smdb.store.changes import remember_all, remember_values
from smdb.store.rows import batches, from_row, insert, insert_many, typed_rows
from smdb.store.tables import intensity_point, locality, origin, settlement, source_file
from smdb.store.tables.places import match_candidate

MATCH_COLUMNS = ("settlement_id", "match_status", "match_basis", "shift_km")


class LocalityRow(TypedDict):
    id: int
    report_key: str
    name: str | None
    prefecture: str | None
    latitude: float | None
    longitude: float | None
    settlement_id: int | None
    match_status: str | None
    match_basis: str | None
    shift_km: float | None
    place_id: int | None


class CandidateRow(TypedDict):
    locality_id: int
    settlement_id: int
    similarity: float | None
    distance_km: float | None
    name: str
    prefecture: str | None
    latitude: float
    longitude: float


def add_settlements(connection: Connection, settlements: Sequence[Settlement], file_id: int) -> int:
    """Store those that are not known by name and place, and return their number."""
    if not settlements:
        return 0
    ingested = select(*settlement.c["name", "latitude", "longitude"]).where(settlement.c.source_file_id.is_not(None))
    known = {tuple(row) for row in connection.execute(ingested)}
    new = {key: one for one in settlements if (key := (one.name, one.latitude, one.longitude)) not in known}
    insert_many(connection, settlement, [vars(one) | {"source_file_id": file_id} for one in new.values()])
    return len(new)


def add_own_settlement(connection: Connection, placed: Settlement) -> int:
    """One that a person placed. It belongs to no gazetteer."""
    same = select(settlement.c.id).filter_by(name=placed.name, latitude=placed.latitude, longitude=placed.longitude)
    return connection.scalar(same) or insert(connection, settlement, **vars(placed))


def _settlement(row: RowMapping) -> Settlement:
    return from_row(Settlement, row, other_names=tuple(row["other_names"]))


def load_gazetteers(connection: Connection, last: str) -> list[dict[int, Settlement]]:
    """Each file's settlements by id. The largest file comes first, and the one called `last` at the end."""
    by_file: dict[int, dict[int, Settlement]] = defaultdict(dict)
    query = select(settlement).where(settlement.c.source_file_id.is_not(None)).order_by(settlement.c.id)
    for row in connection.execute(query).mappings():
        by_file[row["source_file_id"]][row["id"]] = _settlement(row)
    at_the_end = set(connection.scalars(select(source_file.c.id).filter_by(name=last)))
    return [by_file[key] for key in sorted(by_file, key=lambda key: (key in at_the_end, -len(by_file[key])))]


def has_gazetteer(connection: Connection) -> bool:
    return bool(connection.scalar(select(settlement.c.id).where(settlement.c.source_file_id.is_not(None)).limit(1)))


def find_settlement(connection: Connection, settlement_id: int) -> Settlement | None:
    row = connection.execute(select(settlement).filter_by(id=settlement_id)).mappings().first()
    return _settlement(row) if row else None


def felt_in(event_id: int | None) -> Select[Any]:
    """The ids of the localities that report this event, or any."""
    query = select(intensity_point.c.locality_id).where(
        intensity_point.c.corrected_by.is_(None), intensity_point.c.event_id.is_not(None)
    )
    return query if event_id is None else query.where(intensity_point.c.event_id == event_id)


def locality_rows(connection: Connection, event_id: int | None = None) -> list[LocalityRow]:
    query = select(locality).where(locality.c.id.in_(felt_in(event_id))).order_by(locality.c.id)
    return typed_rows(LocalityRow, connection.execute(query))


def epicentres_of_unplaced(connection: Connection) -> dict[int, tuple[float, float]]:
    """For each locality that is only a name, the epicentre of the earthquake that it reports."""
    query = (
        select(locality.c.id, *origin.c["latitude", "longitude"])
        .join(intensity_point, intensity_point.c.locality_id == locality.c.id)
        .join(origin, (origin.c.event_id == intensity_point.c.event_id) & origin.c.preferred)
        .where(locality.c.latitude.is_(None), locality.c.prefecture.is_(None), origin.c.latitude.is_not(None))
    )
    return {key: (latitude, longitude) for key, latitude, longitude in connection.execute(query)}


def update_localities(connection: Connection, values: Mapping[int, Mapping[str, object]]) -> None:
    """The same columns for each id."""
    for batch in batches(values):
        remember_values(connection, locality, locality.c.id.in_(batch))
    if values:
        rows = [{"row": key, **columns} for key, columns in values.items()]
        connection.execute(locality.update().where(locality.c.id == bindparam("row")), rows)


def replace_candidates(connection: Connection, candidates: Mapping[int, Iterable[Mapping[str, object]]]) -> None:
    """Each locality's `settlement_id`, `similarity` and `distance_km`, best first."""
    remember_all(connection, match_candidate.c.locality_id, candidates)
    for batch in batches(candidates):
        connection.execute(match_candidate.delete().where(match_candidate.c.locality_id.in_(batch)))
    rows = [
        {"locality_id": key, "rank": rank, **row}
        for key, ranked in candidates.items()
        for rank, row in enumerate(ranked, 1)
    ]
    insert_many(connection, match_candidate, rows)


def candidate_rows(connection: Connection, event_id: int | None = None) -> dict[int, list[CandidateRow]]:
    """Each ambiguous locality's candidates, best first."""
    query = (
        select(
            *match_candidate.c["locality_id", "settlement_id", "similarity", "distance_km"],
            *settlement.c["name", "prefecture", "latitude", "longitude"],
        )
        .join(settlement)
        .where(match_candidate.c.locality_id.in_(felt_in(event_id)))
        .order_by(match_candidate.c.rank)
    )
    rows: dict[int, list[CandidateRow]] = defaultdict(list)
    for row in typed_rows(CandidateRow, connection.execute(query)):
        rows[row["locality_id"]].append(row)
    return rows
