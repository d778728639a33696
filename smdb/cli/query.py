"""Commands that read the database and print."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from smdb.cli.common import (
    Db,
    Format,
    RecipeName,
    TableFormat,
    open_database,
    open_store,
    print_result,
    print_table,
)
from smdb.core.errors import UsageError
from smdb.core.periods import DAMPING

app = typer.Typer()


# A query may start with a comment, which looks like an option.
@app.command(context_settings={"ignore_unknown_options": True})
def sql(
    query: Annotated[str, typer.Argument(help="One SELECT, such as 'SELECT * FROM v_event'.")],
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Run a read-only SQL query.

    The main views are v_event, v_station, v_record, v_measure, v_psa, v_intensity and v_flatfile.
    """
    from smdb.store.query import run_query  # as `Database.sql` does, but row by row and without pandas

    with open_store(db) as store, run_query(store, query) as (columns, rows):
        print_table(columns, rows, format_)


class Curve(StrEnum):
    psa = "psa"
    psv = "psv"
    sd = "sd"
    sa = "sa"
    sv = "sv"
    fourier = "fourier"
    hv = "hv"
    ratio = "ratio"
    husid = "husid"
    kappa = "kappa"


class Smoothing(StrEnum):
    konno_ohmachi = "konno-ohmachi"
    parzen = "parzen"
    none = "none"


@app.command()
def measure(
    what: Annotated[Curve, typer.Argument(help="A response spectrum, or another curve.")],
    record: Annotated[int, typer.Argument(help="The record's id.")],
    period: Annotated[
        list[float] | None, typer.Option(min=0, max=1000, help="In s; repeat it. Default: ESM's.")
    ] = None,
    damping: Annotated[float, typer.Option(min=0, max=0.99, help="As a fraction of critical.")] = DAMPING,
    compatible: Annotated[bool, typer.Option("--compatible", help="No upsampling, as PEER and ESM.")] = False,
    smoothing: Annotated[Smoothing, typer.Option(help="For fourier, hv and ratio.")] = Smoothing.konno_ohmachi,
    reference: Annotated[int | None, typer.Option(metavar="RECORD", help="The denominator of ratio.")] = None,
    band: Annotated[tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="For kappa, in Hz.")] = None,
    recipe: RecipeName = None,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Print a spectrum, spectral ratio, Husid curve or kappa of one cleaned record."""
    if (what == Curve.ratio) != (reference is not None):
        raise UsageError("ratio needs --reference RECORD, and nothing else takes it")
    if smoothing == Smoothing.none and what in (Curve.hv, Curve.ratio):
        raise UsageError("a ratio needs smoothed spectra")
    window: Any = None if smoothing == Smoothing.none else smoothing.value
    with open_database(db) as database:
        if reference is not None:
            result = database.spectral_ratio(record, reference, window, recipe=recipe)
        elif what == Curve.fourier:
            result = database.fourier(record, window, recipe=recipe)
        elif what == Curve.hv:
            result = database.hv(record, window, recipe=recipe)
        elif what == Curve.husid:
            result = database.husid(record, recipe=recipe)
        elif what == Curve.kappa:
            result = database.kappa(record, band, recipe=recipe)
        else:
            how: dict[str, Any] = {"kind": what.value, "method": "piecewise-linear" if compatible else "band-limited"}
            result = database.response_spectra(record, period, damping, recipe=recipe, **how)
    print_result(result, format_)
