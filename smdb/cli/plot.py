"""Commands that draw records and the catalogue."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from smdb.cli.common import (
    Box,
    Code,
    Db,
    End,
    Event,
    IncludeHeldBack,
    MinMagnitude,
    Quantity,
    RecipeName,
    RequiredEvent,
    Start,
    lazy_database,
    open_database,
    progress,
    say,
    saying_notes,
)

if TYPE_CHECKING:
    from smdb.api.plots import PlotKind

plot = typer.Typer(no_args_is_help=True, help="Draw records or the catalogue, as PNG, PDF or SVG.")
app = typer.Typer()
app.add_typer(plot, name="plot")

Record = Annotated[int, typer.Argument(help="The record's id.")]
Out = Annotated[Path | None, typer.Option(metavar="FILE", help="Ends in .png, .pdf or .svg.")]


class Component(StrEnum):
    h1 = "h1"
    h2 = "h2"
    v = "v"


def _draw(db: str | None, kind: "PlotKind", out: Path, **options: Any) -> None:
    with lazy_database(db) as database, saying_notes():
        database.plot(kind, out=out, **options)
    say(f"Wrote {out}.")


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
    with lazy_database(db) as database, progress("Drawing") as advance:
        paths = database.record_sheets(
            records or (), event=event, out=out or ".", recipe=recipe, code=code, on_progress=advance
        )
    say(f"Wrote {paths[0]}." if len(paths) == 1 else f"Wrote {len(paths)} sheets to {paths[0].parent}.")


@plot.command()
def husid(record: Record, out: Out = None, recipe: RecipeName = None, db: Db = None) -> None:
    """The growth of Arias intensity with time."""
    _draw(db, "husid", out or Path(f"husid-{record}.png"), record_id=record, recipe=recipe)


@plot.command()
def orbit(record: Record, out: Out = None, recipe: RecipeName = None, db: Db = None) -> None:
    """The ground's horizontal path."""
    _draw(db, "orbit", out or Path(f"orbit-{record}.png"), record_id=record, recipe=recipe)


@plot.command()
def ratio(
    record: Record,
    reference: Annotated[int | None, typer.Option(metavar="RECORD", help="Without it, the record's H/V.")] = None,
    out: Out = None,
    recipe: RecipeName = None,
    db: Db = None,
) -> None:
    """H/V, or the spectral ratio to a reference record."""
    _draw(db, "ratio", out or Path(f"ratio-{record}.png"), record_id=record, reference_id=reference, recipe=recipe)


@plot.command()
def section(
    event: RequiredEvent,
    component: Annotated[Component, typer.Option(help="Which to draw.")] = Component.h1,
    quantity: Annotated[Quantity, typer.Option(help="Acceleration, velocity or displacement.")] = Quantity.acc,
    out: Out = None,
    db: Db = None,
) -> None:
    """An earthquake's records against distance."""
    if out is None:
        with open_database(db) as database:
            out = Path(f"section-{database.events(event=event).event_id.iloc[0]}.png")
    _draw(db, "section", out, event=event, component=component.value, quantity=quantity.value)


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
    _draw(db, "map", out or Path("map.png"), event=event, min_magnitude=min_magnitude, start=start, end=end, box=box)


@plot.command()
def coverage(
    min_magnitude: MinMagnitude = None,
    start: Start = None,
    end: End = None,
    include_held_back: IncludeHeldBack = False,
    out: Out = None,
    db: Db = None,
) -> None:
    """Magnitude against distance, of the processed and reported records that count as observations."""
    _draw(
        db,
        "coverage",
        out or Path("coverage.png"),
        min_magnitude=min_magnitude,
        start=start,
        end=end,
        include_held_back=include_held_back,
    )
