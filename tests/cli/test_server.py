"""As on a server: an account with few rights, a cap on memory, parents that are killed, and spawned workers."""

import ctypes
import json
import multiprocessing
import os
import resource
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
from samples import dyna_record, write

import smdb
from smdb.cli import main

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="they use Linux's capabilities and /proc")
COUNT = "SELECT count(*) AS n FROM v_event"
ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT {} FROM n"


def bound_by_permissions():
    """Root gives up its right to pass over them."""
    drop_from_bounding_set, overrides = 24, (1, 2)
    for capability in overrides if os.getuid() == 0 else ():
        assert ctypes.CDLL(None).prctl(drop_from_bounding_set, capability, 0, 0, 0) == 0


def python(*arguments, **options):
    return subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def unprivileged(*arguments):
    child = python("-m", "smdb", *arguments, "--db", "live/a.sqlite", preexec_fn=bound_by_permissions)
    return *child.communicate(), child.returncode


@contextmanager
def read_only(folder):
    for path in (*folder.iterdir(), folder):
        path.chmod(0o555)
    try:
        yield
    finally:
        for path in (folder, *folder.iterdir()):
            path.chmod(0o755)


def add_earthquake(db, year):
    assert db.ingest(write(f"{year}.csv", f"time,lat,lon,mw\n{year}-09-07T11:56:51,38.06,23.57,5.9\n")).ok


@pytest.fixture
def live(cli):
    Path("live").mkdir()
    with smdb.open("live/a.sqlite", create=True) as db:
        add_earthquake(db, 1999)
    return Path("live")


def test_a_reader_without_write_permission_backs_up_what_is_still_in_the_log(live, cli):
    with smdb.open(live / "a.sqlite") as db:
        add_earthquake(db, 2000)
        assert (live / "a.sqlite-wal").stat().st_size
        with read_only(live):
            assert unprivileged("backup", "copy.sqlite")[2] == 0
    assert cli.rows("sql", COUNT, "--db", "copy.sqlite") == [{"n": 2}]
    cli.ok("verify", "--db", "copy.sqlite")


def test_such_a_reader_sees_later_changes_and_is_told_what_writing_needs(live):
    script = f"import smdb\ndb = smdb.open('live/a.sqlite')\nwhile input(): print(db.sql({COUNT!r}).n[0], flush=True)"
    reader = python("-c", script, stdin=subprocess.PIPE, preexec_fn=bound_by_permissions)
    for expected in (1, 2):
        with read_only(live):
            print("again", file=reader.stdin, flush=True)
            assert reader.stdout.readline() == f"{expected}\n"
        with smdb.open(live / "a.sqlite") as db:
            add_earthquake(db, 2000)
    reader.communicate("\n")
    with read_only(live):
        _, message, status = unprivileged("event", "edit", "1999-09-07", "--depth", "9")
    assert status == 1 and "permission" in message and "Traceback" not in message


def test_the_backup_of_a_damaged_file_says_so(live, cli):
    with closing(sqlite3.connect(live / "a.sqlite")) as raw:
        ((page, size),) = raw.execute(
            "SELECT rootpage, page_size FROM sqlite_master, pragma_page_size WHERE name = 'origin'"
        )
    with (live / "a.sqlite").open("r+b") as stream:
        stream.seek((page - 1) * size)
        stream.write(b"\xff" * 64)
    result = cli("backup", "copy.sqlite", "--db", live / "a.sqlite")
    assert result.status == 1 and "damaged" in result.err and not Path("copy.sqlite").exists()


def test_kernels_compile_where_no_cache_can_be_written(cli):
    write("kernel/twice.py", "from smdb.core.compiling import compiler\n@compiler()\ndef twice(x):\n    return 2 * x\n")
    nowhere = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(Path("kernel").resolve()))
    nowhere.pop("NUMBA_CACHE_DIR", None)
    with read_only(Path("kernel")):
        script = "import twice; print(twice.twice(21))"
        child = python("-c", script, cwd="kernel", env=nowhere, preexec_fn=bound_by_permissions)
        assert child.communicate() == ("42\n", "")


def test_an_endless_result_is_printed_as_it_comes_and_ctrl_c_stops_a_silent_one(live):
    printing, silent = (
        python(
            *("-m", "smdb", "sql", ENDLESS.format(column), "--db", "live/a.sqlite"),
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
        for column in ("i", "max(i)")
    )
    assert "3" in [printing.stdout.readline().strip() for _ in range(5)]
    printing.stdout.close()  # as `head` does
    assert printing.stderr.read() == ""
    time.sleep(1)
    silent.send_signal(signal.SIGINT)
    assert "Traceback" not in silent.communicate(timeout=60)[1] and silent.returncode != 0


def test_workers_end_with_a_killed_parent(cli):
    script = """import multiprocessing, time
from smdb.workflows.parallel import ordered_map
for _ in ordered_map(time.sleep, [0] + [600] * 9, 2):
    print(len(multiprocessing.active_children()), flush=True)"""
    parent = python("-c", script)
    assert parent.stdout.readline() == "2\n"
    parent.kill()
    parent.communicate(timeout=60)  # the workers hold its pipes open as long as they live


def test_spawned_workers_need_no_main_guard(cli):
    for seed in range(2):
        dyna_record("in", seed, STATION_CODE=f"S{seed}")
    cli.ok("ingest", "in")
    script = """import json, multiprocessing, smdb
multiprocessing.set_start_method("spawn")
print(json.dumps(smdb.open().process(jobs=2).counts))"""
    assert json.loads(python(str(write("plain.py", script))).communicate()[0])["processed"] == 2


def capped(megabytes, *arguments):
    """The exit status of a command that may take this much more memory than it starts with."""

    def run():
        cap = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + megabytes * 2**20
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        main(list(arguments))

    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    child.join()
    return child.exitcode


def test_a_file_too_large_for_the_memory_costs_only_itself(cli):
    dyna_record("first")
    cli.ok("ingest", "first")  # so that no library is loaded under the cap
    dyna_record("in", 1, STATION_CODE="S1")
    with Path("in/huge.txt").open("wb") as stream:
        stream.truncate(500 * 2**20)
    assert capped(200, "ingest", "in") == 1
    assert len(cli.sql("SELECT * FROM v_record")) == 2
    assert "not enough memory" in cli.value("SELECT message FROM ingest_outcome WHERE status = 'refused'")


def test_a_record_too_large_for_the_memory_is_tried_again(cli, monkeypatch):
    from smdb.workflows.records import process

    for seed in range(2):
        dyna_record("in", seed, STATION_CODE=f"S{seed}")
    cli.ok("ingest", "in")
    usual, sizes = process.process_recording, [1, 2**50]
    with monkeypatch.context() as patch:
        patch.setattr(process, "process_recording", lambda *given: (np.empty(sizes.pop()), usual(*given))[1])
        assert "record 1 (HL.S0) failed: there is not enough memory" in cli("process").err
    assert "1 record processed" in cli.ok("process").err
    assert cli.sql("SELECT DISTINCT status FROM v_record") == [{"status": "processed"}]


def test_two_readers_give_what_one_gives(cli):
    for seed in range(2):
        dyna_record("in", seed, STATION_CODE=f"S{seed}")
    write("in/catalogue.csv", "time,lat,lon,mw\n1999-09-07T11:56:51,38.06,23.57,5.9\n")
    write("in/damaged.csv", "time,lat,lon,mw\n2001-09-07T11:56:51,38.06,23.57,five\n")
    Path("in/greek.csv").write_bytes("time,lat,lon,mw,name\n1995-06-15T00:15:49,38.4,22.2,6.4,Αίγιο\n".encode("cp1253"))
    told, stored = [], []
    for jobs in (1, 2):
        where = "--db", f"{jobs}.sqlite"
        told.append(cli("ingest", "in", "--jobs", jobs, *where))
        stored.append([cli.rows("sql", f"SELECT * FROM {name}", *where) for name in ("v_event", "v_record")])
    assert told[0] == told[1] and "damaged.csv:2" in told[0].err and "greek.csv: read as" in told[0].err
    assert stored[0] == stored[1] and len(stored[0][1]) == 2


def test_a_kernel_is_compiled_again_when_one_that_it_calls_has_changed(cli):
    head = "from smdb.core.compiling import compiler\n"
    write("outer.py", head + "from inner import factor\n@compiler()\ndef scaled(x):\n    return factor() * x\n")
    for factor in (2, 30):
        write("inner.py", head + f"@compiler()\ndef factor():\n    return {factor}\n")
        assert python("-c", "import outer; print(outer.scaled(7))").communicate() == (f"{7 * factor}\n", "")
