"""Commands that look after the database."""

from pathlib import Path
from typing import Annotated

import typer

from smdb.cli.common import Db, chosen, open_store, say
from smdb.core.text import counted

app = typer.Typer()


@app.command()
def verify(db: Db = None) -> None:
    """Check hashes, references and whether results are stale. Each fault gets a line, and the exit status is 1."""
    from smdb.workflows.catalogue import maintenance

    with open_store(db) as store:
        verdict = maintenance.verify(store)
    for fault in verdict.faults:
        print(fault)
    if verdict.stale:
        some = ", ".join(map(str, sorted(verdict.stale)[:10]))
        print(f"stale results of {counted(len(verdict.stale), 'record')} ({some}); `smdb process` redoes them")
    say(f"Found {counted(len(verdict.faults), 'fault')}." if verdict.faults else "No damage found.")
    raise typer.Exit(1 if verdict.faults else 0)


@app.command()
def backup(out: Annotated[Path, typer.Argument(help="A new SQLite file.")], db: Db = None) -> None:
    """Write the whole database as one file. It is safe while others read and write."""
    from smdb.workflows.catalogue import maintenance

    with open_store(db) as store:
        maintenance.backup(store, out)
    say(f"Wrote {out}. It opens as it is, and `smdb copy` restores it to PostgreSQL.")


@app.command()
def copy(
    to: Annotated[str, typer.Argument(metavar="PATH_OR_URL", help="A new or empty database.")], db: Db = None
) -> None:
    """Copy the database to another, on either engine."""
    from smdb.store.copying import copy_database

    with open_store(db) as source, open_store(to, create=True) as target:
        say(f"Copied {counted(copy_database(source, target), 'row')} to {target.name}.")


@app.command()
def upgrade(db: Db = None) -> None:
    """Bring an older database to this version's format. An SQLite file is backed up first."""
    from smdb.store import Store, engine
    from smdb.workflows.catalogue import maintenance

    with Store(db or chosen.db, older=True) as store:
        if store.revision == engine.REVISION:
            say(f"{store.name} has the current format, {store.revision}.")
            return
        kept = maintenance.upgrade(store)
    say(f"Upgraded {store.name} to format {engine.REVISION}.{f' The old one is kept as {kept}.' if kept else ''}")
