"""Whatever stops a job, the database stays sound, and a second run ends as an undisturbed one does."""

import multiprocessing
import os
import shutil
import signal
import time

import numpy as np
import pytest
from conftest import GREECE
from samples import dyna_record, write
from sqlalchemy import Engine, event

import smdb
from smdb.cli import main
from smdb.store import Store
from smdb.workflows.catalogue.maintenance import verify

resource = pytest.importorskip("resource")
both_engines = pytest.mark.both_engines
FORK = multiprocessing.get_context("fork")
STATIONS = 6


def content(location=None):
    """Without ids, which PostgreSQL skips after a rollback."""
    queries = (
        "SELECT name, origin_time, magnitude FROM v_event",
        "SELECT station, event_name, components, status, repi_km FROM v_record",
        "SELECT station, period_s, h1, v, rotd50 FROM v_psa",
        "SELECT station, measure, h1, source FROM v_measure",
        "SELECT locality, intensity FROM v_intensity",
        "SELECT sha256 FROM source_file",
        "SELECT digest FROM component",
        "SELECT status FROM product",
    )
    with smdb.open(location) as db:
        return [sorted(map(str, db.sql(query).values.tolist())) for query in queries]


def faults():
    with Store() as store:
        return verify(store).faults


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """The job's files, and what one undisturbed run of it leaves."""
    folder = tmp_path_factory.mktemp("faults")
    for seed in range(STATIONS):
        dyna_record(folder / "job/in", seed, STATION_CODE=f"S{seed}")
    job = write(folder / "job/job.toml", f"[[sources]]\npath = '{GREECE}'\n[[sources]]\npath = 'in'\n[process]")
    with smdb.open(folder / "reference.sqlite", create=True) as db:
        assert db.ingest(job).ok
    return folder / "job", content(folder / "reference.sqlite")


@pytest.fixture
def undisturbed(cli, reference):
    shutil.copytree(reference[0], ".", dirs_exist_ok=True)
    return reference[1]


def start(*arguments, before=lambda: None):
    def run():
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background inherits none
        before()
        main(list(arguments))

    child = FORK.Process(target=run)
    child.start()
    return child


def stopping_at(statement, number):
    """The signal comes as the job's n-th SQL statement begins, so each run meets the same points on any machine."""
    left = [statement]

    def count(*_):
        left[0] -= 1
        if left[0] == 0:
            os.kill(os.getpid(), number)

    return lambda: event.listen(Engine, "before_cursor_execute", count)


@pytest.mark.parametrize(
    ("engine", "number"), [("sqlite", signal.SIGKILL), ("sqlite", signal.SIGINT), ("postgresql", signal.SIGINT)]
)
def test_a_job_stopped_at_many_points(cli, undisturbed, number):
    Store(create=True).close()
    random, stops = np.random.default_rng(number), {"ingest": 0, "process": 0}
    for command in (("ingest", str(GREECE), "in"), ("process",)):
        for attempt in range(200):
            # Later attempts reach further, since each first passes over what is done.
            reach = int(random.integers(5, 120 if command[0] == "ingest" else 30)) + 12 * attempt + 3 * attempt**3
            child = start(*command, before=stopping_at(reach, number))
            child.join()
            assert faults() == []
            if child.exitcode == 0:
                break
            assert child.exitcode in (-signal.SIGKILL, 130)
            stops[command[0]] += 1
    assert stops["ingest"] >= 5
    assert stops["process"] >= 2
    assert content() == undisturbed


def test_a_job_killed_at_random_moments_from_its_very_start(cli, undisturbed):
    """Also inside a commit, and while the database is being made."""
    random = np.random.default_rng(0)
    for attempt in range(15):
        child = start("ingest", "job.toml")
        child.join(random.uniform(0, 0.05 + 0.02 * attempt))
        child.kill()
        child.join()
    cli.ok("ingest", "job.toml")
    assert (faults(), content()) == ([], undisturbed)


@pytest.mark.parametrize("megabytes", [0.7, 1, 1.4])
def test_a_full_disk(cli, undisturbed, megabytes):
    Store(create=True).close()
    limit = int(megabytes * 2**20)
    child = start("ingest", "job.toml", before=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    child.join()
    assert (child.exitcode, faults()) == (1, [])
    assert content() != undisturbed
    cli.ok("ingest", "job.toml")
    assert content() == undisturbed


@pytest.mark.parametrize("engine", ["postgresql"])
@pytest.mark.parametrize(("table", "nth"), [("component", 3), ("spectrum", 1)])
def test_a_dropped_connection(cli, undisturbed, postgres, table, nth):
    inserts = []

    def drop(connection, cursor, statement, *_):
        if statement.startswith(f"INSERT INTO {table} "):
            inserts.append(statement)
            if len(inserts) == nth:
                postgres.admin.execute("SELECT pg_terminate_backend(%s, 5000)", [cursor.connection.info.backend_pid])

    event.listen(Engine, "before_cursor_execute", drop)
    try:
        result = cli("ingest", "job.toml")
    finally:
        event.remove(Engine, "before_cursor_execute", drop)
    assert (result.status, "connection" in result.err.split("\n")[-2], faults()) == (1, True, [])
    cli.ok("ingest", "job.toml")
    assert content() == undisturbed


@both_engines
def test_two_jobs_over_the_same_files_while_someone_reads(cli, undisturbed):
    Store(create=True).close()
    children = [start("ingest", "job.toml") for _ in range(2)]
    with smdb.open() as db:
        while any(child.is_alive() for child in children):
            assert db.sql("SELECT COUNT(*) AS n FROM v_psa").n[0] % 105 == 0
            assert db.sql("SELECT COUNT(*) AS n FROM v_intensity").n[0] in (0, 62)
            time.sleep(0.05)
    assert [child.exitcode for child in children] == [0, 0]
    assert (faults(), content()) == ([], undisturbed)


def test_two_jobs_that_both_make_the_database(cli, undisturbed):
    children = [start("ingest", "job.toml") for _ in range(2)]
    for child in children:
        child.join()
    assert ([child.exitcode for child in children], content()) == ([0, 0], undisturbed)
