"""The demonstration."""

import shlex
import sys
from importlib.util import find_spec
from pathlib import Path
from shutil import which
from typing import Annotated

import typer

from smdb.cli.common import say
from smdb.cli.ingest import run_ingest
from smdb.cli.process import run_process
from smdb.cli.simulate import headline, write_comparison
from smdb.core.errors import SmdbError
from smdb.core.resources import shipped

app = typer.Typer()
# Real accelerograms that ObsPy's package carries for its own tests.
_OBSPY_RECORDS = (
    "nied/tests/data/test.knet",
    "kinemetrics/tests/data/STNA.20020722.044649.evt.gz",
    "kinemetrics/tests/data/BI008_MEMA-04823.evt",
)
_QUERY = "SELECT station, source, repi_km, h1, h2, v FROM v_measure WHERE measure = 'PGA'"
_MOST_SHEETS = 6


def _obspy_records() -> list[Path]:
    package = find_spec("obspy")
    paths = [Path(package.origin).parent / "io" / name for name in _OBSPY_RECORDS] if package and package.origin else []
    if not (found := [path for path in paths if path.is_file()]):
        raise SmdbError("this ObsPy was installed without its sample records; install it with pip")
    return found


@app.command()
def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to leave the database, flatfile and figures.")] = Path(
        "demo"
    ),
    records: Annotated[Path | None, typer.Option(metavar="PATH", help="A folder of your own to add.")] = None,
) -> None:
    """Build a small database from the published Greek tables and sample records, with no network."""
    from smdb.plots.catalogue import map_figure
    from smdb.plots.records import record_sheet
    from smdb.plots.style import save
    from smdb.store import Store
    from smdb.store.selection import Selection, select_events, select_records, select_stations
    from smdb.workflows.export.flatfile import write_flatfile
    from smdb.workflows.records.waveforms import load_cleaned
    from smdb.workflows.simulation import simulate
    from smdb.workflows.simulation.compare import compare

    out.mkdir(parents=True, exist_ok=True)
    path = out / "smdb.sqlite"
    with Store(path, create=True) as store:
        say("1. Ingesting the published Greek tables and ObsPy's sample accelerograms")
        report = run_ingest(store, [shipped("ingest") / "greece.toml", *_obspy_records()], quiet=True)
        if records:
            report = run_ingest(store, [records])
        say("2. Processing; the first run also compiles the oscillator")
        run_process(store)
        say("3. Comparing the Lesvos earthquake of 2017 with the Greek point source")
        comparison = compare(store, "Lesvos 2017-06-12")
        if comparison.run:
            simulate.save(store, comparison.run)
        say(headline(comparison))
        write_comparison(store, comparison, out, "lesvos-")
        write_flatfile(store, out / "flatfile.csv", Selection())
        with store.read() as connection:
            record_ids = [row["record_id"] for row in select_records(connection, Selection(status="processed"))[1]]
            for record_id in record_ids[:_MOST_SHEETS]:
                save(record_sheet(load_cleaned(connection, record_id)), out / f"record-{record_id}.png")
            events, stations = list(select_events(connection, Selection())[1]), list(select_stations(connection)[1])
            save(map_figure(events, stations, (36, 41.5, 19.5, 28.5)), out / "map.png")

    say(f"4. Wrote to {out}: {', '.join(sorted(file.name for file in out.iterdir()))}\n")
    # Without an activated environment, the commands need their folder.
    smdb, python = (
        name if which("smdb") else _nearby(Path(sys.executable).with_name(name)) for name in ("smdb", "python")
    )
    print(f'Try a query:\n\n    {smdb} sql --db {shlex.quote(str(path))} "{_QUERY}"\n')
    lines = "import smdb", f"db = smdb.open({str(path)!r})", f"print(db.waveforms({record_ids[0]}))"
    print("\n    ".join([f"and in {python}:\n", *lines]))
    raise typer.Exit(0 if report.ok else 1)


def _nearby(path: Path) -> str:
    return shlex.quote(str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path))
