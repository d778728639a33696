"""Commands that simulate, and set simulations against the database."""

from contextlib import nullcontext
from dataclasses import astuple, fields
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from smdb.cli.common import (
    Code,
    Db,
    Format,
    Jobs,
    MaxDistance,
    RequiredEvent,
    Scheduler,
    TableFormat,
    chosen,
    open_store,
    print_rows,
    print_table,
    progress,
    say,
)
from smdb.core.errors import UsageError
from smdb.core.text import counted

if TYPE_CHECKING:
    from smdb.simulation.scenario import Scenario
    from smdb.store import Store
    from smdb.workflows.simulation.compare import Comparison

app = typer.Typer()


def _read(name: str) -> "Scenario":
    from smdb.workflows.simulation.simulate import read_scenario

    scenario, notes = read_scenario(name)
    for note in notes:
        say(note)
    return scenario


def _tell(scenario: "Scenario | None", notes: list[str]) -> None:
    from smdb.simulation.resolve import defaults_in_use

    for line in [*(defaults_in_use(scenario) if scenario else ()), *notes]:
        say(line)


@app.command()
def simulate(
    scenario: Annotated[str, typer.Argument(help="A TOML or EXSIM12 file, or a shipped scenario such as lesvos_2017.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write peaks.csv and spectra.csv.")],
    trials: Annotated[int | None, typer.Option(min=1, max=100_000, help="In place of the scenario's number.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="In place of the scenario's.")] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    db: Db = None,
) -> None:
    """Simulate ground motion by a point source, a finite fault or empirical Green's functions.

    What the scenario leaves out is filled in and printed. The run is stored if there is a database.
    """
    from smdb.store.engine import is_missing_file
    from smdb.workflows.parallel import cluster
    from smdb.workflows.simulation import simulate as simulating

    given = _read(scenario).changed(**{name: n for name, n in (("trials", trials), ("seed", seed)) if n is not None})
    alone = not (db or chosen.db or simulating.needs_database(given)) and is_missing_file(None)
    out.mkdir(parents=True, exist_ok=True)
    with (
        nullcontext() if alone else open_store(db, create=not simulating.needs_database(given)) as store,
        cluster(scheduler),
        progress("Simulating") as advance,
    ):
        run = simulating.simulate(store, given, jobs=jobs, on_progress=advance)
    _tell(run.scenario, run.notes)
    run.write(out)
    stored = f" Stored as run {run.run_id}." if run.run_id else ""
    say(f"Wrote peaks.csv and spectra.csv for {counted(len(run.targets), 'site')} to {out}.{stored}")


@app.command()
def compare(
    event: RequiredEvent,
    scenario: Annotated[str | None, typer.Option(metavar="FILE", help="By default the Greek point source.")] = None,
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="A ground-motion model in place of a simulation.")
    ] = None,
    mechanism: Annotated[str | None, typer.Option(help="For --model: normal, reverse or strike-slip.")] = None,
    summary: Annotated[
        bool, typer.Option("--summary", help="Print bias and scatter by period, distance and class.")
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write both tables and all figures here.")] = None,
    save: Annotated[bool, typer.Option("--save", help="Store the simulation as a run.")] = False,
    code: Code = None,
    max_distance: MaxDistance = None,
    jobs: Jobs = 1,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Set a simulation or a model against an earthquake's records, reported peaks and located intensities.

    Prints the residuals, and draws them in compare-ID.png.
    """
    from smdb.plots.comparison import residual_figure
    from smdb.plots.style import save as save_figure
    from smdb.workflows.gmpe.compare import compare_model
    from smdb.workflows.simulation import compare as comparing
    from smdb.workflows.simulation.simulate import save as save_run

    if (model and (scenario or save)) or (mechanism and not model):
        raise UsageError("--scenario and --save are for a simulation, and --mechanism is for --model")
    if code and not out:
        raise UsageError("--code is drawn with the spectra, which need --out")
    given = _read(scenario) if scenario else None
    with open_store(db) as store:
        if model:
            comparison = compare_model(store, event, model, mechanism=mechanism, max_distance_km=max_distance)
        else:
            comparison = comparing.compare(store, event, given, max_distance_km=max_distance, jobs=jobs)
        _tell(comparison.run.scenario if comparison.run else None, comparison.notes)
        print_table(*_table(comparing.summarise(comparison.residuals) if summary else comparison.residuals), format_)
        say(headline(comparison))
        if save and comparison.run:
            say(f"Stored as run {save_run(store, comparison.run).run_id}.")
        if out:
            written = write_comparison(store, comparison, out, code=code)
            say(f"Wrote {', '.join(path.name for path in written)} to {out}.")
        else:
            path = save_figure(residual_figure(comparison), Path(f"compare-{comparison.event['event_id']}.png"))
            say(f"Wrote {path}. --out DIR adds spectra, waveforms and maps.")


def _table(rows: list[Any]) -> tuple[list[str], list[tuple[Any, ...]]]:
    return [field.name for field in fields(rows[0])], [astuple(row) for row in rows]


def headline(comparison: "Comparison") -> str:
    from smdb.workflows.simulation.compare import summarise

    totals = [one for one in summarise(comparison.residuals, in_groups=False) if one.period_s is None]
    parts = [f"{one.measure} {one.bias:+.2f} ({counted(one.count, 'value')})" for one in totals]
    return f"Mean residuals, in natural logs or intensity degrees: {', '.join(parts) or 'see the table'}."


def write_comparison(
    store: "Store", comparison: "Comparison", folder: Path, prefix: str = "", code: str | None = None
) -> list[Path]:
    from smdb.adapters.spreadsheet import write_table
    from smdb.plots import comparison as plots
    from smdb.plots.style import save
    from smdb.workflows.simulation import overlays
    from smdb.workflows.simulation.compare import summarise

    written = []
    for name, rows in (("residuals", comparison.residuals), ("summary", summarise(comparison.residuals))):
        written.append(folder / f"{prefix}{name}.csv")
        write_table(written[-1], *_table(rows))
    written.append(save(plots.residual_figure(comparison), folder / f"{prefix}residuals.png"))
    if stations := overlays.overlays(store, comparison):
        written.append(save(plots.overlay_figure(comparison, stations, code), folder / f"{prefix}overlays.png"))
    if overlays.is_mappable(comparison):
        written.append(save(plots.map_figure(comparison), folder / f"{prefix}maps.png"))
    return written


class Use(StrEnum):
    intensity = "intensity"
    records = "records"
    both = "both"


@app.command()
def invert(
    event: RequiredEvent,
    scenario: Annotated[list[str] | None, typer.Option(metavar="FILE", help="Repeat it to rank rival models.")] = None,
    use: Annotated[Use | None, typer.Option(help="By default each that the data allow.")] = None,
    stress: Annotated[tuple[float, float], typer.Option(metavar="LOW HIGH", help="The range, in bar.")] = (5.0, 1000.0),
    max_distance: Annotated[float, typer.Option(metavar="KM", help="Of the stations that are used.")] = 90.0,
    min_intensity: Annotated[float | None, typer.Option(help="Leave out lower intensities.")] = None,
    vary: Annotated[str | None, typer.Option(metavar="LIST", help="Any of hypocentre,position,kappa.")] = None,
    samples: Annotated[int, typer.Option(min=1, max=20_000, help="Random models to try, with --vary.")] = 200,
    shift: Annotated[float, typer.Option(metavar="KM", min=0.1, max=200, help="How far the source may move.")] = 10.0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the misfit curves and their figure here.")
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    db: Db = None,
    format_: Format = TableFormat.table,
) -> None:
    """Find the stress parameter that best fits an earthquake's intensities, its records, or both."""
    from smdb.adapters.spreadsheet import write_table
    from smdb.workflows.parallel import cluster
    from smdb.workflows.simulation import invert as inverting

    varied = [word.strip().replace("hypocenter", "hypocentre") for word in vary.split(",")] if vary else []
    search = inverting.StressSearch(stress, max_distance, min_intensity, varied, samples, shift)
    rivals = [_read(name) for name in scenario or []]
    if len({rival.name for rival in rivals}) < len(rivals):
        raise UsageError("rival scenarios need different names")
    with open_store(db) as store, cluster(scheduler), progress("Searching") as advance:
        inversion = inverting.invert(
            store, event, rivals, cast(inverting.Use | None, use and use.value), search, jobs=jobs, on_progress=advance
        )
    for note in inversion.notes:
        say(note)
    columns = list(dict.fromkeys(name for estimate in inversion.estimates for name in estimate))
    print_rows(inversion.estimates, columns, format_)
    for estimate in inversion.estimates:
        if estimate["on_edge"]:
            say(f"With {estimate['use']}, the best {estimate['on_edge']} is on the edge of its range, or beyond it.")
    if out:
        from smdb.plots.comparison import misfit_figure
        from smdb.plots.style import save

        curves = zip(inversion.estimates, inversion.curves, strict=True)
        rows = [
            (e["scenario"], e["use"], *point)
            for e, curve in curves
            for point in zip(inversion.stresses, curve, strict=True)
        ]
        write_table(out / "misfit.csv", ["scenario", "use", "stress_bar", "misfit"], rows)
        save(misfit_figure(inversion), out / "misfit.png")
        say(f"Wrote misfit.csv and misfit.png to {out}.")
