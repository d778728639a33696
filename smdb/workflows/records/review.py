"""An analyst's decisions: corners, acceptance and rejection."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from smdb.core.errors import SmdbError, UsageError
from smdb.signal.product import Review
from smdb.store import Connection, Store, changes, products
from smdb.store.records import retire_products, waveform_row
from smdb.store.selection import Selection, select_records
from smdb.workflows.records.process import describe_record, process
from smdb.workflows.records.waveforms import last_recipe, preview


def review_record(store: Store, record_id: int, *, clear: bool = False, **decided: Any) -> Review:
    """Change the fields of `Review` that are given, after forgetting the earlier ones if `clear`.

    New corners are tried first and applied at once, with the recipe that the record last had.
    """
    given = {name: value for name, value in decided.items() if value is not None}
    if given.get("decision", "accepted") not in ("accepted", "rejected"):
        raise UsageError("a decision is 'accepted' or 'rejected'")
    with store.write() as connection:
        waveform_row(connection, record_id)
        name, before = describe_record(connection, record_id), products.load_review(connection, record_id)
        after = replace(Review() if clear else before, **given)
        refilter = any(after.corners(axis) != before.corners(axis) for axis in ("h1", "v"))
        for highpass, lowpass in (after.corners("h1"), after.corners("v")):
            if any(corner is not None and not 0.001 <= corner <= 5000 for corner in (highpass, lowpass)):
                raise UsageError("a corner is a frequency in Hz, from 0.001 up")
            if highpass and lowpass and highpass >= lowpass:
                raise UsageError(f"the high-pass corner, {highpass:g} Hz, must be below the low-pass, {lowpass:g} Hz")
        if refilter and after.sets_corners and (reason := preview(connection, record_id, after).reason):
            raise SmdbError(f"{name} cannot be processed with these corners: {reason}")
        recipe = last_recipe(connection, record_id)
        if after != before:
            products.save_review(connection, record_id, after)
            changes.log_change(connection, "record", record_id, "review", before=asdict(before), after=asdict(after))
        if refilter:
            retire_products(connection, [record_id])
    if refilter:
        process(store, recipe, record_ids=[record_id])
    return after


def review_queue(
    connection: Connection, event: str | int | None = None, record_ids: Sequence[int] | None = None
) -> list[dict[str, Any]]:
    """Flagged and failed records without a decision, or else the given ones, each with its `findings` in words."""
    for record_id in record_ids or ():
        waveform_row(connection, record_id)
    rows = select_records(connection, Selection(event, record_ids=record_ids or None))[1]
    queue = []
    for row in [row for row in rows if record_ids or ((row["flags"] or row["reason"]) and not row["review"])]:
        flags = products.load_flags(connection, row["product_id"]) if row["flags"] else ()
        findings = [str(flag) for flag in flags]
        if row["reason"] and all(flag.reason != row["reason"] for flag in flags):
            findings.append(row["reason"])
        queue.append(dict(row) | {"findings": "; ".join(findings) or None})
    return queue
