"""Reported values, stored as products that have a source file in place of a recipe.

Several reports of one recording are combined in a product that has neither.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import Connection, func, select

from smdb.core.record import Report
from smdb.core.time import now_iso
from smdb.core.units import MEASURE_UNIT
from smdb.core.version import __version__
from smdb.signal.usable import usable_range_hz
from smdb.store.files import earlier_versions, file_paths
from smdb.store.rows import Row, band_to_row, batches, digest, insert, insert_many, values_digest
from smdb.store.tables import VALUE_COLUMNS, measure, product, product_component, spectrum

_PARTS = (product_component, measure, spectrum)


def add_report(connection: Connection, record_id: int, report: Report, file_id: int) -> bool:
    """Store it unless it is known."""
    fingerprint = digest(sorted((name, period or 0, parts) for (name, period), parts in report.values.items()))
    query = select(*product.c["input_digest", "source_file_id"]).where(product.c.record_id == record_id)
    earlier = connection.execute(query.where(product.c.source_file_id.is_not(None)).order_by(product.c.id)).all()
    if any(known == fingerprint for known, _ in earlier):
        # A correction may go back to values that are stored already.
        versions = earlier_versions(connection, file_id)
        if [known for known, file in earlier if file in versions][-1:] in ([], [fingerprint]):
            return False

    horizontals = [band for axis, band in report.bands.items() if axis != "v"]
    usable = {axis: usable_range_hz(band) for axis, band in report.bands.items()}
    low = max((hz for axis, (hz, _) in usable.items() if hz and axis != "v"), default=None)
    vertical_low = usable.get("v", (None, None))[0]
    measures, ordinates = [], []
    for (name, period), parts in report.values.items():
        row: dict[str, Any] = dict.fromkeys(VALUE_COLUMNS) | _with_combinations(parts)
        if period is None:
            measures.append(row | {"name": name, "unit": MEASURE_UNIT[name], "usable": True, "vertical_usable": True})
        else:
            ordinates.append(row | {"kind": "psa", "damping": report.damping, "period_s": period})
    product_id = insert(
        connection,
        product,
        record_id=record_id,
        source_file_id=file_id,
        status="reported",
        input_digest=fingerprint,
        values_digest=values_digest(measures, ordinates),
        software_version=__version__,
        created_at=now_iso(),
        is_current=not earlier,
        spectrum_method=report.method,
        highpass_hz=max((band.highpass_hz for band in horizontals if band.highpass_hz), default=None),
        lowpass_hz=min((band.lowpass_hz for band in horizontals if band.lowpass_hz), default=None),
        usable_max_period_s=low and 1 / low,
        vertical_usable_max_period_s=vertical_low and 1 / vertical_low,
    )
    bands = [
        {"axis": axis}
        | band_to_row(report.bands.get(axis))
        | dict(zip(("orientation", "azimuth"), report.directions.get(axis, (None, None)), strict=True))
        for axis in sorted({*report.bands, *report.directions})
    ]
    _add_parts(connection, product_id, bands, measures, ordinates)
    if earlier:
        combine_reports(connection, record_id)
    return True


def _add_parts(connection: Connection, product_id: int, *parts: Iterable[Row]) -> None:
    for table, rows in zip(_PARTS, parts, strict=True):
        insert_many(connection, table, [{**row, "product_id": product_id} for row in rows])


def combine_reports(connection: Connection, record_id: int) -> bool:
    """Make one product current that has all that the recording's reports say. Says whether it has a report.

    A value comes from the report that gives it for most components, and of equals from the newest.
    """
    of_record = (product.c.record_id == record_id) & product.c.recipe_id.is_(None)
    connection.execute(product.delete().where(of_record, product.c.source_file_id.is_(None)))
    reports = connection.execute(select(product).where(of_record).order_by(product.c.id.desc())).mappings().all()
    connection.execute(product.update().where(of_record).values(is_current=len(reports) == 1))
    if len(reports) < 2:
        return bool(reports)
    ids = [row["id"] for row in reports]
    bands, measures, ordinates = (
        connection.execute(select(t).where(t.c.product_id.in_(ids)).order_by(t.c.product_id.desc())).mappings().all()
        for t in _PARTS
    )
    # The filter, and with it the usable range, is that of the report that states one and has most of the spectrum.
    periods = Counter(row["product_id"] for row in ordinates)
    main = max(reports, key=lambda row: (row["highpass_hz"] is not None, periods[row["id"]]))
    paths = file_paths(connection, [row["source_file_id"] for row in reports])
    sources = {row["id"]: (paths[row["source_file_id"]], row["source_file_id"]) for row in reports}
    values = _fullest(measures, sources, "name"), _fullest(ordinates, sources, "damping", "period_s")
    own = {"source_file_id": None, "is_current": True, "created_at": now_iso(), "values_digest": values_digest(*values)}
    columns = {name: value for name, value in main.items() if name != "id"} | own | {"input_digest": digest(ids)}
    product_id = insert(connection, product, **columns)
    _add_parts(connection, product_id, [row for row in bands if row["product_id"] == main["id"]], *values)
    return True


def _fullest(rows: Sequence[Row], sources: dict[int, tuple[str, int]], *key: str) -> list[Row]:
    """One row for each key, of rows that come newest first. The other rows fill in the components that it lacks.

    `sources` has each product's path and file. Of one path, only the latest file that gives the value counts.
    """

    def given(row: Row) -> dict[str, float]:
        return {name: row[name] for name in VALUE_COLUMNS if row[name] is not None}

    latest: dict[tuple[Any, ...], int] = {}
    by_key = defaultdict(list)
    for row in rows:
        (path, file_id), at = sources[row["product_id"]], tuple(row[name] for name in key)
        if latest.setdefault((path, *at), file_id) == file_id:
            by_key[at].append(row)
    merged: list[Row] = []
    for same in by_key.values():
        same.sort(key=lambda row: -len(given(row)))
        parts = {name: value for row in reversed(same) for name, value in given(row).items()}
        horizontals: dict[str, float] = {name: parts[name] for name in ("h1", "h2") if name in parts}
        merged.append({**same[0], **parts, **_with_combinations(horizontals)})
    return merged


def disagreeing(connection: Connection, record_ids: Iterable[int], factor: float) -> set[int]:
    """Those whose reports of the larger PGA are more than this factor apart."""
    reported = select(product.c.record_id).join_from(product, measure).where(measure.c.name == "PGA")
    apart = reported.group_by(product.c.record_id).having(
        func.max(measure.c.larger) > factor * func.min(measure.c.larger)
    )
    return {
        key for batch in batches(record_ids) for key in connection.scalars(apart.where(product.c.record_id.in_(batch)))
    }


def report_files(connection: Connection, record_ids: Iterable[int]) -> dict[int, set[int]]:
    """The files that report each record."""
    files = defaultdict(set)
    for batch in batches(record_ids):
        query = select(*product.c["record_id", "source_file_id"]).where(product.c.record_id.in_(batch))
        for record_id, file_id in connection.execute(query.where(product.c.source_file_id.is_not(None))):
            files[record_id].add(file_id)
    return files


def _with_combinations(parts: dict[str, float]) -> dict[str, float]:
    if "h1" not in parts or "h2" not in parts:
        return parts
    return {"geomean": math.sqrt(parts["h1"] * parts["h2"]), "larger": max(parts["h1"], parts["h2"])} | parts
