"""Commands that list, fit and map an earthquake's felt intensities."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from smdb.cli.common import Db, Event, Format, MaxDistance, RequiredEvent, TableFormat, open_store, print_rows, say
from smdb.core.errors import SmdbError, UsageError

if TYPE_CHECKING:
    from smdb.macroseismic.isoseismals import IsoseismalFit
    from smdb.workflows.intensity.field import IntensityField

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
    from smdb.store.events import find_event
    from smdb.store.intensities import intensity_rows

    with open_store(db) as store, store.read() as connection:
        event_id = None if event is None else find_event(connection, event)
        print_rows(intensity_rows(connection, event_id), _LISTED, format_)


def _load(db: str | None, event: str, scale: str | None) -> "IntensityField":
    from smdb.workflows.intensity.field import load_field

    with open_store(db) as store, store.read() as connection:
        return load_field(connection, event, scale)


def _tell(field: "IntensityField", fitted: "IsoseismalFit") -> None:
    scale = field.scale or "a scale that is not stated"
    say(f"{field.title}: {fitted.places} places on {scale}, fitted with an RMS of {fitted.rms:.2f} degrees.")
    if any(point["match_status"] is None for point in field.points):
        say("Some points are not georeferenced, so a place reported twice may count twice; run `smdb georef`.")
    if fitted.at_limit:
        say(f"The fit ends at the edge of the range of {' and '.join(fitted.at_limit)}, which the data do not fix.")
    if {"depth_km", "epicentral_intensity"}.intersection(fitted.at_limit):
        say("Do not quote its depth or epicentral intensity: only their combination is known. --depth fixes one.")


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
    from smdb.workflows.intensity.field import FIT_COLUMNS, fit_field, fit_rows, load_field

    with open_store(db) as store, store.read() as connection:
        field = load_field(connection, event, scale)
        fitted = fit_field(
            field, decay=decay, depth_km=depth, max_distance_km=max_distance, resamples=resamples, seed=seed
        )
        print_rows(fit_rows(connection, field, fitted), FIT_COLUMNS, format_)
    _tell(field, fitted)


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
    from smdb.plots import intensities, style
    from smdb.workflows.intensity.field import fit_field, write_geojson

    for_gis = out.suffix.lower() in (".geojson", ".json")
    if not for_gis and out.suffix.lower() not in style.SUFFIXES:
        raise UsageError(f"{out}: the name must end in {', '.join(style.SUFFIXES)} or .geojson")
    field = _load(db, event, scale)
    try:
        fitted = fit_field(field, decay=decay, depth_km=depth, max_distance_km=max_distance, resamples=0)
        _tell(field, fitted)
    except UsageError:
        raise
    except SmdbError as error:
        fitted = None
        say(f"No isoseismals for {error}.")
    if unplaced := sum(point["latitude"] is None for point in field.points):
        say(f"Left out for lack of coordinates: {unplaced} of {len(field.points)} points.")
    if for_gis:
        write_geojson(out, field, fitted)
    else:
        style.save(intensities.intensity_map(field, fitted), out)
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
    from smdb.plots import intensities, style
    from smdb.workflows.intensity.field import fit_field

    style.check_figure_path(out)
    field = _load(db, event, scale)
    fitted = fit_field(field, decay=decay, depth_km=depth, max_distance_km=max_distance, resamples=0)
    _tell(field, fitted)
    say(f"Wrote {style.save(intensities.intensity_decay(field, fitted), out)}")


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
    from smdb.macroseismic import conversion
    from smdb.macroseismic.scales import read_intensity, scale_name, scale_offset

    peaks = [peak for peak in (pga, pgv) if peak is not None]
    if (intensity is None) != bool(peaks):
        raise UsageError("give an intensity, or else --pga, --pgv or both")
    if not all(0 < peak < math.inf for peak in peaks):
        raise UsageError("a peak must be above 0")
    try:
        given_on, wanted = scale_name(scale), scale_name(to or scale)
        value = None if intensity is None else read_intensity(intensity)[0]
    except ValueError as error:
        raise UsageError(str(error)) from None
    if value is not None:
        pga, pgv = (float(conversion.motion_from_intensity(value, name, given_on)) for name in conversion.MEASURES)
        value = min(max(value + scale_offset(given_on, wanted), 1), 12)
    elif not peaks:
        raise UsageError(f"{intensity} is a code, and has no degree to convert")
    elif len(peaks) == 2:
        value = float(conversion.intensity_from_motion(peaks[0], peaks[1], wanted))
    else:
        value = float(conversion.intensity_from_peak(peaks[0], "PGA" if pga else "PGV", wanted))
    row = {"intensity": round(value, 2), "scale": wanted, "pga": pga, "pgv": pgv}
    print_rows([row], list(row), format_)
