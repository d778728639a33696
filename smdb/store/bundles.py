"""Rows that are set aside, with all that belongs to them, and put back later."""

import base64
import json
from collections import defaultdict
from collections.abc import Collection
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, select

from smdb.store.blobs import pack_bytes, unpack_bytes
from smdb.store.rows import batches, insert, insert_many
from smdb.store.tables import metadata

# Tables by name with their rows, each after those that it refers to.
Bundle = list[tuple[str, list[dict[str, Any]]]]
# For each table, the ids that rows have got in place of their old ones.
NewIds = dict[str, dict[int, int]]
_BYTES = "$bytes"


def pack(content: object) -> bytes:
    return pack_bytes(json.dumps(content, default=lambda blob: {_BYTES: base64.b64encode(blob).decode()}).encode())


def unpack(blob: bytes) -> Any:
    return json.loads(
        unpack_bytes(blob), object_hook=lambda one: base64.b64decode(one[_BYTES]) if one.keys() == {_BYTES} else one
    )


def copy_rows(connection: Connection, table: Table, condition: ColumnElement[bool]) -> list[dict[str, Any]]:
    return [dict(row) for row in connection.execute(select(table).where(condition)).mappings()]


def bundle(connection: Connection, table: Table, condition: ColumnElement[bool]) -> Bundle:
    """These rows, and all that deleting them would take along."""
    if not (rows := copy_rows(connection, table, condition)):
        return []
    found: Bundle = [(table.name, rows)]
    for child in metadata.sorted_tables:
        for key in child.foreign_keys:
            if key.column.table is table and key.ondelete == "CASCADE":
                for batch in batches(row["id"] for row in rows):
                    found += bundle(connection, child, key.parent.in_(batch))
    return found


def _present(connection: Connection, table: Table, ids: Collection[int]) -> set[int]:
    return {
        key for batch in batches(ids) for key in connection.scalars(select(table.c.id).where(table.c.id.in_(batch)))
    }


def renumbered(
    connection: Connection, table: Table, rows: list[dict[str, Any]], new_ids: NewIds
) -> list[dict[str, Any]]:
    """With today's references. One that leads nowhere is emptied, or else its row is left out."""
    rows = [{name: value for name, value in row.items() if name in table.c} for row in rows]
    for key in table.foreign_keys:
        name, changed = key.parent.name, new_ids.get(key.column.table.name, {})
        rows = [row | {name: changed.get(row[name], row[name])} if name in row else row for row in rows]
        present = _present(connection, key.column.table, {row.get(name) or 0 for row in rows})
        if key.parent.nullable and key.ondelete != "CASCADE":
            rows = [row if row.get(name) in present else row | {name: None} for row in rows]
        else:
            rows = [row for row in rows if row.get(name) is None or row[name] in present]
    return rows


def put_back(connection: Connection, rows_by_table: Bundle, new_ids: NewIds | None = None) -> None:
    """Under their old ids where those are still free. The others are added to `new_ids`."""
    new_ids = defaultdict(dict) if new_ids is None else new_ids
    for name, stored in rows_by_table:
        table = metadata.tables[name]
        rows = renumbered(connection, table, stored, new_ids)
        taken = _present(connection, table, [row["id"] for row in rows]) if "id" in table.c else set()
        insert_many(connection, table, [row for row in rows if row.get("id") not in taken])
        for row in rows:
            if row.get("id") in taken:
                old_id = row.pop("id")
                new_ids.setdefault(name, {})[old_id] = insert(connection, table, **row)
