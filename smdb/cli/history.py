"""Commands for what went in and what was changed."""

import json
from typing import Annotated

import typer

from smdb.cli.common import Db, Format, TableFormat, open_store, print_rows, say

file = typer.Typer(no_args_is_help=True, help="List the ingested files, or take one out again.")
app = typer.Typer()
app.add_typer(file, name="file")


@app.command()
def log(
    run: Annotated[int | None, typer.Argument(help="Show what became of this run's files.")] = None,
    changes: Annotated[bool, typer.Option("--changes", help="Show people's changes in place of runs.")] = False,
    last: Annotated[int, typer.Option(min=1, help="How many.")] = 50,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Show ingestion runs, the files of one run, or the changes that people made."""
    from smdb.store import files
    from smdb.store.changes import recent_changes

    with open_store(db) as store, store.read() as connection:
        if changes:
            rows = [
                {**row, "details": json.dumps(row["details"], ensure_ascii=False)}
                for row in recent_changes(connection, last)
            ]
            print_rows(rows, ("changed_at", "author", "subject", "subject_id", "action", "details"), format_)
        elif run is None:
            columns = ("id", "started_at", "finished_at", "added", "known", "skipped", "refused", "paths")
            print_rows(files.recent_runs(connection, last), columns, format_)
        else:
            print_rows(files.run_outcomes(connection, run), ("status", "source_file_id", "path", "message"), format_)


@file.command("list")
def list_(db: Db = None, format_: Format = TableFormat.table) -> None:
    """The source files that the database holds."""
    from smdb.store.files import file_rows

    with open_store(db) as store, store.read() as connection:
        print_rows(file_rows(connection), ("id", "kind", "format", "size_bytes", "ingested_at", "path"), format_)


@file.command()
def delete(ids: Annotated[list[int], typer.Argument(metavar="ID...")], db: Db = None) -> None:
    """Take out files with the data that they brought, for instance to ingest them again with other units."""
    from smdb.workflows.catalogue.curate import delete_file

    with open_store(db) as store, store.write() as connection:
        paths = [delete_file(connection, file_id) for file_id in ids]
    say(f"Deleted {', '.join(paths)} from the database.")
