"""The whole catalogue as arrays, for statistics."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from smdb.core.errors import SmdbError
from smdb.core.event import EARTHQUAKE_TYPES
from smdb.core.text import fold
from smdb.seismicity.catalogue import Catalogue
from smdb.seismicity.magnitudes import type_key
from smdb.seismicity.preference import agency_rank
from smdb.store.changes import get_setting
from smdb.store.events import AGENCY_PRIORITY
from smdb.store.files import file_versions, older_versions
from smdb.store.tables import event, magnitude, origin


def load_catalogue(
    connection: Connection, agencies: Sequence[str] = (), magnitude_type: str | None = None
) -> Catalogue:
    """Each earthquake once, with its preferred origin and magnitude. Blasts and withdrawn events are left out.

    With agencies, only those that they located: with the first one's origin, and its magnitude or one of the same file.
    """
    turn = {name: -place for place, agency in enumerate(agencies) for name in _spellings(connection, agency)}
    columns = origin.c[
        "event_id", "start_s", "latitude", "longitude", "depth_km", "source_file_id", "agency", "preferred"
    ]
    query = select(*columns).where(origin.c.agency.in_(turn) if agencies else origin.c.preferred)
    other_events = select(event.c.id).where(event.c.event_type.not_in(EARTHQUAKE_TYPES))
    query = query.where(origin.c.event_id.not_in(other_events), origin.c.preferred | ~origin.c.rejected)
    old = older_versions(file_versions(connection, _file_ids(connection)).values())

    def standing(row: Any) -> tuple[Any, ...]:
        return turn.get(row.agency, 0), row.preferred, row.source_file_id not in old, -row.start_s, row.depth_km or 0

    # Of an event's rows the last stands, so the best come last.
    origins = {row.event_id: row for row in sorted(connection.execute(query), key=standing)}
    if not origins:
        raise SmdbError("the catalogue is empty; ingest one first")

    best: dict[int, tuple[tuple[Any, ...], float, str]] = {}
    priority = get_setting(connection, AGENCY_PRIORITY) or []
    sizes = select(*magnitude.c["event_id", "value", "type", "agency", "preferred", "source_file_id"])
    sizes = sizes.where(~magnitude.c.rejected) if agencies or magnitude_type else sizes.where(magnitude.c.preferred)
    for event_id, value, kind, author, preferred, file_id in connection.execute(sizes):
        if event_id not in origins or (magnitude_type and type_key(kind) != type_key(magnitude_type)):
            continue
        own = bool(agencies) and fold(author or "") == fold(origins[event_id].agency)
        if not agencies or own or file_id == origins[event_id].source_file_id:
            whose = () if preferred else agency_rank("magnitude", author, priority)
            rank = not own, not preferred, type_key(kind) != "mw", whose, file_id in old, kind or "", value
            if event_id not in best or rank < best[event_id][0]:
                best[event_id] = rank, value, kind or ""

    rows = sorted(origins.values(), key=lambda row: (row.start_s, row.event_id))
    _, values, types = zip(*(best.get(row.event_id, ((), np.nan, "")) for row in rows), strict=True)
    ids, times, latitudes, longitudes, depths = np.array([row[:5] for row in rows], float).T
    return Catalogue(
        ids.astype(np.int64), times, latitudes, longitudes, depths, np.array(values), np.array(types, object)
    )


def _file_ids(connection: Connection) -> list[int]:
    return list(connection.scalars(select(origin.c.source_file_id).union(select(magnitude.c.source_file_id))))


def _spellings(connection: Connection, agency: str) -> list[str]:
    known = sorted(filter(None, connection.scalars(select(origin.c.agency).distinct())))
    if not (spellings := [name for name in known if fold(name) == fold(agency)]):
        raise SmdbError(f"no origin is from {agency!r}; the agencies are {', '.join(known[:40]) or 'not stated'}")
    return spellings
