"""Commands for nonlinear site factors and code spectra."""

from pathlib import Path
from typing import Annotated

import typer

from smdb.cli.common import (
    Db,
    Event,
    Format,
    IncludeHeldBack,
    Jobs,
    MaxDistance,
    MinMagnitude,
    Station,
    TableFormat,
    lazy_database,
    print_result,
    progress,
)
from smdb.core.periods import DAMPING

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
    print_result(lazy_database().code_spectrum(codes, period, damping), format_)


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
    print_result(lazy_database().amplify(spectrum, site_class, pga=pga, factors=factors), format_)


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
    include_held_back: IncludeHeldBack = False,
    jobs: Jobs = 1,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Derive site factors by equivalent-linear analysis of each profile under each motion. Needs the extra `soil`."""
    with lazy_database(db) as database, progress("Analysing") as advance:
        result = database.soil_factors(
            profiles,
            scenario=scenario,
            event=event,
            station=station,
            site_class=site_class,
            min_magnitude=min_magnitude,
            max_distance_km=max_distance,
            include_held_back=include_held_back,
            pga_g=pga_g or (),
            out=out,
            jobs=jobs,
            on_progress=advance,
        )
    print_result(result, format_)
