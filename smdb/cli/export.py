"""Commands that write files for other programs."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from smdb.cli.common import (
    Db,
    End,
    Event,
    MaxDistance,
    MinMagnitude,
    Quantity,
    RecipeName,
    Start,
    Station,
    open_store,
    say,
)
from smdb.core.errors import SmdbError
from smdb.core.text import counted

app = typer.Typer()


class ExportFormat(StrEnum):
    mseed = "mseed"
    sac = "sac"
    dyna = "dyna"
    at2 = "at2"
    head = "head"
    csv = "csv"
    original = "original"
    quakeml = "quakeml"
    stationxml = "stationxml"


@app.command()
def export(
    format_: Annotated[
        ExportFormat, typer.Argument(metavar="FORMAT", case_sensitive=False, help=", ".join(ExportFormat))
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")],
    record: Annotated[list[int] | None, typer.Option(metavar="ID", help="A record's id; repeat it.")] = None,
    event: Event = None,
    station: Station = None,
    min_magnitude: MinMagnitude = None,
    max_distance: MaxDistance = None,
    start: Start = None,
    end: End = None,
    raw: Annotated[bool, typer.Option("--raw", help="As ingested, in cm/s², and not cleaned.")] = False,
    quantity: Annotated[Quantity, typer.Option(help="Acceleration, velocity or displacement.")] = Quantity.acc,
    recipe: RecipeName = None,
    db: Db = None,
) -> None:
    """Write waveforms, their original files, earthquakes or stations. With no condition, all of them."""
    from smdb.adapters.spreadsheet import replacing
    from smdb.store.records import waveform_row
    from smdb.store.selection import Selection
    from smdb.workflows.export.files import Export

    wanted = Selection(
        event,
        station,
        min_magnitude=min_magnitude,
        max_distance_km=max_distance,
        start=start,
        end=end,
        record_ids=record,
    )
    written = 0
    with open_store(db) as store, store.read() as connection:
        for record_id in record or []:
            waveform_row(connection, record_id)
        for name, content in Export(connection, wanted, raw, quantity.value, recipe, say).files(format_.value):
            with replacing(out / name) as partial:
                partial.write_bytes(content)
            written += 1
    if not written:
        raise SmdbError("nothing fits the conditions, so nothing is written")
    say(f"Wrote {counted(written, 'file')} to {out}.")


@app.command()
def flatfile(
    out: Annotated[Path, typer.Argument(help="Ends in .csv, .parquet or .xlsx.")],
    event: Event = None,
    station: Station = None,
    min_magnitude: MinMagnitude = None,
    max_distance: MaxDistance = None,
    start: Start = None,
    end: End = None,
    all_periods: Annotated[bool, typer.Option("--all-periods", help="ESM's 105, not the 36 of its flatfile.")] = False,
    mask: Annotated[bool, typer.Option(help="Leave empty what is outside a record's usable range.")] = True,
    db: Db = None,
) -> None:
    """Write one row for each processed or reported record, with ESM's column names."""
    from smdb.store.selection import Selection
    from smdb.workflows.export.flatfile import write_flatfile

    wanted = Selection(event, station, min_magnitude=min_magnitude, max_distance_km=max_distance, start=start, end=end)
    with open_store(db) as store:
        rows = write_flatfile(store, out, wanted, all_periods=all_periods, masked=mask)
    say(f"Wrote {counted(rows, 'row')} to {out}.{'' if rows else ' Records appear once `smdb process` has done them.'}")
