"""Recipes, what they derived from each record, and analysts' reviews."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from sqlalchemy import Connection, func, select

from smdb.core.errors import SmdbError
from smdb.core.record import Axis
from smdb.core.time import now_iso
from smdb.core.units import MEASURE_UNIT
from smdb.core.version import __version__
from smdb.signal.product import Cleaned, Flag, Product, Review
from smdb.signal.recipe import Recipe
from smdb.store.blobs import pack_samples, unpack_samples
from smdb.store.rows import (
    Row,
    band_from_row,
    band_to_row,
    batches,
    digest,
    from_row,
    insert,
    insert_many,
    values_digest,
)
from smdb.store.tables import (
    VALUE_COLUMNS,
    component,
    measure,
    product,
    product_component,
    quality_flag,
    recipe,
    record,
    review,
    spectrum,
)

# A drift spoils displacement long before it shows in velocity.
_SPOILT_BY_DRIFT = {"PGD"}


def save_recipe(connection: Connection, one: Recipe) -> int:
    parameters = one.model_dump(mode="json")
    known = connection.scalar(select(recipe.c.id).where(recipe.c.digest == digest(parameters)))
    return known or insert(connection, recipe, name=one.name, digest=digest(parameters), parameters=parameters)


def load_recipe(connection: Connection, recipe_id: int) -> Recipe:
    return Recipe.model_validate(connection.scalar(select(recipe.c.parameters).where(recipe.c.id == recipe_id)))


def waveform_record_ids(connection: Connection, event_id: int | None = None) -> list[int]:
    query = select(record.c.id).where(record.c.has_waveform).order_by(record.c.id)
    return list(connection.scalars(query if event_id is None else query.where(record.c.event_id == event_id)))


def products_of_recipe(connection: Connection, record_ids: Iterable[int], recipe_id: int) -> dict[int, Row]:
    queries = (
        select(product).where(product.c.record_id.in_(b), product.c.recipe_id == recipe_id) for b in batches(record_ids)
    )
    return {row["record_id"]: row for query in queries for row in connection.execute(query).mappings()}


def find_product(connection: Connection, record_id: int, recipe_name: str | None = None) -> Row | None:
    """The current product, or that of a recipe."""
    query = select(product, recipe.c.name.label("recipe")).join(recipe).where(product.c.record_id == record_id)
    rows = connection.execute(query).mappings().all()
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


def save_product(
    connection: Connection,
    record_id: int,
    used: tuple[int, Recipe],
    input_digest: str,
    component_ids: Mapping[Axis, int],
    result: Product,
    current: bool,
) -> None:
    """Replace the record's product of the recipe of that name. It is current if asked, or if no other is."""
    recipe_id, parameters = used
    namesakes = select(recipe.c.id).where(recipe.c.name == parameters.name)
    connection.execute(product.delete().where(product.c.record_id == record_id, product.c.recipe_id.in_(namesakes)))
    others = (product.c.record_id == record_id) & product.c.is_current
    if current:
        connection.execute(product.update().where(others).values(is_current=False))
    measures, ordinates = _value_rows(result, parameters.spectra.periods)
    product_id = insert(
        connection,
        product,
        record_id=record_id,
        recipe_id=recipe_id,
        status="failed" if result.reason else "processed",
        reason=result.reason,
        flags=", ".join(dict.fromkeys(flag.flag for flag in result.flags)) or None,
        input_digest=input_digest,
        values_digest=values_digest(measures, ordinates),
        software_version=__version__,
        created_at=now_iso(),
        spectrum_method=parameters.spectra.method,
        is_current=current or connection.scalar(select(product.c.id).where(others)) is None,
        **_summary(result),
    )
    own = {"product_id": product_id}
    insert_many(connection, quality_flag, [own | asdict(flag) for flag in result.flags])
    traces = [
        own | {"axis": axis, "component_id": component_ids[axis]} | _trace_row(t) for axis, t in result.traces.items()
    ]
    insert_many(connection, product_component, traces)

    insert_many(connection, measure, [own | row for row in measures])
    insert_many(connection, spectrum, [own | row for row in ordinates])


def _value_rows(result: Product, periods: Sequence[float]) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    drifting, empty = {flag.axis for flag in result.flags if flag.flag == "drift"}, dict.fromkeys(VALUE_COLUMNS)
    measures, ordinates = [], []
    for name, values in result.measures.items():
        spoilt = drifting if name in _SPOILT_BY_DRIFT else set()
        usable = {"usable": not spoilt - {"v"}, "vertical_usable": "v" not in spoilt}
        measures.append({**empty, **values, **usable, "name": name, "unit": MEASURE_UNIT[name]})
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
    return {
        "highpass_hz": max((trace.band.highpass_hz for trace in traces if trace.band.highpass_hz), default=None),
        "lowpass_hz": min((trace.band.lowpass_hz for trace in traces if trace.band.lowpass_hz), default=None),
        "usable_min_period_s": result.usable_min_period_s,
        "usable_max_period_s": lowest and 1 / lowest,
        "vertical_usable_max_period_s": 1 / vertical.usable_low_hz if vertical and vertical.usable_low_hz else None,
    }


def _trace_row(trace: Cleaned) -> dict[str, Any]:
    row = {name: value for name, value in vars(trace).items() if name != "band"} | band_to_row(trace.band)
    row["samples"] = None if trace.samples is None else pack_samples(trace.samples)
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


def band_rows(connection: Connection, product_ids: Sequence[int]) -> list[Row]:
    """Each trace's corners and direction."""
    query = select(
        *product_component.c["product_id", "axis", "highpass_hz", "lowpass_hz"],
        *(
            func.coalesce(component.c[name], product_component.c[name]).label(name)
            for name in ("orientation", "azimuth")
        ),
    )
    return list(
        connection.execute(query.outerjoin(component).where(product_component.c.product_id.in_(product_ids))).mappings()
    )


def load_flags(connection: Connection, product_id: int) -> tuple[Flag, ...]:
    query = select(quality_flag).where(quality_flag.c.product_id == product_id).order_by(quality_flag.c.id)
    return tuple(from_row(Flag, row) for row in connection.execute(query).mappings())


def load_review(connection: Connection, record_id: int) -> Review:
    return load_reviews(connection, [record_id]).get(record_id, Review())


def load_reviews(connection: Connection, batch: Sequence[int]) -> dict[int, Review]:
    rows = connection.execute(select(review).where(review.c.record_id.in_(batch))).mappings()
    return {row["record_id"]: from_row(Review, row) for row in rows}


def save_review(connection: Connection, record_id: int, decided: Review) -> None:
    connection.execute(review.delete().where(review.c.record_id == record_id))
    if decided != Review():
        connection.execute(review.insert().values(record_id=record_id, reviewed_at=now_iso(), **asdict(decided)))
