"""Commands that put localities in their places and give sites their Vs30."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from smdb.cli import intensity
from smdb.cli.common import Db, Event, Format, TableFormat, open_store, print_rows, say
from smdb.core.errors import UsageError
from smdb.core.text import counted

app = typer.Typer()
app.add_typer(intensity.app, name="intensity")


class Method(StrEnum):
    by_name = "name"
    nearest = "nearest"


@app.command()
def georef(
    event: Event = None,
    method: Annotated[
        Method, typer.Option(help="By name, distance and prefecture; or, for comparison, the nearest settlement.")
    ] = Method.by_name,
    doubtful: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Write the doubtful places and their candidates: .xlsx or .csv.")
    ] = None,
    decisions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Read that table back, with yes or none under 'decision'.")
    ] = None,
    forget: Annotated[
        list[int] | None, typer.Option(metavar="LOCALITY_ID", help="Forget the decision for this locality.")
    ] = None,
    figure: Annotated[Path | None, typer.Option(metavar="OUT", help="Draw the shifts: .png, .pdf or .svg.")] = None,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Match the places of felt intensities to the settlements of a gazetteer, and report the shifts.

    Reported coordinates are kept. A place in doubt stays where it was reported, and a person's decision is final.
    """
    from smdb.workflows.intensity import locality_review
    from smdb.workflows.intensity.georeference import SUMMARY_COLUMNS, georeference

    if doubtful and doubtful.suffix.lower() not in (".csv", ".xlsx"):
        raise UsageError(f"{doubtful}: the name must end in .csv or .xlsx")
    if figure:
        from smdb.plots import intensities, style

        style.check_figure_path(figure)
    with open_store(db) as store:
        notes = [note for key in forget or [] for note in locality_review.decide_locality(store, key, clear=True)]
        notes += locality_review.import_decisions(store, decisions) if decisions else []
        report = georeference(store, event, "nearest" if method is Method.nearest else "name")
        print_rows(report.events, SUMMARY_COLUMNS, format_)
        for line in (*notes, *report.notes, str(report)):
            say(line)
        if doubtful:
            count = locality_review.export_doubtful(store, doubtful, event)
            say(f"{doubtful}: {counted(count, 'doubtful place')}. Fill in 'decision' and pass it as --decisions.")
        elif any(row["ambiguous"] for row in report.events):
            say("--doubtful FILE.xlsx lists the ambiguous places with their candidates.")
    if figure:
        say(f"Wrote {style.save(intensities.shift_figure(report.points), figure)}")


@app.command()
def vs30(
    grid: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Vs30 in m/s: GeoTIFF, ASCII grid or ShakeMap grid.xml. May be repeated."),
    ] = None,
    terrain: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Elevations in m: GeoTIFF, .hgt, ASCII grid, or a folder. May be repeated."),
    ] = None,
    slopes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of slope and vs30, in place of Wald and Allen's.")
    ] = None,
    default: Annotated[float | None, typer.Option(metavar="M/S", help="For sites of which nothing is known.")] = None,
    event: Event = None,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Give stations and localities a Vs30 and class, and list them with the origin of each value.

    A measured value is kept. Others come from a grid, else from the terrain's slope, else from the default.
    """
    from smdb.workflows.site.vs30 import SITE_COLUMNS, Vs30Maps, assign_vs30

    with open_store(db) as store:
        report = assign_vs30(store, Vs30Maps(grid or (), terrain or (), slopes), default=default, event=event)
    print_rows(report.rows, SITE_COLUMNS, format_)
    say(str(report))
