"""Data that come twice: corrected, in another format, or from another source."""

import os
from pathlib import Path

import pytest
from samples import dyna, head, quake, write

pytestmark = pytest.mark.both_engines
EVENTS = "date,time,lat,lon,depth,mw\n2021-03-03,10:16:09,{},22.2,8,{}\n"


def peaks(cli):
    rows = cli.sql("SELECT measure, h1, h2, larger FROM v_measure WHERE station = 'NEW' ORDER BY 1")
    return [tuple(row.values()) for row in rows]


def test_reports_of_one_recording_are_combined_and_part_again(greece):
    tables = {
        "a.csv": "pga_ns_gal,pga_ew_gal\nNEW,38.3,22.1,90,40",
        "b.csv": "pga_larger_gal,pgv_larger_cm_s\nNEW,38.3,22.1,91,7",
        "c.csv": "pga_ns_gal,pga_ew_gal\nNEW,38.3,22.1,80,40",
    }
    expected = [], [("PGV", None, None, 7)]
    for (name, text), north, more in zip(tables.items(), (90, 90, 80), (*expected, expected[1]), strict=True):
        greece.ok("ingest", write(name, f"station,lat,lon,{text}"), "--event", "Aigio")
        assert peaks(greece) == [("PGA", north, 40, north), *more]
    greece.ok("verify")
    other = write("d.csv", "station,lat,lon,pga_larger_gal\nNEW,38.3,22.1,200")
    assert "differ by over a fifth at NEW" in greece.ok("ingest", other, "--event", "Aigio", "--dry-run").err
    ids = {row["name"]: row["id"] for row in greece.sql("SELECT id, name FROM source_file")}
    greece.ok("file", "delete", ids["a.csv"], ids["c.csv"])
    assert peaks(greece) == [("PGA", None, None, 91), ("PGV", None, None, 7)]


@pytest.mark.parametrize("deleted", [False, True])
def test_a_corrected_catalogue_takes_effect(cli, deleted):
    cli.ok("ingest", write("e.csv", EVENTS.format(39.75, 5.6)), dyna("a", quake(), MAGNITUDE_W=""))
    if deleted:
        cli.ok("file", "delete", 1)
        cli.ok("event", "priority", "OWN")
    cli.ok("ingest", write("f.csv" if deleted else "e.csv", EVENTS.format(39.8, 5.9)), *["--agency", "OWN"] * deleted)
    assert cli.sql("SELECT latitude, magnitude FROM v_event") == [{"latitude": 39.8, "magnitude": 5.9}]


def test_a_corrected_station_table_takes_effect_and_another_one_says_that_it_does_not(cli):
    for name, vs30, expected in (("s.csv", 300, 300), ("s.csv", 800, 800), ("other.csv", 500, 800)):
        result = cli.ok("ingest", write(name, f"code,lat,lon,vs30\nA,38,22,{vs30}\n"))
        assert cli.value("SELECT vs30 FROM v_station") == expected
        assert "New: 1 station" in result.err and ("keeps its Vs30" in result.err) == (vs30 != expected)
    cli.ok("file", "delete", 2)
    cli.ok("ingest", write("last.csv", "code,lat,lon,vs30\nA,38,22,650\n"))
    assert cli.value("SELECT vs30 FROM v_station") == 650


def test_a_corrected_intensity_replaces_the_old_one_until_its_file_is_deleted(greece, monkeypatch):
    def felt():
        rows = greece.sql("SELECT intensity FROM v_intensity WHERE locality LIKE '%where' ORDER BY 1")
        return [row["intensity"] for row in rows]

    for path, longitude, degree in (("felt.csv", 22.1, "IX"), (Path("felt.csv").resolve(), 22.11, "VI")):
        table = f"place,lat,lon,mmi\nSomewhere,38.3,{longitude},{degree}\nElsewhere,38,22,V\n"
        greece.ok("ingest", write(path, table), "--event", "Aigio")
    assert felt() == [5, 6]
    greece.ok("file", "delete", greece.value("SELECT MAX(id) FROM source_file"))
    assert felt() == [5, 9]
    monkeypatch.setenv("SMDB_DB", os.environ.get("SMDB_DB", str(Path("smdb.sqlite").resolve())))
    monkeypatch.chdir(write("other/felt.csv", "place,lat,lon,mmi\nSomewhere,38.3,22.1,VII\n").parent)
    greece.ok("ingest", "felt.csv", "--event", "Aigio")
    assert felt() == [5, 7, 9]


def test_a_correction_can_be_corrected_back(cli):
    for version, (magnitude, depth, vs30, north) in enumerate(
        [(6.4, 8, 300, 490), (6.5, "", 500, 49), (6.4, 8, 300, 490)]
    ):
        write("e.csv", f"# {version}\ndate,lat,lon,depth,mw\n1995-06-15,38.4,22.2,{depth},{magnitude}\n")
        write("s.csv", f"# {version}\ncode,lat,lon,vs30\nNEW,38.3,22.1,{vs30}\n")
        write("p.csv", f"# {version}\nstation,date,pga_ns_gal,pga_v_gal\nNEW,1995-06-15,{north},{depth}\n")
        cli.ok("ingest", "e.csv", "s.csv", "p.csv")
        (row,) = cli.sql("SELECT magnitude, depth_km, vs30, pga_h1, pga_v FROM v_flatfile")
        assert list(row.values()) == [magnitude, depth or None, vs30, north, depth or None]


@pytest.mark.parametrize("format_", ["dyna", "at2"])
def test_a_record_without_a_clock_that_comes_again_file_by_file_stays_one(greece, format_):
    greece.ok(
        "ingest", head("KAL18601.dat.smc.cor_0p10.a.asc", *[quake(n, peak=p) for n, p in enumerate((100, 50, 200))])
    )
    greece.ok("export", format_, "--raw", "--out", "out")
    greece.ok("ingest", "out", "--event", "Kalamata")
    assert greece.sql("SELECT components FROM v_record") == [{"components": 3}]


@pytest.mark.parametrize("format_", ["mseed", "sac"])
def test_exports_without_a_clock_read_back_apart(cli, format_):
    for number in (1, 2):
        cli.ok("ingest", head(f"KAL1860{number}.dat.smc.cor_0p10.a.asc", *[quake(3 * number + n) for n in range(3)]))
    cli.ok("process")
    cli.ok("export", format_, "--out", "out")
    cli.ok("ingest", "out", "--db", "back.sqlite")
    rows = cli.rows("sql", "SELECT components, start_time FROM v_record", "--db", "back.sqlite")
    assert rows == [{"components": 3, "start_time": None}] * 2
    if format_ == "sac":
        assert cli.rows("sql", "SELECT DISTINCT highpass_hz FROM component", "--db", "back.sqlite") == [
            {"highpass_hz": 0.1}
        ]


def test_a_midnight_is_no_better_than_a_date_and_a_time_finds_its_rounded_minute(greece):
    greece.ok("ingest", write("e.csv", "date,lat,lon,mw\n1995-06-15 00:00:00,38.4,22.2,6.4\n"))
    assert greece.value("SELECT origin_time FROM v_event WHERE name = 'Aigio'") == "1995-06-15T00:16"
    assert "Aigio" in greece.ok("event", "show", "1995-06-15T00:15:49").err


def test_the_earthquake_that_is_kept_in_a_merge_keeps_its_values(greece):
    greece.ok("event", "merge", "Aigio", "Kozani")
    assert greece.sql("SELECT latitude, magnitude, strike FROM v_event WHERE name = 'Aigio'") == [
        {"latitude": 38.4, "magnitude": 6.4, "strike": 277}
    ]


def test_a_folders_magnitude_tells_the_mainshock_from_its_aftershock(cli):
    cli.ok(
        "ingest",
        write("e.csv", "time,lat,lon,mw\n2015-11-17T07:10:07,38.7,20.6,6.4\n2015-11-17T08:33:40,38.6,20.6,5\n"),
    )
    header = "STATION_ID,LONGITUDE,LATITUDE,STATION_TYPE,PGA_VALUE\n"
    cli.ok("ingest", write(Path("20151117_M6.5_Lefkada", "Stations.csv"), header + "A,20.7,38.8,seismic,0.1\n"))
    assert cli.value("SELECT magnitude FROM v_observation") == 6.4


def test_two_shocks_of_a_table_are_not_taken_for_one(greece):
    rows = "station,lat,lon,time,pga_ns_g\nA,37,22.1,1986-09-13T17:24,0.27\nA,37,22.1,1986-09-13T22:40,0.02\n"
    assert "different times" in greece("ingest", write("p.csv", rows)).err
