"""A record's review and results, kept for an undo or for the day that its files are read again."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypedDict

from sqlalchemy import Connection, select

from smdb.store.bundles import Bundle, bundle, copy_rows, pack, put_back, unpack
from smdb.store.prepared import Prepared, among
from smdb.store.rows import batches, insert_many
from smdb.store.tables import (
    change_log,
    claim,
    component,
    former_key,
    former_record,
    product,
    quality_flag,
    record,
    record_claim,
    review,
)

_FORMER = Prepared(
    select(former_key.c.key, *former_record.c["id", "start_s", "end_s"])
    .join(former_record)
    .where(among(former_key.c.key))
)


class RecordState(TypedDict):
    """`components` are fingerprints with their ids, and `sources` the digests of the waveforms that they came from."""

    components: list[tuple[str, int]]
    sources: list[str]
    review: list[dict[str, Any]]
    products: Bundle


@dataclass(frozen=True)
class Former:
    id: int
    start_s: float | None
    end_s: float | None


def _derived(record_id: int) -> Any:
    return (product.c.record_id == record_id) & product.c.recipe_id.is_not(None)


def _components(connection: Connection, record_id: int) -> tuple[list[tuple[str, int]], list[str]]:
    columns = component.c["id", "pieces", "version", "orientation", "digest", "start_s", "azimuth"]
    rows = connection.execute(select(*columns).filter_by(record_id=record_id)).all()
    return [(repr(tuple(row[2:])), row.id) for row in rows], sorted({one[1] for row in rows for one in row.pieces})


def record_state(connection: Connection, record_id: int) -> RecordState:
    components, sources = _components(connection, record_id)
    reviews = copy_rows(connection, review, review.c.record_id == record_id)
    products = bundle(connection, product, _derived(record_id))
    return {"components": components, "sources": sources, "review": reviews, "products": products}


def restore_state(connection: Connection, record_id: int, state: RecordState) -> bool:
    """Results come back only for the same samples. Says whether an acceptance has lapsed for new samples."""
    if connection.scalar(select(record.c.id).filter_by(id=record_id)) is None:
        return False
    components, sources = _components(connection, record_id)
    connection.execute(review.delete().filter_by(record_id=record_id))
    put_back(connection, [(review.name, state["review"])])
    now, then = dict(components), dict(state["components"])
    if now.keys() == then.keys():
        connection.execute(product.delete().where(_derived(record_id)))
        put_back(connection, state["products"], {component.name: {then[key]: now[key] for key in then}})
    return not set(sources) <= set(state["sources"]) and withdraw_acceptance(connection, record_id)


def withdraw_acceptance(connection: Connection, record_id: int) -> bool:
    accepted = review.update().filter_by(record_id=record_id, decision="accepted")
    return connection.execute(accepted.values(decision=None)).rowcount > 0


def _passed_on(row: dict[str, Any], record_id: int) -> dict[str, Any]:
    return row | {"record_id": record_id, "decision": None if row["decision"] == "accepted" else row["decision"]}


def inherit_review(connection: Connection, record_id: int, state: RecordState) -> None:
    """From a record that has become part of this one. A rejection always passes on, and an acceptance never."""
    for row in state["review"]:
        own = copy_rows(connection, review, review.c.record_id == record_id)
        if not own or row["decision"] == "rejected":
            connection.execute(review.delete().filter_by(record_id=record_id))
            put_back(connection, [(review.name, [_passed_on(row, record_id)])])


def take_back_inherited_reviews(connection: Connection, before: Mapping[int, RecordState]) -> None:
    """Since they were reviewed, these records may have joined others, and may have parted from them again."""
    log = select(*change_log.c["subject_id", "details"]).filter_by(subject="record", action="review", undone_at=None)
    reviewed = {key for first, details in connection.execute(log) for key in details.get("records", [first])}
    for record_id, state in before.items():
        if former := connection.execute(select(former_record).filter_by(id=record_id)).first():
            buried: RecordState = unpack(former.content)
            content = pack(buried | {"review": state["review"]})
            connection.execute(former_record.update().filter_by(id=record_id).values(content=content))
            keys, rows = select(former_key.c.key).filter_by(former_record_id=record_id), buried["review"]
        else:
            keys = select(claim.c.key).join(record_claim).where(record_claim.c.record_id == record_id)
            rows = copy_rows(connection, review, review.c.record_id == record_id)
        kin = select(record_claim.c.record_id).join(claim).where(claim.c.key.in_(keys.correlate(None)))
        for own in copy_rows(connection, review, review.c.record_id.in_(kin)):
            if (heir := own["record_id"]) not in reviewed and [own] == [_passed_on(row, heir) for row in rows]:
                connection.execute(review.delete().filter_by(record_id=heir))
                inherit_review(connection, heir, state)


def bury(connection: Connection, record_id: int, keys: Iterable[str]) -> RecordState:
    """Delete a record, and keep what would make it the same record again."""
    state = record_state(connection, record_id)
    span = connection.execute(select(*record.c["start_s", "end_s"]).filter_by(id=record_id)).mappings().one()
    connection.execute(former_record.insert().values(id=record_id, content=pack(state), **span))
    insert_many(connection, former_key, [{"former_record_id": record_id, "key": key} for key in set(keys)])
    connection.execute(product.delete().filter_by(record_id=record_id))
    connection.execute(record.delete().filter_by(id=record_id))
    return state


def former_records(connection: Connection, keys: Iterable[str]) -> dict[str, list[Former]]:
    found = defaultdict(list)
    for key, *columns in _FORMER.among(connection, keys):
        found[key].append(Former(*columns))
    return found


def exhume(connection: Connection, record_id: int) -> RecordState:
    gone = former_record.delete().filter_by(id=record_id).returning(former_record.c.content)
    state: RecordState = unpack(connection.execute(gone).scalar_one())
    return state


def shift_reviews(connection: Connection, record_ids: Iterable[int], shift_s: float) -> None:
    """An analyst's times stay with the samples when the clock is mended."""
    times = {one.name: one + shift_s for one in review.c["p_s", "window_start_s", "window_end_s"]}
    connection.execute(review.update().where(review.c.record_id.in_(list(record_ids))).values(times))


def ungraded_reports(connection: Connection, event_ids: Iterable[int | None]) -> dict[int, list[dict[str, Any]]]:
    """The flags of each reported record from before grades."""
    query = select(*product.c["record_id", "id"]).join(record).where(~record.c.has_waveform, product.c.grade.is_(None))
    query = query.where(product.c.is_current)
    found = (connection.execute(query.where(record.c.event_id.in_(batch))).all() for batch in batches(event_ids))
    flags = select(*quality_flag.c["flag", "reason", "axis"]).order_by(quality_flag.c.id)
    return {
        record_id: [dict(row) for row in connection.execute(flags.filter_by(product_id=product_id)).mappings()]
        for rows in found
        for record_id, product_id in rows
    }


def ungrade_report(connection: Connection, record_id: int, flags: list[dict[str, Any]]) -> None:
    own = select(product.c.id).filter_by(record_id=record_id, recipe_id=None, is_current=True)
    if product_id := connection.scalar(own):
        names = ", ".join(dict.fromkeys(flag["flag"] for flag in flags)) or None
        connection.execute(product.update().filter_by(id=product_id).values(grade=None, flags=names))
        connection.execute(quality_flag.delete().filter_by(product_id=product_id))
        insert_many(connection, quality_flag, [flag | {"product_id": product_id} for flag in flags])
