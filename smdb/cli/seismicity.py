"""The command for statistics of the catalogue."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from smdb.cli.common import (
    Db,
    End,
    Format,
    Start,
    TableFormat,
    given,
    lazy_database,
    print_result,
    say_notes,
)
from smdb.core.errors import UsageError

app = typer.Typer()


class Shown(StrEnum):
    fit = "fit"
    counts = "counts"
    periods = "periods"
    maxima = "maxima"
    completeness = "completeness"
    types = "types"


def _pairs(text: str | None, between: str | None, within: str, example: str) -> Any:
    pairs = None if text is None else [part.split(within) for part in text.split(between)]
    if pairs is not None and (not pairs or any(len(pair) != 2 for pair in pairs)):
        raise UsageError(f"{text!r} cannot be read; write it as {example}")
    return pairs


@app.command()
def seismicity(
    mc: Annotated[float | None, typer.Option(metavar="M", help="The least complete magnitude. Else estimated.")] = None,
    completeness: Annotated[
        str | None, typer.Option(metavar="YEAR:M,...", help="Where it varies with time, as 1995:3.5,1970:4.5.")
    ] = None,
    method: Annotated[str, typer.Option(help="mle (Aki-Utsu, or Weichert) or lsq (least squares).")] = "mle",
    start: Start = None,
    end: End = None,
    box: Annotated[
        tuple[float, float, float, float] | None, typer.Option(metavar="S N W E", help="In degrees.")
    ] = None,
    polygon: Annotated[str | None, typer.Option(metavar='"LON,LAT ..."', help="Corners, with blanks between.")] = None,
    min_depth: Annotated[float | None, typer.Option(metavar="KM", help="The least depth.")] = None,
    max_depth: Annotated[float | None, typer.Option(metavar="KM", help="The greatest depth.")] = None,
    agency: Annotated[list[str] | None, typer.Option(help="Only its origins and magnitudes. Can be repeated.")] = None,
    magnitude_type: Annotated[str | None, typer.Option(help="Only magnitudes of this type, such as Mw.")] = None,
    convert: Annotated[
        list[str] | None, typer.Option(metavar="RULE", help='To Mw: scordilis_2006, or as "ML=0.95*M+0.3".')
    ] = None,
    decluster: Annotated[str | None, typer.Option(metavar="WINDOWS", help="gardner-knopoff or uhrhammer.")] = None,
    bin_: Annotated[float | None, typer.Option("--bin", help="The magnitudes' step. By default detected.")] = None,
    table: Annotated[Path | None, typer.Option(metavar="FILE", help="Fit a table of magnitude and count.")] = None,
    show: Annotated[Shown, typer.Option(help="Which table to print.")] = Shown.fit,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write tables, figures and GeoJSON.")] = None,
    map_: Annotated[bool, typer.Option("--map", help="Also map b, a/b and the ten-year maximum.")] = False,
    spacing: Annotated[float | None, typer.Option(metavar="DEGREES", help="Of the map's grid: 0.2.")] = None,
    radius: Annotated[float | None, typer.Option(metavar="KM", help="The circles' first radius: 20.")] = None,
    max_radius: Annotated[float | None, typer.Option(metavar="KM", help="Where they give up: 100.")] = None,
    min_events: Annotated[int | None, typer.Option(help="What a circle must hold: 20.")] = None,
    min_range: Annotated[float | None, typer.Option(help="The magnitude units that they must span: 1.4.")] = None,
    smooth: Annotated[str | None, typer.Option(help="The map's smoothing: none, average or polynomial.")] = None,
    degree: Annotated[int | None, typer.Option(help="Of the polynomial: 3.")] = None,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Fit log N = a - b M to the catalogue, with a for one year; give completeness, return periods and maps."""
    since = _pairs(completeness, ",", ":", "1995:3.5,1970:4.5")
    if since and len({year.strip() for year, _ in since}) < len(since):
        raise UsageError("--completeness gives a year twice")
    circles = given(
        radius_km=radius,
        max_radius_km=max_radius,
        min_events=min_events,
        min_range=min_range,
        spacing=spacing,
        smooth=smooth,
        degree=degree,
    )
    if (map_ and not out) or (circles and not map_):
        raise UsageError("a map needs --map and --out")
    if table and show in (Shown.completeness, Shown.types):
        raise UsageError(f"a table of counts has no single earthquakes, so there are no {show} to show")
    with lazy_database(db) as database:
        result = database.seismicity(
            mc,
            completeness=since and dict(since),
            method=method,
            start=start,
            end=end,
            box=box,
            polygon=_pairs(polygon, None, ",", '"25.2,38.5 27.5,38.5 26,40"'),
            min_depth_km=min_depth,
            max_depth_km=max_depth,
            agency=agency or (),
            magnitude_type=magnitude_type,
            convert=convert or (),
            decluster=decluster,
            bin=bin_,
            table=table,
            map=circles if map_ else False,
            out=out,
        )
    say_notes(result.notes * (show != Shown.fit))
    print_result(result if show == Shown.fit else result.tables[show], format_)
