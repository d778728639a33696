"""What records are graded by: their peaks, their flags, and the earthquakes around them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import TypedDict

from sqlalchemy import Connection, bindparam, column, exists, func, select, table

from smdb.core.time import joined_spans
from smdb.signal.product import Flag, Grade
from smdb.store.prepared import Prepared, among, as_dicts
from smdb.store.rows import from_row, insert_many, update_many
from smdb.store.tables import event, magnitude, measure, origin, product, quality_flag, record, review


class PeakRow(TypedDict):
    """A current result. `pga` and `pgv` are the geometric mean, or else whatever horizontal value there is."""

    record_id: int
    product_id: int
    event_id: int | None
    site_id: int
    station: str
    network: str | None
    placement: str | None
    station_latitude: float | None
    station_longitude: float | None
    repi_km: float | None
    magnitude: float | None
    grade: Grade | None
    flags: str | None
    status: str
    depth_km: float | None
    pga: float | None
    pgv: float | None
    pga_h1: float | None
    pga_h2: float | None


class Hypocentre(TypedDict):
    event_id: int
    time: str
    start_s: float
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    magnitude: float | None


_FROM_VIEW = list(PeakRow.__annotations__)[: list(PeakRow.__annotations__).index("status")]
_RECORDING = table("v_recording", *map(column, _FROM_VIEW))
_HORIZONTALS = ("geomean", "rotd50", "gmrotd50", "horizontal", "larger", "rotd100", "h1", "h2")
_HYPOCENTRES = (
    select(*origin.c["event_id", "time", "start_s", "latitude", "longitude", "depth_km"])
    .add_columns(magnitude.c.value.label("magnitude"))
    .join_from(origin, event)
    .outerjoin(magnitude, (magnitude.c.event_id == origin.c.event_id) & magnitude.c.preferred)
    .where(origin.c.preferred)
)
_EVENT_IDS = Prepared(select(record.c.event_id).distinct())
_EVENT_IDS_OF = Prepared(select(record.c.event_id).where(among(record.c.id)).distinct())
_FLAGS = Prepared(select(quality_flag).where(among(quality_flag.c.product_id)).order_by(quality_flag.c.id))
_UNFLAG = Prepared(quality_flag.delete().where(among(quality_flag.c.product_id)))
_OF_EVENTS = Prepared(_HYPOCENTRES.where(among(origin.c.event_id)))
_BETWEEN = Prepared(
    _HYPOCENTRES.where(func.coalesce(event.c.event_type, "") != "not existing").where(
        origin.c.start_s.between(bindparam("first"), bindparam("last"))
    )
)


def recorded_event_ids(connection: Connection, record_ids: Iterable[int] | None = None) -> set[int | None]:
    """Of these records, or of all. None stands for the records that have no earthquake."""
    rows = _EVENT_IDS.rows(connection) if record_ids is None else _EVENT_IDS_OF.among(connection, record_ids)
    return {event_id for (event_id,) in rows}


def waiting_ids(connection: Connection, event_id: int | None) -> list[int]:
    """Flagged or failed records without a decision. A report that a waveform has replaced does not wait."""
    in_use = table("v_observation", column("record_id"))
    in_doubt = product.c.flags.is_not(None) | product.c.reason.is_not(None)
    query = (
        select(record.c.id)
        .join_from(record, product, (product.c.record_id == record.c.id) & product.c.is_current)
        .where(in_doubt, record.c.id.not_in(select(review.c.record_id).where(review.c.decision.is_not(None))))
        .where(record.c.has_waveform | exists().where(in_use.c.record_id == record.c.id))
    )
    return list(connection.scalars(query if event_id is None else query.where(record.c.event_id == event_id)))


@cache
def _peaks(of_records: bool, of_none: bool) -> Prepared:
    pga, pgv, view = measure.alias(), measure.alias(), _RECORDING.c
    query = (
        select(
            _RECORDING,
            product.c.status,
            origin.c.depth_km,
            *(func.coalesce(*one.c[*_HORIZONTALS]).label(name) for name, one in (("pga", pga), ("pgv", pgv))),
            pga.c.h1.label("pga_h1"),
            pga.c.h2.label("pga_h2"),
        )
        .join_from(_RECORDING, product, product.c.id == view.product_id)
        .outerjoin(origin, (origin.c.event_id == view.event_id) & origin.c.preferred)
        .outerjoin(pga, (pga.c.product_id == product.c.id) & (pga.c.name == "PGA"))
        .outerjoin(pgv, (pgv.c.product_id == product.c.id) & (pgv.c.name == "PGV") & pgv.c.usable)
    )
    key = view.record_id if of_records else view.event_id
    return Prepared(query.where(key.is_(None) if of_none else among(key)))


def peak_rows(connection: Connection, ids: Sequence[int | None], *, of_records: bool = False) -> list[PeakRow]:
    """For a batch of earthquakes, or of records."""
    rows = as_dicts(_peaks(of_records, False).among(connection, ids))
    return rows + as_dicts(_peaks(of_records, True).rows(connection)) if None in ids else rows


def flags_of(connection: Connection, product_ids: Iterable[int]) -> dict[int, list[Flag]]:
    flags = defaultdict(list)
    for row in as_dicts(_FLAGS.among(connection, product_ids)):
        flags[row["product_id"]].append(from_row(Flag, row))
    return flags


def add_flags(connection: Connection, flags: Mapping[int, Sequence[Flag]]) -> None:
    rows = [
        {"product_id": key, "flag": one.flag, "reason": one.reason, "axis": one.axis, "grade": one.grade}
        for key, own in flags.items()
        for one in own
    ]
    insert_many(connection, quality_flag, rows)


def flag_names(flags: Iterable[Flag]) -> str | None:
    return ", ".join(dict.fromkeys(flag.flag for flag in flags)) or None


def save_grades(connection: Connection, verdicts: Mapping[int, tuple[Grade, Sequence[Flag]]]) -> None:
    """Give each product this grade, and these flags in place of its own."""
    _UNFLAG.among(connection, verdicts)
    add_flags(connection, {key: flags for key, (_, flags) in verdicts.items()})
    rows = [{"row": key, "grade": grade, "flags": flag_names(flags)} for key, (grade, flags) in verdicts.items()]
    update_many(connection, product, rows)


def hypocentres(
    connection: Connection, event_ids: Iterable[int], spans: Iterable[tuple[float, float]]
) -> dict[int, Hypocentre]:
    """These earthquakes, and all that began in these spans of time and have not been withdrawn."""
    found = as_dicts(_OF_EVENTS.among(connection, event_ids))
    for start_s, end_s in joined_spans(spans):
        found += as_dicts(_BETWEEN.rows(connection, first=start_s, last=end_s))
    return {row["event_id"]: row for row in found}
