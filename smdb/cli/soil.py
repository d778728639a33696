"""Commands for nonlinear site factors and code spectra."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from smdb.cli.common import (
    Db,
    Event,
    Format,
    Jobs,
    MaxDistance,
    MinMagnitude,
    Station,
    TableFormat,
    open_store,
    print_columns,
    print_rows,
    progress,
    say,
)
from smdb.core.errors import SmdbError, UsageError
from smdb.core.periods import DAMPING, ESM_PERIODS

app, soil = typer.Typer(), typer.Typer(no_args_is_help=True)
app.add_typer(soil, name="soil", help="Apply nonlinear site factors, or derive them from soil profiles.")


@app.command("code-spectrum")
def code_spectrum(
    codes: Annotated[list[str], typer.Argument(metavar="CODE...", help="Such as eak2000:II:B or ec8:0.24g:C:type=2.")],
    period: Annotated[
        list[float] | None, typer.Option(metavar="S", help="Can be repeated. By default 0 to 4 s.")
    ] = None,
    damping: Annotated[float, typer.Option(help="As a fraction.")] = DAMPING,
    format_: Format = TableFormat.table,
) -> None:
    """Print elastic spectra of EAK2000 and Eurocode 8, in cm/s²."""
    from smdb.site import codes as known

    periods = period or [0.0, *(one for one in ESM_PERIODS if one <= 4)]
    spectra = {code: known.code_spectrum(code).acceleration(periods, damping) for code in codes}
    print_columns({"period_s": periods} | spectra, format_)


@soil.command()
def amplify(
    spectrum: Annotated[Path, typer.Argument(help="A table of period_s and psa on class B rock, in cm/s².")],
    site_class: Annotated[str, typer.Option(help="The soil's class: C or D.")],
    pga: Annotated[float | None, typer.Option(min=0, help="The rock's PGA in cm/s², if the table has none.")] = None,
    factors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="From `smdb soil derive`, in place of the published ones.")
    ] = None,
    format_: Format = TableFormat.table,
) -> None:
    """Take a spectrum from rock to soil, by factors that depend on the rock's PGA."""
    from smdb.adapters.tables.site_factors import read_factors, read_spectrum
    from smdb.site.nonlinear import published_factors

    table = read_factors(factors, site_class) if factors else published_factors(site_class)
    periods, rock = read_spectrum(spectrum)
    if (pga is None) == (periods[0] > 0):
        raise SmdbError(f"{spectrum}: the rock's PGA is needed once: as the row of period 0, or as --pga")
    factor, sigma, warnings = table.factors(periods, rock[0] if pga is None else pga)
    for warning in warnings:
        say(f"Warning: {warning}")
    columns = {"period_s": periods, "rock_psa": rock, "factor": factor, "factor_sigma_ln": sigma, "psa": rock * factor}
    print_columns(columns, format_)


@soil.command()
def derive(
    profiles: Annotated[Path, typer.Argument(help="A TOML file of soil profiles.")],
    scenario: Annotated[
        str | None, typer.Option(metavar="FILE", help="Simulate the rock motions, in place of taking records.")
    ] = None,
    event: Event = None,
    station: Station = None,
    site_class: Annotated[str | None, typer.Option(help="Only records on this NEHRP class.")] = None,
    min_magnitude: MinMagnitude = None,
    max_distance: MaxDistance = None,
    pga_g: Annotated[
        list[float] | None, typer.Option(help="Scale each motion to this PGA in g. Can be repeated.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write tables and a figure.")] = None,
    jobs: Jobs = 1,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Derive site factors by equivalent-linear analysis of each profile under each motion. Needs the extra `soil`."""
    from smdb.adapters.tables.site_factors import factor_rows
    from smdb.store.selection import Selection
    from smdb.workflows.gmpe.models import write_rows
    from smdb.workflows.simulation.simulate import needs_database, read_scenario
    from smdb.workflows.site import soil as analysis

    columns = analysis.read_profiles(profiles)
    wanted = Selection(event, station, min_magnitude=min_magnitude, max_distance_km=max_distance, site_class=site_class)
    if scenario is None:
        with open_store(db) as store, store.read() as connection:
            motions, notes = analysis.recorded_motions(connection, wanted)
    elif wanted == Selection():
        given, read_notes = read_scenario(scenario)
        with open_store(db) if needs_database(given) else nullcontext() as source:
            motions, notes = analysis.synthetic_motions(source, given, jobs)
        notes = read_notes + notes
    else:
        raise UsageError("give --scenario, or options that choose records, not both")
    with progress("Analysing") as advance:
        derived = analysis.derive_factors(columns, motions, pga_g or (), jobs, advance)
    for note in (*notes, *derived.notes):
        say(note)
    rows = [row for factors in derived.factors for row in factor_rows(factors)]
    if out:
        from smdb.plots.soil import factors_figure
        from smdb.plots.style import save

        write_rows(out / "factors.csv", rows)
        write_rows(out / "analyses.csv", derived.analyses)
        save(factors_figure(derived.factors), out / "factors.png")
    print_rows(rows, list(rows[0]), format_)
