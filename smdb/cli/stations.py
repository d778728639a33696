"""Commands that show and change stations."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from smdb.cli.changes import Latitude, Longitude, Why, print_frame, tell
from smdb.cli.common import (
    Db,
    Format,
    TableFormat,
    open_database,
    print_result,
)

station = typer.Typer(no_args_is_help=True, help="List, show, edit, merge, split and delete stations.")
app = typer.Typer()
app.add_typer(station, name="station")

Reference = Annotated[str, typer.Argument(metavar="STATION", help="CODE, NETWORK.CODE or '#ID'.")]
Others = Annotated[list[str], typer.Argument(metavar="OTHER...")]
SiteClass = StrEnum("SiteClass", {letter: letter for letter in "ABCDEF"})  # type: ignore[misc]


class Arc(StrEnum):
    back = "back-arc"
    along = "along-arc"


@station.command("list")
def list_(db: Db = None, format_: Format = TableFormat.table) -> None:
    """Stations with their preferred site data."""
    with open_database(db) as database:
        print_frame(database.stations(), format_)


@station.command()
def show(reference: Reference, db: Db = None, format_: Format = TableFormat.table) -> None:
    """A station, its epochs, what each source says of its site, and its records."""
    with open_database(db) as database:
        print_result(database.station(reference), format_)


@station.command()
def edit(
    reference: Reference,
    code: str | None = None,
    network: str | None = None,
    name: str | None = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    elevation: Annotated[float | None, typer.Option(metavar="M")] = None,
    vs30: Annotated[float | None, typer.Option(help="In m/s.")] = None,
    site_class: Annotated[SiteClass | None, typer.Option(help="NEHRP.")] = None,
    arc: Arc | None = None,
    why: Why = None,
    db: Db = None,
) -> None:
    """Change a station. New coordinates hold for all its records."""
    words: dict[str, Any] = {"site_class": site_class and site_class.value, "arc": arc and arc.value}
    with open_database(db) as database:
        tell(
            database.edit_station(
                reference,
                code=code,
                network=network,
                name=name,
                latitude=latitude,
                longitude=longitude,
                elevation_m=elevation,
                vs30=vs30,
                why=why,
                **words,
            )
        )


@station.command()
def duplicates(db: Db = None, format_: Format = TableFormat.table) -> None:
    """List the stations that may be one, or may be misplaced. Answer with merge, apart or edit."""
    with open_database(db) as database:
        print_result(database.duplicates("station"), format_)


@station.command()
def merge(reference: Reference, others: Others, why: Why = None, db: Db = None) -> None:
    """Make one station of several. The first keeps its code and place, and gains the others' records."""
    with open_database(db) as database:
        tell(database.merge_stations(reference, *others, why=why))


@station.command()
def apart(reference: Reference, others: Others, why: Why = None, db: Db = None) -> None:
    """Say that stations which look alike are different sites."""
    with open_database(db) as database:
        tell(database.keep_stations_apart(reference, *others, why=why))


@station.command()
def split(
    reference: Reference,
    record: Annotated[list[int], typer.Option(metavar="ID", help="A record that is of another station; repeat it.")],
    code: Annotated[str, typer.Option(help="The new station's.")],
    latitude: Latitude = None,
    longitude: Longitude = None,
    why: Why = None,
    db: Db = None,
) -> None:
    """Make a new station for some records."""
    with open_database(db) as database:
        tell(database.split_station(reference, record, code, latitude=latitude, longitude=longitude, why=why))


@station.command()
def delete(
    reference: Reference,
    force: Annotated[bool, typer.Option("--force", help="With its records.")] = False,
    why: Why = None,
    db: Db = None,
) -> None:
    """Delete a station."""
    with open_database(db) as database:
        tell(database.delete_station(reference, force=force, why=why))
