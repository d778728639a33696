"""Damaged input gives a valid result or smdb's own error, and never another exception."""

import gzip
import io
import os
import random
import re
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import obspy
import openpyxl
import provider_samples as made
import pytest
import samples
from conftest import ROOT
from samples import EXSIM

import smdb
from smdb.adapters import registry
from smdb.adapters.archives import unpack
from smdb.adapters.exsim import read_exsim
from smdb.adapters.job import Job
from smdb.adapters.source import Options, Source
from smdb.adapters.toml_file import read_toml
from smdb.core.errors import SmdbError
from smdb.signal.recipe import Recipe
from smdb.simulation.scenario import Scenario

ROUNDS = int(os.environ.get("SMDB_TEST_MUTATIONS", "60"))
SEED = os.environ.get("SMDB_TEST_SEED", "")
A = samples.quake(seconds=1, onset=0)
TIME = np.arange(len(A)) * 0.01
HOSTILE = [
    b"",
    b"0",
    b"-1",
    b"1e999",
    b"nan",
    b"99999999999999999999",
    b"1e-300",
    b"\xff",
    b"\0",
    b'"',
    b"\n",
    b",",
    b"x",
    b"-",
    b".",
]


def mutations(content, seed):
    chance = random.Random(seed)
    tokens = list(re.finditer(rb"[-\w.]+", content))
    for _ in range(ROUNDS):
        # Headers are where the logic is, so the start is hit most.
        at, lines = int(len(content) * chance.random() ** 2), content.split(b"\n")
        token, line = tokens[int(len(tokens) * chance.random() ** 2)], int(len(lines) * chance.random() ** 2)
        replaced = content[: token.start()] + chance.choice(HOSTILE) + content[token.end() :]
        in_place = content[: token.start()] + chance.choice(HOSTILE[:5]).rjust(len(token[0])) + content[token.end() :]
        yield chance.choice([
            content[:at],
            content[:at] + bytes([chance.randrange(256)]) + content[at + 1 :],
            replaced,
            replaced,
            in_place,
            b"\n".join(lines[:line] + lines[line + 1 :]),
            b"\n".join(lines[: line + 1] + lines[line:]),
        ])  # fmt: skip


def seed_file(name):
    stream = samples.seed_pair(".", [4000 * A] * 3, samples.flat_response())
    stream[0].write("tyr.sac", "SAC")
    obspy.read_events()[:1].write("tyr.qml", "QUAKEML")
    return Path(name)


def workbook():
    book = openpyxl.Workbook()
    for row in (["code", "lat", "lon"], ["A", 38.1, 22.2]):
        book.active.append(row)
    book.save("b.xlsx")
    return Path("b.xlsx")


def text(content):
    return lambda: samples.write("f", content)


def asdf():
    pytest.importorskip("pyasdf")
    samples.dyna("a", A)
    with smdb.open("a.sqlite", create=True) as db:
        db.ingest("a")
        return db.export("asdf", "out", raw=True)[0]


TEXTS = (
    "ISC_CSV", "ISF", "NDK", "CMTSOLUTION", "NORDIC", "ZMAP", "SEISCOMP", "COMCAT", "GEM", "EMSC", "EGSIM", "NGA",
    "PLANAR", "SIMPLE", "COMPLEX",
)  # fmt: skip
OWN = {
    "head": lambda: samples.head("f", A, A, A),
    "dyna": lambda: samples.dyna("f", A),
    "afad": lambda: samples.afad("f", A, A, A),
    "at2": lambda: samples.at2("f", A, 1),
    "smc": lambda: samples.smc("f", A),
    "csmip": lambda: samples.csmip_film("f", TIME, {"90 DEG": A}),
    "cosmos": lambda: samples.cosmos_counts("f", np.rint(A * 5000)),
    "esd": lambda: samples.esd("f", A),
    "knet": lambda: samples.kiknet("f", np.rint(A * 4000), 4),
    "evt": lambda: Path(obspy.__file__).parent / "io/kinemetrics/tests/data/BI008_MEMA-04823.evt",
    "columns": text("time,acc (g)\n" + "".join(f"{t:.2f},{a / 1000:.5f}\n" for t, a in zip(TIME, A, strict=True))),
    "wrapped": text("100 values\n(8F10.5) 0.01\n" + samples.wrapped(A, 8, "%10.5f")),
    **{name: lambda name=name: seed_file(name) for name in ("tyr.mseed", "tyr.sac", "tyr.xml", "tyr.qml")},
    **{path.stem: lambda path=path: path for path in sorted((ROOT / "ingest/published").glob("*.csv"))},
    "renadic": text(made.renadic({"EW": A, "V": A})),
    "geonet": text(made.geonet({"N28W": A, "Up": A}, corrected=True)),
    "cwb": text(made.cwb(A, A, A)),
    "bhrc": text(made.bhrc({"L": A, "V": A})),
    "usc": text(made.usc(A)),
    "usc II": text(made.usc_corrected(A)),
    "unam": text(made.unam(A, A, A)),
    "resorce": text(made.resorce(A)),
    "asdf": asdf,
    **{name: text(getattr(made, name)) for name in TEXTS},
    "rupture": text(made.rupture_json()),
    "links": text("record,earthquake,date\nTHEA7802,Stivos,1978-06-20\n"),
    "serial dates": text("date,time,lat,lon,type,mag\n36410,0.4978125,38,22,ML,5\n"),
    "xlsx": workbook,
    "noa": text(" DATE TIME LAT. LONG. DEPTH MAGNITUDE\n" + " 2022 JAN  1   00 44 59.3 35.1 25.3    6   1.0\n" * 3),
    "papazachos": text(",ΚΑΛ.,-494,38.2,26.2,h<60km,6.6,VIII\n13,ΣΕΠ.,1986,37.1,22.1,8km,6,IX+\n"),
    "event.xml": text(
        '<earthquake id="x" year="2019" month="7" day="19" hour="1" minute="2" second="3" lat="38" lon="23" mag="5"/>'
    ),
    "gazetteer": text("name,prefecture,latitude,longitude\nΑίγιο,Αχαΐας,38.25,22.08\nΒέλο,Κορινθίας,37.97,22.76\n"),
}
REAL = [
    "records/cosmos/ci14155260/Cosmos12TimeSeriesTest.v1",
    "records/csmip/nc1091100/ce36456p_CE36456.V2",
    "records/sac/efpalio_2010-01-18/RESP.HP.SERG.00.HNE",
    "intensity/shakemap_atlas/20151117_M6.5_Lefkada/stationlist.json",
    "intensity/shakemap_atlas/20140203_M6.0_Kefalonia/Stations_USGS.csv",
    "intensity/ahead_historical/18670204_0419_000/18670204_0419_000_UNITH003_dat.xml",
    "intensity/emsc_esm/20210927_0000255/20210927_0000255_B_ESM_dat.xml",
    "intensity/other_formats/dyfi_us10004u1y_cdi_zip.txt",
    "intensity/other_formats/dyfi_us10004u1y_geo_10km.geojson",
    "intensity/other_formats/sisfrance_Evt.example.txt",
    "records/unam/CUP50401.012",
    "records/usc/017m30cc.y0a",
    "intensity/other_formats/asmi_quakeml2_macro.xml",
    "sources/Aegean_area_sources_nrml04.xml",
]


def survives(path):
    def read(content):
        source = Source("KAL18601", content, Options(units="cm/s2"), responses=lambda _: metadata)
        # The format's own reader, without the registry's last resort.
        return registry.detect(source).read(source)

    metadata = [("StationXML", Path("tyr.xml").read_bytes())] if Path("tyr.xml").exists() else []
    assert any(vars(read(path.read_bytes())).values())
    for mutated in mutations(path.read_bytes(), path.name + SEED):
        with suppress(SmdbError):
            for record in read(mutated).records:
                assert all(one.samples.ndim == 1 and one.orientation in "NEZLT123" for one in record.components)


@pytest.mark.parametrize("name", OWN)
def test_readers(cli, name):
    survives(OWN[name]())


@pytest.mark.parametrize("name", REAL)
def test_readers_on_real_files(cli, shared, name):
    survives(shared / "data" / name)


@pytest.mark.parametrize(
    ("path", "model"),
    [
        ("ingest/greece.toml", Job),
        ("smdb/workflows/records/recipes/default.toml", Recipe),
        ("ingest/scenarios/lesvos_2017.toml", Scenario),
    ],
)
def test_toml_files(cli, path, model):
    for mutated in mutations((ROOT / path).read_bytes(), path):
        Path("f.toml").write_bytes(mutated)
        with suppress(SmdbError):
            assert isinstance(read_toml(Path("f.toml"), model), model)


@pytest.mark.parametrize("content", [EXSIM, made.EXSIM_DMB], ids=["EXSIM12", "EXSIM_DMB"])
def test_exsim_files(cli, content):
    for name, table in (
        ("amps.txt", "1\n1 1\n"),
        ("empirical.txt", "1\n1 1 0\n"),
        ("slip.txt", "1 2 3 4\n0 0 1 1\n"),
    ):
        samples.write(name, table)
    for mutated in mutations(content.encode(), "exsim"):
        Path("c.par").write_bytes(mutated)
        with suppress(SmdbError):
            assert read_exsim(Path("c.par"))[0].engine == "finite"


def test_archives(cli):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a/b.gz", gzip.compress(b"inner text " * 50))
    for mutated in mutations(packed.getvalue(), "zip"):
        Path("a.zip").write_bytes(mutated)
        with suppress(SmdbError):
            assert all(path.is_file() for path in unpack(Path("a.zip"), Path()).values())
