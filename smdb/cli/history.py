"""Commands for what went in and what was changed, and for mending records."""

from pathlib import Path
from typing import Annotated, Any

import typer

from smdb.cli.changes import Why, tell
from smdb.cli.common import (
    Db,
    Format,
    TableFormat,
    open_database,
    print_result,
    say,
)
from smdb.core.errors import UsageError
from smdb.core.text import counted

file = typer.Typer(no_args_is_help=True, help="List the ingested files, or take one out again.")
record = typer.Typer(no_args_is_help=True, help="Mend records, give them their earthquakes, and find duplicates.")
app = typer.Typer()
app.add_typer(file, name="file")
app.add_typer(record, name="record")


@app.command()
def log(
    run: Annotated[int | None, typer.Argument(help="Show what became of this run's files.")] = None,
    changes: Annotated[bool, typer.Option("--changes", help="Show people's changes in place of runs.")] = False,
    last: Annotated[int, typer.Option(min=1, help="How many.")] = 50,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Show ingestion runs, the files of one run, or the changes that people made."""
    with open_database(db) as database:
        print_result(database.changes(last=last) if changes else database.log(run, last=last), format_)


@app.command()
def undo(
    forget: Annotated[
        bool, typer.Option("--forget", help="Instead, make all changes final and drop the deleted data.")
    ] = False,
    why: Why = None,
    db: Db = None,
) -> None:
    """Take back the last change by a person. Run it again for the one before."""
    with open_database(db) as database:
        tell(database.forget_history() if forget else database.undo(why=why))


@file.command("list")
def list_(db: Db = None, format_: Format = TableFormat.table) -> None:
    """The source files that the database holds."""
    with open_database(db) as database:
        print_result(database.files(), format_)


@file.command()
def delete(ids: Annotated[list[int], typer.Argument(metavar="ID...")], why: Why = None, db: Db = None) -> None:
    """Take out files with the data that they brought, for instance to ingest them again with other units."""
    with open_database(db) as database:
        tell(database.delete_files(*ids, why=why))


def _azimuths(texts: list[str]) -> dict[str, float]:
    try:
        return {axis.strip(): float(degrees) for axis, degrees in (text.split("=") for text in texts)}
    except ValueError:
        raise UsageError("write --azimuth as AXIS=DEGREES, such as --azimuth h1=15") from None


@record.command()
def edit(
    record_id: Annotated[int, typer.Argument(metavar="ID")],
    scale: Annotated[float | None, typer.Option(metavar="F", help="Multiply all samples, as for wrong units.")] = None,
    flip: Annotated[list[str] | None, typer.Option(metavar="AXIS", help="Change the sign of h1, h2 or v.")] = None,
    azimuth: Annotated[
        list[str] | None, typer.Option(metavar="AXIS=DEG", help="The true direction of h1 or h2.")
    ] = None,
    shift: Annotated[float | None, typer.Option(metavar="S", help="Seconds to add to the clock.")] = None,
    why: Why = None,
    db: Db = None,
) -> None:
    """Mend a record's units, polarity, azimuths or clock, and process it again. Its files stay as they are."""
    axes: Any = flip or []
    with open_database(db) as database:
        tell(
            database.edit_record(
                record_id, scale=scale, flip=axes, azimuth=_azimuths(azimuth or []), shift_s=shift, why=why
            )
        )


@record.command()
def links(
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the list to fill in: .xlsx or .csv.")] = None,
    decisions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Read it back, with earthquakes under 'event'.")
    ] = None,
    why: Why = None,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """List the records that have no earthquake, with their candidates, or settle many of them at once."""
    with open_database(db) as database:
        if decisions:
            tell(database.link_many(decisions, why=why))
        waiting = database.unlinked()
    if out:
        waiting.write(out)
        say(f"{out}: {counted(len(waiting), 'record')}. Fill in 'event' and pass it as --decisions.")
    else:
        print_result(waiting, format_)


@record.command()
def duplicates(db: Db = None, format_: Format = TableFormat.table) -> None:
    """List the records that may be one recording, and those whose files disagree."""
    with open_database(db) as database:
        print_result(database.duplicates("record"), format_)
