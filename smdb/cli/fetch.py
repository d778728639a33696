"""The command that asks web services for data."""

from pathlib import Path
from typing import Annotated

import typer

from smdb.cli.common import Box, Db, End, Event, MinMagnitude, Start, open_database
from smdb.cli.ingest import listening, summarise

app = typer.Typer()


@app.command()
def fetch(
    url: Annotated[
        str | None,
        typer.Argument(
            help="The base URL of the earthquakes' service, or a name such as NOA. Default: the database's."
        ),
    ] = None,
    start: Start = None,
    end: End = None,
    last_days: Annotated[float | None, typer.Option(help="In place of --start.")] = None,
    min_magnitude: MinMagnitude = None,
    box: Box = None,
    waveforms: Annotated[bool, typer.Option("--waveforms", help="Also each event's stations and records.")] = False,
    waveforms_from: Annotated[
        list[str] | None, typer.Option(metavar="URL", help="Records from this service; repeat it for several.")
    ] = None,
    routing: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Records from the nodes that this routing service names, or: eida."),
    ] = None,
    token: Annotated[Path | None, typer.Option(metavar="FILE", help="An EIDA token, for restricted data.")] = None,
    event: Event = None,
    radius: Annotated[
        float | None, typer.Option(metavar="KM", help="Of stations around each event. Default: 200.")
    ] = None,
    network: Annotated[str | None, typer.Option(help="Network codes, with wildcards.")] = None,
    channels: Annotated[str | None, typer.Option(help="Default: HN?,HG?,EN?")] = None,
    timeout: Annotated[float | None, typer.Option(metavar="S", help="For each request. Default: 60.")] = None,
    retries: Annotated[int | None, typer.Option(help="After a time-out or a server's error. Default: 3.")] = None,
    db: Db = None,
) -> None:
    """Ingest earthquakes, and with --waveforms their stations and records, from FDSN web services."""
    with open_database(db, create=url is not None) as database, listening("Fetching") as listen:
        report = database.fetch(
            url,
            start=start,
            end=end,
            last_days=last_days,
            min_magnitude=min_magnitude,
            box=box,
            event=event,
            waveforms=waveforms,
            waveforms_from=waveforms_from or (),
            routing=routing,
            token=token,
            radius_km=radius,
            network=network,
            channels=channels,
            timeout_s=timeout,
            retries=retries,
            on_outcome=listen,
        )
    summarise(report, (), False)
    raise typer.Exit(0 if report.ok else 1)
