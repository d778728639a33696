"""Commands that list, fit and map an earthquake's felt intensities."""

from pathlib import Path
from typing import Annotated

import typer

from smdb.cli.common import (
    Db,
    Event,
    Format,
    MaxDistance,
    RequiredEvent,
    TableFormat,
    lazy_database,
    open_database,
    print_result,
    say,
    saying_notes,
)

app = typer.Typer(no_args_is_help=True, help="List, fit, map and convert felt intensities.")

Scale = Annotated[
    str | None, typer.Option(help="greek-mm, mmi, msk, mcs or ems-98. By default that of most of the points.")
]
Decay = Annotated[
    float | None, typer.Option(metavar="DEGREES", help="Fix the fall of intensity for a tenfold distance.")
]
Depth = Annotated[float | None, typer.Option(metavar="KM", help="Fix the macroseismic depth.")]
_LISTED = (
    *("event_id", "locality_id", "locality", "reported_text", "intensity", "code", "scale", "latitude", "longitude"),
    *("match_status", "matched_name", "shift_km", "vs30"),
)


@app.command("list")
def list_points(event: Event = None, db: Db = None, format_: Format = TableFormat.table) -> None:
    """The points, each on the scale it was reported on. The view v_intensity has more columns."""
    with open_database(db) as database:
        print_result(database.intensities(event), format_, _LISTED)


@app.command()
def fit(
    event: RequiredEvent,
    scale: Scale = None,
    decay: Decay = None,
    depth: Depth = None,
    max_distance: MaxDistance = None,
    resamples: Annotated[int, typer.Option(min=0, help="How many bootstrap samples give the intervals.")] = 200,
    seed: Annotated[int, typer.Option(min=0, help="Of the bootstrap.")] = 0,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Fit elliptical isoseismals. Low and high bound 90% of the bootstrap's values."""
    with open_database(db) as database:
        result = database.isoseismals(
            event,
            scale=scale,
            decay=decay,
            depth_km=depth,
            max_distance_km=max_distance,
            resamples=resamples,
            seed=seed,
        )
    print_result(result, format_)


@app.command("map")
def draw_map(
    out: Annotated[Path, typer.Argument(help="A figure (.png, .pdf, .svg), or .geojson for a GIS.")],
    event: RequiredEvent,
    scale: Scale = None,
    decay: Decay = None,
    depth: Depth = None,
    max_distance: MaxDistance = None,
    db: Db = None,
) -> None:
    """Map the points, with the fitted isoseismals where there are enough for a fit."""
    with lazy_database(db) as database, saying_notes():
        database.intensity_map(event, out, scale=scale, decay=decay, depth_km=depth, max_distance_km=max_distance)
    say(f"Wrote {out}")


@app.command()
def distance(
    out: Annotated[Path, typer.Argument(help="The figure: .png, .pdf or .svg.")],
    event: RequiredEvent,
    scale: Scale = None,
    decay: Decay = None,
    depth: Depth = None,
    max_distance: MaxDistance = None,
    db: Db = None,
) -> None:
    """Draw intensity against distance, with the fitted curve."""
    with lazy_database(db) as database, saying_notes():
        database.intensity_decay(event, out, scale=scale, decay=decay, depth_km=depth, max_distance_km=max_distance)
    say(f"Wrote {out}")


@app.command()
def convert(
    intensity: Annotated[str | None, typer.Argument(help="Such as 7.5 or VII+. Leave it out to give motion.")] = None,
    pga: Annotated[float | None, typer.Option(metavar="CM/S2", help="Peak acceleration.")] = None,
    pgv: Annotated[float | None, typer.Option(metavar="CM/S", help="Peak velocity.")] = None,
    scale: Annotated[str, typer.Option(help="Of the intensity: greek-mm, mmi, msk, mcs or ems-98.")] = "mmi",
    to: Annotated[str | None, typer.Option(metavar="SCALE", help="Print the intensity on this scale.")] = None,
    format_: Format = TableFormat.table,
) -> None:
    """From intensity to PGA and PGV or back (Wald et al., 1999), and from one scale to another."""
    print_result(lazy_database().convert_intensity(intensity, pga=pga, pgv=pgv, scale=scale, to=to), format_)
