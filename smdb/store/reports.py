"""Reported values, stored as a product that has no recipe."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, select

from smdb.core.measures import measure_unit
from smdb.core.record import Report
from smdb.core.time import now_iso
from smdb.core.version import __version__
from smdb.signal.usable import usable_range_hz
from smdb.store.prepared import Prepared, among
from smdb.store.rows import band_to_row, batches, insert_for_ids, insert_values, values_digest
from smdb.store.tables import (
    claim_file,
    measure,
    product,
    product_component,
    quality_flag,
    record_claim,
    spectrum,
)

Row = dict[str, Any]
_DIGESTS = Prepared(
    select(*product.c["record_id", "input_digest", "source_file_id"]).where(
        among(product.c.record_id), product.c.is_current
    )
)


def report_digests(connection: Connection, record_ids: Iterable[int]) -> dict[int, tuple[str, int | None]]:
    """The fingerprint of what each record's values were made from, and their file if they have only one."""
    return {key: (digest, file_id) for key, digest, file_id in _DIGESTS.among(connection, record_ids)}


class Reported(NamedTuple):
    """`fingerprint` is of what the values were made from, and `file_id` their file if they have only one."""

    record_id: int
    report: Report
    fingerprint: str
    file_id: int | None


def delete_report(connection: Connection, record_id: int) -> None:
    connection.execute(product.delete().filter_by(record_id=record_id))


def write_reports(connection: Connection, reported: Sequence[Reported]) -> None:
    common = {"status": "reported", "software_version": __version__, "created_at": now_iso(), "is_current": True}
    for batch in batches(reported):
        made = [_rows(one) for one in batch]
        ids = insert_for_ids(connection, product, [row | common for row, _ in made])
        for table in (product_component, quality_flag, measure, spectrum):
            for key, (_, parts) in zip(ids, made, strict=True):
                for row in parts[table]:
                    row["product_id"] = key
            insert_values(connection, table, [row for _, parts in made for row in parts[table]])


def _rows(one: Reported) -> tuple[Row, dict[Table, list[Row]]]:
    """The product's own, and those of its parts."""
    report = one.report
    horizontals = [band for axis, band in report.bands.items() if axis != "v"]
    usable = {axis: usable_range_hz(band) for axis, band in report.bands.items()}
    low = max((hz for axis, (hz, _) in usable.items() if hz and axis != "v"), default=None)
    vertical_low = usable.get("v", (None, None))[0]
    measures, ordinates = [], []
    for (name, period), parts in report.values.items():
        if period is None:
            measures.append(
                {**parts, "usable": True, "vertical_usable": True, "name": name, "unit": measure_unit(name)}
            )
        else:
            ordinates.append({**parts, "kind": "psa", "damping": report.damping, "period_s": period})
    row = {
        "record_id": one.record_id,
        "source_file_id": one.file_id,
        "flags": ", ".join(report.defects) or None,
        "input_digest": one.fingerprint,
        "values_digest": values_digest(measures, ordinates),
        "spectrum_method": report.method,
        "highpass_hz": max((band.highpass_hz for band in horizontals if band.highpass_hz), default=None),
        "lowpass_hz": min((band.lowpass_hz for band in horizontals if band.lowpass_hz), default=None),
        "usable_max_period_s": low and 1 / low,
        "vertical_usable_max_period_s": vertical_low and 1 / vertical_low,
    }
    traces = []
    for axis in sorted({*report.bands, *report.directions}):
        orientation, azimuth = report.directions.get(axis, (None, None))
        band = band_to_row(report.bands[axis]) if axis in report.bands else {}
        traces.append({"axis": axis, **band, "orientation": orientation, "azimuth": azimuth})
    flags: list[Row] = [{"flag": flag, "reason": reason} for flag, reason in report.defects.items()]
    return row, {product_component: traces, quality_flag: flags, measure: measures, spectrum: ordinates}


def report_files(connection: Connection, record_ids: Iterable[int]) -> dict[int, set[int]]:
    """The files that each record comes from."""
    files = defaultdict(set)
    query = select(record_claim.c.record_id, claim_file.c.source_file_id)
    query = query.join_from(record_claim, claim_file, claim_file.c.claim_id == record_claim.c.claim_id)
    for batch in batches(record_ids):
        for record_id, file_id in connection.execute(
            query.where(record_claim.c.record_id.in_(batch), ~claim_file.c.replaced)
        ):
            files[record_id].add(file_id)
    return files
