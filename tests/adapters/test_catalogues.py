"""Catalogues, flatfiles and ruptures as their agencies publish them."""

import datetime as dt
import io
from pathlib import Path

import numpy as np
import openpyxl
import provider_samples as made
import pytest
from pytest import approx
from reading import read
from samples import write

from smdb.adapters.exsim import read_exsim
from smdb.adapters.no_data import NoDataError
from smdb.adapters.source import Options
from smdb.core.errors import InputError
from smdb.core.fault import FaultPlane, nodal_plane, segment_distances
from smdb.workflows.ingest.find_files import Finder

G = 980.665


def events(content, **options):
    return read(content, **options)[0].events


def quakeml(*bodies):
    listed = "".join(f'\n<event publicID="{uri}">{body}</event>' for uri, body in bodies)
    return f'<q:quakeml xmlns:q="q"><eventParameters>{listed}</eventParameters></q:quakeml>'


def origin(time="2021-03-03T10:16:08", depth=8000, more=""):
    values = {"time": time, "latitude": 39.7, "longitude": 22.2, "depth": depth}
    return (
        f"<origin>{''.join(f'<{key}><value>{value}</value></{key}>' for key, value in values.items())}{more}</origin>"
    )


@pytest.mark.parametrize(
    ("text", "time", "magnitude"),
    [
        (made.ISC_CSV, "11:56:51.4", ("mb", 5.6, "ISC")),
        (made.ISF, "11:56:51.4", ("mb", 5.6, "ISC")),
        (made.NDK, "11:56:49.4", ("Mwc", 5.93, "GCMT")),
        (made.CMTSOLUTION, "11:56:49.4", ("Mw", 5.93, "GCMT")),
        (made.NORDIC, "11:56:51.4", ("ML", 5.4, "ATH")),
        (made.ZMAP, "11:56:51.4", (None, 5.4, None)),
        (made.SEISCOMP, "11:56:51.4", ("MLh", 5.4, None)),
        (made.COMCAT, "11:56:51.4", ("mwc", 6.0, "us")),
    ],
    ids=["ISC", "ISF", "NDK", "CMTSOLUTION", "Nordic", "ZMAP", "SeisComP", "ComCat"],
)
def test_one_earthquake_in_each_agencys_format(text, time, magnitude):
    event = events(text.replace("\n", "\r\n"))[0]
    first, size = event.origins[0], event.magnitudes[0]
    assert (first.time.iso, first.latitude, first.depth_km) == (f"1999-09-07T{time}", 38.12, approx(9.7, abs=0.31))
    assert (size.type, size.value, size.agency) == (magnitude[0], approx(magnitude[1], abs=0.01), magnitude[2])


def test_a_bulletin_has_every_agencys_origin_and_no_bound_as_a_magnitude():
    (event,) = events(made.ISF)
    assert [(one.agency, one.agency_id) for one in event.origins] == [("ISC", "1000751"), ("ATH", None)]
    assert [one.type for one in event.magnitudes] == ["mb", "ML"]
    assert [(one.strike, one.dip, one.rake, one.agency) for one in event.mechanisms] == [(116, 39, -81, "HRVD")]
    assert [one.event_type for one in events(made.ISC_CSV)] == ["earthquake", "mining explosion"]


def test_a_moment_tensor_gives_the_plane_that_it_was_made_from():
    for strike, dip, rake in np.random.default_rng(0).uniform((0, 5, -179), (359, 40, 179), (20, 3)):
        f, d, r = np.radians([strike, dip, rake])
        # Aki and Richards, in north, east and down.
        normal = np.array([-np.sin(d) * np.sin(f), np.sin(d) * np.cos(f), -np.cos(d)])
        slip = np.cos(r) * np.array([np.cos(f), np.sin(f), 0])
        slip += np.sin(r) * np.array([np.cos(d) * np.sin(f), -np.cos(d) * np.cos(f), -np.sin(d)])
        m = np.outer(normal, slip) + np.outer(slip, normal)
        assert nodal_plane(m[2, 2], m[0, 0], m[1, 1], m[0, 2], -m[1, 2], -m[0, 1]) == approx((strike, dip, rake))
    assert events(made.CMTSOLUTION)[0].mechanisms[0].dip == approx(30, abs=0.1)


@pytest.mark.parametrize(
    ("text", "kept", "line"),
    [
        ("date,lat,lon\n1995-06-15,38,22\n1995-13-15,38,22\n1996-01-01,38,22\n", 2, 3),
        ("date,lat,lon\n1995-06-15,38,22\n1995-06-16,38,2,22\n1996-01-01,38,22\n", 2, 3),
        ("code,lat,lon\nA,38,22\nB,138,22\n", 1, 3),
        ("station,date,pga (g)\nA,1995-06-15,0.1\nB,1995-06-15,40\n", 1, 3),
        (made.ISC_CSV.replace("40.4000", "x"), 1, 4),
        (made.NDK + made.NDK.replace("38.12", "ab.cd") + made.NDK, 2, 6),
        (made.ZMAP * 2 + "1 2 3\n", 4, 5),
        (quakeml(("smi:a/1a", origin()), ("smi:a/2a", origin(depth=9e6)), ("smi:a/3a", "")), 1, 3),
    ],
)
def test_an_odd_row_is_named_and_the_rest_is_kept(text, kept, line):
    contents, source = read(text)
    assert (len(contents.events + contents.stations + contents.reports), source.refused_rows[0].line) == (kept, line)


def test_all_of_a_tables_problems_are_named_at_once():
    with pytest.raises(InputError, match=r"month.*Also line 3.*outside -90 to 90"):
        read("date,lat,lon\n1995-13-15,38,22\n1995-06-15,138,22\n")
    with pytest.raises(InputError, match=r"'pga'.*Also.*'pgv'"):
        read("station,date,pga,pgv\nA,1995-06-15,1,2\n")
    # The row that needs no option must not go in alone, since the file could not be read again.
    with pytest.raises(InputError, match="--date-order"):
        read("date,lat,lon\n03/03/1995,38,22\n03/04/1995,38,22\n")


@pytest.mark.parametrize(
    ("header", "row", "time"),
    [
        ("Year,Mo,Da,Ho,Mi", "1565,12,31,24,", "1566-01-01T00"),
        ("Year,Mo,Da,Ho,Mi", "1400,2,29,19,15", "1400-02-29T19:15"),
        ("Year,Month,Day,Hours,Minutes,Seconds", "1999,9,7,11,56,51", "1999-09-07T11:56:51"),
        ("time", "2021-02-28T24:00:00Z", "2021-03-01T00:00:00"),
        ("date", "36410.49781250", "1999-09-07T11:56:51"),
        ("date,time", "36410,0.4978125", "1999-09-07T11:56:51"),
        ("Olus tarihi,Olus zamani", "1999.09.07,11:56:51.40", "1999-09-07T11:56:51.4"),
    ],
)
def test_times_as_catalogues_write_them(header, row, time):
    assert events(f"{header},lat,lon\n{row},38,22\n")[0].origins[0].time.iso == time


def test_epicas_workbook_has_its_catalogue_on_one_sheet_of_several():
    book = openpyxl.Workbook()
    book.active.append(["EPICA", dt.date(2021, 1, 1)])
    fields, catalogue = book.create_sheet("format"), book.create_sheet("catalogue")
    titles = ["EqID", "SheecID", "Year", "Mo", "Da", "Ho", "Mi", "Ax", "Reg", "Lat", "Lon", "TEpi", "H", "Io", "Mw"]
    for title in titles:
        fields.append([title, "its meaning"])
    catalogue.append(titles)
    catalogue.append(
        ["15650208_0000_000", 1, 1565, 2, 7, 24, None, "Zakynthos", "BAS", 37.7, 20.8, "cat", None, "7-8", 6.1]
    )
    book.save(saved := io.BytesIO())
    (event,) = events(saved.getvalue())
    first = event.origins[0]
    assert (first.time.iso, first.agency, first.epicentral_intensity, event.region) == (
        "1565-02-08T00",
        "EPICA",
        7.5,
        "Zakynthos",
    )


@pytest.mark.parametrize(
    ("word", "types"),
    [("MW", ("Mw", None)), ("quarry blast", (None, "quarry blast")), ("Sm", (None, "mining explosion"))],
)
def test_a_column_called_type_is_told_by_its_values(word, types):
    (event,) = events(f"date,lat,lon,Type,magnitude\n1999-09-07,38,22,{word},5\n")
    assert (event.magnitudes[0].type, event.event_type) == types


def test_an_important_column_that_is_dropped_says_how_to_map_it():
    text = "year,month,day,hour,minute,Sekunden,lat,lon,Type\n1999,9,7,11,56,51,38,22,A7\n"
    notes = " ".join(read(text)[1].notes)
    assert "--column 'second=Sekunden'" in notes
    assert "--column 'magnitude_type=Type' or --column 'event_type=Type'" in notes
    assert events(text, columns={"second": "Sekunden"})[0].origins[0].time.second == 51


@pytest.mark.parametrize(("more", "planes"), [("", []), (",str1,dip1,rake1", [(116, 39, -81)])])
def test_an_error_ellipse_is_no_fault(more, planes):
    (event,) = events(f"date,lat,lon,smajax,strike{more}\n1999-09-07,38,22,4,28.7{',116,39,-81' * bool(more)}\n")
    assert [(one.strike, one.dip, one.rake) for one in event.mechanisms] == planes


def test_quakemls_types_rejections_and_second_plane():
    size = "<magnitude><mag><value>6</value></mag><type>Mw(mB)</type>"
    size += "<evaluationStatus>rejected</evaluationStatus></magnitude>"
    angles = "".join(
        f"<{key}><value>{value}</value></{key}>" for key, value in (("strike", 190), ("dip", 50), ("rake", -90))
    )
    plane = f"<focalMechanism><nodalPlanes><nodalPlane2>{angles}</nodalPlane2></nodalPlanes></focalMechanism>"
    (event,) = events(quakeml(("smi:a/x1", f"<type>not existing</type>{origin()}{size}{plane}")))
    assert (event.event_type, event.mechanisms[0].strike) == ("not existing", 190)
    assert (event.magnitudes[0].rejected, event.magnitudes[0].is_moment) == (True, False)


@pytest.mark.parametrize(
    ("uris", "ids"),
    [
        (("smi:local/ndk/C1A/event", "smi:local/ndk/C2A/event"), ["C1A", "C2A"]),
        (("smi:a/event/1", "smi:a/event/2"), [None, None]),
        (("smi:a/v2021/event", "smi:a/v2021/event"), [None, None]),
    ],
)
def test_an_id_counts_only_where_it_is_one(uris, ids):
    text = quakeml((uris[0], origin()), (uris[1], origin("2021-03-03T18:00:00")))
    assert [event.origins[0].agency_id for event in events(text)] == ids


def test_a_table_of_record_names():
    links = read("record,earthquake\nTHEA7802.dat.cor,Stivos\nmy record,1999-09-07\n")[0].links
    assert [(one.name, one.event) for one in links] == [("THEA7802", "Stivos"), ("my record", "1999-09-07")]


def shakemap(*channels):
    body = "".join(f'<comp name="{name}">{values}</comp>' for name, values in channels)
    return f'<stationlist><station code="A" netid="HL" lat="38" lon="22">{body}</station></stationlist>'


def test_shakemaps_markers_logarithms_and_broken_channels():
    contents, source = read(
        shakemap(
            ("HNN", '<pga value="-0.7" units="ln(g)"/><vel value="-100"/>'),
            ("HNE", '<acc value="0"/><vel value="-100"/>'),
            ("HNZ", '<acc value="1e33"/><vel value="2"/>'),
        )
    )
    assert contents.reports[0].values == {("PGA", None): {"h1": approx(np.exp(-0.7) * G)}}
    assert "HNZ of A is beyond any ground motion" in source.notes[0]


def test_only_a_components_peak_may_have_a_sign():
    text = (
        "station,date,pga_n (gal),pga_e (gal),pga rotd50 (gal),psa(1.0) n (gal)\nA,1995-06-15,-271.5,-100,-3.2,-4.5\n"
    )
    assert read(text)[0].reports[0].values == {("PGA", None): {"h1": 271.5}}


def test_esms_u_is_east_or_3_with_its_azimuth():
    text = (
        "event_time,ev_latitude,ev_longitude,station_code,u_channel_code,u_azimuth_deg,v_channel_code,v_azimuth_deg,u_pga,v_pga\n"
        "1981-03-10T15:16:00,39,21,A,3,295,2,25,-93,54\n1981-03-10T15:16:00,39,21,B,,,,,10,20\n"
    )
    coded, bare = read(text)[0].reports
    assert (coded.values["PGA", None], bare.values["PGA", None]) == ({"h2": 93, "h1": 54}, {"h2": 10, "h1": 20})
    assert (coded.directions["h1"], coded.directions["h2"]) == (("2", 25), ("3", 295))


def test_egsim_needs_its_units_and_its_default_plane_is_only_a_style():
    with pytest.raises(InputError, match="pass --units"):
        read(made.EGSIM)
    (report,) = read(made.EGSIM, units="g")[0].reports
    assert {key: parts["horizontal"] for key, parts in report.values.items()} == approx(
        {("PGA", None): 0.3 * G, ("PGV", None): 16, ("PSA", 0.2): 0.6 * G}
    )
    assert [(one.strike, one.style) for one in report.event.mechanisms] == [(None, "normal")]
    assert (report.rjb_km, report.event.origins[0].depth_km, report.station.site.vs30_method) == (12.5, 9.4, "slope")


def test_nga_west2_has_a_line_break_in_its_header_and_a_depth_that_is_the_soils():
    (report,) = read(made.NGA)[0].reports
    assert {key: parts["rotd50"] for key, parts in report.values.items()} == approx(
        {("PGA", None): 0.25 * G, ("PGV", None): 28, ("PSA", 0.2): 0.5 * G}
    )
    first = report.event.origins[0]
    assert (first.time.iso, first.depth_km, report.rjb_km, report.line) == ("1986-09-13T17:24", 5, 6.45, 3)


def test_emscs_testimonies_are_the_corrected_ones():
    points = read(made.EMSC)[0].intensities
    assert [(one.value, one.latitude, one.event) for one in points] == [
        (7.1, 38, "19990907_0000001"),
        (2, 38.3, "19990907_0000001"),
    ]


def test_gems_folders_name_their_earthquake_and_have_files_that_are_no_data(tmp_path):
    scenario = tmp_path / "19990907_M5.9_Athens"
    table = "STATION_ID,STATION_NAME,LONGITUDE,LATITUDE,STATION_TYPE,MMI_VALUE\nX,X,23.7,38,macroseismic,7\n"
    files = {"3_Stations/Stations_USGS.csv": table, "earthquake_information.csv": made.GEM, "README.md": "# Athens"}
    for name, text in (files | {"4_OpenQuake_gmfs/site_model.csv": "code,lon,lat,vs30\na,23,38,400\n"}).items():
        write(scenario / name, text)
    found = list(Finder(tmp_path).items([scenario], Options()))
    assert sorted(Path(one.path).name for one in found if isinstance(one, NoDataError)) == [
        "README.md",
        "site_model.csv",
    ]
    described, felt = (
        read(one.read(), one.name, folder=one.folder)[0] for one in found if not isinstance(one, InputError)
    )
    assert (described.events[0].origins[0].time.iso, felt.stations, felt.reports) == ("1999-09-07", [], [])
    assert [(one.value, one.event) for one in felt.intensities] == [(7, "M5.9 1999-09-07")]


REVERSED = made.rupture_json([made.CORNERS[n] for n in (1, 0, 3, 2)])


@pytest.mark.parametrize(
    "text",
    [made.rupture_json(), REVERSED, made.PLANAR, made.SIMPLE, made.COMPLEX],
    ids=["json", "reversed", "planar", "simple", "complex"],
)
def test_every_form_of_a_rupture_gives_the_distances_of_its_rectangle(text):
    (rupture,) = read(text, "rupture_NOA.x")[0].ruptures
    fault, plane = rupture.mechanism, FaultPlane(38, 22, 2, 89.94, 45, 17.57, 14.14)
    assert (fault.strike, fault.dip, fault.length_km, fault.width_km) == approx((90, 45, 17.57, 14.14), abs=0.15)
    assert (fault.agency, fault.rake) == ("NOA", None if "{" in text else -80)
    assert (fault.corner_latitude, fault.corner_longitude) == approx((38, 22), abs=0.001)
    for place in [(37.95, 22.1), (38.3, 22.1), (37.5, 22.1), (38.1, 22.6), (37.7, 21.5)]:
        assert segment_distances(fault.segments, *place) == approx(
            [float(km) for km in plane.distances(*place)], abs=0.05
        )


def test_the_nearest_segment_counts_and_a_vertical_one_has_no_area_at_the_surface():
    north_south = [[22.5, 38.0, 1], [22.5, 38.2, 1], [22.5, 38.2, 9], [22.5, 38.0, 9]]
    segments = read(made.rupture_json(made.CORNERS, north_south))[0].ruptures[0].mechanism.segments
    assert segment_distances(segments, 38.1, 22.5) == approx((0, 1), abs=0.01)
    assert segment_distances(segments, 38.1, 22.6) == approx((8.77, np.hypot(8.77, 1)), abs=0.02)


def test_exsim_dmb_has_laws_that_depend_on_magnitude_and_constants_of_its_own(tmp_path):
    write(tmp_path / "amps.txt", "1\n1 1\n")
    scenario, notes = read_exsim(write(tmp_path / "a.params", made.EXSIM_DMB))
    assert (scenario.crust.spreading, scenario.ground.kappa_s, notes) == (((1, -1.05), (40, -0.5)), approx(0.04), [])
    assert scenario.crust.q.q0 == approx(180 * 3.5 / 3.7)
    assert scenario.ground.amplification[-1][0][1] == approx(0.5, rel=1e-3)
    assert [(site.north_km, site.east_km) for site in scenario.sites] == [(20, 5)]


def test_exsim_dmbs_own_sample_has_the_size_and_sites_of_its_output(shared):
    scenario = read_exsim(shared / "oracles/exsim_dmb/exsim_dmb.params")[0]
    assert (scenario.fault.length_km, scenario.fault.width_km) == approx((34.65, 14.44), abs=0.01)
    assert [km for site in scenario.sites for km in (site.north_km, site.east_km)] == approx(
        [18.030, 0.707, 88.034, 70.711], abs=0.002
    )
    assert (scenario.crust.q.minimum, scenario.crust.q.q0, scenario.crust.q.exponent) == (1000, 893, 0.32)


def test_a_rupture_gives_the_records_of_its_earthquake_their_distances(cli):
    write("peaks.csv", "station,lat,lon,date,pga (g)\nA,37.95,22.1,1995-06-15,0.4\nB,38.3,22.1,1995-06-15,0.1\n")
    cli.ok("ingest", write("rupture.json", made.rupture_json()), "peaks.csv")
    above, beside = cli.sql("SELECT rjb_km, rrup_km FROM v_observation ORDER BY station")
    assert (above["rjb_km"], above["rrup_km"]) == (0, approx((5.55 + 2) / 2**0.5, abs=0.02))
    assert (beside["rjb_km"], beside["rrup_km"]) == approx((33.3, np.hypot(33.3, 2)), abs=0.02)
