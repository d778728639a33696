"""A Dask cluster of separate processes on this machine gives what one process gives."""

import os
import signal
import sys
from pathlib import Path

import pytest
from samples import dyna_record, write

from smdb.store import Store
from smdb.workflows.parallel import cluster
from smdb.workflows.records.process import process

distributed = pytest.importorskip("distributed")
SPECTRA = "SELECT record_id, period_s, h1, v, rotd50 FROM v_psa ORDER BY 1, 2"
HAZARD = """
measures = ["PGA"]
levels = [50, 100, 200]
truncation = 3
gmpes = { akkar_bommer_2010 = 1.0 }
sites = [{ name = "Mytilene", latitude = 39.11, longitude = 26.55, vs30 = 800 }]
[[sources]]
kind = "area"
polygon = [[25.2, 38.5], [27.5, 38.5], [27.5, 40.0], [25.2, 40.0]]
depth_km = 10
mechanism = "normal"
recurrence = { b = 1.08, m_min = 4.0, m_max = 7.2, annual_rate = 13.49 }
"""


@pytest.fixture(scope="module")
def workers():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "processes": True,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options) as running:
        yield running


def tasks_done(workers):
    return workers.scheduler.n_tasks


def test_simulate_invert_and_hazard_give_the_same_there(greece, workers):
    write("h.toml", HAZARD)
    commands = {
        "spectra.csv": ("simulate", "lesvos_2017", "--trials", 3),
        "misfit.csv": ("invert", "--event", "Lesvos", "--vary", "kappa", "--samples", 4),
        "curves.csv": ("hazard", "h.toml"),
    }
    for name, command in commands.items():
        greece.ok(*command, "--out", "here")
        before = tasks_done(workers)
        greece.ok(*command, "--out", "there", "--scheduler", workers.scheduler_address)
        assert tasks_done(workers) > before
        assert Path("there", name).read_text() == Path("here", name).read_text()


def test_a_killed_worker_loses_and_doubles_nothing(cli, workers):
    for seed in range(12):
        dyna_record("in", seed, STATION_CODE=f"S{seed}")
    cli.ok("ingest", "in")
    cli.ok("process")
    alone, victim = cli.sql(SPECTRA), next(iter(workers.workers.values())).pid

    def kill_a_worker(done, total):
        if done == 2:
            os.kill(victim, signal.SIGKILL)

    with Store() as store, cluster(workers.scheduler_address):
        assert process(store, force=True, on_progress=kill_a_worker).counts["processed"] == 12
    assert (cli.sql(SPECTRA), cli.value("SELECT COUNT(*) FROM product")) == (alone, 12)
    assert "12 records processed" in cli.ok("process", "--force", "--scheduler", workers.scheduler_address).err


def test_a_missing_extra_says_what_to_install(greece, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install '.[dask]'" in greece("process", "--scheduler", "tcp://127.0.0.1:1").err
    monkeypatch.setitem(sys.modules, "psycopg", None)
    assert "pip install '.[postgres]'" in greece("sql", "SELECT 1", "--db", "postgresql://127.0.0.1:1/x").err
