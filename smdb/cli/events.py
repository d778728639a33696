"""Commands that show and change earthquakes."""

from typing import Annotated

import typer

from smdb.cli.changes import Latitude, Longitude, Why, print_frame, tell
from smdb.cli.common import (
    Db,
    End,
    Format,
    MinMagnitude,
    Start,
    TableFormat,
    open_database,
    print_result,
    saying_notes,
)

event = typer.Typer(no_args_is_help=True, help="List, show, edit, merge, split and delete earthquakes.")
app = typer.Typer()
app.add_typer(event, name="event")

Reference = Annotated[str, typer.Argument(metavar="EVENT", help="An id, name, date or region.")]
Others = Annotated[list[str], typer.Argument(metavar="OTHER...")]


@event.command("list")
def list_(
    name: Annotated[
        str | None, typer.Argument(metavar="[WORDS]", help="Part of a name or region, such as Samos.")
    ] = None,
    min_magnitude: MinMagnitude = None,
    start: Start = None,
    end: End = None,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Earthquakes in the order of time, with their preferred origin and magnitude."""
    with open_database(db) as database:
        print_frame(database.events(name=name, min_magnitude=min_magnitude, start=start, end=end), format_)


@event.command()
def show(reference: Reference, db: Db = None, format_: Format = TableFormat.table) -> None:
    """Every origin, magnitude and mechanism of an earthquake."""
    with open_database(db) as database:
        print_result(database.event(reference), format_)


@event.command()
def edit(
    reference: Reference,
    name: str | None = None,
    event_type: Annotated[
        str | None, typer.Option("--type", help='Such as earthquake, "quarry blast" or "not existing".')
    ] = None,
    time: Annotated[str | None, typer.Option(help="UTC, as far as known: 1995-06-15T00:15:49.")] = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    depth: Annotated[float | None, typer.Option(metavar="KM")] = None,
    magnitude: float | None = None,
    magnitude_type: str = "Mw",
    strike: float | None = None,
    dip: float | None = None,
    rake: float | None = None,
    fault: Annotated[
        tuple[float, float, float, float, float] | None,
        typer.Option(
            metavar="LAT LON TOP LENGTH WIDTH", help="The top corner from which it runs along strike, and km."
        ),
    ] = None,
    why: Why = None,
    db: Db = None,
) -> None:
    """Name an earthquake, or give it your own origin, magnitude or fault plane, which then is preferred."""
    with open_database(db) as database:
        tell(
            database.edit_event(
                reference,
                name=name,
                event_type=event_type,
                time=time,
                latitude=latitude,
                longitude=longitude,
                depth_km=depth,
                magnitude=magnitude,
                magnitude_type=magnitude_type,
                strike=strike,
                dip=dip,
                rake=rake,
                fault=fault,
                why=why,
            )
        )


@event.command()
def prefer(
    reference: Reference,
    origin: Annotated[int | None, typer.Option(metavar="ID", help="As `smdb event show` numbers them.")] = None,
    magnitude: Annotated[int | None, typer.Option(metavar="ID")] = None,
    mechanism: Annotated[int | None, typer.Option(metavar="ID")] = None,
    auto: Annotated[bool, typer.Option("--auto", help="Leave the others to the rules again.")] = False,
    why: Why = None,
    db: Db = None,
) -> None:
    """Choose an earthquake's preferred origin, magnitude or mechanism."""
    with open_database(db) as database:
        tell(database.prefer(reference, origin=origin, magnitude=magnitude, mechanism=mechanism, auto=auto, why=why))


@event.command()
def priority(
    agencies: Annotated[list[str] | None, typer.Argument(metavar="[AGENCY]...", help="The most trusted first.")] = None,
    clear: Annotated[bool, typer.Option("--clear", help="Have only the default order.")] = False,
    why: Why = None,
    db: Db = None,
) -> None:
    """Show or set whose origins and magnitudes are preferred, for all earthquakes now and later."""
    with open_database(db) as database, saying_notes():
        print("\n".join(database.priority(agencies or ([] if clear else None), why=why)))


@event.command()
def duplicates(db: Db = None, format_: Format = TableFormat.table) -> None:
    """List the earthquakes that may be one, the likeliest first. Answer with merge or apart."""
    with open_database(db) as database:
        print_result(database.duplicates("event"), format_)


@event.command()
def merge(reference: Reference, others: Others, why: Why = None, db: Db = None) -> None:
    """Make one earthquake of several. The first keeps its id, and gains all that the others had."""
    with open_database(db) as database:
        tell(database.merge_events(reference, *others, why=why))


@event.command()
def apart(reference: Reference, others: Others, why: Why = None, db: Db = None) -> None:
    """Say that earthquakes which look alike are different ones."""
    with open_database(db) as database:
        tell(database.keep_events_apart(reference, *others, why=why))


@event.command()
def split(
    reference: Reference,
    origin: Annotated[
        list[int], typer.Option(metavar="ID", help="An origin that is of another earthquake; repeat it.")
    ],
    record: Annotated[list[int] | None, typer.Option(metavar="ID", help="A record that goes with them.")] = None,
    why: Why = None,
    db: Db = None,
) -> None:
    """Make a new earthquake of some origins, with all else that their sources say."""
    with open_database(db) as database:
        tell(database.split_event(reference, origin, records=record or [], why=why))


@event.command()
def link(
    reference: Reference,
    records: Annotated[list[int], typer.Argument(metavar="RECORD...")],
    why: Why = None,
    db: Db = None,
) -> None:
    """Tie records to an earthquake."""
    with open_database(db) as database:
        tell(database.link(reference, records, why=why))


@event.command()
def delete(
    reference: Reference,
    force: Annotated[bool, typer.Option("--force", help="Even if it has data.")] = False,
    why: Why = None,
    db: Db = None,
) -> None:
    """Delete an earthquake."""
    with open_database(db) as database:
        tell(database.delete_event(reference, force=force, why=why))
