"""Commands that process records and review them."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from smdb.cli.common import Db, Event, Format, Jobs, Scheduler, TableFormat, open_store, print_rows, progress, say
from smdb.core.errors import UsageError

if TYPE_CHECKING:
    from smdb.signal.recipe import Recipe
    from smdb.store import Store

app = typer.Typer()
_REVIEW_COLUMNS = ("record_id", "event_id", "station", "status", "review", "highpass_hz", "lowpass_hz", "findings")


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
    """Clean the records and work out their peaks and spectra.

    Only records whose input, recipe or software has changed are done. One that fails stays, with its reason.
    """
    from smdb.workflows.parallel import cluster
    from smdb.workflows.records.process import find_recipe

    chosen = find_recipe(recipe)
    with open_store(db) as store, cluster(scheduler):
        run_process(store, chosen, event=event, jobs=jobs, current=not beside, force=force)


def run_process(store: "Store", recipe: "Recipe | None" = None, **options: Any) -> None:
    from smdb.workflows.records.process import process

    with progress("Processing") as advance:
        report = process(store, recipe, on_progress=advance, **options)
    for line in (*report.failures, str(report)):
        say(line)


@app.command()
def review(
    records: Annotated[list[int] | None, typer.Argument(metavar="[RECORD]...", help="Record ids.")] = None,
    highpass: Annotated[float | None, typer.Option(metavar="HZ", help="The high-pass corner.")] = None,
    lowpass: Annotated[float | None, typer.Option(metavar="HZ", help="The low-pass corner.")] = None,
    vertical_highpass: Annotated[float | None, typer.Option(metavar="HZ", help="If the vertical's differs.")] = None,
    vertical_lowpass: Annotated[float | None, typer.Option(metavar="HZ", help="If the vertical's differs.")] = None,
    accept: Annotated[bool, typer.Option("--accept", help="Take it off the list.")] = False,
    reject: Annotated[bool, typer.Option("--reject", help="Leave it out of measures, flatfiles and fits.")] = False,
    note: Annotated[str | None, typer.Option(help="Why.")] = None,
    clear: Annotated[bool, typer.Option("--clear", help="Forget earlier decisions and corners.")] = False,
    event: Event = None,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Set records' corners, accept or reject them. With no record, list those that wait for a decision.

    Decisions outrank every recipe and survive reprocessing.
    """
    corners = {"highpass_hz": highpass, "lowpass_hz": lowpass}
    corners |= {"vertical_highpass_hz": vertical_highpass, "vertical_lowpass_hz": vertical_lowpass}
    deciding = accept or reject or clear or note is not None or any(hz is not None for hz in corners.values())
    if accept and reject:
        raise UsageError("give --accept or --reject, not both")
    if deciding and not records:
        raise UsageError("name the record to review, as in: smdb review 12 --accept")

    from smdb.workflows.records.review import review_queue, review_record

    with open_store(db) as store:
        for record_id in records or [] if deciding else []:
            decision = "accepted" if accept else "rejected" if reject else None
            review_record(store, record_id, clear=clear, decision=decision, note=note, **corners)
        with store.read() as connection:
            print_rows(review_queue(connection, event, records), _REVIEW_COLUMNS, format_)
