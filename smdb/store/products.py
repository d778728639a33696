"""Recipes, what they derived from each record, and analysts' reviews."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any, NamedTuple, TypedDict

import numpy as np
from sqlalchemy import Connection, bindparam, func, select

from smdb.core.errors import SmdbError
from smdb.core.measures import measure_unit
from smdb.core.periods import DAMPING
from smdb.core.record import AXES, Axis
from smdb.core.time import EventTime, now_iso
from smdb.core.version import __version__
from smdb.signal.product import EVERYTHING, PROCESSING_VERSION, Cleaned, Flag, Grade, Product, Review, Windows
from smdb.signal.recipe import Recipe
from smdb.store.blobs import pack_samples, unpack_samples
from smdb.store.grades import add_flags, flag_names, flags_of
from smdb.store.prepared import Prepared, among, as_dicts
from smdb.store.rows import (
    band_from_row,
    band_to_row,
    digest,
    from_row,
    insert,
    insert_for_ids,
    insert_values,
    typed_rows,
    update_many,
    values_digest,
)
from smdb.store.tables import (
    component,
    measure,
    product,
    product_component,
    recipe,
    record,
    review,
    spectrum,
)

Values = dict[tuple[str, str], float]


class ProductRow(TypedDict):
    id: int
    record_id: int
    recipe_id: int
    recipe: str
    is_current: bool
    input_digest: str
    reason: str | None
    windows: dict[str, Any] | None
    grade: Grade | None
    usable_min_period_s: float | None
    vertical_usable_max_period_s: float | None


class BandRow(TypedDict):
    product_id: int
    axis: Axis
    highpass_hz: float | None
    lowpass_hz: float | None
    orientation: str | None
    azimuth: float | None


class PackedProduct(NamedTuple):
    """A product as the rows of its tables. Workers make them, so that the one writer has little to do."""

    reason: str | None
    flags: tuple[Flag, ...]
    row: dict[str, Any]
    traces: dict[Axis, dict[str, Any]]
    measures: list[dict[str, Any]]
    ordinates: list[dict[str, Any]]


class NewProduct(NamedTuple):
    record_id: int
    input_digest: str
    component_ids: Mapping[Axis, int]
    result: PackedProduct


_PRODUCTS = select(
    *product.c["id", "record_id", "recipe_id", "is_current", "input_digest", "reason", "windows"],
    *product.c["grade", "usable_min_period_s", "vertical_usable_max_period_s"],
    recipe.c.name.label("recipe"),
).join(recipe)
_OF_RECORDS = Prepared(_PRODUCTS.where(among(product.c.record_id)))
_REVIEWS = Prepared(select(review).where(among(review.c.record_id)))
_RECIPE_ID = Prepared(select(recipe.c.id).filter_by(digest=bindparam("digest")))
_DELETE = Prepared(product.delete().where(among(product.c.id)))


def save_recipe(connection: Connection, one: Recipe) -> int:
    parameters = one.model_dump(mode="json")
    known = _RECIPE_ID.scalar(connection, digest=digest(parameters))
    return known or insert(connection, recipe, name=one.name, digest=digest(parameters), parameters=parameters)


def load_recipe(connection: Connection, recipe_id: int) -> Recipe:
    return Recipe.model_validate(connection.scalar(select(recipe.c.parameters).where(recipe.c.id == recipe_id)))


def waveform_record_ids(connection: Connection, event_id: int | None = None) -> list[int]:
    query = select(record.c.id).where(record.c.has_waveform).order_by(record.c.id)
    return list(connection.scalars(query if event_id is None else query.where(record.c.event_id == event_id)))


def products_of_recipe(connection: Connection, record_ids: Iterable[int], recipe_id: int) -> dict[int, ProductRow]:
    rows = as_dicts(_OF_RECORDS.among(connection, record_ids))
    return {row["record_id"]: row for row in rows if row["recipe_id"] == recipe_id}


def _products_of(connection: Connection, record_id: int) -> list[ProductRow]:
    return as_dicts(_OF_RECORDS.among(connection, [record_id]))


def find_product(connection: Connection, record_id: int, recipe_name: str | None = None) -> ProductRow | None:
    """The current product, or that of a recipe."""
    rows = _products_of(connection, record_id)
    found = next((row for row in rows if (row["recipe"] == recipe_name if recipe_name else row["is_current"])), None)
    if found is None and recipe_name and rows:
        names = ", ".join(row["recipe"] for row in rows)
        raise SmdbError(f"record {record_id} has no result of recipe {recipe_name!r}, only of {names}")
    return found


def last_recipe_id(connection: Connection, record_id: int) -> int | None:
    """Of the current product, or else of the newest."""
    query = select(product.c.recipe_id).where(product.c.record_id == record_id, product.c.recipe_id.is_not(None))
    return connection.scalar(query.order_by(product.c.is_current.desc(), product.c.id.desc()).limit(1))


def make_current(connection: Connection, record_id: int, product_id: int) -> None:
    connection.execute(product.update().where(product.c.record_id == record_id).values(is_current=False))
    connection.execute(product.update().where(product.c.id == product_id).values(is_current=True))


def packed(result: Product, parameters: Recipe) -> PackedProduct:
    measures, ordinates = _value_rows(result, parameters.spectra.periods)
    row: dict[str, Any] = {
        "status": "failed" if result.reason else "processed",
        "reason": result.reason,
        "flags": flag_names(result.flags),
        "values_digest": values_digest(measures, ordinates),
        "software_version": __version__,
        "spectrum_method": parameters.spectra.method,
        "processing_version": PROCESSING_VERSION,
        "grade": result.grade,
    }
    traces = {axis: _trace_row(trace) for axis, trace in result.traces.items()}
    row |= _summary(result) | _times(result.windows)
    return PackedProduct(result.reason, result.flags, row, traces, measures, ordinates)


def save_products(
    connection: Connection, used: tuple[int, Recipe], results: Sequence[NewProduct], current: bool
) -> dict[int, bool]:
    """Replace the records' products of the recipe of that name. Says which are current: if asked, or no other is."""
    recipe_id, parameters = used
    earlier = as_dicts(_OF_RECORDS.among(connection, (one.record_id for one in results)))
    _DELETE.among(connection, (row["id"] for row in earlier if row["recipe"] == parameters.name))
    shown = {row["record_id"]: row["id"] for row in earlier if row["is_current"] and row["recipe"] != parameters.name}
    if current:
        update_many(connection, product, [{"row": key, "is_current": False} for key in shown.values()])
    is_current = {one.record_id: current or one.record_id not in shown for one in results}
    rows = [
        {"record_id": key, "recipe_id": recipe_id, "input_digest": input_digest, "is_current": is_current[key]}
        | {"created_at": now_iso(), **result.row}
        for key, input_digest, _, result in results
    ]
    # One statement serves neighbours that set the same columns.
    ids = [key for _, alike in groupby(rows, list) for key in insert_for_ids(connection, product, list(alike))]
    saved = list(zip(ids, results, strict=True))
    add_flags(connection, {key: one.result.flags for key, one in saved})
    traces = [
        {"product_id": key, "axis": axis, "component_id": one.component_ids[axis], **row}
        for key, one in saved
        for axis, row in one.result.traces.items()
    ]
    measures = [{"product_id": key, **row} for key, one in saved for row in one.result.measures]
    ordinates = [{"product_id": key, **row} for key, one in saved for row in one.result.ordinates]
    for table, own in ((product_component, traces), (measure, measures), (spectrum, ordinates)):
        insert_values(connection, table, own)
    return is_current


def processed_ids(connection: Connection, record_ids: Iterable[int]) -> set[int]:
    """Those of the records that have a product."""
    return {row.record_id for row in _OF_RECORDS.among(connection, record_ids)}


def earlier_values(connection: Connection, record_id: int, recipe_name: str, shown: bool) -> Values:
    """By measure and axis, those in their usable range: of the current product if `shown`, else of this recipe's."""
    rows = _products_of(connection, record_id)
    chosen = [row for row in rows if shown and row["is_current"]] or [
        row for row in rows if row["recipe"] == recipe_name
    ]
    if not chosen:
        return {}
    key, values = chosen[0]["id"], Values()
    limits = select(*product.c["usable_min_period_s", "usable_max_period_s", "vertical_usable_max_period_s"])
    shortest, *longest = connection.execute(limits.filter_by(id=key)).one()
    measures = select(*measure.c["name", "usable", "vertical_usable", *AXES]).filter_by(product_id=key)
    found = [
        (name, usable, parts) for name, *row in connection.execute(measures) for usable, parts in [(row[:2], row[2:])]
    ]
    ordinates = select(*spectrum.c["kind", "damping", "period_s", *AXES]).filter_by(product_id=key)
    for kind, damping, period_s, *parts in connection.execute(ordinates):
        usable = [(shortest or 0) <= period_s <= (period_s if limit is None else limit) for limit in longest]
        found.append((f"{kind.upper()}({period_s:g}{f', {damping:.0%}' * (damping != DAMPING)})", usable, parts))
    for name, usable, parts in found:
        values |= {
            (name, axis): one for axis, one in zip(AXES, parts, strict=True) if one is not None and usable[axis == "v"]
        }
    return values


def _times(windows: Windows | None) -> dict[str, Any]:
    if windows is None:
        return {}
    times = {"p_time": windows.p_s, "window_start": windows.start_s, "window_end": windows.end_s}
    known = {name: seconds for name, seconds in times.items() if seconds is not None and windows.has_clock}
    return {"windows": asdict(windows)} | {name: EventTime.from_epoch(round(s, 3)).iso for name, s in known.items()}


def _value_rows(result: Product, periods: Sequence[float]) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    measures, ordinates = [], []
    for name, values in result.measures.items():
        usable = {"usable": not result.is_spoilt(name, False), "vertical_usable": not result.is_spoilt(name, True)}
        measures.append({**values, **usable, "name": name, "unit": measure_unit(name)})
    for (kind, damping), parts in result.spectra.items():
        columns = {"period_s": periods} | {part: values.tolist() for part, values in parts.items()}
        common = {"kind": kind, "damping": damping}
        ordinates += [common | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return measures, ordinates


def _summary(result: Product) -> dict[str, float | None]:
    """The narrower band of the horizontals; of the vertical where it is all there is."""
    vertical = result.traces.get("v")
    traces = [trace for axis, trace in result.traces.items() if axis != "v"] or list(result.traces.values())
    lowest = max((trace.usable_low_hz for trace in traces if trace.usable_low_hz), default=None)
    vertical_s = 1 / vertical.usable_low_hz if vertical and vertical.usable_low_hz else None
    return {
        "highpass_hz": max((trace.band.highpass_hz for trace in traces if trace.band.highpass_hz), default=None),
        "lowpass_hz": min((trace.band.lowpass_hz for trace in traces if trace.band.lowpass_hz), default=None),
        "usable_min_period_s": result.usable_min_period_s,
        "usable_max_period_s": lowest and 1 / lowest,
        "vertical_usable_max_period_s": 0.0 if vertical and result.is_spoilt(EVERYTHING, True) else vertical_s,
    } | {f"permanent_{axis}_cm": trace.permanent_cm for axis, trace in result.traces.items()}


def _trace_row(trace: Cleaned) -> dict[str, Any]:
    row = {name: value for name, value in vars(trace).items() if name not in ("band", "permanent_cm")} | band_to_row(
        trace.band
    )
    row["samples"] = None if trace.samples is None else pack_samples(trace.samples)
    row["npts"] = None if trace.samples is None else len(trace.samples)
    row["fourier"] = None if trace.fourier is None else pack_samples(trace.fourier.astype(np.float32).ravel())
    return row


def load_traces(connection: Connection, product_id: int) -> dict[Axis, tuple[int, Cleaned]]:
    """Each cleaned trace with the id of the component that it came from."""
    query = select(product_component).where(product_component.c.product_id == product_id)
    traces = {}
    for row in connection.execute(query.order_by(product_component.c.axis)).mappings():
        samples = None if row["samples"] is None else unpack_samples(row["samples"])
        fourier = None if row["fourier"] is None else unpack_samples(row["fourier"]).reshape(2, -1)
        trace = from_row(
            Cleaned, row, samples=samples, fourier=fourier, band=band_from_row(row), steps=tuple(row["steps"])
        )
        traces[row["axis"]] = row["component_id"], trace
    return traces


def value_rows(
    connection: Connection, product_ids: Sequence[int], damping: float, periods: Sequence[float], parts: Sequence[str]
) -> tuple[dict[tuple[int, str], Sequence[Any]], dict[tuple[int, float], Sequence[Any]]]:
    """Measures by product and name, each led by its two `usable` flags; and PSA by product and period."""
    of_measures = select(
        *measure.c["product_id", "name", "usable", "vertical_usable"], *(measure.c[part] for part in parts)
    )
    of_spectra = select(*spectrum.c["product_id", "period_s"], *(spectrum.c[part] for part in parts)).filter_by(
        kind="psa", damping=damping
    )
    queries = (
        of_measures.where(measure.c.product_id.in_(product_ids)),
        of_spectra.where(spectrum.c.product_id.in_(product_ids), spectrum.c.period_s.in_(periods)),
    )
    measures, spectra = ({(row[0], row[1]): row[2:] for row in connection.execute(query)} for query in queries)
    return dict(measures), dict(spectra)


def band_rows(connection: Connection, product_ids: Sequence[int]) -> list[BandRow]:
    """Each trace's corners and direction."""
    query = select(
        *product_component.c["product_id", "axis", "highpass_hz", "lowpass_hz"],
        *(
            func.coalesce(component.c[name], product_component.c[name]).label(name)
            for name in ("orientation", "azimuth")
        ),
    )
    query = query.outerjoin(component).where(product_component.c.product_id.in_(product_ids))
    return typed_rows(BandRow, connection.execute(query))


def load_flags(connection: Connection, product_id: int | None) -> tuple[Flag, ...]:
    return tuple(flags_of(connection, [product_id])[product_id]) if product_id else ()


def load_review(connection: Connection, record_id: int) -> Review:
    return load_reviews(connection, [record_id]).get(record_id, Review())


def load_reviews(connection: Connection, batch: Sequence[int]) -> dict[int, Review]:
    return {row["record_id"]: from_row(Review, row) for row in as_dicts(_REVIEWS.among(connection, batch))}


def save_review(connection: Connection, record_id: int, decided: Review) -> None:
    connection.execute(review.delete().where(review.c.record_id == record_id))
    if decided != Review():
        connection.execute(review.insert().values(record_id=record_id, reviewed_at=now_iso(), **asdict(decided)))
