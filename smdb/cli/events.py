"""Commands that show and change earthquakes."""

from typing import Annotated, Any

import typer

from smdb.cli.common import (
    TO_RESTORE,
    Db,
    End,
    Format,
    MinMagnitude,
    Start,
    TableFormat,
    given,
    open_store,
    print_rows,
    say,
)
from smdb.core.errors import UsageError

event = typer.Typer(no_args_is_help=True, help="List, show, edit, merge, split and delete earthquakes.")
app = typer.Typer()
app.add_typer(event, name="event")

Reference = Annotated[str, typer.Argument(metavar="EVENT", help="An id, name or date.")]
Latitude = Annotated[float | None, typer.Option(min=-90, max=90)]
Longitude = Annotated[float | None, typer.Option(min=-180, max=180)]
_SHOWN = (
    "part",
    "id",
    "preferred",
    "agency",
    "kind",
    "time",
    "latitude",
    "longitude",
    "depth_km",
    "value",
    "type",
    "strike",
    "dip",
    "rake",
    "style",
)


@event.command("list")
def list_(
    min_magnitude: MinMagnitude = None,
    start: Start = None,
    end: End = None,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Earthquakes in the order of time, with their preferred origin and magnitude."""
    from smdb.store.selection import Selection, select_events

    with open_store(db) as store, store.read() as connection:
        columns, rows = select_events(connection, Selection(min_magnitude=min_magnitude, start=start, end=end))
        print_rows(rows, columns, format_)


@event.command()
def show(reference: Reference, db: Db = None, format_: Format = TableFormat.table) -> None:
    """Every origin, magnitude and mechanism of an earthquake."""
    from smdb.core.text import counted
    from smdb.store import curation, events

    with open_store(db) as store, store.read() as connection:
        event_id = events.find_event(connection, reference)
        records, felt = (
            len(curation.record_ids(connection, event_id=event_id)),
            curation.intensity_count(connection, event_id),
        )
        held = f"{counted(records, 'record')}, {counted(felt, 'intensity point')}"
        say(f"{events.describe_event(connection, event_id)}: {held}")
        parts = curation.event_parts(connection, event_id).items()
    rows = [
        row | {"part": part, "preferred": "chosen" if row["pinned"] else "yes" if row["preferred"] else None}
        for part, own in parts
        for row in own
    ]
    print_rows(rows, _SHOWN, format_)


@event.command()
def edit(
    reference: Reference,
    name: str | None = None,
    time: Annotated[str | None, typer.Option(help="UTC, as far as known: 1995-06-15T00:15:49.")] = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    depth: Annotated[float | None, typer.Option(metavar="KM", min=-10, max=800)] = None,
    magnitude: Annotated[float | None, typer.Option(min=-3, max=10)] = None,
    magnitude_type: str = "Mw",
    strike: Annotated[float | None, typer.Option(min=0, max=360)] = None,
    dip: Annotated[float | None, typer.Option(min=0, max=90)] = None,
    rake: Annotated[float | None, typer.Option(min=-180, max=180)] = None,
    fault: Annotated[
        tuple[float, float, float, float, float] | None,
        typer.Option(
            metavar="LAT LON TOP LENGTH WIDTH", help="The top corner from which it runs along strike, and km."
        ),
    ] = None,
    db: Db = None,
) -> None:
    """Name an earthquake, or give it your own origin, magnitude or fault plane, which then is preferred."""
    from smdb.core.event import Magnitude
    from smdb.store import events
    from smdb.store.selection import time_limit
    from smdb.workflows.catalogue import curate

    if fault and not (abs(fault[0]) <= 90 and abs(fault[1]) <= 180 and fault[2] >= 0 and min(fault[3:]) > 0):
        raise UsageError("--fault is a latitude, a longitude, the depth of the top, a length and a width")
    plane = dict(
        zip(("corner_latitude", "corner_longitude", "top_km", "length_km", "width_km"), fault or (), strict=False)
    )
    origin: dict[str, Any] = given(
        time=time and time_limit(time), latitude=latitude, longitude=longitude, depth_km=depth
    )
    size = None if magnitude is None else Magnitude(**given(value=magnitude, type=magnitude_type))
    with open_store(db) as store, store.write() as connection:
        event_id = events.find_event(connection, reference)
        curate.edit_event(connection, event_id, name, origin, size, given(strike=strike, dip=dip, rake=rake, **plane))
        say(f"Changed {events.describe_event(connection, event_id)}.")


@event.command()
def prefer(
    reference: Reference,
    origin: Annotated[int | None, typer.Option(metavar="ID", help="As `smdb event show` numbers them.")] = None,
    magnitude: Annotated[int | None, typer.Option(metavar="ID")] = None,
    mechanism: Annotated[int | None, typer.Option(metavar="ID")] = None,
    auto: Annotated[bool, typer.Option("--auto", help="Leave the others to the rules again.")] = False,
    db: Db = None,
) -> None:
    """Choose an earthquake's preferred origin, magnitude or mechanism."""
    from smdb.store import events
    from smdb.workflows.catalogue import curate

    ids = {"origin": origin, "magnitude": magnitude, "mechanism": mechanism}
    if not (chosen := ids if auto else given(**ids)):
        raise UsageError("give --origin, --magnitude, --mechanism or --auto")
    with open_store(db) as store, store.write() as connection:
        event_id = events.find_event(connection, reference)
        curate.prefer(connection, event_id, **chosen)
        say(f"Changed {events.describe_event(connection, event_id)}.")


@event.command()
def priority(
    agencies: Annotated[list[str] | None, typer.Argument(metavar="[AGENCY]...", help="The most trusted first.")] = None,
    clear: Annotated[bool, typer.Option("--clear", help="Have no order.")] = False,
    db: Db = None,
) -> None:
    """Show or set whose origins and magnitudes are preferred, for all earthquakes now and later."""
    from smdb.store import changes, events
    from smdb.workflows.catalogue import curate

    with open_store(db) as store, store.write() if agencies or clear else store.read() as connection:
        if agencies or clear:
            curate.set_priority(connection, agencies or [])
        print("\n".join(changes.get_setting(connection, events.AGENCY_PRIORITY) or []))


@event.command()
def merge(
    reference: Reference, others: Annotated[list[str], typer.Argument(metavar="OTHER...")], db: Db = None
) -> None:
    """Make one earthquake of several. The first keeps its id, and gains all that the others had."""
    from smdb.store import events
    from smdb.workflows.catalogue import curate

    with open_store(db) as store, store.write() as connection:
        kept, *gone = (events.find_event(connection, one) for one in (reference, *others))
        curate.merge_events(connection, kept, gone)
        say(f"Merged into {events.describe_event(connection, kept)}.")


@event.command()
def split(
    reference: Reference,
    origin: Annotated[
        list[int], typer.Option(metavar="ID", help="An origin that is of another earthquake; repeat it.")
    ],
    record: Annotated[list[int] | None, typer.Option(metavar="ID", help="A record that goes with them.")] = None,
    db: Db = None,
) -> None:
    """Make a new earthquake of some origins, with what else came from their files."""
    from smdb.store import events
    from smdb.workflows.catalogue import curate

    with open_store(db) as store, store.write() as connection:
        new_id = curate.split_event(connection, events.find_event(connection, reference), origin, record or [])
        say(f"Made {events.describe_event(connection, new_id)}.")
        if not events.load_event(connection, new_id).magnitudes:
            say("It has no magnitude: what shares a file and an agency with the origins that stay, stays too.")
            say("Check both earthquakes with `smdb event show`, and correct them with `smdb event edit`.")


@event.command()
def link(
    reference: Reference, records: Annotated[list[int], typer.Argument(metavar="RECORD...")], db: Db = None
) -> None:
    """Tie records to an earthquake."""
    from smdb.store import events
    from smdb.workflows.catalogue import curate

    with open_store(db) as store, store.write() as connection:
        event_id = events.find_event(connection, reference)
        curate.link_records(connection, event_id, records)
        say(f"Tied to {events.describe_event(connection, event_id)}.")


@event.command()
def delete(
    reference: Reference,
    force: Annotated[bool, typer.Option("--force", help="Even if it has data.")] = False,
    db: Db = None,
) -> None:
    """Delete an earthquake. The log keeps its origins."""
    from smdb.store import events
    from smdb.workflows.catalogue import curate

    with open_store(db) as store, store.write() as connection:
        event_id = events.find_event(connection, reference)
        name = events.describe_event(connection, event_id)
        curate.delete_event(connection, event_id, force)
    say(f"Deleted {name}. {TO_RESTORE}")
