"""The command for probabilistic and scenario hazard."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from smdb.cli.common import Db, Format, Jobs, Scheduler, TableFormat, chosen, open_store, print_rows, progress, say

app = typer.Typer()
_MOST_PRINTED_SITES = 50


@app.command()
def hazard(
    model: Annotated[str, typer.Argument(metavar="MODEL.toml", help="A hazard model, or the example lesvos.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write curves.csv, and other tables and figures.")],
    branch: Annotated[str | None, typer.Option(metavar="NAME", help="Run only this source model of the tree.")] = None,
    figures: Annotated[bool, typer.Option(help="Whether to draw figures.")] = True,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Work out hazard curves, maps, uniform-hazard spectra, disaggregation and scenarios.

    Prints the mean motion of each return period at the listed sites. The run is stored if there is a database.
    """
    from smdb.store.engine import is_missing_file
    from smdb.workflows.hazard import model_file as hazard_model
    from smdb.workflows.hazard import results as hazard_results
    from smdb.workflows.hazard.compute import compute_hazard
    from smdb.workflows.parallel import cluster

    path, given = hazard_model.read_model(model, branch)
    reads = hazard_model.needs_database(given)
    alone = not (db or chosen.db) and is_missing_file(None)
    with nullcontext() if alone else open_store(db, create=not reads) as store:
        with store.read() if store else nullcontext() as connection:
            resolved = hazard_model.resolve(connection, path, given)
        out.mkdir(parents=True, exist_ok=True)
        with cluster(scheduler), progress("Integrating") as advance:
            result = compute_hazard(resolved, jobs, advance)
        tables = hazard_results.tables(result)
        hazard_results.write_results(out, result, tables)
        stored = f" Stored as run {hazard_results.store_results(store, result, tables)}." if store else ""
    if figures:
        from smdb.plots.hazard import save_figures

        save_figures(result, out)
    for note in (*result.notes, f"Results are in {out}.{stored}"):
        say(note)
    if format_ == TableFormat.table and len(given.sites) > _MOST_PRINTED_SITES:
        say(f"The first {_MOST_PRINTED_SITES} of {len(given.sites)} sites follow; --format csv prints all.")
    rows = hazard_results.headline(result, _MOST_PRINTED_SITES if format_ == TableFormat.table else None)
    print_rows(rows, ("site", "measure", "case", "level", "unit"), format_)
