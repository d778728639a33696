"""Fetching, against a small FDSN service on this machine."""

import io
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from obspy import Catalog, UTCDateTime
from obspy.core.event import Event, Magnitude, Origin
from samples import flat_response, quake, seed_pair, write


@pytest.fixture
def service(cli, monkeypatch):
    monkeypatch.setattr("smdb.workflows.ingest.fetch._FIRST_WAIT_S", 0)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    seed_pair("server", [4000 * quake(seed) for seed in range(3)], flat_response())
    events = io.BytesIO()
    origin = Origin(time=UTCDateTime("2021-03-03T10:16:08"), latitude=39.75, longitude=22.2, depth=8000)
    Catalog([Event(resource_id="smi:x/ev1", origins=[origin], magnitudes=[Magnitude(mag=6.3)])]).write(
        events, "QUAKEML"
    )
    answers = {
        "event": events.getvalue(),
        "station": Path("server/tyr.xml").read_bytes(),
        "dataselect": Path("server/tyr.mseed").read_bytes(),
    }
    released = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            kind = self.path.split("/")[2]
            server.asked.append(kind)
            status = server.faults.pop(0) if server.faults else 200
            if status == "silence":
                released.wait(10)
                return
            self.send_response(status)
            self.end_headers()
            self.wfile.write(answers[kind] if status == 200 else b"")

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.asked, server.faults, server.url = [], [], f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()
    yield server
    released.set()
    server.shutdown()
    server.server_close()


def test_a_job_fetches_events_stations_and_records_and_no_record_twice(cli, service):
    write("job.toml", f'[[fetch]]\nurl = "{service.url}"\nstart = 2021-03-01\nwaveforms = true\n[process]')
    cli.ok("ingest", "job.toml")
    assert cli.sql("SELECT station, magnitude, components, status FROM v_record") == [
        {"station": "TYR", "magnitude": 6.3, "components": 3, "status": "processed"}
    ]
    assert "New: nothing" in cli.ok("ingest", "job.toml").err
    assert service.asked.count("dataselect") == 1


@pytest.mark.parametrize(
    ("faults", "status", "requests", "told"),
    [
        ([503, "silence", 500], 0, 4, "1 event"),
        ([503] * 9, 1, 4, "the request failed 4 time(s)"),
        ([400], 1, 1, "the request failed 1 time(s)"),
        ([204], 0, 1, "the service has no such data"),
    ],
)
def test_time_outs_and_server_errors_are_tried_again(cli, service, faults, status, requests, told):
    service.faults = list(faults)
    result = cli("fetch", service.url, "--start", "2021", "--timeout", 1)
    assert (result.status, len(service.asked), told in result.err) == (status, requests, True), result.err
