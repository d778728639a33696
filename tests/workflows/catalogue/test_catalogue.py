"""Catalogues, the joining of agencies' origins, and a curator's changes."""

import numpy as np
import obspy
import pytest
from obspy.geodetics import gps2dist_azimuth
from samples import dyna, dyna_record, quake, write

import smdb
from smdb.core.fault import FaultPlane
from smdb.core.time import EventTime

pytestmark = pytest.mark.both_engines
HEADER = "agency,time,lat,lon,depth,magnitude,magnitude_type\n"
NOA = "NOA,2021-03-03T10:16:08.2,39.73,22.22,9,6.0,ML\n"
USGS = "US,2021-03-03T10:16:10.1,39.76,22.18,8,6.3,Mww\n"


def load(cli, *tables):
    for number, rows in enumerate(tables):
        cli.ok("ingest", write(f"{number}.csv", HEADER + rows))
    return [row["n"] for row in cli.sql("SELECT COUNT(*) AS n FROM origin GROUP BY event_id ORDER BY event_id")]


@pytest.mark.parametrize(
    ("tables", "origins"),
    [
        ([NOA, USGS], [2]),
        ([NOA + USGS], [2]),
        ([NOA + NOA.replace("08.2", "10.2")], [1, 1]),
        ([NOA, USGS.replace("16:10", "17:10")], [1, 1]),
        ([NOA, USGS.replace("6.3", "4.4")], [1, 1]),
        ([NOA, USGS.replace("39.76", "37.76")], [1, 1]),
        ([NOA, USGS.replace("10.1", "01.0").replace("6.3", "5.2") + USGS], [2, 1]),
        (["X,2021-03-03,39.7,22.2,,6.2,Mw\n", NOA.replace("10:16", "18:24").replace("6.0", "5.2") + NOA], [2, 1]),
        (["X,1981-02-24,38.2,23,,6.7,Mw\n", "Y,1981-02-25,38.1,23.1,,6.4,Mw\n"], [1, 1]),
    ],
    ids=["two files", "one file", "one catalogue", "aftershock", "size", "place", "best pair", "date only", "next day"],
)
def test_which_origins_are_one_earthquake(cli, tables, origins):
    assert load(cli, *tables) == origins


def test_priority_a_persons_choice_and_distances_that_follow_without_reprocessing(cli):
    dyna_record("in", HYPOCENTER_REFERENCE="EMSC")
    cli.ok("ingest", "in")
    cli.ok("process")
    load(cli, NOA, USGS)

    def check(latitude, longitude, depth):
        metres, azimuth, _ = gps2dist_azimuth(latitude, longitude, 39.64, 22.42)
        (row,) = cli.sql("SELECT repi_km, rhyp_km, azimuth, status FROM v_record")
        assert list(row.values()) == pytest.approx(
            [metres / 1e3, np.hypot(metres / 1e3, depth), azimuth, "processed"], abs=1e-3
        )

    check(39.73, 22.22, 9)
    assert cli.ok("event", "priority", "us", "NOA").out == "us\nNOA\n"
    check(39.76, 22.18, 8)
    cli.ok("event", "prefer", 1, "--origin", 2, "--magnitude", 2)
    cli.ok("event", "priority", "EMSC")
    check(39.73, 22.22, 9)
    assert cli.value("SELECT magnitude_type FROM v_event") == "ML"
    cli.ok("event", "edit", "Trial", "--latitude", 39.5, "--depth", 15, "--name", "Λάρισα")
    check(39.5, 22.22, 15)
    assert len([row for row in cli.rows("event", "show", "ΛΑΡΙΣΑ") if row["part"] == "origin"]) == 4
    cli.ok("event", "prefer", 1, "--auto")
    check(39.75, 22.2, 8)
    assert [row["action"] for row in cli.rows("log", "--changes")] == [
        "agency_priority",
        "prefer",
        "agency_priority",
        "edit",
        "prefer",
    ]


def test_fault_distances_equal_a_search_over_the_plane(cli):
    cli.ok("ingest", dyna("a", quake()))
    assert cli.value("SELECT rjb_km FROM v_record") is None
    cli.ok("event", "edit", 1, "--strike", 310, "--dip", 40, "--fault", 39.68, 22.25, 2, 20, 12)
    plane = FaultPlane(39.68, 22.25, 2, 310, 40, 20, 12)
    cos, sin = np.cos(np.radians(40)), np.sin(np.radians(40))
    points = [
        (gps2dist_azimuth(*plane.place(x, w * cos), 39.64, 22.42)[0] / 1e3, 2 + w * sin)
        for x in range(21)
        for w in np.linspace(0, 12, 49)
    ]
    (row,) = cli.sql("SELECT rjb_km, rrup_km FROM v_record")
    assert list(row.values()) == pytest.approx([min(points)[0], np.hypot(*np.transpose(points)).min()], abs=0.01)
    rjb, rrup = FaultPlane(0, 0, 0, 0, 45, 20, 20).distances(0.05, 0.05)
    assert (rjb, rrup) == pytest.approx((0, 5.566 / np.sqrt(2)), abs=1e-3)


def test_merging_splitting_and_deleting_events(cli):
    cli.ok("ingest", dyna("a", quake()))
    load(cli, USGS.replace("10:16", "12:16"))
    cli.ok("event", "merge", 2, 1)
    assert cli.sql("SELECT event_id, event_name FROM v_record") == [{"event_id": 2, "event_name": "Trial"}]
    cli.ok("event", "split", 2, "--origin", 1)
    assert cli.sql("SELECT event_id, origin_time FROM v_record") == [
        {"event_id": 3, "origin_time": "2021-03-03T10:16:09"}
    ]
    assert [row["magnitude_type"] for row in cli.rows("event", "list")] == ["Mw", "Mww"]
    assert "2 events fit '2021-03-03'" in cli("event", "show", "2021-03-03").err
    assert "has 1 record" in cli("event", "delete", 3).err
    cli.ok("event", "delete", 3, "--force")
    assert cli.sql("SELECT event_id, repi_km, components FROM v_record") == [
        {"event_id": None, "repi_km": None, "components": 1}
    ]
    assert '"agency": "NOA"' in cli.rows("log", "--changes")[-1]["details"]
    cli.ok("event", "link", 2, 1)
    assert cli.value("SELECT event_basis FROM v_record") == "user"


def test_editing_merging_splitting_and_deleting_stations(cli):
    cli.ok("ingest", dyna("a", quake()), dyna("b", quake(1), STATION_CODE="LARA", STREAM="HNE"))
    cli.ok("station", "merge", "HL.LAR1", "LARA")
    assert cli.sql("SELECT station, components FROM v_record") == [{"station": "LAR1", "components": 2}]
    cli.ok("station", "edit", "LAR1", "--latitude", 39.75, "--longitude", 22.2, "--vs30", 800, "--arc", "back-arc")
    cli.ok("ingest", write("s.csv", "code,lat,lon,vs30,nehrp\nLAR1,39.75,22.2,250,D\n"))
    assert cli.sql("SELECT repi_km, vs30, site_class FROM v_record") == [{"repi_km": 0, "vs30": 800, "site_class": "B"}]
    assert len(cli.rows("station", "show", "LAR1")) == 1
    cli.ok("station", "split", "LAR1", "--record", 1, "--code", "LAR2")
    assert "has 1 record" in cli("station", "delete", "LAR2").err
    cli.ok("station", "delete", "LAR2", "--force")
    assert ([row["station"] for row in cli.rows("station", "list")], cli.sql("SELECT * FROM component")) == (
        ["LAR1"],
        [],
    )


def test_the_greek_catalogues_with_years_bc_and_seasons(cli):
    write(
        "p.csv",
        ",ΚΑΛ.,-494,38.2,26.2,ΕΠΙΦΑΝΕΙΑΚΟΣ h<60km,6.6,VIII\n,ΙΟΥΝ.,1303,36,28,90 km,8,X\n"
        "13,ΣΕΠ.,1986,37.1,22.1,8km,6,IX+\n",
    )
    write(
        "n.txt",
        " DATE TIME LAT. LONG. DEPTH MAGNITUDE\n (GMT) (N) (E) (km) (Local)\n"
        " 2022 JAN  1   00 44 59.3 35.1 25.3    6   1.0\n",
    )
    write("m.txt", "YEAR MONTH DAY HOUR MIN SEC LAT LON DEP Ms Mw\n1901 9 12 6 15 00.0 39.00 22.20 24 5.6 5.5\n")
    write(
        "f.txt",
        "#EventID|Time|Latitude|Longitude|Depth/km|Author|MagType|Magnitude\n"
        "noa1|2020-01-02T03:04:05.6|38|22|7.5|NOA|ML|3.1\n",
    )
    write(
        "e.xml",
        '<earthquake id="x" netid="us" time="2019-07-19T11:13:15Z" lat="38.1" lon="23.5" depth="10" mag="5.3"/>',
    )
    cli.ok("ingest", "p.csv", "n.txt", "m.txt", "f.txt", "e.xml")
    assert [(row["origin_time"], row["depth_km"], row["magnitude"]) for row in cli.rows("event", "list")] == [
        ("-0493", None, 6.6),
        ("1303-06", 90, 8),
        ("1901-09-12T06:15:00", 24, 5.5),
        ("1986-09-13", 8, 6),
        ("2019-07-19T11:13:15", 10, 5.3),
        ("2020-01-02T03:04:05.6", 7.5, 3.1),
        ("2022-01-01T00:44:59.3", 6, 1),
    ]
    assert len(cli.rows("event", "list", "--start", "1303", "--end", "1986-09-13")) == 3


def test_times_before_christ_count_as_numpy_counts_them():
    for iso in ("-0549-03-01", "0000-02-29", "1582-10-10", "1995-06-15"):
        assert EventTime.from_iso(iso).start_s == np.datetime64(iso, "s").astype(int)


def test_quakeml_reads_as_obspy_reads_it(cli):
    theirs = obspy.read_events()
    theirs.write("q.xml", "QUAKEML")
    cli.ok("ingest", "q.xml")
    for row, event in zip(cli.sql("SELECT * FROM v_event"), theirs, strict=True):
        origin = event.origins[0]
        assert (obspy.UTCDateTime(row["origin_time"]), row["latitude"], row["depth_km"]) == (
            origin.time,
            origin.latitude,
            origin.depth / 1000,
        )
        assert row["magnitude"] == event.magnitudes[0].mag


@pytest.mark.parametrize(
    ("name", "table", "rows"),
    [
        ("catalogue/Aegean_ExtendedCat1.csv", "v_event", 16401),
        ("catalogue/EPICA_v1.1_greece.csv", "v_event", 686),
        ("catalogue/NOA_CAT2022.TXT", "v_event", 20586),
        ("catalogue/isc-gem-cat_greece.csv", "v_event", 193),
        ("catalogue/makro2000.catalog", "v_event", 7352),
        ("catalogue/papazachos_db.csv", "v_event", 535),
        ("flatfile/esm_sa_flatfile_2018_sample.csv", "v_flatfile", 98),
        ("flatfile/esm_webservice_GR.csv", "v_flatfile", 1173),
    ],
)
def test_no_row_of_a_real_table_is_lost(cli, shared, name, table, rows):
    cli.ok("ingest", shared / "data" / name)
    assert cli.value(f"SELECT COUNT(*) FROM {table}") == rows


def test_esms_u_is_h2_where_it_points_east(cli, shared):
    cli.ok("ingest", shared / "data/flatfile/esm_sa_flatfile_2018_sample.csv")
    assert cli.sql("SELECT h1, h2, v FROM v_measure WHERE record_id = 1 AND measure = 'PGA'") == [
        {"h1": 0.218647, "h2": 0.17398, "v": 0.094556}
    ]


def test_crete_and_samos_are_each_one_earthquake(archive, shared):
    archive.ok(
        "ingest",
        shared / "published/origins_crete_1994.csv",
        shared / "data/intensity/emsc_esm/20201030_0000082/event.xml",
    )
    archive.ok("ingest", write("us.csv", HEADER + "US,2020-10-30T11:51:27.35,37.8973,26.7838,21,7.0,Mww\n"))
    for day, count in (("1994-05-23", 5), ("2020-10-30", 3)):
        assert [row["part"] for row in archive.rows("event", "show", day)].count("origin") == count


def test_afads_station_table_agrees_with_its_waveforms(archive, shared):
    archive.ok("ingest", shared / "data/peaks")
    pairs = archive.sql(
        "SELECT s.larger / ours.larger AS ratio FROM v_recording r JOIN spectrum s USING (product_id)"
        " JOIN v_psa ours ON ours.station = r.station AND ours.event_id = r.event_id AND ours.period_s = s.period_s"
        " WHERE r.source = 'reported' AND ours.source = 'waveform' AND s.period_s = 0.6"
    )
    assert len(pairs) > 20
    # Read as g, the table would be 2% low.
    assert np.median([row["ratio"] for row in pairs]) == pytest.approx(1, abs=0.005)


def test_a_date_means_its_own_midnight_and_not_the_next(cli):
    times = ["1999-09-06", "1999-09-07T00:00:00", "1999-09-08T00:00:00"]
    cli.ok("ingest", write("e.csv", "time,lat,lon,mw\n" + "".join(f"{time},38,23,5\n" for time in times)))
    with smdb.open() as db:
        assert [list(db.events(event=f"1999-09-0{day}").event_id) for day in (6, 7, 8)] == [[1], [2], [3]]


def test_rows_of_one_earthquake_that_disagree_on_its_magnitude_stay_one(cli):
    rows = [f"E1,2017-07-07T22:54:00,41.13,20.88,{mw},{code},39.7,20.8,3" for mw, code in ((4.18, "A"), (4.21, "B"))]
    header = "event_id,event_time,ev_latitude,ev_longitude,mw,station,st_latitude,st_longitude,pga_geomean_gal"
    cli.ok("ingest", write("peaks.csv", "\n".join([header, *rows])))
    assert cli.sql("SELECT event_id, magnitude FROM v_observation") == [{"event_id": 1, "magnitude": 4.18}] * 2
    assert cli.value("SELECT COUNT(*) FROM magnitude") == 2
