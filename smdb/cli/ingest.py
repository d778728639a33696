"""Commands that bring files in."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from smdb.cli.common import Db, Event, chosen, open_store, progress, say
from smdb.core.errors import UsageError

if TYPE_CHECKING:
    from smdb.adapters.source import Options
    from smdb.store import Store
    from smdb.workflows.ingest.run import IngestReport, Listener, Outcome
    from smdb.workflows.records.process import ProcessReport

app = typer.Typer()


@app.command()
def ingest(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files, folders, archives or job files.")],
    kind: Annotated[
        str | None,
        typer.Option(
            "--as",
            metavar="KIND",
            help="waveform, catalogue, stations, intensity, peaks, filters, gazetteer or sources.",
        ),
    ] = None,
    event: Event = None,
    station: Annotated[str | None, typer.Option(metavar="CODE", help="For a file that names no station.")] = None,
    component: Annotated[str | None, typer.Option(help="The direction(s) of a file that names none, as N,E,Z.")] = None,
    units: Annotated[
        str | None, typer.Option(metavar="U", help="g, m/s2 or cm/s2, for a file that states none.")
    ] = None,
    dt: Annotated[
        float | None, typer.Option(metavar="S", help="The sampling interval, for a file without one.")
    ] = None,
    scale: Annotated[str | None, typer.Option(help="Of intensities: greek-mm, mmi, msk, mcs or ems-98.")] = None,
    agency: Annotated[str | None, typer.Option(help="Whose catalogue it is, where it does not say.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The text's code page, such as cp737.")] = None,
    date_order: Annotated[str | None, typer.Option(help="dmy or mdy, for dates such as 04/03/1981.")] = None,
    decimal: Annotated[str | None, typer.Option(help="point or comma, for numbers such as 1,058.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook that has several tables.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would happen, and store nothing.")] = False,
    watch: Annotated[bool, typer.Option("--watch", help="Keep reading new files, until Ctrl-C.")] = False,
    settle: Annotated[
        float, typer.Option(metavar="S", min=0.1, help="How long a watched file must stay unchanged.")
    ] = 10.0,
    db: Db = None,
) -> None:
    """Read accelerograms and tables into the database, which is made if need be.

    Kinds and formats are detected. A bad file is refused whole, with its line and cause, and the others go in.
    """
    from smdb.adapters.source import Options
    from smdb.adapters.toml_file import checked
    from smdb.workflows.ingest import job_files as jobs

    of_record = {"event": event, "station": station, "component": component, "units": units, "dt": dt}
    of_table = {"scale": scale, "agency": agency, "date_order": date_order, "decimal": decimal, "sheet": sheet}
    options = checked(Options, {"as": kind, "encoding": encoding, **of_record, **of_table})
    if watch and dry_run:
        raise UsageError("give --watch or --dry-run, not both")
    with _store(db, dry_run) as store:
        if not watch:
            raise typer.Exit(0 if run_ingest(store, paths, options, dry_run).ok else 1)
        say(f"Watching {', '.join(map(str, paths))}; Ctrl-C ends it.")
        with suppress(KeyboardInterrupt):
            for report, processed in jobs.watch(store, paths, options, settle, lambda outcome, _: _tell(outcome)):
                summarise(report, processed, False)


@contextmanager
def _store(db: str | None, dry_run: bool) -> Iterator["Store"]:
    """A dry run must not leave even an empty database behind."""
    from smdb.store.engine import is_missing_file

    with TemporaryDirectory(prefix="smdb-") as scratch:
        stand_in = dry_run and is_missing_file(db or chosen.db)
        with open_store(str(Path(scratch, "dry.sqlite")) if stand_in else db, create=True) as store:
            yield store


def _tell(outcome: "Outcome") -> None:
    for message in outcome.messages:
        say(message)


@contextmanager
def listening(label: str, quiet: bool = False) -> Iterator["Listener"]:
    with progress(label) as advance:
        done = count(1)

        def listen(outcome: "Outcome", total: int) -> None:
            if outcome.refusals or not quiet:
                _tell(outcome)
            advance(number := next(done), max(total, number))

        yield listen


def summarise(report: "IngestReport", processed: Sequence["ProcessReport"], dry_run: bool) -> None:
    say(f"{report}{' This was a dry run: nothing is stored.' if dry_run else ''}")
    for line in (line for one in processed for line in (*one.failures, str(one))):
        say(line)


def run_ingest(
    store: "Store", paths: list[Path], options: "Options | None" = None, dry_run: bool = False, quiet: bool = False
) -> "IngestReport":
    """With `quiet`, only refusals are told."""
    from smdb.workflows.ingest.job_files import run_jobs

    with listening("Ingesting", quiet) as listen:
        report, processed = run_jobs(store, paths, options, dry_run=dry_run, on_outcome=listen)
    summarise(report, processed, dry_run)
    return report
