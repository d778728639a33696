"""Commands that write files for other programs."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from smdb.cli.common import (
    Db,
    End,
    Event,
    IncludeHeldBack,
    MaxDistance,
    MinMagnitude,
    Quantity,
    RecipeName,
    Start,
    Station,
    open_database,
    say,
    saying_notes,
)
from smdb.core.text import counted

app = typer.Typer()
Records = Annotated[list[int] | None, typer.Option(metavar="ID", help="A record's id; repeat it.")]


class ExportFormat(StrEnum):
    mseed = "mseed"
    sac = "sac"
    dyna = "dyna"
    at2 = "at2"
    head = "head"
    csv = "csv"
    asdf = "asdf"
    original = "original"
    quakeml = "quakeml"
    stationxml = "stationxml"


@app.command()
def export(
    format_: Annotated[
        ExportFormat, typer.Argument(metavar="FORMAT", case_sensitive=False, help=", ".join(ExportFormat))
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")],
    record: Records = None,
    event: Event = None,
    station: Station = None,
    min_magnitude: MinMagnitude = None,
    max_distance: MaxDistance = None,
    start: Start = None,
    end: End = None,
    raw: Annotated[bool, typer.Option("--raw", help="As ingested, in cm/s², and not cleaned.")] = False,
    quantity: Annotated[Quantity, typer.Option(help="Acceleration, velocity or displacement.")] = Quantity.acc,
    recipe: RecipeName = None,
    include_held_back: IncludeHeldBack = False,
    db: Db = None,
) -> None:
    """Write waveforms, their original files, earthquakes or stations. With no condition, all of them."""
    with open_database(db) as database, saying_notes():
        paths = database.export(
            format_.value,
            out,
            raw=raw,
            quantity=quantity.value,
            recipe=recipe,
            record_ids=record,
            event=event,
            station=station,
            min_magnitude=min_magnitude,
            max_distance_km=max_distance,
            start=start,
            end=end,
            include_held_back=include_held_back,
        )
    say(f"Wrote {counted(len(paths), 'file')} to {out}.")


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
    record: Records = None,
    include_held_back: IncludeHeldBack = False,
    db: Db = None,
) -> None:
    """Write one row for each processed or reported record, with ESM's column names."""
    with open_database(db) as database, saying_notes():
        rows = database.flatfile(
            out,
            all_periods=all_periods,
            masked=mask,
            record_ids=record,
            event=event,
            station=station,
            min_magnitude=min_magnitude,
            max_distance_km=max_distance,
            start=start,
            end=end,
            include_held_back=include_held_back,
        )
    say(f"Wrote {counted(rows, 'row')} to {out}.{'' if rows else ' Records appear once `smdb process` has done them.'}")
