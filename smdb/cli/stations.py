"""Commands that show and change stations."""

from enum import StrEnum
from typing import Annotated

import typer

from smdb.cli.common import TO_RESTORE, Db, Format, TableFormat, given, open_store, print_rows, say
from smdb.cli.events import Latitude, Longitude

station = typer.Typer(no_args_is_help=True, help="List, show, edit, merge, split and delete stations.")
app = typer.Typer()
app.add_typer(station, name="station")

Reference = Annotated[str, typer.Argument(metavar="STATION", help="CODE, NETWORK.CODE or '#ID'.")]
SiteClass = StrEnum("SiteClass", {letter: letter for letter in "ABCDEF"})  # type: ignore[misc]
_RECORDS = ("record_id", "event_id", "origin_time", "magnitude", "repi_km", "location", "instrument", "status")


class Arc(StrEnum):
    back = "back-arc"
    along = "along-arc"


@station.command("list")
def list_(db: Db = None, format_: Format = TableFormat.table) -> None:
    """Stations with their preferred site data."""
    from smdb.store.selection import select_stations

    with open_store(db) as store, store.read() as connection:
        columns, rows = select_stations(connection)
        print_rows(rows, columns, format_)


@station.command()
def show(reference: Reference, db: Db = None, format_: Format = TableFormat.table) -> None:
    """A station, what each source says of its site, and its records."""
    from smdb.store import curation, stations
    from smdb.store.selection import view_rows

    with open_store(db) as store, store.read() as connection:
        station_id = stations.find_station(connection, reference)
        row = stations.station_row(connection, station_id)
        facts = [
            f"{key} {row[key]}"
            for key in ("name", "latitude", "longitude", "elevation_m", "arc")
            if row[key] is not None
        ]
        say(f"Station {stations.label(row)} (#{station_id}): {', '.join(facts) or 'nothing is known of it'}")
        for site in curation.site_rows(connection, station_id):
            facts = [
                f"{key} {site[key]}"
                for key in ("vs30", "vs30_method", "nehrp_class", "ec8_class", "source_file_id")
                if site[key]
            ]
            say(f"Site{' (preferred)' if site['preferred'] else ''}: {', '.join(facts)}")
        print_rows(view_rows(connection, "v_recording", "station_id", [station_id]), _RECORDS, format_)


@station.command()
def edit(
    reference: Reference,
    code: str | None = None,
    network: str | None = None,
    name: str | None = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    elevation: Annotated[float | None, typer.Option(metavar="M", min=-11_000, max=9000)] = None,
    vs30: Annotated[float | None, typer.Option(min=30, max=5000, help="In m/s.")] = None,
    site_class: Annotated[SiteClass | None, typer.Option(help="NEHRP.")] = None,
    arc: Arc | None = None,
    db: Db = None,
) -> None:
    """Change a station. New coordinates hold for all its records."""
    from smdb.store import stations
    from smdb.workflows.catalogue import curate

    place = given(latitude=latitude, longitude=longitude, elevation_m=elevation)
    described = given(code=code or None, network=network, name=name, arc=arc and arc.value, **place)
    with open_store(db) as store, store.write() as connection:
        ground = given(vs30=vs30, nehrp_class=site_class and site_class.value)
        curate.edit_station(connection, stations.find_station(connection, reference), described, ground)
    say(f"Changed station {reference}.")


@station.command()
def merge(
    reference: Reference, others: Annotated[list[str], typer.Argument(metavar="OTHER...")], db: Db = None
) -> None:
    """Make one station of several. The first keeps its code and place, and gains the others' records."""
    from smdb.store import stations
    from smdb.workflows.catalogue import curate

    with open_store(db) as store, store.write() as connection:
        kept, *gone = (stations.find_station(connection, one) for one in (reference, *others))
        curate.merge_stations(connection, kept, gone)
    say(f"Merged into station {reference}.")


@station.command()
def split(
    reference: Reference,
    record: Annotated[list[int], typer.Option(metavar="ID", help="A record that is of another station; repeat it.")],
    code: Annotated[str, typer.Option(help="The new station's.")],
    latitude: Latitude = None,
    longitude: Longitude = None,
    db: Db = None,
) -> None:
    """Make a new station for some records, as after a move."""
    from smdb.store import stations
    from smdb.workflows.catalogue import curate

    with open_store(db) as store, store.write() as connection:
        described = given(code=code, latitude=latitude, longitude=longitude)
        new_id = curate.split_station(connection, stations.find_station(connection, reference), record, **described)
    say(f"Made station {code} (#{new_id}).")


@station.command()
def delete(
    reference: Reference,
    force: Annotated[bool, typer.Option("--force", help="With its records.")] = False,
    db: Db = None,
) -> None:
    """Delete a station."""
    from smdb.store import stations
    from smdb.workflows.catalogue import curate

    with open_store(db) as store, store.write() as connection:
        curate.delete_station(connection, stations.find_station(connection, reference), force)
    say(f"Deleted station {reference}. {TO_RESTORE}")
