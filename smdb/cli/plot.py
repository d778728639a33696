"""Commands that draw records and the catalogue."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from smdb.cli.common import (
    Box,
    Code,
    Db,
    End,
    Event,
    MinMagnitude,
    Quantity,
    RecipeName,
    RequiredEvent,
    Start,
    open_store,
    progress,
    say,
)
from smdb.core.errors import SmdbError, UsageError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from smdb.workflows.records.waveforms import RecordData

plot = typer.Typer(no_args_is_help=True, help="Draw records or the catalogue, as PNG, PDF or SVG.")
app = typer.Typer()
app.add_typer(plot, name="plot")

Record = Annotated[int, typer.Argument(help="The record's id.")]
Out = Annotated[Path | None, typer.Option(metavar="FILE", help="Ends in .png, .pdf or .svg.")]


class Component(StrEnum):
    h1 = "h1"
    h2 = "h2"
    v = "v"


def _write(figure: "Figure", out: Path | None, default: str) -> None:
    from smdb.plots.style import save

    say(f"Wrote {save(figure, out or Path(f'{default}.png'))}.")


def _load(db: str | None, record: int, recipe: str | None) -> "RecordData":
    from smdb.workflows.records.waveforms import load_cleaned

    with open_store(db) as store, store.read() as connection:
        return load_cleaned(connection, record, recipe)


@plot.command("record")
def record_sheets(
    records: Annotated[list[int] | None, typer.Argument(metavar="[RECORD]...", help="Record ids.")] = None,
    event: Event = None,
    out: Annotated[Path | None, typer.Option(metavar="PATH", help="A file for one sheet, or a folder.")] = None,
    recipe: RecipeName = None,
    code: Code = None,
    db: Db = None,
) -> None:
    """A sheet for each record: acceleration, velocity, displacement, Fourier and response spectra."""
    from smdb.plots.records import record_sheet
    from smdb.plots.style import save
    from smdb.store.selection import Selection, select_records
    from smdb.workflows.records.waveforms import load_cleaned

    if not records and event is None:
        raise UsageError("name records by their ids, or give --event")
    with open_store(db) as store, store.read() as connection, progress("Drawing") as advance:
        records = records or [row["record_id"] for row in select_records(connection, Selection(event))[1]]
        if not records:
            raise SmdbError(f"{event} has no waveforms")
        one_file = out is not None and bool(out.suffix) and not out.is_dir()
        if one_file and len(records) > 1:
            raise UsageError(f"{len(records)} sheets need a folder for --out, not a file")
        for done, record_id in enumerate(records, 1):
            figure = record_sheet(load_cleaned(connection, record_id, recipe, or_raw=True), code)
            path = save(figure, out if out and one_file else (out or Path()) / f"record-{record_id}.png")
            advance(done, len(records))
    say(f"Wrote {path}." if len(records) == 1 else f"Wrote {len(records)} sheets to {path.parent}.")


@plot.command()
def husid(record: Record, out: Out = None, recipe: RecipeName = None, db: Db = None) -> None:
    """The growth of Arias intensity with time."""
    from smdb.plots.records import husid_figure

    _write(husid_figure(_load(db, record, recipe)), out, f"husid-{record}")


@plot.command()
def orbit(record: Record, out: Out = None, recipe: RecipeName = None, db: Db = None) -> None:
    """The ground's horizontal path."""
    from smdb.plots.records import orbit_figure

    _write(orbit_figure(_load(db, record, recipe)), out, f"orbit-{record}")


@plot.command()
def ratio(
    record: Record,
    reference: Annotated[int | None, typer.Option(metavar="RECORD", help="Without it, the record's H/V.")] = None,
    out: Out = None,
    recipe: RecipeName = None,
    db: Db = None,
) -> None:
    """H/V, or the spectral ratio to a reference record."""
    from smdb.plots.records import ratio_figure
    from smdb.workflows.records import curves as analysis

    data = _load(db, record, recipe)
    if reference is None:
        figure = ratio_figure(data, analysis.horizontal_over_vertical(data), "H/V")
    else:
        other = _load(db, reference, recipe)
        figure = ratio_figure(data, analysis.spectral_ratio(data, other), f"{data.station} / {other.station}")
    _write(figure, out, f"ratio-{record}")


@plot.command()
def section(
    event: RequiredEvent,
    component: Annotated[Component, typer.Option(help="Which to draw.")] = Component.h1,
    quantity: Annotated[Quantity, typer.Option(help="Acceleration, velocity or displacement.")] = Quantity.acc,
    out: Out = None,
    db: Db = None,
) -> None:
    """An earthquake's records against distance."""
    from smdb.plots.records import record_section
    from smdb.store import events
    from smdb.store.selection import Selection, select_records
    from smdb.workflows.records.waveforms import load_cleaned

    with open_store(db) as store, store.read() as connection:
        event_id = events.find_event(connection, event)
        rows = list(select_records(connection, Selection(event_id, status="processed"))[1])
        records = [load_cleaned(connection, row["record_id"]) for row in rows]
        time = events.load_event(connection, event_id).origins[0].time
    origin_s = None if time.minute is None else time.start_s
    figure = record_section(records, origin_s, component.value, quantity.value)
    _write(figure, out, f"section-{event_id}")


@plot.command("map")
def map_(
    event: Event = None,
    min_magnitude: MinMagnitude = None,
    start: Start = None,
    end: End = None,
    box: Box = None,
    out: Out = None,
    db: Db = None,
) -> None:
    """Earthquakes and stations. With --event, that one and the stations that recorded it."""
    from smdb.plots.catalogue import map_figure
    from smdb.store.selection import Selection, select_events, select_records, select_stations

    if box and not (-90 <= box[0] < box[1] <= 90 and box[2] < box[3]):
        raise UsageError("--box is south, north, west and east, each pair rising")
    with open_store(db) as store, store.read() as connection:
        events = list(select_events(connection, Selection(event, min_magnitude=min_magnitude, start=start, end=end))[1])
        stations = list(select_stations(connection)[1])
        if event is not None:
            recorded = {row["station_id"] for row in select_records(connection, Selection(event), "v_recording")[1]}
            stations = [row for row in stations if row["station_id"] in recorded]
    _write(map_figure(events, stations, box), out, "map")


@plot.command()
def coverage(
    min_magnitude: MinMagnitude = None, start: Start = None, end: End = None, out: Out = None, db: Db = None
) -> None:
    """Magnitude against distance, of all processed and reported records."""
    from smdb.plots.catalogue import coverage_figure
    from smdb.store.selection import Selection, select_records

    with open_store(db) as store, store.read() as connection:
        wanted = Selection(min_magnitude=min_magnitude, start=start, end=end)
        _write(coverage_figure(list(select_records(connection, wanted, "v_observation")[1])), out, "coverage")
