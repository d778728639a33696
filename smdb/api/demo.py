"""The demonstration."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from smdb.api import Database
from smdb.api.arguments import checking
from smdb.api.base import PathLike
from smdb.api.result import quietly
from smdb.core.errors import SmdbError
from smdb.core.resources import shipped

if TYPE_CHECKING:
    pass

# Real accelerograms that ObsPy's package carries for its own tests.
_OBSPY_RECORDS = (
    "nied/tests/data/test.knet",
    "kinemetrics/tests/data/STNA.20020722.044649.evt.gz",
    "kinemetrics/tests/data/BI008_MEMA-04823.evt",
)
_MOST_SHEETS = 6


def _obspy_records() -> list[Path]:
    package = find_spec("obspy")
    paths = [Path(package.origin).parent / "io" / name for name in _OBSPY_RECORDS] if package and package.origin else []
    if not (found := [path for path in paths if path.is_file()]):
        raise SmdbError("this ObsPy was installed without its sample records; install it with pip")
    return found


@checking
def demo(
    out: PathLike = "demo",
    *,
    records: PathLike | None = None,
    figures: bool = True,
    tell: Callable[[str], None] = print,
) -> Database:
    """Build a small database from the published Greek tables and sample records, with no network, and open it.

    The folder `out` gets the database, a flatfile and `figures`. `records` is a folder of your own to add.
    `tell` hears of each step.
    """
    return build_demo(Path(out), Path(records) if records else None, figures, tell)[0]


def build_demo(out: Path, records: Path | None, figures: bool, tell: Callable[[str], None]) -> tuple[Database, bool]:
    """The database, and whether every file went in."""
    out.mkdir(parents=True, exist_ok=True)
    db = Database(out / "smdb.sqlite")
    with quietly():
        tell("1. Ingesting the published Greek tables and ObsPy's sample accelerograms")
        report = db.ingest(shipped("ingest") / "greece.toml", *_obspy_records())
        tell("\n".join([*report.refused, str(report)]))
        if records:
            report = db.ingest(records)
            tell("\n".join([*report.notes, str(report)]))
        tell("2. Processing; the first run also compiles the oscillator")
        processed = db.process()
        tell("\n".join([*processed.failures, str(processed)]))
        tell("3. Comparing the Lesvos earthquake of 2017 with the Greek point source")
        comparison = db.compare("Lesvos 2017-06-12", save=True)
        tell(comparison.details.headline)
        comparison.write(out / "lesvos-residuals.csv")
        comparison.tables["summary"].write(out / "lesvos-summary.csv")
        db.flatfile(out / "flatfile.csv")
        if figures:
            from smdb.plots.comparison import save_figures

            save_figures(db.store, comparison.details, out, prefix="lesvos-")
            for record_id in db.records(status="processed").record_id[:_MOST_SHEETS]:
                db.plot("record", record_id, out=out / f"record-{record_id}.png")
            db.plot("map", box=(36, 41.5, 19.5, 28.5), out=out / "map.png")
    tell(f"4. Wrote to {out}: {', '.join(sorted(file.name for file in out.iterdir()))}\n")
    return db, report.ok
