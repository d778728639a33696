"""The command that asks web services for data."""

from typing import Annotated

import typer

from smdb.cli.common import Box, Db, End, MinMagnitude, Start, open_store
from smdb.cli.ingest import listening, summarise

app = typer.Typer()


@app.command()
def fetch(
    url: Annotated[str, typer.Argument(help="The service's base URL, or a name that ObsPy knows, such as NOA.")],
    start: Start = None,
    end: End = None,
    last_days: Annotated[float | None, typer.Option(help="In place of --start.")] = None,
    min_magnitude: MinMagnitude = None,
    box: Box = None,
    waveforms: Annotated[bool, typer.Option("--waveforms", help="Also each event's stations and records.")] = False,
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
    from smdb.adapters.job import Fetch
    from smdb.adapters.toml_file import checked
    from smdb.workflows.ingest import fetch as fetching

    of_events = {"start": start, "end": end, "last_days": last_days, "min_magnitude": min_magnitude, "box": box}
    of_records = {"waveforms": waveforms, "radius_km": radius, "network": network, "channels": channels}
    query = checked(Fetch, {"url": url, "timeout_s": timeout, "retries": retries, **of_events, **of_records})
    with open_store(db, create=True) as store, listening("Fetching") as listen:
        report = fetching.fetch(store, query, listen)
    summarise(report, (), False)
    raise typer.Exit(0 if report.ok else 1)
