"""smdb beside pyrotd and gmprocess, in CPU time on one thread; then the peers read smdb's exports.

`make bench` installs them in .venv-peers.

.venv-peers/bin/python benchmarks/peers.py
"""

import logging
import shutil
import sys
import warnings
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import obspy
import pyrotd
from gmprocess.core.scalar_event import ScalarEvent
from gmprocess.core.streamcollection import StreamCollection
from gmprocess.io.asdf.stream_workspace import StreamWorkspace
from gmprocess.io.asdf.waveform_metrics_xml import WaveformMetricsXML
from gmprocess.io.read import read_data
from gmprocess.metrics.waveform_metric_collection import WaveformMetricCollection
from gmprocess.utils.config import get_config
from gmprocess.waveform_processing.processing import process_streams
from threadpoolctl import threadpool_limits
from timing import in_turns, shared

import smdb
from smdb.adapters.registry import detect, read
from smdb.adapters.source import Contents, Source

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import reference

PERIODS = np.geomspace(0.01, 10, 100)
CONFIG = get_config()
ROUNDS = 4  # of the whole job
_serial = count()


def report(task: str, peer: str, theirs_s: float, ours_s: float, remark: str = "") -> None:
    print(f"{task:34} {peer:10} {1000 * theirs_s:9.1f} {1000 * ours_s:8.2f} {theirs_s / ours_s:6.1f}  {remark}")


def race(task: str, theirs: Callable[[], np.ndarray], ours: Callable[[], np.ndarray], exact: np.ndarray) -> None:
    errors = [np.abs(work() / exact - 1).max() for work in (theirs, ours)]
    remark = f"largest error {errors[0]:.2%} and {errors[1]:.3%}"
    report(task, "pyrotd", *in_turns(theirs, ours, 10), remark)


def spectra() -> None:
    paths = sorted(shared("data/records/esm_dyna/turkey_2023-02-06").glob("*ACC*"))[:2]
    (h1, h2), dt = (np.loadtxt(path, skiprows=64) for path in paths), 0.005
    pyrotd.processes = 1
    race(
        f"PSA, {len(h1):,} samples",
        lambda: pyrotd.calc_spec_accels(dt, h1, 1 / PERIODS).spec_accel,
        lambda: smdb.response_spectrum(h1, dt, PERIODS),
        reference.spectrum(h1, dt, PERIODS),
    )
    race(
        "RotD50, 180 angles",
        lambda: pyrotd.calc_rotated_spec_accels(dt, h1, h2, 1 / PERIODS, percentiles=[50]).spec_accel,
        lambda: smdb.rotd(h1, h2, dt, PERIODS, percentiles=(50,))[0],
        np.array([np.median(reference.rotated(h1, h2, dt, period)) for period in PERIODS]),
    )


def by_smdb(paths: list[Path], folder: Path) -> Callable[[], None]:
    """Each run has a database of its own, made beforehand, as an archive's is."""
    databases = [smdb.open(folder / f"{next(_serial)}.sqlite", create=True) for _ in range(2 * (ROUNDS + 1))]
    unused = iter(databases)
    # ESM has corrected this record. Both programs treat it as raw.
    (recipe := folder / "refilter.toml").write_text('name = "refilter"\nrefilter = true\n')

    def work() -> None:
        db = next(unused)
        assert db.ingest(*paths).ok and not db.process(recipe).failures

    return work


def by_gmprocess(paths: list[Path], event: ScalarEvent, folder: Path) -> Callable[[], None]:
    """The steps of `gmrecords assemble`, `process_waveforms` and `compute_waveform_metrics`, without rereading."""
    workspaces = [StreamWorkspace.create(str(folder / f"{next(_serial)}.h5")) for _ in range(ROUNDS + 1)]
    for workspace in workspaces:
        workspace.add_config(CONFIG)
        workspace.add_event(event)
    unused = iter(workspaces)

    def work() -> None:
        workspace = next(unused)
        raw = StreamCollection(
            [stream for path in paths for stream in read_data(str(path), CONFIG, "esm")], config=CONFIG
        )
        workspace.add_streams(event, raw, label="unprocessed", gmprocess_version="2.8")
        processed = process_streams(raw, event, CONFIG)
        assert processed.n_passed == 1, [trace.get_parameter("failure") for trace in processed[0] if not trace.passed]
        workspace.add_streams(event, processed, label="default", gmprocess_version="2.8")
        found = WaveformMetricCollection.from_streams(processed, event, CONFIG)
        text = WaveformMetricsXML(found.waveform_metrics[0].metric_list).to_xml()
        workspace.insert_aux(text, "WaveFormMetrics", found.stream_paths[0])
        workspace.close()

    return work


def read_here(path: Path) -> Contents:
    source = Source(str(path), path.read_bytes())
    return read(source, detect(source))


def whole_job(folder: Path) -> None:
    paths = sorted(shared("data/records/esm_dyna/attica_2019-07-28").glob("*ARS1*"))
    record = read_here(paths[0]).records[0]
    origin, samples = record.event.origins[0], len(record.components[0].samples)
    where = origin.latitude, origin.longitude, origin.depth_km
    event = ScalarEvent.from_params("arl", origin.time.start_s, *where, record.event.magnitudes[0].value)
    report(
        f"Read a DYNA file, {samples:,} samples",
        "gmprocess",
        *in_turns(lambda: read_data(str(paths[0]), CONFIG, "esm"), lambda: read_here(paths[0]), 10),
        "gmprocess is told the format",
    )
    theirs, ours = in_turns(by_gmprocess(paths, event, folder), by_smdb(paths, folder), ROUNDS)
    report("Ingest, process and store a record", "gmprocess", theirs, ours, "21 and 105 periods")


def read_back(folder: Path) -> None:
    """The peers read smdb's exports, and must find smdb's own peaks."""
    records = shared("data/records")
    with smdb.open(folder / "exports.sqlite", create=True) as db:
        db.ingest(*sorted((records / "afad_dyna").rglob("*0920*")), records / "head", records / "bhrc")
        db.process()
        own = sorted(np.abs(trace.data).max() for key in db.records().record_id for trace in db.waveforms(key))
        exported = {
            name: db.export(name, folder / name, include_held_back=True) for name in ("dyna", "asdf", "sac", "mseed")
        }
        db.flatfile(flatfile := folder / "flatfile.csv", include_held_back=True)

    def check(what: str, peer: str, series: Iterable[np.ndarray]) -> None:
        peaks = sorted(np.abs(one).max() for one in series)
        assert len(peaks) == len(own), f"{peer} found {len(peaks)} of {len(own)} traces in {what}"
        error = np.abs(np.divide(peaks, own) - 1).max()
        print(f"{what:34} {peer:10} reads {len(peaks)} traces; peaks differ by {error:.0e} at most")
        np.testing.assert_allclose(peaks, own, rtol=1e-6)

    def traces(streams: Iterable[obspy.Stream]) -> list[np.ndarray]:
        return [trace.data for stream in streams for trace in stream]

    check("DYNA", "gmprocess", traces(one for path in exported["dyna"] for one in read_data(str(path), CONFIG)))
    workspaces = [StreamWorkspace.open(str(path)) for path in exported["asdf"]]
    streams = [
        one
        for space in workspaces
        for one in space.get_streams(Path(space.dataset.filename).name.split(".")[0], config=CONFIG)
    ]
    assert {trace.stats.standard.units for stream in streams for trace in stream} == {"cm/s^2"}
    check("ASDF", "gmprocess", traces(streams))
    check("SAC", "ObsPy", traces(obspy.read(path) for path in exported["sac"]))
    *waveforms, stations = exported["mseed"]
    in_metres = [obspy.read(path).remove_sensitivity(obspy.read_inventory(stations)) for path in waveforms]
    check("miniSEED with its StationXML", "ObsPy", (100 * one for one in traces(in_metres)))
    by_smt(folder, flatfile)


def by_smt(folder: Path, flatfile: Path) -> None:
    """smt is part of oq-mbtk, which is installed from its source. Without it, only the columns are checked."""
    esm = shared("data/flatfile/esm_webservice_GR.csv").read_text().partition("\n")[0].strip().split(",")
    missing = set(esm) - set(flatfile.read_text().partition("\n")[0].split(","))
    assert not missing, f"the flatfile lacks {sorted(missing)}"
    print(f"{'Flatfile':34} {'ESM':10} all {len(esm)} columns of its web service are there")
    try:
        from openquake.smt.residuals.parsers.esm_database_parser import ESMDatabaseParser
    except ImportError:
        print(f"{'DYNA':34} {'smt':10} is not installed")
        return
    # smt needs a magnitude and a distance, which only the Samos record has.
    (samos := folder / "samos").mkdir()
    for path in (folder / "dyna").glob("TK.*"):
        shutil.copy(path, samos)
    print(f"{'DYNA':34} {'smt':10} reads {len(ESMDatabaseParser('1', 'smdb', str(samos)).parse().records)} record")


if __name__ == "__main__":
    logging.disable()
    warnings.simplefilter("ignore")
    print(f"{'':34} {'peer':10} {'its ms':>9} {'smdb ms':>8} {'ratio':>6}")
    with threadpool_limits(1), TemporaryDirectory() as scratch:
        spectra()
        whole_job(Path(scratch))
        read_back(Path(scratch))
