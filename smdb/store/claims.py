"""What each source says. A claim never changes, and it counts while a file or a person says it."""

import hashlib
import json
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, bindparam, case, exists, func, or_, select

from smdb.core.time import DAY_S, joined_spans
from smdb.store.changes import present_change
from smdb.store.claim_content import Json
from smdb.store.files import FileVersion, file_versions
from smdb.store.prepared import Prepared, among, as_parameter
from smdb.store.rows import batches, insert_for_ids, insert_many, update_many
from smdb.store.tables import claim, claim_file, intensity_point, simulation_run

Kind = Literal["event", "station", "waveform", "report", "filter", "link", "reference"]
OF_STATIONS: tuple[Kind, ...] = ("waveform", "report", "filter")
Span = tuple[float, float]
_REACH_S = (1000.0, 2 * DAY_S, 800 * DAY_S)
_MOST_RANGES = 100


@dataclass(slots=True)
class Claim:
    """`files` are those that say it. The other fields are the columns of the table."""

    kind: Kind
    content: Json
    key: str | None = None
    start_s: float | None = None
    end_s: float | None = None
    event_claim_id: int | None = None
    station_claim_id: int | None = None
    change_id: int | None = None
    owner_id: int | None = None
    home_id: int | None = None
    digest: str = ""
    id: int = 0
    files: list[FileVersion] = field(default_factory=list)

    @property
    def counts(self) -> bool:
        return bool(self.files) or self.change_id is not None

    @property
    def file_id(self) -> int | None:
        return min((file.id for file in self.files), default=None)


_COLUMNS = [claim.c[name] for name in Claim.__slots__ if name != "files"]

_STORED = [str(column.name) for column in _COLUMNS[:-1]]
_stored_values = attrgetter(*_STORED)
_SAID = exists().where(claim_file.c.claim_id == claim.c.id, ~claim_file.c.replaced)
_IDS_OF_DIGESTS = Prepared(select(*claim.c["digest", "id"]).where(among(claim.c.digest)))
_CLAIMS = Prepared(select(*_COLUMNS).where(among(claim.c.id)))
_CITATIONS = Prepared(select(claim_file).where(among(claim_file.c.claim_id), ~claim_file.c.replaced))
_WITH = {
    name: Prepared(select(*claim.c["id", "kind"]).where(among(claim.c[name])))
    for name in ("key", "event_claim_id", "station_claim_id")
}
_OWNED = Prepared(select(claim.c.id).where(among(claim.c.owner_id), claim.c.kind == bindparam("kind")))
_OF_KIND = Prepared(select(claim.c.id).filter_by(kind=bindparam("kind")).order_by(claim.c.start_s, claim.c.id))
_KINDS = Prepared(select(*claim.c["kind", "id", "start_s"]).where(among(claim.c.id)))
_OWNERS = Prepared(select(*claim.c["id", "owner_id"]).where(among(claim.c.id)))
_SPOKEN_OF = [
    Prepared(select(table.c.event_claim_id).where(among(table.c.event_claim_id), *conditions).distinct())
    for table, *conditions in (
        (claim, or_(_SAID, claim.c.change_id.is_not(None))),
        (intensity_point,),
        (simulation_run,),
    )
]
_UNSETTLE = Prepared(claim.update().where(among(claim.c.id)), ["unsettled"])
_UNSETTLED = Prepared(select(*claim.c["kind", "id", "station_claim_id"]).where(claim.c.unsettled == 1))
_RECORDED = Prepared(
    select(claim.c.station_claim_id, func.min(claim.c.start_s), func.max(claim.c.end_s))
    .where(among(claim.c.station_claim_id), claim.c.kind + "" == "waveform", claim.c.start_s.is_not(None), _SAID)
    .where(case((among(claim.c.key, "but"), 1)).is_(None))
    .group_by(claim.c.station_claim_id)
)
_SAID_BY_OTHERS = Prepared(
    select(
        exists().where(
            claim_file.c.claim_id == bindparam("claim"),
            claim_file.c.source_file_id != bindparam("file"),
            ~claim_file.c.replaced,
        )
    )
)


_CANONICAL = json.JSONEncoder(sort_keys=True, check_circular=False)


def content_digest(kind: str, content: Json) -> str:
    return hashlib.sha256(_CANONICAL.encode([kind, content]).encode()).hexdigest()[:32]


def _reach(start_s: float | None, end_s: float | None) -> int | None:
    return None if start_s is None or end_s is None else bisect_right(_REACH_S[:-1], end_s - start_s)


def save_claims(connection: Connection, claims: Sequence[Claim], *, unsettled: bool = False) -> list[Claim]:
    """Gives each its id and digest, and returns those that were not stored before."""
    for one in claims:
        one.digest = one.digest or content_digest(one.kind, one.content)
    ids: dict[str, int] = dict(_IDS_OF_DIGESTS.among(connection, {one.digest for one in claims}))
    if unsettled:
        unsettle(connection, ids.values())
    new = {one.digest: one for one in claims if one.digest not in ids}
    rows = [
        dict(
            zip(_STORED, _stored_values(one), strict=True),
            reach=_reach(one.start_s, one.end_s),
            unsettled=int(unsettled) or None,
        )
        for one in new.values()
    ]
    ids.update(zip(new, insert_for_ids(connection, claim, rows), strict=True))
    for one in claims:
        one.id = ids[one.digest]
    return list(new.values())


def cite(connection: Connection, claim_ids: Iterable[int], file_id: int) -> None:
    """Note that a file says these, which it was not known to say."""
    rows = [{"claim_id": key, "source_file_id": file_id, "replaced": False} for key in claim_ids]
    insert_many(connection, claim_file, rows, exact_types=True)


def load_claims(connection: Connection, claim_ids: Iterable[int]) -> dict[int, Claim]:
    claims = {row[-1]: Claim(*row) for row in _CLAIMS.among(connection, claim_ids)}
    citations = _CITATIONS.among(connection, claims)
    files = file_versions(connection, {row.source_file_id for row in citations})
    for row in citations:
        claims[row.claim_id].files.append(files[row.source_file_id])
    return claims


def claims_with(connection: Connection, kinds: Collection[Kind], column: str, values: Iterable[Any]) -> set[int]:
    """The ids of those whose column has one of these values."""
    # The kind is tested here, so that the database is not tempted by its index.
    return {key for key, kind in _WITH[column].among(connection, set(values)) if kind in kinds}


def claims_of(connection: Connection, kind: Kind, owner_ids: Iterable[int | None]) -> set[int]:
    return {key for (key,) in _OWNED.among(connection, set(owner_ids), kind=kind)}


def all_claims(connection: Connection, kind: Kind) -> list[int]:
    return [key for (key,) in _OF_KIND.rows(connection, kind=kind)]


def owners(connection: Connection, claim_ids: Iterable[int | None]) -> dict[int, int | None]:
    return dict(_OWNERS.among(connection, set(claim_ids)))


def claims_between(connection: Connection, kind: Kind, spans: Iterable[Span], owner_id: int | None = None) -> set[int]:
    """The ids of those whose span meets one of these."""
    if not (ranges := joined_spans(spans)):
        return set()
    starts, found = [start for start, _ in ranges], set()
    for first, last in ranges if len(ranges) <= _MOST_RANGES else [(ranges[0][0], ranges[-1][1])]:
        values = {"kind": kind, "owner": owner_id, "first": first, "last": last}
        for key, start, end in _BETWEEN[owner_id is not None].rows(connection, **values):
            if (place := bisect_right(starts, end)) and ranges[place - 1][1] >= start:
                found.add(key)
    return found


def _between(*conditions: ColumnElement[bool]) -> Prepared:
    first, last = bindparam("first", type_=claim.c.start_s.type), bindparam("last", type_=claim.c.start_s.type)
    query = select(*claim.c["id", "start_s", "end_s"]).where(claim.c.kind == bindparam("kind"), *conditions)
    parts = [
        query.where(claim.c.reach == reach, claim.c.start_s.between(first - width, last), claim.c.end_s >= first)
        for reach, width in enumerate(_REACH_S)
    ]
    return Prepared(parts[0].union_all(*parts[1:]))


_BETWEEN = _between(), _between(claim.c.owner_id == bindparam("owner"))


def spoken_of(connection: Connection, event_claim_ids: Iterable[int]) -> set[int]:
    """Those of these claims of events that a record, a felt report, a simulation or an edit still refers to."""
    keys = list(event_claim_ids)
    return {key for query in _SPOKEN_OF for (key,) in query.among(connection, keys)}


def _update(connection: Connection, values: Mapping[int, Mapping[str, Any]]) -> None:
    update_many(connection, claim, [{"row": key, **columns} for key, columns in values.items()])


def set_homes(connection: Connection, claims: Iterable[Claim], home_id: int | None) -> None:
    """Ask that the earthquake or station of these claims has this id, or a new one."""
    claims = list(claims)
    _remember_homes(connection, claims)
    _update(connection, {one.id: {"home_id": home_id} for one in claims})


def restore_homes(connection: Connection, homes: Mapping[int, int | None]) -> None:
    _update(connection, {key: {"home_id": home} for key, home in homes.items()})


def _remember_homes(connection: Connection, claims: Iterable[Claim]) -> None:
    if change := present_change(connection):
        for one in claims:
            change.homes.setdefault(one.id, one.home_id)


def set_owners(connection: Connection, owned: Iterable[tuple[Claim, int | None]]) -> list[Claim]:
    """Returns those that have moved."""
    changed = [(one, owner) for one, owner in owned if (one.owner_id, one.home_id) != (owner, owner or one.home_id)]
    _remember_homes(connection, (one for one, _ in changed))
    moved = [one for one, owner in changed if one.owner_id != owner]
    for one, owner in changed:
        one.owner_id, one.home_id = owner, owner or one.home_id
    _update(connection, {one.id: {"owner_id": one.owner_id, "home_id": one.home_id} for one, _ in changed})
    return moved


def set_spans(connection: Connection, spans: Mapping[int, Span]) -> None:
    _update(connection, {key: {"start_s": a, "end_s": b, "reach": _reach(a, b)} for key, (a, b) in spans.items()})


def unsettle(connection: Connection, claim_ids: Iterable[int], flag: int | None = 1) -> None:
    _UNSETTLE.among(connection, claim_ids, unsettled=flag)


def mark_settled(connection: Connection, claim_ids: Iterable[int]) -> None:
    unsettle(connection, claim_ids, None)


def unsettled(connection: Connection) -> dict[Kind, list[tuple[int, int | None]]]:
    """Each one's id, and the claim of its station."""
    found = defaultdict(list)
    for kind, key, station in sorted(_UNSETTLED.rows(connection)):
        found[kind].append((key, station))
    return found


def recorded_spans(connection: Connection, station_claim_ids: Iterable[int], but: Collection[str]) -> dict[int, Span]:
    """For each claim of a station, the first and last time of the waveforms that came with it, but for those keys."""
    rows = _RECORDED.among(connection, station_claim_ids, but=as_parameter(connection, list(but)))
    return {key: (first, last) for key, first, last in rows}


def cited_by(connection: Connection, file_id: int) -> list[int]:
    return list(connection.scalars(select(claim_file.c.claim_id).filter_by(source_file_id=file_id)))


def said_by_others(connection: Connection, claim_id: int, file_id: int) -> bool:
    return bool(_SAID_BY_OTHERS.scalar(connection, claim=claim_id, file=file_id))


def replaced_in(connection: Connection, file_id: int) -> set[int]:
    return set(connection.scalars(select(claim_file.c.claim_id).filter_by(source_file_id=file_id, replaced=True)))


def kinds_of(connection: Connection, claim_ids: Iterable[int]) -> dict[Kind, list[int]]:
    """Their ids by kind, in the order of time."""
    found = defaultdict(list)
    for kind, key, _ in sorted(_KINDS.among(connection, claim_ids), key=lambda row: (row[2] or 0, row[1])):
        found[kind].append(key)
    return found


def uncite(connection: Connection, file_id: int) -> None:
    connection.execute(claim_file.delete().filter_by(source_file_id=file_id))


def set_replaced(connection: Connection, file_id: int, claim_ids: Collection[int]) -> None:
    own = claim_file.update().filter_by(source_file_id=file_id)
    connection.execute(own.values(replaced=False))
    for batch in batches(claim_ids):
        connection.execute(own.where(claim_file.c.claim_id.in_(batch)).values(replaced=True))


def withdraw_own(connection: Connection, change_id: int) -> list[int]:
    """What a person said in this change counts no more."""
    return list(
        connection.scalars(claim.update().filter_by(change_id=change_id).values(change_id=None).returning(claim.c.id))
    )
