"""Commands that process records and review them."""

from typing import Annotated

import typer

from smdb.cli.common import Db, Event, Format, Jobs, Scheduler, TableFormat, open_database, print_result, progress, say
from smdb.core.errors import UsageError

app = typer.Typer()


@app.command()
def process(
    event: Event = None,
    recipe: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A TOML file, or default, esm, kythera, head, offset or compatible."),
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    beside: Annotated[
        bool, typer.Option("--beside", help="Store the results, but keep the views as they are.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Also redo what is up to date.")] = False,
    db: Db = None,
) -> None:
    """Clean and grade the records, and work out their peaks and spectra.

    Only records whose input, recipe or processing has changed are done. One that fails stays, with its reason.
    """
    with open_database(db) as database, progress("Processing") as advance:
        report = database.process(
            recipe, event=event, jobs=jobs, scheduler=scheduler, current=not beside, force=force, on_progress=advance
        )
    for line in (*report.failures, *str(report).splitlines()):
        say(line)


@app.command()
def review(
    records: Annotated[list[int] | None, typer.Argument(metavar="[RECORD]...", help="Record ids.")] = None,
    highpass: Annotated[float | None, typer.Option(metavar="HZ", help="The high-pass corner.")] = None,
    lowpass: Annotated[float | None, typer.Option(metavar="HZ", help="The low-pass corner.")] = None,
    vertical_highpass: Annotated[float | None, typer.Option(metavar="HZ", help="If the vertical's differs.")] = None,
    vertical_lowpass: Annotated[float | None, typer.Option(metavar="HZ", help="If the vertical's differs.")] = None,
    p_time: Annotated[
        str | None, typer.Option(metavar="TIME", help="The P wave: UTC, or seconds from the first sample.")
    ] = None,
    window_start: Annotated[str | None, typer.Option(metavar="TIME", help="Where the noise window starts.")] = None,
    window_end: Annotated[str | None, typer.Option(metavar="TIME", help="Where the signal window ends.")] = None,
    accept: Annotated[bool, typer.Option("--accept", help="Use it, whatever its grade.")] = False,
    reject: Annotated[bool, typer.Option("--reject", help="Leave it out of measures, flatfiles and fits.")] = False,
    note: Annotated[str | None, typer.Option(help="Why.")] = None,
    clear: Annotated[bool, typer.Option("--clear", help="Forget earlier decisions, corners and times.")] = False,
    event: Event = None,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Set records' corners and windows, accept or reject them. With no record, list those that wait for a decision.

    Decisions outrank every recipe and survive reprocessing.
    """
    settings = highpass, lowpass, vertical_highpass, vertical_lowpass, p_time, window_start, window_end, note
    deciding = accept or reject or clear or any(one is not None for one in settings)
    if accept and reject:
        raise UsageError("give --accept or --reject, not both")
    if deciding and not records:
        raise UsageError("name the record to review, as in: smdb review 12 --accept")
    with open_database(db) as database:
        if deciding and records:
            database.review(
                records,
                decision="accepted" if accept else "rejected" if reject else None,
                highpass_hz=highpass,
                lowpass_hz=lowpass,
                vertical_highpass_hz=vertical_highpass,
                vertical_lowpass_hz=vertical_lowpass,
                p_time=p_time,
                window_start=window_start,
                window_end=window_end,
                note=note,
                clear=clear,
            )
        print_result(database.review_queue(event, record_ids=records), format_)
