"""Reading felt intensities and gazetteers."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from smdb.adapters import registry
from smdb.adapters.macroseismic.station_table import station_table_points
from smdb.adapters.source import Source
from smdb.core.event import Event
from smdb.macroseismic.scales import read_intensity

G = 980.665
NEWEST = "SELECT * FROM v_intensity WHERE point_id > 62 ORDER BY point_id"  # after the published points
EVENT_XML = '<earthquake id="e1" catalog="EPICA" time="1867-03-07T18:00:00Z" lat="39.2" lon="26.2" mag="6.8"/>'


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text if isinstance(text, str) else json.dumps(text), encoding="utf-8")
    return name


def columns(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


def read(name, text, **attributes):
    source = Source(name, text.encode(), **attributes)
    return registry.read(source, registry.detect(source))


def feature(lon, lat, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": "Point", "coordinates": [lon, lat]}}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("7", 7),
        ("7.5", 7.5),
        ("7,5", 7.5),
        ("VII", 7),
        ("vii+", 7.5),
        ("VII-VIII", 7.5),
        ("6–7", 6.5),
        ("VΙΙ", 7),
        ("ΧΙ", 11),
    ],
)
def test_values_as_written(text, value):
    assert read_intensity(text) == (value, None)


def test_a_greek_table_of_two_earthquakes_keeps_text_codes_and_repeats(greece):
    table = """Ημερομηνία;Οικισμός;Νομός;Πλάτος;Μήκος;Ένταση
15/06/1995;Ροδιά;Αχαΐας;38,19;22,17;VΙΙ-VΙΙΙ
15/06/1995;Ροδιά;Αχαΐας;38,19;22,17;6,5
15/06/1995;Ροδιά;Αχαΐας;38,19;22,17;HD
13/05/1995;Σιάτιστα;Κοζάνης;;;F
"""
    greece.ok("ingest", write("felt.csv", table), "--scale", "greek-mm")
    assert columns(greece.sql(NEWEST), "event_id", "reported_text", "intensity", "code", "latitude", "weight") == [
        (7, "VΙΙ-VΙΙΙ", 7.5, None, 38.19, 0.5),
        (7, "6,5", 6.5, None, 38.19, 0.5),
        (7, "HD", None, "HD", 38.19, 0),
        (6, "F", None, "F", None, 1),
    ]


def test_bad_rows_are_refused_by_line_and_the_rest_go_in(greece):
    rows = [
        "A,38.2,22.1,7",
        "B,38.2,22.1,13",
        "C,138.2,22.1,6",
        "D,22.1,38.2,6",
        "E,38.2,,6",
        "F,38.2,0,5",
        "G,83.2,22,8",
    ]
    result = greece("ingest", write("t.csv", "\n".join(["place,lat,lon,mmi", *rows])), "--event", "Aigio")
    assert result.status == 1
    causes = {3: "I to XII", 4: "outside -90 to 90", 5: "swapped", 6: "only one", 7: "0 is a missing", 8: "too far"}
    for (line, cause), message in zip(causes.items(), result.err.splitlines(), strict=False):
        assert message.startswith(f"t.csv:{line}: ") and cause in message
    assert "6 rows refused" in result.err
    assert columns(greece.sql(NEWEST), "locality") == [("A",)]


def test_a_table_with_its_coordinates_swapped_is_refused_once(greece):
    result = greece("ingest", write("t.csv", "place,lat,lon,mmi\nA,22.1,38.2,7\nB,22.3,38.1,6\n"), "--event", "Aigio")
    assert result.status == 1 and result.err.count("swapped") == 1
    assert not greece.sql(NEWEST)


def test_a_workbook(greece):
    book = openpyxl.Workbook()
    for row in (
        ["Aigio survey"],
        ["Village", "Latitude", "Longitude", "EMS-98", "Vs30"],
        ["Temeni", 38.24, 22.12, 7.5, 310],
    ):
        book.active.append(row)
    book.save("felt.xlsx")
    greece.ok("ingest", "felt.xlsx", "--event", "Aigio")
    assert columns(greece.sql(NEWEST), "intensity", "scale", "vs30", "site_class") == [(7.5, "EMS-98", 310, "D")]


FIXED_WIDTH = """Survey of 1995

Locality             Prefecture     Lat     Lon  Intensity
-------------------  ----------  ------  ------  ---------
Agios Konstantinos   Achaia       38,25   22,05  VII+
Ano Diakopto                      38,14   22,23  6-7
Nea Erineos          Achaia                      F
"""


def test_fixed_width_with_names_of_several_words_and_empty_cells():
    assert columns(
        map(vars, read("t.txt", FIXED_WIDTH).intensities), "locality", "prefecture", "longitude", "value", "line"
    ) == [
        ("Agios Konstantinos", "Achaia", 22.05, 7.5, 5),
        ("Ano Diakopto", None, 22.23, 6.5, 6),
        ("Nea Erineos", "Achaia", None, None, 7),
    ]


def test_columns_that_are_only_separated_by_blanks():
    points = read("t.txt", "place  lat  lon  mmi\nTemeni 38.24 22.12 7\nRio 38.3 21.8 5\n").intensities
    assert columns(map(vars, points), "locality", "latitude", "value") == [("Temeni", 38.24, 7), ("Rio", 38.3, 5)]


def test_fixed_width_that_does_not_line_up_is_refused(greece):
    result = greece(
        "ingest", write("t.txt", FIXED_WIDTH + "Agia Triada Kalavryton Achaia 38.1 22.1 5\n"), "--event", "Aigio"
    )
    assert result.status == 1 and "do not line up" in result.err


def station_list():
    def channel(name, pga, flag="0"):
        amplitudes = [{"name": "pga", "value": pga, "units": "%g", "flag": flag}]
        return {"name": name, "amplitudes": [*amplitudes, {"name": "sa(0.3)", "value": 40, "units": "%g", "flag": "0"}]}

    channels = [channel("--.HNN", 10), channel("--.HNE", 20), channel("--.HNZ", 99, "Outlier")]
    felt = {"station_type": "macroseismic", "pga": 5.0, "intensity_flag": "0", "nresp": -1}
    features = [
        feature(22.3, 38.5, station_type="seismic", code="XYZ", network="HL", intensity=6.1, channels=channels),
        feature(22.12, 38.24, name="TEMENI  ACHAIA(1171)\0\ud800", intensity=7.0, vs30=350.0, **felt),
        feature(22.2, 38.2, name=None, intensity="null", vs30=600.0, **felt),
    ]
    return {"type": "FeatureCollection", "features": features, "metadata": {"eventid": "us1"}}


def test_a_station_list_gives_intensities_and_only_recorded_peaks(greece):
    result = greece.ok("ingest", write("stationlist.json", station_list()), "--event", "Aigio")
    assert columns(greece.sql(NEWEST), "prefecture", "intensity", "scale", "vs30") == [
        ("ACHAIA", 7, "MMI", 350),
        (None, None, "MMI", None),
    ]
    (peak,) = greece.sql("SELECT station, h1, h2, v FROM v_measure WHERE event_id = 7")
    assert peak == {"station": "XYZ", "h1": pytest.approx(0.1 * G), "h2": pytest.approx(0.2 * G), "v": None}
    assert greece.sql("SELECT period_s, h1 FROM v_psa WHERE event_id = 7") == [
        {"period_s": 0.3, "h1": pytest.approx(0.4 * G)}
    ]
    assert "--scale greek-mm" in result.err and "1 recorded value" in result.err and "1 point without" in result.err


def test_a_scale_stated_later_replaces_the_assumed_one(greece):
    greece.ok("ingest", write("stationlist.json", station_list()), "--event", "Aigio")
    greece.ok("ingest", "stationlist.json", "--event", "Aigio", "--scale", "greek-mm")
    assert columns(greece.sql(NEWEST), "scale") == [("Greek MM",)] * 2


def test_a_station_list_takes_its_date_from_its_folder_and_its_epicentre_from_its_distances():
    def haversine_km(lat, lon):
        lat, lon, lat0, lon0 = np.radians([lat, lon, 38.125, 23.141])
        return (
            2
            * 6371
            * np.arcsin(
                np.sqrt(np.sin((lat - lat0) / 2) ** 2 + np.cos(lat) * np.cos(lat0) * np.sin((lon - lon0) / 2) ** 2)
            )
        )

    features = [
        feature(
            lon, lat, station_type="macroseismic", intensity=5, distances={"repi": round(haversine_km(lat, lon), 3)}
        )
        for lat, lon in ((38, 22), (37.5, 23), (38.9, 23.5), (38, 23.7), (38.4, 22.4))
    ]
    event = read("s.json", json.dumps({"features": features}), folder="19810225_M6.4_Corinth").intensities[0].event
    assert isinstance(event, Event) and event.magnitudes[0].value == 6.4
    assert (event.origins[0].time.iso, event.origins[0].latitude, event.origins[0].longitude) == (
        "1981-02-25",
        38.125,
        23.141,
    )


def test_a_shock_is_never_taken_for_that_of_the_day_before(greece):
    path = write("19810225_M6.4_Corinth/stationlist.json", station_list())
    assert "another day" in greece("ingest", path, "--event", "Alkyonides").err
    greece("ingest", path)
    assert greece.value("SELECT COUNT(*) FROM v_intensity WHERE event_id = 2 AND scale = 'MMI'") == 0


def test_the_felt_rows_of_a_station_table():
    table = """STATION_ID,STATION_NAME,LONGITUDE,LATITUDE,STATION_TYPE,VS30,MMI_VALUE,PGA_VALUE
AMIA,,22.3784,38.52795,seismic,900.0,5.7,0.18
obs_1,TEMENI  ACHAIA(1171),22.12,38.24,macroseismic,350.0,7.0,0.05
obs_2,,22.2,38.2,macroseismic,600.0,,
"""
    points = station_table_points(Source("Stations_USGS.csv", table.encode()))
    assert columns(map(vars, points), "prefecture", "value", "longitude", "line") == [
        ("ACHAIA", 7, 22.12, 3),
        (None, None, 22.2, 4),
    ]
    assert station_table_points(Source("Stations_ESM.csv", b"STATION_ID,LONGITUDE,LATITUDE\nA,22,38\n")) == []


def test_shakemap_input_with_letter_codes_written_as_numbers(cli):
    felt = "".join(
        f'<station netid="INTENSITY" code="{n}" lat="39.{n}" lon="26.3" intensity="{value}" name="P{n}"/>\n'
        for n, value in enumerate((7.5, 3.9, 6.4, 8.6, 1.8))
    )
    channel = '<comp name="00.HNN"><acc value="2" flag="0"/><vel value="3"/></comp>'
    recorded = f'<station netid="HL" code="S" lat="39" lon="26">{channel}</station>'
    write("q/event.xml", EVENT_XML)
    cli.ok("ingest", write("q/a_dat.xml", f'<stationlist reference="DBMI15v4">\n{felt}{recorded}</stationlist>'))
    rows = cli.sql("SELECT * FROM v_intensity JOIN v_event USING (event_id) ORDER BY point_id")
    assert columns(rows, "intensity", "code") == [(7.5, None), (None, "F"), (None, "D"), (None, "HD"), (None, None)]
    assert {row["year"] for row in rows} == {1867}
    peaks = {row["measure"]: row["h1"] for row in cli.sql("SELECT * FROM v_measure")}
    assert peaks == {"PGA": pytest.approx(0.02 * G), "PGV": 3}


def test_outside_the_archives_a_decimal_is_an_intensity():
    text = (
        '<stationlist><station netid="INTENSITY" code="1" lat="39" lon="26" intensity="3.9" nresp="5"/></stationlist>'
    )
    (point,) = read("a_dat.xml", text).intensities
    assert (point.value, point.code, point.responses) == (3.9, None, 5)


def test_dyfi():
    table = """# Columns: ZIP/Location,CDI,No. of responses,Hypocentral distance,Latitude,Longitude,Suspect?,City,State
"Patras::Achaia::Greece",4.3,10,40,38.24,21.73,0,"Patras",""
"Aigio::Achaia::Greece",9.1,1,20,38.25,22.08,1,"Aigio",""
"""
    points = read("cdi_zip.txt", table).intensities
    assert columns(map(vars, points), "locality", "value", "responses") == [("Patras", 4.3, 10), ("Aigio", None, 1)]
    box = {
        "geometry": {"type": "Polygon", "coordinates": [[[22, 38], [22.1, 38], [22.1, 38.1], [22, 38.1], [22, 38]]]},
        "properties": {"nresp": 3, "name": "UTM:(34S 058 421 10000)<br>Aigio", "cdi": 5.2},
    }
    (point,) = read("dyfi.geojson", json.dumps({"features": [box]})).intensities
    assert (point.latitude, point.longitude, point.value, point.locality) == (
        38.05,
        22.05,
        5.2,
        "UTM:(34S 058 421 10000)",
    )


def test_sisfrance_finds_its_earthquakes_beside_it(cli):
    write("Evt.txt", "EVID;I0;QI0;Lon;Lat;QPos;Day;Month;Year\n640001.0;7.5;A;-0.33;43.08;A;29.0;2.0;1980.0\n")
    rows = "".join(f"640001.0;{value};A;0.{n};43.1;{n}\n" for n, value in enumerate(("5.5", "0.0", "-1.0"), 1))
    cli.ok("ingest", write("Obs.txt", f"EVID;Iobs;QIobs;Lon;Lat;LocID\n{rows}"))
    rows = cli.sql("SELECT * FROM v_intensity JOIN v_event USING (event_id) ORDER BY point_id")
    assert columns(rows, "intensity", "code") == [(5.5, None), (None, "NF"), (None, "F")]
    assert set(columns(rows, "origin_time", "scale")) == {("1980-02-29", "MSK")}


QUAKEML = """<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml" xmlns:ms="http://quakeml.org/xmlns/macroseismic/0.9">
<eventParameters><event publicID="a/e1"><origin><time><value>1861-12-01T00:00:00</value></time>
<compositeTime><year><value>1861</value></year><month><value>12</value></month></compositeTime>
<latitude><value>38.2</value></latitude><longitude><value>22.2</value></longitude><depth><value>8000</value></depth>
</origin></event></eventParameters><ms:macroseismicParameters>
<ms:mdp><ms:eventReference>a/e1</ms:eventReference><ms:placeReference>p1</ms:placeReference><ms:intensity>
<ms:macroseismicScale>MCS</ms:macroseismicScale><ms:expectedIntensity><ms:class>9-10</ms:class></ms:expectedIntensity>
</ms:intensity></ms:mdp>
<ms:place publicID="p1"><ms:preferredName><ms:name>Eliki</ms:name></ms:preferredName>
<ms:referenceLatitude><value>38.22</value></ms:referenceLatitude>
<ms:referenceLongitude><value>22.13</value></ms:referenceLongitude></ms:place></ms:macroseismicParameters></q:quakeml>
"""


def test_macroseismic_quakeml(cli):
    cli.ok("ingest", write("macro.xml", QUAKEML))
    assert columns(cli.sql("SELECT * FROM v_intensity"), "locality", "intensity", "scale", "latitude") == [
        ("Eliki", 9.5, "MCS", 38.22)
    ]
    assert columns(cli.sql("SELECT * FROM v_event"), "origin_time", "depth_km") == [("1861-12", 8)]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.json", json.dumps(station_list())[:-40], "truncated JSON"),
        ("a.json", '{"features": 3, "station_type": 1}', "no list of features"),
        ("a.json", '{"features": [{"properties": {"station_type": "macroseismic", "intensity": 5}}]}', "feature 1"),
        ("a.xml", QUAKEML[:-30], "truncated XML"),
        ("a.csv", "village,lat,lon,degree\nA,38.2,22.1,VII\nB,38.3,22.2,VI\n", "call it 'intensity'"),
        ("a.csv", "name,nomos,lat,lon\nΑίγιο,Αχαΐας,22.08,38.25\n", "swapped"),
    ],
)
def test_a_broken_file_gets_one_message(greece, name, text, cause):
    result = greece("ingest", write(name, text), "--event", "Aigio")
    assert result.status == 1 and result.err.startswith(name) and cause in result.err.splitlines()[0]


def test_gazetteers():
    elstat = """location,original_location_name,lat,lon,h,nomos
Κυρτώνη,"Κυρτώνη,η (τ.Κολάκα,η)",38.6,23.03,500,ΦΘΙΩΤΙΔΟΣ
Θύρρειον,"Θύρρειον,το",38.86,20.99,260,????? ?????
"""
    first, second = read("e.csv", elstat).settlements
    assert (first.other_names, first.prefecture, second.prefecture) == (("Κολάκα",), "ΦΘΙΩΤΙΔΟΣ", None)
    rest = "\tGR" + "\t" * 10 + "2020-01-01\n"
    dump = (
        f"1\tPátra\tPatra\tGPA,Patras,Патры,Πάτρα\t38.24\t21.73\tP\tPPLA{rest}2\tA hill\tA hill\t\t38\t21\tT\tHLL{rest}"
    )
    (town,) = read("GR.txt", dump).settlements
    assert (town.name, town.latitude, town.other_names) == ("Pátra", 38.24, ("Patras", "Πάτρα"))


@pytest.mark.parametrize(
    ("path", "points", "coded"),
    [
        ("other_formats/asmi_quakeml2_macro.xml", 379, 59),
        ("other_formats/dyfi_se60247871_cdi_geo.txt", 1414, 0),
        ("other_formats/dyfi_us10004u1y_cdi_zip.txt", 20, 0),
        ("other_formats/dyfi_us10004u1y_geo_10km.geojson", 19, 0),
        ("other_formats/sisfrance_Obs.example.txt", 1412, 331),
        ("ahead_historical/18860827_0000_000/18860827_0000_000_SAKAL010_dat.xml", 192, 1),
        ("emsc_esm/20200520_0000314/20200520_0000314_REPORTED-INTENSITY_dat.xml.test", 48, 0),
    ],
)
def test_real_files_give_the_number_of_points_that_their_providers_state(shared, path, points, coded):
    found = read(Path(path).name, (shared / "data/intensity" / path).read_text(encoding="utf-8")).intensities
    assert (len(found), sum(one.code is not None for one in found)) == (points, coded)
    assert all(one.latitude is not None and (one.value or one.code) for one in found)


def test_the_corrupt_points_of_lefkada_are_each_refused(cli, shared):
    cli.ok("ingest", write("events.csv", "date,lat,lon,mw\n2015-11-17,38.67,20.6,6.5\n"))
    result = cli(
        "ingest", shared / "data/intensity/shakemap_atlas/20151117_M6.5_Lefkada/stationlist.json", "--event", 1
    )
    assert result.status == 1 and result.err.count("a coordinate of 0") == 12
    assert cli.value("SELECT COUNT(*) FROM v_intensity") == 0 < cli.value("SELECT COUNT(*) FROM v_measure")
