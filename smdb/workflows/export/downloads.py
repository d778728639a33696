"""What a search finds, as the bytes of one file, a piece at a time."""

import io
import time
import zipfile
from collections.abc import Iterable, Iterator, Sequence

from smdb.adapters.spreadsheet import write_csv
from smdb.core.units import Quantity
from smdb.store import Connection
from smdb.store.rows import batches
from smdb.store.search import record_ids
from smdb.store.selection import Selection, select_records
from smdb.workflows.export.chosen import held_back_note
from smdb.workflows.export.files import Export
from smdb.workflows.export.flatfile import flatfile_columns, flatfile_rows

LEFT_OUT = "LEFT_OUT.txt"
_RECORDS_A_QUERY = 2000


def flatfile_bytes(connection: Connection, wanted: Selection) -> Iterator[bytes]:
    """The CSV of `smdb flatfile`."""
    columns, last = flatfile_columns()[0], 0

    def lines(rows: Iterable[Sequence[object]]) -> str:
        write_csv(text := io.StringIO(), columns, rows)
        return text.getvalue()

    yield (header := lines([])).encode()
    while ids := record_ids(connection, wanted, _RECORDS_A_QUERY, after=last):
        for rows in batches(flatfile_rows(connection, Selection(record_ids=ids)), 100):
            yield lines(rows).removeprefix(header).encode()
        last = ids[-1]


def exported_files(
    connection: Connection,
    ids: Sequence[int],
    format_name: str,
    *,
    raw: bool,
    quantity: Quantity,
    named: bool,
    held_back: int = 0,
) -> Iterator[tuple[str, bytes]]:
    """The files of `smdb export`, and a last one that says what is left out. Rejected records must be `named`."""
    notes = [held_back_note(held_back)] if held_back else []
    if not (named or raw or format_name == "original"):
        rejected = select_records(connection, Selection(status="rejected", record_ids=ids))[1]
        unwanted = {row["record_id"] for row in rejected}
        notes += [f"Left out: record {key} was rejected" for key in sorted(unwanted)]
        ids = [key for key in ids if key not in unwanted]
    yield from Export(connection, Selection(record_ids=ids), raw, quantity, say=notes.append).files(format_name)
    if notes:
        yield LEFT_OUT, "\n".join([*notes, ""]).encode()


class _Outlet(io.RawIOBase):
    """It cannot seek, so `zipfile` writes each member once, front to back."""

    def __init__(self) -> None:
        self.pending = bytearray()

    def write(self, content: bytes) -> int:  # type: ignore[override]
        self.pending += content
        return len(content)

    def drain(self) -> bytes:
        content, self.pending = bytes(self.pending), bytearray()
        return content


def zip_bytes(files: Iterable[tuple[str, bytes]]) -> Iterator[bytes]:
    outlet = _Outlet()
    with zipfile.ZipFile(outlet, "w") as archive:
        for name, content in files:
            member = zipfile.ZipInfo(name, time.localtime()[:6])
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=1)
            yield outlet.drain()
    yield outlet.drain()
