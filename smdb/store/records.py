"""Records and their components."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypedDict

import numpy as np
from sqlalchemy import Connection, column, select, table

from smdb.core.errors import SmdbError
from smdb.core.record import Array, Axis, Band, Component
from smdb.store.changes import remember_record
from smdb.store.prepared import Prepared, among, as_dicts
from smdb.store.rows import band_from_row, band_to_row, batches, from_row, insert, insert_many, update_many
from smdb.store.samples import PackedSamples, fetch_samples
from smdb.store.tables import claim, component, product, product_component, published_filter, record, record_claim


class RecordRow(TypedDict):
    id: int
    event_id: int | None
    event_basis: str | None
    event_note: str | None
    station_id: int
    epoch: int | None
    candidates: list[list[Any]] | None
    location: str
    instrument: str
    has_waveform: bool
    name: str | None
    year: int | None
    sequence: int | None
    start_time: str | None
    start_s: float | None
    end_s: float | None
    analogue: bool | None
    placement: str | None
    latitude: float | None
    longitude: float | None
    sensor_depth_m: float | None
    repi_km: float | None
    rhyp_km: float | None
    rjb_km: float | None
    rrup_km: float | None
    azimuth: float | None
    radial_azimuth: float | None
    licence: str | None
    citation: str | None
    creator: str | None


class ComponentRow(TypedDict):
    """`digest` is of the samples as `load_component` gives them: joined, cut and mended."""

    id: int
    record_id: int
    version: str
    axis: Axis
    orientation: str
    channel: str | None
    azimuth: float | None
    start_s: float | None
    dt: float
    peak: float
    npts: int
    corrected: bool
    highpass_hz: float | None
    lowpass_hz: float | None
    filter: str | None
    filter_order: int | None
    causal: bool | None
    highpass_cutoff_hz: float | None
    lowpass_cutoff_hz: float | None
    sensor_period: float | None
    sensor_damping: float | None
    defects: dict[str, str]
    digest: str
    source_file_id: int
    pieces: list[list[Any]]


class SettingRow(TypedDict):
    """What processing needs of a record's row in `v_record`."""

    record_id: int
    event_id: int | None
    event_basis: str | None
    analogue: bool | None
    repi_km: float | None
    station_latitude: float | None
    station_longitude: float | None


Pieces = Sequence[Sequence[Any]]
_VIEW = table("v_record", *map(column, SettingRow.__annotations__))
_SETTINGS = Prepared(select(_VIEW).where(among(_VIEW.c.record_id)))
_RECORDS = Prepared(select(record).where(among(record.c.id)))
_COMPONENTS_BY_ID = Prepared(select(component).where(among(component.c.id)))
_COMPONENTS = Prepared(select(component).where(among(component.c.record_id)).order_by(component.c.id))
_CLAIMS_OF_REPORTS = Prepared(
    select(record_claim.c.claim_id, *record.c["event_id", "station_id"])
    .join(record)
    .where(among(record.c.event_id), ~record.c.has_waveform)
)
_CLAIMS_OF_NAMES = Prepared(select(record_claim.c.claim_id).join(record).where(among(record.c.name)))
_CLAIMS_OF_EVENTS = Prepared(select(record_claim.c.claim_id).join(record).where(among(record.c.event_id)))
_OF_CLAIMS = Prepared(select(record_claim.c.record_id).where(among(record_claim.c.claim_id)))
_CLOCKLESS = Prepared(
    select(claim.c.owner_id)
    .where(among(claim.c.owner_id), claim.c.kind == "waveform", claim.c.reach.is_(None) | (claim.c.reach == 2))
    .distinct()
)
_BANDS = Prepared(
    select(record.c.id.label("record_id"), published_filter)
    .join_from(
        record,
        published_filter,
        (published_filter.c.event_id == record.c.event_id) & (published_filter.c.station_id == record.c.station_id),
    )
    .where(among(record.c.id))
)


def record_rows(connection: Connection, record_ids: Iterable[int]) -> dict[int, RecordRow]:
    rows = as_dicts(_RECORDS.among(connection, (key for key in record_ids if 0 < key < 2**31)))
    return {row["id"]: row for row in rows}


def record_row(connection: Connection, record_id: int) -> RecordRow:
    if (row := record_rows(connection, [record_id]).get(record_id)) is None:
        raise SmdbError(f"there is no record {record_id}; v_record lists them")
    return row


def waveform_row(connection: Connection, record_id: int) -> RecordRow:
    row = record_row(connection, record_id)
    if not row["has_waveform"]:
        raise SmdbError(f"record {record_id} has only reported values, and no waveform; v_measure shows them")
    return row


def waveform_rows(connection: Connection, batch: Sequence[int]) -> dict[int, RecordRow]:
    found = {key: row for key, row in record_rows(connection, batch).items() if row["has_waveform"]}
    return {key: found.get(key) or waveform_row(connection, key) for key in batch}


def add_record(connection: Connection, **values: Any) -> int:
    return insert(connection, record, **values)


def update_record(connection: Connection, record_id: int, **values: Any) -> None:
    update_many(connection, record, [{"row": record_id, **values}])


def claims_of_records(connection: Connection, record_ids: Iterable[int]) -> dict[int, set[int]]:
    found = defaultdict(set)
    for batch in batches(record_ids):
        for record_id, claim_id in connection.execute(select(record_claim).where(record_claim.c.record_id.in_(batch))):
            found[record_id].add(claim_id)
    return found


def records_of_claims(connection: Connection, claim_ids: Iterable[int]) -> set[int]:
    return {key for (key,) in _OF_CLAIMS.among(connection, claim_ids)}


def claims_of_events(connection: Connection, event_ids: Iterable[int]) -> set[int]:
    """Those of the earthquakes' records."""
    return {key for (key,) in _CLAIMS_OF_EVENTS.among(connection, event_ids)}


def claims_of_reports(connection: Connection, pairs: Collection[tuple[int | None, int | None]]) -> set[int]:
    """Those of the reported records of these events and stations."""
    rows = _CLAIMS_OF_REPORTS.among(connection, {event_id for event_id, _ in pairs})
    return {row.claim_id for row in rows if (row.event_id, row.station_id) in pairs}


def claims_of_names(connection: Connection, names: Iterable[str | None]) -> set[int]:
    return {key for (key,) in _CLAIMS_OF_NAMES.among(connection, names)}


def record_ids(connection: Connection, **equal: Any) -> list[int]:
    return list(connection.scalars(select(record.c.id).filter_by(**equal).order_by(record.c.id)))


def add_claims(connection: Connection, claim_ids: Mapping[int, Iterable[int]]) -> None:
    rows = [{"record_id": record_id, "claim_id": key} for record_id, own in claim_ids.items() for key in own]
    insert_many(connection, record_claim, rows)


def set_claims(connection: Connection, record_id: int, claim_ids: Iterable[int]) -> None:
    connection.execute(record_claim.delete().filter_by(record_id=record_id))
    add_claims(connection, {record_id: claim_ids})


def stations_without_clocks(connection: Connection, station_ids: Iterable[int]) -> set[int]:
    """Those that have a waveform with no time of its own."""
    return {key for (key,) in _CLOCKLESS.among(connection, station_ids)}


def component_rows(connection: Connection, record_ids: Iterable[int]) -> dict[int, list[ComponentRow]]:
    """Each record's components, oldest first."""
    rows = defaultdict(list)
    for row in as_dicts(_COMPONENTS.among(connection, record_ids)):
        rows[row["record_id"]].append(row)
    return rows


def write_components(
    connection: Connection, record_id: int, wanted: Sequence[Mapping[str, Any]], stored: Sequence[ComponentRow]
) -> bool:
    """Says whether what processing reads has changed. The record then counts as unprocessed."""
    old = {(row["version"], row["orientation"]): row for row in stored}
    pairs = [(row, old.get((row["version"], row["orientation"]))) for row in wanted]
    gone = {row["id"] for row in stored} - {was["id"] for _, was in pairs if was}
    changed = bool(old.keys() - {(row["version"], row["orientation"]) for row in wanted}) or any(
        was is None
        or any((name, row[name]) not in was.items() for name in row.keys() - {"source_file_id", "pieces", "peak"})
        for row, was in pairs
    )
    if stored and changed:
        retire_products(connection, [record_id])
    if gone:
        made_of = select(product_component.c.product_id).where(product_component.c.component_id.in_(gone))
        connection.execute(product.delete().where(product.c.id.in_(connection.scalars(made_of).all())))
        connection.execute(component.delete().where(component.c.id.in_(gone)))
    for row, was in pairs:
        if was and not all(pair in was.items() for pair in row.items()):
            connection.execute(component.update().filter_by(id=was["id"]), row)
    insert_many(connection, component, [{**row, "record_id": record_id} for row, was in pairs if was is None])
    return changed


def choose_version(rows: Sequence[ComponentRow], corrected: bool = True) -> dict[Axis, ComponentRow]:
    """One version's components by axis: the most complete one, then the `corrected` or raw one, then the longest."""
    versions: dict[str, dict[Axis, ComponentRow]] = defaultdict(dict)
    for row in sorted(rows, key=lambda row: row["orientation"]):
        versions[row["version"]][row["axis"]] = row

    def merit(name: str) -> tuple[int, bool, float, str]:
        own = list(versions[name].values())
        return len(own), own[0]["corrected"] == corrected, round(sum(row["npts"] * row["dt"] for row in own)), name

    return dict(sorted(versions[max(versions, key=merit)].items()))


class PackedComponent(NamedTuple):
    """As it is stored, with each piece's scale. Workers unpack it, so that the one writer has little to do."""

    row: ComponentRow
    pieces: list[tuple[PackedSamples, float]]

    def unpacked(self) -> Component:
        band = band_from_row(self.row) if self.row["corrected"] else None
        return from_row(Component, self.row, samples=_joined(self.pieces), band=band)


def _fetch_pieces(connection: Connection, groups: Sequence[Pieces]) -> list[list[tuple[PackedSamples, float]]]:
    found = fetch_samples(connection, {(key, first, count) for own in groups for key, _, first, count, _ in own})
    return [[(found[key, first, count], scale) for key, _, first, count, scale in own] for own in groups]


def _joined(pieces: Iterable[tuple[PackedSamples, float]]) -> Array:
    parts = [one.unpacked() if scale == 1 else scale * one.unpacked() for one, scale in pieces]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def samples_of(connection: Connection, pieces: Pieces) -> Array:
    return _joined(_fetch_pieces(connection, [pieces])[0])


def fetch_components(connection: Connection, component_ids: Iterable[int]) -> dict[int, PackedComponent]:
    rows = as_dicts(_COMPONENTS_BY_ID.among(connection, component_ids))
    pieces = _fetch_pieces(connection, [row["pieces"] for row in rows])
    return {row["id"]: PackedComponent(row, own) for row, own in zip(rows, pieces, strict=True)}


def load_component(connection: Connection, component_id: int) -> Component:
    return fetch_components(connection, [component_id])[component_id].unpacked()


def retire_products(connection: Connection, record_ids: Iterable[int]) -> None:
    """Their input has changed, so the records count as unprocessed until the next run."""
    for batch in batches(record_ids):
        for record_id in batch:
            remember_record(connection, record_id)
        derived = product.c.record_id.in_(batch) & product.c.recipe_id.is_not(None)
        connection.execute(product.update().where(derived).values(is_current=False))


def published_band(connection: Connection, event_id: int | None, station_id: int) -> Band | None:
    return bands_of_stations(connection, [station_id]).get((event_id, station_id), (None,))[0] if event_id else None


def published_bands(connection: Connection, batch: Sequence[int]) -> dict[int, Band]:
    """By record, for those that have one."""
    return {row["record_id"]: band_from_row(row) for row in as_dicts(_BANDS.among(connection, batch))}


def bands_of_stations(
    connection: Connection, station_ids: Iterable[int]
) -> dict[tuple[int, int], tuple[Band, int | None]]:
    """By event and station, each with its file."""
    queries = (
        select(published_filter).where(published_filter.c.station_id.in_(batch)) for batch in batches(station_ids)
    )
    return {
        (row["event_id"], row["station_id"]): (band_from_row(row), row["source_file_id"])
        for query in queries
        for row in connection.execute(query).mappings()
    }


def set_published_band(
    connection: Connection, event_id: int, station_id: int, band: Band | None, file_id: int | None
) -> None:
    key = {"event_id": event_id, "station_id": station_id}
    if published_band(connection, event_id, station_id) != band:
        retire_products(connection, connection.scalars(select(record.c.id).filter_by(**key)).all())
    connection.execute(published_filter.delete().filter_by(**key))
    if band:
        insert(connection, published_filter, source_file_id=file_id, **key, **band_to_row(band))


def stations_with_published_band(connection: Connection, event_id: int) -> list[int]:
    return list(connection.scalars(select(published_filter.c.station_id).filter_by(event_id=event_id)))


def setting_rows(connection: Connection, record_ids: Iterable[int]) -> list[SettingRow]:
    return as_dicts(_SETTINGS.among(connection, record_ids))
